"""What a file says about one hole, whatever its format."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np

from ....errors import InputError
from ....progress import Note
from ...numerals import parse_numbers
from ...units import METRES
from ..given import Given
from ..units import named_unit

_NO_ROWS = np.empty(0)
_TENTHS_OF_INCHES = re.compile(r"0?\.?1 ?in", re.IGNORECASE)


class Place(NamedTuple):
    x: float = math.nan
    y: float = math.nan
    unit: str = ""  # a key of METRES, or none
    crs: str | None = None

    @property
    def known(self) -> bool:
        return not math.isnan(self.x + self.y)


@dataclass
class Log:
    """All lengths are in metres. A file may place a hole and have no rows of it, or the reverse."""

    path: Path
    names: dict[str, str]  # by the entry that gives each, the best first
    place: Place = field(default_factory=Place)
    line: int = 1  # of the place
    level: float = math.nan  # the elevation from which depths are measured
    datum: str = ""  # of that elevation
    total_depth: float = math.nan
    unit: str = "metres"  # in which the file gives its depths
    lines: np.ndarray = field(default_factory=lambda: _NO_ROWS)
    tops: np.ndarray = field(default_factory=lambda: _NO_ROWS)
    bottoms: np.ndarray | None = None
    values: Any = ()  # texts, or an array of numbers
    value_unit: str = ""
    coded: bool = False  # whether the values are codes, even if they are numbers
    beds: bool = False  # whether rows without a bottom are the tops of beds, and no samples
    stations: np.ndarray | None = None  # rows of a line, a depth, a dip below the horizontal and an azimuth

    def sampled(self, lines: np.ndarray, depths: np.ndarray, values: Any) -> None:
        """Take samples, without the empty ones above the first value and below the last."""
        filled = np.flatnonzero(~np.isnan(values) if isinstance(values, np.ndarray) else np.array(values) != "")
        if len(filled):
            kept = slice(filled[0], filled[-1] + 1) if len(filled) > 1 else slice(None)
            self.lines, self.tops, self.values = lines[kept], depths[kept], values[kept]


class LogFile(Protocol):
    def __init__(self, path: Path, text: str) -> None: ...

    def columns(self) -> list[str]:
        """What can be read as the logged values."""

    def usual(self) -> str | None:
        """What is read unless another is named."""

    def logs(self, value: str, given: Given, note: Note) -> list[Log]:
        """Without rows, if the file lacks that column."""


def subject_of(path: Path) -> str:
    return f"File '{path.name}'"


def squeezed(name: Any) -> str:
    """A key under which 'Cone resistance' is 'coneResistance'."""
    return re.sub(r"[\s_?*]", "", str(name).casefold())


def unit_of(text: str, subject: str, forced: str | None = None) -> tuple[str, float]:
    """The name of a unit of length as these formats spell it, and its metres."""
    text = forced or text.strip()
    if not text:
        raise InputError(f"{subject} states no unit. Give the unit of the depths (depth_unit=), such as 'm' or 'ft'.")
    if _TENTHS_OF_INCHES.fullmatch(text):
        return "feet", METRES["inches"] / 10
    unit = "feet" if text.upper() in ("F", "'") else named_unit(text, f"{subject}: its unit")
    return unit, METRES[unit]


def numbers_at(cells: Sequence[str], lines: Any, subject: str, name: str) -> np.ndarray:
    return parse_numbers(cells, lambda row: f"{subject}, line {lines[row]}, {name}")


def angle(text: str) -> float:
    """A latitude or a longitude, in degrees or as in '51:28:52.5' or '3° 10' 5" W'. NaN if it is none."""
    parts = [float(part.replace(",", ".")) for part in re.findall(r"\d+(?:[.,]\d+)?", text)]
    if not 0 < len(parts) <= 3 or parts[0] > 360:
        return math.nan
    # An s straight after the seconds of 51d28m52s is no hemisphere.
    sides = re.sub(r"(?<=\d)s(?=\s*[NSEW]|$)", "", text) if re.search(r"\dm", text) else text
    negative = text.lstrip().startswith("-") or re.search(r"(?<![A-Z])(S|W|SOUTH|WEST)(?![A-Z])", sides.upper())
    return sum(part / 60**rank for rank, part in enumerate(parts)) * (-1 if negative else 1)


def vertical_depths(lengths: np.ndarray, tilts: np.ndarray) -> np.ndarray:
    """From lengths along a hole and its degrees from the vertical, either of which may have gaps."""
    order = np.argsort(lengths)
    own, tilts, depths = lengths[order], tilts[order], lengths.copy()
    if (known := ~np.isnan(own + tilts)).any():
        cosines = np.cos(np.radians(np.interp(own, own[known], tilts[known])))
        depths[order] = own[0] + np.cumsum(np.r_[0, np.diff(own) * (cosines[1:] + cosines[:-1]) / 2])
    return depths


def corrected_depths(lengths: np.ndarray, stated: np.ndarray) -> np.ndarray:
    """The vertical depths that a file states. In their gaps, the correction is that of the rows around."""
    known = np.flatnonzero(~np.isnan(lengths + stated))
    if not len(known):
        return lengths
    known = known[np.argsort(lengths[known])]
    return np.where(np.isnan(stated), lengths - np.interp(lengths, lengths[known], (lengths - stated)[known]), stated)
