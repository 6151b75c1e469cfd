"""Facies seen at places, checked against a map and made ready for the Gibbs samplers."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from ....data.boreholes.boreholes import hole_numbers
from ....data.points import Points, require_points
from ....errors import InputError, about, count, listing
from ....grids.variable import Variable, category_index
from ....progress import Note, Task
from ..maps.local_maps import LocalMaps, regions_of
from ..maps.pattern_law import even_normals
from ..models import NUGGET, check_dimension
from .chains import coarse_to_fine
from .sizes import MAX_DATA, MAX_SPARSE_DATA

IMPOSSIBLE = 6.0  # standard deviations of the difference between two data
_STARTS = 64
Contact = tuple[int, int, np.ndarray]  # two data, and the correlations of the two fields between them


def check_size(size: int, subject: str, sparse: bool = False) -> None:
    if size > (limit := MAX_SPARSE_DATA if sparse else MAX_DATA):
        more = "" if sparse else f" On a 3-D grid, spherical and exponential covariances take {MAX_SPARSE_DATA:,}."
        raise InputError(
            f"{subject}: {size:,} data are more than the limit of {limit:,}. Thin them, or use larger cells.{more}"
        )


@about("points")
def in_codes(points: Points, variable: Variable) -> Points:
    """The points in the codes of a map. Those with another facies are refused by name."""
    points, codes = points.coded_as(variable), variable.categories or ()
    index = category_index(points.values, codes)
    foreign = (index < 0) & ~np.isnan(points.values)
    if foreign.any():
        raise InputError(
            f"{points.subject}: facies {listing(np.unique(points.values[foreign]).tolist())} "
            f"(at {listing(points.labels[foreign])}) is not in the truncation map, which has "
            f"{listing(map(variable.label_and_code, codes), 12)}. Recode or remove those points, or add the "
            "facies to the map."
        )
    return replace(points, values=np.where(index < 0, np.nan, np.array(codes)[index]))


@about("points")
def distinct_points(points: Points, variable: Variable, note: Note) -> Points:
    """The points in the codes of a map, each with a facies and a place of its own."""
    require_points(points)
    points.require_exact("Plurigaussian simulation")
    points = in_codes(points.composites(), variable).informed(note)
    if not np.ptp(points.coordinates[:, 2:], axis=0).any():  # a z that is the same everywhere says nothing
        points = replace(points, coordinates=points.coordinates[:, :2])
    _, first, group = np.unique(points.coordinates, axis=0, return_index=True, return_inverse=True)
    original = first[group.ravel()]
    clash = np.isin(original, original[points.values != points.values[original]])
    if clash.any():
        names = listing(map(variable.label, np.unique(points.values[clash]).tolist()))
        raise InputError(
            f"{points.subject}: {listing(points.labels[clash])} give different facies in the same place ({names}). "
            "Keep one facies in each place; for wells, give the elevations."
        )
    repeated = original != np.arange(len(points))
    if repeated.any():
        lost = count(int(repeated.sum()), "repeated point")
        note(f"{points.subject}: dropped {lost} ({listing(points.labels[repeated])}).")
    return points.select(~repeated)


class FaciesData:
    """The data in coarse-to-fine order, each with the polygons that its latent pair must lie in."""

    def __init__(
        self,
        points: Points,
        maps: LocalMaps,
        models: Sequence[Any],
        task: Task,
        cells: np.ndarray | None = None,
        order: np.ndarray | None = None,
    ) -> None:
        """Where the maps vary, the cells say which one each point has. An order must go down one hole after another."""
        sparse = order is not None
        check_size(len(points), points.subject, sparse)
        check_dimension(models, points.coordinates.shape[1])
        self.order = coarse_to_fine(models, points.coordinates, task) if order is None else order
        self.points, self.variable = points.select(self.order), maps.rule.variable
        self.places, self.facies = self.points.coordinates, category_index(self.points.values, maps.rule.facies)
        unions, of_datum = maps.unions(self.facies, self.facies if cells is None else cells[self.order])
        self._refuse_absent(np.array([not union for union in unions])[of_datum])
        self.regions = regions_of(unions, of_datum)
        normals, self.boxed = even_normals(4096, 2, 0), maps.thresholds is not None
        self.starts, self.boxes = np.empty((len(unions), _STARTS, 2)), np.empty((len(unions), 2, 2))
        for region, union in enumerate(unions):
            task.update()
            self.starts[region] = np.resize(self._inner_pairs(region, union, normals), (_STARTS, 2))
            corners = np.vstack(union)
            self.boxes[region] = np.column_stack([corners.min(axis=0), corners.max(axis=0)])
        if maps.strict:
            self._refuse_impossible(unions, of_datum, (self._successive if sparse else self._closest)(models, task))

    def _inner_pairs(self, region: int, union: list[np.ndarray], normals: np.ndarray) -> np.ndarray:
        """Gaussian pairs in a union, so that a chain starts on an island as often as the island is likely."""
        regions, inside = self.regions, np.zeros(len(normals), bool)
        for polygon in range(*regions.first_polygon[region : region + 2]):
            sides = regions.sides[slice(*regions.first_side[polygon : polygon + 2])]
            inside |= (sides[:, :2] @ normals.T < sides[:, 2:]).all(axis=0)
        return normals[inside] if inside.any() else np.array([corners.mean(axis=0) for corners in union])

    def _describe(self, index: int) -> str:
        return f"{self.points.labels[index]} ({self.variable.label(self.points.values[index])})"

    @about("points")
    def _refuse_absent(self, absent: np.ndarray) -> None:
        if absent.any():
            which = sorted(np.flatnonzero(absent), key=lambda index: self.order[index])
            raise InputError(
                f"{self.points.subject}: {listing(map(self._describe, which))} cannot be honoured, since the "
                "proportion of that facies is 0 there. Give it a share, or remove those points."
            )

    def _closest(self, models: Sequence[Any], task: Task) -> Iterator[Contact]:
        """Each datum with the closest one of each facies."""
        members = [np.flatnonzero(self.facies == facies) for facies in np.unique(self.facies)]
        for one in range(len(self.places)):
            task.update()
            rho = np.array([model.matrix(self.places[[one]], self.places)[0] for model in models])
            for other in (group[(1 - rho[:, group] + NUGGET).prod(axis=0).argmin()] for group in members):
                yield one, int(other), rho[:, other]

    def _successive(self, models: Sequence[Any], task: Task) -> Iterator[Contact]:
        rho = np.array([model.covariance(np.diff(self.places, axis=0)) for model in models])
        if self.boxed:
            low, high = self.boxes[self.regions.of_datum].T
            gaps = np.maximum(low[:, 1:] - high[:, :-1], low[:, :-1] - high[:, 1:]).clip(0)
        else:  # two facies are no farther apart than any of their pairs
            gaps = np.diff(self.starts[self.regions.of_datum, 0], axis=0).T
        doubtful = (gaps**2 / (2 * (1 - rho + NUGGET))).sum(axis=0) > IMPOSSIBLE**2
        for one in np.flatnonzero(doubtful & (np.diff(self.facies) != 0)).tolist():
            task.update()
            yield one, one + 1, rho[:, one]

    @about("points")
    def _refuse_impossible(
        self, unions: list[list[np.ndarray]], of_datum: np.ndarray, contacts: Iterator[Contact]
    ) -> None:
        """Close data have close latent values, so their facies must nearly touch in the map."""
        angles = np.linspace(0, 2 * np.pi, 64, endpoint=False)
        directions = np.array([np.cos(angles), np.sin(angles)])

        @cache
        def extent(region: int, end: Any) -> np.ndarray:
            return np.array([end(corners @ directions, axis=0) for corners in unions[region]])

        impossible = set()
        for one, other, rho in contacts:
            variances = 2 * (1 - rho + NUGGET)
            if self.facies[other] != self.facies[one] and variances.min() < 1:
                gaps = extent(of_datum[other], np.min)[:, None] - extent(of_datum[one], np.max)
                if (gaps / np.sqrt(variances @ directions**2)).max(axis=2).min() > IMPOSSIBLE:
                    impossible.add(tuple(sorted((one, other), key=lambda index: self.order[index])))
        if impossible:
            ordered = sorted(impossible, key=lambda pair: tuple(self.order[list(pair)]))
            pairs = listing((" next to ".join(map(self._describe, pair)) for pair in ordered), 4)
            logged = hole_numbers(self.points, short=True) is not None
            lost = " If the logs have a thin bed between them, thinner layers keep it." * logged
            raise InputError(
                f"{self.points.subject}: {pairs} cannot be honoured. Those facies do not touch in the truncation map, "
                "and the points are too close for another to lie between them. Let the facies touch, shorten the "
                f"scales, add a nugget, or correct the points.{lost}"
            )
