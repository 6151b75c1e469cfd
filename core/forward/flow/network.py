"""Cells joined by conductances, as in MODFLOW's finite differences for confined layers."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...grids.grid import Grid

_GROWTH = 1.7  # of the cells beyond the grid, from each to the next


class Network:
    """The active cells of a grid and of a margin around it, numbered so that neighbours have near numbers.

    Arrays of (layer, row, column) include the margin. Conductivities are (horizontal and vertical, cell).
    """

    def __init__(self, grid: Grid, present: np.ndarray, thickness: float = 1.0, margin: float = 0.0) -> None:
        self.grid = grid
        rings = np.ceil(np.log1p(margin / min(grid.cell[:2]) * (1 - 1 / _GROWTH)) / np.log(_GROWTH)) if margin else 0
        self.rings = int(rings)
        beyond = _GROWTH ** np.arange(1.0, rings + 1)
        beyond *= margin / max(beyond.sum(), 1)
        dx, dy = (np.r_[beyond[::-1], np.full(n, size), beyond] for n, size in zip((grid.nx, grid.ny), grid.cell))
        planes = grid.interfaces() if grid.ndim == 3 else np.multiply.outer([thickness, 0], np.ones(grid.shape))
        self.planes = self._padded(planes)
        heights = -np.diff(self.planes, axis=0)
        active = self._padded(present.reshape(grid.shape3d)) & (heights > 0)
        order = np.argsort(np.negative(active.shape), kind="stable")  # the longest axis runs slowest
        self.where = tuple(np.array(np.nonzero(active.transpose(order)))[np.argsort(order)])
        self.size = len(self.where[0])
        self.numbers = np.full(active.shape, -1, np.int64)
        self.numbers[self.where] = np.arange(self.size)
        self.origins = self._padded(np.arange(grid.size).reshape(grid.shape3d))[self.where]  # cells of the grid
        self.outside = np.pad(np.zeros((grid.ny, grid.nx), bool), self.rings, constant_values=True)[self.where[1:]]
        self.sizes = np.array([heights[self.where], dy[self.where[1]], dx[self.where[2]]])
        self.volumes = self.sizes.prod(axis=0)
        self.halves = 2 * self.volumes / self.sizes**2  # (axis, cell): from the centre to a face, where K is 1
        for axis in (1, 2):  # spreading flow is far more exact if growing cells lie their geometric mean apart
            grown = (self.where[axis] < self.rings) | (self.where[axis] >= active.shape[axis] - self.rings)
            self.halves[axis, grown] *= (1 + _GROWTH) / (2 * np.sqrt(_GROWTH))
        pairs = [self._pairs(axis) for axis in range(3)]
        self.first, self.second = np.concatenate(pairs, axis=1)
        self.axes = np.repeat(np.arange(3), [pair.shape[1] for pair in pairs])
        self._ends = self.axes.astype(np.int64) * self.size + np.array([self.first, self.second])

    def _padded(self, values: np.ndarray) -> np.ndarray:
        return np.pad(values, ((0, 0), (self.rings,) * 2, (self.rings,) * 2), "edge")

    def _pairs(self, axis: int) -> np.ndarray:
        lined = np.moveaxis(self.numbers, axis, 0)
        pairs = np.array([lined[:-1].ravel(), lined[1:].ravel()])
        return pairs[:, (pairs >= 0).all(axis=0)]

    def column(self, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The row and the column here of flat indices in the grid's plan."""
        return places // self.grid.nx + self.rings, places % self.grid.nx + self.rings

    def continued(self, values: np.ndarray) -> np.ndarray:
        """Positive values of (kind, cell), with the geometric mean of each layer in the margin."""
        if self.rings:
            layers, inside = self.where[0], ~self.outside
            for own in values:
                means = np.bincount(layers, np.log(own) * inside) / np.maximum(np.bincount(layers, inside), 1)
                own[self.outside] = np.exp(means)[layers[self.outside]]
        return values

    def conductances(self, conductivities: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Those of the half cells, (axis, cell), and those of the faces."""
        halves = self.halves * conductivities[[1, 0, 0]]
        return halves, 1 / (1 / halves).ravel()[self._ends].sum(axis=0)

    def totals(self, faces: np.ndarray) -> np.ndarray:
        return np.bincount(self.first, faces, self.size) + np.bincount(self.second, faces, self.size)

    def bodies(self) -> np.ndarray:
        """For each cell, a number that it shares with those to which it is connected."""
        from scipy.sparse import coo_matrix, csgraph

        links = coo_matrix((np.ones(len(self.first)), (self.first, self.second)), (self.size, self.size))
        return csgraph.connected_components(links, directed=False)[1]


class Taps(NamedTuple):
    """The shares that cells have in each of some wells, both in its head and in its rate."""

    wells: np.ndarray
    cells: np.ndarray  # (3, piece): a cell of the screen, and its nearer neighbours along y and along x
    weights: np.ndarray  # likewise; those of one well add up to 1
    total: int

    def read(self, heads: np.ndarray) -> np.ndarray:
        """From (case, cell) to (case, well)."""
        pieces = (heads[:, self.cells] * self.weights).sum(axis=1)
        return np.add.reduceat(pieces, np.searchsorted(self.wells, np.arange(self.total)), axis=1)

    def sources(self, rates: np.ndarray, size: int) -> np.ndarray:
        return np.bincount(self.cells.ravel(), (self.weights * rates[self.wells]).ravel(), size)


class Screens:
    """Wells as rows of x, y, bottom and top. A screen without length taps the one cell that holds it."""

    def __init__(self, network: Network, wells: np.ndarray) -> None:
        grid, plan, self.total = network.grid, network.grid.plan(), len(wells)
        places = plan.locate(wells[:, :2])
        rows, columns = network.column(np.maximum(places, 0))
        planes, numbers = network.planes[:, rows, columns].T, network.numbers[:, rows, columns].T
        low, high = wells[:, 2:].T[..., None] if grid.ndim == 3 else (-np.inf, np.inf)
        lengths = np.minimum(planes[:, :-1], high) - np.maximum(planes[:, 1:], low)
        usable = (numbers >= 0) & (places >= 0)[:, None]
        touched = usable & (lengths >= 0)
        lengths = np.where(usable, np.maximum(lengths, 0), 0)
        point = ~lengths.any(axis=1, keepdims=True) & touched & (touched.cumsum(axis=1) == 1)
        lengths = np.where(point, -np.diff(planes, axis=1), lengths)
        self.missed = ~lengths.any(axis=1)
        self.wells, layers = np.nonzero(lengths)
        self.lengths, own = lengths[self.wells, layers], numbers[self.wells, layers]
        east, north = (plan.in_cells(wells[:, :2]) - plan.in_cells(plan.centres(np.maximum(places, 0)))).T
        self.offsets = np.array([-north, east])[:, self.wells]  # from the centre, in cells
        down, right = np.sign(self.offsets).astype(np.int64)
        bordered = np.pad(network.numbers, ((0, 0), (1, 1), (1, 1)), constant_values=-1)
        rows, columns = rows[self.wells] + 1, columns[self.wells] + 1
        beside = np.array([bordered[layers, rows + down, columns], bordered[layers, rows, columns + right]])
        self.offsets = np.where(beside >= 0, np.abs(self.offsets), 0)
        self.cells = np.vstack([own, np.where(beside >= 0, beside, own)])

    def transmissivities(self, conductivities: np.ndarray) -> np.ndarray:
        return np.bincount(self.wells, conductivities[0, self.cells[0]] * self.lengths, self.total)

    def taps(self, conductivities: np.ndarray, halves: np.ndarray) -> Taps:
        """Layers count by their transmissivity. Within a cell, the head follows the flow through its nearer faces.

        Plain interpolation would put part of a well in sand into the clay beside it.
        """
        own, beside = halves[[[1], [2]], self.cells[0]], halves[[[1], [2]], self.cells[1:]]
        leaning = 2 * self.offsets * beside / (own + beside)
        leaning /= np.maximum(leaning.sum(axis=0), 1)
        shares = conductivities[0, self.cells[0]] * self.lengths / self.transmissivities(conductivities)[self.wells]
        return Taps(self.wells, self.cells, shares * np.vstack([1 - leaning.sum(axis=0), leaning]), self.total)
