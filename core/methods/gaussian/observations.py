"""The data of all variables on the Gaussian scale: exact values, values with errors, and intervals."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...model.points import Points
from .normal_scores import NormalScores


class Observations(NamedTuple):
    coordinates: np.ndarray
    variable: np.ndarray  # its position among the model's names
    values: np.ndarray  # as measured; NaN where only bounds are known
    scores: np.ndarray  # the values or their normal scores, less a known mean; in an interval, a typical one
    lower: np.ndarray  # of the scores; both equal the score where that is known
    upper: np.ndarray
    errors: np.ndarray  # variances of the scores

    @property
    def bounded(self) -> np.ndarray:
        """Where the score is known only as an interval: bounds, and ties of the normal scores."""
        return self.lower < self.upper

    @property
    def exact(self) -> np.ndarray:
        """Where every realization shows the measured value."""
        return (self.errors == 0) & ~np.isnan(self.values)

    def select(self, keep: np.ndarray) -> Observations:
        return Observations(*(column[keep] for column in self))

    def standardized(self, centres: np.ndarray, spreads: np.ndarray) -> Observations:
        """With the scores of each variable shifted and scaled."""
        centre, spread = centres[self.variable], spreads[self.variable]
        moved = {name: (getattr(self, name) - centre) / spread for name in ("scores", "lower", "upper")}
        return self._replace(**moved, errors=self.errors / spread**2)


def observed(
    data: Sequence[Points | None], transforms: Sequence[NormalScores | None], means: Sequence[float], ndim: int
) -> Observations:
    """One entry of each sequence for each variable."""
    rows = [(np.empty((0, ndim)), np.empty(0, np.int64), *np.empty((5, 0)))]
    for index, (points, transform, mean) in enumerate(zip(data, transforms, means)):
        if points is None:
            continue
        lower, upper, errors = transform.intervals(points) if transform else _intervals(points)
        if transform:
            scores = transform.typical(lower, upper)
        else:
            ends = np.where(np.isfinite([lower, upper]), [lower, upper], [upper, lower])
            scores = np.where(lower < upper, ends.mean(axis=0), lower)
        variable = np.full(len(points), index, np.int64)
        rows.append((points.coordinates, variable, points.values, scores - mean, lower - mean, upper - mean, errors**2))
    return Observations(*map(np.concatenate, zip(*rows)))


def _intervals(points: Points) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    return (*points.limits(), np.zeros(len(points)) if points.errors is None else points.errors)
