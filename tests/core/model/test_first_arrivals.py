import numpy as np
import pytest

import georealize as gr
from georealize.core.forward.rays.arrivals import FirstArrivals
from georealize.core.progress import Task
from support.first_arrivals import graph_times, rms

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


def refined(axes, cell):
    """Six metres long and deep, and in 3-D one metre thick, with the elevation of each cell."""
    grid = gr.Grid(
        *(round(side / cell) for side in ((6, 6), (6, 1, 6))[axes - 2]), cell=cell, origin=(0, 0, -6)[-axes:]
    )
    return grid, grid.centres()[:, -1].reshape(grid.shape)


@pytest.mark.parametrize("axes", [2, 3])
def test_the_times_of_a_linear_gradient_converge(axes):
    """The speed doubles in 6 m. Radar times are picked to about 0.4 ns."""
    ends = np.random.default_rng(1).uniform(size=(30, 2, axes)) * ((6, -4), (6, 1, -4))[axes - 2]
    speeds = 0.06 - 0.01 * ends[..., -1]
    exact = np.arccosh(1 + (0.01 * spans(ends)) ** 2 / (2 * speeds.prod(axis=1))) / 0.01
    coarse, fine = (
        rms(FirstArrivals(grid, ends).times(1 / (0.06 - 0.01 * z), Task()) - exact)
        for grid, z in (refined(axes, 0.2), refined(axes, 0.1))
    )
    assert fine < min(0.4 / 3, 0.6 * coarse)


@pytest.mark.parametrize("axes", [2, 3])
def test_the_rays_of_a_linear_gradient_are_arcs(axes):
    """Their centre lies at the level where the speed would be 0."""
    (grid, z), ends = refined(axes, 0.1), np.full((1, 2, axes), 0.53)
    ends[0, :, 0], ends[..., -1] = (0, 6), -1
    arrivals, ground, radius = FirstArrivals(grid, ends), 1 / (0.06 - 0.01 * z), np.hypot(3, 7)
    path = arrivals.paths(ground, Task())[0]
    assert np.hypot(path[:, 0] - 3, path[:, -1] - 6) == pytest.approx(radius, abs=0.08)
    assert arrivals.trace(ground, Task()).lengths.sum() == pytest.approx(2 * radius * np.arctan(3 / 7), rel=0.005)


@pytest.mark.parametrize("axes", [2, 3])
def test_a_head_wave_overtakes_the_direct_one(axes):
    """In 3-D it runs askew to the cells."""
    offsets, ends = np.linspace(0.5, 6, 12), np.zeros((12, 2, axes))
    ends[:, 1, :-1], ends[..., -1] = np.outer(offsets, ((1,), (np.cos(0.16), np.sin(0.16)))[axes - 2]), -0.3
    exact = np.minimum(14 * offsets, 7 * offsets + 2 * 0.7 * np.sqrt(14**2 - 7**2))
    grid, z = refined(axes, 0.1)
    ground = np.where(z > -1, 14.0, 7.0).ravel()
    times, lengths = FirstArrivals(grid, ends).trace(ground, Task())
    assert times == pytest.approx(exact, rel=0.003)
    assert lengths @ ground == pytest.approx(times, rel=1e-5)
    # The time hardly depends on where a ray meets the layer, so that place is off by a few cells.
    assert (lengths @ (ground == 7))[[0, -1]] == pytest.approx([0, 6 - 1.4 * np.tan(np.pi / 6)], rel=0.12)


@pytest.mark.parametrize("axes", [2, 3])
def test_rough_ground_converges_to_shortest_paths(axes):
    """In 3-D, the section goes on unchanged to both sides."""
    ground = np.kron(np.random.default_rng(2).uniform(9, 15, (20, 5)), np.ones((2, 6)))
    rays = gr.crosshole_survey([(0.05, 3.9), (0.05, 0.1)], [(3, 3.9), (3, 0.1)], 0.4, 90)
    slowness, ends = gr.Raster(ground, gr.Grid(30, 40, cell=0.1)), np.stack([rays.sources, rays.receivers], axis=1)
    shortest, errors = graph_times(slowness, rays.sources, rays.receivers), []
    assert (rays.through(slowness, 1, weighted=True).times / shortest).mean() > 1.04
    for parts in (1, 2):
        fine = np.kron(ground, np.ones((parts, parts)))
        grid = gr.Grid(30 * parts, *[2] * (axes - 2), 40 * parts, cell=0.1 / parts)
        arrivals = FirstArrivals(grid, ends if axes == 2 else np.insert(ends, 1, 0.07, axis=2))
        errors.append(rms(arrivals.times(fine if axes == 2 else np.stack([fine] * 2, 1), Task()) / shortest - 1))
    assert errors[0] < 0.006
    assert errors[1] < 0.7 * errors[0]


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


@pytest.mark.parametrize("void", [999999, 1e30])
@pytest.mark.parametrize("part", [np.s_[..., -1, -1], np.s_[..., 20:]])
@pytest.mark.parametrize("grid", GRIDS)
def test_voids_beside_the_rays_change_no_time(grid, part, void):
    ends = (antennas(grid) - grid.origin) * 0.3 + grid.origin
    ground = np.full(grid.shape, 10.0)
    ground[part] = void
    assert FirstArrivals(grid, ends).times(ground, Task()) == pytest.approx(10 * spans(ends), rel=1e-3)


@pytest.mark.parametrize("contrast", [1e-3, 30, 1e3, 1e5])
def test_a_layer_of_any_contrast_takes_its_own_time_to_cross(contrast):
    grid, ground = gr.Grid(20, 200), np.ones((200, 20))
    ground[100:102] = contrast
    ends = np.array([[[10.0, 0.0], [10.0, 200.0]]])
    # The cells resolve a sharp contact only to a fraction of the time that one of them takes.
    assert FirstArrivals(grid, ends).times(ground, Task()) == pytest.approx(
        198 + 2 * contrast, abs=0.2 * max(contrast, 1)
    )


@pytest.mark.parametrize("error", [1e-100, 1e-20])
def test_an_absurd_error_still_gives_values(error):
    grid, rays = gr.Grid(20, 30), gr.crosshole_survey([(1, 29), (1, 1)], [(19, 29), (19, 1)], 4)
    blocks = rays.through(gr.Raster(np.full(grid.shape, 10.0), grid), error, bent=True).blocks(grid, bent=True)
    method = gr.CirculantEmbedding(gr.Covariance("exponential", 0.5, 10), mean=10)
    with pytest.warns(gr.InputWarning):
        run = gr.simulate(method, grid, blocks=blocks, seed=1)
    assert np.abs(run[0].values - 10).max() < 4
    assert "The errors may be too small" in run.notes[0]
