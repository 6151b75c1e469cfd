"""The Gaussian vectors at thousands of data down holes, with a sparse factor in place of dense matrices.

Each datum is conditioned on a few of its predecessors in a random order (Vecchia's approximation), which is close for
covariances that are linear at the origin. The Gibbs sampler moves single data, and stretches of hole of several
lengths, so that thick beds settle as fast as thin ones. A scan then costs in proportion to the number of data.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from ....compiled.floats import WIDTH
from ....fourier import aligned
from ....gaussian.kriging.selection import Selection
from ....gaussian.sites import slices
from ....progress import Task
from . import lockstep
from .observations import FaciesData

_NEIGHBORS = 24
_REACHES = (1024, 128, 16, 4, 1)  # of the stretches, in data on either side; the longest span neighbouring holes
_SKIPPED = (3, 0, 3, 2)  # the longer reaches that each scan leaves out in turn, since they cost most
_PLAIN = 4  # one scan in so many draws afresh; the others mirror, which travels farther
_MOVES = 1 << 16  # between two looks at Cancel


def _shuffled(size: int) -> np.ndarray:
    """Ever denser random subsets of the data. Each is in order, so that what it needs stays in the cache."""
    return np.argsort(np.floor(4 * np.log1p(np.random.default_rng(0).permutation(size))), kind="stable")


def _tents(size: int) -> Any:
    """A sparse matrix whose columns rise and fall linearly over stretches of consecutive data."""
    parts = []
    for reach in _REACHES:
        steps = np.arange(1 - reach, reach)
        rows = np.arange(0, size, reach)[:, None] + steps
        columns, real = np.indices(rows.shape)[0], (rows >= 0) & (rows < size)
        heights = np.broadcast_to(1 - np.abs(steps) / reach, rows.shape).astype(np.float32)
        parts.append(sparse.csc_matrix((heights[real], (rows[real], columns[real])), (size, len(rows))))
    return sparse.hstack(parts, "csc").sorted_indices()


def _arrays(matrix: Any, scales: np.ndarray) -> tuple[np.ndarray, ...]:
    """The moves of a lockstep.Field."""
    rows = matrix.indices.astype(np.int32, copy=False).view(np.uint32)
    return matrix.indptr.astype(np.int64), rows, matrix.data, scales.astype(np.float32)


def _moves(factor: Any, tents: Any) -> tuple[np.ndarray, ...]:
    white = factor.tocsc() @ tents
    scales = np.add.reduceat(white.data**2, white.indptr[:-1]) ** -0.5
    white.data *= np.repeat(scales, np.diff(white.indptr))
    return _arrays(white, scales)


class SparseChains:
    """What the chains of one set of data share. The data should follow one another down each hole."""

    def __init__(self, selection: Selection, data: FaciesData, cells: np.ndarray, fields: int, task: Task) -> None:
        """A selection of one model serves both fields."""
        self.size, self.fields, self.starts = len(cells), fields, data.starts
        self.order, tents = _shuffled(self.size), _tents(self.size)
        back, solved = np.argsort(self.order), selection.krige_in_turn(cells[self.order], _NEIGHBORS, task)

        def factored(number: int) -> tuple[Any, ...]:
            """The factor turns the field into white noise."""
            (weights, deviations), solved[number] = solved[number], (None, np.empty(0))  # to free them
            factor = (sparse.identity(self.size, np.float32, "csr") - weights)[back]
            factor.indices, deviations = self.order.astype(factor.indices.dtype)[factor.indices], deviations[back]
            factor.has_sorted_indices = False
            factor.data /= np.repeat(deviations.astype(np.float32), np.diff(factor.indptr))
            return factor, _arrays(factor, deviations), _moves(factor, tents)

        self.factors, self.rows, self.moves = zip(*task.each(factored, range(len(solved))) * (fields // len(solved)))
        first, start = tents.indices[tents.indptr[:-1]].astype(np.int64), tents.indptr.astype(np.int64)
        self.stretches = lockstep.Stretches(first, start, tents.data)
        of_datum, first_polygon, first_side, sides = data.regions
        boxes = data.boxes.astype(np.float32)[of_datum]
        self.limits = lockstep.Limits(boxes, data.boxed, of_datum, first_polygon, first_side, sides.astype(np.float32))

    def states(self, scans: int, seed: Any, task: Task, start: Any = None) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """After each scan the values and the white vectors, (field, datum, chain). The next scan overwrites them.

        The chains may go on from the values of others.
        """
        generator, limits = np.random.default_rng(seed), self.limits
        values, white = aligned((2, self.fields, self.size, WIDTH), np.float32)

        def pairs(moves: Sequence[tuple[np.ndarray, ...]]) -> list[list[lockstep.Field]]:
            """Where facies are boxes, neither field limits the other, and each can have a thread."""
            used = [lockstep.Field(axis, values[axis], white[axis], *own) for axis, own in enumerate(moves)]
            alone = [[field, field._replace(values=values[0, :0])] for field in used]
            return alone if limits.tight or len(used) == 1 else [used]

        def begin(key: int, pair: list[lockstep.Field]) -> None:
            for part in slices(self.size, _MOVES // 4, task):
                lockstep.begin(*pair, limits, self.order[part], np.ones(1, np.float32), key)

        def advance(scan: int, key: int, pair: list[lockstep.Field]) -> None:
            for field in pair if scan % 32 == 0 else ():  # round-off must not pile up
                if len(field.values):
                    field.white[:] = self.factors[field.axis] @ field.values
            skipped = sum(-(-self.size // reach) for reach in _REACHES[: _SKIPPED[scan % len(_SKIPPED)]])
            for part in slices(len(self.stretches.first) - skipped, _MOVES, task):
                first, last = skipped + part.start, skipped + part.stop
                lockstep.scan(*pair, limits, self.stretches, first, last, key, scan % _PLAIN > 0)

        if start is None:
            for lane, choice in enumerate(generator.integers(self.starts.shape[1], size=WIDTH)):
                values[..., lane] = self.starts[limits.of_datum, choice, : self.fields].T
            task.each(partial(begin, int(generator.integers(2**62))), pairs(self.rows))
        else:
            values[:] = start
        moving = pairs(self.moves)
        for scan in range(scans):
            task.each(partial(advance, scan, int(generator.integers(2**63))), moving)
            yield values, white
