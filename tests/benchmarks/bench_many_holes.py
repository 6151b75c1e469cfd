"""Plurigaussian facies from hundreds to thousands of holes. Times are CPU times on one thread."""

import os
import resource
import subprocess
import sys
import time
import warnings
from dataclasses import replace

import numpy as np
import pytest

import georealize as gr
from georealize.core.blas import serial_blas
from georealize.core.data.conditioning import Conditioning
from georealize.core.progress import Task
from georealize.core.runs.execution.budget import estimate
from georealize.core.runs.execution.simulator import Simulator
from georealize.core.runs.job import Job
from support.boreholes import drillers_logs
from support.data import ROOT
from support.timing import best_time, memory_status

pytestmark = pytest.mark.filterwarnings("ignore::georealize.InputWarning")


def spherical(across, down, sill=1):
    return gr.Covariance("spherical", sill, (across, across, down))


NESTED = spherical(5000, 8, 0.3) + spherical(300, 5, 0.3) + spherical(40, 60, 0.2) + gr.Nugget(0.2)
MODELS = {"one structure": (spherical(950, 6), spherical(600, 4)), "nested": (NESTED, NESTED), "fitted": None}


def site(holes, side, columns, layers=50):
    logs = drillers_logs(holes, side)
    grid = gr.Grid(columns, columns, layers, (side / columns, side / columns, 50 / layers))
    return grid.between(logs.surface(), 2, "proportional"), logs


def seconds(work):
    with serial_blas():
        return best_time(work, 1, time.process_time)


@pytest.fixture(scope="module", autouse=True)
def loaded():
    grid, logs = site(12, 300, 10)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        gr.simulate(gr.Plurigaussian(logs), grid, logs)


@pytest.mark.parametrize("name", MODELS)
def test_500_holes_against_none(name):
    """The first realization pays for all that the logs need, their fit included."""
    (grid, logs), runs = site(500, 5000, 160), []

    def begin():
        runs.append(Simulator(Job(gr.Plurigaussian(logs, MODELS[name]), grid, logs, seed=1), Task()))
        runs[0].draw(0, Task())

    first = seconds(begin)
    further = seconds(lambda: [runs[0].draw(index, Task()).any() for index in range(1, 9)]) / 8  # with one new batch
    settings = runs[0].sampler.settings
    free = gr.Plurigaussian(settings.rule, settings.models).prepare(grid.flat, [Conditioning()], Task())
    alone = np.mean([seconds(lambda seed=seed: free.draw(seed, Task())) for seed in np.random.SeedSequence(1).spawn(2)])
    print(
        f"\n{name}: without data {alone:.2f} s; the first {first:.1f} s, {first / alone:.1f}× (at most 15×);", end=" "
    )
    print(f"each further one {further:.2f} s, {further / alone:.1f}× (at most 4×)")
    assert first <= 15 * alone
    assert further <= 4 * alone


@pytest.mark.parametrize("holes", [7, 195], ids=["dense", "sparse"])
def test_no_cliff_as_the_grid_grows(holes):
    """The ranges span the grid, so its Fourier period is 8 times as large. The cells double at each step."""
    logs, costs = drillers_logs(holes, 3160), []
    method = gr.Plurigaussian(logs, spherical(4000, 60), scans=2, lines=20)
    method = replace(method, by_layer=False)
    for columns in (10, 105, 148, 210, 297):
        grid = gr.Grid(columns, columns, 50, (3160 / columns, 3160 / columns, 1))
        costs.append(seconds(lambda grid=grid: gr.simulate(method, grid, logs, seed=1, threads=1)))
    steps = np.divide(costs[2:], costs[1:-1])
    print(f"\n{holes} holes, 0.55 to 4.4 million cells: {np.round(costs[1:], 2)} s, in steps of {steps.round(2)}")
    assert steps.max() < 3


@pytest.mark.parametrize("name", ["one structure", "fitted"])
def test_cross_validation_of_ten_times_the_holes(name):
    """On the same grid, so the holes are ten times as dense too."""
    costs = []
    for holes in (50, 500):
        grid, logs = site(holes, 5000, 100)
        method = gr.Plurigaussian(logs, MODELS[name])
        costs.append(seconds(lambda own=(method, grid, logs): gr.cross_validate(*own, seed=1, threads=1)))
    print(
        f"\n{name}: {costs[0]:.1f} s for 50 holes, {costs[1]:.1f} s for 500; {costs[1] / costs[0]:.1f}× (at most 12×)"
    )
    assert costs[1] <= 12 * costs[0]


LARGE = {
    "200 holes on 9 million cells": lambda: site(200, 3160, 300, 100),
    "2,500 holes on their own grid": lambda: ((logs := drillers_logs(2500, 10_000)).grid(), logs),
    "10,000 holes on 20 million cells": lambda: site(10_000, 20_000, 448, 100),
}


@pytest.mark.parametrize("name", LARGE)
def test_a_large_run_fits_in_8_gb(name, tmp_path):
    environment = {**os.environ, "PYTHONPATH": str(ROOT / "tests")}
    words = subprocess.check_output([sys.executable, __file__, name, tmp_path], env=environment, text=True).split()
    data, cells, spent, peak, expected = map(float, words)
    print(f"\n{name} ({data:,.0f} data, {cells:,.0f} cells): {spent:.0f} s, {peak / 1e9:.2f} GB", end="")
    print(f" ({expected / 1e9:.2f} GB estimated)")
    assert peak < 8e9
    assert 1 / 1.5 < expected / peak < 1.5


def run_large(name, folder):
    """One realization with all defaults, written with its summaries, in an address space of 8 GB."""
    resource.setrlimit(resource.RLIMIT_AS, (8 * 10**9,) * 2)
    warnings.simplefilter("ignore")
    grid, logs = LARGE[name]()
    job = Job(gr.Plurigaussian(logs), grid, logs, seed=1, output=folder)
    expected, began = memory_status("VmRSS") + estimate(job).memory(1), time.process_time()
    run = gr.simulate(job.method, grid, job.points, seed=1, threads=1, output=folder)
    spent, peak = time.process_time() - began, memory_status("VmHWM")
    assert (run[0].values.ravel()[grid.locate(job.points.coordinates)] == job.points.values).all()
    return len(job.points), grid.size, spent, peak, expected


if __name__ == "__main__":
    print(*run_large(*sys.argv[1:]))
