"""Experimental variograms of points. In boreholes, lags follow the holes whichever way they run."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...data.points import Points
from ...errors import InputError, about
from ...parameters import chose, validate
from ...progress import Task
from ..covariance.fit_record import AZIMUTH, LAGS, MAX_DISTANCE
from ..covariance.model import Model
from ..sites import clusters

MOST_PAIRS = 20_000_000  # beyond them, an even sample of the points is paired with all
_TOLERANCE = 22.5  # degrees on either side of a direction
_LINK = 3  # times the usual spacing; samples this close are taken for one hole's
_DIRECTIONS = 12
Keep = Callable[[np.ndarray, np.ndarray, np.ndarray], None]  # is told the two points and the class of each pair


class Experimental(NamedTuple):
    """One direction's lag classes that hold pairs."""

    name: str
    fan: np.ndarray  # unit vectors that stand for its directions
    distances: np.ndarray  # the mean of each class
    values: np.ndarray
    pairs: np.ndarray
    width: float = 0.0  # of the first class
    classes: Any = None  # (dot, direction): those whose pairs make each dot, as Keep is told them

    def modelled(self, model: Model, distances: np.ndarray) -> np.ndarray:
        return model.variogram(distances[:, None, None] * self.fan).mean(axis=1)


class Variograms(NamedTuple):
    overall: Experimental  # omnidirectional; horizontal in 3-D
    directional: list[Experimental]
    vertical: Experimental | None  # down the holes, where the points lie in boreholes
    variance: float


class Holes(NamedTuple):
    of_point: np.ndarray
    order: np.ndarray  # of the points: hole by hole, and along each
    spacing: float  # the usual one down a hole
    length: float  # the usual one
    directions: np.ndarray  # unit vectors that stand for those of all holes


