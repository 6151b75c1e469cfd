"""Blocks and their tonnages against a truth that is known in every cell."""

import numpy as np
import pytest

import georealize as gr
from support.data import data_file
from support.gaussian import automatic
from support.targets import at_least, judge

pytestmark = pytest.mark.filterwarnings("ignore::georealize.InputWarning")


def compared(truth, points, realizations, seed):
    """The share of the true blocks of 10 × 10 cells between P5 and P95, and areas above four quantiles of those blocks.

    The areas are over the true ones: P5, P50 and P95 on blocks, P50 on cells, and that of the mean map.
    """
    blocks = truth.values.reshape(truth.grid.ny // 10, 10, -1, 10).mean(axis=(1, 3))
    limits = np.quantile(blocks, [0.25, 0.5, 0.75, 0.9])
    run = gr.simulate(automatic(points), truth.grid, points, realizations=realizations, seed=seed, threads=1)
    coarse = run.coarsened(10, origin=truth.grid.origin)
    held = np.mean((coarse.quantile(0.05).values <= blocks) & (blocks <= coarse.quantile(0.95).values))
    true, smooth = (100.0 * (item.reshape(-1, 1) > limits).sum(axis=0) for item in (blocks, coarse.mean().values))
    ours = np.percentile(gr.quantities(coarse, limits).areas[:, 0], [5, 50, 95], axis=0)
    return held, np.array([*ours, np.median(gr.quantities(run, limits).areas[:, 0], axis=0), smooth]) / true


def told(held, areas):
    """The errors of the areas: on blocks, on cells and on the mean map."""
    low, ours, high, cells, smooth = np.moveaxis(areas, -2, 0)
    errors = [np.abs(item - 1).mean() for item in (ours, cells, smooth)]
    print(f"\nBlocks held: {np.mean(held):.1%}. Areas held: {((low <= 1) & (high >= 1)).sum()} of {low.size}.")
    print("Error of the areas: {:.1%} on blocks, {:.1%} on cells, {:.1%} on the mean map.".format(*errors))
    return errors


def test_the_blocks_of_walker_lake():
    truth = gr.read_raster(data_file("points/walker_exhaustive.tif"))
    held, areas = compared(truth, gr.read_points(data_file("points/walker_sample.csv"), "V"), 100, 1)
    ours, cells, _ = told(held, areas)
    assert held == pytest.approx(0.9, abs=0.07)
    assert ours < cells


def test_the_blocks_of_a_training_image():
    """Six surveys of the Walker Lake image, each with one sample at random in every block."""
    truth, found = gr.Raster(gr.read_raster(data_file("training/WalkerTI.tiff")).values[::2, ::2]), []
    for seed in range(6):
        rows, columns = 10 * np.indices((20, 20)) + np.random.default_rng(seed).integers(10, size=(2, 20, 20))
        cells = (200 * rows + columns).ravel()
        found.append(compared(truth, gr.Points(truth.grid.centres(cells), truth.values.ravel()[cells]), 50, seed))
    held, areas = map(np.array, zip(*found))
    ours, *others = told(held, areas)
    assert ours < min(others)
    judge(at_least("The share of the blocks between P5 and P95", held.mean(), 0.83, ceiling=0.78))
