"""A whole table, typed and placed, as a layer needs it."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError, count, listing
from ...progress import Note
from ..nodata import DOUBT
from ..numerals import Typed, is_limit, is_missing, is_number
from .cells import as_written, read_values
from .delimited import axis_columns
from .points import Column, crs_of, find_axes
from .table import Table, distinct


class Sheet(NamedTuple):
    names: list[str]
    kinds: list[type]  # int, float or str
    columns: list[list[Any]]  # None where a value is missing
    coordinates: np.ndarray | None  # NaN where a row has no place
    crs: Any


def as_sheet(table: Table, x: Column, y: Column, z: Column, crs: Any, nodata: Any, note: Note) -> Sheet:
    """No row and no value is left out: a column that is not all numbers stays text."""
    axes: list[int | None] = []
    if (x, y, z) != (None, None, None) or axis_columns(table.names, "x"):
        axes = find_axes(table, x, y, z, note)
    else:
        note(
            f"{table.subject} has no columns called x and y, so it was imported without geometries. "
            f"For points, choose the coordinates among {listing(table.names, 20)}."
        )
    typed = [_typed(table, index, nodata, index in axes, note) for index in range(len(table.names))]
    coordinates = None
    if axes:
        coordinates = np.column_stack(
            [np.zeros(len(table)) if index is None else np.array(typed[index][1], float) for index in axes]
        )
        if (lost := np.isnan(coordinates).any(axis=1)).any():
            note(
                f"{table.subject}: a coordinate is missing on line {listing(table.lines[lost])}, "
                f"which leaves {count(int(lost.sum()), 'feature')} without a geometry."
            )
    kinds, columns = map(list, zip(*typed))
    names = distinct(["fid", *table.names])[1:]  # a GeoPackage would overwrite a field of that name
    return Sheet(names, kinds, columns, coordinates, crs_of(table, axes, crs, note))  # type: ignore[arg-type]


def _unless_doubt(note: Note) -> Note:
    """A coordinate of -1 is no cause for doubt."""
    return lambda text: None if DOUBT in text else note(text)


def _typed(table: Table, index: int, nodata: Any, required: bool, note: Note) -> tuple[type, list[Any]]:
    cells = table.cells[index]
    # Sample 007 is a name.
    padded = any(len(cell) > 1 and cell.isdecimal() and cell[0] == "0" for cell in cells)
    long = any(len(cell) > 15 and cell.isdecimal() for cell in cells)
    if required or not (padded or long):
        try:
            values = table.numbers(index + 1, nodata, _unless_doubt(note) if required else note)
        except InputError as error:
            if required:
                raise
            if all(is_missing(cell) or is_number(cell) or is_limit(cell) for cell in cells) and any(
                map(is_limit, cells)
            ):
                limit = next(filter(is_limit, cells))
                note(f"{table.about(index)} was imported as text, to keep bounds such as {limit!r}.")
                if any(isinstance(cell, Typed) for cell in cells):
                    return str, as_written(read_values(table, index, note, nodata=nodata))
            elif sum(map(is_number, cells[:1000])) * 2 >= sum(not is_missing(cell) for cell in cells[:1000]):
                note(f"{error} The column was imported as text.")
        else:
            known = values[~np.isnan(values)]
            kind = int if known.size and (known == np.round(known)).all() and np.abs(known).max() < 2**31 else float
            return kind, [None if value != value else kind(value) for value in values.tolist()]
    return str, [cell or None for cell in table.text(index + 1, note)]
