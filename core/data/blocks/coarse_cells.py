"""Which cells of a grid each cell of a coarse raster covers."""

from __future__ import annotations

import numpy as np

from ...errors import InputError
from ...grids.crs import reproject
from ...grids.footprints import Footprint
from ...grids.grid import Grid
from ..raster import Raster


def coarse_footprints(grid: Grid, coarse: Raster, subject: str) -> tuple[np.ndarray, list[Footprint], list[str]]:
    """The flat index, the footprint and the label of each coarse cell that has data and holds a cell of the grid."""
    owner = coarse.cell_under(grid, subject).ravel()
    informed = ~np.isnan(coarse.values.ravel())
    cells = np.flatnonzero((owner >= 0) & informed[owner])
    if len(cells) == 0:
        raise InputError(f"{subject} has no data over the grid. Move the grid, or check the no-data value.")
    cells = cells[np.argsort(owner[cells], kind="stable")]
    used, first = np.unique(owner[cells], return_index=True)
    if len(used) == len(cells) and len(used) < informed.sum() and _finer(coarse.grid, grid):
        raise InputError(f"{subject} is finer than the grid. Use smaller grid cells, or give it as known cells.")
    footprints = [Footprint(*pair) for pair in zip(np.split(cells, first[1:]), _overhang(coarse.grid, used, grid))]
    axes = ("layer", "row", "column")[-coarse.grid.ndim :]
    labels = [
        " ".join(f"{axis} {step + 1}" for axis, step in zip(axes, steps))
        for steps in zip(*np.unravel_index(used, coarse.grid.shape))
    ]
    return used, footprints, labels


def _finer(coarse: Grid, grid: Grid) -> bool:
    west, south, east, north = coarse.bounds
    corners = reproject(np.array([[west, south], [east, south], [west, north]]), coarse.crs, grid.crs, "Coarse raster")
    (a, b), (c, d) = corners[1:] - corners[0]
    return abs(a * d - b * c) / (coarse.nx * coarse.ny) < 0.99 * grid.cell[0] * grid.cell[1]


def _overhang(coarse: Grid, cells: np.ndarray, grid: Grid) -> np.ndarray:
    """Which coarse cells reach more than half a fine cell beyond the grid."""
    fine = grid if coarse.ndim == 3 else grid.plan()
    beyond = np.zeros(len(cells), bool)
    for side in np.ndindex((2,) * coarse.ndim):
        corners = coarse.centres(cells) + (np.array(side) - 0.5) * coarse.cell
        position = fine.in_cells(reproject(corners, coarse.crs, grid.crs, "Coarse raster"))
        beyond |= ((position < -0.5) | (position > np.array(fine.shape[::-1]) + 0.5)).any(axis=1)
    return beyond
