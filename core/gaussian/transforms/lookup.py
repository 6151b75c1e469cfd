"""The way back from normal scores for whole grids: the values of NormalScores.backward, without its search."""

from __future__ import annotations

import numpy as np

from ...compiled.jit import kernel
from .normal_scores import NormalScores

_BINS = 8  # for each row of the table, so that few hold more than one


class Lookup:
    def __init__(self, transform: NormalScores) -> None:
        self.transform, scores = transform, transform.scores
        self.slopes, self.rate = np.diff(transform.values) / np.diff(scores), _BINS * len(scores) / np.ptp(scores)
        bins = ((scores - scores[0]) * self.rate).astype(np.int64)
        self.firsts = np.maximum(np.searchsorted(bins, np.arange(bins[-1] + 1)) - 1, 0)  # the last row before each bin

    def backward(self, flat: np.ndarray) -> None:
        """In place."""
        scores, values = self.transform.scores, self.transform.values
        tails = np.flatnonzero((flat < scores[0]) | (flat >= scores[-1]))
        beyond = self.transform.backward(flat[tails])
        _interpolate(scores, values, self.slopes, self.firsts, self.rate, flat)
        flat[tails] = beyond


@kernel(allocates=False)
def _interpolate(
    scores: np.ndarray, values: np.ndarray, slopes: np.ndarray, firsts: np.ndarray, rate: float, flat: np.ndarray
) -> None:
    low, high = scores[0], scores[len(scores) - 1]
    for index in range(len(flat)):
        score = flat[index]
        if low <= score < high:
            row = firsts[int((score - low) * rate)]
            row += scores[row + 1] <= score  # mostly enough, and it needs no branch
            while scores[row + 1] <= score:
                row += 1
            flat[index] = slopes[row] * (score - scores[row]) + values[row]
