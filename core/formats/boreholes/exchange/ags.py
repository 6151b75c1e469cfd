"""AGS 4 and AGS 3, in which site investigations are exchanged."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from ....data.bounds import parse_bound
from ....errors import InputError, count, listing
from ....progress import Note
from ...numerals import is_missing, is_number
from ..given import Given, below_horizontal
from .ags_groups import Group, read_groups
from .log import Log, Place, angle, numbers_at, squeezed, subject_of, unit_of

_GRIDS = {"OSGB": 27700, "OSGB36": 27700, "BNG": 27700, "OSI": 29903, "ITM": 2157, "HK1980": 2326, "NZTM": 2193}
_GRIDS.update({"OSNI": 29903, "NZTM2000": 2193, "SVY21": 3414, "LOCAL": 0, "": 0})
_DATUMS = {"OSGB36": 4277, "OSGB": 4277, "ETRS89": 4258}
_BEDS = ("GEOL_GEOL", "GEOL_LEG", "GEOL_GEO2", "GEOL_BGS", "GEOL_FORM")
# The groups that hold many quantities, a row for each: the heading that tells which, and that of its unit.
_QUANTITIES = {
    "ERES": ("ERES_CODE", "ERES_RUNI"),
    "ELRG": ("ELRG_CODE", "ELRG_RUNI"),
    "GCHM": ("GCHM_CODE", "GCHM_UNIT"),
    "CNMT": ("CNMT_TYPE", "CNMT_UNIT"),
    "MOND": ("MOND_TYPE", "MOND_UNIT"),
    "GRAT": ("GRAT_SIZE", ""),
    "GRAD": ("GRAD_SIZE", ""),
}
_RESULT = re.compile(r".*_(RVAL|RTXT|RESL|RDNG|PERP)")
_JOINT = 0.001  # the metres in which a hole turns from one straight section to the next


class AgsFile:
    def __init__(self, path: Path, text: str) -> None:
        self.path, self.subject = path, subject_of(path)
        self.groups = read_groups(text, self.subject)

    def columns(self) -> list[str]:
        found = []
        for group in sorted(self.groups.values(), key=lambda group: group.name != "GEOL"):
            ends = _ends(group)
            for heading in group.headings if ends[0] and not group.fault and group.holes else ():
                own = heading.startswith(group.name) and heading not in ends and any(group.column(heading))
                if own:
                    found += [f"{heading}:{key}" for key in _quantities(group, heading)] or [heading]
        return found

    def usual(self) -> str | None:
        beds = self.groups.get("GEOL")
        filled = {name: sum(not is_missing(cell) for cell in beds.column(name)) for name in _BEDS} if beds else {}
        return next((name for name, rows in filled.items() if rows > 0.75 * max(filled.values())), None)

    def logs(self, value: str, given: Given, note: Note) -> list[Log]:
        logs = self._sites(given, note)
        heading, _, key = (part.strip() for part in value.partition(":"))
        heading = heading.upper().lstrip("*?")
        owners = [group for group in self.groups.values() if heading in group.headings]
        if owners:
            group = self.groups.get(heading.partition("_")[0], owners[0])
            self._fill(logs, group if group in owners else owners[0], heading, key, given)
        return list(logs.values())

    def _lengths(self, group: Group, heading: str, forced: str | None = None) -> np.ndarray:
        """In metres, which the format prescribes where no unit is stated."""
        values = numbers_at(group.column(heading), group.lines, self.subject, heading)
        if np.isnan(values).all():
            return values
        return values * unit_of(group.units.get(heading) or "m", f"{self.subject}, {heading}", forced)[1]

    def _heading(self, group: Group, given: object, *usual: str) -> str:
        """The one that is named, or else the first of the usual ones that is filled."""
        if not isinstance(given, str):
            return next((heading for heading in usual if any(group.column(heading))), "")
        if given.upper() not in group.headings:
            raise InputError(f"{self.subject}: {group.name} has no '{given}'. It has {listing(group.headings, 20)}.")
        return given.upper()

    def _sites(self, given: Given, note: Note) -> dict[str, Log]:
        group = self.groups.get("LOCA") or self.groups.get("HOLE")
        if group is None:
            return {}
        own = group.name
        places = self._places(group, given, note)
        level = self._heading(group, given.surface, f"{own}_GL", f"{own}_LOCZ")
        total = self._heading(group, given.total_depth, f"{own}_FDEP")
        levels, totals = self._lengths(group, level), self._lengths(group, total, given.depth_unit)
        logs: dict[str, Log] = {}
        for name, place, line, z, depth in zip(group.holes, places, group.lines, levels, totals):
            first = logs.setdefault(name, Log(self.path, {"hole": name}, place, line, z, total_depth=depth))
            if place.known and place != first.place:
                raise InputError(f"{self.subject}: lines {first.line} and {line} both place {name}. Rename one.")
        self._orient(logs, self.groups.get("HORN", group), given, note)
        return logs

    def _places(self, group: Group, given: Given, note: Note) -> list[Place]:
        """In the national grid, or else in degrees. A local grid serves only where no hole has either."""
        own = group.name
        latitudes, longitudes = ([angle(text) for text in group.column(f"{own}_{axis}")] for axis in ("LAT", "LON"))
        local = np.isnan(latitudes).all() and not any(group.column(f"{own}_NATE"))
        x = self._heading(group, given.x, f"{own}_LOCX" if local else f"{own}_NATE")
        y = self._heading(group, given.y, f"{own}_LOCY" if local else f"{own}_NATN")
        grids = group.column(f"{own}_GREF" if x.endswith("NATE") else "")
        systems = {grid: _grid_crs(grid) for grid in grids}
        unknown = [grid for grid, crs in systems.items() if not crs and grid.upper() not in _GRIDS]
        if unknown and given.crs is None:
            note(f"{self.subject}: the grid {listing(unknown)} is not known. Give the CRS.")
        unit = unit_of(group.units.get(x) or "m", f"{self.subject}, {x}")[0]
        east, north = (numbers_at(group.column(axis), group.lines, self.subject, axis) for axis in (x, y))
        places = [Place(e, n, unit, systems[grid]) for e, n, grid in zip(east.tolist(), north.tolist(), grids)]
        for row, datum in enumerate(group.column(f"{own}_LLZ")):
            if not places[row].known:
                places[row] = Place(longitudes[row], latitudes[row], "", f"EPSG:{_DATUMS.get(datum.upper(), 4326)}")
        return places

    def _orient(self, logs: dict[str, Log], group: Group, given: Given, note: Note) -> None:
        """AGS 4 has a row for each straight section of a hole, and AGS 3 one direction for the whole."""
        own = group.name
        angles, azimuths = (
            numbers_at(group.column(name), group.lines, self.subject, name) for name in (f"{own}_INCL", f"{own}_ORNT")
        )
        if np.isnan(angles).all():
            return
        dips = below_horizontal(angles, given.dips, "below the horizontal")
        if given.dips == "automatic":  # many write a pit's bearing beside a 0, and some count downward as negative
            dips = np.where(angles == 0, np.nan, np.abs(dips))
        tops, bases = (self._lengths(group, f"{own}_{end}", given.depth_unit) for end in ("TOP", "BASE"))
        stations: dict[str, list[tuple[float, ...]]] = defaultdict(list)
        unused, level = [], []
        rows = zip(group.holes, group.lines, np.nan_to_num(tops), bases, angles, dips, azimuths)
        for name, line, top, base, stated, dip, azimuth in rows:
            if math.isnan(dip):
                level += [name] * int(stated == 0)
            elif abs(dip) > 90 or (dip < 90 and not abs(azimuth) <= 360):
                unused.append(f"{name} line {line}: {stated:g}")
            elif name in logs:
                stations[name] += [(line, at, dip, azimuth * (dip < 90)) for at in (top, base - _JOINT) if at >= top]
        for name, own_rows in stations.items():
            logs[name].stations = np.array(own_rows)
        if unused:
            note(
                f"{self.subject}: {own}_INCL was not used where it exceeds 90 or {own}_ORNT gives no bearing, so those "
                f"holes are vertical ({listing(unused)})."
            )
        if level:
            note(
                f"{self.subject}: a {own}_INCL of 0 was taken for vertical ({listing(level)}). If those holes are "
                "level, say that dips are below the horizontal (dips=)."
            )

    def _fill(self, logs: dict[str, Log], group: Group, heading: str, key: str, given: Given) -> None:
        top, base = _ends(group)
        top = self._heading(group, given.depth or given.top, top, "SAMP_TOP")
        base = "" if given.depth else self._heading(group, given.bottom, base)
        if not group.lines:
            return
        if not top or not group.holes:
            raise InputError(
                f"{self.subject}: the group {group.name} has no holes with depths, only {listing(group.headings, 20)}. "
                "Choose a heading of another group, or name that of the depths (depth=)."
            )
        tops = self._lengths(group, top, given.depth_unit)
        tops = np.where(np.isnan(tops), self._lengths(group, "SAMP_TOP", given.depth_unit), tops)
        bottoms, lines = self._lengths(group, base, given.depth_unit), np.array(group.lines)
        chosen, unit = self._chosen(group, heading, key)
        values, holes, rows = _results(group, heading), group.holes, defaultdict(list)
        for row in chosen:
            rows[holes[row]].append(row)
        listed = heading in self.groups["ABBR"].column("ABBR_HDNG") if "ABBR" in self.groups else False
        coded = listed or heading in _BEDS or group.types.get(heading) == "PA"
        for name, own in rows.items():
            log = logs.setdefault(name, Log(self.path, {"hole": name}, line=lines[own[0]]))
            log.lines, log.tops, log.bottoms = lines[own], tops[own], bottoms[own]
            log.values, log.value_unit, log.coded = [values[row] for row in own], unit, coded
            log.beds = group.name in ("GEOL", "WETH") and not given.depth

    def _chosen(self, group: Group, heading: str, key: str) -> tuple[list[int], str]:
        """The rows of one quantity, and its unit."""
        quantities = _quantities(group, heading)
        if not quantities:
            return ([] if key else list(range(len(group.lines)))), group.units.get(heading, "")
        code, unit = _QUANTITIES[group.name]
        names = group.column(f"{group.name}_NAME")
        if key:
            alike = {_key(key), squeezed(key)}
            quantities = {
                own: rows
                for own, rows in quantities.items()
                if alike & {squeezed(own), _key(group.column(code)[rows[0]]), squeezed(names[rows[0]])}
            }
        if len(quantities) > 1:
            raise InputError(
                f"{self.subject}: {heading} holds {count(len(quantities), 'quantity', 'quantities')}. Name one of "
                f"{listing((f'{heading}:{own}' for own in quantities), 20)}."
            )
        rows = next(iter(quantities.values()), [])
        return rows, (group.column(unit)[rows[0]] if rows else "") or group.units.get(heading, "")


def _key(code: str) -> str:
    """A sieve of 0.063 is one of 0.0630."""
    return repr(float(code)) if re.fullmatch(r"\d*\.?\d+", code) else squeezed(code)


def _grid_crs(grid: str) -> str | None:
    code = re.fullmatch(r"(?:EPSG:?)?(\d{4,5})", name := re.sub(r"[\s_-]", "", grid.upper()))
    number = code[1] if code else _GRIDS.get(name)
    return f"EPSG:{number}" if number else None


def _ends(group: Group) -> tuple[str, str]:
    """The headings of the top or the depth, and of the base. A test on a sample has the depth of its specimen."""
    for own in (group.name, "SPEC", *(heading.partition("_")[0] for heading in group.headings)):
        for top, base in (("TOP", "BASE"), ("FROM", "TO"), ("DPTH", "BASE"), ("DEP", "BASE"), ("DIS", "BASE")):
            if f"{own}_{top}" in group.headings:
                return f"{own}_{top}", f"{own}_{base}"
    return "", ""


def _quantities(group: Group, heading: str) -> dict[str, list[int]]:
    """The rows of each quantity under a heading that holds many. One in several units is several quantities."""
    if group.name not in _QUANTITIES or not _RESULT.fullmatch(heading):
        return {}
    rows: dict[str, dict[str, list[int]]] = {}
    for row, (code, unit) in enumerate(zip(*map(group.column, _QUANTITIES[group.name]))):
        rows.setdefault(code, {}).setdefault(unit.casefold(), []).append(row)
    return {f"{code} ({unit})" if len(by) > 1 else code: own for code, by in rows.items() for unit, own in by.items()}


def _results(group: Group, heading: str) -> list[str]:
    """A result under its limit is told by the text that was reported, by a qualifier or by a flag."""
    values = list(group.column(heading))
    if group.name not in _QUANTITIES or not _RESULT.fullmatch(heading):
        return values
    beside = ("RTXT", "DETF", "IQLF", "LQLF", "RDLM", "MDLM", "DUNI", "RUNI")
    for row, (text, detected, *marks, reporting, method, limit_unit, unit) in enumerate(
        zip(*(group.column(f"{group.name}_{name}") for name in beside))
    ):
        value = values[row]
        if parse_bound(text):
            values[row] = text
        elif detected.upper() in ("N", "NO") or {"<", "U"} & set(marks):
            limit = (reporting or method) if limit_unit.casefold() in ("", unit.casefold()) else ""
            stated = value if is_number(value) and value.strip("0.") else limit
            values[row] = f"<{stated}" if stated else value if parse_bound(value) else "ND"
        elif ">" in marks and is_number(value):
            values[row] = f">{value}"
        elif not value:
            values[row] = text
    return values
