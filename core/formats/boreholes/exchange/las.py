"""LAS 2 and 1.2, in which wireline logs are exchanged."""

from __future__ import annotations

import io
import math
import re
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from ....errors import InputError, MissingPackage, count, listing
from ....grids.crs import in_degrees
from ....progress import Note, paced
from ...numerals import is_number, reading
from ..given import Given, below_horizontal
from ..units import degrees_in
from .log import Log, Place, angle, corrected_depths, numbers_at, squeezed, subject_of, unit_of, vertical_depths

START = re.compile(r"^[ \t]*~[ ]*[VWC][^\n]*\n(?:[ \t]*(?:#[^\n]*)?\n)*[^\n:]*\.[^\n]*:", re.MULTILINE | re.IGNORECASE)
_X = "X XCOORD XWELL XLOC XCRD X_COORD EAST EASTING UTMX UTME SURFX"
_Y = "Y YCOORD YWELL YLOC YCRD Y_COORD NORTH NORTHING UTMY UTMN SURFY"
# By what depths are measured from: how it is spelled, and the entries that give its elevation.
_LEVELS = {
    r"R?KB|KELLY.*": "EKB KB KBE KBEL KBELEV ELKB RKB",
    r"DF|RT|.*FLOOR|ROTARY.*": "EDF DF DFE ERT RT",
    r"G[LR]|GROUND.*|SURFACE": "EGL GL GLE GLEV GLELEV ELGL GRD",
}
_DATUMS = {"NAD27": 4267, "NAD83": 4269, "ED50": 4230, "ETRS89": 4258, "GDA94": 4283, "GDA2020": 7844}
_TILTS, _AZIMUTHS = "DEVI DEV INC INCL SDEV HDEV TILT", "HAZI AZIM AZI AZ HAZ AZM"


