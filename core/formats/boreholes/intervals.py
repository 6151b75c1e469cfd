"""Boreholes from a table of intervals or samples, alone or with tables of collars and surveys."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

import numpy as np

from ...data.boreholes.boreholes import Boreholes
from ...errors import InputError, count
from ...grids.crs import length_symbol
from ...progress import Note, Task
from ..nodata import blank
from ..tables.cells import caption_of, has_names, holds_numbers, read_values
from ..tables.table import Table
from .columns import by_hole_and_line, column, words_of
from .ends import value_column
from .facies_groups import code_lengths, grouped
from .geometry import Geometry
from .given import LogTables

_MOST_CODES = 64
_NOT_LOGGED = re.compile(r"unknown|\?+|no(t logged| recovery| sample| data)|core loss|lost core", re.IGNORECASE)
_UNKNOWN = {"lower": -np.inf, "upper": np.inf}


def read_logs(
    tables: LogTables, task: Task, classes: Any = None, categorical: bool | None = None, nodata: Any = None
) -> Boreholes:
    table, note = tables.intervals, task.note
    index = value_column(table, tables.given)
    subject = table.about(index)
    if classes is not None and categorical is False:
        raise InputError(f"{table.subject}: classes make facies, but the values are to be numbers. Clear one.")
    holes, rows = _pieces(tables, task)
    categorical = classes is not None or (not are_measurements(tables) if categorical is None else categorical)
    columns: dict[str, Any]
    if classes is not None:
        words = _codes(table, index, note)
        unit = length_symbol(tables.given.crs, vertical=True)
        columns = {"values": grouped(classes, words[rows].tolist(), holes.lengths, subject, note, unit)}
    else:
        # What is not logged takes the last item.
        columns = {
            name: np.append(own, "" if own.dtype.kind == "U" else _UNKNOWN.get(name, np.nan))[rows]
            for name, own in _values(tables, index, categorical, nodata, note).items()
        }
    holes = replace(holes, categorical=categorical, **columns, **({} if categorical else caption_of(table, index)))
    if classes is None and holes.legend is not None:
        names = map(holes.variable.label, holes.variable.categories or ())
        if blank_name := next(filter(_NOT_LOGGED.fullmatch, names), None):
            note(f"{subject}: '{blank_name}' was read as a facies. If it is none, group the codes and leave it out.")
    if (np.isnan(holes.values) & ~holes.bounded).all():
        raise InputError(f"{subject} is empty. Choose the column of the facies or of the measured values.")
    cells = table.cells[index]
    blanks = np.isnan(cells) if isinstance(cells, np.ndarray) else np.array(words_of(table, index)) == ""
    empty, first = np.unique(np.where(blanks[rows], rows, -1), return_index=True)
    if (empty >= 0).any():
        which = by_hole_and_line(table, ((holes.groups[at], row, "") for row, at in zip(empty, first) if row >= 0))
        note(f"{subject} is empty in {count(int((empty >= 0).sum()), 'interval')}, which stay unknown ({which}).")
    return holes


def logged_lengths(tables: LogTables) -> dict[str, float]:
    """Of each code, longest first."""
    task = Task()
    holes, rows = _pieces(tables, task)
    words = _codes(tables.intervals, value_column(tables.intervals, tables.given), task.note)
    return code_lengths(words[rows].tolist(), holes.lengths)


def are_measurements(tables: LogTables) -> bool:
    index = value_column(tables.intervals, tables.given)
    cells = tables.intervals.cells[index]
    return isinstance(cells, np.ndarray) or (not tables.coded and holds_numbers(cells))


def _pieces(tables: LogTables, task: Task) -> tuple[Boreholes, np.ndarray]:
    """The pieces of the holes, and the row of each, or -1."""
    holes = Geometry(tables, task).build()
    return holes, np.nan_to_num(holes.values, nan=-1).astype(np.int64)


def _codes(table: Table, index: int, note: Note) -> np.ndarray:
    """With a last, empty one for what is not logged."""
    cells = table.cells[index]
    if isinstance(cells, np.ndarray):
        return np.array([*("" if np.isnan(code) else f"{code:.15g}" for code in cells.tolist()), ""])
    return np.array([*(" ".join(word.split()) for word in table.text(index + 1, note)), ""])


def _values(tables: LogTables, index: int, categorical: bool, nodata: Any, note: Note) -> dict[str, np.ndarray]:
    table, censoring = tables.intervals, tables.given.censoring
    cells, subject = table.cells[index], table.about(index)
    if isinstance(cells, np.ndarray):
        return {"values": blank(cells.copy(), nodata, subject, note)}
    if categorical and has_names(cells) and (codes := len(set(words_of(table, index)) - {""})) > _MOST_CODES:
        raise InputError(f"{subject} holds {codes} different codes. Group them into facies.")
    if isinstance(censoring.flags, str):  # it may be a number, since Processing has only texts
        flags = column(table, "flags", censoring.flags)
        censoring = replace(censoring, flags=0 if flags is None else flags + 1)
    return read_values(
        table, index, note, categorical=categorical, nodata=nodata, censoring=None if categorical else censoring
    )
