"""Grids that are stored as tables: a row for each cell with its coordinates, or a bare matrix."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...errors import InputError, count, listing
from ...grids.grid import Grid
from ...notes import Aside
from ...progress import Note
from ..numerals import is_number
from ..tables.delimited import axis_columns
from ..tables.points import axis_scales, crs_of
from ..tables.table import MAX_BYTES, Table
from ..tables.workbooks import workbook_kind
from ..text import read_text, split_lines
from .bands import Bands
from .lattice import Axis, as_bands, even_axis
from .limits import require_room

_SPARSEST = 100  # cells for each row; scattered points with whole coordinates lie on some lattice too
_FEW_COLUMNS = 6


class Cells(NamedTuple):
    columns: list[int]  # of x, y and perhaps z
    axes: list[Axis]


def grid_of_table(table: Table, note: Note) -> Bands:
    found = [axis_columns(table.names, axis)[:1] for axis in "xyz"]
    if found[0] and found[1]:
        plan = found[0] + found[1]
        cells = _cells(table, plan) or (_cells(table, plan + found[2]) if found[2] else None)
        if cells is None:
            raise _point_set(table)
        return _from_cells(table, cells, note)
    width = len(table.names)
    for columns in ([0, 1], [0, 1, 2]):
        if len(columns) < width and all(table.is_numeric(index + 1) for index in columns):
            cells = _cells(table, columns)
            if (
                cells
                and (width == 3 or _is_orderly(cells, width))
                and all(1 < axis.count < len(table) for axis in cells.axes)
            ):
                if width > 3 or len(table) < 10:  # a small matrix of facies may look just so
                    names = " and ".join(["x, y", "z"] if len(columns) == 3 else "xy")
                    note(f"{table.subject} names no coordinates, so its first columns were read as {names}.")
                return _from_cells(table, cells, note)
    return _from_matrix(table, note)


def _is_orderly(cells: Cells, width: int) -> bool:
    """Unlike the first columns of a matrix of facies, which may be distinct by chance."""
    rows, steps = len(cells.axes[0].index), [np.diff(axis.index) for axis in cells.axes]
    full = math.prod(axis.count for axis in cells.axes) == rows
    return rows >= width and (full or any((step >= 0).all() or (step <= 0).all() for step in steps))


def _point_set(table: Table) -> InputError:
    return InputError(
        f"'{table.path.name}' is a point set, not a grid: its rows are not distinct cells at even steps. "
        "Read it as points."
    )


def _cells(table: Table, columns: list[int]) -> Cells | None:
    axes = [even_axis(table.numbers(index + 1, [])) for index in columns]
    if len(table) < 2 or any(axis is None for axis in axes):
        return None
    cells = Cells(columns, [axis for axis in axes if axis])
    counts = [axis.count for axis in cells.axes]
    if math.prod(counts) > _SPARSEST * len(table):
        return None
    flat = np.ravel_multi_index([axis.index for axis in cells.axes], counts)
    return cells if len(np.unique(flat)) == len(table) else None


def _from_cells(table: Table, cells: Cells, note: Note) -> Bands:
    others = [index for index in range(len(table.names)) if index not in cells.columns]
    kept = [index for index in others if any(map(is_number, table.cells[index][:1000])) or table.is_numeric(index + 1)]
    if len(kept) > 1:  # the z of a single layer
        level = axis_columns(table.names, "z")
        kept = [index for index in kept if index not in level or len(set(table.cells[index])) > 1]
    if not kept:
        raise InputError(f"{table.subject} has no column of numbers beside its coordinates. Add one.")
    if words := [table.names[index] for index in others if not any(map(is_number, table.cells[index][:1000]))]:
        note(f"{table.subject}: the columns without numbers ({listing(words)}) were left out of the grid.")
    x, y, z = (*cells.axes, Axis(1, 1.0, 0.0, np.zeros(len(table), np.int64)))[:3]
    require_room([x.count, y.count, z.count, len(kept)], table.subject, table.path.stat().st_size)
    values = np.full((len(kept), z.count, y.count, x.count), np.nan)
    values[:, z.index, y.index, x.index] = [table.numbers(index + 1, []) for index in kept]
    crs = crs_of(table, list(cells.columns), None, note)
    scales = [*axis_scales(table, cells.columns, crs, note).tolist(), 1.0]
    sizes, corner = np.array(
        [np.multiply((axis.size, axis.start), by) for axis, by in zip((x, y, z), scales)]
    ).T.tolist()
    return as_bands(
        values, sizes, corner, f"crs={crs}" if crs else "", table.path.stem, [table.names[at] for at in kept]
    )


def _from_matrix(table: Table, note: Note) -> Bands:
    """The first row is the northern one, as it looks on the screen."""
    names, first = table.names, 0
    if not _are_labels(names) and not _are_labels(names[1:]):
        raise InputError(
            f"{table.subject} has the columns {listing(names)}, and none called x and y. Name the coordinates so, "
            "or remove the header if it is a matrix of cells."
        )
    if not _are_labels(names) or not (table.is_numeric(1) or any(map(is_number, table.cells[0]))):
        first = 1
    cells = [list(column) for column in table.cells]
    if first == 0 and len(table) > 2 and _is_corner_label(cells):
        cells[0][0] = ""
    values = np.column_stack([table.parse(index, cells[index]) for index in range(first, len(names))])
    values, plan = _without_margins(_with_empty_rows(values, table, note), table, note)
    rows, columns = values.shape
    if 3 <= columns <= _FEW_COLUMNS and rows > 4 * columns and len(np.unique(values[:, 0])) > rows / 2:
        raise _point_set(table)
    return Bands(np.ascontiguousarray(values[None]), plan or Grid(columns, rows), table.path.stem, [""])


def _is_corner_label(cells: list[list[str]]) -> bool:
    """Such as "y/x", where a row of x and a column of y meet."""
    return bool(re.fullmatch(r"[xy]\W*[xy]?", cells[0][0], re.IGNORECASE))


def _without_margins(values: np.ndarray, table: Table, note: Note) -> tuple[np.ndarray, Grid | None]:
    """The cells, without a first row and a first column that place or number them."""
    if min(values.shape) < 3:
        return values, None
    across, down, inner = values[0, 1:], values[1:, 0], values[1:, 1:]
    blank = np.isnan(values[0, 0])
    # In a plain slope every row is a ruler.
    cornered = blank or (values[0, 0] == 0 and min(inner.shape) > 3 and not _is_ruler(inner[0]))
    if cornered and _is_ruler(across) and _is_ruler(down):
        note(f"{table.subject}: its first row and its first column were read as the positions of the cells.")
        return _within_rulers(values)
    if blank and min(inner.shape) > 3 and _is_sorted(across) and _is_sorted(down) and not all(map(_is_sorted, inner)):
        note(
            f"{table.subject}: its first row and its first column look like positions, but their steps are uneven, "
            "so they were read as cells. If they are positions, resample the matrix to even steps."
        )
    if _only_counts(values[0], values[1:]):
        note(Aside(f"{table.subject}: its first row numbers the columns, and was left out."))
        return values[1:], None
    names = table.names
    if names[0] == "column 1" != names[-1] and not names[-1].startswith("column ") and _is_ruler(values[:, 0]):
        return values[:, 1:], None  # R's row names
    if values.shape[1] > _FEW_COLUMNS and _only_counts(values[:, 0], values[:, 1:].T):
        note(Aside(f"{table.subject}: its first column numbers the rows, and was left out."))
        return values[:, 1:], None
    return values, None


def _only_counts(line: np.ndarray, others: np.ndarray) -> bool:
    """Whether a row runs 0, 1, 2, … or 1, 2, 3, …, unlike the others. A few facies may do so by chance."""
    if line[0] not in (0, 1) or not (np.diff(line) == 1).all() or _is_ruler(others[0]):
        return False
    return len(line) > 7 or (len(line) > 3 and not np.isin(others[~np.isnan(others)], line).all())


def _is_sorted(values: np.ndarray) -> bool:
    return bool((np.diff(values) > 0).all() or (np.diff(values) < 0).all())


def _with_empty_rows(values: np.ndarray, table: Table, note: Note) -> np.ndarray:
    """A table skips a row of empty cells. In a matrix that would move all the rows above it."""
    if workbook_kind(table.path):
        empty = np.setdiff1d(np.arange(table.lines[0], table.lines[-1]), table.lines)
    else:
        mark, width = table.separator, len(table.names)
        lines = split_lines(read_text(table.path, table.subject, None, MAX_BYTES)[0])
        blank = [line.count(mark) >= max(1, width - 1) and not line.strip(mark + ' "') for line in lines]
        empty = np.flatnonzero(blank if mark != " " else []) + 1
        last = lines[table.lines[-1] - 1]
        # A separator at the end of each line may be a habit of the program that wrote it.
        if mark != " " and last.rstrip(' "').endswith(mark) and (spare := last.count(mark) + 1 - width) > 0:
            note(
                f"{table.subject} was read as {count(width, 'column')}, without {count(spare, 'empty column')} at its "
                "right edge. To keep such cells as no data, write NA in them."
            )
    empty = empty[empty > table.lines[0]] if table.title else empty
    if empty.size:
        note(f"{table.subject}: the empty cells on line {listing(empty)} were read as a row of no data.")
    return np.insert(values, np.searchsorted(table.lines, empty), np.nan, axis=0)


def _are_labels(names: Sequence[str]) -> bool:
    """Names that only count the columns, such as V1, V2, V3."""
    stems = {name.rstrip("0123456789") for name in names}
    return len(stems) == 1 and all(name[-1].isdecimal() for name in names)


def _is_ruler(values: np.ndarray) -> bool:
    steps = np.diff(values)
    return bool(steps.size and steps[0] != 0 and np.allclose(steps, steps[0], rtol=0.01, atol=0))


def _within_rulers(table: np.ndarray) -> tuple[np.ndarray, Grid | None]:
    """The cells under a row of x and beside a column of y. Rulers that only count, as pandas's do, place nothing."""
    across, down, values = table[0, 1:], table[1:, 0], table[1:, 1:]
    x, y = even_axis(across), even_axis(down)
    if x is None or y is None or all(ruler[0] in (0, 1) and ruler[1] - ruler[0] == 1 for ruler in (across, down)):
        return values, None
    plan = Grid(x.count, y.count, cell=(x.size, y.size), origin=(x.start, y.start))
    return values[np.argsort(-down)][:, np.argsort(across)], plan
