"""Statistics over realizations that are seen one at a time, so that memory does not grow with their number."""

from __future__ import annotations

import tempfile
from collections.abc import Iterable

import numpy as np

from ...grids.variable import Variable
from ..storage.record import Goals
from .block_report import BlockTally

QUANTILE_VALUES = 1 << 19  # held in memory at once


class Tally:
    """Running moments, facies counts and block means of one variable."""

    def __init__(self, variable: Variable, shape: tuple[int, ...], goals: Goals | None) -> None:
        self.categories = variable.categories or ()
        self.blocks = None if goals is None else BlockTally(goals)
        self.count = 0
        self.mean = np.zeros(shape)
        self.squares = np.zeros(shape)
        self.hits = np.zeros((len(self.categories), *shape), np.uint32)

    def add(self, values: np.ndarray) -> None:
        # Welford's update keeps the deviation at hard data exactly 0.
        self.count += 1
        step = values - self.mean
        self.mean += step / self.count
        self.squares += step * (values - self.mean)
        for hits, category in zip(self.hits, self.categories):
            hits += values == category
        if self.blocks is not None:
            self.blocks.add(values)

    def probability(self, index: int) -> np.ndarray:
        return self.masked(self.hits[index] / self.count)

    def masked(self, values: np.ndarray) -> np.ndarray:
        return np.where(np.isnan(self.mean), np.nan, values)


def quantile(realizations: Iterable[np.ndarray], count: int, size: int, level: float) -> np.ndarray:
    """The exact quantile of each cell. The realizations pass through a temporary file, and return in slices."""
    result = np.empty(size)
    width = max(256, QUANTILE_VALUES // count)
    with tempfile.SpooledTemporaryFile(8 * QUANTILE_VALUES) as spool:
        for values in realizations:
            spool.write(np.ascontiguousarray(values, float).data)
        for first in range(0, size, width):
            part = np.empty((count, min(width, size - first)))
            for index, row in enumerate(part):
                spool.seek(8 * (index * size + first))
                row[:] = np.frombuffer(spool.read(row.nbytes))
            result[first : first + width] = np.quantile(part, level, axis=0, overwrite_input=True)
    return result
