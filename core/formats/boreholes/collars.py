"""Where the holes of an interval table begin, and the unit and CRS of those places."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ...data.boreholes.boreholes import Boreholes
from ...data.compositing import far_collars
from ...errors import InputError, count, listing
from ...grids.crs import crs_text
from ...grids.surfaces import surface_at
from ...progress import Note
from ..tables.points import crs_of
from ..tables.table import Table, folded
from .columns import by_hole_and_line, column, hole_names, matched, measures, required, rows_by_hole, tell
from .units import lengths, map_unit, stated_unit


class Collars:
    def __init__(self, given: Any, logged_in: Any, note: Note) -> None:
        """From the LogTables that are given, and the unit that their intervals state."""
        self.given, self.table, self.logged_in, self.note = given, given.intervals, logged_in, note
        self.sites = given.collars or given.intervals  # the table that places the holes
        axes = [required(self.sites, axis, name) for axis, name in (("x", given.x), ("y", given.y))]
        self.crs = crs_text(crs_of(self.sites, [*axes], given.crs, note))
        self.places = np.column_stack([measures(self.sites, index) for index in axes])
        self.named = given.surface is None or isinstance(given.surface, str)  # the surface is a column, if anything
        self.surface = column(self.sites, "surface", given.surface) if self.named else None
        self.unit = map_unit(
            self.crs, *(stated_unit(self.sites, index) for index in (axes[0], self.surface)), logged_in
        )

    def hole_column(self, table: Table) -> Any:
        """The one that the intervals use, if this table has it too."""
        name = self.table.names[required(self.table, "hole", self.given.hole)]
        return name if folded(name) in map(folded, table.names) else None

    def read(self, holes: dict[str, np.ndarray]) -> tuple[dict[str, np.ndarray], dict[str, int]]:
        """The x, y and z of each hole that has a place, and the row that gives them. An unknown z is NaN."""
        given, sites, rows = self.given, self.sites, holes
        if given.collars is not None:
            listed = rows_by_hole(hole_names(sites, required(sites, "hole", self.hole_column(sites))))
            rows = matched(list(holes), listed)
            used = {own[0] for own in rows.values()}
            unlogged = [(name, own[0], "") for name, own in listed.items() if own[0] not in used]
            tell(self.note, sites, unlogged, "collar", "had no log")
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
        tell(self.note, self.table, lost, "hole", "without a collar had to be left out")
        if not self.named:
            for collar, z in zip(collars.values(), self._ground(given.surface, collars, "The surface")):
                collar[2] = z
        return collars, placed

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

    def compare(self, holes: Boreholes, placed: dict[str, int] | None) -> None:
        if self.given.dem is not None:
            collars = holes.surface()
            if placed:
                collars = replace(
                    collars, labels=[f"{name} line {self.sites.lines[placed[name]]}" for name in holes.names]
                )
            ground = surface_at(self.given.dem, collars.coordinates, self.crs, "The elevation model")
            for text in far_collars(collars, ground, self.sites.subject, "the elevation model"):
                self.note(text)
