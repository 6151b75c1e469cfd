"""What a sample would tell about a map, from sums over the realizations.

A sample removes the part of the map's variance that regression on it explains. The best place is taken, its part is
removed from the covariances, and so on. The covariances are those between realizations, tapered by distance. What is
asked, such as an indicator, enters by its slope on the score of its own cell, which is less noisy than its covariances.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...progress import Task

_MOST_PAIRS = 3_000_000  # of places whose covariances are kept; a large grid gets a coarser lattice of places
_FOR_RANGES = 20  # realizations


class Moments(NamedTuple):
    means: np.ndarray  # of what is measured; NaN where any realization has no value
    weights: np.ndarray  # 1 where there is a value, and 0 elsewhere
    slopes: np.ndarray  # of what is asked on what is measured, in each cell
    variance: float  # of what is asked, summed over the map
    ranges: np.ndarray  # in rows and in columns, at which the correlation has fallen to a tenth


def moments_of(readings: Iterator[tuple[np.ndarray, np.ndarray]]) -> Moments:
    """Differences from the first realization keep the digits, and have the correlation of the ensemble."""
    first, asked_first = last, _ = next(readings)
    sums, total = np.zeros((5, *first.shape)), 1
    lags = [np.unique(np.geomspace(1, size, 24).astype(np.int64)) for size in first.shape[1:]]
    products, square = [np.zeros(len(own)) for own in lags], 0.0
    for measured, asked in readings:
        x, y, total = measured - first, asked - asked_first, total + 1
        for sum_, term in zip(sums, (x, y, x * x, x * y, y * y)):
            sum_ += term
        if total <= _FOR_RANGES:
            change, last = np.nan_to_num(measured - last), measured
            square += np.einsum("ijk,ijk->", change, change)
            for own, found, turned in zip(lags, products, (change, change.transpose(0, 2, 1))):
                found += [np.einsum("ijk,ijk->", turned[:, lag:], turned[:, :-lag]) for lag in own]
    x, y, xx, xy, yy = sums / total
    spread = np.nan_to_num(xx - x * x)
    slopes = np.nan_to_num(xy - x * y) / np.where(spread > 0, spread, np.inf)
    ranges = [own[np.argmax(found <= 0.1 * square)] for own, found in zip(lags, products)]
    variance = float(np.nansum(yy - y * y)) * total / (total - 1)
    return Moments(first + x, 1 - np.isnan(x), slopes, variance, np.array(ranges))


class Lattice:
    """Square blocks of cells, each with one place to sample, and the covariances of that place with those around."""

    def __init__(self, allowed: np.ndarray, moments: Moments, realizations: int) -> None:
        # More realizations can be trusted farther. Chosen so that the gains came true, on Gaussian fields.
        reach = 0.6 * realizations**0.4 * moments.ranges
        rows, columns = np.nonzero(allowed)
        low = np.maximum([rows.min(), columns.min()] - reach, 0).astype(np.int64)
        high = np.minimum([rows.max(), columns.max()] + reach + 1, allowed.shape).astype(np.int64)
        self.cut, self.step = (..., *map(slice, low, high)), 0
        while True:
            self.step += 1
            self.shape = -(-(high - low) // self.step)
            self.radii = np.minimum(reach // self.step, self.shape - 1).astype(np.int64)
            if len(moments.means) * np.prod(self.shape * (2.0 * self.radii + 1), dtype=float) <= _MOST_PAIRS:
                break
        offsets = [
            np.arange(-radius, radius + 1, dtype=float) * self.step / far for radius, far in zip(self.radii, reach)
        ]
        lags = np.minimum(np.hypot(offsets[0][:, None], offsets[1]), 1)
        self.taper = (1 - lags) ** 4 * (4 * lags + 1)  # Wendland's function keeps a covariance valid
        self.slopes, self.sizes = moments.slopes, np.maximum(self._blocks(moments.weights).sum(axis=-1), 1)
        from_centre = np.hypot(*(np.indices((self.step, self.step)) - (self.step - 1) / 2)).ravel()
        open_cells = self._blocks(allowed)
        nearest = np.where(open_cells, from_centre, np.inf).argmin(axis=-1)[..., None]
        self.cells = np.take_along_axis(self._blocks(np.arange(allowed.size).reshape(allowed.shape)), nearest, -1)[
            ..., 0
        ]
        self.open = open_cells.any(axis=-1)
        # Of the place in each block with what is asked, and with the places, in the blocks around it.
        self.asked, self.measured = np.zeros((2, *self.sizes.shape, *self.taper.shape), np.float32)

    def _blocks(self, values: np.ndarray) -> np.ndarray:
        """(..., row, column, cell of the block)"""
        values, (rows, columns), step = values[self.cut], self.shape, self.step
        values = _padded(values, [(0, size * step - own) for size, own in zip(self.shape, values.shape[-2:])])
        lead = values.shape[:-2]
        return values.reshape(*lead, rows, step, columns, step).swapaxes(-3, -2).reshape(*lead, rows, columns, -1)

    def _products(self, around: np.ndarray, here: np.ndarray) -> np.ndarray:
        padded = _padded(around.astype(np.float32), [(radius, radius) for radius in self.radii])
        windows = sliding_window_view(padded, self.taper.shape, (1, 2))  # type: ignore[call-overload]
        return windows * here.astype(np.float32)[..., None, None]

    def add(self, deviations: np.ndarray) -> None:
        here = deviations.reshape(len(deviations), -1)[:, self.cells] * self.open
        self.asked += self._products(self._blocks(self.slopes * deviations).sum(axis=-1) / np.sqrt(self.sizes), here)
        self.measured += self._products(here, here)

    def best(self, count: int, task: Task) -> tuple[list[int], list[float]]:
        """The cells in order, and the variance that each removes."""
        self.asked *= self.taper
        self.measured *= self.taper
        variances, cells = self.measured[(..., *self.radii)], []
        gains: list[float] = []
        least = 1e-5 * variances.max()
        for done in range(count):
            task.update(done / count)
            inverses = 1 / np.where(variances > least, variances, np.inf)
            found = (np.einsum("...ij,...ij->...", self.asked, self.asked) * inverses).sum(axis=0)
            row, column = np.unravel_index(found.argmax(), found.shape)
            if found[row, column] <= 1e-9 * sum(gains):
                break
            cells.append(int(self.cells[row, column]))
            gains.append(float(found[row, column]))
            scale = np.sqrt(inverses[:, row, column])[:, None, None]
            asked, measured = (
                self._spread(own[:, row, column] * scale, row, column) for own in (self.asked, self.measured)
            )
            self.asked -= self._products(asked, measured)
            self.measured -= self._products(measured, measured)
        return cells, gains

    def _spread(self, window: np.ndarray, row: int, column: int) -> np.ndarray:
        """The values around one block, on the whole lattice."""
        whole = _padded(window, [(at, size - 1 - at) for at, size in zip((row, column), self.shape)])
        return whole[(..., *map(slice, self.radii, self.radii + self.shape))]


def _padded(values: np.ndarray, widths: list[tuple[int, int]]) -> np.ndarray:
    return np.pad(values, [(0, 0)] * (values.ndim - 2) + widths)
