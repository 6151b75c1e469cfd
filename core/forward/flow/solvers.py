"""The equations of a network, factored once for all tests and all times. Their pattern is worked out once a run."""

from __future__ import annotations

import ctypes
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np

from ...conjugate_gradients import conjugate_gradients
from ...errors import InputError
from ...progress import Task
from .network import Network

Solve = Callable[[np.ndarray], np.ndarray]  # from sources to heads, both (case, cell)
Factor = Callable[[np.ndarray, np.ndarray, Task], Solve]  # takes the conductances of the faces, and the diagonal
_BAND_WORK = 2e9  # cells × band², up to which a banded factor was the quickest solver
_COARSE_WORK = 1e8  # the same, of the coarse level
_TOLERANCE = 1e-8
_ITERATIONS = 3000
_SINGULAR = "the conductivities differ by too many orders of magnitude for the heads to be found"


def solver(network: Network) -> Factor:
    if network.size * int((network.second - network.first).max(initial=0)) ** 2 <= _BAND_WORK:
        return _Halved(network)
    return _Iterative(network) if network.grid.ndim == 3 else partial(_sparse_factor, network)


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


class _Band:
    """A symmetric matrix, as the sum of entries at fixed places. Each pair of rows and columns is given one way."""

    def __init__(self, rows: np.ndarray, columns: np.ndarray, size: int) -> None:
        apart = np.abs(rows - columns)
        self.size, self.band = size, int(apart.max(initial=0))
        self.slots = np.minimum(rows, columns).astype(np.int64) * (self.band + 1) + apart

    def factor(self, entries: np.ndarray) -> Solve:
        size, band = self.size, self.band
        bands = np.bincount(self.slots, entries, size * (band + 1))
        _lapack("dpbtrf", b"L", size, band, bands, band + 1)

        def solve(sources: np.ndarray) -> np.ndarray:
            heads = np.array(sources, float, order="C")
            _lapack("dpbtrs", b"L", size, band, len(heads), bands, band + 1, heads, size)
            return heads

        return solve


class _Halved:
    """Cells of one colour of a chequerboard do not touch, so they drop out before the banded factor of the others."""

    def __init__(self, network: Network) -> None:
        colours = np.sum(network.where, axis=0) % 2
        stays = colours == colours[0]
        self.kept, self.dropped = np.flatnonzero(stays), np.flatnonzero(~stays)
        numbers, leads = np.where(stays, stays.cumsum(), (~stays).cumsum()) - 1, stays[network.first]
        ends = np.array([network.first, network.second])
        kept, self.through = numbers[np.where(leads, ends, ends[::-1])]  # the two cells of each face
        self.faces = np.lexsort((kept, self.through))
        kept, self.through = kept[self.faces], self.through[self.faces]
        self.pattern = kept, np.searchsorted(self.through, np.arange(len(self.dropped) + 1))
        # Any two faces of a dropped cell join the cells beyond them.
        ahead, one = np.indices((6, len(kept))).reshape(2, -1)
        other = one + ahead
        shared = np.append(self.through, [-1] * 6)[other] == self.through[one]
        self.one, self.other, own = one[shared], other[shared], np.arange(len(self.kept))
        self.band = _Band(np.r_[own, kept[self.one]], np.r_[own, kept[self.other]], len(own))

    def __call__(self, faces: np.ndarray, diagonal: np.ndarray, task: Task) -> Solve:
        from scipy.sparse import csr_matrix

        faces, own = faces[self.faces], diagonal[self.dropped]
        shares = faces / own[self.through]
        inner = self.band.factor(np.concatenate([diagonal[self.kept], -shares[self.one] * faces[self.other]]))
        spread = csr_matrix((shares, *self.pattern), (len(self.dropped), len(self.kept)))
        gather = spread.T

        def solve(sources: np.ndarray) -> np.ndarray:
            heads, dropped = np.empty(sources.shape), sources.take(self.dropped, 1)
            heads[:, self.kept] = kept = inner(sources.take(self.kept, 1) + (gather @ dropped.T).T)
            heads[:, self.dropped] = dropped / own + (spread @ kept.T).T
            return heads

        return solve


def _sparse_factor(network: Network, faces: np.ndarray, diagonal: np.ndarray, task: Task) -> Solve:
    from scipy.sparse import coo_matrix, diags
    from scipy.sparse.linalg import splu

    upper = coo_matrix((-faces, (network.first, network.second)), (network.size,) * 2)
    factor = splu((upper + upper.T + diags(diagonal)).tocsc(), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
    return lambda sources: factor.solve(sources.T).T


class _Iterative:
    """Conjugate gradients, helped by exact solutions of each column of cells and of a coarser network."""

    def __init__(self, network: Network) -> None:
        from scipy.sparse import csr_matrix

        self.size = size = network.size
        self.order = np.lexsort(network.where)  # column by column
        own, (first, second) = np.arange(size), np.argsort(self.order)[np.array([network.first, network.second])]
        faces = size + np.arange(len(first))  # among the entries, which begin with the diagonal
        self.places = csr_matrix((1 + np.r_[own, faces, faces], (np.r_[own, first, second], np.r_[own, second, first])))
        self.places.data -= 1
        self.vertical, self.above = faces[network.axes == 0], first[network.axes == 0]
        self.groups = groups = _groups(network)[self.order]
        self.gather = csr_matrix((np.ones(size), (groups, own)))
        self.coarse = _Band(np.r_[groups, groups[first]], np.r_[groups, groups[second]], int(groups.max()) + 1)
        self.counted = np.r_[np.ones(size), 1 + (groups[first] == groups[second])]  # a face within a box, both ways

    def __call__(self, faces: np.ndarray, diagonal: np.ndarray, task: Task) -> Solve:
        size, places, entries = self.size, self.places, np.concatenate([diagonal[self.order], -faces])
        matrix = type(places)((entries[places.data], places.indices, places.indptr), places.shape)
        lines = entries[:size].copy(), np.bincount(self.above, entries[self.vertical], size).astype(float)
        _lapack("dpttrf", size, *lines)
        coarsely = self.coarse.factor(entries * self.counted)

        def helped(residual: np.ndarray) -> np.ndarray:
            step = residual.copy()
            _lapack("dpttrs", size, 1, *lines, step, size)
            step += coarsely((self.gather @ residual)[None])[0].take(self.groups)
            return step

        def one(sources: np.ndarray) -> np.ndarray:
            energies = []

            def converged(residual: np.ndarray, energy: float) -> bool:
                task.update()
                energies.append(energy)
                return energy <= _TOLERANCE**2 * energies[0]

            heads = conjugate_gradients(matrix.dot, helped, sources, converged, _ITERATIONS)
            if len(energies) == _ITERATIONS:
                raise InputError(_SINGULAR)
            return heads

        def solve(sources: np.ndarray) -> np.ndarray:
            heads = np.empty(sources.shape)
            heads[:, self.order] = [one(row[self.order]) for row in sources]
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
