"""Where the rows of an interval table lie in the ground, and what is wrong with them."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...data.boreholes.boreholes import Boreholes, as_boreholes
from ...data.boreholes.trajectory import Trajectory
from ...data.points import Points
from ...errors import InputError, listing
from ...grids.crs import in_degrees
from ...progress import Note
from .collars import Collars
from .columns import Case, column, hole_names, required, rows_by_hole, tell
from .limits import Limits
from .surveys import read_surveys
from .units import lengths, stated_unit

_VERTICAL = Trajectory(np.zeros(1), np.full(1, 90.0), np.zeros(1))
_DECIMALS = 6  # depths that agree this far are the same


class Geometry:
    """Builds Boreholes whose values are the rows of the interval table, and NaN where nothing is logged."""

    def __init__(self, given: Any, note: Note) -> None:
        """From the LogTables that are given."""
        self.given, self.table, self.note = given, given.intervals, note
        self.ends = [column(self.table, "top", given.top), column(self.table, "bottom", given.bottom)]
        limits = [column(self.table, "depth")] if self.ends == [None, None] else self.ends
        self.sites = Collars(given, stated_unit(self.table, *limits), note)
        self.names = self._names()

    def _names(self) -> np.ndarray:
        given, table = self.given, self.table
        if given.collars or given.surveys:
            return hole_names(table, required(table, "hole", given.hole))
        index = column(table, "hole", given.hole)
        if index is not None:
            names = hole_names(table, index)
            if given.hole is not None or len(set(names)) < len(names):  # or else it numbers the rows
                return names
        _, first, site = np.unique(self.sites.places, axis=0, return_index=True, return_inverse=True)
        return np.char.add("hole ", (np.argsort(np.argsort(first))[site.ravel()] + 1).astype(str))

    def build(self) -> Boreholes:
        given, table, ends = self.given, self.table, self.ends
        if ends == [None, None] and column(table, "depth") is None and column(table, "z") is not None:
            return self._samples()
        holes = rows_by_hole(self.names)
        collars, placed = self.sites.read(holes)
        tops, bottoms, elevations = Limits(given, ends, self.sites, self.note).read(holes, collars)
        highest = np.fmax(tops, bottoms)
        self.sites.complete(
            collars, {name: np.fmax.reduce(highest[holes[name]]) for name in collars} if elevations else None
        )
        paths = {}
        if given.surveys is not None:
            if elevations or in_degrees(self.sites.crs):
                raise InputError(
                    f"{table.subject}: surveys need depths along the holes, and collars in a projected CRS."
                )
            hole = self.sites.hole_column(given.surveys)
            paths = read_surveys(given.surveys, list(collars), hole, self.note, self.sites.unit, self.sites.logged_in)
        if not elevations and np.nanmedian(tops + bottoms) < 0:
            tops, bottoms = -tops, -bottoms
        faults: dict[str, list[Case]] = {kind: [] for kind in ("empty", "reversed", "overlap", "gap", "above")}
        parts = []
        for name, collar in collars.items():
            rows = holes[name]
            limits = np.array([tops[rows], bottoms[rows]])
            limits = np.round(collar[2] - limits if elevations else limits, _DECIMALS)
            path = paths.get(name, _VERTICAL)
            depths, owners = _in_order(name, rows, limits, path.bends(), faults)
            places = collar + path.offsets(depths)
            middles, spans = (places[1:] + places[:-1]) / 2, np.diff(places, axis=0)
            parts.append((middles, owners, spans, (depths[1:] + depths[:-1]) / 2, np.full(len(owners), name)))
        for kind, noun, outcome in (
            ("empty", "interval", "without a length had to be left out"),
            ("reversed", "reversed interval", "had top and bottom swapped"),
            ("overlap", "overlap", "went to the shorter interval"),
            ("gap", "gap", "will count as unknown"),
            ("above", "interval", "began above the collar"),
        ):
            tell(self.note, table, faults[kind], noun, outcome)
        middles, owners, spans, depths, groups = map(np.concatenate, zip(*parts))
        if not len(owners):
            raise InputError(f"{table.subject}: no interval has a length. Check the columns of the top and the bottom.")
        labels = [f"{name} line {table.lines[row]}" if row >= 0 else name for name, row in zip(groups, owners)]
        rows, name = np.where(owners < 0, np.nan, owners), table.path.stem
        built = Boreholes(middles, rows, self.sites.crs, name, labels, groups=groups, spans=spans, depths=depths)
        self.sites.compare(built, placed)
        return built

    def _samples(self) -> Boreholes:
        table, given = self.table, self.given
        if given.collars or given.surveys:
            raise InputError(f"{table.subject} needs columns of tops and bottoms, or of depths, to go with collars.")
        places = np.column_stack([self.sites.places, lengths(table, required(table, "z"), self.sites.unit, self.note)])
        labels = [f"{name} line {line}" for name, line in zip(self.names, table.lines)]
        points = Points(places, np.arange(len(table)), self.sites.crs, table.path.stem, labels, groups=self.names)
        holes = as_boreholes(points)
        if holes is None:
            raise InputError(
                f"{table.subject} has no tops and bottoms, and its points do not follow one another down holes. "
                f"Say which columns hold them, or read it as points. It has {listing(table.names, 20)}."
            )
        self.sites.compare(holes, None)
        return holes


def _in_order(
    hole: str, rows: np.ndarray, limits: np.ndarray, bends: np.ndarray, faults: dict[str, list[Case]]
) -> tuple[np.ndarray, np.ndarray]:
    """The depths that divide a hole from its collar down, and the row of each piece between them, or -1."""

    def record(kind: str, which: np.ndarray, first: np.ndarray, last: np.ndarray) -> None:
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
    owners = np.full(len(depths) - 1, -1)
    first, last = np.searchsorted(depths, tops - 1e-9), np.searchsorted(depths, bottoms - 1e-9)
    for index in np.argsort(bottoms - tops, kind="stable")[::-1]:
        owners[first[index] : last[index]] = rows[index]
    return depths, owners
