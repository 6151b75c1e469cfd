"""Simple kriging of cells from a few chosen data, which lie in cells too.

Of the data near a target, each next neighbour is the one that lowers its kriging variance most. Those that others
screen are passed over, so the choice suits a nugget and nested structures of any shapes.
"""

from __future__ import annotations

import math
from bisect import bisect
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from ...compiled.jit import kernel
from ...grids.grid import Grid
from ...progress import Task
from ..covariance.lags import LagTable, stacked, steps
from ..covariance.model import Model

_CANDIDATES = 3  # for each neighbour
_MOST_METRICS, _UNLIKE = 3, 3.0  # ellipsoids are searched apart if their shapes differ by more than this factor
_LEAST_GAIN = 1e-5  # of the variance


class Selection:
    """For the same data under several models, which share the search. The jitter adds to each cell's variance."""

    def __init__(self, models: Sequence[Model], tables: Sequence[LagTable], grid: Grid, jitter: float) -> None:
        self.tables, self.shape, self.jitter = tables, stacked(grid), jitter
        parts = sorted((part for model in models for part in model.structures), key=lambda part: -part.sill)
        others = [part.reduced(steps(grid)) for part in parts]
        self.metrics = others[:1]
        while len(self.metrics) < _MOST_METRICS:
            gaps = [min(np.linalg.cond(np.linalg.solve(own, other)) for own in self.metrics) for other in others]
            if max(gaps) <= _UNLIKE:
                break
            self.metrics.append(others[int(np.argmax(gaps))])

    def krige(self, data: np.ndarray, cells: np.ndarray, count: int, task: Task) -> list[tuple[Any, np.ndarray]]:
        """For each model, the sparse weights (cell, datum) and the kriging deviations."""
        places, targets = self._places(data), self._places(cells)
        search = self._search(places, count)
        return self._solved(places, targets, lambda part: search(targets[part]), [0, len(targets)], count, task)

    def krige_in_turn(self, data: np.ndarray, count: int, task: Task) -> list[tuple[Any, np.ndarray]]:
        """The same for each datum, from those before it."""
        places, ends = self._places(data), [0, count + 1]
        while ends[-1] < len(places):  # a tree holds little more than what comes before the data that ask it
            ends.append(ends[-1] + ends[-1] // 3)
        ends[-1] = len(places)
        searches = task.each(lambda end: self._search(places[:end], count), ends[1:])

        def earlier(part: slice) -> np.ndarray:
            found = searches[bisect(ends, part.start) - 1](places[part])
            return np.where(found < np.arange(part.start, part.stop)[:, None], found, -1)

        return self._solved(places, places, earlier, ends, count, task)

    def _places(self, cells: np.ndarray) -> np.ndarray:
        return np.column_stack(np.unravel_index(cells, self.shape)).astype(np.int32)

    def _search(self, places: np.ndarray, count: int) -> Callable[[np.ndarray], np.ndarray]:
        """A function that gives the candidates of some targets."""
        trees = [cKDTree(places @ metric, balanced_tree=False) for metric in self.metrics]
        asked = np.arange(1, min(len(places), _CANDIDATES * count // min(2, len(trees))) + 1)
        return lambda targets: np.hstack(
            [tree.query(targets @ own, asked)[1] for tree, own in zip(trees, self.metrics)]
        )

    def _solved(
        self,
        places: np.ndarray,
        targets: np.ndarray,
        candidates: Callable[[slice], np.ndarray],
        ends: list[int],
        count: int,
        task: Task,
    ) -> list[tuple[Any, np.ndarray]]:
        """No piece of the targets reaches across one of the ends."""
        shape = len(self.tables), len(targets), count
        chosen, weights, variances = np.zeros(shape, np.int32), np.zeros(shape, np.float32), np.empty(shape[:2])

        def solve(part: slice) -> None:
            found = np.sort(candidates(part).astype(np.int32), axis=1)
            for table, *results in zip(self.tables, chosen[:, part], weights[:, part], variances[:, part]):
                lags = table.values, table.down.entries, table.rows.entries, table.columns.entries
                _select(*lags, self.jitter, places, targets[part], found, *results)

        parts = [slice(at, min(at + 1024, end)) for first, end in zip(ends, ends[1:]) for at in range(first, end, 1024)]
        task.each(solve, parts, progress=True)
        solved = []
        for own, columns, variance in zip(weights, chosen, variances):
            used = own != 0
            starts = np.append(0, np.cumsum(used.sum(axis=1)))
            solved.append(
                (sparse.csr_matrix((own[used], columns[used], starts), (len(own), len(places))), variance**0.5)
            )
        return solved


@kernel(allocates=False)
def _covariances(
    table: np.ndarray, down: np.ndarray, rows: np.ndarray, columns: np.ndarray, cell: Any, cells: Any, out: np.ndarray
) -> None:
    z, y, x = len(down) // 2 - cell[0], len(rows) // 2 - cell[1], len(columns) // 2 - cell[2]
    for index in range(len(out)):
        row, column = rows[np.uint64(cells[index, 1] + y)], columns[np.uint64(cells[index, 2] + x)]
        out[index] = table[np.uint64(row), np.uint64(column), np.uint64(down[np.uint64(cells[index, 0] + z)])]


@kernel(fastmath={"contract"})
def _select(
    table: np.ndarray,
    down: np.ndarray,
    rows: np.ndarray,
    columns: np.ndarray,
    jitter: float,
    places: np.ndarray,
    targets: np.ndarray,
    candidates: np.ndarray,
    chosen: np.ndarray,
    weights: np.ndarray,
    variances: np.ndarray,
) -> None:
    """A partial Cholesky factor of the sorted candidates, of which -1 and repeats are passed over."""
    room, count = candidates.shape[1], chosen.shape[1]
    sill = table[rows[len(rows) // 2], columns[len(columns) // 2], down[len(down) // 2]] + jitter
    data, cells, picks = np.empty(room, np.int32), np.empty((room, 3), np.int32), np.empty(count, np.int64)
    factor, loads = np.empty((count, room)), np.empty(count)
    shared, own, gains = np.empty(room), np.empty(room), np.empty(room)  # given the neighbours so far
    for target in range(len(targets)):
        size, last = 0, -1
        for datum in candidates[target]:
            if datum > last:
                data[size], own[size], last = datum, sill, datum
                for axis in range(3):
                    cells[size, axis] = places[datum, axis]
                size += 1
        _covariances(table, down, rows, columns, targets[target], cells, shared[:size])
        variance, taken = sill, 0
        while taken < count:
            for index in range(size):
                gains[index] = shared[index] * shared[index] / max(own[index], jitter)
            pick, best = -1, _LEAST_GAIN * variance
            for index in range(size):
                if gains[index] > best:
                    pick, best = index, gains[index]
            if pick < 0:
                break
            line, pivot = factor[taken], math.sqrt(max(own[pick], jitter))
            _covariances(table, down, rows, columns, cells[pick], cells, line[:size])
            for earlier in range(taken):
                above, amount = factor[earlier], factor[earlier, pick]
                for index in range(size):
                    line[index] -= amount * above[index]
            load, scale = shared[pick] / pivot, 1 / pivot
            for index in range(size):
                line[index] *= scale
                shared[index] -= load * line[index]
                own[index] -= line[index] * line[index]
            line[pick], shared[pick], own[pick] = pivot, 0.0, math.inf
            picks[taken], loads[taken], variance = pick, load, max(variance - best, jitter)
            taken += 1
        for member in range(taken - 1, -1, -1):
            for later in range(member + 1, taken):
                loads[member] -= factor[member, picks[later]] * loads[later]
            loads[member] /= factor[member, picks[member]]
            chosen[target, member], weights[target, member] = data[picks[member]], loads[member]
        variances[target] = variance
