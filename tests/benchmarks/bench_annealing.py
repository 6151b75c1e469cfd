"""The cost of a move must depend neither on the grid nor on the histogram. Times are CPU seconds on one thread."""

import time
from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter

import georealize as gr
from georealize.core.data.conditioning import Conditioning
from georealize.core.progress import Task
from support.data import data_file
from support.timing import best_time


def moves_per_second(patterns, side, sweeps=12):
    """Only moves whose cost is found count; a proposal of the facies that a cell already has does not."""
    stage = gr.Annealing(patterns).prepare(gr.Grid(side, side), [Conditioning()], Task()).stages[0]
    moves = seconds = 0
    while seconds < 0.7:
        state = stage.begin(stage.noise(np.random.default_rng(moves)), Task())
        began = time.process_time()
        stage.sweep(state, np.geomspace(0.7, 0.03, sweeps), 1, Task(), 1)
        moves, seconds = moves + int(state.tried[0]), seconds + time.process_time() - began
    return moves / seconds


def compare(rates):
    print("\n" + "; ".join(f"{case}: {rate / 1e6:.2f} million moves/s" for case, rate in rates.items()), end="")
    ratio = max(rates.values()) / min(rates.values())
    print(f"; within {ratio:.2f}× (target 3×)")
    assert ratio <= 3


def strebelle():
    return gr.PatternHistogram.from_raster(gr.read_raster(data_file("training/strebelle.tiff"), True))


def test_annealing_on_small_and_large_grids():
    patterns = strebelle()
    compare({f"{side}² cells": moves_per_second(patterns, side) for side in (100, 1000)})


def test_annealing_to_small_and_large_histograms():
    noise, rates = np.random.default_rng(0).standard_normal((700, 700)), {}
    for smoothing in (6, 0.6):
        image = gr.Raster(gaussian_filter(noise, smoothing) > 0, categorical=True)
        patterns = replace(gr.PatternHistogram.from_raster(image, (4, 4), 1), placements=0)  # none are pooled
        rates[f"{len(patterns):,} patterns"] = moves_per_second(patterns, 200)
    compare(rates)


def test_annealing_a_whole_realization():
    patterns, grid, runs = strebelle(), gr.Grid(250, 250), []
    gr.simulate(gr.Annealing(patterns), gr.Grid(20, 20), seed=1)
    counting = best_time(lambda: strebelle().scaled({1: 0.4}), clock=time.process_time)

    def anneal():
        runs.append(gr.simulate(gr.Annealing(patterns), grid, proportions={1: 0.4}, seed=1, threads=1))

    seconds = best_time(anneal, 2, time.process_time)
    print(f"\nStrebelle 250², 3×3 on 4 levels: counted and scaled in {counting:.3f} s; annealed in {seconds:.2f} s")
    assert abs(runs[0][0].values.mean() - 0.4) < 0.01
