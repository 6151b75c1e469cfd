"""The moving neighbourhood: which data serve which targets."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from scipy.spatial import cKDTree

from ...grids.grid import Grid
from ..covariance.model import Model
from ..sites import Sites, places, wanted, wanted_count

SHARE_FROM = 50_000  # cells; on larger grids close cells share a neighbourhood
_LARGEST_PATCH = 64  # cells
_PATCH_RADIUS = 0.2  # of the neighbourhood's
_CANDIDATES = 6  # times the neighbours, among which the octants are filled
_ENTRIES = 1 << 19  # of the matrices in one batch

# Flat indices (group, member) with -1 for none, the groups' centres, and the members' offsets from there.
Batch = tuple[np.ndarray, np.ndarray, np.ndarray]


class NeighborSearch:
    """Distances are those of the ellipsoid of the model's largest structure, in map units along its major axis."""

    def __init__(self, model: Model, data: np.ndarray, neighbors: int, radius: float | None, octants: bool) -> None:
        ndim = data.shape[1]
        self.metric = np.eye(ndim)
        if model.structures:
            # The likelihood may give a large sill to a structure that is too narrow to reach from hole to hole.
            by_width = ndim == 3 and model.fit and model.fit.uncertainty
            main = max(model.structures, key=lambda part: part.scales[0] if by_width else part.sill)
            scales = np.minimum(main.scales, 10 * main.scales[np.isfinite(main.scales)].max())
            self.metric = (main.axes * scales[0] / scales[:, None])[:, :ndim].T
            if not self.metric[:, 2].any():
                self.metric = self.metric[:, :2]
        self.origin, self.radius, self.octants = data[0], radius or math.inf, octants
        self.count = min(neighbors, len(data))
        self.tree = cKDTree(self._measured(data))

    def equals(self, other: NeighborSearch) -> bool:
        """Whether the two have the same data and the same ellipsoid."""
        pairs = (self.origin, other.origin), (self.metric, other.metric), (self.tree.data, other.tree.data)
        return all(np.array_equal(*pair) for pair in pairs)

    def _measured(self, points: np.ndarray) -> np.ndarray:
        return (points - self.origin) @ self.metric

    def _query(self, points: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
        found = self.tree.query(points, np.arange(1, count + 1), distance_upper_bound=self.radius * (1 + 1e-9))
        return found[0], np.where(np.isfinite(found[0]), found[1], -1)

    def neighbors(self, points: np.ndarray, skip_nearest: bool = False) -> np.ndarray:
        """The indices (point, neighbour) of the data, filled up with -1."""
        points, skip = self._measured(points), int(skip_nearest)
        asked = min(self.tree.n, self.count * (_CANDIDATES if self.octants else 1) + skip)
        found = self._query(points, asked)[1][:, skip:]
        if not self.octants:
            return found
        # The nearest of every octant, then the second nearest of every octant, and so on.
        sectors = (self.tree.data[found] > points[:, None]) @ (1 << np.arange(points.shape[1], dtype=np.int64))
        turns = np.full(found.shape, asked + 1)
        for sector in range(1 << points.shape[1]):
            inside = (sectors == sector) & (found >= 0)
            turns = np.where(inside, inside.cumsum(axis=1), turns)
        return np.take_along_axis(found, np.argsort(turns, axis=1, kind="stable")[:, : self.count], axis=1)

    def groups(self, sites: Sites) -> list[Iterator[Batch]]:
        """Batches of targets that share neighbours, in runs that can be worked through at the same time."""
        if isinstance(sites, Grid) and wanted_count(sites) > SHARE_FROM:
            return self._patches(sites)
        indices = wanted(sites)

        def singly(part: slice) -> Iterator[Batch]:
            centres = places(sites, indices[part])
            yield indices[part, None], centres, np.zeros((1, centres.shape[1]))

        return list(map(singly, self.batches(len(indices), 1)))

    def batches(self, total: int, members: int) -> Iterator[slice]:
        size = max(1, _ENTRIES // (self.count * (self.count + members) + 64))
        return (slice(first, first + size) for first in range(0, total, size))

    def _patches(self, grid: Grid) -> list[Iterator[Batch]]:
        """Boxes of cells, halved until they are small beside their neighbourhoods."""
        counts, steps = np.array(grid.shape), np.diag(np.multiply(grid.cell, (1, -1, -1)[: grid.ndim]))[::-1]
        lengths, shapes = np.linalg.norm(steps @ self.metric, axis=1), [np.ones(grid.ndim, np.int64)]
        while shapes[-1].prod() < _LARGEST_PATCH:
            shortest = np.argmin(np.where(shapes[-1] < counts, shapes[-1] * lengths, np.inf))
            shapes.append(shapes[-1] * (1 + (np.arange(grid.ndim) == shortest)))
        first, active = grid.centres(np.array([0]))[0], grid.active.ravel()

        def visit(corners: np.ndarray, level: int) -> Iterator[Batch]:
            shape = shapes[level]
            inner = np.indices(shape.tolist()).reshape(grid.ndim, -1).T
            offsets = (inner - (shape - 1) / 2) @ steps
            radius = np.linalg.norm(offsets @ self.metric, axis=1).max()
            for part in self.batches(len(corners), len(inner)):
                members = corners[part, None] + inner
                cells = np.ravel_multi_index(tuple(np.moveaxis(members, -1, 0)), grid.shape, mode="clip")
                cells[~((members < counts).all(axis=-1) & active[cells])] = -1
                centres, used = first + (corners[part] + (shape - 1) / 2) @ steps, (cells >= 0).any(axis=1)
                small = used.copy()
                if level and used.any():
                    farthest = self.tree.query(self._measured(centres[used]), [self.count])[0][:, 0]
                    # Where the radius cuts the search short, each cell must be judged by itself.
                    small[used] = (radius <= _PATCH_RADIUS * farthest) & (farthest + radius <= self.radius)
                if small.any():
                    yield cells[small], centres[small], offsets
                if level and (rest := corners[part][used & ~small]).size:
                    yield from visit(np.vstack([rest, rest + shape - shapes[level - 1]]), level - 1)

        corners = np.indices(-(-counts // shapes[-1]), np.int64).reshape(grid.ndim, -1).T * shapes[-1]
        return [visit(corners[part], len(shapes) - 1) for part in self.batches(len(corners), int(shapes[-1].prod()))]
