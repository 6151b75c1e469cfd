"""The shares that a realization should have, and how the cells of a level are brought to them.

Votes blur, and favour the common facies. So each sweep ends by restoring the histogram, zone by zone.
"""

from __future__ import annotations

import numpy as np
from scipy import ndimage
from scipy.special import ndtr, ndtri

from ....data.images.stacked import filled
from ....progress import Task
from .coding import TOP, ByteCoding
from .kernels import choose
from .lattice import Lattice

MOST_ZONES = 150  # where target proportions vary within layers
UNANIMOUS = 0.97  # a share of the votes that no bias overturns
FEWEST_VOTES = 0.01  # a facies with a smaller share of them is never chosen
MOST_BIAS = 0.6
PIECE = 1 << 15  # cells that a thread takes at a time
_ROUNDS = 14
_OVERSHOOT = 48  # bytes by which a sharpened value may leave its range and still be ranked
_SHIFTS = np.linspace(-6, 6, 241)  # of normal scores


class TargetZones:
    def __init__(self, cells: np.ndarray, numbers: np.ndarray, targets: np.ndarray) -> None:
        """Flat cells of the level, the zone of each, and the (zone, channel) mean amounts."""
        self.cells, self.numbers, self.targets = cells, numbers, targets
        self.sizes = np.bincount(numbers, minlength=len(targets))


def expected_shares(
    coding: ByteCoding, lattice: Lattice, known: np.ndarray, codes: np.ndarray, free: np.ndarray
) -> np.ndarray:
    """Those of the free cells: the data's near the data, and the sections' beyond a coarsest cell or two."""
    if not known.any():
        return coding.shares
    counts = lattice.summed(known)
    worth = np.minimum(counts / lattice.steps[0], 1)  # a borehole through a cell informs it

    def spread(values: np.ndarray) -> np.ndarray:
        return ndimage.gaussian_filter(values.reshape(lattice.shape), 1, mode="constant").ravel() * (2 * np.pi) ** 1.5

    weights = lattice.summed(free) / free.sum() / (spread(worth) + 1)
    means = (lattice.summed(known, amounts) / np.maximum(counts, 1) for amounts in coding.amounts(codes))
    return np.array([weights @ (spread(worth * mean) + share) for mean, share in zip(means, coding.shares)])


def zones_of(lattice: Lattice, cells: np.ndarray, targets: np.ndarray, active: np.ndarray) -> TargetZones:
    """From targets (channel,) or (channel, *grid). The margin has zones of its own, with the nearest targets."""
    keys = (~lattice.inside[cells]).astype(np.int64)
    if targets.ndim == 1:
        return TargetZones(cells, keys, np.tile(targets, (keys.max() + 1, 1)))
    nearest = filled(np.arange(lattice.size).reshape(lattice.shape), ~lattice.inside.reshape(lattice.shape)).flat[cells]
    counts = lattice.summed(active)[nearest]
    local = np.array([lattice.summed(active, shares[active])[nearest] / counts for shares in targets], np.float32)
    by_layer = all(
        np.ptp(layer[:, used], axis=1).max() < 1e-6 for layer, used in zip(targets.swapaxes(0, 1), active) if used.any()
    )
    groups = cells // lattice.strides[0] if by_layer else _alike(local)
    numbers = np.unique(2 * groups + keys, return_inverse=True)[1].astype(np.int64)
    return TargetZones(
        cells, numbers, np.array([np.bincount(numbers, shares) / np.bincount(numbers) for shares in local]).T
    )


def _alike(targets: np.ndarray) -> np.ndarray:
    """Group numbers for cells with nearly the same targets."""
    for grades in (20, 10, 6, 4, 2, 1):
        groups = np.zeros(targets.shape[1], np.int64)
        for shares in targets:
            keys = groups * (grades + 1) + np.round(shares * grades).astype(np.int64)
            groups = np.unique(keys, return_inverse=True)[1]
        if groups.max() < MOST_ZONES:
            break
    return groups


