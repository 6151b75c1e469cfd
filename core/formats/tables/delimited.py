"""Finding the table in delimited text: its separator, its header and its rows."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from ...errors import InputError, count
from ..numerals import is_limit, is_missing, is_number
from ..text import unguarded
from ..units import begins_with_length, is_unit, joined_to_names, without_unit

_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_SAMPLE = 200  # lines that decide the layout
_WORD = re.compile(r'"([^"]*)"(?!\S)|(\S+)')
_AXES = {
    "x": ("x", "easting", "east", "xloc", "xlocation", "xcoord", "xcoordinate", "coordx", "pointx", "utmx", "xutm"),
    "y": ("y", "northing", "north", "yloc", "ylocation", "ycoord", "ycoordinate", "coordy", "pointy", "utmy", "yutm"),
    "z": ("z", "elevation", "zloc", "zlocation", "zcoord", "zcoordinate", "coordz", "pointz"),
}
_ANGLES = {"x": ("longitude", "lon", "long", "lng"), "y": ("latitude", "lat"), "z": ()}
_SPELLINGS = ("{}", "gps{}", "{}gps", "decimal{}", "{}decimal", "{}dec", "{}wgs84", "wgs84{}")
DEGREES = {axis: tuple(form.format(word) for form in _SPELLINGS for word in words) for axis, words in _ANGLES.items()}


class Row(NamedTuple):
    line: int
    cells: list[str]


class Layout(NamedTuple):
    title: str
    names: list[str]
    rows: list[Row]
    separator: str
    units: Sequence[str] = ()


def bare_name(name: str) -> str:
    """'X_Coord (m)' or 'X coord, m' as 'xcoord'."""
    return re.sub(r"[(\[].*|[\W_]", "", without_unit(name, of_place=True).casefold())


def axis_columns(names: Sequence[str], axis: str) -> list[int]:
    """The columns whose names say best that they hold this coordinate."""
    bare = [bare_name(name) for name in names]
    best = next((name for name in (*_AXES[axis], *DEGREES[axis]) if name in bare), None)
    return [index for index, name in enumerate(bare) if name == best]


def parse_delimited(lines: list[str], subject: str) -> Layout:
    declared = re.fullmatch(r'"?sep=([\t;|, ])"?[\t;|,]*', lines[0], re.IGNORECASE)
    if declared:
        lines = ["", *lines[1:]]
    start = next((index for index, line in enumerate(lines) if line.strip()), 0)
    sample = lines[start : start + _SAMPLE]
    separator = declared[1] if declared else max(_SEPARATORS, key=lambda mark: _fit(sample, mark))
    return layout_of(_rows(lines, separator, subject), separator, subject)


def layout_of(rows: list[Row], separator: str, subject: str) -> Layout:
    """The title, the header, the units and the data among rows of cells."""
    rows, units = _without_units(rows, separator)
    header, first = _find_header(rows[:_SAMPLE], separator)
    if first >= len(rows):
        raise InputError(f"{subject} has no rows of data. It needs a header row and at least one row below it.")
    width = _width(rows[first : first + _SAMPLE])
    names = [""] * width if header is None else list(rows[header].cells)
    while len(names) > width and not names[-1]:
        names.pop()
    body = [
        row for row in rows[first:] if not (row.cells[0].startswith("#") and _is_comment(row, len(names), separator))
    ]
    for line, cells in body:
        if len(cells) != len(names) and (len(cells) < len(names) or any(cells[len(names) :])):
            cause = " A decimal comma needs quotes here." if separator == "," and len(cells) > len(names) else ""
            raise InputError(
                f"{subject}: line {line} has {count(len(cells), 'cell')} between {_SEPARATORS[separator]}, but the "
                f"table has {count(len(names), 'column')}.{cause} Correct or remove that line."
            )
    while len(names) > 1 and not names[-1] and not any(row.cells[len(names) - 1] for row in body):
        names.pop()
    names[0] = names[0].lstrip("# ") or names[0]
    title = " ".join(cell for row in rows[: first if header is None else header] for cell in row.cells if cell)
    names = [name or f"column {index + 1}" for index, name in enumerate(names)]
    return Layout(title, names, body, separator, units[: len(names)] if len(units) >= len(names) else ())


def _without_units(rows: list[Row], separator: str) -> tuple[list[Row], list[str]]:
    """The rows without a row of units under the header, and that row. Units split off the names are put back."""
    start = next((index for index, row in enumerate(rows[:_SAMPLE]) if _has_numbers(row.cells)), 0)
    width = _width(rows[start : start + _SAMPLE])
    units: list[str] = []
    above, cells, below = [row.cells for row in rows[start - 2 : start + 1]] if start >= 2 else [[], [], []]
    if start >= 2 and (_are_units(cells, above, width) or _are_units_of_numbers(cells, above, below)):
        start -= 1
        units, rows = rows[start].cells, rows[:start] + rows[start + 1 :]
    if start and sum(map(bool, rows[start - 1].cells)) > width:
        line, cells = rows[start - 1]
        if len(names := joined_to_names(cells, separator)) == width and separator in ", ":
            rows = [*rows[: start - 1], Row(line, names), *rows[start:]]
    return rows, units


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_limit(cell)


def _has_numbers(cells: list[str]) -> bool:
    """Unlike a title that holds a year."""
    found = sum(map(_is_value, cells))
    return found > 1 or (found == 1 and len(cells) <= 2 and not cells[0].startswith("#"))


def _are_units(cells: list[str], above: list[str], width: int) -> bool:
    filled = [cell.lstrip("#") for cell in cells if not is_missing(cell)]
    if not filled:
        return set(cells) <= {"-", "--"} and len(cells) == len(above) and not all(map(is_missing, above))
    if sum(map(bool, above)) < max(len(filled), width / 2) or axis_columns(cells, "x"):
        return False
    east, north = (axis_columns(above, axis) for axis in "xy")
    if east and north and len(cells) == len(above) and not is_missing(cells[east[0]]):
        return cells[east[0]] == cells[north[0]] or is_unit(cells[east[0]])
    return len(above) >= width and sum(map(is_unit, filled)) > len(filled) / 2


def _are_units_of_numbers(cells: list[str], above: list[str], below: list[str]) -> bool:
    """Beside columns of text, such as those of a log, only what stands over the numbers tells."""
    if not len(cells) == len(above) == len(below) or any(cell and not name for cell, name in zip(cells, above)):
        return False
    over = [cell for cell, value in zip(cells, below) if _is_value(value) and not is_missing(cell)]
    return sum(is_unit(cell) or begins_with_length(cell) for cell in over) > len(over) / 2


def _rows(lines: list[str], separator: str, subject: str | None = None) -> list[Row]:
    """The rows that are not empty. Without a subject this is a trial, and never fails."""
    if separator == " ":
        rows = [
            Row(number, [quoted or word for quoted, word in _WORD.findall(line)] if '"' in line else line.split())
            for number, line in enumerate(lines, 1)
        ]
        # "# x y z" is a header of three names
        return [
            Row(line, ["#" + cells[1], *cells[2:]] if cells[0] == "#" and cells[1:] else cells)
            for line, cells in rows
            if any(cells)
        ]
    rows, line = [], 1
    reader = csv.reader((text + "\n" for text in lines), delimiter=separator, skipinitialspace=True)
    guards = any("'" in text for text in lines)
    try:
        for cells in reader:
            # A quote that is never closed would swallow the rows after it.
            if subject and reader.line_num > line and _holds_rows(cells, separator, reader.line_num == len(lines)):
                raise csv.Error("a quote is not closed")
            if any(cells := list(map(str.strip, cells))):
                rows.append(Row(line, list(map(unguarded, cells)) if guards else cells))
            line = reader.line_num + 1
    except csv.Error as error:
        if subject:
            raise InputError(f"{subject}, line {line}: {error}. Check the quotes on that line.") from None
    return rows


def _holds_rows(cells: list[str], separator: str, last: bool) -> bool:
    inner = [line.split(separator) for cell in cells for line in cell.split("\n")[1:]]
    like_rows = any(len(row) >= len(cells) and sum(map(is_number, row)) >= 2 for row in inner)
    return like_rows or (last and cells[-1].endswith("\n\n"))


def _is_comment(row: Row, width: int, separator: str) -> bool:
    """A sample may be called #12, so a row of the table's own form is no comment."""
    return len(row.cells) != width or (separator == " " and not any(map(is_number, row.cells)))


