"""The covariances between the cells of a grid, as a table of their lags."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...grids.grid import Grid
from ...progress import Task
from .kinds import reach
from .model import Model


def reaches(model: Model, grid: Grid) -> np.ndarray:
    """How many cells the covariance reaches along each axis of the grid's arrays."""
    widths = np.zeros(grid.ndim)
    for part in model.structures:
        distance = reach(part.kind, part.shape, 1e-15)
        if math.isinf(distance):
            widths[:] = np.inf
        else:
            ellipsoid = part.axes.T * np.minimum(part.scales, 1e30) * distance
            widths = np.maximum(widths, np.linalg.norm(ellipsoid, axis=1)[: grid.ndim] / grid.cell)
    return widths[::-1]


def stacked(grid: Grid) -> tuple[int, int, int]:
    """The grid as layers, rows and columns. A 2-D grid stands upright, so that its rows are the layers."""
    return grid.shape3d if grid.ndim == 3 else (grid.ny, 1, grid.nx)


def steps(grid: Grid) -> np.ndarray:
    """The vector from a cell to the next, along each axis of the stacked grid."""
    own = np.diag(np.multiply(grid.cell, (1, -1, -1)[: grid.ndim]))[::-1]
    return own if grid.ndim == 3 else np.insert(own, 1, 0, axis=0)


class Axis(NamedTuple):
    """The lags that a table holds along one axis. One more entry, of zeros, stands for all longer ones."""

    cells: int
    reach: int
    mirrored: bool  # whether a lag's sign makes no difference

    @property
    def lags(self) -> np.ndarray:
        return np.arange(0 if self.mirrored else -self.reach, self.reach + 1, dtype=np.int64)

    def entry(self, lags: np.ndarray | np.int64) -> np.ndarray:
        return np.where(np.abs(lags) > self.reach, len(self.lags), np.abs(lags) if self.mirrored else lags + self.reach)

    @property
    def entries(self) -> np.ndarray:
        """Those of the lags from 1 - cells to cells - 1."""
        return self.entry(np.arange(1 - self.cells, self.cells, dtype=np.int64))


def axes_of(model: Model, grid: Grid) -> list[Axis]:
    mirrored = np.ones(3, bool)
    for part in model.structures:
        reduced = part.reduced(steps(grid))
        products, lengths = reduced @ reduced.T, np.linalg.norm(reduced, axis=1)
        np.fill_diagonal(products, 0)
        mirrored &= (np.abs(products) <= 1e-12 * np.outer(lengths, lengths)).all(axis=1)
    return [Axis(*own) for own in zip(stacked(grid), _lags_within(model, grid), mirrored.tolist())]


def _lags_within(model: Model, grid: Grid) -> list[int]:
    own = reaches(model, grid)
    return [int(min(n - 1, width)) for n, width in zip(stacked(grid), own if grid.ndim == 3 else np.insert(own, 1, 0))]


class LagTable:
    """Its values are (row, column, layer), with the nugget."""

    def __init__(self, model: Model, grid: Grid, kind: type, task: Task) -> None:
        self.down, self.rows, self.columns = axes = axes_of(model, grid)
        self.values: np.ndarray = np.zeros([len(axis.lags) + 1 for axis in (*axes[1:], axes[0])], kind)
        for part in model.structures:
            self._add(part, grid, task)
        self.values[tuple(axis.entry(np.int64(0)) for axis in (*axes[1:], axes[0]))] += model.nugget

    def _add(self, part: Model, grid: Grid, task: Task) -> None:
        axes, vectors = (self.down, self.rows, self.columns), steps(grid)
        z, y, x = (axis.lags[np.abs(axis.lags) <= most] for axis, most in zip(axes, _lags_within(part, grid)))
        plan, top = np.stack(np.meshgrid(y, x, indexing="ij"), axis=-1).reshape(-1, 2), self.down.entry(z)[0]

        def add(some: slice) -> None:
            own = self.rows.entry(plan[some, 0]), self.columns.entry(plan[some, 1]), slice(top, top + len(z))
            self.values[own] += part.matrix(plan[some] @ vectors[1:], np.outer(-z, vectors[0]))

        task.slices(add, len(plan), max(1, (1 << 18) // len(z)))