class ZoneHistograms:
    """Those of the sections' channels, shifted in normal scores until they have each zone's mean."""

    def __init__(self, coding: ByteCoding, images: list[np.ndarray], zones: TargetZones) -> None:
        self.zones = zones
        counts = {item.plane: np.zeros((coding.channels, TOP + 1)) for item in coding.sections}
        for item, image in zip(coding.sections, images):
            counts[item.plane] += [np.bincount(channel[item.informed], minlength=TOP + 1) for channel in image]
        below = np.mean([np.cumsum(item, axis=1) / item[0].sum() for item in counts.values()], axis=0)
        self.shifts, self._knots, self._integrals = [], [], []
        for scores, targets in zip(ndtri(np.clip(below, 0, 1).round(12)), zones.targets.T):
            means = np.diff(ndtr(scores - _SHIFTS[:, None]), prepend=0) @ coding.byte_amounts
            self.shifts.append(np.interp(targets, means, _SHIFTS))
            shifted = ndtr(scores - self.shifts[-1][:, None])
            # The zones follow each other along one axis, so that one interpolation serves them all.
            self._knots.append(np.append(0, shifted + np.arange(len(targets))[:, None]))
            self._integrals.append(
                np.append(0, np.cumsum(np.diff(shifted, prepend=0) * np.arange(TOP + 1, dtype=float)))
            )

    def restore(self, values: np.ndarray, task: Task) -> None:
        """Replace (channel, cell) values by those of the same rank. Equal values share the mean of their ranks'."""
        zones, bins = self.zones, TOP + 1 + 2 * _OVERSHOOT
        count, keys = len(zones.targets), np.empty((len(values), len(zones.cells)), np.int32)
        size = max(PIECE, 4 * count * bins)

        def counted(piece: slice) -> list[np.ndarray]:
            keys[:, piece] = np.clip(values.take(zones.cells[piece], axis=1) + (_OVERSHOOT + 0.5), 0, bins - 1)
            keys[:, piece] += zones.numbers[piece] * bins
            return [np.bincount(row, minlength=count * bins) for row in keys[:, piece]]

        def replace(piece: slice) -> None:
            for channel, table, row in zip(values, tables, keys[:, piece]):
                channel[zones.cells[piece]] = table.take(row)

        tables, totals = [], np.sum(task.slices(counted, len(zones.cells), size), axis=0).reshape(-1, count, bins)
        for counts, knots, integrals in zip(totals, self._knots, self._integrals):
            ranks = np.append(
                0, counts.cumsum(axis=1) / np.maximum(zones.sizes, 1)[:, None] + np.arange(count)[:, None]
            )
            table = np.diff(np.interp(ranks, knots, integrals)) / np.maximum(np.diff(ranks), 1e-12)
            tables.append(table.astype(np.float32))
        task.slices(replace, len(zones.cells), size)


def choose_facies(
    votes: np.ndarray, zones: TargetZones, biases: np.ndarray, banned: np.ndarray | None, facies: np.ndarray, task: Task
) -> None:
    """Set the facies of the zones' cells from shares of votes (facies, cell), and adjust the (zone, facies) biases."""

    def chosen(piece: list[np.ndarray], biases: np.ndarray) -> np.ndarray:
        counts = np.zeros((len(biases) + 32, biases.shape[1]), np.int64)[16:-16]  # on cache lines of its own
        choose(*piece, biases, facies, counts)
        return counts

    def settle(piece: slice) -> tuple[np.ndarray, list[np.ndarray]]:
        """The counts of the unanimous cells, and the others with their scores and zones."""
        cells, numbers = zones.cells[piece], zones.numbers[piece]
        scores = votes.take(cells, axis=1)
        scores -= (scores < FEWEST_VOTES) * np.float32(2 * MOST_BIAS + 1)
        if banned is not None:
            scores[banned[:, piece]] = -np.inf
        unanimous = scores.max(axis=0) >= UNANIMOUS
        sure, rest = (
            [item.compress(which, -1) for item in (scores, numbers, cells)] for which in (unanimous, ~unanimous)
        )
        return chosen(sure, np.zeros_like(biases)), rest

    settled, pieces = zip(*task.slices(settle, len(zones.cells), 4 * PIECE))
    owed = zones.targets * zones.sizes[:, None] - sum(settled)
    moves, signs = np.full(biases.shape, 0.05), np.zeros(biases.shape)
    for _ in range(_ROUNDS):
        counts = sum(task.each(lambda piece: chosen(piece, biases), pieces))
        earlier, signs = signs, np.sign(np.round(owed - counts))
        moves *= np.where(signs * earlier < 0, 0.4, 1.1)
        biases[:] = np.clip(biases + signs * moves, -MOST_BIAS, MOST_BIAS)
