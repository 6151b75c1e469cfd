"""Where the holes of an interval table begin and how deep they are, and the unit and CRS of those places."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ...data.boreholes.boreholes import Boreholes
from ...data.compositing import far_collars
from ...errors import InputError, count, listing
from ...grids.crs import crs_text
from ...grids.surfaces import surface_at
from ...notes import Aside
from ...progress import Note
from ..tables.points import axis_scales, crs_of
from ..units import map_unit
from .columns import (
    Case,
    by_hole_and_line,
    column,
    hole_column,
    hole_names,
    matched,
    measures,
    naming,
    required,
    rows_by_hole,
    tell,
    unmatched,
)
from .ends import Ends
from .given import LogTables
from .strays import stray_collars
from .units import lengths, map_units, named_unit, scale, stated_unit

_HIGHEST_FLOOR = 200  # of a rig above the ground, in metres or feet


class Collars:
    def __init__(self, tables: LogTables, ends: Ends, note: Note) -> None:
        given = tables.given
        self.tables, self.given, self.table, self.note = tables, given, tables.intervals, note
        self.sites = sites = tables.collars or tables.intervals  # the table that places the holes
        self.ends = ends
        self.taken: set[int | None] = set()
        if tables.collars is None:
            self.taken = {*ends, column(sites, "value", given.value or 0)}
        self.forced = named_unit(given.depth_unit, "The unit of the depths") if given.depth_unit else ""
        self.logged_in = self.forced or stated_unit(self.table, *ends)
        self.axes = [required(sites, axis, name) for axis, name in (("x", given.x), ("y", given.y))]
        self.crs = crs_text(crs_of(sites, [*self.axes], given.crs, note))
        self.named = given.surface is None or isinstance(given.surface, str)  # the surface is a column, if anything
        self.surface = self._surface_column() if self.named else None
        stated = (stated_unit(sites, index) for index in (self.axes[0], self.surface))
        self.plan_unit, self.unit = map_units(self.crs, *stated, self.logged_in)
        self.places = np.column_stack([measures(sites, index) for index in self.axes])
        self.places *= axis_scales(sites, self.axes, self.crs, note)
        self.rows: dict[str, np.ndarray] = {}  # of each hole in the table that places it
        self.moving: list[Case] = []  # the holes whose rows give several places

    def _surface_column(self) -> int | None:
        """Wells are measured from the floor of their rig, so that goes before the ground."""
        sites = self.sites
        ground = column(sites, "surface", self.given.surface, self.taken)
        zero = column(sites, "depth zero", None, {ground, *self.taken})
        if self.given.surface is not None or ground is None or zero is None:
            return ground
        gaps = np.abs(sites.numbers(zero + 1, []) - sites.numbers(ground + 1, []))
        if not (gaps < _HIGHEST_FLOOR).mean() > 0.5:  # such as a date, which is 'Datum' in German
            return ground
        self.note(
            f"{sites.subject}: depths were measured from '{sites.names[zero]}', and not from '{sites.names[ground]}'. "
            f"To change that, give the other {naming('surface')}."
        )
        return zero

    def depths(self, table: Any, index: int) -> np.ndarray:
        """A column of lengths along the holes, which is in the unit of the logs unless it states another."""
        return lengths(table, index, self.unit, self.note, self.logged_in, self.forced if table is self.table else "")

    def rows_in(self, table: Any, holes: list[str], argument: str) -> tuple[dict[str, np.ndarray], list[Case]]:
        """The rows that a table of collars or surveys has of each hole, and the holes in it that have no log."""
        like = self.table.names[required(self.table, "hole", self.given.hole)]
        index = hole_column(table, holes, like, getattr(self.given, argument), argument)
        listed = rows_by_hole(hole_names(table, index))
        if not (rows := matched(holes, listed)):
            raise InputError(
                f"{table.about(index)}, names {listing(listed)}, none of which is logged ({listing(holes)}). Check "
                f"the names, or give another column {naming(argument)}."
            )
        return rows, unmatched(listed, rows)

    def read(self, holes: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        """The x, y and z of each hole that has a place. An unknown z is NaN."""
        given, sites, self.rows = self.given, self.sites, holes
        if self.tables.collars is not None:
            self.rows, unlogged = self.rows_in(sites, list(holes), "collar_hole")
            tell(self.note, sites, unlogged, "collar", "had no log")
        known = np.column_stack([self.places, self._elevations()])
        collars = {}
        for name, own in self.rows.items():
            first = (~np.isnan(known[own])).argmax(axis=0)
            collar = known[own[first], np.arange(3)]
            if not np.isnan(collar[:2]).any():
                collars[name] = collar
                self.moving += [(name, row, "") for row in own[(np.abs(known[own] - collar) > 1e-6).any(axis=1)][:1]]
        if not collars:
            raise InputError(
                f"{sites.subject} gives no coordinates for the logged holes ({listing(holes)}). Give a table of "
                "collars with the hole, x and y."
            )
        if self.moving and self.tables.collars is not None:
            raise self.several_collars()
        lost = [(name, own[0], "") for name, own in holes.items() if name not in collars]
        tell(self.note, self.table, lost, "hole", "without a collar had to be left out")
        if not self.named:
            for collar, z in zip(collars.values(), self._ground(given.surface, collars, "The surface")):
                collar[2] = z
        self._take_from_headers(collars)
        return collars

    def several_collars(self) -> InputError:
        return InputError(
            f"{self.sites.subject} gives {count(len(self.moving), 'hole')} more than one collar "
            f"({by_hole_and_line(self.sites, self.moving)}). Give each hole its own name, and one x, y and surface."
            + " Or give each row the x, y and z that fit its depth."
            * (self.tables.collars is None)
        )

    def _elevations(self) -> np.ndarray:
        sites, surface = self.sites, self.surface
        if surface is None:
            return np.full(len(sites), np.nan)
        if (
            self.logged_in == map_unit(self.logged_in)
            and scale(self.logged_in, self.unit) != 1
            and not stated_unit(sites, surface)
        ):
            self.note(
                f"{sites.about(surface)}, states no unit, and was taken to be in {self.unit}, although the "
                f"logs are in {self.logged_in}. If it is not, write its unit after its name."
            )
        return lengths(sites, surface, self.unit, self.note)

    def _in_headers(self, role: str, holes: list[str]) -> dict[str, float]:
        """What the log files themselves state, beside a table of collars."""
        headers = self.tables.headers
        if headers is None:
            return {}
        values = lengths(headers, required(headers, role), self.unit, lambda text: None)
        stated = dict(zip(headers.cells[0], values.tolist()))
        return {name: stated[name] for name in holes if not np.isnan(stated.get(name, np.nan))}

    def _take_from_headers(self, collars: dict[str, np.ndarray]) -> None:
        stated = self._in_headers("surface", list(collars))
        if other := [f"{name}: {z:.6g}" for name, z in stated.items() if abs(collars[name][2] - z) > 0.5]:
            self.note(
                f"{self.table.subject}: the depths of {count(len(other), 'hole')} were measured from the elevations "
                f"that were given, although the headers state others ({listing(other)}). To use those, give none."
            )
        for name, z in stated.items():
            collars[name][2] = z if np.isnan(collars[name][2]) else collars[name][2]

    def total_depths(self) -> dict[str, float]:
        """Of the holes that state one."""
        role = "total depth" if self.tables.collars is None else "collar depth"
        index, totals = column(self.sites, role, self.given.total_depth, self.taken), {}
        if index is not None:
            # They only serve as a check and for the last bed, so a code or a remark among them is no fault.
            values = np.full(len(self.sites), np.nan)
            try:
                values = np.abs(self.sites.numbers(index + 1, None, self.note))
                values *= scale(stated_unit(self.sites, index) or self.logged_in or self.unit, self.unit)
            except InputError as error:
                self.note(f"{error} The total depths were not used.")
                values[:] = np.nan
            totals = {name: total for name, own in self.rows.items() if (total := np.fmax.reduce(values[own])) > 0}
        return {**self._in_headers("total depth", list(self.rows)), **totals}

    def _ground(self, source: Any, collars: dict[str, np.ndarray], subject: str) -> np.ndarray:
        return surface_at(source, np.array(list(collars.values()))[:, :2], self.crs, subject)

    def complete(self, collars: dict[str, np.ndarray], starts: dict[str, float] | None) -> None:
        """A collar without an elevation takes the top of its log, if that is one, or else the elevation model's."""
        lacking = {name: collar for name, collar in collars.items() if np.isnan(collar[2])}
        if lacking and starts is not None:
            for name, collar in lacking.items():
                collar[2] = starts[name]
        elif lacking and self.given.dem is not None:
            for collar, z in zip(collars.values(), self._ground(self.given.dem, collars, "The elevation model")):
                collar[2] = z if np.isnan(collar[2]) else collar[2]
            if len(lacking) < len(collars):
                self.note(
                    Aside(f"{self.sites.subject}: the elevation model gave the collars of {listing(lacking, 12)}.")
                )
        elif len(lacking) == len(collars):
            for collar in lacking.values():
                collar[2] = 0.0
            self.note(
                f"{self.sites.subject} gives no elevations of the collars, so all were put at 0, and z is minus the "
                f"depth. Give them {naming('surface')}, or give an elevation model."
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

    def review(self, holes: Boreholes, collars: dict[str, np.ndarray] | None = None) -> None:
        """Tell of the collars that lie far from the others, or from the elevation model."""
        if collars is None:
            found = holes.surface()
            collars = dict(zip(holes.names.tolist(), np.column_stack([found.coordinates, found.values])))
        for outcome, strays in stray_collars(collars).items():
            cases = [(name, self.rows[name][0], text) for name, text in strays.items()]
            tell(self.note, self.sites, cases, "collar", outcome, "Check for a slip, or for a 0 that means unknown.")
        if self.given.dem is not None:
            labels = [f"{name} line {self.sites.lines[self.rows[name][0]]}" for name in holes.names]
            found = replace(holes.surface(), labels=labels)
            ground = surface_at(self.given.dem, found.coordinates, self.crs, "The elevation model")
            for text in far_collars(found, ground, self.sites.subject, "the elevation model"):
                self.note(text)
