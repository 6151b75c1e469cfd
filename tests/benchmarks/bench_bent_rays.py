import time
from dataclasses import replace

import numpy as np
import pytest
from fteikpy import Eikonal2D
from numba import set_num_threads

import georealize as gr
from georealize.core.forward.rays.arrivals import FirstArrivals
from georealize.core.progress import Task
from georealize.core.runs.execution.simulator import Simulator
from georealize.core.runs.job import Job
from support.first_arrivals import graph_times, herten_window, picked, rms, survey
from support.timing import best_time, best_times, report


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


@pytest.mark.filterwarnings("ignore:.*has a trend from:georealize.InputWarning")
def test_a_bent_herten_realization_against_a_straight_one():
    """The straight one meets exact means within a tolerance, which is the cheapest way to take rays."""
    images, truth = herten_window(100)
    grid, rays, method = truth.grid, picked(survey(), truth, 0.4, 1), gr.DirectSampling(images)
    straight = gr.Blocks.from_rays(grid, rays.sources, rays.receivers, rays.slownesses, 0.1)
    straight = replace(straight, targets=straight.means(truth))

    def each(blocks, count):
        job = Job(method, grid, blocks=blocks, seed=1)
        simulator = Simulator(job, Task())
        return (
            best_time(lambda: [simulator.draw(index, Task()) for index in range(count)], 2, time.process_time) / count
        )

    bent, plain = each(rays.blocks(grid, bent=True), 1), each(straight, 3)
    print(f"\nA bent realization: {bent:.2f} s; a straight one {plain:.3f} s; {bent / plain:.0f} times (at most 300)")
    assert bent <= 300 * plain
