import numpy as np
import pytest

import georealize as gr
from georealize.core.model.arrivals import FirstArrivals
from georealize.core.progress import Task
from support.first_arrivals import graph_times

GRIDS = [
    gr.Grid(60, 80, cell=(0.1, 0.125), origin=(5e5, -10)),
    gr.Grid(60, 12, 80, cell=(0.1, 0.15, 0.125), origin=(5e5, 7, -10)),
]


def antennas(grid, count=40):
    """Anywhere in the grid, with more sources than are solved at once."""
    return grid.origin + np.random.default_rng(1).uniform(size=(count, 2, grid.ndim)) * grid.cell * grid.shape[::-1]


def spans(ends):
    return np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)


@pytest.mark.parametrize("slowness", [12.0, 7e-9])
@pytest.mark.parametrize("grid", GRIDS)
def test_rays_are_straight_in_even_ground(grid, slowness):
    ends = antennas(grid)
    arrivals, ground = FirstArrivals(grid, ends), np.full(grid.shape, slowness)
    assert arrivals.times(ground, Task()) == pytest.approx(slowness * spans(ends), rel=1e-3, abs=0)
    for path, pair in zip(arrivals.paths(ground, Task()), ends):
        assert np.abs(path[[0, -1]] - pair).max() < 1e-5
        assert np.linalg.norm(np.diff(path, axis=0), axis=1).sum() == pytest.approx(spans(pair[None])[0], rel=2e-3)


@pytest.mark.parametrize("grid", GRIDS)
def test_the_times_and_the_arcs_of_a_linear_gradient(grid):
    gradient, ends = 0.01, antennas(grid)
    ends = ends[(ends[:, :, -1].min(axis=1) > -8) & (spans(ends) > 2)]  # the arcs stay in the grid
    speeds = 0.06 - gradient * ends[..., -1]
    exact = np.arccosh(1 + (gradient * spans(ends)) ** 2 / (2 * speeds.prod(axis=1))) / gradient
    arrivals, ground = FirstArrivals(grid, ends), 1 / (0.06 - gradient * grid.centres()[:, -1].reshape(grid.shape))
    # The cells make steps of the gradient, and a level ray takes the faster side of each.
    assert arrivals.times(ground, Task()) == pytest.approx(exact, rel=gradient * grid.cell[-1] / 2 / 0.07)
    assert np.mean(arrivals.times(ground, Task()) / exact) == pytest.approx(1, abs=0.003 if grid.ndim == 2 else 0.006)

    level = np.tile(np.add(grid.origin, 1.0), (2, 1))
    level[:, 0], level[:, -1] = (5e5, 5e5 + 6), -1
    lowest = FirstArrivals(grid, level[None]).paths(ground, Task())[0][:, -1].min()
    assert lowest == pytest.approx(6 - np.hypot(3, 7), abs=0.08)  # a circle around the level where the speed is 0


@pytest.mark.parametrize("grid", GRIDS)
def test_a_head_wave_overtakes_the_direct_one(grid):
    ground = np.where(grid.centres()[:, -1].reshape(grid.shape) > -1, 14.0, 7.0)
    offsets = np.linspace(0.5, 6, 12)
    ends = np.tile(np.add(grid.origin, 1.0), (12, 2, 1))
    ends[:, 0, 0], ends[:, 1, 0], ends[..., -1] = 5e5, 5e5 + offsets, -0.3
    exact = np.minimum(14 * offsets, 7 * offsets + 2 * 0.7 * np.sqrt(14**2 - 7**2))
    times, lengths = FirstArrivals(grid, ends).trace(ground, Task())
    assert times == pytest.approx(exact, rel=0.01 if grid.ndim == 2 else 0.02)
    assert lengths @ ground.ravel() == pytest.approx(times, rel=1e-5)
    assert (lengths @ (ground.ravel() == 7))[[0, -1]] == pytest.approx([0, 6 - 1.4 * np.tan(np.pi / 6)], rel=0.15)


def test_rough_ground_against_shortest_paths():
    grid = gr.Grid(30, 40, cell=0.1)
    ground = np.kron(np.random.default_rng(2).uniform(9, 15, (20, 5)), np.ones((2, 6)))
    rays = gr.crosshole_survey([(0.05, 3.9), (0.05, 0.1)], [(3, 3.9), (3, 0.1)], 0.4, 90)
    slowness = gr.Raster(ground, grid)
    bent = rays.through(slowness, 1, bent=True)
    assert bent.times == pytest.approx(graph_times(slowness, rays.sources, rays.receivers), rel=0.012)
    assert (rays.through(slowness, 1, weighted=True).times / bent.times).mean() > 1.04


@pytest.mark.parametrize("grid", GRIDS)
def test_violent_contrasts_settle(grid):
    ends, ground = antennas(grid, 20), np.random.default_rng(3).choice([1.0, 10.0], grid.shape)
    times = FirstArrivals(grid, ends).times(ground, Task())
    assert (times >= 0.99 * spans(ends)).all()
    assert (times < 10 * spans(ends)).all()


def test_rays_go_round_cells_without_data():
    grid, ground = gr.Grid(40, 40), np.ones((40, 40))
    ground[15:25, 10:30] = np.nan
    times, lengths = FirstArrivals(grid, np.array([[(0.0, 21), (40, 21)]])).trace(ground, Task())
    assert times == pytest.approx(20 + 2 * np.hypot(10, 4), rel=0.005)
    assert (lengths @ np.isnan(ground).ravel())[0] == 0
