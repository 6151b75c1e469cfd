"""The lengths and angles of borehole tables in the units of the map, and what their headers say that they are."""

from __future__ import annotations

import math
import re

import numpy as np

from ...errors import InputError
from ...notes import Aside
from ...progress import Note
from ..tables.table import Table
from ..units import ABOVE_DATUM, BELOW_GROUND, METRES, crs_unit, elevation_unit, length_unit, map_unit
from .columns import measures

_DEGREES = {r"rad(ians?)?": 180 / math.pi, r"gons?|grads|gradians?": 0.9}


def header_words(table: Table, index: int) -> str:
    """Of the column's unit and of its name."""
    text = f"{table.unit(index)} {table.names[index]}"
    return " ".join(re.findall(r"[^\W\d_]+|%", re.sub(r"(?<=\b\w)\.(?=\w\b)", "", text.casefold())))


def stated_unit(table: Table, *columns: int | None) -> str:
    """The first unit that the columns state, in their names or under them; "" if there is none."""
    units = (length_unit(table.names[own], table.unit(own), table.about(own)) for own in columns if own is not None)
    return next(filter(None, units), "")


def named_unit(text: str, subject: str) -> str:
    """The unit of length that a text stands for, such as "feet" for 'ft'."""
    if (unit := length_unit("", str(text), subject)) not in METRES:
        raise InputError(f"{subject} is {text!r}, which is no known unit of length. Use one such as 'm' or 'ft'.")
    return unit


def says_elevation(table: Table, index: int) -> bool | None:
    """Whether the header calls the column elevations or depths. None if it does neither."""
    words = header_words(table, index)
    if re.search(rf"depth|below|\b(md|(m|ft)?({BELOW_GROUND}))\b", words):
        return False
    return True if re.search(rf"elev|\b(z|ztop|zbot(tom)?|(m|ft)?({ABOVE_DATUM}))\b", words) else None


def says_below_sea(table: Table, index: int) -> bool:
    return bool(
        re.search(r"tvd ?ss|ss ?tvd|sub ?sea|\b(m|ft)?bm?sl\b|below (mean )?(sea|msl)", header_words(table, index))
    )


def map_units(crs: str | None, of_x: str = "", *others: str) -> tuple[str, str]:
    """Of x and y, and of elevations. Without a CRS both are that of x, or the first other one that a map may have."""
    if crs is None:
        unit = of_x if of_x in METRES else next((unit for unit in others if unit == map_unit(unit)), "metres")
        return unit, unit
    if not (unit := elevation_unit(crs)):
        raise InputError("The CRS has an unknown unit of length. Reproject the holes to one in metres or feet.")
    return crs_unit(crs) if crs_unit(crs) in METRES else unit, unit


def scale(own: str, unit: str) -> float:
    """From one unit to another. Over a depth or an elevation, the kinds of feet are one."""
    factor = METRES[own] / METRES[unit]
    return 1.0 if abs(factor - 1) < 1e-4 else factor


def lengths(table: Table, index: int, unit: str, note: Note, otherwise: str = "", always: str = "") -> np.ndarray:
    """A column in the given unit. It is in `always`, in what it states, in `otherwise`, or else is left as it is."""
    own = always or stated_unit(table, index) or otherwise or unit
    if own not in METRES:
        raise InputError(f"{table.about(index)}, is in {own}, but must be a length in {unit}. Check it and the CRS.")
    if scale(own, unit) != 1:
        note(Aside(f"{table.about(index)}, was converted from {own} to {unit}, the unit of the map."))
    return measures(table, index) * scale(own, unit)


def degrees(table: Table, index: int, note: Note) -> np.ndarray:
    size, unit = degrees_in(header_words(table, index), table.about(index))
    values = measures(table, index) * size
    if not unit:
        return values
    note(Aside(f"{table.about(index)}, was converted from {unit} to degrees."))
    # A right angle in radians is written with few decimals, and may come out beyond 90.
    return np.where(np.abs(np.abs(values) - 90) < 0.05, 90 * np.sign(values), values)


def degrees_in(words: str, subject: str) -> tuple[float, str]:
    """The size and the name of the unit of angles among some words, if they have another than degrees."""
    if other := re.search(r"%|\b(percent|mils?|mrad|dms)\b", words):
        raise InputError(f"{subject}, is in '{other[0]}', which cannot be converted. Give it in degrees.")
    found = ((size, re.search(rf"\b({spellings})\b", words)) for spellings, size in _DEGREES.items())
    return next(((size, unit[0]) for size, unit in found if unit), (1.0, ""))
