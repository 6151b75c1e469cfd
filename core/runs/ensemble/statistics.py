"""Statistics over realizations that are seen one at a time, so that memory does not grow with their number."""

from __future__ import annotations

import math
import tempfile
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from ...gaussian.sites import full
from ...grids.variable import Variable
from ...progress import Task
from ..storage.record import Goals
from .block_report import BlockTally

QUANTILE_VALUES = 1 << 19  # held in memory at once


class Tally:
    """Running moments, facies counts and block means of one variable."""

    def __init__(self, variable: Variable, shape: tuple[int, ...], goals: Goals | None, task: Task) -> None:
        self.categories = variable.categories or ()
        self.blocks = None if goals is None else BlockTally(goals)
        self.count = 0
        self.shape, size = shape, math.prod(shape)
        self.mean, self.squares = full((size,), 0.0, task), full((size,), 0.0, task)
        self.hits = np.full((len(self.categories), size), 0, np.uint32)  # not np.zeros, for the reason in full()

    def add(self, values: np.ndarray, task: Task) -> None:
        flat = values.reshape(-1)

        def add(cells: slice) -> None:
            # Welford's update keeps the deviation at hard data exactly 0.
            own, mean = flat[cells], self.mean[cells]
            step = own - mean
            mean += step / self.count
            self.squares[cells] += step * (own - mean)
            for hits, category in zip(self.hits[:, cells], self.categories):
                hits += own == category

        self.count += 1
        task.slices(add, len(flat))
        if self.blocks is not None:
            self.blocks.add(values)

    def deviation(self, task: Task) -> np.ndarray:
        return self._map(lambda cells: np.sqrt(self.squares[cells] / self.count), task)

    def probability(self, positions: Sequence[int], task: Task) -> np.ndarray:
        return self._map(lambda cells: sum(self.hits[at, cells] for at in positions) / self.count, task)

    def most_likely(self, task: Task) -> np.ndarray:
        def commonest(cells: slice) -> np.ndarray:
            hits, ranks = self.hits[:, cells], np.arange(len(self.hits), dtype=np.uint8)[:, None]
            # argmax() is slow along so short an axis.
            return np.take(self.categories[::-1], ((hits == hits.max(axis=0)) * ranks[::-1]).max(axis=0))

        return self._map(commonest, task)

    def entropy(self, task: Task) -> np.ndarray:
        shares = np.arange(self.count + 1) / self.count
        terms = shares * np.log2(np.where(shares > 0, shares, 1))
        return self._map(lambda cells: 0 - sum(terms.take(hits) for hits in self.hits[:, cells]), task)

    def _map(self, summary: Callable[[slice], Any], task: Task) -> np.ndarray:
        """It is empty wherever a realization is."""
        values = np.empty(len(self.mean))

        def fill(cells: slice) -> None:
            values[cells] = summary(cells)
            np.copyto(values[cells], np.nan, where=np.isnan(self.mean[cells]))

        task.slices(fill, len(values))
        return values.reshape(self.shape)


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
