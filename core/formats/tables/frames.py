"""Tables that are in memory: those of pandas and its like, dicts of columns and arrays with named fields."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...errors import InputError
from .delimited import Layout, Row, axis_columns
from .spreadsheets import cell_text


def is_frame(source: Any) -> bool:
    fields = isinstance(source, np.ndarray) and source.dtype.names
    return bool(fields) or isinstance(source, Mapping) or hasattr(type(source), "columns")


def frame_layout(frame: Any, subject: str) -> Layout:
    """The names are taken as they are. A row's line is its label where that is a whole number, or its place from 0."""
    index = getattr(frame, "index", None)
    named = [name for name in getattr(index, "names", ()) if name is not None and name not in frame.columns]
    columns = [(name, frame.index.get_level_values(name)) for name in named]
    if hasattr(frame, "items"):
        columns += frame.items()
    else:
        columns += [(name, frame[name]) for name in getattr(frame, "columns", None) or frame.dtype.names]
    if any(np.ndim(column) != 1 for _, column in columns) or len({len(column) for _, column in columns}) > 1:
        raise InputError(f"{subject}: each column must be a list of cells, and all must be equally long.")
    names = [_name(name) or f"column {number}" for number, (name, _) in enumerate(columns, 1)]
    cells = [column.tolist() if hasattr(column, "tolist") else list(column) for _, column in columns]
    _spread_points(names, cells)
    labels = np.asarray(index) if hasattr(index, "names") else np.zeros(0)
    lines = labels.tolist() if labels.dtype.kind in "iu" else range(len(cells[0]) if cells else 0)
    rows = (Row(line, list(map(cell_text, row))) for line, row in zip(lines, zip(*cells)))
    return Layout("", names, [row for row in rows if any(row.cells)], "\t")


def _name(name: Any) -> str:
    """A header of two rows gives pairs, such as ("depth", "ft")."""
    parts = name if isinstance(name, tuple) else (name,)
    return " ".join(text for part in parts if (text := str(part).strip()) and not text.startswith("Unnamed: "))


def _spread_points(names: list[str], cells: list[list[Any]]) -> None:
    """The points of a GeoDataFrame become its columns x, y and perhaps z. Columns of those names yield to them."""
    for place, column in enumerate(cells):
        if column and all(getattr(cell, "geom_type", "") == "Point" and not cell.is_empty for cell in column):
            del names[place], cells[place]
            for axis in "xyz" if all(cell.has_z for cell in column) else "xy":
                for other in axis_columns(names, axis):
                    names[other] += " column"
                names.append(axis)
                cells.append([getattr(cell, axis) for cell in column])
            return