def _width(rows: list[Row]) -> int:
    counted = [row for row in rows if any(map(is_number, row.cells))] or rows
    return max(Counter(len(row.cells) for row in counted).items(), key=lambda item: item[::-1], default=(0, 0))[0]


def _fit(lines: list[str], separator: str) -> tuple[bool, bool, bool, float]:
    """How well a separator explains the lines. Larger is better."""
    rows, _ = _without_units(_rows(lines, separator), separator)
    header, first = _find_header(rows, separator)
    width, cells = _width(rows[first:]), [cell for row in rows[first:] for cell in row.cells]
    columns = width if header is None else len(rows[header].cells)
    share = sum(is_number(cell) or is_missing(cell) for cell in cells) / max(len(cells), 1)
    split = columns > 1 and width > 1
    headed = split and header is not None and columns == width
    return split and share > 0, headed, headed and separator != " ", share


def _is_data(cells: list[str], numeric: list[int], width: int) -> bool:
    filled = [cells[column] for column in numeric if column < len(cells) and not is_missing(cells[column])]
    return len(cells) > width / 2 and sum(map(_is_value, filled)) > len(filled) / 2


def _find_header(rows: list[Row], separator: str) -> tuple[int | None, int]:
    """The positions of the header, if there is one, and of the first row of data."""
    width = _width(rows)
    if width > 2 and all(
        len(cells) == width and all(is_missing(cell) or is_number(cell) for cell in cells) for _, cells in rows[:2]
    ):
        return None, 0  # a matrix may start with rows of no data
    full = [row.cells for row in rows if len(row.cells) >= width]
    late = full[len(full) // 2 :]
    numeric = [column for column in range(width) if any(_is_value(cells[column]) for cells in late)]
    for index, (_, cells) in enumerate(rows):
        if len(cells) > width / 2 and axis_columns(cells, "x") and axis_columns(cells, "y"):
            return index, index + 1
        if len(cells) >= width and sum(map(is_number, cells)) > max(1, len(numeric) / 2):
            break
    first = next((index for index, row in enumerate(rows) if _is_data(row.cells, numeric, width)), len(rows))
    # Titles have fewer words than the header, or stand above it.
    names = [min(sum(map(bool, row.cells)), width) for row in rows[: first if numeric else _SAMPLE]]
    wide = [index for index, size in enumerate(names) if (size == width if separator == " " else size > width / 2)]
    if not wide:
        return None, first
    exact = [index for index in wide if len(rows[index].cells) == width] or wide
    # A first row of data with a faulty number must not take the place of the header.
    worded = [not any(map(_is_value, row.cells)) for row in rows[: len(names)]]
    header = max(exact, key=lambda index: (names[index], worded[index], index if numeric else -index))
    return header, header + 1
