import time
from functools import partial

import numpy as np
import pytest
from fteikpy import Eikonal2D
from numba import set_num_threads
from scipy.ndimage import zoom

import georealize as gr
from georealize.core.forward.rays.arrivals import FirstArrivals
from georealize.core.progress import Task
from georealize.core.runs.execution.simulator import Simulator
from georealize.core.runs.job import Job
from support.first_arrivals import graph_times, herten_window, picked, rms, survey
from support.releases import seconds, started
from support.targets import at_most, judge
from support.timing import best_time, best_times, report

HERTEN = """
import dataclasses, sys, time
import numpy as np
import georealize as gr

assert gr.__file__.startswith(sys.argv[1])
case, grid = np.load("../case.npz"), gr.Grid(80, 140, cell=0.05)
rays = gr.crosshole_survey([(0.025, 6.875), (0.025, 0.125)], [(3.975, 6.875), (3.975, 0.125)], 0.25, 50)
blocks = dataclasses.replace(rays, times=case["times"], errors=np.full(len(rays), 0.4)).blocks(grid, bent=True)
method = gr.DirectSampling([gr.Raster(values, categorical=True) for values in case["images"]])
gr.simulate(method, grid, blocks=blocks)
for seed in sys.stdin:
    spent = []
    for realizations in (1, 3):  # the difference leaves out the preparation and the checks
        began = time.process_time()
        gr.simulate(method, grid, blocks=blocks, realizations=realizations, seed=int(seed), threads=1)
        spent.append(time.process_time() - began)
    print((spent[1] - spent[0]) / 2, flush=True)
"""


def test_first_arrivals_against_fteikpy():
    (_, truth), rays = herten_window(100), survey()
    set_num_threads(1)
    ours = FirstArrivals(truth.grid, np.stack([rays.sources, rays.receivers], axis=1))
    solver = Eikonal2D(1 / truth.values[::-1], truth.grid.cell)
    sources, source = np.unique(rays.sources[:, ::-1], axis=0, return_inverse=True)

    def peer():
        times = np.empty(len(rays))
        for number, field in enumerate(solver.solve(sources)):
            times[source.ravel() == number] = field(rays.receivers[source.ravel() == number][:, ::-1].copy())
        return times

    paths = graph_times(truth, rays.sources, rays.receivers)
    for name, times in (("GeoRealize", ours.times(truth.values, Task())), ("fteikpy", peer())):
        print(f"\n{name} minus shortest paths: mean {np.mean(times - paths):.2f} ns, RMS {rms(times - paths):.2f} ns")
    report("28 sources on 80 × 140 cells", *best_times(lambda: ours.times(truth.values, Task()), peer), "fteikpy", 3)


def test_a_bent_herten_realization_against_release_0_2_0(tmp_path):
    """validate_bent_rays holds the Brier scores."""
    images, truth = herten_window(100)
    rays = picked(survey(), truth, 0.4, 1)
    np.savez(tmp_path / "case.npz", images=[image.values for image in images], times=rays.times)
    with started(HERTEN, tmp_path) as ours, started(HERTEN, tmp_path, "0.2.0") as theirs:
        times = np.mean([[seconds(each, seed) for each in (ours, theirs)] for seed in range(2)], axis=0)
    report("A realization with bent rays", *times, "release 0.2.0", 3, 2.4)


@pytest.mark.filterwarnings("ignore::georealize.InputWarning")
def test_ten_times_the_cells_and_rays():
    """The same section is seen finer. Each ray then crosses more cells, so the derivatives grow thirtyfold."""
    costs = []
    for finer in (1, 10**0.5):
        (images, truth), rays = herten_window(100), survey(0.25 / finer)
        zoomed = [zoom(item.values, finer, order=0) for item in (truth, *images)]
        grid = gr.Grid(*zoomed[0].shape[::-1], cell=np.divide((4, 7), zoomed[0].shape[::-1]))
        blocks = rays.through(gr.Raster(zoomed[0], grid), 0.4, bent=True).blocks(grid, bent=True)
        method = gr.DirectSampling([gr.Raster(values, categorical=True) for values in zoomed[1:]])
        simulator = Simulator(Job(method, grid, blocks=blocks, seed=1), Task())
        spent = best_time(partial(simulator.draw, 0, Task()), 1, time.process_time)
        costs.append((grid.size, len(rays), len(blocks.cells), spent))
    cells, rays, entries, spent = np.divide(*costs[::-1])
    print(f"\n{cells:.1f}× the cells and {rays:.1f}× the rays: {entries:.0f}× the derivatives, {spent:.1f}× the time")
    judge(at_most("The growth of the time", spent, 12, 40))
