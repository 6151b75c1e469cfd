"""The data of all variables on the Gaussian scale: exact values, values with errors, and intervals."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...data.points import Points
from ...errors import count
from ...progress import Note
from ..transforms.normal_scores import NormalScores


class GaussianData(NamedTuple):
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

    def select(self, keep: np.ndarray) -> GaussianData:
        return GaussianData(*(column[keep] for column in self))

    def standardized(self, centres: np.ndarray, spreads: np.ndarray) -> GaussianData:
        """With the scores of each variable shifted and scaled."""
        centre, spread = centres[self.variable], spreads[self.variable]
        moved = {name: (getattr(self, name) - centre) / spread for name in ("scores", "lower", "upper")}
        return self._replace(**moved, errors=self.errors / spread**2)


def observed(
    data: Sequence[Points | None],
    transforms: Sequence[NormalScores | None],
    means: Sequence[float],
    ndim: int,
    note: Note,
) -> GaussianData:
    """One entry of each sequence for each variable."""
    rows = [(np.empty((0, ndim)), np.empty(0, np.int64), *np.empty((5, 0)))]
    for index, (points, transform, mean) in enumerate(zip(data, transforms, means)):
        if points is None:
            continue
        lower, upper, errors = transform.intervals(points) if transform else _intervals(_above_zero(points, note))
        if transform:
            scores = transform.typical(lower, upper)
        else:
            ends = np.where(np.isfinite([lower, upper]), [lower, upper], [upper, lower])
            scores = np.where(lower < upper, ends.mean(axis=0), lower)
        variable = np.full(len(points), index, np.int64)
        rows.append((points.coordinates, variable, points.values, scores - mean, lower - mean, upper - mean, errors**2))
    return GaussianData(*map(np.concatenate, zip(*rows)))


def _above_zero(points: Points, note: Note) -> Points:
    """Detection limits of skewed contents get a lower bound of 0, since a Gaussian law would put them far under it.

    No tail of a Gaussian law has a standard deviation above its mean excess, so such a law keeps its open bounds.
    """
    lower, upper = points.limits()
    under, measured = points.bounded & np.isinf(lower) & (upper > 0), points.values[~points.bounded]
    if not under.any() or len(measured) < 10 or min(measured.min(), upper.min()) < 0:
        return points
    if measured.std() <= (measured.mean() - measured.min()) * max(1, 0.8 + len(measured) ** -0.5):
        if np.median(upper[under]) < measured.std():
            note(
                f"{points.subject}: nothing keeps the values under a detection limit from falling below 0. If they "
                "cannot be negative, give them a lower bound of 0, or simulate with normal scores."
            )
        return points
    note(
        f"{points.subject}: the values are positive and skewed, so 0 was taken as the lower bound of "
        f"{count(int(under.sum()), 'point')} under a detection limit. If they can be negative, give a lower bound."
    )
    return replace(points, lower=np.where(under, 0.0, points.lower))  # type: ignore[arg-type]


def _intervals(points: Points) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    return (*points.limits(), np.zeros(len(points)) if points.errors is None else points.errors)
