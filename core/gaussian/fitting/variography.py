"""Experimental variograms of points."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...data.points import Points
from ...errors import InputError
from ...parameters import Parameter, validate
from ...progress import Task
from ..covariance.model import Model
from .sampling_lines import Holes, holes_of

MOST_PAIRS = 20_000_000  # beyond them, an even sample of the points is paired with all
_TOLERANCE = 22.5  # degrees on either side of a direction


class Experimental(NamedTuple):
    """One direction's lag classes that hold pairs."""

    name: str
    fan: np.ndarray  # unit vectors that stand for its directions
    distances: np.ndarray  # the mean of each class
    values: np.ndarray
    pairs: np.ndarray
    width: float = 0.0  # of the first class

    def modelled(self, model: Model, distances: np.ndarray) -> np.ndarray:
        return model.variogram(distances[:, None, None] * self.fan).mean(axis=1)


class Variograms(NamedTuple):
    overall: Experimental  # omnidirectional; horizontal in 3-D
    directional: list[Experimental]
    vertical: Experimental | None  # down the holes, where the points lie in boreholes
    variance: float


@dataclass(frozen=True)
class Lags:
    lags: int = Parameter(
        "Lag classes", int, 15, "The pairs of points are sorted into this many classes of distance.", 3, 200
    ).field()
    max_distance: float | None = Parameter(
        "Largest distance",
        float,
        None,
        "Pairs that lie farther apart are not used. The default is a third of the diagonal of the points' extent.",
        minimum=1e-12,
    ).field()
    azimuth: float = Parameter(
        "First direction",
        float,
        0.0,
        "It is given in degrees clockwise from north. Three more directions follow at steps of 45°, and each takes "
        "pairs within 22.5°.",
        minimum=0,
        maximum=180,
        advanced=True,
    ).field()

    def __post_init__(self) -> None:
        validate(self)

    def variograms(self, points: Points, task: Task) -> Variograms:
        """Of distinct points that all have values."""
        require_variation(points)
        spans = np.append(np.ptp(points.coordinates, axis=0), 0)[:3]
        width, height = (self.max_distance or np.hypot(*spans[:2]) / 3) / self.lags, spans[2] / 2 / self.lags
        holes = holes_of(points) if points.coordinates.shape[1] == 3 else None
        sums = self._sums(points, width, min(height, holes.spacing / 2) if holes else height, holes, task)

        def row(name: str, azimuths: np.ndarray, totals: np.ndarray) -> Experimental:
            angles = np.radians(azimuths)
            return _classes(name, np.column_stack([np.sin(angles), np.cos(angles)]), totals, width)

        overall = row("horizontal" if height else "all directions", np.arange(0, 180, 15), sums[:, :4].sum(axis=1))
        fan, azimuths = np.array([-2.0, 0, 2]) * _TOLERANCE / 3, (self.azimuth + 45.0 * np.arange(4)) % 180
        directional = [row(f"{angle:g}°", angle + fan, sums[:, index]) for index, angle in enumerate(azimuths)]
        vertical = _classes("vertical", np.array([[0, 0, 1.0]]), sums[:, 4], height) if height else None
        if holes and height:
            vertical = self._down_the_holes(points, holes, task)
        return Variograms(overall, directional, vertical, float(points.values.var()))

    def _down_the_holes(self, points: Points, holes: Holes, task: Task) -> Experimental:
        """The first classes are one sample wide, to see thin beds, and the later ones widen, to see thick ones."""
        longest, steps = max(holes.length / 2 / holes.spacing, 3.0), np.arange(1, self.lags + 1)
        edges = (np.maximum(steps, np.round(longest ** (steps / self.lags))) + 0.5) * holes.spacing
        places, values, hole = points.coordinates[holes.order], points.values[holes.order], holes.of_point[holes.order]
        sums = np.zeros((3, self.lags + 1))
        for shift in np.unique(np.geomspace(1, longest, 300).round().astype(np.int64)):
            task.update()
            same = hole[shift:] == hole[:-shift]
            distances = np.linalg.norm((places[shift:] - places[:-shift])[same], axis=1)
            _count(sums, np.searchsorted(edges, distances), distances, (values[shift:] - values[:-shift])[same])
        name = "vertical" if np.abs(holes.directions[:, 2]).min() > 0.99 else "down the holes"
        return _classes(name, holes.directions, sums[:, :-1], holes.spacing)

    def _sums(self, points: Points, width: float, height: float, holes: Holes | None, task: Task) -> np.ndarray:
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
        return sums.reshape(3, 5, self.lags)


def _count(sums: np.ndarray, classes: np.ndarray, distances: np.ndarray, differences: np.ndarray) -> None:
    for line, weights in zip(sums, (None, distances, differences**2)):
        line += np.bincount(classes, weights, len(line))


def _classes(name: str, fan: np.ndarray, sums: np.ndarray, width: float) -> Experimental:
    pairs, distances, squares = sums[:, sums[0] > 0]
    return Experimental(name, fan, distances / pairs, squares / pairs / 2, pairs, float(width))


def require_variation(points: Points) -> None:
    if len(points) < 10:
        raise InputError(f"{points.subject}: a variogram needs at least 10 distinct points. Write a model by hand.")
    lower, upper = points.limits()
    if lower.max() <= upper.min() and not (points.bounded.any() and not points.bounded.all()):
        what = f"are {lower[0]:g}" if points.lower is None else "are bounds that one number satisfies"
        raise InputError(f"{points.subject}: all values {what}. Choose a field that varies.")