class LasFile:
    """lasio reads the header. The data are split here, which is many times quicker and keeps their lines."""

    def __init__(self, path: Path, text: str) -> None:
        try:
            import lasio
        except ImportError:
            raise MissingPackage("lasio", "Reading LAS files") from None

        self.path, self.subject, self.text = path, subject_of(path), text
        if re.search(r"^\s*VERS\s*\.\s+3", self.text[:10_000], re.MULTILINE | re.IGNORECASE):
            raise InputError(f"{self.subject} is LAS 3, which is not read. Export it as LAS 2.")
        found = re.search(r"^[ \t]*~[ ]*A.*\n?", self.text, re.MULTILINE | re.IGNORECASE)
        if found is None:
            raise InputError(f"{self.subject} has no ~A section with its data, so it was cut short. Copy it again.")
        self.head, self.start = self.text[: found.start()], found.end()
        try:
            header = re.sub(r"(?m)^[ \t]*~[ ]*(\w)", lambda found: f"~{found[1].upper()}", self.head)
            las = lasio.read(io.StringIO(header), ignore_data=True, ignore_header_errors=True)
        except Exception as error:  # it raises many kinds
            cause = str(error).strip().rpartition("\n")[2][:200]
            raise InputError(f"{self.subject}: its header cannot be read ({cause}). Correct it.") from None
        self.curves = list(las.curves)
        if len(self.curves) < 2:
            raise InputError(f"{self.subject}: its ~C section lists no curve beside the depth. Export it again.")
        items = (*las.params, *(las.well if "~W" in header else ()))  # or else lasio makes some up
        self.items = {item.original_mnemonic.upper(): item for item in reversed(items) if str(item.value).strip()}
        self.wrapped = "WRAP" in las.version and str(las.version["WRAP"].value).upper().startswith("Y")
        self.null = reading(self._text("NULL"), ".")

    def _text(self, names: str) -> str:
        """Of the first of these entries that is filled."""
        return next((str(self.items[name].value).strip() for name in names.split() if name in self.items), "")

    def _measure(self, names: str, unit: str = "") -> tuple[float, str]:
        """The first of these entries that is a number, with its unit. A 0 stands for unknown, unless all are 0."""
        found = []
        for item in (self.items[name] for name in names.split() if name in self.items):
            parts = re.fullmatch(r"(.*[\d.])\s*([A-Za-z']*)\.?", str(item.value).strip())
            if parts and (number := reading(parts[1], ".")) is not None and number not in (self.null, -999.25):
                found.append((number, parts[2] or item.unit or unit))
        return next((own for own in found if own[0]), found[0] if found else (math.nan, unit))

    def _metres(self, names: str, unit: str) -> float:
        number, own = self._measure(names, unit)
        return number * unit_of(own, f"{self.subject}, {names.split()[0]}")[1] if abs(number) > 0 else number

    def _entry(self, given: Any, usual: str) -> str:
        return given.upper() if isinstance(given, str) else usual

    def _curve(self, names: str) -> int | None:
        for own in ([curve.mnemonic for curve in self.curves], [curve.original_mnemonic for curve in self.curves]):
            keys = list(map(squeezed, own))
            if key := next((key for key in map(squeezed, names.split()) if key in keys), None):
                return keys.index(key)
        return None

    def columns(self) -> list[str]:
        return [curve.mnemonic for curve in self.curves[1:]]

    def usual(self) -> str | None:
        return self.curves[1].mnemonic if len(self.curves) == 2 else None

    def logs(self, value: str, given: Given, note: Note) -> list[Log]:
        depth = 0 if given.depth is None else self._curve(squeezed(given.depth))
        if depth is None:
            raise InputError(f"{self.subject} has no curve '{given.depth}'. It has {listing(self.columns(), 20)}.")
        unit = self._depth_unit(depth, given)
        log, index = self._site(unit, given, note), self._curve(squeezed(value))
        if index is None:
            return [log]
        self._split()
        log.unit, size = unit_of(unit, self.subject)
        depths = self._values(depth)
        stop, step = self._measure("STOP")[0], np.abs(np.diff(depths[-2:])).sum()
        if not depth and len(depths) and abs(stop - depths[0]) > abs(depths[-1] - depths[0]) + 1.5 * step + 1e-3:
            note(f"{self.subject} ends at {depths[-1]:g}, but its header says {stop:g}. It may have been cut short.")
        depths *= -size if np.nansum(depths) < 0 else size
        cells, log.value_unit = self.cells[index :: len(self.curves)], self.curves[index].unit
        try:
            values: Any = self._values(index)
        except InputError:  # names or bounds, or a fault that reading them as such will show
            values = ["" if reading(cell, ".") == (self.null or math.nan) else cell.strip('"') for cell in cells]
        if not (depth or given.surveyed or squeezed(self.curves[0].mnemonic) == "tvd"):
            depths = self._deviated(log, depths, given, note)
        log.sampled(self.lines, depths, values)
        return [log]

    def _depth_unit(self, index: int, given: Given) -> str:
        curve, subject = self.curves[index], f"{self.subject}, {self.curves[index].mnemonic}"
        if given.depth is None and re.match(r"E?TIM|INDEX|ELEV|TVDSS|SSTVD", curve.mnemonic.upper()):
            raise InputError(f"{subject} is no depth. Give the curve of the depths as the depth column (depth=).")
        own, start = curve.unit, self._measure("STRT")[1]
        if not given.depth_unit and own and start and not index and unit_of(own, subject) != unit_of(start, subject):
            raise InputError(f"{subject} is in {own}, but STRT in {start}. Give the unit of the depths (depth_unit=).")
        try:
            unit_of(own or start, subject, given.depth_unit)
        except InputError:
            if given.depth_unit or not (own or start):
                raise
            raise InputError(
                f"{subject} is in '{own or start}', which is not known. Give the unit of the depths (depth_unit=)."
            ) from None
        return str(given.depth_unit or own or start)

    def _site(self, unit: str, given: Given, note: Note) -> Log:
        names = {name: self._text(name) for name in ("WELL", "UWI", "API")}
        if isinstance(given.hole, str) and given.hole.upper() != "FILE":
            names[given.hole.upper()] = self._text(given.hole.upper())
        for name, text in names.items():
            # lasio takes well 007 for the number 7.
            spelled = re.search(rf"(?im)^\s*{re.escape(name)}\s*\.\S*\s+(\S+)\s*:", self.head)
            names[name] = spelled[1] if spelled and is_number(text) and is_number(spelled[1]) else text
        log = Log(self.path, {**names, "file": self.path.stem}, self._place(given))
        log.level = (
            self._metres(given.surface.upper(), unit) if isinstance(given.surface, str) else self._level(unit, note)
        )
        totals = self._entry(given.total_depth, "TDL TDD TD").split()
        log.total_depth = np.fmax.reduce([self._metres(name, unit) for name in totals]) or math.nan
        return log

    def _place(self, given: Given) -> Place:
        (x, unit), (y, _) = self._measure(self._entry(given.x, _X)), self._measure(self._entry(given.y, _Y))
        stated = " ".join(f"{name} {self._text(name)}" for name in ("EPSG", "CRS", "HZCS", "SRS", "GDAT", "DATUM"))
        code = re.search(r"(?:EPSG|CRS)\W*(\d{4,5})\b", stated.upper())
        crs = f"EPSG:{code[1]}" if code else None
        if abs(x) + abs(y) > 0 and not unit.upper().startswith("DEG"):
            crs = None if crs and in_degrees(crs) and abs(y) > 90 else crs
            return Place(x, y, unit and unit_of(unit, f"{self.subject}, X")[0], crs)
        x, y = (
            angle(self._text(self._entry(name, usual))) if not abs(own) > 0 else own
            for own, name, usual in ((x, given.x, "LONG LON LONGITUDE SLON"), (y, given.y, "LATI LAT LATITUDE SLAT"))
        )
        if not (abs(y) <= 90 and (x or y)):
            return Place()
        stated = re.sub(r"[\W_]|(?<=\D)19", "", stated.upper())  # as in NAD 1927
        datum = next((code for name, code in _DATUMS.items() if name in stated), 4326)
        return Place(x, y, "", crs if in_degrees(crs) else f"EPSG:{datum}")

    def _level(self, unit: str, note: Note) -> float:
        """The elevation from which the depths are measured, which is seldom that of the ground."""
        stated = self._text("LMF DREF DMF").upper().replace(".", "")
        levels = {spelling: self._metres(names, unit) for spelling, names in _LEVELS.items()}
        named = [level for spelling, level in levels.items() if re.fullmatch(spelling, stated)]
        *_, ground = levels.values()
        datum = self._metres("EPD", unit)
        above = (datum if abs(datum) > 0 or "S" in self._text("PDAT").upper() else ground) + self._metres("APD", unit)
        sure = [self._metres("EREF ELZ", unit), *named, above]
        others = [*list(levels.values())[:2], self._metres("ELEV ELEVATION", unit), ground]
        found = [(level, rank < len(sure)) for rank, level in enumerate(sure + others) if not math.isnan(level)]
        level, certain = next((own for own in found if own[0]), found[0] if found else (math.nan, True))
        if not certain and stated:
            note(f"{self.subject} gives no elevation of {stated}, where its depths begin, so another was taken.")
        return level

    def _split(self) -> None:
        """All cells in one list, and the line on which each depth begins."""
        data, width = self.text[self.start :].partition("\n~")[0], len(self.curves)
        data = re.sub(r"(?m)^[ \t]*#.*", "", data) if "#" in data else data
        first = self.text.count("\n", 0, self.start) + 1
        for attempt in _attempts(data):
            split = re.compile(r'"[^"]*"|\S+').findall if '"' in attempt else str.split
            rows = list(map(split, paced(attempt.split("\n"))))
            sizes = np.array(list(map(len, rows)))
            ends = np.cumsum(sizes)
            begins = (sizes > 0) & ((ends - sizes) % width == 0)
            wrong = (sizes > 0) & ((ends - 1) // width != (ends - sizes) // width if self.wrapped else sizes != width)
            if not wrong.any() and not ends[-1] % width:
                self.cells, self.lines = list(chain.from_iterable(rows)), first + np.flatnonzero(begins)
                return
        line = first + (wrong.argmax() if wrong.any() else np.flatnonzero(sizes)[-1])
        raise InputError(
            f"{self.subject}: at line {line} the values do not fit its {count(width, 'curve')}. Correct that, or copy "
            "the file again if it was cut short."
        )

    def _values(self, index: int) -> np.ndarray:
        name = self.curves[index].mnemonic
        values = numbers_at(self.cells[index :: len(self.curves)], self.lines, self.subject, name)
        values[values == self.null] = np.nan
        return values

    def _deviated(self, log: Log, depths: np.ndarray, given: Given, note: Note) -> np.ndarray:
        """With an azimuth the log has a survey. Without one, only its depths can be made vertical."""
        tilt, azimuth = self._curve(self._entry(given.dip, _TILTS)), self._curve(self._entry(given.azimuth, _AZIMUTHS))
        tilt = None if given.dip in (0, "0") else tilt
        tilts = np.full(len(depths), np.nan)
        if tilt is not None:
            tilts = 90 - below_horizontal(self._angles(tilt), given.dips, "from the vertical")
        if azimuth is not None:
            stations = np.column_stack([self.lines, depths, 90 - tilts, self._angles(azimuth)])
            stations[tilts == 0, 3] = 0
            if (known := ~np.isnan(stations).any(axis=1) & (depths >= 0)).any():
                log.stations = stations[known]
                return depths
        vertical = None if given.dip in (0, "0") else self._curve("TVD")
        if vertical is None and not (tilts > 0).any():
            return depths
        name = self.curves[tilt or 0 if vertical is None else vertical].mnemonic
        note(f"{self.subject}: {name} gave the vertical depths. Without an azimuth, x and y are the collar's.")
        if vertical is None:
            return vertical_depths(depths, tilts)
        size = unit_of(self.curves[vertical].unit or log.unit, f"{self.subject}, {name}", given.depth_unit)[1]
        return corrected_depths(depths, np.abs(self._values(vertical)) * size)

    def _angles(self, index: int) -> np.ndarray:
        curve = self.curves[index]
        return self._values(index) * degrees_in(curve.unit.casefold(), f"{self.subject}, {curve.mnemonic}")[0]


def _attempts(data: str) -> Iterator[str]:
    """The data as they are, then with values apart that ran together, as in 1.5-999.25, then without commas."""
    yield re.sub(r",(?=\s)", " ", data) if "," in data else data
    yield (apart := re.sub(r"(?<=\d)-(?=\d)", " -", data))
    yield re.sub(r"[,;]", " ", apart)
