"""How densely rays or blocks cover a grid."""

from __future__ import annotations

from collections.abc import Callable, Iterable

import numpy as np

from ...errors import InputError, count
from ...grids.footprints import Footprint
from ...grids.grid import Grid
from ..raster import Raster


def coverage(
    grid: Grid, footprints: Iterable[Footprint], subject: str, note: Callable[[str], None] | None = None
) -> Raster:
    """The number of footprints on each cell, or the sum of their weights where they have them."""
    total, outside = np.zeros(grid.size), 0
    for footprint in footprints:
        total[footprint.cells] += 1 if footprint.weights is None else footprint.weights
        outside += len(footprint.cells) == 0
    if not total.any():
        raise InputError(f"{subject}: nothing overlaps the grid ({grid.describe_extent()}). Move the grid.")
    if outside and note:
        note(f"{subject}: left out {count(outside, 'feature')} outside the grid.")
    return Raster(np.where(grid.active, total.reshape(grid.shape), np.nan), grid, name="coverage", kind="coverage")
