"""The equations of a network, factored once for all tests and all times."""

from __future__ import annotations

import ctypes
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from ...errors import InputError
from ...progress import Task
from .network import Network

Solve = Callable[[np.ndarray], np.ndarray]  # from sources to heads, both (case, cell)
_COARSE_WORK = 3e8  # cells × band² of the coarse level
_TOLERANCE = 1e-8
_ITERATIONS = 3000
_SINGULAR = "the conductivities differ by too many orders of magnitude for the heads to be found"


def factored(network: Network, faces: np.ndarray, diagonal: np.ndarray, task: Task) -> Solve:
    if network.is_narrow:
        return _banded(network.first, network.second, faces, diagonal)
    from scipy.sparse import coo_matrix, diags
    from scipy.sparse.linalg import splu

    upper = coo_matrix((-faces, (network.first, network.second)), (network.size,) * 2)
    matrix = (upper + upper.T + diags(diagonal)).tocsr()
    if network.grid.ndim == 3:
        return _iterative(network, matrix, faces, task)
    factor = splu(matrix.T, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
    return lambda sources: factor.solve(sources.T).T


@cache
def _routine(name: str, arguments: int) -> Any:
    from numba.extending import get_cython_function_address

    address = get_cython_function_address("scipy.linalg.cython_lapack", name)
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * arguments)(address)


def _lapack(name: str, *arguments: Any) -> None:
    """As scipy offers it to compiled code. The routines of scipy.linalg would hold the GIL."""
    arrays = [np.asarray(item, np.int64 if isinstance(item, int) else None) for item in (*arguments, 0)]
    _routine(name, len(arrays))(*(array.ctypes.data for array in arrays))
    if arrays[-1]:
        raise InputError(_SINGULAR)


def _banded(first: np.ndarray, second: np.ndarray, faces: np.ndarray, diagonal: np.ndarray) -> Solve:
    size, band = len(diagonal), int((second - first).max(initial=0))
    bands = np.zeros((size, band + 1))
    bands[first, second - first], bands[:, 0] = -faces, diagonal
    _lapack("dpbtrf", b"L", size, band, bands, band + 1)

    def solve(sources: np.ndarray) -> np.ndarray:
        heads = np.array(sources, float, order="C")
        _lapack("dpbtrs", b"L", size, band, len(heads), bands, band + 1, heads, size)
        return heads

    return solve


def _iterative(network: Network, matrix: Any, faces: np.ndarray, task: Task) -> Solve:
    """Conjugate gradients, helped by exact solutions of each column of cells and of a coarser network."""
    from scipy.sparse import csr_matrix, triu

    order = np.lexsort(network.where)  # column by column
    matrix, vertical, below = matrix[order][:, order], network.axes == 0, np.zeros(network.size)
    below[network.first[vertical]] = faces[vertical]
    lines = matrix.diagonal(), -below[order]
    _lapack("dpttrf", network.size, *lines)
    groups = _groups(network)[order]
    gather = csr_matrix((np.ones(network.size), (groups, np.arange(network.size))))
    coarse = gather @ matrix @ gather.T
    upper = triu(coarse, 1).tocoo()
    coarsely = _banded(upper.row, upper.col, -upper.data, coarse.diagonal())

    def helped(residual: np.ndarray) -> np.ndarray:
        step = residual.copy()
        _lapack("dpttrs", network.size, 1, *lines, step, network.size)
        return step + coarsely((gather @ residual)[None])[0, groups]

    def one(sources: np.ndarray) -> np.ndarray:
        heads, residual = np.zeros(network.size), sources[order]
        direction = helped(residual)
        energy = start = residual @ direction
        for _ in range(_ITERATIONS):
            if energy <= _TOLERANCE**2 * start:
                return heads
            task.update()
            flows = matrix @ direction
            length = energy / (direction @ flows)
            heads += length * direction
            residual -= length * flows
            step, before = helped(residual), energy
            energy = residual @ step
            direction = step + energy / before * direction
        raise InputError(_SINGULAR)

    def solve(sources: np.ndarray) -> np.ndarray:
        heads = np.empty(sources.shape)
        heads[:, order] = [one(row) for row in sources]
        return heads

    return solve


def _groups(network: Network) -> np.ndarray:
    """Boxes of cells, as small as a quick banded factor allows. They are numbered with the longest axis slowest."""
    shape, box = np.array(network.numbers.shape), np.ones(3, np.int64)
    while (counts := -(-shape // box)).prod() * (float(counts.prod()) / counts.max()) ** 2 > _COARSE_WORK:
        box += np.array([1, 0, 0]) if 2 * box[0] < box[1] and counts[0] > 1 else np.array([0, 1, 1])
    axes = np.argsort(-counts, kind="stable")
    boxes = np.ravel_multi_index(tuple((np.array(network.where) // box[:, None])[axes]), tuple(counts[axes]))
    return np.unique(boxes, return_inverse=True)[1]


class Responses:
    """The change of head at any time after some sources begin, from one factor and without time steps.

    With conductances A and storages M, a Lanczos basis of (A + sM)⁻¹M gives each source a small model, whose modes
    decay exactly.
    """

    def __init__(
        self,
        factor: Callable[[np.ndarray], Solve],
        storages: np.ndarray,
        sources: np.ndarray,
        read: Callable[[np.ndarray], np.ndarray],
        lags: np.ndarray,
        task: Task,
    ) -> None:
        """factor takes what to add to the diagonal. read takes (case, cell), and lags are the times that matter."""
        last = lags.max()
        first = max(lags.min(), 1e-7 * last)
        self.shift, steps = 3 / np.sqrt(first * last), int(7 + 2.5 * (last / first) ** 0.25)
        solve = factor(self.shift * storages)
        vectors, before = solve(sources), np.zeros(sources.shape)
        lengths, diagonal, seen = np.zeros((steps, len(sources))), np.zeros((steps, len(sources))), []
        for step in range(steps):
            task.update()
            lengths[step] = np.sqrt((vectors * vectors) @ storages)
            vectors /= np.where(lengths[step] > 0, lengths[step], 1)[:, None]
            seen.append(read(vectors))
            following = solve(vectors * storages) - lengths[step, :, None] * before
            diagonal[step] = (following * vectors) @ storages
            vectors, before = following - diagonal[step, :, None] * vectors, vectors
        small, at = np.zeros((len(sources), steps, steps)), np.arange(steps)
        small[:, at, at], small[:, at[1:], at[:-1]] = diagonal.T, lengths[1:].T
        values, modes = np.linalg.eigh(small)
        self.values = np.clip(values, 1e-14 / self.shift, (1 - 1e-14) / self.shift)
        self.amplitudes = (
            np.einsum("ksw,skm->swm", np.array(seen), modes) * (lengths[0, :, None] * modes[:, 0])[:, None]
        )

    def at(self, source: int, wells: np.ndarray, lags: np.ndarray) -> np.ndarray:
        """In each of these wells at its own time since the source began."""
        values = self.values[source]
        decay = 1 / values - self.shift
        risen = -np.expm1(-np.maximum(lags, 0)[:, None] * decay) / (decay * values)
        return (self.amplitudes[source, wells] * risen).sum(axis=1)
