"""Where the rows of an interval table lie in the ground, and what is wrong with them."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from ...data.boreholes.boreholes import Boreholes, as_boreholes
from ...data.boreholes.trajectory import Polyline, Trajectory
from ...data.points import Points
from ...errors import InputError, count, listing
from ...grids.crs import in_degrees
from ...notes import Grave
from ...progress import Task
from .collars import Collars
from .columns import Case, column, hole_names, naming, required, rows_by_hole, tell
from .ends import find_ends
from .given import LogTables
from .limits import Limits, Logged
from .places import paths_through_rows
from .strays import beyond
from .surveys import collar_directions, read_surveys
from .units import header_words, lengths, scale

_VERTICAL = Polyline(np.zeros(1), np.zeros((1, 3)))
_DECIMALS = 6  # depths that agree this far are the same
_FAULTS = {
    "empty": ("interval", "without a length had to be left out"),
    "reversed": ("reversed interval", "had top and bottom swapped"),
    "overlap": ("overlap", "went to the shorter interval"),
    "gap": ("gap", "will count as unknown"),
    "above": ("interval", "began above the collar"),
    "beyond": ("log", "went beyond the total depth"),
}


class Geometry:
    """Builds Boreholes whose values are the rows of the interval table, and NaN where nothing is logged."""

    def __init__(self, tables: LogTables, task: Task) -> None:
        self.tables, self.given, self.table = tables, tables.given, tables.intervals
        self.task, self.note = task, task.note
        self.ends = find_ends(self.table, self.given)
        self.sites = Collars(tables, self.ends, self.note)
        self.names = self._names()

    def _names(self) -> np.ndarray:
        given, table = self.given, self.table
        if self.tables.collars or self.tables.surveys:
            return hole_names(table, required(table, "hole", given.hole))
        index = column(table, "hole", given.hole)
        if index is not None:
            names = hole_names(table, index)
            if given.hole is not None or len(set(names)) < len(names) or not self._share_places():
                return names  # or else it numbers the rows
        _, first, site = np.unique(self.sites.places, axis=0, return_index=True, return_inverse=True)
        return np.char.add("hole ", (np.argsort(np.argsort(first))[site.ravel()] + 1).astype(str))

    def _share_places(self) -> bool:
        return len(np.unique(self.sites.places, axis=0)) < len(self.table)

    def build(self) -> Boreholes:
        table, sites, holes = self.table, self.sites, rows_by_hole(self.names)
        if self.ends.absent and column(table, "z", self.given.z) is not None:
            sites.rows = holes
            return self._samples()
        collars = sites.read(holes)
        if sites.moving:  # the rows have their own places, and none of those is the collar
            for collar in collars.values():
                collar[2] = np.nan
        totals = sites.total_depths()
        logged = Limits(self.ends, sites, holes, collars, self.note).read(totals)
        paths: dict[str, Any] = paths_through_rows(sites, logged, collars, self.note) if sites.moving else {}
        highest = np.fmax(logged.tops, logged.bottoms)
        starts = {name: np.fmax.reduce(highest[holes[name]]) for name in collars} if logged.elevations else None
        sites.complete(collars, starts)
        if not paths:
            paths = self._surveyed(list(collars), logged, totals)
        elif self.tables.surveys is not None:
            self.note(f"{self.tables.surveys.subject} was not used, since each row of the logs has its own place.")
        built = self._along(holes, collars, paths, logged, totals)
        sites.review(built, collars)
        return built

    def _surveyed(self, holes: list[str], logged: Logged, totals: dict[str, float]) -> dict[str, Trajectory]:
        """A hole follows its survey, or else the dip of its collar."""
        surveys, paths, obstacle = self.tables.surveys, {}, ""
        if logged.elevations or in_degrees(self.sites.crs):
            obstacle = "deviated holes need depths along them, and collars in a projected CRS"
        if surveys is not None:
            if obstacle:
                raise InputError(f"{surveys.subject}: {obstacle}. Give those, or leave out the surveys.")
            paths = read_surveys(surveys, self.sites, holes, totals, self.note)
        paths.update(collar_directions(self.sites, [name for name in holes if name not in paths], obstacle, self.note))
        self._tell_vertical_depths(paths, logged)
        if surveys is not None and (missing := [name for name in holes if name not in paths]):
            self.note(
                f"{surveys.subject} has no survey of {count(len(missing), 'hole')}, taken as vertical "
                f"({listing(missing)})."
            )
        return paths

    def _tell_vertical_depths(self, paths: dict[str, Trajectory], logged: Logged) -> None:
        index = next((own for own in self.ends if own is not None), None)
        if index is None or not re.search(r"tvd|vertical depth", header_words(self.table, index)):
            return
        deepest = np.array([np.nanmax(logged.stated)])
        if aslant := [name for name, path in paths.items() if abs(path.offsets(deepest)[0, 2]) < 0.999 * deepest[0]]:
            self.note(
                Grave(
                    f"{self.table.about(index)}, holds vertical depths, but they were measured off along "
                    f"{count(len(aslant), 'deviated hole')} ({listing(aslant)}), so the logs lie too high. Give the "
                    f"measured depths {naming('depth' if logged.samples else 'top')} instead."
                )
            )

    def _along(
        self,
        holes: dict[str, np.ndarray],
        collars: dict[str, np.ndarray],
        paths: dict[str, Any],
        logged: Logged,
        totals: dict[str, float],
    ) -> Boreholes:
        table, sites, parts = self.table, self.sites, []
        faults: dict[str, list[Case]] = {kind: [] for kind in _FAULTS if not (logged.samples and kind == "gap")}
        units = np.array([scale(sites.unit, sites.plan_unit)] * 2 + [1])
        for number, (name, collar) in enumerate(collars.items()):
            self.task.update(number / len(collars))
            rows, path = holes[name], paths.get(name, _VERTICAL)
            limits = np.array([logged.tops[rows], logged.bottoms[rows], logged.stated[rows]])
            limits = np.round(collar[2] - limits if logged.elevations else limits, _DECIMALS)
            for at in np.flatnonzero(beyond(limits[2], totals.get(name, np.inf)))[:1]:
                faults["beyond"].append((name, rows[at], f"{np.nanmax(limits[2]):g} in a hole of {totals[name]:g}"))
            depths, owners = _in_order(name, rows, limits[:2], np.empty(0) if logged.samples else path.bends(), faults)
            places = collar + path.offsets(depths) * (1 if sites.moving else units)
            middles, spans = (places[1:] + places[:-1]) / 2, np.diff(places, axis=0)
            lines = zip(owners.tolist(), table.lines[owners].tolist())
            labels = np.array([f"{name} line {line}" if row >= 0 else name for row, line in lines], str)
            parts.append((middles, owners, spans, (depths[1:] + depths[:-1]) / 2, np.full(len(owners), name), labels))
        for kind, cases in faults.items():
            tell(self.note, table, cases, *_FAULTS[kind])
        middles, owners, spans, depths, groups, labels = map(np.concatenate, zip(*parts))
        if not len(owners):
            raise InputError(f"{table.subject}: no interval has a length. Check the columns of the top and the bottom.")
        rows, name = np.where(owners < 0, np.nan, owners), table.path.stem
        return Boreholes(middles, rows, sites.crs, name, labels, groups=groups, spans=spans, depths=depths)

    def _samples(self) -> Boreholes:
        table, sites = self.table, self.sites
        if self.tables.collars or self.tables.surveys:
            raise InputError(f"{table.subject} needs columns of tops and bottoms, or of depths, to go with collars.")
        z = lengths(table, required(table, "z", self.given.z), sites.unit, self.note)
        labels = [f"{name} line {line}" for name, line in zip(self.names, table.lines)]
        places, rows = np.column_stack([sites.places, z]), np.arange(len(table))
        holes = as_boreholes(Points(places, rows, sites.crs, table.path.stem, labels, groups=self.names))
        if holes is None:
            raise InputError(
                f"{table.subject} has no tops and bottoms, and its points do not follow one another down holes. "
                f"Say which columns hold them, or read it as points. It has {listing(table.names, 20)}."
            )
        sites.review(holes)
        return holes


def _in_order(
    hole: str, rows: np.ndarray, limits: np.ndarray, bends: np.ndarray, faults: dict[str, list[Case]]
) -> tuple[np.ndarray, np.ndarray]:
    """The depths that divide a hole from its collar down, and the row of each piece between them, or -1."""

    def record(kind: str, which: np.ndarray, first: np.ndarray, last: np.ndarray) -> None:
        if kind in faults:
            faults[kind] += [(hole, rows[i], f"{first[i]:g} to {last[i]:g}") for i in np.flatnonzero(which)]

    real = np.abs(limits[1] - limits[0]) > 0
    record("empty", ~real, *limits)
    record("reversed", limits[1] < limits[0], *limits)
    tops, bottoms = np.sort(limits[:, real], axis=0)
    order = np.lexsort((bottoms, tops))
    rows, tops, bottoms = rows[real][order], tops[order], bottoms[order]
    if not len(rows):
        return np.zeros(1), rows
    reached = np.maximum.accumulate(np.r_[tops[0], bottoms])[:-1]
    record("overlap", tops < reached, tops, np.minimum(reached, bottoms))
    record("gap", tops > reached, reached, tops)
    record("above", tops < -0.05, tops, bottoms)
    depths = np.unique(np.round(np.r_[min(tops[0], 0), tops, bottoms, bends[bends < bottoms.max()]], _DECIMALS))
    first, last = np.searchsorted(depths, tops - 1e-9), np.searchsorted(depths, bottoms - 1e-9)
    owners = np.full(len(depths) - 1, -1)
    if (last - first == 1).all() and (tops >= reached).all():  # as in a wireline log, which has thousands
        owners[first] = rows
    else:
        for index in np.argsort(bottoms - tops, kind="stable")[::-1]:
            owners[first[index] : last[index]] = rows[index]
    return depths, owners
