"""A truncation map that meets given proportions, which may differ from cell to cell."""

from __future__ import annotations

from copy import copy
from typing import Any, NamedTuple

import numpy as np

from ....data.proportions import target_proportions
from ....data.raster import Raster
from ....grids.grid import Grid
from ....progress import Task
from . import polygons, rectangles
from .truncation_map import TruncationMap


class Regions(NamedTuple):
    """Unions of convex polygons, each the set where a·x + b·y ≤ c for all its sides, and the union of each datum."""

    of_datum: np.ndarray
    first_polygon: np.ndarray  # by region, with a final end
    first_side: np.ndarray  # by polygon, with a final end
    sides: np.ndarray  # (side, 3), with (a, b) of length one


class LocalMaps:
    """The map as it is, or adjusted to shares (facies, place).

    A function gives the place of each cell. Without one, the places are the cells, or one serves everywhere.
    """

    strict = True  # whether data are refused whose contacts the map all but rules out

    def __init__(
        self, rule: TruncationMap, shares: np.ndarray | None = None, task: Task | None = None, places: Any = None
    ) -> None:
        self.rule, self._places = rule, places
        self.varies = shares is not None and shares.shape[1] > 1
        self.shares = np.array(list(rule.proportions.values()))[:, None] if shares is None else shares
        self.thresholds = self.shifts = None
        if shares is not None and self.varies and places is None:
            # Shares often take few distinct values, and each needs a map only once.
            keys = np.random.default_rng(0).random(len(shares)) @ shares
            _, first, place = np.unique(keys, return_index=True, return_inverse=True)
            if 4 * len(first) > len(keys):  # the search for weights is quicker if neighbours stay neighbours
                first = place = np.arange(len(keys))
            shares = self.shares = shares[:, first]
            self._places = place.take
        if rule.order is not None:
            self.thresholds = rectangles.boxes(rule.order, rule.facies, self.shares)
        elif shares is not None:
            self.shifts = rule.weight_shifts(shares, task)

    @classmethod
    def of(cls, rule: TruncationMap, proportions: Any, grid: Grid, task: Task) -> LocalMaps:
        """For the proportions of a run. Those by layer are never spread over the cells."""
        if proportions is None:
            return cls(rule)
        layered = grid.ndim == 3 and not any(isinstance(share, Raster) for share in proportions.values())
        shares = target_proportions(proportions, rule.variable, Grid(1, 1, grid.nz) if layered else grid)
        places = (lambda cells: cells // (grid.nx * grid.ny)) if layered else None
        return cls(rule, shares.reshape(len(rule.facies), -1), task, places)

    def lenient(self) -> LocalMaps:
        """For the logs that gave the map. One odd contact among thousands must not stop their run."""
        maps = copy(self)
        maps.strict = False
        return maps

    def places(self, cells: np.ndarray) -> np.ndarray:
        return self._places(cells) if self.varies else np.zeros(len(cells), np.int64)

    def index(self, first: np.ndarray, second: np.ndarray, cells: Any) -> np.ndarray:
        """The position of the facies, for the values of the two fields in some cells."""
        if isinstance(cells, slice):
            cells = (cells.start or 0) + np.arange(len(first) * self.varies)
        places = self.places(cells) if self.varies else np.zeros(1, np.int64)
        places = places if np.ptp(places) else places[:1]
        if self.thresholds is not None:
            return rectangles.box_index(self.thresholds, first, second, places)
        shifts = None if self.shifts is None else np.broadcast_to(self.shifts[places], (len(first), len(self.shares)))
        return self.rule.index(first, second, shifts)

    def shapes(self, facies: int, place: int) -> list[np.ndarray]:
        """The convex polygons of a facies, as corners in counter-clockwise order."""
        if self.shares[facies, place] < 1e-7:
            return []
        if self.thresholds is not None:
            (west, east), (south, north) = self.thresholds[facies, :, :, place]
            return [np.array([(west, south), (east, south), (east, north), (west, north)])]
        colours = self.rule.colours
        weights = self.rule.weights + (0.0 if self.shifts is None else self.shifts[place, colours])
        corners, _, sizes = polygons.cells(self.rule.nodes.copy(), weights)
        return [corners[node, : sizes[node]].copy() for node in np.flatnonzero((colours == facies) & (sizes > 0))]

    def unions(self, facies: np.ndarray, cells: np.ndarray) -> tuple[list[list[np.ndarray]], np.ndarray]:
        """The distinct unions of polygons that data in these cells must lie in, and the union of each datum."""
        keys = np.column_stack([facies, self.places(cells)])
        distinct, of_datum = np.unique(keys, axis=0, return_inverse=True)
        return [self.shapes(*key) for key in distinct], of_datum.ravel().astype(np.int64)


def regions_of(unions: list[list[np.ndarray]], of_datum: np.ndarray) -> Regions:
    sides = []
    for corners in (corners for union in unions for corners in union):
        edges = np.roll(corners, -1, axis=0) - corners
        normals = edges[:, ::-1] * (1, -1) / np.hypot(*edges.T)[:, None]
        offsets = (normals * corners).sum(axis=1)
        sides.append(np.column_stack([normals, offsets])[offsets < 0.999 * polygons.BOX])
    first_polygon, first_side = (np.cumsum([0, *map(len, items)], dtype=np.int64) for items in (unions, sides))
    return Regions(of_datum, first_polygon, first_side, np.vstack(sides))
