"""Sums of covariances around data that lie in cells, on a grid of any size.

A Fourier transform down the columns that hold data leaves one plane for each frequency. Those are convolved one by
one, or summed over the pairs of columns where these are few, as with boreholes.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import fft
from scipy.spatial import cKDTree

from ...compiled.jit import kernel
from ...fourier import fast_length
from ...progress import Task
from ..covariance.lags import Axis, LagTable
from ..sites import slices

_PIECE = 1 << 17  # numbers that are transformed at once
_PAIRS_PER_CELL = 30  # the convolution of a plane costs, for each cell of its period, as much as so many pairs


def _period(axis: Axis) -> int:
    return fast_length(axis.cells + axis.reach)


def _wrapped(axis: Axis) -> np.ndarray:
    """The table's entry for each place in the period."""
    places = np.arange(_period(axis), dtype=np.int64)
    return axis.entry(np.where(places <= axis.reach, places, places - len(places)))


def _folded(axis: Axis) -> np.ndarray:
    """Where the gain of each frequency is kept."""
    places = np.arange(_period(axis), dtype=np.int64)
    return np.minimum(places, len(places) - places) if axis.mirrored else places


class ColumnSums:
    """It works in the precision of the table."""

    def __init__(self, table: LagTable, cells: np.ndarray, task: Task) -> None:
        self.axes = down, rows, columns = table.down, table.rows, table.columns
        self.kind, self.periods = table.values.dtype, [_period(axis) for axis in self.axes]
        self.layer, plan = np.divmod(cells, rows.cells * columns.cells)
        self.plan, self.column = np.unique(plan, return_inverse=True)
        self.places = np.array(np.divmod(self.plan, columns.cells), np.int64)
        self.folds, frequencies = (_folded(rows), _folded(columns)), self.periods[0] // 2 + 1
        self.planes = max(1, _PIECE // (self.periods[1] * self.periods[2]))  # at once
        self.strip = max(1, _PIECE // self.periods[0])  # columns at once

        flat = table.values.reshape(-1, table.values.shape[2])
        spectra = np.zeros((len(flat), frequencies), self.kind if down.mirrored else np.result_type(self.kind, 1j))

        def downward(part: slice) -> None:
            waves = fft.rfft(flat[part][:, _wrapped(down)])
            spectra[part] = waves.real if down.mirrored else waves

        task.slices(downward, len(flat), self.strip)
        spectra = spectra.reshape(*table.values.shape[:2], -1)
        self.gains = np.empty((frequencies, *(fold.max() + 1 for fold in self.folds)), self.kind)

        def across(part: slice) -> None:
            planes = np.moveaxis(spectra[..., part], 2, 0).take(_wrapped(rows), 1).take(_wrapped(columns), 2)
            self.gains[part] = fft.fft2(planes).real[:, : self.gains.shape[1], : self.gains.shape[2]]

        task.slices(across, frequencies, self.planes)
        self.spectra = spectra if down.mirrored and self._pairs_are_few() else None

    def _pairs_are_few(self) -> bool:
        tree = cKDTree(self.places.T / [axis.reach + 0.5 for axis in self.axes[1:]])
        return bool(tree.count_neighbors(tree, 1, np.inf) < _PAIRS_PER_CELL * self.periods[1] * self.periods[2])

    def at_data(self, weights: np.ndarray, task: Task) -> np.ndarray:
        """The covariance matrix of the data times their weights."""
        waves = self._transformed(weights)

        def keep(part: slice, planes: np.ndarray) -> None:
            waves[:, part] = planes[:, self.places[0], self.places[1]].T

        if self.spectra is None:
            self._convolve(waves, keep, task)
        else:
            parts, (rows, columns) = np.stack([waves.real, waves.imag], axis=1), self.axes[1:]
            sums, ends = np.zeros_like(parts), np.searchsorted(self.places[0], self.places[0] + rows.reach, "right")
            for some in slices(len(ends), 256, task):
                where = self.places, ends, rows.entries, columns.entries
                _add_pairs(self.spectra, *where, parts, sums, some.start, some.stop)
            waves.real, waves.imag = sums[:, 0], sums[:, 1]
        return fft.irfft(waves, self.periods[0])[self.column, self.layer].astype(float)

    def add_everywhere(self, weights: np.ndarray, values: np.ndarray, task: Task) -> None:
        """Add the weighted covariances with the data to the flat values of all cells."""
        waves, (down, rows, columns) = self._transformed(weights), self.axes
        spread = np.empty((waves.shape[1], rows.cells, columns.cells), waves.dtype)
        self._convolve(waves, spread.__setitem__, task)
        spread, layers = spread.reshape(len(spread), -1), values.reshape(down.cells, -1)

        def add(part: slice) -> None:
            layers[:, part] += fft.irfft(spread[:, part], self.periods[0], axis=0)[: down.cells]

        task.slices(add, layers.shape[1], self.strip)

    def _transformed(self, weights: np.ndarray) -> np.ndarray:
        """(column, frequency)"""
        placed = np.bincount(self.column * self.periods[0] + self.layer, weights, len(self.plan) * self.periods[0])
        return fft.rfft(placed.reshape(len(self.plan), -1).astype(self.kind))

    def _convolve(self, waves: np.ndarray, keep: Callable[[slice, np.ndarray], None], task: Task) -> None:
        """Hands on some frequencies with their planes. Rows of the padding are never transformed along their length."""
        rows, columns = (axis.cells for axis in self.axes[1:])

        def convolve(part: slice) -> None:
            planes = np.zeros((part.stop - part.start, *self.periods[1:]), waves.dtype)
            planes[:, self.places[0], self.places[1]] = waves[:, part].T
            planes[:, :rows] = fft.fft(planes[:, :rows], overwrite_x=True)
            planes = fft.fft(planes, axis=1, overwrite_x=True)
            planes *= self.gains[part].take(self.folds[1], 2).take(self.folds[0], 1)
            planes = fft.ifft(planes, axis=1, overwrite_x=True)[:, :rows]
            keep(part, fft.ifft(planes, overwrite_x=True)[..., :columns])

        task.slices(convolve, waves.shape[1], self.planes)


@kernel(allocates=False)
def _add_pairs(
    spectra: np.ndarray,
    places: np.ndarray,
    ends: np.ndarray,
    rows: np.ndarray,
    columns: np.ndarray,
    waves: np.ndarray,
    sums: np.ndarray,
    first: int,
    last: int,
) -> None:
    """Each column with itself and with the later ones, up to its end. Waves are (column, real or imaginary, any)."""
    for one in range(first, last):
        for other in range(one, ends[one]):
            across = columns[places[1, other] - places[1, one] + len(columns) // 2]
            if across == spectra.shape[1] - 1:
                continue
            gains = spectra[rows[places[0, other] - places[0, one] + len(rows) // 2], across]
            for side in range(4 if other > one else 2):
                target, source = (one, other) if side < 2 else (other, one)
                total, wave = sums[target, side & 1], waves[source, side & 1]
                for frequency in range(len(gains)):
                    total[frequency] += gains[frequency] * wave[frequency]
