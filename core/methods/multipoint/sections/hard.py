"""How hard data act on the cells of a level around them."""

from __future__ import annotations

import math
from itertools import product

import numpy as np
from scipy import ndimage, sparse

from ....progress import Task
from .coding import TOP, ByteCoding
from .lattice import Lattice

MOST_DATA = 200_000  # that pull on a coarse level
# A coarse cell follows the data halfway when it is this full of them. Chosen on fluvsim and the lognormal beds.
RESTRAINT = 0.5
COARSE_TRUST = 5  # how much more a cell that is full of data counts in a window
FINE_TRUST = 8
REACH = 3  # cells around a datum that follow it on the finest level
MOST_LINKS = 4_000_000  # between data and those cells
NEAREST = 6  # the power of the correlation by which data share a cell


class Pull:
    """Spreads what a level misses at the data over the cells near them."""

    def __init__(self, reading: sparse.spmatrix, spreading: sparse.spmatrix, wanted: np.ndarray) -> None:
        self.reading, self.wanted = reading.tocsr().astype(np.float32), wanted.astype(np.float32)
        spreading = spreading.tocsr()
        self.cells = np.flatnonzero(np.diff(spreading.indptr))
        self.spreading = spreading[self.cells].astype(np.float32)

    def apply(self, values: np.ndarray, task: Task) -> None:
        def pull(channel: int) -> None:
            values[channel][self.cells] += self.spreading @ (self.wanted[channel] - self.reading @ values[channel])

        task.each(pull, range(len(values)))


def coarse_pull(
    lattice: Lattice, known: np.ndarray, codes: np.ndarray, expected: np.ndarray
) -> tuple[Pull, np.ndarray]:
    """Each datum asks for the channels that are usual at its code, (channel, code). Also gives each cell's trust."""
    places = np.argwhere(known)
    if len(places) > MOST_DATA:
        kept = np.sort(np.random.default_rng(0).choice(len(places), MOST_DATA, replace=False))
        places, codes = places[kept], codes[kept]
    low, parts = np.divmod(places, lattice.steps)
    parts = parts / lattice.steps
    corners = np.array(list(product((0, 1), repeat=3)))
    cells = np.array([(low + lattice.start + corner) @ lattice.strides for corner in corners])
    weights = np.array([np.where(corner, parts, 1 - parts).prod(axis=1) for corner in corners])
    reading = _matrix(cells, weights, lattice.size)
    masses = np.asarray(reading.sum(axis=0)).ravel()
    # A borehole says less of a large cell than of a small one. In full, it would lay out all realizations alike.
    full = math.sqrt(math.prod(lattice.steps) / 8)
    trust = 1 + np.round(COARSE_TRUST * np.minimum(masses / full, 1))
    return Pull(reading, sparse.diags(1 / (masses + RESTRAINT * full)) @ reading.T, expected[:, codes]), trust


def fine_pull(lattice: Lattice, cells: np.ndarray, wanted: np.ndarray, free: np.ndarray, coding: ByteCoding) -> Pull:
    """The cells next to a datum follow it as far as neighbours are correlated in the sections."""
    bordering = ndimage.maximum_filter(free.reshape(lattice.shape), 3).ravel()[cells]
    cells, wanted = cells[bordering], wanted[:, bordering]
    lags, strengths = _reach(coding)
    strongest = np.argsort(-strengths, kind="stable")[: max(7, MOST_LINKS // max(1, len(cells)))]
    around = cells + (lags[strongest] @ lattice.strides)[:, None]
    near = _matrix(around, strengths[strongest, None] * free[around], lattice.size)
    # A cell follows its nearest data, and no more than the nearest one alone would make it.
    sharp = near.power(NEAREST)
    masses, most = np.asarray(sharp.sum(axis=0)).ravel(), near.max(axis=0).toarray().ravel()
    spreading = sparse.diags(most / np.maximum(masses, 1e-30)) @ sharp.T
    return Pull(_matrix(cells[None], np.ones((1, len(cells))), lattice.size), spreading, wanted)


def _reach(coding: ByteCoding) -> tuple[np.ndarray, np.ndarray]:
    """Lags around a datum, and the correlation at each, which fades to nothing just beyond the last."""
    steps = np.arange(-REACH, REACH + 1)
    lags = np.array(list(product(steps, repeat=3)), np.int64)
    strengths = np.cos(np.pi / 2 * np.minimum(np.linalg.norm(lags, axis=1) / (REACH + 1), 1)) ** 2
    for axis in range(3):
        correlations = np.array([1, *(max(0, 1 - coding.variogram(axis, lag)) for lag in range(1, REACH + 1))])
        strengths *= correlations[np.abs(lags[:, axis])]
    return lags[strengths > 0.05], strengths[strengths > 0.05]


def usual_channels(coding: ByteCoding, images: list[np.ndarray]) -> np.ndarray:
    """(channel, code): the mean of the smoothed sections where they have that code."""
    codes = np.concatenate([item.codes[item.informed] for item in coding.sections])
    values = np.concatenate([image[:, item.informed] for item, image in zip(coding.sections, images)], axis=1)
    counts = np.bincount(codes, minlength=TOP + 1)
    met = np.flatnonzero(counts)
    means = [np.bincount(codes, channel, TOP + 1)[met] / counts[met] for channel in values]
    return np.array([np.interp(np.arange(TOP + 1), met, channel) for channel in means])


def _matrix(cells: np.ndarray, weights: np.ndarray, size: int) -> sparse.csr_matrix:
    """(datum, cell), from (entry, datum) arrays."""
    data = np.broadcast_to(np.arange(cells.shape[1]), cells.shape)
    used = weights > 0
    return sparse.csr_matrix((weights[used], (data[used], cells[used])), (cells.shape[1], size))
