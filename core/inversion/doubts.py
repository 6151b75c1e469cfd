"""Measurements that the model and the other measurements do not foretell.

A fit can bend the ground to meet a wrong value, so its misses need not show one. Unfitted realizations give the
covariance of the measurements, with which each is kriged from the others. No such covariance is exact, so each of those
realizations is put to the same test, and the data must do worse than nearly all of them.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

DRAWS = 400  # at most
_FEWEST, _EACH = 20, 3  # draws for a first look: a number, and more for each measurement
_SUSPECT, _DOUBTFUL = 3.0, 4.5  # deviations that ask for all draws, and the fewest that are told
_SOUND = 0.99  # the share of the realizations that the data must do worse than
_MOST = 5


class Doubt(NamedTuple):
    at: int
    miss: float  # foretold less measured, in errors
    deviation: float  # of that


def doubts(draws: Iterator[np.ndarray], size: int) -> list[Doubt]:
    """From the misses of unfitted realizations, in errors. The worst comes first, and is left out to find the next."""
    drawn = list(islice(draws, _FEWEST + _EACH * size))
    if len(drawn) < _FEWEST or abs((first := _worst(np.array(drawn))[0]).miss) < _SUSPECT * first.deviation:
        return []
    misses, kept, found = np.array([*drawn, *draws]), list(range(size)), []
    for _ in range(min(size, _MOST)):
        doubt, limit = _worst(misses[:, kept])
        if abs(doubt.miss) < max(limit, _DOUBTFUL) * doubt.deviation:
            break
        found.append(doubt._replace(at=kept.pop(doubt.at)))
    return found


def _worst(misses: np.ndarray) -> tuple[Doubt, float]:
    """With the deviations that sound data rarely reach."""
    number, size = misses.shape
    errors = np.hypot(1, 1e-3 * misses.std(axis=0))  # or the round-off would rule
    mean = misses.mean(axis=0) / errors
    rows = (misses / errors - mean) / np.sqrt(number - 1)
    _, sizes, axes = np.linalg.svd(rows, full_matrices=False)
    axes *= (sizes / np.hypot(1, sizes))[:, None]  # the precision is 1 less the products of these
    noisy = number / np.sqrt(number - 1) * rows + np.random.default_rng(0).standard_normal(rows.shape)
    data, each, own = (item - item @ axes.T @ axes for item in (mean, noisy, rows))
    # By Sherman and Morrison's formula, each realization is judged without itself in the covariance.
    each += own * (np.sum(rows * each, axis=1) / (1 - 1 / number - np.sum(rows * own, axis=1)))[:, None]
    scales = np.sqrt(np.mean(each**2, axis=0))
    scores = np.abs(np.vstack([data, each])) / scales
    # Where all measurements are foretold badly, one must stand out the more.
    usual = np.sqrt((np.minimum(scores**2, 9).sum(axis=1) + 10) / (size + 10))
    at = int(scores[0].argmax())
    variance = errors[at] / (1 - axes[:, at] @ axes[:, at])
    limit = np.quantile(scores[1:].max(axis=1) / usual[1:], _SOUND)
    return Doubt(at, data[at] * variance, scales[at] * variance), float(limit * usual[0])
