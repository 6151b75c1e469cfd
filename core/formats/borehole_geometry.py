"""Where the rows of an interval table lie in the ground, and what is wrong with them."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import InputError, count, listing
from ..model.boreholes import Boreholes, as_boreholes
from ..model.compositing import far_collars
from ..model.crs import crs_text, in_degrees
from ..model.points import Points
from ..model.surfaces import surface_at
from ..model.trajectory import Trajectory
from ..progress import Note
from .borehole_columns import by_hole_and_line, column, hole_names, matched, measures, required, rows_by_hole
from .borehole_units import lengths, map_unit, says_elevation, stated_unit
from .delimited import bare_name
from .point_tables import crs_of
from .survey_tables import read_surveys
from .tables import Table, folded

_VERTICAL = Trajectory(np.zeros(1), np.full(1, 90.0), np.zeros(1))
_DECIMALS = 6  # depths that agree this far are the same
Case = tuple[str, int, str]  # the hole, the row and a remark


class Geometry:
    """Builds Boreholes whose values are the rows of the interval table, and NaN where nothing is logged."""

    def __init__(self, given: Any, note: Note) -> None:
        """From the LogTables that are given."""
        self.given, self.table, self.note = given, given.intervals, note
        self.sites = given.collars or given.intervals  # the table that places the holes
        self.axes = [required(self.sites, axis, name) for axis, name in (("x", given.x), ("y", given.y))]
        self.crs = crs_text(crs_of(self.sites, [*self.axes], given.crs, note))
        self.places = np.column_stack([measures(self.sites, index) for index in self.axes])
        self.names = self._names()
        self.ends = [column(self.table, "top", given.top), column(self.table, "bottom", given.bottom)]
        self.named = given.surface is None or isinstance(given.surface, str)  # the surface is a column, if anything
        self.surface = column(self.sites, "surface", given.surface) if self.named else None
        limits = [column(self.table, "depth")] if self.ends == [None, None] else self.ends
        self.logged_in = stated_unit(self.table, *limits)
        stated = (stated_unit(self.sites, index) for index in (self.axes[0], self.surface))
        self.unit = map_unit(self.crs, *stated, self.logged_in)

    def _names(self) -> np.ndarray:
        given, table = self.given, self.table
        if given.collars or given.surveys:
            return hole_names(table, required(table, "hole", given.hole))
        index = column(table, "hole", given.hole)
        if index is not None:
            names = hole_names(table, index)
            if given.hole is not None or len(set(names)) < len(names):  # or else it numbers the rows
                return names
        _, first, site = np.unique(self.places, axis=0, return_index=True, return_inverse=True)
        return np.char.add("hole ", (np.argsort(np.argsort(first))[site.ravel()] + 1).astype(str))

    def _hole_column(self, table: Table) -> Any:
        """The one that the intervals use, if this table has it too."""
        name = self.table.names[required(self.table, "hole", self.given.hole)]
        return name if folded(name) in map(folded, table.names) else None

    def _tell(self, table: Table, cases: list[Case], noun: str, outcome: str) -> None:
        if cases:
            self.note(f"{table.subject}: {count(len(cases), noun)} {outcome} ({by_hole_and_line(table, cases)}).")

    def build(self) -> Boreholes:
        given, table, ends = self.given, self.table, self.ends
        if ends == [None, None] and column(table, "depth") is None and column(table, "z") is not None:
            return self._samples()
        holes = rows_by_hole(self.names)
        collars, placed = self._collars(holes)
        if ends[0] is None and ends[1] is not None and self._bottoms_are_elevations(holes, ends[1]):
            tops, bottoms = self._under_collars(holes, collars, ends[1])
            elevations = True
        else:
            tops, bottoms = self._limits(holes, *ends)
            elevations = self._are_elevations(tops, bottoms, holes, collars)
        highest = np.fmax(tops, bottoms)
        self._complete(
            collars, {name: np.fmax.reduce(highest[holes[name]]) for name in collars} if elevations else None
        )
        paths = {}
        if given.surveys is not None:
            if elevations or in_degrees(self.crs):
                raise InputError(
                    f"{table.subject}: surveys need depths along the holes, and collars in a projected CRS."
                )
            hole = self._hole_column(given.surveys)
            paths = read_surveys(given.surveys, list(collars), hole, self.note, self.unit, self.logged_in)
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
            self._tell(table, faults[kind], noun, outcome)
        middles, owners, spans, depths, groups = map(np.concatenate, zip(*parts))
        if not len(owners):
            raise InputError(f"{table.subject}: no interval has a length. Check the columns of the top and the bottom.")
        labels = [f"{name} line {table.lines[row]}" if row >= 0 else name for name, row in zip(groups, owners)]
        rows, name = np.where(owners < 0, np.nan, owners), table.path.stem
        built = Boreholes(middles, rows, self.crs, name, labels, groups=groups, spans=spans, depths=depths)
        self._compare(built, placed)
        return built

    def _samples(self) -> Boreholes:
        table, given = self.table, self.given
        if given.collars or given.surveys:
            raise InputError(f"{table.subject} needs columns of tops and bottoms, or of depths, to go with collars.")
        places = np.column_stack([self.places, lengths(table, required(table, "z"), self.unit, self.note)])
        labels = [f"{name} line {line}" for name, line in zip(self.names, table.lines)]
        points = Points(places, np.arange(len(table)), self.crs, table.path.stem, labels, groups=self.names)
        holes = as_boreholes(points)
        if holes is None:
            raise InputError(
                f"{table.subject} has no tops and bottoms, and its points do not follow one another down holes. "
                f"Say which columns hold them, or read it as points. It has {listing(table.names, 20)}."
            )
        self._compare(holes, None)
        return holes

    def _logged(self, index: int) -> np.ndarray:
        return lengths(self.table, index, self.unit, self.note, self.logged_in)

    def _bottoms_are_elevations(self, holes: dict[str, np.ndarray], bottom: int) -> bool:
        """Without tops the numbers cannot tell, since the rows may be in any order."""
        table = self.table
        said = says_elevation(table, bottom) if self.given.elevations is None else self.given.elevations
        if said is None:
            values = measures(table, bottom)
            if np.nansum(np.concatenate([np.sign(np.diff(values[rows])) for rows in holes.values()])) < 0:
                self.note(
                    f"{table.about(bottom)}, was read as depths, although its numbers fall down the holes. If they "
                    "are elevations, say that the tops and bottoms are elevations."
                )
        return bool(said)

    def _under_collars(self, holes: dict[str, np.ndarray], collars: dict[str, np.ndarray], bottom: int) -> np.ndarray:
        """Tops and bottoms from the elevations of the bottoms alone. The first bed begins at the collar."""
        if self.given.dem is None and np.isnan([collar[2] for collar in collars.values()]).all():
            raise InputError(
                f"{self.table.about(bottom)}, holds elevations, so the first bed of each hole needs a top. Give a "
                "column of tops, the elevations of the collars, or an elevation model."
            )
        self._complete(collars, None)
        limits = np.array([self._logged(bottom)] * 2)
        for name, collar in collars.items():
            rows = holes[name][~np.isnan(limits[1, holes[name]])]
            rows = rows[np.argsort(-limits[1, rows], kind="stable")]
            limits[0, rows] = np.r_[collar[2], limits[1, rows]][:-1]
        return limits

    def _limits(self, holes: dict[str, np.ndarray], top: int | None, bottom: int | None) -> np.ndarray:
        """Two columns; or the bottoms alone, each bed beginning where the last ended; or the depths of samples."""
        table = self.table
        if top is not None:
            return np.array([self._logged(top), self._logged(required(table, "bottom", self.given.bottom))])
        if bottom is None and column(table, "depth") is None:
            required(table, "top")
        depths = self._logged(required(table, "depth") if bottom is None else bottom)
        if self.given.elevations:
            raise InputError(f"{table.subject}: intervals in elevations need a top and a bottom. Say which they are.")
        depths = -depths if np.nanmedian(depths) < 0 else depths
        limits = np.array([depths, depths])
        for rows in holes.values():
            rows = rows[np.argsort(depths[rows])][: int((~np.isnan(depths[rows])).sum())]
            own = depths[rows]
            if bottom is not None:
                limits[0, rows] = np.r_[0, own][:-1]
            elif len(own) > 1:
                steps = np.diff(own)
                reach = np.where(steps < 1.5 * np.median(steps), steps, np.median(steps)) / 2
                limits[:, rows] = np.maximum(own - np.r_[reach[0], reach], 0), own + np.r_[reach, reach[-1]]
        if bottom is None:
            self.note(
                f"{table.subject} has one depth a row, so each row was read as a sample from that depth. If the depths "
                "are the bottoms of beds, give that column as the bottom."
            )
        return limits

    def _collars(self, holes: dict[str, np.ndarray]) -> tuple[dict[str, np.ndarray], dict[str, int]]:
        """The x, y and z of each hole that has a place, and the row that gives them. An unknown z is NaN."""
        given, sites, rows = self.given, self.sites, holes
        if given.collars is not None:
            listed = rows_by_hole(hole_names(sites, required(sites, "hole", self._hole_column(sites))))
            rows = matched(list(holes), listed)
            used = {own[0] for own in rows.values()}
            self._tell(
                sites, [(n, own[0], "") for n, own in listed.items() if own[0] not in used], "collar", "had no log"
            )
        known = np.column_stack([self.places, np.full(len(sites), np.nan)])
        if self.surface is not None:
            known[:, 2] = lengths(sites, self.surface, self.unit, self.note)
            if self.logged_in in {"metres", "feet"} - {self.unit} and not stated_unit(sites, self.surface):
                self.note(
                    f"{sites.about(self.surface)}, states no unit, and was taken to be in {self.unit}, although the "
                    f"logs are in {self.logged_in}. If it is not, write its unit after its name."
                )
        collars, placed, moving = {}, {}, []
        for name, own in rows.items():
            first = (~np.isnan(known[own])).argmax(axis=0)
            collar = known[own[first], np.arange(3)]
            if not np.isnan(collar[:2]).any():
                collars[name], placed[name] = collar, own[first[2]]
                moving += [(name, row, "") for row in own[(np.abs(known[own] - collar) > 1e-6).any(axis=1)][:1]]
        if not collars:
            raise InputError(f"{sites.subject} gives no coordinates for the logged holes ({listing(holes)}). Check it.")
        if moving:
            raise InputError(
                f"{sites.subject} gives {count(len(moving), 'hole')} more than one collar "
                f"({by_hole_and_line(sites, moving)}). Give each hole its own name, and one x, y and surface."
            )
        lost = [(name, own[0], "") for name, own in holes.items() if name not in collars]
        self._tell(self.table, lost, "hole", "without a collar had to be left out")
        if not self.named:
            for collar, z in zip(collars.values(), self._ground(given.surface, collars, "The surface")):
                collar[2] = z
        return collars, placed

    def _ground(self, source: Any, collars: dict[str, np.ndarray], subject: str) -> np.ndarray:
        return surface_at(source, np.array(list(collars.values()))[:, :2], self.crs, subject)

    def _are_elevations(
        self, tops: np.ndarray, bottoms: np.ndarray, holes: dict[str, np.ndarray], collars: dict[str, np.ndarray]
    ) -> bool:
        """Depths grow downwards. Numbers that fall are elevations, unless every log begins at 0 under a surface."""
        if self.given.elevations is not None:
            return bool(self.given.elevations)
        ground = np.array([collar[2] for collar in collars.values()])
        if (bottoms > tops).sum() >= (bottoms < tops).sum():
            return self._run_upwards(np.array([tops, bottoms]), [holes[name] for name in collars], ground)
        starts = np.array([np.fmax.reduce(tops[holes[name]]) for name in collars])
        if np.isnan(ground).all():
            return bool(np.nanmedian(np.abs(starts)) > 0)
        depths = np.nanmax(starts) <= 0 and np.nanmedian(np.abs(starts)) < np.nanmedian(np.abs(starts - ground))
        top = self.table.names[required(self.table, "top", self.given.top)]
        if not depths and "elev" not in bare_name(top) and np.nanmedian(np.abs(starts - ground)) > 0.01:
            self.note(f"{self.table.subject}: the tops are greater than the bottoms, so both were read as elevations.")
        return not depths

    def _run_upwards(self, limits: np.ndarray, holes: list[np.ndarray], ground: np.ndarray) -> bool:
        """Whether growing numbers are elevations from the foot of each bed up: most logs end at their collars."""
        if self.ends[0] is None:
            return False
        said = says_elevation(self.table, self.ends[0])
        if said is None:
            low, high = (np.array([end.reduce(limits[:, rows], None) for rows in holes]) for end in (np.fmin, np.fmax))
            said = bool(np.mean((np.abs(high - ground) < 0.05) & (np.abs(low) > 0.5)) > 0.5)
            if said:
                self.note(f"{self.table.subject}: the logs end at their collars, so they were read as elevations.")
        return said

    def _complete(self, collars: dict[str, np.ndarray], starts: dict[str, float] | None) -> None:
        """A collar without an elevation takes the top of its log, if that is one, or else the elevation model's."""
        lacking = {name: collar for name, collar in collars.items() if np.isnan(collar[2])}
        if lacking and starts is not None:
            for name, collar in lacking.items():
                collar[2] = starts[name]
        elif lacking and self.given.dem is not None:
            for collar, z in zip(collars.values(), self._ground(self.given.dem, collars, "The elevation model")):
                collar[2] = z if np.isnan(collar[2]) else collar[2]
            if len(lacking) < len(collars):
                self.note(f"{self.sites.subject}: the elevation model gave the collars of {listing(lacking, 12)}.")
        elif len(lacking) == len(collars):
            for collar in lacking.values():
                collar[2] = 0.0
            self.note(
                f"{self.sites.subject} gives no elevations of the collars, so all were put at 0, and z is minus the "
                "depth. Name that column as the surface, or give an elevation model."
            )
        if lost := [name for name, collar in lacking.items() if np.isnan(collar[2])]:
            if len(lost) == len(collars):
                raise InputError(f"{self.sites.subject}: no hole has an elevation. Check the tops and the surface.")
            self.note(
                f"{self.sites.subject}: {count(len(lost), 'hole')} without a collar elevation had to be left out "
                f"({listing(lost, 12)}). An elevation model can supply it."
            )
            for name in lost:
                del collars[name]

    def _compare(self, holes: Boreholes, placed: dict[str, int] | None) -> None:
        if self.given.dem is not None:
            collars = holes.surface()
            if placed:
                collars = replace(
                    collars, labels=[f"{name} line {self.sites.lines[placed[name]]}" for name in holes.names]
                )
            ground = surface_at(self.given.dem, collars.coordinates, self.crs, "The elevation model")
            for text in far_collars(collars, ground, self.sites.subject, "the elevation model"):
                self.note(text)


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
