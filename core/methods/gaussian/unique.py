"""Dual kriging in a unique neighbourhood, from points and block means together."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...errors import InputError
from ...model.blocks import Blocks
from ...model.grid import Grid
from ...progress import Task
from .array_store import ArrayStore
from .covariance import Model, Nested
from .embedding import Convolution
from .sites import Sites, box, coinciding, places, shape_of, wanted
from .sums import COMPILED, add_covariances
from .system import System, monomials

MOST_DATA = 10_000
_PAIRS = 1 << 21  # of a target and a datum, in one tile


class UniqueKriging:
    """The system of the data. Blocks lie on the grid, and follow the points in every vector of values.

    The drift is -1 for simple kriging, 0 for ordinary kriging, and the model's order for intrinsic kriging.
    """

    def __init__(
        self,
        model: Model,
        coordinates: np.ndarray,
        drift: int,
        task: Task,
        grid: Grid | None = None,
        blocks: Blocks | None = None,
        errors: Any = 0.0,
    ) -> None:
        """The errors are the variances of the blocks' measurement errors."""
        self.model, self.coordinates, self.drift, self.blocks = model, coordinates, drift, blocks
        points, total = len(coordinates), len(coordinates) + (len(blocks) if blocks else 0)
        if total > MOST_DATA:
            raise InputError(
                f"{total:,} data are more than the {MOST_DATA:,} that a unique neighbourhood, which block data need, "
                "can hold. Use fewer, or points alone in a moving neighbourhood."
            )
        self.centre, half = box(grid if blocks and grid else coordinates, coordinates)
        self.half = np.maximum(half, 1e-3 * half.max()) if half.any() else np.ones(len(half))
        covariances, drifts = np.empty((total, total)), self._drifts(coordinates)
        for part in _tiles(points, points, task):
            covariances[part, :points] = model.matrix(coordinates[part], coordinates, nugget=False)
        covariances[range(points), range(points)] += model.nugget
        if blocks and grid:
            drifts = np.vstack([drifts, self._add_blocks(covariances, grid, blocks, task)])
            covariances[range(points, total), range(points, total)] += errors
        self.system = System(covariances, drifts, task)

    def _drifts(self, coordinates: np.ndarray) -> np.ndarray:
        return monomials((coordinates - self.centre) / self.half, self.drift)

    def _add_blocks(self, covariances: np.ndarray, grid: Grid, blocks: Blocks, task: Task) -> np.ndarray:
        """Fill in Eqs. 22-23 of Straubhaar et al. (2016), and return the blocks' drift functions."""
        from scipy.sparse import csr_matrix

        points, shares = len(self.coordinates), blocks.weights / np.repeat(blocks.sizes, blocks.sizes)
        ends = np.append(0, np.cumsum(blocks.sizes))
        self.averaging = csr_matrix((shares, blocks.cells, ends), (len(blocks), grid.size))
        self.convolve = Convolution(self.model, grid, task)
        done = 0
        for alike in _congruent(blocks):
            (first, corner), *_ = alike
            periodic = self.convolve.periodic(self.averaging[first].toarray().reshape(grid.shape), task)
            for block, place in alike:
                task.update((done := done + 1) / len(blocks))
                with_cells = self.convolve.shifted(periodic, place - corner)
                covariances[points + block, points:] = self.averaging @ with_cells.ravel()
        by_cell, covered = self.averaging.tocsc(), np.unique(blocks.cells)
        cross, drifts = np.zeros((len(blocks), points)), 0.0
        for part in _tiles(len(covered), points, task):
            centres, averaging = grid.centres(covered[part]), by_cell[:, covered[part]]
            cross += averaging @ self.model.matrix(centres, self.coordinates, nugget=False)
            drifts += averaging @ self._drifts(centres)
        cells, data = coinciding(grid, self.coordinates)
        cross[:, data] += self.model.nugget * by_cell[:, cells].toarray()
        covariances[points:, :points], covariances[:points, points:] = cross, cross.T
        return np.asarray(drifts)

    def onto(self, sites: Sites, task: Task, array_store: ArrayStore | None = None) -> DualTargets:
        return DualTargets(self, sites, task, array_store or ArrayStore())

    def estimate(self, sites: Sites, values: np.ndarray, task: Task) -> tuple[np.ndarray, np.ndarray]:
        """Estimates and variances at sites that are not on a datum; flat, and NaN where masked."""
        results, indices = np.full((2, np.prod(shape_of(sites))), np.nan), wanted(sites)
        weights, trend = self.system.dual(values)
        at_zero = float(self.model.covariance(np.zeros(2)))
        for part in _tiles(len(indices), len(values), task):
            task.update(part.start / len(indices))
            targets = places(sites, indices[part])
            cross, drifts = self.model.matrix(targets, self.coordinates, nugget=False), self._drifts(targets)
            results[:, indices[part]] = cross @ weights + drifts @ trend, self.system.variances(at_zero, cross, drifts)
        return results[0], results[1]

    def leave_one_out(self, values: np.ndarray, task: Task) -> tuple[np.ndarray, np.ndarray]:
        return self.system.leave_one_out(values)


