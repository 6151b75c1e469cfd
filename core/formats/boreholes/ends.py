"""Which columns of a table of logs say what was logged, and where each row begins and ends."""

from __future__ import annotations

from typing import NamedTuple

from ..tables.table import Table
from .columns import column, holds_words, required, usual_columns, words_of
from .given import Given


class Ends(NamedTuple):
    """The positions of the columns that are used. A depth is that of a sample, unless there is a thickness."""

    top: int | None
    bottom: int | None
    thickness: int | None
    depth: int | None

    @property
    def absent(self) -> bool:
        return self == (None,) * 4


def find_ends(table: Table, given: Given) -> Ends:
    """What is named goes before what is guessed, and two columns are enough."""
    named = {role: column(table, role, getattr(given, role)) for role in Ends._fields if getattr(given, role)}
    value = None if given.value is None else column(table, "value", given.value)
    found = {role: column(table, role, getattr(given, role), {value, *named.values()}) for role in Ends._fields}
    top, bottom, thickness, depth = found.values()
    if "depth" in named and not named.keys() & {"top", "bottom"}:
        return Ends(None, None, named.get("thickness"), depth)
    if "thickness" in named and not named.keys() >= {"top", "bottom"}:
        top, bottom = (None, bottom) if "bottom" in named or top is None else (top, None)
    if top is not None or bottom is not None:
        return Ends(top, bottom, thickness if None in (top, bottom) else None, None)
    if depth is None and "thickness" not in named and thickness is not None and _are_placed(table, given):
        thickness = None
    if thickness is None and given.top is None and _lists_markers(table, given):
        return Ends(column(table, "z", given.z) if depth is None else depth, None, None, None)
    return Ends(None, None, thickness, depth)


def _are_placed(table: Table, given: Given) -> bool:
    """Whether z changes down the holes, as in composites with their lengths. Those must not be stacked."""
    z, hole = column(table, "z", given.z), column(table, "hole", given.hole)
    if z is None or hole is None:
        return z is not None
    return len({row for row in zip(table.cells[hole], table.cells[z]) if row[1]}) > 1.5 * len(set(table.cells[hole]))


def _lists_markers(table: Table, given: Given) -> bool:
    """Formation tops have one depth a row, as samples do, but nearly each row names another formation."""
    markers = [index for index in usual_columns(table.names, "marker") if holds_words(table, index)]
    index = next(iter(markers), None) if given.value is None else column(table, "value", given.value)
    if index is None or index not in markers:
        return False
    hole = column(table, "hole", given.hole)
    rows = list(zip(words_of(table, index), words_of(table, index if hole is None else hole)))
    return sum(row == last for row, last in zip(rows[1:], rows)) <= 0.2 * len(rows)


def value_column(table: Table, given: Given) -> int:
    """The one that is named, the only one that has no other role, or one with a usual name."""
    if given.value is None:
        used = {*find_ends(table, given)}
        for role in ("hole", "x", "y", "z", "surface", "depth", "total depth"):
            named = getattr(given, role) if role == "hole" else None
            used.add(column(table, role, named))
        others = [index for index, name in enumerate(table.names) if index not in used and name != "fid"]
        if len(others) == 1:
            return others[0]
    return required(table, "value", given.value)
