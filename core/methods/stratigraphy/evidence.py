"""All the data in one form: at each place, the bounds on each surface before it is cut off.

A point in a unit says that the base of that unit lies lower, and that every base above it lies higher. A contact is
two such points in one spot, so its bounds meet. Absent units, short holes and gaps need no rules of their own.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...data.boreholes.boreholes import Boreholes
from ...data.boreholes.grid import far_apart
from ...data.compositing import far_collars
from ...data.images.stacked import filled
from ...data.points import Points
from ...errors import InputError, count, listing
from ...grids.footprints import polygon_footprints
from ...grids.grid import Grid
from ...grids.section import stations
from ...grids.surfaces import surface_at
from ...notes import Grave
from ...progress import Note, Task
from .logs import Logs, Run

_ON_THE_WAY = 3000  # bounds at most from the middle of deviated runs
_ON_EDGES, _WITHIN = 400, 200  # places at most that stand for a geological map
_APART = 1e-3  # cells, by which holes in one spot are told apart
_NEAR = 0.02  # of the grid's height; a collar that is no farther off the top is the ground
_STRAY = 10  # widths of the site, beyond which a point on a base is a slip
_BETTER = 4  # times, that points must fit better as depths to be suspect


class Evidence(NamedTuple):
    places: np.ndarray  # (place, 2)
    names: np.ndarray
    ground: np.ndarray
    lower: np.ndarray  # (surface, place)
    upper: np.ndarray

    @property
    def exact(self) -> np.ndarray:
        return self.lower == self.upper

    @property
    def reached(self) -> np.ndarray:
        """Where a surface has a bound. Those above it then have one too."""
        return np.isfinite(self.lower) | np.isfinite(self.upper)


class Ground:
    """The top of the units: that of the grid, or else one through the collars."""

    def __init__(self, grid: Grid, holes: Boreholes, task: Task) -> None:
        from scipy.ndimage import maximum_filter, minimum_filter

        self.grid, self.plan, collars = grid, grid.plan(), holes.surface()
        height = grid.nz * grid.cell[2]
        top = grid.top
        if top is None or (grid.layering == "level" and (top == grid.origin[2] + height).all()):
            top = surface_at(collars, self.plan.centres(), grid.crs, "The ground", task).reshape(self.plan.shape)
        top = filled(top, np.isnan(top))
        self.top, columns = top.ravel(), grid.column_of(collars.coordinates)
        low, high = (extreme(top, 3).ravel()[columns] for extreme in (minimum_filter, maximum_filter))
        inside = self.plan.locate(collars.coordinates) >= 0
        self.air = self.top.copy()  # only cells wholly above it are empty, so that those of the logs never are
        np.maximum.at(self.air, columns[inside], collars.values[inside])
        near = np.abs(collars.values - np.clip(collars.values, low, high)) <= _NEAR * height
        agree = not inside.any() or near[inside].mean() >= 0.5
        under = np.where(inside, self.top[columns], np.nan)
        for text in far_collars(collars, under, holes.subject, "the grid's top") if not near[inside].all() else ():
            task.note(text)
        own = np.where(inside, near, True) & agree
        spots = zip(map(str, holes.names[own]), collars.coordinates[own], collars.values[own])
        self.collars = {name: (place, value) for name, place, value in spots}

    def at(self, places: np.ndarray, names: Sequence[str]) -> np.ndarray:
        """A collar knows the ground better than the centre of its column does."""
        ground = self.top[self.grid.column_of(places)]
        for row, name in enumerate(names):
            if name in self.collars and np.abs(self.collars[name][0] - places[row]).max() < self.grid.cell[0]:
                ground[row] = self.collars[name][1]
        return ground


def mapped_units(outcrops: Mapping[int, Any], plan: Grid, note: Note) -> np.ndarray:
    """For each column, the position in the stack of the unit at the ground, or -1."""
    units, twice = np.full(plan.size, -1), np.zeros(plan.size, bool)
    for unit in sorted(outcrops, reverse=True):
        prints = polygon_footprints(plan, outcrops[unit], "The geological map")
        cells = np.concatenate([item.cells for item in prints])
        twice[cells] |= units[cells] >= 0
        units[cells] = unit
    if outcrops and (units < 0).all():
        raise InputError(f"The geological map covers no cell of the grid ({plan.describe_extent()}). Check its CRS.")
    if twice.any():
        note(f"The geological map has two units in {count(int(twice.sum()), 'column')}. The upper one was taken.")
    return units


class Gathering:
    """Collects the bounds. A hole has one place in each column in which it says something."""

    def __init__(self, ground: Ground, stack: Sequence[float], note: Note) -> None:
        self.ground, self.plan, self.stack, self.note = ground, ground.plan, stack, note
        self.places: list[np.ndarray] = []
        self.names: list[str] = []
        self.bounds: list[np.ndarray] = []  # of each place, (lower or upper, unit)

    def _add(self, name: str, place: np.ndarray) -> np.ndarray:
        self.places.append(place)
        self.names.append(name)
        self.bounds.append(np.outer((-np.inf, np.inf), np.ones(len(self.stack))))
        return self.bounds[-1]

    def add_logs(self, logs: Logs) -> None:
        cell, logs = min(self.plan.cell), self._without_strays(logs)
        ways = sum(stations(run.path[:, :2])[-1] for runs in logs.values() for run in runs)
        step = max(cell, ways * len(self.stack) / 2 / _ON_THE_WAY)
        for name, runs in logs.items():
            spots = [_spots(run, step) for run in runs]
            units = np.repeat([self.stack.index(run.code) for run in runs], list(map(len, spots)))
            points = np.vstack(spots)
            # Round-off must not part a vertical hole that stands on the edge of a column.
            points[np.abs(points[:, :2] - points[0, :2]).max(axis=1) < _APART * cell, :2] = points[0, :2]
            columns = np.floor(self.plan.in_cells(points)) @ (1, 1j)
            contacts = np.r_[np.diff(units) != 0, False]
            for column in dict.fromkeys(columns.tolist()):
                here = columns == column
                own = points[here & contacts if (here & contacts).any() else here, :2]
                lower, upper = self._add(name, own[0] + (own - own[0]).mean(axis=0))
                for unit, z in zip(units[here], points[here, 2]):
                    lower[:unit], upper[unit] = np.maximum(lower[:unit], z), min(upper[unit], z)

    def _without_strays(self, logs: Logs) -> Logs:
        """A slip in a coordinate must not set the scales of the model. A hole inside the grid is wanted."""
        tops = {name: runs[0].path[0] for name, runs in logs.items()}
        far = np.array(list(tops))[far_apart(np.array(list(tops.values())))].tolist() if tops else []
        lost = [name for name in far if self.plan.locate(tops[name][None])[0] < 0]
        if lost:
            self.note(f"Left out {count(len(lost), 'hole')} far from the grid and all the others ({listing(lost)}).")
        return {name: runs for name, runs in logs.items() if name not in lost}

    def add_contacts(self, unit: int, points: Points) -> None:
        """Points on the base of a unit. One that lies in a hole, or under another such point, joins it."""
        from scipy.spatial import cKDTree

        points = self._plausible(unit, points)
        places = points.coordinates[:, :2]
        gaps, nearest = cKDTree(np.reshape(self.places, (-1, 2))).query(places)
        clashes = []
        for place, z, label, gap, at in zip(places, points.values, points.labels, gaps, nearest):
            joins = gap < _APART * min(self.plan.cell)
            lower, upper = self.bounds[at] if joins else self._add(f"point {label}", place)
            margin = 1e-6 * (1 + abs(z))
            if z < lower[unit] - margin or z > upper[: unit + 1].min() + margin:
                clashes.append(f"{label} at {self.names[at]}")
            elif lower[unit] != upper[unit]:
                lower[: unit + 1], upper[unit] = np.maximum(lower[: unit + 1], z), z
        if clashes:
            which = f"{count(len(clashes), 'point')} against the other data in the same spot ({listing(clashes)})"
            self.note(f"{points.subject}: left out {which}.")

    def _plausible(self, unit: int, points: Points) -> Points:
        """Those that can belong to this site. Notes tell where their elevations seem to be something else."""
        from scipy.spatial import cKDTree

        grid, places, z = self.ground.grid, points.coordinates[:, :2], points.values
        site = np.vstack([np.reshape(self.plan.bounds, (2, 2)), *self.places])
        beyond = np.abs(places - np.clip(places, site.min(axis=0), site.max(axis=0))).max(axis=1)
        near, extent = beyond <= _STRAY * np.ptp(site, axis=0).max(), self.plan.describe_extent()
        if not near.any():
            raise InputError(f"{points.subject}: all lie far from the grid ({extent}). Check their CRS.")
        if not near.all():
            which = f"{count(int((~near).sum()), 'point')} far from the grid ({listing(points.labels[~near])})"
            self.note(f"{points.subject}: left out {which}.")
            return self._plausible(unit, points.select(near))
        ground, margin = self.ground.top[grid.column_of(places)], _NEAR * grid.nz * grid.cell[2]
        if (high := (z > ground + margin) & (self.plan.locate(places) >= 0)).any():
            which = f"{count(int(high.sum()), 'point lies', 'points lie')} above the ground"
            self.note(f"{points.subject}: {which}, so the unit is absent there ({listing(points.labels[high])}).")
        lower, upper = np.reshape(self.bounds, (-1, 2, len(self.stack)))[:, :, unit].T
        if (exact := lower == upper).any():
            logged = lower[exact][cKDTree(np.array(self.places)[exact]).query(places)[1]]
            as_given, *as_depths = (np.median(np.abs(own - logged)) for own in (z, ground - z, ground + z, -z))
            if as_given > _BETTER * max(min(as_depths), margin):
                self.note(
                    Grave(
                        f"{points.subject}: they lie about {as_given:.3g} from that base in the nearest holes, and "
                        "would fit as depths. They were taken as elevations. If they are depths, convert them."
                    )
                )
        return points

    def add_map(self, units: np.ndarray) -> None:
        """Some columns stand for it, most of them in pairs across its boundaries. Those of other data are spared."""
        shown, index = units.reshape(self.plan.shape), np.arange(len(units)).reshape(self.plan.shape)
        pairs = np.hstack(
            [
                np.array([at[:-1][own[:-1] != own[1:]], at[1:][own[:-1] != own[1:]]])
                for own, at in ((shown, index), (shown.T, index.T))
            ]
        )
        pairs, rng = pairs[:, (units[pairs] >= 0).all(axis=0)], np.random.default_rng(0)
        chosen = [rng.permutation(pairs.T)[: _ON_EDGES // 2].ravel()]
        chosen.append(rng.permutation(np.flatnonzero(units >= 0))[:_WITHIN])
        taken = self.plan.locate(np.reshape(self.places, (-1, 2)))
        columns = np.setdiff1d(np.concatenate(chosen), taken)
        for column, place in zip(columns, self.plan.centres(columns)):
            lower, upper = self._add("the map", place)
            lower[: units[column]] = upper[units[column]] = self.ground.top[column]

    def evidence(self) -> Evidence:
        places, names = np.array(self.places), np.array(self.names)
        lower, upper = np.transpose(self.bounds, (1, 2, 0))[:, :-1]
        crossed = lower > upper  # where a hole rises again within one column
        lower[crossed] = upper[crossed] = (lower[crossed] + upper[crossed]) / 2
        for surface in np.flatnonzero(~(np.isfinite(lower) | np.isfinite(upper)).any(axis=1)):
            # Nothing reaches this unit, so all that is known is that it ends under the deepest datum of the last.
            ends = upper[surface - 1]
            upper[surface, ends.argmin()] = ends.min()
        rows = np.vstack([places.T, lower, upper]).T
        kept = np.sort(np.unique(rows, axis=0, return_index=True)[1])  # a hole that is listed twice counts once
        ground, places = self.ground.at(places, self.names)[kept], places[kept]
        for twins in _groups(places @ (1, 1j)):
            towards = self.plan.centres(self.plan.column_of(places[twins[:1]]))[0] >= places[twins[0]]
            places[twins] += np.outer(np.arange(len(twins)), towards - 0.5) * _APART * min(self.plan.cell)
        return Evidence(places, names[kept], ground, lower[:, kept], upper[:, kept])


def _spots(run: Run, step: float) -> np.ndarray:
    """The ends of a run, and points on its way if it is deviated."""
    along = stations(run.path[:, :2])
    between = np.arange(step, along[-1] - step / 2, step)
    return np.vstack(
        [run.path[:1], np.column_stack([np.interp(between, along, axis) for axis in run.path.T]), run.path[-1:]]
    )


def _groups(keys: np.ndarray) -> Iterator[np.ndarray]:
    """The rows of each key that is repeated."""
    _, group, sizes = np.unique(keys, return_inverse=True, return_counts=True)
    return (np.flatnonzero(group == index) for index in np.flatnonzero(sizes > 1))
