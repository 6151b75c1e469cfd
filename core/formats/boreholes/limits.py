"""The tops and bottoms of an interval table, and whether they are depths or elevations."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...errors import InputError
from ...progress import Note
from ..tables.delimited import bare_name
from .collars import Collars
from .columns import column, measures, required
from .units import lengths, says_elevation


class Limits:
    def __init__(self, given: Any, ends: list[int | None], sites: Collars, note: Note) -> None:
        """From the LogTables that are given, and their columns of tops and bottoms."""
        self.given, self.table, self.ends, self.sites, self.note = given, given.intervals, ends, sites, note

    def read(self, holes: dict[str, np.ndarray], collars: dict[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray, bool]:
        """The top and the bottom of each row, and whether those are elevations."""
        top, bottom = self.ends
        if top is None and bottom is not None and self._bottoms_are_elevations(holes, bottom):
            tops, bottoms = self._under_collars(holes, collars, bottom)
            return tops, bottoms, True
        tops, bottoms = self._limits(holes, top, bottom)
        return tops, bottoms, self._are_elevations(tops, bottoms, holes, collars)

    def _logged(self, index: int) -> np.ndarray:
        return lengths(self.table, index, self.sites.unit, self.note, self.sites.logged_in)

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
        self.sites.complete(collars, None)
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
