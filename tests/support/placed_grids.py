"""Grids whose values tell where their cells lie."""

from numpy.testing import assert_array_equal

import georealize as gr

SOLID = gr.Grid(4, 3, 2, cell=(2, 4, 6), origin=(10, 20, 30))
PLAN = SOLID.plan()


def formula(x, y, z=0):
    return x + 100 * y + 10_000 * z


def check(raster, grid):
    assert raster.grid == grid
    assert_array_equal(raster.values.ravel(), formula(*grid.centres().T))
