"""The histogram of weighted samples of which some are known only as bounds."""

from __future__ import annotations

import numpy as np

from ...data.points import Points

_ROUNDS = 200


def cumulative_table(points: Points, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Rising values, and the share of the weights that lies under each.

    A tie keeps its first and last row, so that it comes back with its share.
    """
    bounded = points.bounded
    distinct, group, ties = np.unique(points.values[~bounded], return_inverse=True, return_counts=True)
    shares, places = np.bincount(group, weights[~bounded]).astype(float), np.full(len(ties), 0.5)
    if bounded.any():
        bounds = points.lower[bounded], points.upper[bounded]
        distinct, ties, places, shares = _with_bounds(distinct, ties, shares, *bounds, weights[bounded])
    ends, margins = np.cumsum(shares), shares / ties / 2
    rows = np.column_stack([ends - shares + margins * (2 * places), ends - margins])
    used = np.column_stack([np.ones(len(ties), bool), ties > 1])
    values, rows = np.repeat(distinct, used.sum(axis=1)), rows[used]
    distinguished = (np.diff(rows, prepend=0) > 1e-12) & (rows < 1 - 1e-12)
    return values[distinguished], rows[distinguished]


def _with_bounds(
    measured: np.ndarray, ties: np.ndarray, own: np.ndarray, lower: np.ndarray, upper: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Turnbull's (1976) estimate: each bound shares its weight among the values that it allows, until that settles.

    A bound that allows no measured value gets a row of its own. That of '<0.5' says what share lies under 0.5.
    Returns the values, their ties, where in its share each row stands, and the shares.
    """
    bounds, group = np.unique(np.column_stack([lower, upper]), axis=0, return_inverse=True)
    weights, (lower, upper) = np.bincount(group.ravel(), weights), bounds.T
    empty = np.searchsorted(measured, lower, "right") >= np.searchsorted(measured, upper, "left")
    below, above = empty & np.isinf(lower), empty & np.isinf(upper)
    if len(measured):  # '<0.5' with a lower bound of 0 is a detection limit all the same
        below |= empty & (upper <= measured[0])
    added = np.where(below, upper, np.where(above, lower, np.where(below | above | ~empty, 0, bounds.T).mean(axis=0)))[
        empty
    ]
    values = np.append(measured, added)
    places = np.append(np.full(len(measured), 0.5), 0.5 + (below[empty] * 1.0 - above[empty]) / 2)
    keys = np.where(places == 0.5, values, np.nextafter(values, np.where(places > 0.5, -np.inf, np.inf)))
    order = np.argsort(keys, kind="stable")
    own, ties = np.append(own, 0 * added)[order], np.append(ties, np.ones(len(added), np.int64))[order]
    first, last = np.searchsorted(keys[order], lower, "right"), np.searchsorted(keys[order], upper, "left")
    shares = np.full(len(values), 1 / len(values))
    for _ in range(_ROUNDS):
        ends = np.append(0, np.cumsum(shares))
        rates = weights / np.maximum(ends[last] - ends[first], 1e-300)
        steps = np.bincount(first, rates, len(ends)) - np.bincount(last, rates, len(ends))
        shares = own + shares * np.maximum(np.cumsum(steps)[:-1], 0)
    return values[order], ties, places[order], shares / shares.sum()
