"""Spatial statistics of an array, with lags in cells. NaN cells take no part."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np


def _apart(values: np.ndarray, offset: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
    """The heads and tails of all pairs of cells that are the offset apart."""

    def ends(sign: int) -> np.ndarray:
        return values[tuple(slice(sign * step, None) if sign * step >= 0 else slice(sign * step) for step in offset)]

    return ends(1), ends(-1)


def variogram_at(values: np.ndarray, offsets: Iterable[Any]) -> np.ndarray:
    """Half the mean squared difference at each offset, which has a step along every axis."""
    values, result = np.asarray(values, float), []
    gaps = np.isnan(values).any()
    for offset in offsets:
        steps = np.subtract(*_apart(values, offset)).ravel()
        steps = steps[~np.isnan(steps)] if gaps else steps
        result.append(np.einsum("i,i", steps, steps) / (2 * steps.size) if steps.size else np.nan)
    return np.array(result)


def connectivity_at(phase: np.ndarray, offsets: Iterable[Any]) -> np.ndarray:
    """The chance that two cells of the phase, an offset apart, belong to one body. Bodies join across faces."""
    from scipy.ndimage import label

    bodies = label(_inside(phase))[0]
    result = []
    for offset in offsets:
        head, tail = _apart(bodies, offset)
        both = (head > 0) & (tail > 0)
        pairs = np.count_nonzero(both)
        result.append(np.count_nonzero(both & (head == tail)) / pairs if pairs else np.nan)
    return np.array(result)


def euler_number(phase: np.ndarray) -> int:
    """Bodies minus loops (plus cavities in 3-D) of the phase, joined across faces."""
    total, phase = 0, _inside(phase)
    for spans in np.ndindex((2,) * phase.ndim):
        element = phase
        for offset in np.eye(phase.ndim, dtype=int)[np.flatnonzero(spans)]:
            element = np.logical_and(*_apart(element, offset))
        total += (-1) ** sum(spans) * int(np.count_nonzero(element))
    return total


def _inside(phase: np.ndarray) -> np.ndarray:
    phase = np.asarray(phase)
    return phase if phase.dtype == bool else np.nan_to_num(phase) != 0


def third_cumulant(values: np.ndarray, east: Sequence[int], north: Sequence[int]) -> np.ndarray:
    """The (north, east) map of the mean product of three standardized values at the ends and the corner of an L.

    At lag (0, 0) it is the skewness. A Gaussian field has 0 everywhere, and so has a constant one.
    """
    informed, result = ~np.isnan(values), np.full((len(north), len(east)), np.nan)
    if not informed.any():
        return result
    data = values[informed]
    scores = np.where(informed, (values - data.mean()) / data.std(), 0) if np.ptp(data) else np.zeros(values.shape)
    scores, informed = (array.reshape(-1, *values.shape[-2:]) for array in (scores, informed))
    whole = informed.all()
    for row, up in enumerate(north):
        upright = np.multiply(*_apart(scores, (0, up, 0)))
        present = np.logical_and(*_apart(informed, (0, up, 0)))
        for column, right in enumerate(east):
            corners = slice(-right or None)
            arms = scores[:, up:, right:]
            triples = arms.size if whole else np.count_nonzero(present[..., corners] & informed[:, up:, right:])
            if triples:
                result[row, column] = np.einsum("ijk,ijk", upright[..., corners], arms) / triples
    return result
