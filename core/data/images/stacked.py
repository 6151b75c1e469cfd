"""The training images in one array, and the scale on which their values are compared."""

from __future__ import annotations

import numpy as np

from ...grids.variable import category_index
from .training import Training

KNOTS = 256  # of the ranks
SAMPLE = 40_000  # of the values that they are taken from


class StackedImages:
    """A site is a flat index into a variable's (image, layer, row, column) values."""

    def __init__(self, training: Training, ranked: bool = False) -> None:
        """When ranked, a continuous value is scaled to halfway between its rank and its place in the range.

        Ranks keep the structure among the low values of a skewed image, and the range keeps its peaks apart.
        """
        self.training, self.variables, self.shapes, self.ranked = training, training.variables, training.shapes, ranked
        self.facies = np.array([variable.categorical for variable in self.variables])
        self.largest = int(self.shapes.prod(axis=1).argmax())
        self.sides = self.shapes[self.largest]
        self.stack = training.stack()
        self.gaps = np.isnan(self.stack).any(axis=0)  # where any variable is missing
        self.cells = self.stack.reshape(len(self.variables), -1)
        self.lows, self.highs = np.nanmin(self.cells, axis=1), np.nanmax(self.cells, axis=1)
        self.spans = np.where(self.highs > self.lows, self.highs - self.lows, 1.0)
        self._scales = {variable: self._knots(variable) for variable in np.flatnonzero(~self.facies)}

    def scaled(self, variable: int, values: np.ndarray, top: float = 1.0) -> np.ndarray:
        """The index of each facies, or continuous values from 0 to the top. NaN stays NaN."""
        categories = self.variables[variable].categories
        if categories is not None:
            return np.where(np.isnan(values), np.nan, category_index(values, categories))
        knots, places = self._scales[variable]
        return np.interp(values, knots, places * top)  # type: ignore[no-any-return]

    def _knots(self, variable: int) -> tuple[np.ndarray, np.ndarray]:
        values, low, high = self.cells[variable], self.lows[variable], self.highs[variable]
        if low == high or not self.ranked:
            return np.array([low, low + self.spans[variable]]), np.array([0.0, 1.0])
        values = values[~np.isnan(values)]
        if len(values) > SAMPLE:
            values = values[np.random.default_rng(0).integers(len(values), size=SAMPLE)]
        values = np.sort(values)
        knots = np.unique([low, *values[np.linspace(0, len(values) - 1, KNOTS).astype(np.int64)], high])
        ranks = np.searchsorted(values, knots) + np.searchsorted(values, knots, side="right")
        return knots, ((ranks - ranks[0]) / (ranks[-1] - ranks[0]) + (knots - low) / (high - low)) / 2


def filled(values: np.ndarray, gaps: np.ndarray) -> np.ndarray:
    """The values, with the nearest one in each gap. The gaps are marked along the last axes."""
    from scipy.ndimage import distance_transform_edt

    if not gaps.any():
        return values
    return values[(..., *distance_transform_edt(gaps, return_distances=False, return_indices=True))]
