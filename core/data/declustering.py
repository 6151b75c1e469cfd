"""Weights that undo preferential sampling."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..errors import InputError
from ..parameters import chose, numbers

_SHIFTS = 16  # origins of the cells, over which the weights are averaged


def declustering_weights(coordinates: Any, cell: Any = None) -> np.ndarray:
    """Cell declustering: every occupied cell weighs the same, and its points share that. The weights sum to 1.

    The cell is one size or one for each axis. Left out, it is the spacing of the sparsely sampled parts.
    """
    coordinates = numbers(coordinates, "Declustering: the coordinates")
    coordinates -= coordinates.min(axis=0)
    sizes = automatic_cell(coordinates) if cell is None else numbers(cell, "Declustering: the cell size")
    if cell is None:
        chose("declustering", sizes[0])
    if sizes.shape not in ((), coordinates.shape[1:]) or not (np.isfinite(sizes) & (sizes > 0)).all():
        raise InputError(f"Declustering: the cell size must be positive, one number or one per axis, not {cell!r}.")
    weights = np.zeros(len(coordinates))
    for shift in range(_SHIFTS):
        # Each axis goes through the shifts in another order, so the origins do not all lie on one diagonal.
        offsets = (shift * np.array([1.0, 7, 5])[: coordinates.shape[1]] % _SHIFTS + 0.5) / _SHIFTS
        cells = np.zeros(len(coordinates), np.int64)
        for steps in np.floor(coordinates / sizes + offsets).T:
            ranks = np.unique(steps, return_inverse=True)[1]
            cells = np.unique(cells * len(coordinates) + ranks, return_inverse=True)[1]
        members = np.bincount(cells)
        weights += 1 / (members[cells] * len(members))
    return weights / weights.sum()


def automatic_cell(coordinates: np.ndarray) -> np.ndarray:
    """The spacing of the sparsest tenth of the points, seen from above. In 3-D the height is in proportion."""
    from scipy.spatial import cKDTree

    spans = np.ptp(coordinates, axis=0)
    plan = np.unique(coordinates[:, :2], axis=0)  # a borehole counts once
    size = 1.0 if len(plan) < 2 else np.quantile(cKDTree(plan).query(plan, [min(3, len(plan))])[0], 0.9)
    sizes = np.full(len(spans), size)
    if len(spans) == 3 and spans[2] > 0:
        sizes[2] = spans[2] * (min(1.0, size / spans[:2].max()) if len(plan) > 1 else 0.1)
    return sizes