@dataclass(frozen=True)
class Lags:
    lags: int = LAGS.field()
    max_distance: float | None = MAX_DISTANCE.field()
    azimuth: float = AZIMUTH.field()

    def __post_init__(self) -> None:
        validate(self)

    def variograms(self, points: Points, task: Task, keep: Keep | None = None) -> Variograms:
        """Of distinct points that all have values."""
        require_variation(points)
        spans = np.append(np.ptp(points.coordinates, axis=0), 0)[:3]
        farthest = chose("max_distance", self.max_distance or np.hypot(*spans[:2]) / 3)
        width, height = farthest / self.lags, spans[2] / 2 / self.lags
        holes = _holes_of(points) if points.coordinates.shape[1] == 3 else None
        sums = self._sums(points, width, min(height, holes.spacing / 2) if holes else height, holes, task, keep)
        numbers = np.arange(5 * self.lags).reshape(5, -1).T

        def row(name: str, azimuths: np.ndarray, sectors: list[int]) -> Experimental:
            angles = np.radians(azimuths)
            fan = np.column_stack([np.sin(angles), np.cos(angles)])
            return _classes(name, fan, sums[:, sectors].sum(axis=1), width, numbers[:, sectors])

        overall = row("horizontal" if height else "all directions", np.arange(0, 180, 15), [0, 1, 2, 3])
        fan, azimuths = np.array([-2.0, 0, 2]) * _TOLERANCE / 3, (self.azimuth + 45.0 * np.arange(4)) % 180
        directional = [row(f"{angle:g}°", angle + fan, [index]) for index, angle in enumerate(azimuths)]
        vertical = _classes("vertical", np.array([[0, 0, 1.0]]), sums[:, 4], height, numbers[:, 4:]) if height else None
        if holes and height:
            vertical = self._down_the_holes(points, holes, task, keep)
        return Variograms(overall, directional, vertical, float(points.values.var()))

    def _down_the_holes(self, points: Points, holes: Holes, task: Task, keep: Keep | None) -> Experimental:
        """The first classes are one sample wide, to see thin beds, and the later ones widen, to see thick ones."""
        longest, steps = max(holes.length / 2 / holes.spacing, 3.0), np.arange(1, self.lags + 1)
        edges = (np.maximum(steps, np.round(longest ** (steps / self.lags))) + 0.5) * holes.spacing
        places, values, hole = points.coordinates[holes.order], points.values[holes.order], holes.of_point[holes.order]
        sums, numbers = np.zeros((3, self.lags + 1)), np.arange(4 * self.lags, 5 * self.lags)
        for shift in np.unique(np.geomspace(1, longest, 300).round().astype(np.int64)):
            task.update()
            same = hole[shift:] == hole[:-shift]
            distances = np.linalg.norm((places[shift:] - places[:-shift])[same], axis=1)
            classes = np.searchsorted(edges, distances)
            _count(sums, classes, distances, (values[shift:] - values[:-shift])[same])
            if keep:
                near = classes < self.lags
                keep(holes.order[shift:][same][near], holes.order[:-shift][same][near], numbers[classes[near]])
        name = "vertical" if np.abs(holes.directions[:, 2]).min() > 0.99 else "down the holes"
        return _classes(name, holes.directions, sums[:, :-1], holes.spacing, numbers[:, None])

    def _sums(
        self, points: Points, width: float, height: float, holes: Holes | None, task: Task, keep: Keep | None
    ) -> np.ndarray:
        """Counts, distances and squared differences, for the four azimuths and the vertical, by class."""
        total, sums = len(points), np.zeros((3, 5 * self.lags))
        stride = -(-total * total // (2 * MOST_PAIRS))
        anchors, rows = np.arange(0, total, stride), max(1, 200_000 // total)
        for first in range(0, len(anchors), rows):
            task.update(first / len(anchors))
            heads = anchors[first : first + rows]
            dx, dy, *dz = (axis[heads[0] :] - axis[heads, None] for axis in points.coordinates.T)
            level, rise = np.sqrt(dx * dx + dy * dy), np.abs(dz[0]) if height else np.zeros_like(dx)
            later = np.arange(heads[0], total) > heads[:, None]
            # In 3-D the horizontal pairs keep to a slab one vertical class thick, and the vertical ones to a pipe.
            flat = later & (level > 0) & (level <= width * self.lags) & (rise <= np.minimum(height, level / 2))
            sectors = np.rint((np.degrees(np.arctan2(dx[flat], dy[flat])) - self.azimuth) / 45) % 4
            directions = [(flat, sectors, level[flat], width)]
            if holes is None:
                steep = later & (rise > 0) & (rise <= height * self.lags) & (level <= np.minimum(width, rise / 2))
                directions.append((steep, 4, rise[steep], height))
            differences = points.values[heads[0] :] - points.values[heads, None]
            for chosen, sector, distances, size in directions:
                if len(distances):
                    classes = sector * self.lags + np.minimum(np.ceil(distances / size), self.lags) - 1
                    _count(sums, classes.astype(np.int64), distances, differences[chosen])
                    if keep:
                        head, other = np.nonzero(chosen)
                        keep(heads[head], heads[0] + other, classes.astype(np.int64))
        return sums.reshape(3, 5, self.lags)


def _count(sums: np.ndarray, classes: np.ndarray, distances: np.ndarray, differences: np.ndarray) -> None:
    for line, weights in zip(sums, (None, distances, differences**2)):
        line += np.bincount(classes, weights, len(line))


def _classes(name: str, fan: np.ndarray, sums: np.ndarray, width: float, numbers: np.ndarray) -> Experimental:
    pairs, distances, squares = sums[:, sums[0] > 0]
    return Experimental(name, fan, distances / pairs, squares / pairs / 2, pairs, float(width), numbers[sums[0] > 0])


@about("values")
def require_variation(points: Points) -> None:
    if len(points) < 10:
        raise InputError(f"{points.subject}: a variogram needs at least 10 distinct points. Write a model by hand.")
    lower, upper = points.limits()
    if lower.max() <= upper.min() and not (points.bounded.any() and not points.bounded.all()):
        what = f"are {lower[0]:g}" if points.lower is None else "are bounds that one number satisfies"
        raise InputError(f"{points.subject}: all values {what}. Choose a field that varies.")


def _holes_of(points: Points) -> Holes | None:
    """From the points' groups, or else from chains of close samples. None unless most samples lie along lines."""
    hole = _chains(points.coordinates) if points.groups is None else np.unique(points.groups, return_inverse=True)[1]
    sizes = np.bincount(hole)
    centred = points.coordinates - np.array([np.bincount(hole, axis) / sizes for axis in points.coordinates.T]).T[hole]
    moments = np.zeros((len(sizes), 3, 3))
    np.add.at(moments, hole, centred[:, :, None] * centred[:, None])
    spreads, axes = np.linalg.eigh(moments)
    straight = (sizes >= 4) & (spreads[:, 1] < 0.05 * spreads[:, 2])
    if sizes[straight].sum() < len(points) / 2:
        return None
    along = (centred * axes[hole, :, 2]).sum(axis=1)
    order = np.lexsort((along, hole))
    gaps = np.diff(along[order])[(np.diff(hole[order]) == 0) & straight[hole[order][1:]]]
    typical = hole[order][straight[hole[order]]]  # each hole counts as often as it has samples
    directions = axes[typical[((np.arange(_DIRECTIONS) + 0.5) / _DIRECTIONS * len(typical)).astype(np.int64)], :, 2]
    length = float(np.median(np.sqrt(12 * spreads[typical, 2] / sizes[typical])))
    return Holes(hole, order, float(np.median(gaps[gaps > 0])), length, directions)


def _chains(coordinates: np.ndarray) -> np.ndarray:
    from scipy.spatial import cKDTree

    gaps, nearest = cKDTree(coordinates).query(coordinates, 5)
    first, rank = np.nonzero(gaps <= _LINK * np.median(gaps[:, 1]))
    return clusters(first, nearest[first, rank], len(coordinates))
