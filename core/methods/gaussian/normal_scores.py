"""The normal-score transform, and the way back."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...errors import InputError
from ...model.declustering import declustering_weights
from ...model.points import Points
from ...parameters import Parameter, numbers, settle, validate

_RATE = "The λ of the exponential {} tail. A larger one reaches the {} sooner."


@dataclass(frozen=True, eq=False, repr=False)
class NormalScores:
    """A table between values and standard normal scores. Most come from ``from_points``.

    Between its rows it is linear. Beyond them the values tend exponentially to the minimum and the maximum
    (Emery and Lantuéjoul 2006, Eqs. 34-35).

    Parameters
    ----------
    values, scores : array
        The scores rise strictly. A value that repeats is a tie, such as a detection limit.
    minimum, maximum : float, optional
        Left out, they lie as far beyond the table as its outer 5 % reach into it; not below 0 if no value is.
    lower_tail, upper_tail : float
        The rates of the tails.

    Examples
    --------
    >>> transform = NormalScores([1, 2, 10], [-1, 0, 1], minimum=0, maximum=20)
    >>> transform.backward([-0.5, 0.5]).tolist()
    [1.5, 6.0]
    """

    values: np.ndarray
    scores: np.ndarray
    minimum: Any = Parameter(
        "Least possible value",
        float,
        None,
        "Where the lower tail ends. Left out, a little below the data.",
        advanced=True,
    ).field()
    maximum: Any = Parameter(
        "Greatest possible value",
        float,
        None,
        "Where the upper tail ends. Left out, a little above the data.",
        advanced=True,
    ).field()
    lower_tail: float = Parameter(
        "Lower tail rate", float, 1.0, _RATE.format("lower", "least value"), 1e-3, 100, advanced=True
    ).field()
    upper_tail: float = Parameter(
        "Upper tail rate", float, 1.0, _RATE.format("upper", "greatest value"), 1e-3, 100, advanced=True
    ).field()

    def __post_init__(self) -> None:
        validate(self)
        values, scores = numbers(self.values, "Normal scores: values"), numbers(self.scores, "Normal scores: scores")
        if values.ndim != 1 or values.shape != scores.shape or not np.isfinite(values + scores).all():
            raise InputError("Normal scores: values and scores must be two lists of finite numbers, equally long.")
        if len(np.unique(values)) < 2:
            raise InputError("Normal scores need at least two different values. Check the field, or use no transform.")
        if (np.diff(values) < 0).any() or (np.diff(scores) <= 0).any():
            raise InputError("Normal scores: the scores must rise, and the values must not fall. Sort the table.")
        inner = np.interp((-1.645, 1.645), scores, values)
        low, high = 2 * values[0] - inner[0], 2 * values[-1] - inner[1]
        minimum = float(max(low, 0) if values[0] >= 0 else low) if self.minimum is None else self.minimum
        maximum = float(high) if self.maximum is None else self.maximum
        if minimum > values[0] or maximum < values[-1]:
            raise InputError(
                f"Normal scores: the values run from {values[0]:g} to {values[-1]:g}, beyond the minimum and maximum "
                f"({minimum:g} to {maximum:g}). Widen those."
            )
        settle(self, values=values, scores=scores, minimum=minimum, maximum=maximum)

    @classmethod
    def from_points(cls, points: Points, cell: Any = None, **tails: Any) -> NormalScores:
        """The table of the points' declustered histogram.

        ``cell`` is the size of the declustering cells: automatic when left out, and 0 for equal weights. The
        other keywords are minimum, maximum, lower_tail and upper_tail.
        """
        from scipy.special import ndtri

        if not isinstance(points, Points):
            raise InputError(f"Normal scores: points must be given as Points, not as {type(points).__name__}.")
        points = points.select(~np.isnan(points.values))
        equal = cell is not None and not np.any(cell)
        weights = np.full(len(points), 1 / len(points)) if equal else declustering_weights(points.coordinates, cell)
        distinct, group, ties = np.unique(points.values, return_inverse=True, return_counts=True)
        shares = np.bincount(group, weights)
        # A tie keeps its first and last row, so that it comes back with its share.
        ends, margins = np.cumsum(shares), shares / ties / 2
        rows = np.column_stack([ends - shares + margins, ends - margins])
        used = np.column_stack([np.ones(len(ties), bool), ties > 1])
        return cls(np.repeat(distinct, used.sum(axis=1)), ndtri(rows[used]), **tails)

    def forward(self, values: Any) -> np.ndarray:
        """The scores of values. Tied values share the score of their middle rank."""
        from scipy.special import ndtr, ndtri

        values = numbers(values, "Normal scores: the values")
        first, last = self.values[[0, -1]]
        outside = ((values < first) & (values <= self.minimum)) | ((values > last) & (values >= self.maximum))
        if outside.any():
            raise InputError(
                f"The value {values[outside].flat[0]:g} lies outside the normal-score transform, which runs from "
                f"{self.minimum:g} to {self.maximum:g}. Widen its minimum and maximum, or build it from these data."
            )
        left, right = np.searchsorted(self.values, values, "left"), np.searchsorted(self.values, values, "right") - 1
        left, right = np.minimum(left, len(self.values) - 1), np.maximum(right, 0)
        scores = np.interp(values, self.values, self.scores)
        scores = np.where(right > left, ndtri((ndtr(self.scores[left]) + ndtr(self.scores[right])) / 2), scores)
        with np.errstate(divide="ignore", invalid="ignore"):
            below = self.scores[0] + np.log((values - self.minimum) / (first - self.minimum)) / self.lower_tail
            above = self.scores[-1] - np.log((self.maximum - values) / (self.maximum - last)) / self.upper_tail
        return np.where(values < first, below, np.where(values > last, above, scores))

    def backward(self, scores: Any) -> np.ndarray:
        """The values of scores."""
        scores = np.asarray(scores, float)
        values = np.asarray(np.interp(scores, self.scores, self.values))
        for end, limit, rate in ((0, self.minimum, self.lower_tail), (-1, self.maximum, -self.upper_tail)):
            tail = scores < self.scores[0] if end == 0 else scores > self.scores[-1]
            values[tail] = limit + (self.values[end] - limit) * np.exp(rate * (scores[tail] - self.scores[end]))
        return values

    def apply(self, points: Points) -> Points:
        """The points with their scores as values."""
        return replace(points, values=self.forward(points.values))

    def __repr__(self) -> str:
        return f"<NormalScores of {len(self.values)} rows, from {self.minimum:g} to {self.maximum:g}>"
