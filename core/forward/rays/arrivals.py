"""The first arrivals between pairs of antennas through a grid of slownesses."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ...grids.grid import Grid
from ...progress import Task
from ..model import ForwardModel

_CONTRAST = 1e6  # to the slowness at the antennas; the squares of the times must fit into single precision
_FASTEST = 0.05  # of the usual slowness, in a field that is not positive, as a Gaussian one may be
_WALL = 3.0  # cells without data are this much slower than the slowest, so rays go round them
_RAYS_AT_ONCE = 2048


class Arrivals(NamedTuple):
    times: np.ndarray
    lengths: Any  # sparse (ray, cell): the length of each ray in each cell


class _Batch(NamedTuple):
    """Rays whose sources have just been solved."""

    rays: np.ndarray
    ground: Any
    squares: np.ndarray
    lanes: np.ndarray
    sources: np.ndarray
    receivers: np.ndarray
    times: np.ndarray


class FirstArrivals(ForwardModel):
    """It predicts each time over the straight length of its ray. The ends, (ray, 2, axis), must lie in the grid."""

    def __init__(self, grid: Grid, ends: np.ndarray) -> None:
        self.grid, self.unit, self.lengths = grid, min(grid.cell), np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)
        steps = np.clip(grid.in_cells(ends.reshape(-1, grid.ndim)), 0, grid.shape[::-1])
        places, antennas = np.unique(self._flipped(steps).round(6), axis=0, return_inverse=True)
        pairs = antennas.reshape(-1, 2)
        self.reversed = _from_receiver(pairs, len(places))
        pairs = np.where(self.reversed[:, None], pairs[:, ::-1], pairs)
        sources, self.source_of = np.unique(pairs[:, 0], return_inverse=True)
        self.sources, self.receivers = places[sources], places[pairs[:, 1]]
        self.antenna_cells = np.ravel_multi_index(tuple(places.astype(np.int64).T), grid.shape3d, mode="clip")

    def predict(self, values: np.ndarray, task: Task) -> np.ndarray:
        return self.times(values, task) / self.lengths

    def times(self, slowness: np.ndarray, task: Task) -> np.ndarray:
        times = np.empty(len(self.receivers))
        for batch in self._batches(*self._bounded(slowness), task):
            times[batch.rays] = batch.times
        return times

    def linearize(self, values: np.ndarray, task: Task, slack: float = 0.0) -> tuple[np.ndarray, Any]:
        times, slopes = self.trace(values, task, slack)
        slopes.data /= np.repeat(self.lengths, np.diff(slopes.indptr))
        return times / self.lengths, slopes

    def trace(self, slowness: np.ndarray, task: Task, slack: float = 0.0) -> Arrivals:
        """The times, with their derivatives by the slowness of each cell."""
        from scipy.sparse import csr_matrix

        from .eikonal import trace

        bounded, typical = self._bounded(slowness)
        batches = self._batches(bounded, typical, task, slack)
        parts = [(batch.rays, batch.times, *trace(*batch[1:6], False)[:3]) for batch in batches]
        rays, times, counts, cells, lengths = map(np.concatenate, zip(*parts))
        firsts, passed = np.cumsum(counts) - counts, np.nan_to_num(bounded).take(cells)
        lengths = lengths * (passed > 0)
        # A path in strides is a little longer than the ray. Scaled, it gives the ray's own time.
        along = np.add.reduceat(lengths * passed, firsts)
        lengths = lengths * np.repeat(times / np.where(along > 0, along, 1), counts)
        matrix = csr_matrix((lengths, cells, np.append(firsts, len(cells))), (len(rays), self.grid.size))
        order = np.argsort(rays)
        return Arrivals(times[order], matrix[order])

    def paths(self, slowness: np.ndarray, task: Task) -> list[np.ndarray]:
        """The vertices of each ray in map units, from its source to its receiver."""
        from .eikonal import trace

        grid = self.grid
        paths: dict[int, np.ndarray] = {}
        for batch in self._batches(*self._bounded(slowness), task):
            task.update(len(paths) / len(self.receivers))
            counts, _, _, points = trace(*batch[1:6], True)
            for ray, receiver, path in zip(batch.rays, batch.receivers, np.split(points, np.cumsum(counts)[:-1])):
                steps = np.vstack([receiver, path])[:, ::-1][:, : grid.ndim]
                steps[:, 1:] = np.subtract(grid.shape[::-1][1:], steps[:, 1:])
                paths[ray] = (steps * grid.cell + grid.origin)[:: 1 if self.reversed[ray] else -1]
        return [paths[ray] for ray in range(len(paths))]

    def _flipped(self, steps: np.ndarray) -> np.ndarray:
        """From (x, y, z) in cells to (layer, row, column)."""
        layer = self.grid.nz - steps[:, 2] if self.grid.ndim == 3 else np.full(len(steps), 0.5)
        return np.column_stack([layer, self.grid.ny - steps[:, 1], steps[:, 0]])

    def _bounded(self, slowness: np.ndarray) -> tuple[np.ndarray, float]:
        """The slownesses that can be solved for, and their scale.

        The bounds follow the ground at the antennas, since one void that is coded as 999999 rules the mean.
        """
        values = slowness.ravel()
        sizes = np.abs(values[self.antenna_cells])
        usual = float(np.median(sizes[sizes > 0])) if (sizes > 0).any() else _typical(values)
        values = np.minimum(values, usual * _CONTRAST)
        typical = _typical(values)
        least = _FASTEST * min(typical, 4 * usual) if (values <= 0).any() else usual / _CONTRAST
        return np.maximum(values, least), typical

    def _batches(self, bounded: np.ndarray, typical: float, task: Task, slack: float = 0.0) -> Iterator[_Batch]:
        """The sweeps end when nothing changes, or when a round of them changes the mean slownesses by the slack."""
        from . import eikonal  # numba loads with the first run, not with the plugin

        grid, directions = self.grid, 2**self.grid.ndim
        scaled = (bounded / typical).astype(np.float32).reshape(grid.shape3d)
        scaled[np.isnan(scaled)] = _WALL * np.nanmax(scaled)
        plane, solid = (grid.ny + 1) * (grid.nx + 1), grid.ndim == 3
        cell = np.array([*grid.cell, 0.0][2::-1]) / self.unit
        ground = eikonal.Ground(scaled, cell, np.array([plane * solid, grid.nx + 1, 1], np.int64))
        stamps = np.empty(plane * (grid.nz + solid), np.int32)
        room = np.empty(len(stamps) * eikonal.LANES + 16, np.float32)
        squares = room[-room.ctypes.data % 64 // 4 :][: len(room) - 16]  # no vector straddles two cache lines
        for first in range(0, len(self.sources), eikonal.LANES):
            sources = self.sources[first : first + eikonal.LANES]
            eikonal.start(ground, sources, squares, stamps)
            mine = np.flatnonzero((self.source_of >= first) & (self.source_of < first + eikonal.LANES))
            lanes, receivers, times = self.source_of[mine] - first, self.receivers[mine], np.full(len(mine), np.inf)
            number = last_change = 0
            while number < last_change + directions:
                task.update()
                last_change = number if eikonal.sweep(ground, squares, stamps, number) else last_change
                number += 1
                if slack and number % directions == 0:
                    before = times.copy()
                    eikonal.read_times(ground, squares, lanes, sources, receivers, times)
                    change = np.sqrt(np.mean(((before - times) / self.lengths[mine]) ** 2)) * typical * self.unit
                    if change <= slack and times.max() ** 2 < eikonal.UNREACHED / 100:
                        break
            eikonal.read_times(ground, squares, lanes, sources, receivers, times)
            for part in np.array_split(np.arange(len(mine)), 1 + len(mine) // _RAYS_AT_ONCE):
                found = times[part] * typical * self.unit
                yield _Batch(mine[part], ground, squares, lanes[part], sources, receivers[part], found)


def _typical(slowness: np.ndarray) -> float:
    return float(np.nanmean(np.abs(slowness))) or 1.0


def _from_receiver(pairs: np.ndarray, antennas: int) -> np.ndarray:
    """A time is the same in both directions. Which rays to solve backward, so that few antennas act as sources."""
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import connected_components, shortest_path

    links = csr_matrix((np.ones(len(pairs)), tuple(pairs.T)), (antennas, antennas))
    _, groups = connected_components(links, directed=False)
    chosen = np.zeros(antennas, bool)
    for group, root in enumerate(np.unique(groups, return_index=True)[1]):
        members = np.flatnonzero(groups == group)
        # Between two boreholes, every second antenna along a chain of rays lies in the same one.
        odd = shortest_path(links, directed=False, unweighted=True, indices=root)[members] % 2 == 1
        chosen[members] = odd if 2 * odd.sum() <= len(members) else ~odd
    return ~chosen[pairs[:, 0]] & chosen[pairs[:, 1]]
