"""Cokriging: the data of all variables serve each one."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...compiled.jit import kernel
from ...errors import InputError
from ...progress import Task
from ..covariance.coregionalization import Coregionalization
from ..samples.drift import Drift
from ..sites import box
from .moving import MovingKriging, Solved, distances
from .search import NeighborSearch
from .system import STABILIZER, System
from .unique import MOST_DATA, UniqueKriging, tiles


class UniqueCokriging(UniqueKriging):
    def __init__(
        self,
        model: Coregionalization,
        coordinates: np.ndarray,
        variable: np.ndarray,
        task: Task,
        errors: np.ndarray,
        external: Drift | None,
    ) -> None:
        total = len(coordinates)
        if total > MOST_DATA:
            raise InputError(
                f"{total:,} data are more than the {MOST_DATA:,} of a unique neighbourhood. Give neighbours."
            )
        self.model, self.coordinates, self.variable, self.external = model, coordinates, variable, external
        self.drift, self.blocks, self.centre, self.half = -1, None, box(coordinates)[0], np.ones(coordinates.shape[1])
        self.places, place = np.unique(coordinates, axis=0, return_inverse=True)
        self.place = place.ravel()
        covariances = np.empty((total, total))
        for part in tiles(total, total, task):
            covariances[part] = model.matrix(coordinates[part], variable[part], coordinates, variable)
        covariances[range(total), range(total)] += errors
        # Variables in very different units would look redundant to the factorization.
        self.system = System(
            covariances, self._drifts(coordinates, variable), task, np.diag(model.total_sills)[variable]
        )

    def by_place(self, weights: np.ndarray) -> np.ndarray:
        table = np.zeros((len(self.places), len(self.model.names)))
        table[self.place, self.variable] = weights
        return table

    def _with_points(self, targets: np.ndarray, on: np.ndarray, variable: int) -> np.ndarray:
        targets = np.where(on[:, None] < 0, targets, self.places[on])
        return self.model.matrix(targets, np.full(len(on), variable), self.coordinates, self.variable)


class JointSearch(NeighborSearch):
    """Each variable has neighbours of its own, so that a densely sampled one does not crowd out the rest."""

    def __init__(
        self,
        model: Coregionalization,
        data: np.ndarray,
        variable: np.ndarray,
        neighbors: int,
        radius: float | None,
        octants: bool,
    ) -> None:
        rows = {name: np.flatnonzero(variable == index) for index, name in enumerate(model.names)}
        self.each: list[tuple[np.ndarray, NeighborSearch]] = []
        for name, own in rows.items():
            if len(own):  # variables of the same samples are searched for once
                new = NeighborSearch(model[name], data[own], neighbors, radius, octants)
                self.each.append((own, next((old for _, old in self.each if old.equals(new)), new)))
        densest = max(rows, key=lambda name: len(rows[name]))  # it decides which cells share their neighbours
        super().__init__(model[densest], data[rows[densest]], neighbors, radius, octants)
        self.variables = len(rows)
        self.variable = np.concatenate([variable[own[: search.count]] for own, search in self.each])  # by neighbour

    def neighbors(self, points: np.ndarray, skip_nearest: bool = False) -> np.ndarray:
        found = {search: search.neighbors(points) for search in {search for _, search in self.each}}
        return np.hstack([np.where(found[search] < 0, -1, own[found[search]]) for own, search in self.each])

    def batches(self, total: int, members: int) -> Iterator[slice]:
        return super().batches(total, (self.count + members) * self.variables**2)


class MovingCokriging(MovingKriging):
    """Simple cokriging. The members of a group are its targets for the first variable, then for the second, …"""

    def __init__(
        self,
        model: Coregionalization,
        coordinates: np.ndarray,
        variable: np.ndarray,
        search: JointSearch,
        errors: np.ndarray,
    ) -> None:
        super().__init__(model, coordinates, -1, search, errors)  # type: ignore[arg-type]
        self.joint, self.variable, self.variables = model, variable, len(model.names)
        self.kinds = search.variable

    def _between(
        self, first: np.ndarray, of_first: np.ndarray, second: np.ndarray, of_second: np.ndarray
    ) -> np.ndarray:
        """The places (group, place, axis) of a set repeat if it has more variables than places."""
        total = np.zeros((len(first), len(of_first), len(of_second)))
        *structured, nugget = self.joint.sills[:, of_first[:, None], of_second]
        for part, sills in zip(self.joint.structures, structured):
            _add_repeated(part.at(distances(part, first, second)), np.ascontiguousarray(sills), total)
        if (together := distances(None, first, second) <= self.same_place).any():
            _add_repeated(together.astype(float), np.ascontiguousarray(nugget), total)
        return total

    def solve(self, centres: np.ndarray, offsets: np.ndarray, neighbors: np.ndarray) -> Solved:
        absent, diagonal, kinds = neighbors < 0, np.arange(neighbors.shape[1]), self.kinds
        data = self.coordinates[neighbors] - centres[:, None]
        first = data[:, : np.count_nonzero(kinds == kinds[0])]
        if np.array_equal(data, np.tile(first, (len(kinds) // first.shape[1], 1))):  # all were measured in each sample
            data = first
        members = np.repeat(np.arange(self.variables), len(offsets))
        among = self._between(data, kinds, data, kinds)
        cross = self._between(data, kinds, np.broadcast_to(offsets, (len(centres), *offsets.shape)), members)
        if absent.any():
            among[absent[:, :, None] | absent[:, None]], cross[absent] = 0, 0
        variances = np.diag(self.joint.total_sills)
        among[:, diagonal, diagonal] += (STABILIZER + absent) * variances[kinds] + self.errors[neighbors]
        weights = np.linalg.solve(among, cross)
        explained = np.einsum("gnm,gnm->gm", weights, cross)
        return Solved(np.maximum(neighbors, 0).astype(np.int32), weights, variances[members] - explained)


@kernel(allocates=False)
def _add_repeated(correlations: np.ndarray, sills: np.ndarray, total: np.ndarray) -> None:
    """total += correlations × sills for each group, with the correlations repeated down and across."""
    _, height, width = correlations.shape
    for group in range(len(total)):
        for row in range(len(sills)):
            own = correlations[group, row % height]
            for first in range(0, sills.shape[1], width):
                out, sill = total[group, row, first:], sills[row, first:]
                for column in range(width):
                    out[column] += own[column] * sill[column]
