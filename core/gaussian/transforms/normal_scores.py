"""The normal-score transform, and the way back."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...data.declustering import declustering_weights
from ...data.points import Points
from ...errors import InputError, listing
from ...parameters import Parameter, chose, numbers, settle, validate
from .histogram import cumulative_table

_RATE = "This is the rate λ of the exponential {} tail. A larger one reaches the {} sooner."
TIE_SHARE = 0.04  # of the histogram; a smaller tie is as good as its middle score


@dataclass(frozen=True, eq=False, repr=False)
class NormalScores:
    """A table between values and standard normal scores. Most come from ``from_points``.

    The transform is linear between the rows of the table. Beyond them the values tend exponentially to the minimum and
    the maximum (Emery and Lantuéjoul 2006, Eqs. 34-35).

    Parameters
    ----------
    values, scores : array
        The scores must rise strictly. A value that repeats is a tie, such as a detection limit.
    minimum, maximum : float, optional
        The tails end here. By default they reach as far beyond the table as its outer 5 % reach into it, but not
        below 0 if no value is negative.
    lower_tail, upper_tail : float
        These are the rates of the tails. With a larger one, a tail reaches its end sooner.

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
        "The lower tail ends here. By default, it ends a little below the data.",
        advanced=True,
        unit="value",
        unset="from the data",
    ).field()
    maximum: Any = Parameter(
        "Greatest possible value",
        float,
        None,
        "The upper tail ends here. By default, it ends a little above the data.",
        advanced=True,
        unit="value",
        unset="from the data",
    ).field()
    lower_tail: float = Parameter(
        "Lower tail rate", float, 1.0, _RATE.format("lower", "least value"), 1e-3, 100, advanced=True
    ).field()
    upper_tail: float = Parameter(
        "Upper tail rate", float, 1.0, _RATE.format("upper", "greatest value"), 1e-3, 100, advanced=True
    ).field()
    settings: Any = field(default=None, compare=False)  # the arguments of from_points, for cross-validation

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
        settle(self, values=values, scores=scores, minimum=chose("minimum", minimum), maximum=chose("maximum", maximum))

    @classmethod
    def from_points(cls, points: Points, cell: Any = None, **tails: Any) -> NormalScores:
        """Make the table of the points' declustered histogram.

        ``cell`` is the size of the declustering cells, which is automatic by default, and 0 gives equal weights. The
        other keywords are ``minimum``, ``maximum``, ``lower_tail`` and ``upper_tail``. Points that are known only as
        bounds count among the values that they allow.
        """
        from scipy.special import ndtri

        if not isinstance(points, Points):
            raise InputError(f"Normal scores: points must be given as Points, not as {type(points).__name__}.")
        points = points.composites()
        points = points.select(~np.isnan(points.values) | points.bounded)
        equal = cell is not None and not np.any(cell)
        weights = np.full(len(points), 1 / len(points)) if equal else declustering_weights(points.coordinates, cell)
        values, shares = cumulative_table(points, weights)
        scores, given = ndtri(shares), {key: value for key, value in tails.items() if value is not None}
        ends = _ends_beyond_bounds(points, values, scores)
        return cls(values, scores, **{**ends, **given}, settings={"cell": cell, **given})

    def forward(self, values: Any) -> np.ndarray:
        """Turn values into scores. Tied values share the score of their middle rank."""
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
        """Turn scores back into values."""
        scores = np.asarray(scores, float)
        values = np.asarray(np.interp(scores, self.scores, self.values))
        for end, limit, rate in ((0, self.minimum, self.lower_tail), (-1, self.maximum, -self.upper_tail)):
            tail = scores < self.scores[0] if end == 0 else scores > self.scores[-1]
            values[tail] = limit + (self.values[end] - limit) * np.exp(rate * (scores[tail] - self.scores[end]))
        return values

    def apply(self, points: Points) -> Points:
        """The points with their scores as values."""
        if points.lower is None and points.errors is None:
            return replace(points, values=self.forward(points.values))
        lower, upper, errors = self.intervals(points)
        return replace(points, values=self.forward(points.values), lower=lower, upper=upper, errors=errors)

    def _ends(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The least score that gives at least each value, and the greatest that gives at most that."""
        first, last = self.values[[0, -1]]
        under, over = (values < first) & (values <= self.minimum), (values > last) & (values >= self.maximum)
        scores = np.where(under, -np.inf, np.where(over, np.inf, self.forward(np.where(under | over, first, values))))
        left, right = np.searchsorted(self.values, values, "left"), np.searchsorted(self.values, values, "right") - 1
        tied = right > left
        least, most = (np.where(tied, self.scores.take(rows, mode="clip"), scores) for rows in (left, right))
        return np.where(values <= self.minimum, -np.inf, least), np.where(values >= self.maximum, np.inf, most)

    def intervals(self, points: Points) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The least and the greatest score of each point, and the standard deviation of its error in scores.

        A large tie, such as many zeros, says only that the score lies among those that give its value.
        """
        from scipy.special import ndtr

        (low, high), bounded, scores = points.limits(), points.bounded, self.forward(points.values)
        (lower, past_low), (before_high, upper) = self._ends(low), self._ends(high)
        # '<0.5' excludes a tie at 0.5, unless the transform has nothing lower.
        lower = np.where(bounded & (low > self.minimum) & (low < self.maximum), past_low, lower)
        upper = np.where(bounded & (high > self.minimum) & (high < self.maximum), before_high, upper)
        if (impossible := bounded & ~(lower < upper)).any():
            raise InputError(
                f"{points.subject}: the bounds at {listing(points.labels[impossible])} lie outside the normal-score "
                f"transform, which runs from {self.minimum:g} to {self.maximum:g}. Widen it, or build it anew."
            )
        errors = np.zeros(len(points))
        if points.errors is not None:
            with np.errstate(invalid="ignore"):
                sides = np.array(
                    [lower - self._ends(low - points.errors)[0], self._ends(high + points.errors)[1] - upper]
                )
            seen = np.isfinite(sides)
            errors = np.where(seen, np.abs(sides), 0).sum(axis=0) / np.maximum(seen.sum(axis=0), 1)
            errors = np.where(seen.any(axis=0), errors, points.errors / self.values.std()) * (points.errors > 0)
        tied = np.isin(points.values, self.values[1:][np.diff(self.values) == 0])
        wide = bounded | (tied & (ndtr(upper) - ndtr(lower) >= TIE_SHARE))
        return np.where(wide, lower, scores), np.where(wide, upper, scores), errors

    @staticmethod
    def typical(lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
        """The median score of each interval."""
        from scipy.special import ndtr, ndtri

        return np.clip(np.clip(ndtri((ndtr(lower) + ndtr(upper)) / 2), -8, 8), lower, upper)

    def refitted(self, points: Points) -> NormalScores:
        """The table of other points, if this one came from points."""
        return self if self.settings is None else NormalScores.from_points(points, **self.settings)

    def __repr__(self) -> str:
        return f"<NormalScores of {len(self.values)} rows, from {self.minimum:g} to {self.maximum:g}>"


def _ends_beyond_bounds(points: Points, values: np.ndarray, scores: np.ndarray) -> dict[str, float]:
    """A table that ends at a detection limit needs room beyond it. The tail goes on with the table's slope there."""
    ends: dict[str, float] = {}
    if points.lower is None or len(values) < 2:
        return ends
    lower, upper = points.lower[points.bounded], points.upper[points.bounded]
    least_slope = np.ptp(values) / 20
    if (under := upper <= values[0]).any():
        slope = max(np.interp(scores[0] + 1, scores, values) - values[0], least_slope)
        usual = 0.0 if values[0] > 0 else values[0] - 2 * slope
        ends["minimum"] = float(lower[under].min() if np.isfinite(lower[under]).all() else usual)
    if (lower >= values[-1]).any():
        slope = max(values[-1] - np.interp(scores[-1] - 1, scores, values), least_slope)
        ends["maximum"] = float(values[-1] + 2 * slope)
    return ends
