"""Dual kriging in a unique neighbourhood, from points and block means together."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ... import fourier
from ...blas import product
from ...data.blocks.blocks import Blocks
from ...errors import InputError
from ...grids.grid import Grid
from ...progress import Task
from ..array_store import ArrayStore
from ..covariance.coregionalization import marginals, sills_of
from ..covariance.lags import LagTable
from ..covariance.model import Model
from ..fields.embedding import MOST_CELLS, Convolution, least_shape
from ..samples.drift import Drift, DriftAtSites
from ..sites import Sites, box, coinciding, full, places, shape_of, slices, wanted, wanted_count
from .columns import ColumnSums
from .sums import COMPILED, add_covariances, is_compiled
from .system import System, monomials

MOST_DATA = 10_000
_PAIRS = 1 << 21  # of a target and a datum, in one tile
_PAIRS_PER_CELL = 20  # a convolution costs, for each cell of its period, as much as so many covariances
_BLOCK_PAIRS = 1 << 25  # of a cell and a block, whose covariances are held at once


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
        point_errors: Any = 0.0,
        external: Drift | None = None,
    ) -> None:
        """The errors are the variances of the blocks' measurement errors. An external drift follows the polynomials."""
        self.model: Any = model
        self.coordinates, self.drift, self.blocks, self.external = coordinates, drift, blocks, external
        self.places = coordinates
        points, total = len(coordinates), len(coordinates) + (len(blocks) if blocks else 0)
        if total > MOST_DATA:
            remedy = "Block data need one. Use fewer, or points alone." if blocks else "Give more than 0 neighbours."
            raise InputError(
                f"{total:,} data are more than the {MOST_DATA:,} that a unique neighbourhood can hold. {remedy}"
            )
        self.centre, half = box(grid if blocks and grid else coordinates, coordinates)
        self.half = np.maximum(half, 1e-3 * half.max()) if half.any() else np.ones(len(half))
        covariances, drifts = np.empty((total, total)), self._drifts(coordinates)

        def fill(part: slice) -> None:
            covariances[part, :points] = model.matrix(coordinates[part], coordinates, nugget=False)

        task.slices(fill, points, _tile(points))
        covariances[range(points), range(points)] += model.nugget + point_errors
        if blocks and grid:
            drifts = np.vstack([drifts, self._add_blocks(covariances, grid, blocks, task)])
            covariances[range(points, total), range(points, total)] += errors
        self.system = System(covariances, drifts, task)

    def _drifts(self, coordinates: np.ndarray, variable: Any = 0) -> np.ndarray:
        own = monomials((coordinates - self.centre) / self.half, self.drift)
        return own if self.external is None else np.hstack([own, self.external.at(coordinates, variable)])

    def by_place(self, weights: np.ndarray) -> np.ndarray:
        """The weights of the points as a table (place, variable)."""
        return weights[:, None]

    def _block_covariances(self, blocks: Blocks, task: Task) -> Iterator[tuple[int, np.ndarray]]:
        """Each block with its covariances with all cells."""
        for alike in _congruent(blocks):
            (first, corner), *_ = alike
            periodic = self.convolve.periodic(self.averaging[first].toarray().reshape(blocks.shape), task)
            for block, place in alike:
                task.update()
                yield block, self.convolve.shifted(periodic, place - corner).ravel()

    def _add_blocks(self, covariances: np.ndarray, grid: Grid, blocks: Blocks, task: Task) -> np.ndarray:
        """Fill in Eqs. 22-23 of Straubhaar et al. (2016), and return the blocks' drift functions."""
        from scipy.sparse import csr_matrix

        points, shares = len(self.coordinates), blocks.weights / np.repeat(blocks.sizes, blocks.sizes)
        ends = np.append(0, np.cumsum(blocks.sizes))
        self.averaging = csr_matrix((shares, blocks.cells, ends), (len(blocks), grid.size))
        self.convolve = Convolution(self.model, grid, task)
        for done, (block, with_cells) in enumerate(self._block_covariances(blocks, task), 1):
            task.update(done / len(blocks))
            covariances[points + block, points:] = self.averaging @ with_cells
        by_cell, covered = self.averaging.tocsc(), np.unique(blocks.cells)
        cross, drifts = np.zeros((len(blocks), points)), 0.0
        for part in tiles(len(covered), points, task):
            centres, averaging = grid.centres(covered[part]), by_cell[:, covered[part]]
            cross += averaging @ self.model.matrix(centres, self.coordinates, nugget=False)
            drifts += averaging @ self._drifts(centres)
        cells, data = coinciding(grid, self.coordinates)
        cross[:, data] += self.model.nugget * by_cell[:, cells].toarray()
        covariances[points:, :points], covariances[:points, points:] = cross, cross.T
        return np.asarray(drifts)

    def onto(self, sites: Sites, task: Task, array_store: ArrayStore | None = None) -> DualTargets:
        return DualTargets(self, sites, task, array_store or ArrayStore())

    def _with_points(self, targets: np.ndarray, on: np.ndarray, variable: int) -> np.ndarray:
        """The covariances (target, point), given the place that each target lies on, or -1."""
        cross = self.model.matrix(targets, self.coordinates, nugget=False)
        cross[on >= 0, on[on >= 0]] += self.model.nugget
        return cross

    def estimate(self, sites: Sites, values: np.ndarray, task: Task) -> tuple[np.ndarray, np.ndarray]:
        """Estimates and variances over (variable, site); flat, and NaN where masked."""
        at_zero = [float(model.covariance(np.zeros(2))) for model in marginals(self.model)]
        results, indices = np.full((2, len(at_zero), np.prod(shape_of(sites))), np.nan), wanted(sites)
        (weights, trend), points = self.system.dual(values), len(self.coordinates)
        place, shared = np.full(results.shape[2], -1, np.int32), coinciding(sites, self.places)
        place[shared[0]] = shared[1]
        for some in slices(len(indices), _BLOCK_PAIRS // len(self.blocks) if self.blocks else len(indices), task):
            cells = indices[some]
            with_blocks = np.empty((len(values) - points, len(cells)))
            for block, with_cells in self._block_covariances(self.blocks, task) if self.blocks else ():
                with_blocks[block] = with_cells[cells]
            for part in tiles(len(cells), len(values), task):
                task.update((some.start + part.start) / len(indices))
                targets, on = places(sites, cells[part]), place[cells[part]]
                for variable, variance in enumerate(at_zero):
                    cross, drifts = self._with_points(targets, on, variable), self._drifts(targets, variable)
                    cross = np.hstack([cross, with_blocks[:, part].T]) if self.blocks else cross
                    estimates = product(cross, weights) + drifts @ trend
                    results[:, variable, cells[part]] = estimates, self.system.variances(variance, cross, drifts)
        return results[0].ravel(), results[1].ravel()

    def leave_one_out(self, values: np.ndarray, task: Task) -> tuple[np.ndarray, np.ndarray]:
        return self.system.leave_one_out(values, np.arange(len(values)))


class DualTargets:
    """Interpolates any values of the data onto fixed sites."""

    def __init__(self, kriging: UniqueKriging, sites: Sites, task: Task, array_store: ArrayStore) -> None:
        self.kriging, self.sites, self.array_store = kriging, sites, array_store
        (self.structures, self.sills), data = sills_of(kriging.model), kriging.places
        self.variables = self.sills.shape[1]
        self.shared, self.convolved = coinciding(sites, data), convolved_data(kriging.model, sites, data)
        self.summed = np.setdiff1d(np.arange(len(data)), self.convolved[1])
        data = data[self.summed]
        self.convolve: Convolution | ColumnSums | None = None
        if len(self.convolved[1]) and isinstance(sites, Grid):
            if math.prod(least_shape(kriging.model, sites)) > MOST_CELLS:
                self.convolve = ColumnSums(LagTable(kriging.model, sites, np.float64, task), self.convolved[0], task)
            else:
                self.convolve = kriging.convolve if kriging.blocks else Convolution(kriging.model, sites, task)
        self.external = kriging.external and DriftAtSites(kriging.external, sites, task, array_store)
        indices = wanted(sites) if len(data) or kriging.drift > 0 else np.empty(0)

        def tile(part: slice) -> tuple[Any, Any, list[Any]]:
            """The sites, their places from the centre, and their correlations of the slow kinds."""
            targets = places(sites, indices[part])
            slow = [
                None if is_compiled(item) or not len(data) else array_store.put(item.matrix(targets, data))
                for item in self.structures
            ]
            return array_store.put(indices[part]), array_store.put(targets - kriging.centre), slow

        size = min(16 * _tile(len(data)), 1 << 15) if all(map(is_compiled, self.structures)) else _tile(len(data))
        self.tiles = task.slices(tile, len(indices), size)

    def interpolate(self, values: np.ndarray, task: Task) -> np.ndarray:
        """In the shape of the sites, after an axis for the variables if there are several."""
        return self.spread(*self.kriging.system.dual(values), task)

    def spread(self, weights: np.ndarray, trend: np.ndarray, task: Task) -> np.ndarray:
        kriging, result = self.kriging, full((self.variables, *shape_of(self.sites)), 0.0, task)
        flat, data = result.reshape(self.variables, -1), kriging.places[self.summed] - kriging.centre
        points, own_terms = len(kriging.coordinates), len(trend) - (kriging.external.size if kriging.external else 0)
        *loads, of_nugget = kriging.by_place(weights[:points]) @ self.sills
        reduced = [structure.reduced(data) for structure in self.structures]
        loads = [load[self.summed] for load in loads]
        if own_terms and not self.tiles:
            flat += trend[0]

        def on_tile(tile: tuple[Any, Any, list[Any]]) -> None:
            indices, centred, slow = tile
            targets = self.array_store.get(centred)
            total = np.zeros((self.variables, len(targets)))
            if own_terms:
                total += monomials(targets / kriging.half, kriging.drift) @ trend[:own_terms]
            for structure, sources, load, cross in zip(self.structures, reduced, loads, slow):
                if cross is not None:
                    total += product(self.array_store.get(cross), load).T
                elif len(data):
                    there = structure.stretch[:, : targets.shape[1]] @ targets.T
                    add_covariances(COMPILED.index(structure.kind), sources, load, there, total)
            for own, sums in zip(flat, total):
                own[self.array_store.get(indices)] = sums

        task.each(on_tile, self.tiles)
        if self.convolve is None:
            flat[:, self.shared[0]] += of_nugget[self.shared[1]].T
        elif isinstance(self.convolve, ColumnSums):
            self.convolve.add_everywhere(weights[self.convolved[1]], flat[0], task)
        else:
            _add_by_transform(self.convolve, self.convolved[0], weights[self.convolved[1]], result[0], task)
        if self.external:
            self.external.add(trend[own_terms:], result)
        if kriging.blocks:
            result[0] += kriging.convolve((kriging.averaging.T @ weights[points:]).reshape(result.shape[1:]), task)
        return result[0] if self.variables == 1 else result


def convolved_data(model: Any, sites: Sites, coordinates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The cells and indices of the data on cell centres, if a Fourier transform spreads them quicker than sums."""
    cells, data = coinciding(sites, coordinates)
    if len(cells) and isinstance(sites, Grid) and isinstance(model, Model) and model.order < 0:
        period = math.prod(least_shape(model, sites))
        if len(cells) * wanted_count(sites) > _PAIRS_PER_CELL * period + _PAIRS:
            return cells, data
    return cells[:0], data[:0]


def _add_by_transform(
    convolve: Convolution, cells: np.ndarray, weights: np.ndarray, out: np.ndarray, task: Task
) -> None:
    size = out[0].size

    def slices_of(part: slice) -> np.ndarray:
        own = (cells >= part.start * size) & (cells < part.stop * size)
        return np.bincount(cells[own] - part.start * size, weights[own], out[part].size).reshape(out[part].shape)

    fourier.add_filtered(slices_of, convolve.shape, convolve.gains, out, task)


def _congruent(blocks: Blocks) -> list[list[tuple[int, np.ndarray]]]:
    """Blocks of one shape, such as coarse cells, share a transform. Each comes with the place of its first cell."""
    groups: dict[bytes, list[tuple[int, np.ndarray]]] = {}
    for block, (cells, weights) in enumerate(zip(blocks.members(), np.split(blocks.weights, blocks.starts[1:]))):
        steps = np.column_stack(np.unravel_index(cells, blocks.shape))
        groups.setdefault((steps - steps[0]).tobytes() + weights.tobytes(), []).append((block, steps[0]))
    return list(groups.values())


def tiles(total: int, data: int, task: Task) -> Iterator[slice]:
    return slices(total, _tile(data), task)


def _tile(data: int) -> int:
    return max(1, _PAIRS // max(data, 16))
