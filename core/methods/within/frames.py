"""The grid on which a child is drawn, and how the cells of a realization's unit are looked up in it."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ...grids.grid import Grid

_ROOM = 1.25  # times the greatest thickness in the trial realizations; a thicker unit mirrors the child's layers
_NEAREST = 6  # columns with data, which hold the surface of a column in place


class Frame:
    """The cells of the run itself."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid

    def of_data(self, cells: np.ndarray) -> np.ndarray:
        """The child's cells for cells of the run that hold data."""
        return cells

    def moved(self, places: np.ndarray, cells: np.ndarray) -> np.ndarray:
        """The coordinates that data in these cells have for the child."""
        return places


class Following(Frame):
    """Layers that are counted from the top of a unit, from its base, or between the two.

    The child prepares once, so its data must have one place. They do where their hole shows the contact. Where it does
    not, as under a hole that stops short, the layers keep to the usual contact at the hole, and go over to the
    realization's own within about the distance between holes.
    """

    def __init__(self, grid: Grid, layering: str, bodies: Sequence[np.ndarray], cells: np.ndarray) -> None:
        """The bodies are the unit in some trial realizations, and the cells are those of its data."""
        self.run, self.layering, self.size = grid.flat, layering, grid.nx * grid.ny
        ends = np.array([self._ends(body) for body in bodies])  # (trial, first or last layer, column)
        layers, columns = np.divmod(cells, self.size)
        self.held, column = np.unique(columns, return_inverse=True)
        self.usual = np.round(np.ma.median(np.ma.masked_invalid(ends[:, :, self.held]), axis=0).filled(np.nan))
        np.fmin.at(self.usual[0], column, layers)
        np.fmax.at(self.usual[1], column, layers)
        spans = np.r_[np.diff(ends, axis=1).ravel(), np.diff(self.usual, axis=0).ravel()] + 1
        spans = spans[~np.isnan(spans)] if not np.isnan(spans).all() else np.array([grid.nz])
        self.layers = max(2, min(grid.nz, math.ceil(_ROOM * spans.max()) + 1))
        dx, dy, dz = grid.cell
        step = dz * spans.mean() / self.layers if layering == "proportional" else dz
        origin = (*grid.origin[:2], grid.origin[2] + grid.nz * dz - self.layers * step)
        mask = None if grid.mask is None else grid.mask.any(axis=0)
        super().__init__(replace(self.run, nz=self.layers, cell=(dx, dy, step), origin=origin, mask=mask))
        self.nearest, self.weights = self._weights(grid.plan().centres())

    def _ends(self, body: np.ndarray) -> np.ndarray:
        """The first and the last layer of the unit in each column, NaN where it is absent."""
        body = body.reshape(-1, self.size)
        return np.where(body.any(axis=0), [body.argmax(axis=0), len(body) - 1 - body[::-1].argmax(axis=0)], np.nan)

    def _weights(self, centres: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        from scipy.spatial import cKDTree

        if not len(self.held):
            return np.empty((self.size, 0), np.int64), np.empty((self.size, 0))
        tree = cKDTree(centres[self.held])
        distances, nearest = tree.query(centres, range(1, min(_NEAREST, len(self.held)) + 1))
        weights = np.maximum(distances, 1e-6 * min(self.run.cell[:2])) ** -2.0
        reach = max(float(np.median(distances[:, 0])), *self.run.cell[:2])
        return nearest, weights / (weights.sum(axis=1, keepdims=True) + reach**-2.0)

    def of_data(self, cells: np.ndarray) -> np.ndarray:
        return self._cells(cells, *self.usual[:, np.searchsorted(self.held, cells % self.size)])

    def of_body(self, body: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        """What gives the child's cells for cells of a realization. The body marks all cells of their unit."""
        ends = self._ends(body)
        misses = np.nan_to_num(self.usual - ends[:, self.held])
        ends += np.round((misses[:, self.nearest] * self.weights).sum(axis=2))
        return lambda cells: self._cells(cells, *ends[:, cells % self.size])

    def _cells(self, cells: np.ndarray, first: np.ndarray, last: np.ndarray) -> np.ndarray:
        layer, column = np.divmod(cells, self.size)
        if self.layering == "top":
            own = layer - first
        elif self.layering == "bottom":
            own = self.layers - 1 - (last - layer)
        else:
            own = np.floor((layer - first + 0.5) / np.maximum(last - first + 1, 1) * self.layers)
        own = own.astype(np.int64) % (2 * self.layers)
        return np.minimum(own, 2 * self.layers - 1 - own) * self.size + column

    def moved(self, places: np.ndarray, cells: np.ndarray) -> np.ndarray:
        off = (places - self.run.centres(cells)) * np.divide(self.grid.cell, self.run.cell)
        return self.grid.centres(self.of_data(cells)) + off
