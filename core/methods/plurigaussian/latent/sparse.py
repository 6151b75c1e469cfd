"""The Gaussian vectors at thousands of data down holes, with a sparse factor in place of dense matrices.

Each datum is conditioned on its nearest predecessors in a random order (Vecchia's approximation), which is close for
covariances that are linear at the origin. The Gibbs sampler moves single data, and stretches of hole of several
lengths, so that thick beds settle as fast as thin ones. A scan then costs in proportion to the number of data.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ....compiled.jit import kernel, step
from ....compiled.random import random_bits
from ....gaussian.conjugate_gradients import conjugate_gradients
from ....gaussian.samples.factors import SparseFactor, group_pairs, nearest
from ....gaussian.sites import slices
from ....progress import Task
from ..maps.local_maps import Regions
from ..models import NUGGET
from .chains import Chains, correlation_rows, filled
from .gibbs import Chain, redraw

_NEIGHBORS = 24
_REACHES = (16, 4, 1)  # of the stretches, in data on either side of their middle
DENSE = 12_000  # with more data, the covariance matrix is applied by convolution
_RESIDUAL = 1e-4  # of the kriging at the data


class Stretches(NamedTuple):
    first: np.ndarray  # datum
    middle: np.ndarray
    start: np.ndarray  # in Moves.shapes, with a final end


class Moves(NamedTuple):
    """For one field: what each stretch adds to the data, and to the white vector, where it has a length of one."""

    shapes: np.ndarray
    start: np.ndarray  # in rows and weights, with a final end
    rows: np.ndarray
    weights: np.ndarray


@step
def _coefficient(moves: Moves, move: int, white: np.ndarray) -> float:
    total = 0.0
    for entry in range(moves.start[move], moves.start[move + 1]):
        total += moves.weights[np.uint64(entry)] * white[moves.rows[np.uint64(entry)]]
    return total


@step
def _advance(moves: Moves, move: int, white: np.ndarray, amount: float) -> None:
    for entry in range(moves.start[move], moves.start[move + 1]):
        white[moves.rows[np.uint64(entry)]] += amount * moves.weights[np.uint64(entry)]


@kernel(allocates=False, fastmath=True)
def _scan(stretches: Stretches, first: Moves, second: Moves, regions: Regions, chain: Chain, key: int) -> None:
    for move in range(len(stretches.first)):
        part = slice(stretches.start[move], stretches.start[move + 1])
        u, v = _coefficient(first, move, chain.white[0]), _coefficient(second, move, chain.white[1])
        pivot, offset, own = stretches.middle[move], stretches.first[move], random_bits(key, move)
        du, dv = redraw(regions, chain, pivot, offset, first.shapes[part], second.shapes[part], u, v, own)
        _advance(first, move, chain.white[0], du)
        _advance(second, move, chain.white[1], dv)


def inverse_factor(model: Any, places: np.ndarray, task: Task) -> Any:
    """A sparse matrix that turns a field at the places into white noise."""
    ranks, order = np.arange(len(places)), np.random.default_rng(0).permutation(len(places))
    main = max(model.structures, key=lambda part: part.sill)
    earlier = nearest(main.reduced(places[order] - places[0]), ranks, ranks, _NEIGHBORS, ranks, doubling=True)
    groups = np.column_stack([np.append(order, -1)[earlier], order])[np.argsort(order)]
    diagonal, rows = np.full(len(places), model.total_sill + NUGGET), []
    for part in slices(len(places), 256, task):
        first, second = group_pairs(groups[part])
        entries = model.covariance(places[first] - places[second]) * (np.minimum(first, second) >= 0)
        rows.append(SparseFactor(groups[part], np.ascontiguousarray(entries), diagonal).whitener)
    return sparse.vstack(rows, "csr")


def _tents(size: int) -> Any:
    """A sparse matrix whose columns rise and fall linearly over stretches of consecutive data."""
    parts = []
    for reach in _REACHES:
        steps = np.arange(1 - reach, reach)
        rows = np.arange(0, size, reach)[:, None] + steps
        columns, real = np.indices(rows.shape)[0], (rows >= 0) & (rows < size)
        heights = np.broadcast_to(1 - np.abs(steps) / reach, rows.shape)
        parts.append(sparse.csc_matrix((heights[real], (rows[real], columns[real])), (size, len(rows))))
    return sparse.hstack(parts, "csc").sorted_indices()


def _moves(factor: Any, tents: Any) -> Moves:
    white = (factor @ tents).tocsc()
    norms = np.sqrt(np.add.reduceat(white.data**2, white.indptr[:-1]))
    shapes, weights = (item.data / np.repeat(norms, np.diff(item.indptr)) for item in (tents, white))
    return Moves(shapes.astype(np.float32), white.indptr.astype(np.int64), white.indices.astype(np.uint32), weights)


class SparseChains(Chains):
    """What the chains of one set of data share. The data should follow one another down each hole."""

    def __init__(self, models: Sequence[Any], places: np.ndarray, task: Task) -> None:
        self.size, tents, distinct = len(places), _tents(len(places)), correlation_rows(models, places)
        factors, both = [inverse_factor(model, places, task) for model in models[: len(distinct)]], 3 - len(distinct)
        self.factors, self.moves = factors * both, [_moves(factor, tents) for factor in factors] * both
        first, middle = tents.indices[tents.indptr[:-1]], tents.indices[tents.data == 1]
        self.stretches = Stretches(*(item.astype(np.int64) for item in (first, middle, tents.indptr)))
        self.covariances = [filled(rows, self.size, np.float32, task) for rows in distinct if self.size <= DENSE] * both

    def chain(
        self, regions: Regions, starts: np.ndarray, scans: int, accelerated: bool, seed: Any, task: Task
    ) -> Iterator[Chain]:
        generator = np.random.default_rng(seed)
        chain = self.first_state(regions, starts, generator)
        for iteration in range(scans):
            task.update()
            if iteration % 16 == 0:  # round-off must not pile up
                chain.white[:] = [factor @ values for factor, values in zip(self.factors, chain.values)]
            _scan(self.stretches, *self.moves, regions, chain, int(generator.integers(2**63)))
            yield chain

    def dual_weights(self, field: int, values: np.ndarray, times: Any) -> np.ndarray:
        """Of the exact covariance, by conjugate gradients that the sparse factor makes converge in a few steps."""
        factor = self.factors[field]

        def product(direction: np.ndarray) -> np.ndarray:
            if not self.covariances:
                return times(direction) + NUGGET * direction
            return (self.covariances[field] @ direction.astype(np.float32)).astype(float)

        return conjugate_gradients(
            product,
            lambda residual: factor.T @ (factor @ residual),
            values,
            lambda residual, _: np.abs(residual).max() < _RESIDUAL,
            200,
        )
