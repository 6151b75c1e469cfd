from dataclasses import replace

import numpy as np
import pytest

import georealize as gr
from georealize.core.runs.execution.miniature import coarsened, window
from georealize.core.runs.job import Job

METHOD = gr.TurningBands(gr.Covariance("spherical", scale=30))
GRID = gr.Grid(300, 200, cell=(2, 3), origin=(400_000, 5_200_000), crs="EPSG:32632")
SOLID = gr.Grid(90, 80, 30, cell=(2, 3, 0.5), origin=(10, 20, -15))


@pytest.mark.parametrize("grid", [GRID, SOLID])
def test_a_window_keeps_cells_and_data_in_their_places(grid):
    field = np.random.default_rng(0).normal(size=grid.shape)
    coarse = replace(grid, nx=grid.nx // 10, ny=grid.ny // 10, cell=np.multiply(grid.cell, (10, 10, 1)[: grid.ndim]))
    blocks = gr.Blocks.from_raster(grid, gr.Raster(np.zeros(coarse.shape), coarse), 1)
    blocks = replace(blocks, targets=blocks.means(field))
    points = gr.Points(grid.centres()[::37], field.ravel()[::37])
    small = window(Job(METHOD, grid, {"value": points}, blocks, gr.Raster(field, grid)), 6400)

    part = field.ravel()[grid.locate(small.grid.centres())].reshape(small.grid.shape)
    assert 5000 < small.grid.size <= 6400
    assert np.array_equal(small.known.values, part)
    assert 0 < len(small.blocks) < len(blocks)
    assert small.blocks.means(part) == pytest.approx(small.blocks.targets)
    assert sorted(small.points["value"].values) == sorted(np.intersect1d(points.values, part))


def test_a_window_goes_where_there_is_something_to_simulate():
    values = np.ones(GRID.shape)
    values[:5, -5:] = np.nan
    assert np.isnan(window(Job(METHOD, GRID, known=gr.Raster(values, GRID)), 900).known.values).sum() == 25
    far = gr.Points(GRID.centres()[-1:], [1])
    small = window(Job(METHOD, replace(GRID, mask=np.isnan(values)), far), 900)
    assert (small.grid.active.sum(), small.points) == (25, None)


def test_coarser_cells_cover_the_same_area_up_to_its_top():
    small = coarsened(Job(METHOD, SOLID), 2000).grid
    assert small.size < 2200
    assert small.bounds == pytest.approx(SOLID.bounds)
    assert small.origin[2] + small.nz * small.cell[2] == 0
    places = SOLID.centres()[::1001]
    around = coarsened(Job(METHOD, places), 2000).grid
    assert (around.plan().locate(places) >= 0).all()


def test_coarser_cells_skip_the_air_above_a_hill():
    plan = SOLID.plan()
    ground = np.full(plan.shape, -5.0)
    ground[:10, :10] = 0
    small = coarsened(Job(METHOD, SOLID.between(gr.Raster(ground, plan), -15, "level")), 2000).grid
    assert small.origin[2] + small.nz * small.cell[2] == -5
    assert small.active.all()
