"""GEF, in which cone penetration tests and borehole descriptions are exchanged in the Netherlands and Belgium."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ....errors import InputError, count
from ....progress import Note, paced
from ...numerals import parse_number
from ...text import split_lines
from ..given import Given
from .log import Log, Place, corrected_depths, numbers_at, squeezed, subject_of, unit_of, vertical_depths

START = re.compile(r"^[ \t]*#[ ]*(GEFID|COLUMNINFO)\s*=", re.MULTILINE | re.IGNORECASE)
_LENGTH, _BOTTOM, _TILT, _DEPTH = 1, 2, 8, 11  # by their numbers in the format
_TILTS = ((9, 10), (21, 22))  # in two planes
# By number, the name of each quantity and its symbols.
_CONES = {
    2: ("cone resistance", "qc"),
    3: ("local friction", "fs", "sleeve friction"),
    4: ("friction ratio", "Rf"),
    5: ("pore pressure u1", "u1"),
    6: ("pore pressure u2", "u2"),
    7: ("pore pressure u3", "u3"),
    8: ("inclination", "inclination resultant"),
    13: ("corrected cone resistance", "qt"),
    14: ("net cone resistance", "qn"),
    15: ("pore ratio", "Bq"),
    23: ("electrical conductivity",),
}
_BORES = {
    3: ("clay percentage", "lutum percentage"),
    4: ("silt percentage",),
    5: ("sand percentage",),
    6: ("gravel percentage",),
    7: ("organic matter percentage",),
    8: ("sand median", "sand median size"),
    9: ("gravel median", "gravel median size"),
}
_SOIL, _MAIN_SOIL = ("soil code", "soil", "lithology", "geotechnical soil code"), ("main soil",)
_SYSTEMS: dict[float, int] = {31000: 28992, 28992: 28992, 32000: 31370, 31370: 31370, 1: 4326}
_GAUSS_KRUEGER = 49000
_DRIFT = 2.0  # metres by which a cone may go aside unremarked


class _Column(NamedTuple):
    position: int
    unit: str
    names: tuple[str, ...]
    quantity: int


class GefFile:
    def __init__(self, path: Path, text: str) -> None:
        self.path, self.subject = path, subject_of(path)
        self.header: dict[str, list[tuple[int, str]]] = defaultdict(list)
        lines = split_lines(text)
        for number, line in enumerate(lines, 1):
            if found := re.match(r"\s*#\s*(\w+)\s*=?(.*)", line):
                if found[1].upper() == "EOH":
                    break
                self.header[found[1].upper()].append((number, found[2].strip()))
        else:
            raise InputError(f"{self.subject} has no #EOH after its header, so it was cut short. Copy it again.")
        self.data, self.first_line = lines[number:], number + 1
        report = f"{self._text('REPORTCODE')} {self._text('PROCEDURECODE')}".upper()
        self.is_bore = "BORE" in report
        if report.strip() and not self.is_bore and "CPT" not in report:
            raise InputError(f"{self.subject} is a {report.split(',')[0].strip()}, not a log. Leave it out.")
        self.known = [self._column(*entry) for entry in self._entries("COLUMNINFO", 4)]
        self.quantities = {column.quantity: column for column in reversed(self.known)}
        if not {_LENGTH, _BOTTOM if self.is_bore else _LENGTH} <= self.quantities.keys():
            raise InputError(f"{self.subject}: no #COLUMNINFO describes its depths. Export it again.")

    def _text(self, key: str) -> str:
        return self.header[key][0][1] if self.header[key] else ""

    def _entries(self, key: str, least: int) -> list[tuple[int, list[str]]]:
        entries = [(line, [part.strip() for part in text.split(",")]) for line, text in self.header[key] if text]
        for line, parts in entries:
            if len(parts) < least:
                raise InputError(f"{self.subject}, line {line}: #{key} needs {least} values. Correct that line.")
        return entries

    def _number(self, text: str, line: int) -> float:
        return parse_number(text, f"{self.subject}, line {line}")

    def _column(self, line: int, parts: list[str]) -> _Column:
        if not (parts[0].isdecimal() and int(parts[0]) > 0 and parts[-1].isdecimal()):
            raise InputError(f"{self.subject}, line {line}: #COLUMNINFO must begin and end with a number. Correct it.")
        names = (_BORES if self.is_bore else _CONES).get(int(parts[-1]), ())
        unit = re.sub(r"\s*\(.*", "", parts[1])  # as in 'MPa (megaPascal)'
        return _Column(int(parts[0]) - 1, unit, (*names, ", ".join(parts[2:-1])), int(parts[-1]))

    def _variable(self, number: int) -> float:
        """A length among the #MEASUREMENTVAR, in metres."""
        for line, parts in self._entries("MEASUREMENTVAR", 1):
            if parts[0] == str(number) and len(parts) > 2 and (value := self._number(parts[1], line)) > 0:
                return value * unit_of(parts[2].strip("-") or "m", f"{self.subject}, line {line}")[1]
        return math.nan

    def columns(self) -> list[str]:
        depths = (_LENGTH, _BOTTOM if self.is_bore else _DEPTH)
        names = [column.names[0] for column in self.known if column.quantity not in depths]
        return [_SOIL[0], _MAIN_SOIL[0], *names] if self.is_bore else names

    def usual(self) -> str | None:
        return _SOIL[0] if self.is_bore else _CONES[2][0]

    def logs(self, value: str, given: Given, note: Note) -> list[Log]:
        log = self._site(given, note)
        wanted = squeezed(value)
        column = next((own for own in self.known if wanted in map(squeezed, own.names)), None)
        if column is None and not (self.is_bore and wanted in map(squeezed, _SOIL + _MAIN_SOIL)):
            return [log]
        self._split(note)
        log.unit, _ = unit_of(self.quantities[_LENGTH].unit or "m", self.subject, given.depth_unit)
        lengths = self._lengths(_LENGTH, given)
        if column is None:
            codes = [row[self.width].strip(" '\"") if len(row) > self.width else "" for row in self.rows]
            main = wanted in map(squeezed, _MAIN_SOIL)
            log.values, log.coded = [re.sub(r"(?<=[A-Z])[a-z].*", "", code) if main else code for code in codes], True
        else:
            log.values, log.value_unit = self._values(column), column.unit
        if self.is_bore:
            log.lines, log.tops, log.bottoms = self.lines, lengths, self._lengths(_BOTTOM, given)
            return [log]
        values, log.values = log.values, ()
        if (dug := (lengths < self._variable(13)) & ~np.isnan(values)).any():
            note(f"{self.subject}: the readings in the {self._variable(13):g} m that were dug out first are unknown.")
            values[dug] = np.nan
        log.sampled(self.lines, self._depths(lengths, given, note), values)
        return [log]

    def _site(self, given: Given, note: Note) -> Log:
        log = Log(self.path, {"TESTID": self._text("TESTID"), "file": self.path.stem})
        for line, parts in self._entries("XYID", 3)[:1]:
            code, x, y = (self._number(part, line) for part in parts[:3])
            # The first digit of such an easting is its zone.
            system = 31464 + int(x // 1e6) if code == _GAUSS_KRUEGER and 2e6 < x < 6e6 else _SYSTEMS.get(code)
            if system is None and code and given.crs is None:
                note(f"{self.subject}: the coordinate system {parts[0]} is not known. Give the CRS.")
            crs = f"EPSG:{system}" if system else None
            log.place, log.line = Place(x, y, "" if system == 4326 else "metres", crs), line
        for line, parts in self._entries("ZID", 2)[:1]:
            log.level, log.datum = self._number(parts[1], line), parts[0]
        if self.is_bore:  # a cone's may be a length or a depth
            log.total_depth = self._variable(16)
        return log

    def _split(self, note: Note) -> None:
        """The rows of cells, and the line of each."""
        between, end = self._text("COLUMNSEPARATOR"), self._text("RECORDSEPARATOR") or "\n"
        self.rows, lines = [], []
        for number, line in enumerate(paced(self.data), self.first_line):
            # A remark in quotes may hold the sign that ends a record.
            for record in re.findall(rf"(?:'[^']*'|[^{re.escape(end)}])+", line) if "'" in line else line.split(end):
                if record.strip():
                    self.rows.append(record.split(between if between and between in record else None))
                    lines.append(number)
        self.lines, width = np.array(lines), max(column.position for column in self.known) + 1
        self.width, has_texts = max(width, self._stated("COLUMN")), self.is_bore or self.header["COLUMNTEXT"]
        for row, number in zip(self.rows, lines):
            if len(row) < width or (not has_texts and "".join(row[self.width :]).strip()):
                raise InputError(
                    f"{self.subject}: line {number} has {count(len(row), 'value')}, but the header describes "
                    f"{count(width, 'column')}. Correct it, or copy the file again if it was cut short."
                )
        if len(lines) < self._stated("LASTSCAN") - max(self._stated("FIRSTSCAN"), 1):
            note(f"{self.subject} has {len(lines)} of its {self._text('LASTSCAN')} rows. It may have been cut short.")

    def _stated(self, key: str) -> int:
        return int(text) if (text := self._text(key)).isdecimal() else 0

    def _values(self, column: _Column) -> np.ndarray:
        values = numbers_at([row[column.position] for row in self.rows], self.lines, self.subject, column.names[-1])
        for line, parts in self._entries("COLUMNVOID", 2):
            if parts[0] == str(column.position + 1):
                values[values == self._number(parts[1], line)] = np.nan
        return values

    def _lengths(self, quantity: int, given: Given) -> np.ndarray:
        """Some rigs count them negative."""
        column = self.quantities[quantity]
        values = self._values(column) * unit_of(column.unit or "m", self.subject, given.depth_unit)[1]
        return -values if np.nansum(values) < 0 else values

    def _depths(self, lengths: np.ndarray, given: Given, note: Note) -> np.ndarray:
        """The vertical depths of a cone. Its rods may have been turned, so the way in which it leans is not sure."""
        tilts = np.full(len(lengths), np.nan)
        for pair in (_TILTS[1], _TILTS[0], (_TILT,)):
            if self.quantities.keys() >= set(pair):
                slopes = np.tan(np.radians([self._values(self.quantities[quantity]) for quantity in pair]))
                found = np.degrees(np.arctan(np.linalg.norm(slopes, axis=0)))
                tilts = np.where(np.isnan(found), tilts, found)
        aside = np.nansum(np.abs(np.diff(lengths)) * np.sin(np.radians(tilts[1:])))
        if aside > _DRIFT:
            note(f"{self.subject}: the cone leans. Its depths allow for that, but x and y may be {aside:.2g} m off.")
        if _DEPTH in self.quantities and not np.isnan(stated := self._lengths(_DEPTH, given)).all():
            return corrected_depths(lengths, stated)
        return vertical_depths(lengths, tilts)
