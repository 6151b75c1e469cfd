"""The depths and elevations of borehole tables in the unit of the map, and what their headers say that they are."""

from __future__ import annotations

import re

import numpy as np

from ...grids.crs import parse_crs
from ...progress import Note
from ..tables.table import Table
from .columns import measures

_METRES = {"metres": 1.0, "decimetres": 0.1, "centimetres": 0.01, "millimetres": 0.001, "feet": 0.3048}
_SPELLINGS = {
    "metres": "m|met(er|re)s?",
    "decimetres": "dm",
    "centimetres": "cm|centimet(er|re)s?",
    "millimetres": "mm|millimet(er|re)s?",
    "feet": "ft|feet|foot",
}
_ABOVE_DATUM = "asl|a?msl|aod|ahd|nap|nh?n|ngf|taw|navd|ngvd"
_BELOW_GROUND = "bgl|bgs|bls|mv|gok"


def _words(table: Table, index: int) -> list[str]:
    """Of the column's unit and of its name. A layer's points add columns that the row of units lacks."""
    text = f"{table.units[index] if index < len(table.units) else ''} {table.names[index]}"
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=\b\w)\.(?=\w\b)", "", text.casefold()))


def stated_unit(table: Table, *columns: int | None) -> str:
    """The first unit of length that the columns state, in their names or under them; "" if there is none."""
    for word in (word for index in columns if index is not None for word in _words(table, index)):
        for unit, spellings in _SPELLINGS.items():
            if re.fullmatch(f"({spellings})({_ABOVE_DATUM}|{_BELOW_GROUND})?", word):
                return unit
    return ""


def says_elevation(table: Table, index: int) -> bool | None:
    """Whether the header calls the column elevations or depths. None if it does neither."""
    words = " ".join(_words(table, index))
    if re.search(rf"depth|below|\b(m|ft)?({_BELOW_GROUND})\b", words):
        return False
    return True if re.search(rf"elev|\b(m|ft)?({_ABOVE_DATUM})\b", words) else None


def map_unit(crs: str | None, of_x: str, *others: str) -> str:
    """That of the CRS. Without one it is that of x, or else the first of the others that a map may have."""
    if crs is not None:
        own = parse_crs(crs)
        return "feet" if not own.is_geographic and re.search("foot|feet|ft", own.linear_units.lower()) else "metres"
    return of_x or next((unit for unit in others if unit in ("metres", "feet")), "metres")


def lengths(table: Table, index: int, unit: str, note: Note, otherwise: str = "") -> np.ndarray:
    """A column in the given unit. If it states none, it is in `otherwise`, or else is left as it is."""
    values, own = measures(table, index), stated_unit(table, index) or otherwise or unit
    if own == unit:
        return values
    note(f"{table.about(index)}, was converted from {own} to {unit}, as the map needs. Give surfaces in {unit} too.")
    return values * (_METRES[own] / _METRES[unit])