class DualTargets:
    """Interpolates any values of the data onto fixed sites."""

    def __init__(self, kriging: UniqueKriging, sites: Sites, task: Task, array_store: ArrayStore) -> None:
        self.kriging, self.sites, self.array_store = kriging, sites, array_store
        structures, data = kriging.model.structures, kriging.coordinates
        self.quick = [part for part in structures if part.kind in COMPILED] if len(data) else []
        slow = Nested(tuple(part for part in structures if part.kind not in COMPILED))
        indices = wanted(sites)
        self.shared = coinciding(sites, data)
        self.tiles = []  # the sites, their places from the centre, and their covariances of the slow kinds
        for part in _tiles(len(indices), len(data), task):
            targets = places(sites, indices[part])
            cross = array_store.put(slow.matrix(targets, data, nugget=False)) if slow.terms and len(data) else None
            self.tiles.append((array_store.put(indices[part]), array_store.put(targets - kriging.centre), cross))

    def interpolate(self, values: np.ndarray, task: Task) -> np.ndarray:
        """In the shape of the sites; 0 where masked."""
        return self.spread(*self.kriging.system.dual(values), task)

    def spread(self, weights: np.ndarray, trend: np.ndarray, task: Task) -> np.ndarray:
        kriging, result = self.kriging, np.zeros(shape_of(self.sites))
        flat, data = result.reshape(-1), kriging.coordinates - kriging.centre
        of_points, of_blocks = weights[: len(data)], weights[len(data) :]
        reduced = [structure.reduced(data) for structure in self.quick]
        for indices, centred, cross in self.tiles if len(data) or len(trend) else ():
            task.update()
            targets = self.array_store.get(centred)
            total = monomials(targets / kriging.half, kriging.drift) @ trend
            for structure, sources in zip(self.quick, reduced):
                there = structure.stretch[:, : targets.shape[1]] @ targets.T
                add_covariances(COMPILED.index(structure.kind), sources, structure.sill * of_points, there, total)
            if cross is not None:
                total += self.array_store.get(cross) @ of_points
            flat[self.array_store.get(indices)] = total
        flat[self.shared[0]] += kriging.model.nugget * of_points[self.shared[1]]
        if kriging.blocks:
            result += kriging.convolve((kriging.averaging.T @ of_blocks).reshape(result.shape), task)
        return result


def _congruent(blocks: Blocks) -> list[list[tuple[int, np.ndarray]]]:
    """Blocks of one shape, such as coarse cells, share a transform. Each comes with the place of its first cell."""
    groups: dict[bytes, list[tuple[int, np.ndarray]]] = {}
    for block, (cells, weights) in enumerate(zip(blocks.members(), np.split(blocks.weights, blocks.starts[1:]))):
        steps = np.column_stack(np.unravel_index(cells, blocks.shape))
        groups.setdefault((steps - steps[0]).tobytes() + weights.tobytes(), []).append((block, steps[0]))
    return list(groups.values())


def _tiles(total: int, data: int, task: Task) -> Iterator[slice]:
    size = max(1, _PAIRS // max(data, 16))
    for first in range(0, total, size):
        task.update()
        yield slice(first, min(first + size, total))
