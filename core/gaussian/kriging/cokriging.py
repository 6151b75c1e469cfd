"""Cokriging: the data of all variables serve each one."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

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
        self.each = [
            (own, NeighborSearch(model[name], data[own], neighbors, radius, octants))
            for name, own in rows.items()
            if len(own)
        ]
        densest = max(rows, key=lambda name: len(rows[name]))  # it decides which cells share their neighbours
        super().__init__(model[densest], data[rows[densest]], neighbors, radius, octants)
        self.variables = len(rows)
        self.variable = np.concatenate([variable[own[: search.count]] for own, search in self.each])  # by neighbour

    def neighbors(self, points: np.ndarray, skip_nearest: bool = False) -> np.ndarray:
        return np.hstack([np.append(own, -1)[search.neighbors(points)] for own, search in self.each])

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
        shape = len(of_first) // first.shape[1], first.shape[1], len(of_second) // second.shape[1], second.shape[1]
        correlations = [part.at(distances(part, first, second)) for part in self.joint.structures]
        correlations.append(distances(None, first, second) <= self.same_place)
        total = np.zeros((len(first), *shape[:2], len(of_second)))
        for own, matrix in zip(correlations, self.joint.sills):
            if own.any():
                total += np.tile(own, shape[2])[:, None] * matrix[np.ix_(of_first, of_second)].reshape(total.shape[1:])
        return total.reshape(len(first), len(of_first), -1)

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
