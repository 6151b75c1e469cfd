"""Kriging in a moving neighbourhood. The weights are solved once, batch by batch, for all realizations."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ...compiled.jit import kernel
from ...errors import count
from ...progress import Task
from ..array_store import ArrayStore
from ..covariance.kinds import ROUGH
from ..covariance.model import Covariance, Model
from ..sites import Sites, exact_sites, full, same_place, shape_of
from .search import Batch, NeighborSearch
from .system import STABILIZER, monomials

T = TypeVar("T")


class Solved(NamedTuple):
    neighbors: np.ndarray  # (group, neighbour)
    weights: np.ndarray  # (group, neighbour, member)
    variances: np.ndarray  # (group, member); NaN where the neighbours cannot fix the drift


class MovingKriging:
    variables = 1
    variable: Any = 0  # of each datum

    def __init__(
        self, model: Model, coordinates: np.ndarray, drift: int, search: NeighborSearch, errors: Any = 0.0
    ) -> None:
        """The errors are the variances of the data's measurement errors."""
        self.model, self.coordinates, self.drift, self.search = model, coordinates, drift, search
        self.errors, self.noisy = np.broadcast_to(errors, len(coordinates)), bool(np.any(errors))
        self.same_place = same_place(coordinates)

    def _covariances(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        total = np.zeros((len(first), first.shape[1], second.shape[1]))
        for part in self.model.structures:
            here, there = part.reduced(first), np.ascontiguousarray(part.reduced(second).transpose(0, 2, 1))
            size = max(1, 131_072 // total[0].size)  # pieces stay in the cache; smaller ones fight for the GIL
            for start in range(0, len(total), size):
                piece = slice(start, start + size)
                total[piece] += part.at(_distances(here[piece], there[piece]))
        return total

    def solve(self, centres: np.ndarray, offsets: np.ndarray, neighbors: np.ndarray) -> Solved:
        absent, size = neighbors < 0, neighbors.shape[1]
        data = np.where(absent[..., None], 0, self.coordinates[neighbors] - centres[:, None])
        targets = np.broadcast_to(offsets, (len(centres), *offsets.shape))
        among, cross = self._covariances(data, data), self._covariances(data, targets)
        if self.noisy:  # other data are simply copied to the targets on them
            cross += self.model.nugget * (distances(None, data, targets) <= self.same_place)
        span = np.abs(data).max(axis=(1, 2), keepdims=True)
        span[span == 0] = 1
        drifts, goals = monomials(data / span, self.drift), monomials(targets / span, self.drift).transpose(0, 2, 1)
        if absent.any():
            among[absent[:, :, None] | absent[:, None]], cross[absent], drifts[absent] = 0, 0, 0
        nugget, terms, diagonal = self.model.nugget, drifts.shape[2], np.arange(size)
        scale = np.abs(among[:, 0]).max(axis=1, keepdims=True) + nugget
        scale[scale == 0] = 1
        # The two small diagonals make every system regular, whatever the data.
        among[:, diagonal, diagonal] += np.maximum(nugget, _stabilizer(self.model) * scale) + absent * scale
        if self.noisy:
            among[:, diagonal, diagonal] += self.errors[neighbors]
        matrix = np.empty((len(centres), size + terms, size + terms))
        matrix[:, :size, :size] = among / scale[..., None]
        matrix[:, :size, size:], matrix[:, size:, :size] = drifts, drifts.transpose(0, 2, 1)
        matrix[:, size:, size:] = -1e-13 * np.eye(terms)
        right = np.concatenate([cross / scale[..., None], goals], axis=1)
        solution = np.linalg.solve(matrix, right)
        variances = self.model.covariance(np.zeros(2)) - scale * np.einsum("gnm,gnm->gm", solution, right)
        weights = solution[:, :size]
        if terms:
            biased = np.abs(solution[:, size:]).max(axis=1) * 1e-13 > 1e-5  # by how much a drift condition is missed
            if biased.any():
                variances[biased], weights = np.nan, np.where(biased[:, None], np.nan, weights)
        return Solved(np.maximum(neighbors, 0).astype(np.int32), weights, variances)

    def on_data(self, sites: Sites) -> tuple[np.ndarray, np.ndarray]:
        """The flat indices of the sites that lie on a datum without an error, and those data."""
        return exact_sites(sites, self.coordinates, self.variable, self.errors == 0)

    def solve_all(self, sites: Sites, use: Callable[[np.ndarray, Solved], T], task: Task) -> list[T]:
        """Each batch is used on the thread that solved it, with its flat indices (group, member) over (variable, site).

        An index of -1 stands for none.
        """
        size, on_data, losses = math.prod(shape_of(sites)), self.on_data(sites)[0], []

        def solve(batch: Batch) -> T:
            task.update()
            cells, centres, offsets = batch
            indices = np.hstack([np.where(cells < 0, -1, cells + size * own) for own in range(self.variables)])
            solved = self.solve(centres, offsets, self.search.neighbors(centres))
            if (failed := np.isnan(solved.variances) & (indices >= 0)).any():
                losses.append(np.count_nonzero(~np.isin(indices[failed], on_data)))
            return use(indices, solved)

        runs = task.each(lambda run: list(map(solve, run)), self.search.groups(sites), progress=True)
        if lost := sum(losses):
            task.note(
                f"No value could be given to {count(lost, 'target')}: the data in reach do not fix the mean or the "
                "drift. Widen the search, take more neighbours, or give the mean."
            )
        return [result for run in runs for result in run]

    def onto(self, sites: Sites, task: Task, array_store: ArrayStore | None = None) -> WeightedTargets:
        return WeightedTargets(self, sites, task, array_store or ArrayStore())

    def estimate(self, sites: Sites, values: np.ndarray, task: Task) -> tuple[np.ndarray, np.ndarray]:
        """Estimates and variances at sites that are not on a datum; flat, and NaN where masked."""
        estimates, variances = np.full((2, self.variables * np.prod(shape_of(sites)) + 1), np.nan)  # the last takes -1

        def use(indices: np.ndarray, solved: Solved) -> None:
            estimates[indices] = np.einsum("gnm,gn->gm", solved.weights, values[solved.neighbors])
            variances[indices] = solved.variances

        self.solve_all(sites, use, task)
        return estimates[:-1], variances[:-1]

    def leave_one_out(self, values: np.ndarray, task: Task) -> tuple[np.ndarray, np.ndarray]:
        """Each value minus its estimate from its neighbours, and the kriging variance of that."""
        errors, variances = values.copy(), np.empty(len(values))
        for part in self.search.batches(len(values), 1):
            task.update(part.start / len(values))
            centres = self.coordinates[part]
            solved = self.solve(centres, np.zeros((1, centres.shape[1])), self.search.neighbors(centres, True))
            errors[part] -= (solved.weights[..., 0] * values[solved.neighbors]).sum(axis=1)
            variances[part] = solved.variances[:, 0]
        return errors, variances


def _stabilizer(model: Model) -> float:
    """Only a model that is smooth at the origin makes close data nearly redundant."""
    for part in model.structures:
        if part.kind in (*ROUGH, "spline") or (part.kind == "power" and part.shape not in (2, 4, 6)):
            return 1e-14
    return STABILIZER


class WeightedTargets:
    """Interpolates any values of the data onto fixed sites."""

    def __init__(self, kriging: MovingKriging, sites: Sites, task: Task, array_store: ArrayStore) -> None:
        self.shape = (kriging.variables,) * (kriging.variables > 1) + shape_of(sites)
        self.array_store, self.shared = array_store, kriging.on_data(sites)

        def keep(indices: np.ndarray, solved: Solved) -> list[Any]:
            arrays = indices.astype(np.int32), solved.neighbors, np.ascontiguousarray(solved.weights, np.float32)
            return list(map(array_store.put, arrays))

        self.batches = kriging.solve_all(sites, keep, task)

    def interpolate(self, values: np.ndarray, task: Task) -> np.ndarray:
        """In the shape of the sites; 0 where masked."""
        flat = full(self.shape, 0.0, task).reshape(-1)
        task.each(lambda handles: _combine(*map(self.array_store.get, handles), values, flat), self.batches)
        flat[self.shared[0]] = values[self.shared[1]]
        return flat.reshape(self.shape)


def distances(structure: Covariance | None, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Between two sets of points (group, point, axis): reduced by a structure, or in map units."""
    stretch = (np.eye(3) if structure is None else structure.stretch)[:, : first.shape[2]].T
    return _distances(first @ stretch, np.ascontiguousarray((second @ stretch).transpose(0, 2, 1)))


@kernel
def _distances(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Between points (group, n, 3) and (group, 3, m)."""
    out = np.empty((len(first), first.shape[1], second.shape[2]))
    for group in range(len(first)):
        x, y, z = second[group, 0], second[group, 1], second[group, 2]
        for i in range(first.shape[1]):
            a, b, c = first[group, i, 0], first[group, i, 1], first[group, i, 2]
            for j in range(len(x)):
                out[group, i, j] = np.sqrt((x[j] - a) ** 2 + (y[j] - b) ** 2 + (z[j] - c) ** 2)
    return out


@kernel
def _combine(
    indices: np.ndarray, neighbors: np.ndarray, weights: np.ndarray, values: np.ndarray, out: np.ndarray
) -> None:
    totals = np.empty(indices.shape[1])
    for group in range(len(indices)):
        totals[:] = 0
        for neighbor in range(neighbors.shape[1]):
            value = values[neighbors[group, neighbor]]
            for member in range(len(totals)):
                totals[member] += weights[group, neighbor, member] * value
        for member in range(len(totals)):
            if indices[group, member] >= 0:
                out[indices[group, member]] = totals[member]
