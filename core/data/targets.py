"""Scattered target points. A run holds them as a grid of one row, so that storing and summarizing need no twin."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError
from ..grids.grid import Grid
from ..parameters import numbers
from .points import Points


@dataclass(frozen=True, eq=False)
class Targets:
    coordinates: np.ndarray  # (n, 2 or 3)
    crs: str | None = None

    @property
    def row(self) -> Grid:
        return Grid(len(self.coordinates), 1)

    @property
    def space(self) -> Grid:
        """A grid with their CRS and dimension, for bringing data there."""
        return Grid(1, 1, self.coordinates.shape[1] - 1, crs=self.crs)


def checked_targets(given: Any) -> Grid | Targets:
    """A Grid, or targets from Points (whose values play no part) or from an array of coordinates."""
    if isinstance(given, (Grid, Targets)):
        return given
    if isinstance(given, Points):
        return Targets(given.coordinates, given.crs)
    if not isinstance(given, (list, tuple, np.ndarray)) or len(given) == 0 or np.ndim(given[0]) != 1:
        raise InputError(
            f"grid must be a Grid, or the (n, 2 or 3) coordinates of scattered targets, not {given!r:.80}. "
            "A raster's own is raster.grid."
        )
    coordinates = numbers(given, "The coordinates of the targets")
    return Targets(Points(coordinates, np.zeros(len(coordinates)), name="targets").coordinates)
