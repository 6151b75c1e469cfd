"""Direct Sampling and QuickSampling with all defaults, in CPU time on one thread. Times include the preparation."""

import os
import subprocess
import sys
import time
import tracemalloc
from functools import cache

import numpy as np
import pytest

import georealize as gr
from support.block_cases import stack
from support.data import ROOT
from support.g2s import run_g2s
from support.images import image, likeness, smooth_field
from support.targets import Figure, judge
from support.timing import NOISE, best_time, report

SNESIM = """
import sys, time, boitata, numpy
values = numpy.load(sys.argv[1])
grid = (0, 0), (1, 1), values.shape[::-1]
image, began = boitata.BlockModel(*grid, attributes={"facies": values.ravel()}), time.process_time()
boitata.SNESIM(image, "facies").simulate(boitata.BlockModel(*grid), n=10, keep=True)
print((time.process_time() - began) / 10)
"""
TIMES = """
import sys; sys.path.insert(0, sys.argv[1])
import georealize as gr
from benchmarks.bench_levels import image, seconds
for method in gr.DirectSampling, gr.QuickSampling:
    for name in "strebelle", "stone":
        print(seconds(method(image(name)), image(name).grid))
"""


def seconds(method, grid, realizations=10, repeats=3, **data):
    """For each realization of a run."""

    def run():
        gr.simulate(method, grid, realizations=realizations, seed=1, threads=1, **data)

    compile_kernels()
    return best_time(run, repeats, time.process_time) / realizations


@cache
def compile_kernels():
    gr.simulate(gr.QuickSampling(gr.Raster(smooth_field((30, 30), 2))), gr.Grid(4, 4))


def cell_seconds(method, grid, realizations=10, **data):
    return seconds(method, grid, realizations, 2, **data) / grid.size


@pytest.mark.parametrize(("name", "target"), [("stone", 50), ("strebelle", 150)])
def test_default_quick_sampling_against_g2s(name, target):
    """One realization each. G2S has the published defaults, and so has the like-for-like run."""
    raster = image(name)
    peer, theirs = run_g2s("qs", raster, raster.grid.shape, n=50, k=1.2)
    published = gr.QuickSampling(raster, refine=0)
    gr.simulate(published, gr.Grid(4, 4))
    report(f"QuickSampling, {name}, refine=0", seconds(published, raster.grid, 1), peer, "G2S qs")
    ours = stack(gr.simulate(gr.QuickSampling(raster), raster.grid, realizations=10, seed=1))
    singles = [likeness(raster, values[None]) for values in ours]
    for key, value in likeness(raster, theirs[None]).items():
        print(f"{key} of one realization: {np.mean([item[key] for item in singles]):.2f} on average; G2S {value:.2f}")
    report(
        f"QuickSampling, {name}, defaults", seconds(gr.QuickSampling(raster), raster.grid, 1), peer, "G2S qs", target
    )


def test_default_direct_sampling_against_snesim(tmp_path):
    raster, python = image("strebelle"), ROOT / ".venv/boitata/bin/python"  # it needs a newer numpy than QGIS's
    np.save(tmp_path / "image.npy", raster.values)
    environment = {**os.environ, "RAYON_NUM_THREADS": "1"}
    peer = float(subprocess.check_output([python, "-P", "-c", SNESIM, tmp_path / "image.npy"], env=environment))
    ours = seconds(gr.DirectSampling(raster), raster.grid)
    report("Direct Sampling, strebelle", ours, peer, "boitata's SNESIM", 15, 10)


def test_default_direct_sampling_against_g2s():
    raster, grid = image("strebelle"), gr.Grid(100, 100)
    peer = run_g2s("ds", raster, grid.shape, n=24, th=0.05, f=0.25)[0]
    report("Direct Sampling, strebelle on 100²", seconds(gr.DirectSampling(raster), grid, 1), peer, "G2S ds")


def test_no_image_is_a_cliff():
    field, grid = smooth_field((250, 250), 4), gr.Grid(200, 200)
    seen = field + 0.5 * smooth_field(field.shape, 2, 1)
    pair = {"facies": gr.Raster(field > 0.5, categorical=True), "seen": gr.Raster(seen)}
    continuous, facies = (cell_seconds(gr.QuickSampling(image(name)), grid) for name in ("stone", "strebelle"))
    covariate = cell_seconds(gr.QuickSampling(pair), grid, known={"seen": gr.Raster(seen[::-1][:200, :200])})
    small, large = (cell_seconds(gr.QuickSampling(gr.Raster(smooth_field((n, n), 4))), grid) for n in (250, 1000))
    ratios = {
        "a skewed image against stone": (cell_seconds(gr.QuickSampling(image("walker")), grid) / continuous, 2),
        "a lognormal image against stone": (cell_seconds(gr.QuickSampling(image("lognormal")), grid) / continuous, 2),
        "facies with a covariate against strebelle": (covariate / facies, 3),
        "fluvsim against strebelle": (
            cell_seconds(gr.QuickSampling(image("fluvsim")), gr.Grid(100, 100, 30), 3) / facies,
            6,
        ),
        "an image 16 times larger": (large / small, 2),
    }
    print(
        f"\nA cell of QuickSampling costs {continuous * 1e6:.1f} µs on stone, and {facies * 1e6:.1f} µs on strebelle."
    )
    for case, (ratio, most) in ratios.items():
        print(f"{case}: {ratio:.2f}× (at most {most}×)")
    judge(*(Figure(case, *pair, 4 if "covariate" in case else None, noise=NOISE) for case, pair in ratios.items()))


def test_without_avx512():
    """The kernels are compiled for a processor with AVX2 alone."""
    older = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma,+bmi2,+popcnt"}
    native, plain = (
        np.array(
            subprocess.check_output([sys.executable, "-c", TIMES, ROOT / "tests"], env={**os.environ, **given}).split(),
            float,
        )
        for given in ({}, older)
    )
    print(f"\nWithout AVX-512, DS and QS on strebelle and stone take {(plain / native).round(2)} times as long")
    assert (plain <= 1.5 * native).all()


def cost(side):
    """CPU seconds and peak bytes."""
    method, grid = gr.QuickSampling(image("stone")), gr.Grid(side, side)
    duration = seconds(method, grid, 1, 1 if side > 1000 else 3)
    tracemalloc.start()
    gr.simulate(method, grid, seed=1, threads=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return duration, peak


def test_growth_is_linear():
    """The step from 200² holds the preparation and the edges, so it has no limit."""
    costs = np.array([cost(side) for side in (200, 632, 2000)])
    growth = costs[1:] / costs[:-1]
    for step, (duration, memory) in zip(("200² to 632²", "632² to 2000²"), growth):
        print(f"\nQuickSampling, stone, from {step}: {duration:.1f}× the time, {memory:.1f}× the memory")
    assert (growth[1] <= (11, 10.5)).all()  # ten, and the noise of single timings
