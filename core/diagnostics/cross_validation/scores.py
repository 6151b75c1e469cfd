"""Proper scores of realizations against what was measured. Draws are (realization, datum).

The scores are the fair ones: their expectation does not depend on the number of realizations.
A measurement is an interval from lower to upper, which are equal unless it is known only by bounds.
"""

from __future__ import annotations

import numpy as np


def crps(draws: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """The integral of F² below the measurement and of (1 − F)² above it, where F is the draws' distribution."""
    ordered, size = np.sort(draws, axis=0), len(draws)
    weights = 2 * np.arange(size) / (size * (size - 1))
    return weights @ np.maximum(lower - ordered, 0) + weights[::-1] @ np.maximum(ordered - upper, 0)


def histogram_crps(values: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """The same for one set of values that serves every place. They are the distribution itself, not draws from it."""

    def below(ordered: np.ndarray, limits: np.ndarray) -> np.ndarray:
        ordered, limits = ordered - ordered[0], np.maximum(limits - ordered[0], 0)
        weights = (2 * np.arange(len(ordered)) + 1) / len(ordered) ** 2
        under = np.searchsorted(ordered, limits)
        return limits * (under / len(ordered)) ** 2 - np.append(0, np.cumsum(weights * ordered))[under]

    return below(np.sort(values), lower) + below(np.sort(-values), -upper)


def ranks(draws: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """(datum, 2): the stretch of 0 to 1 that each measurement takes among its draws. Ties and bounds widen it.

    If the measurement is like one more draw, a point taken at random from that stretch is uniform.
    """
    return np.column_stack([(draws < lower).sum(axis=0), (draws <= upper).sum(axis=0) + 1]) / (len(draws) + 1)


def brier(shares: np.ndarray, seen: np.ndarray, draws: int | None = None) -> np.ndarray:
    """The squared errors of the probabilities, (datum, facies), summed over the facies: 0 at best and 2 at worst."""
    plain = ((shares - (seen[:, None] == np.arange(shares.shape[1]))) ** 2).sum(axis=1)
    return plain if draws is None else plain - (shares * (1 - shares)).sum(axis=1) / (draws - 1)


def facies_ranks(counts: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """Like ranks, with the facies in order from the most likely one. The one that was seen counts as a draw."""
    counts = counts + (seen[:, None] == np.arange(counts.shape[1]))
    own = counts[np.arange(len(seen)), seen][:, None]
    ends = [(counts * (counts > own)).sum(axis=1), (counts * (counts >= own)).sum(axis=1)]
    return np.column_stack(ends) / counts.sum(axis=1, keepdims=True)


def confidence(counts: np.ndarray) -> np.ndarray:
    """The probability of the most likely facies, as the chance that a draw has the commonest facies of the others.

    The largest share would overstate it, since a facies also comes first by luck.
    """
    leads = [(counts - one).argmax(axis=1) == index for index, one in enumerate(np.eye(counts.shape[1], dtype=int))]
    return (counts * np.transpose(leads)).sum(axis=1) / counts.sum(axis=1)


def held(stretches: np.ndarray, low: float, high: float) -> np.ndarray:
    """The part of each stretch of ranks that lies from low to high."""
    first, last = stretches.T
    return np.maximum(np.minimum(last, high) - np.maximum(first, low), 0) / (last - first)


def margin(values: np.ndarray, units: np.ndarray) -> float:
    """Half the 95 % interval of the values' mean, where those of one unit, such as a borehole, vary together."""
    from scipy.special import stdtrit

    sums = np.bincount(np.unique(units, return_inverse=True)[1].ravel(), values - values.mean())
    if len(sums) < 2:
        return np.inf
    return float(stdtrit(len(sums) - 1, 0.975) * np.sqrt((sums**2).sum() * len(sums) / (len(sums) - 1)) / len(values))


def share_margin(values: np.ndarray, units: np.ndarray, stated: float) -> float:
    """The same for a share that should be the stated one. A few data may all agree by chance, and show no scatter."""
    return float(np.clip(margin(values, units), 2 * np.sqrt(stated * (1 - stated) / len(values)), 1))
