"""Two-point statistics of an array along its axes. NaN cells take no part."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np


def _pairs(values: np.ndarray, lag: int, axis: int) -> tuple[np.ndarray, np.ndarray]:
    along = np.moveaxis(values, axis, 0)
    return along[lag:], along[: max(0, len(along) - lag)]


def variogram(values: np.ndarray, lags: Iterable[int], axis: int) -> np.ndarray:
    """Half the mean squared difference at each lag, in cells."""
    squares = (np.subtract(*_pairs(np.asarray(values, float), lag, axis)) ** 2 for lag in lags)
    return np.array([np.nanmean(square) / 2 if np.isfinite(square).any() else np.nan for square in squares])


def connectivity(phase: np.ndarray, lags: Iterable[int], axis: int) -> np.ndarray:
    """The chance that two cells of the phase, a lag apart, belong to one body. Bodies join across faces."""
    from scipy.ndimage import label

    bodies = label(phase)[0]
    result = []
    for lag in lags:
        head, tail = _pairs(bodies, lag, axis)
        both = (head > 0) & (tail > 0)
        result.append((head == tail)[both].mean() if both.any() else np.nan)
    return np.array(result)


def euler_number(phase: np.ndarray) -> int:
    """Bodies minus loops (plus cavities in 3-D) of the phase, joined across faces."""
    total = 0
    for spans in np.ndindex((2,) * phase.ndim):
        element = np.asarray(phase, bool)
        for axis in np.flatnonzero(spans):
            element = np.moveaxis(np.logical_and(*_pairs(element, 1, axis)), 0, axis)
        total += (-1) ** sum(spans) * int(element.sum())
    return total
