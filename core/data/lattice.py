"""The masked grid behind a list of cell centres, as block models and prediction grids are often delivered."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..grids.grid import Grid
from .points import Points


def grid_of_centres(centres: Points) -> Grid:
    """The grid whose unmasked cells have these centres."""
    coordinates = centres.coordinates
    low, spans = coordinates.min(axis=0), np.ptp(coordinates, axis=0)
    ndim = 3 if spans[2:].any() else 2
    counts, sizes = [], []
    irregular = InputError(
        f"{centres.subject} are not the centres of a regular north-up grid. Give an extent and a cell size instead, "
        "or simulate at the points themselves."
    )
    for axis, span in zip((coordinates - low).T[:ndim], spans):
        gaps = np.diff(np.unique(axis))
        steps = round(span / gaps[gaps > 1e-6 * span].min()) if span else 0
        position = axis * steps / (span or 1)
        if np.abs(position - np.rint(position)).max() > 0.02 or steps > 100 * len(axis) or not spans.any():
            raise irregular
        counts.append(steps + 1)
        sizes.append(span / max(steps, 1))
    cell = np.array([size or max(sizes) for size in sizes])
    grid = Grid(*counts, cell=cell, origin=low[:ndim] - cell / 2, crs=centres.crs)  # type: ignore[misc, arg-type]
    cells = np.unique(grid.locate(coordinates))
    # Any points with rounded coordinates lie on some lattice, but not side by side.
    if (np.isin(cells + 1, cells) | np.isin(cells + grid.nx, cells)).mean() < 0.25:
        raise irregular
    mask = np.zeros(grid.size, bool)
    mask[cells] = True
    return replace(grid, mask=mask.reshape(grid.shape))
