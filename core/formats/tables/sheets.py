"""A whole table, typed and placed, as a layer needs it."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

import numpy as np

from ...data.bounds import side_of, spelled
from ...errors import InputError, count, listing
from ...notes import Aside
from ...progress import Note
from ..nodata import DOUBT
from ..numerals import Typed, decimal_marks, is_limit, is_missing, is_number
from .cells import Censoring, as_written, holds_numbers, read_values
from .delimited import axis_columns, bare_name
from .flags import UNUSED, flag_column, unit_column
from .points import Column, axis_scales, crs_of, find_axes, value_column
from .table import Table, distinct

_OF_NAMES = re.compile(r"(?:(?<!ac)(?<!sol)id|nr|no|number|name|label|code|hole|well|boring|sample|station|site)$")
_CHANGING = re.compile(r"\d+[.,]\d*0|\d+[eEdD]\d+")  # what a number would not give back


class Sheet(NamedTuple):
    names: list[str]
    kinds: list[type]  # int, float or str
    columns: list[list[Any]]  # None where a value is missing
    coordinates: np.ndarray | None  # NaN where a row has no place
    crs: Any


def as_sheet(
    table: Table,
    x: Column,
    y: Column,
    z: Column,
    crs: Any,
    nodata: Any,
    note: Note,
    value: Column = None,
    censoring: Censoring | None = None,
) -> Sheet:
    """No row and no value is left out: a column that is not all numbers stays text.

    The column of values, if it or its censoring is given, is written so that the layer needs neither to be told again.
    """
    axes: list[int | None] = []
    if (x, y, z) != (None, None, None) or axis_columns(table.names, "x"):
        axes = find_axes(table, x, y, z, note, crs)
    else:
        note(
            f"{table.subject} has no columns called x and y, so it was imported without geometries. "
            f"For points, choose the coordinates among {listing(table.names, 20)}."
        )
    censoring, chosen, names = censoring or Censoring(), None, list(table.names)
    if value is not None or censoring != Censoring():
        chosen = value_column(table, axes, False) if value is None else table.index(value)
        names = _overriding(table, chosen, censoring)
    typed = [
        _results(read_values(table, index, note, nodata=nodata, censoring=censoring))
        if index == chosen and index not in axes
        else _typed(table, index, nodata, index in axes, note)
        for index in range(len(names))
    ]
    crs = crs_of(table, axes, crs, note)
    coordinates = None
    if axes:
        coordinates = np.column_stack(
            [np.zeros(len(table)) if index is None else np.array(typed[index][1], float) for index in axes]
        ) * axis_scales(table, axes, crs, note)
        if (lost := np.isnan(coordinates).any(axis=1)).any():
            note(
                f"{table.subject}: a coordinate is missing on line {listing(table.lines[lost])}, "
                f"which leaves {count(int(lost.sum()), 'feature')} without a geometry."
            )
    kinds, columns = map(list, zip(*typed))
    names = distinct(["fid", *names])[1:]  # a GeoPackage would overwrite a field of that name
    return Sheet(names, kinds, columns, coordinates, crs)  # type: ignore[arg-type]


def _overriding(table: Table, index: int, censoring: Censoring) -> list[str]:
    """Names under which the guesses that were overridden are not made again from the layer."""
    names, guessed = list(table.names), flag_column(table, index, lambda text: None)
    if guessed is not None and censoring.flags is not None:
        names[guessed] = f"{UNUSED} {names[guessed]}"
    if (units := unit_column(table, index)) is not None:  # the values are now in one unit
        names[units] = f"{names[units]} as reported"
    if censoring.negative_limits is False:
        names[index] += " signed"
    return names


def _results(data: dict[str, np.ndarray]) -> tuple[type, list[Any]]:
    if "upper" in data:
        return str, as_written(data)
    return float, [None if value != value else value for value in data["values"].tolist()]


def _unless_doubt(note: Note) -> Note:
    """A coordinate of -1 is no cause for doubt."""
    return lambda text: None if DOUBT in text else note(text)


def _typed(table: Table, index: int, nodata: Any, required: bool, note: Note) -> tuple[type, list[Any]]:
    cells = table.cells[index]
    if required or not _are_names(table, index):
        try:
            values = table.numbers(index + 1, nodata, _unless_doubt(note) if required else note)
        except InputError as error:
            if required:
                raise
            if limit := next((cell for cell in cells if is_limit(cell) or side_of(cell)), "") * holds_numbers(cells):
                note(Aside(f"{table.about(index)} was imported as text, to keep bounds such as {limit!r}."))
                return str, _with_one_mark(table, index, note)
            elif sum(map(is_number, cells[:1000])) * 2 >= sum(not is_missing(cell) for cell in cells[:1000]):
                note(f"{error} The column was imported as text.")
        else:
            known = values[~np.isnan(values)]
            kind = int if known.size and (known == np.round(known)).all() and np.abs(known).max() < 2**31 else float
            return kind, [None if value != value else kind(value) for value in values.tolist()]
    return str, [cell or None for cell in table.text(index + 1, note)]


def _are_names(table: Table, index: int) -> bool:
    """Sample 007 is a name, and so is hole 12.10."""
    cells = {cell for cell in table.cells[index] if not isinstance(cell, Typed)}
    if any(cell.isdecimal() and (len(cell) > 15 or (len(cell) > 1 and cell[0] == "0")) for cell in cells):
        return True
    return bool(_OF_NAMES.search(bare_name(table.names[index]))) and any(map(_CHANGING.fullmatch, cells))


def _with_one_mark(table: Table, index: int, note: Note) -> list[str | None]:
    """A field of text cannot tell a workbook's numbers from its texts, so they take the decimal mark of those."""
    cells = table.cells[index]
    mark = "," if decimal_marks(spelled(cell).get("upper", cell) for cell in cells) == {","} else "."
    texts = zip(cells, table.text(index + 1, note))
    return [(text.replace(".", mark) if isinstance(cell, Typed) else text) or None for cell, text in texts]
