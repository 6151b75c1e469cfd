"""The tops and bottoms of the rows of a table of logs, and whether they are depths or elevations."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...errors import InputError, count, present
from ...progress import Note
from ..tables.delimited import bare_name
from .collars import Collars
from .columns import naming, required, tell, usual_columns, words_of
from .ends import Ends, value_column
from .units import says_below_sea, says_elevation


class Logged(NamedTuple):
    tops: np.ndarray
    bottoms: np.ndarray
    elevations: bool
    stated: np.ndarray  # how far down each row says that the hole goes; a top or a sample reaches further
    samples: bool = False


class Limits:
    def __init__(
        self, ends: Ends, sites: Collars, holes: dict[str, np.ndarray], collars: dict[str, np.ndarray], note: Note
    ) -> None:
        """From the rows of each hole, and the collars as far as they are known."""
        self.given, self.table, self.ends, self.sites, self.note = sites.given, sites.table, ends, sites, note
        self.holes, self.collars = {name: holes[name] for name in collars}, collars

    def read(self, totals: dict[str, float]) -> Logged:
        if self.ends.absent:
            self._column(required(self.table, "top", self.given.top))  # which says what is wrong with its cells
            required(self.table, "top", 0)
        top, bottom, thickness, depth = (None if own is None else self._column(own) for own in self.ends)
        top, bottom = self._from_sea_level(top, bottom)
        if top is not None and bottom is not None:
            return self._logged(top, bottom, self._are_elevations(top, bottom))
        if thickness is not None:
            return self._with_thickness(top, bottom, thickness, depth)
        if top is not None:
            return self._from_tops(top, totals)
        return self._samples(present(depth)) if bottom is None else self._from_bottoms(bottom)

    def _column(self, index: int) -> np.ndarray:
        values = self.sites.depths(self.table, index)
        if np.isnan(values).all():
            raise InputError(f"{self.table.about(index)}, is empty. Fill it, or say that another column holds those.")
        return values

    def _from_sea_level(self, top: np.ndarray | None, bottom: np.ndarray | None) -> list[np.ndarray | None]:
        """Depths below the sea, such as TVDSS, as elevations. They are written with either sign."""
        first = next((own for own in (self.ends.top, self.ends.bottom, self.ends.depth) if own is not None), None)
        if first is None or self.given.elevations is not None or not says_below_sea(self.table, first):
            return [top, bottom]
        if top is None and bottom is None:
            raise InputError(
                f"{self.table.about(first)}, is measured from sea level, but samples need depths from their collars. "
                f"Give such a column {naming('depth')}."
            )
        stated = present(bottom if top is None else top)
        if top is not None and bottom is not None:
            falling = bool(np.nanmedian(top - bottom) > 0)
        else:  # with one row a hole, only the sign can tell
            falling = self._fall(stated) or (not self._fall(-stated) and bool(np.nanmedian(stated) < 0))
        self.given = replace(self.given, elevations=True)
        self.note(
            f"{self.table.about(first)}, was read as {'elevations above' if falling else 'depths below'} sea level. "
            "If it is measured from the collars, say that the tops and bottoms are depths."
        )
        return [own if own is None or falling else -own for own in (top, bottom)]

    def _tell_repeats(self, downward: dict[str, np.ndarray]) -> None:
        """A formation has one top in a hole, unless a fault repeats it. A lithology may come again and again."""
        index = value_column(self.table, self.given)
        if index not in usual_columns(self.table.names, "marker"):
            return
        words, cases = words_of(self.table, index), []
        for name, rows in downward.items():
            firsts = {words[row]: row for row in rows[::-1]}
            cases += [(name, row, words[row]) for row in rows if words[row] and firsts[words[row]] != row]
        remedy = "Each was kept as the top of a bed. Unless a fault repeats them, keep one pick of each."
        tell(self.note, self.table, cases, "marker", "came a second time in one hole", remedy)

    @staticmethod
    def _logged(tops: np.ndarray, bottoms: np.ndarray, elevations: bool) -> Logged:
        """Depths may be written as negative numbers."""
        if not elevations and np.nanmedian(tops + bottoms) < 0:
            tops, bottoms = -tops, -bottoms
        return Logged(tops, bottoms, elevations, (np.fmin if elevations else np.fmax)(tops, bottoms))

    def _downward(self, depths: np.ndarray) -> dict[str, np.ndarray]:
        """The rows of each hole that have a depth, from the top down."""
        known = {name: rows[~np.isnan(depths[rows])] for name, rows in self.holes.items()}
        return {name: rows[np.argsort(depths[rows], kind="stable")] for name, rows in known.items() if len(rows)}

    def _said(self, index: int | None) -> bool | None:
        return says_elevation(self.table, present(index)) if self.given.elevations is None else self.given.elevations

    def _fall(self, values: np.ndarray) -> bool:
        return bool(np.nansum(np.concatenate([np.sign(np.diff(values[rows])) for rows in self.holes.values()])) < 0)

    def _tops_are_elevations(self, tops: np.ndarray) -> bool:
        """Unless the header tells, they are if they begin at the collars, or fall without beginning at 0."""
        said = self._said(self.ends.top)
        if said is not None:
            return bool(said)
        ground = np.array([collar[2] for collar in self.collars.values()])
        low, high = (np.array([end.reduce(tops[rows]) for rows in self.holes.values()]) for end in (np.fmin, np.fmax))
        if np.mean(np.abs(high - ground) < 0.05) > 0.5:
            return True
        if np.mean((low == 0) | (high == 0)) > 0.5 or not self._fall(tops):
            return False
        self.note(
            f"{self.table.about(present(self.ends.top))}, was read as elevations, since its numbers fall down the "
            "holes. If they are depths, say that the tops and bottoms are depths."
        )
        return True

    def _from_tops(self, stated: np.ndarray, totals: dict[str, float]) -> Logged:
        """Each bed ends at the next top, and the last at the total depth."""
        elevations = self._tops_are_elevations(stated)
        sign = -1 if elevations or np.nanmedian(stated) < 0 else 1
        tops, bottoms, open_ends = sign * stated, np.full(len(stated), np.nan), []
        downward = self._downward(tops)
        self._tell_repeats(downward)
        for name, rows in downward.items():
            end = totals.get(name, np.nan) - (self.collars[name][2] if elevations else 0)
            bottoms[rows] = np.r_[tops[rows[1:]], end]
            if not end > tops[rows[-1]]:
                open_ends.append(rows[-1])
        # The last top is a contact too, which only a bed under it can show.
        sizes = (bottoms - tops)[bottoms > tops]
        least = float(f"{np.median(sizes) / 10:.1g}") if len(sizes) else 1.0
        bottoms[open_ends] = tops[open_ends] + least
        text = (
            f"{self.table.about(present(self.ends.top))}, was read as the tops of beds that each end at the next top. "
            f"Otherwise, give a column of bottoms, or give it {naming('depth')} of samples."
        )
        if open_ends:
            text += (
                f" No total depth ends the last bed of {count(len(open_ends), 'hole')}, so only its first {least:g} "
                "counts as known."
            )
        self.note(text)
        return Logged(-tops, -bottoms, True, -tops) if elevations else Logged(tops, bottoms, False, tops)

    def _bottoms_are_elevations(self, bottoms: np.ndarray) -> bool:
        """Without tops the numbers cannot tell, since the rows may be in any order."""
        said = self._said(self.ends.bottom)
        if said is None and self._fall(bottoms):
            self.note(
                f"{self.table.about(present(self.ends.bottom))}, was read as depths, although its numbers fall down "
                "the holes. If they are elevations, say that the tops and bottoms are elevations."
            )
        return bool(said)

    def _from_bottoms(self, bottoms: np.ndarray) -> Logged:
        """Each bed begins where the last ended, and the first at the collar."""
        elevations, tops = self._bottoms_are_elevations(bottoms), np.full(len(bottoms), np.nan)
        if elevations:
            if self.given.dem is None and np.isnan([collar[2] for collar in self.collars.values()]).all():
                raise InputError(
                    f"{self.table.about(present(self.ends.bottom))}, holds elevations, so the first bed of each hole "
                    "needs a top. Give a column of tops, the elevations of the collars, or an elevation model."
                )
            self.sites.complete(self.collars, None)
        for name, rows in self._downward(-bottoms if elevations or np.nanmedian(bottoms) < 0 else bottoms).items():
            if name in self.collars:
                tops[rows] = np.r_[self.collars[name][2] if elevations else 0, bottoms[rows[:-1]]]
        return self._logged(tops, bottoms, elevations)

    def _with_thickness(
        self, top: np.ndarray | None, bottom: np.ndarray | None, sizes: np.ndarray, depth: np.ndarray | None
    ) -> Logged:
        """Beside a top, a bottom or a depth that is one of those; or alone, with the rows from the collar down."""
        elevations = False
        if top is not None:
            elevations = self._tops_are_elevations(top)
        elif bottom is not None:
            elevations = self._bottoms_are_elevations(bottom)
        elif depth is not None:
            depth = -depth if np.nanmedian(depth) < 0 else depth
            top, bottom = (depth, None) if self._depths_are_tops(depth, sizes) else (None, depth)
        else:
            if not (sizes >= 0).all():
                where = self.table.where(present(self.ends.thickness), int(np.argmin(sizes >= 0)))
                raise InputError(f"{where}: the beds under it have no depth without its thickness. Fill it in.")
            self.note(f"{self.table.subject} has only thicknesses, so its rows were stacked from each collar down.")
            bottom = np.full(len(sizes), np.nan)
            for rows in self.holes.values():
                bottom[rows] = np.cumsum(sizes[rows])
        end = present(bottom if top is None else top)
        sizes = -sizes if elevations or np.nanmedian(end) < 0 or np.nanmax(end) <= 0 > np.nanmin(end) else sizes
        return self._logged(end - sizes, end, elevations) if top is None else self._logged(end, end + sizes, elevations)

    def _depths_are_tops(self, depths: np.ndarray, sizes: np.ndarray) -> bool:
        """Whichever makes more beds meet each other and the collar."""
        votes = 0
        for rows in self._downward(depths).values():
            steps = np.diff(depths[rows], prepend=0)
            votes += np.isclose(steps, np.r_[0, sizes[rows[:-1]]], atol=0.011).sum()
            votes -= np.isclose(steps, sizes[rows], atol=0.011).sum()
        role, other = ("top", "bottom") if votes >= 0 else ("bottom", "top")
        self.note(
            f"{self.table.about(present(self.ends.depth))}, was read as the {role} of each interval, beside its "
            f"thickness. If that is wrong, give it {naming(other)}."
        )
        return votes >= 0

    def _samples(self, depths: np.ndarray) -> Logged:
        """Each reaches half-way to the next, unless some are missing in between. Those at one depth share it."""
        table = self.table
        if self.given.elevations:
            raise InputError(f"{table.subject}: intervals in elevations need a top and a bottom. Say which they are.")
        depths = -depths if np.nanmedian(depths) < 0 else depths
        limits, downward = np.array([depths, depths]), self._downward(depths)
        holes = downward.values()
        levels = [np.unique(depths[rows], return_index=True, return_inverse=True, return_counts=True) for rows in holes]
        spacings = [np.median(np.diff(own[0])) if len(own[0]) > 1 else np.nan for own in levels]
        usual = np.nanmedian(spacings) if not np.isnan(spacings).all() else 1.0
        for rows, (own, first, level, repeats), spacing in zip(holes, levels, np.nan_to_num(spacings, nan=usual)):
            steps = np.diff(own)
            reach = np.where(steps < 1.5 * spacing, steps, spacing) / 2 if len(steps) else np.array([spacing / 2])
            above, below = np.r_[reach[0], reach][: len(own)], np.r_[reach, reach[-1]][: len(own)]
            tops = np.where(own < 0, own - above, np.maximum(own - above, 0))
            share, rank = ((own + below - tops) / repeats)[level], np.arange(len(rows), dtype=float) - first[level]
            limits[:, rows] = tops[level] + rank * share, tops[level] + (rank + 1) * share
        shared = [(name, row, "") for name, rows in downward.items() for row in rows[1:][np.diff(depths[rows]) == 0]]
        tell(self.note, table, shared, "sample", "shared the length round a depth with another at that depth")
        if self.given.depth is None:
            self.note(
                f"{table.subject} has one depth a row, so each row was read as a sample from that depth. If the depths "
                "are the tops or the bottoms of beds, give that column as the top or the bottom."
            )
        return Logged(limits[0], limits[1], False, depths, True)

    def _are_elevations(self, tops: np.ndarray, bottoms: np.ndarray) -> bool:
        """Depths grow downwards. Numbers that fall are elevations, unless every log begins at 0 under a surface."""
        if self.given.elevations is not None:
            return bool(self.given.elevations)
        ground = np.array([collar[2] for collar in self.collars.values()])
        if (bottoms > tops).sum() >= (bottoms < tops).sum():
            return self._run_upwards(np.array([tops, bottoms]), ground)
        starts = np.array([np.fmax.reduce(tops[rows]) for rows in self.holes.values()])
        if np.isnan(ground).all():
            return bool(np.nanmedian(np.abs(starts)) > 0)
        depths = np.nanmax(starts) <= 0 and np.nanmedian(np.abs(starts)) < np.nanmedian(np.abs(starts - ground))
        top = self.table.names[present(self.ends.top)]
        if not depths and "elev" not in bare_name(top) and np.nanmedian(np.abs(starts - ground)) > 0.01:
            self.note(f"{self.table.subject}: the tops are greater than the bottoms, so both were read as elevations.")
        return not depths

    def _run_upwards(self, limits: np.ndarray, ground: np.ndarray) -> bool:
        """Whether growing numbers are elevations from the foot of each bed up: most logs end at their collars."""
        said = self._said(self.ends.top)
        if said is None:
            holes = self.holes.values()
            low, high = (np.array([end.reduce(limits[:, rows], None) for rows in holes]) for end in (np.fmin, np.fmax))
            said = bool(np.mean((np.abs(high - ground) < 0.05) & (np.abs(low) > 0.5)) > 0.5)
            if said:
                self.note(f"{self.table.subject}: the logs end at their collars, so they were read as elevations.")
        return said
