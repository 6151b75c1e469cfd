"""Finding the table in delimited text: its separator, its header and its rows."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from itertools import repeat
from operator import add, contains
from typing import NamedTuple

from ...errors import InputError, count
from ...progress import paced
from ..numerals import is_limit, is_missing, is_number
from ..text import unguarded
from ..units import ABOVE_DATUM, begins_with_length, is_unit, joined_to_names, without_unit

SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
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
# Words beside x or y that name its grid, or that only call it a coordinate.
_GRID = (
    r"(?:utm|mga|amg|gda|gk|mtm|tm|zone|z(?=\d)|rd(?:new)?|bng|osgb|osng|os|ngr?|nztm|nzmg|lv|ch|l(?=\d\d)|lamb(?:ert)?|"
    r"etrs|euref|sweref|rt(?=90)|itm|ig|nad|spcs?|sp|stateplane|wgs|epsg|ed(?=50)|sirgas|eov|s?jtsk|krovak|laea|lcc|"
    r"albers|merc(?:ator)?|local|grid|mine|map|proj(?:ected)?|national|gps|[ck]oo?rd(?:inaa?t[aes]*|s)?|pos(?:ition)?|"
    r"gauss(?:kr[uü]e?ger|boaga)?|stereo|centroid|[a-z]{2,6}(?=\d\d)|\d{2,5}(?!\d)(?:[ns]|fin)?)"
)
_WORDS = {
    "x": ("x", "eastings?|east|rechtswert|ostwert|oost|este?", "e"),
    "y": ("y", "northings?|north|hochwert|nordwert|noord|norte|nord", "n"),
}
_OF_GRID = {
    axis: (
        re.compile(rf"({_GRID}{{0,4}}?)(?:{'|'.join(words)})({_GRID}{{0,4}})"),
        re.compile(rf"(.*){'east' if axis == 'x' else 'north'}ings?(.*)"),
    )
    for axis, words in _WORDS.items()
}
_ELEVATION = re.compile(rf"zm?(?:{ABOVE_DATUM}|rd|local|mine)\d*")


class Row(NamedTuple):
    line: int
    cells: list[str]


class Layout(NamedTuple):
    title: str
    names: list[str]
    rows: list[Row]
    separator: str
    units: Sequence[str] = ()


@lru_cache(maxsize=4096)
def bare_name(name: str) -> str:
    """'X_Coord (m)' or 'X coord, m' as 'xcoord'."""
    return re.sub(r"[(\[].*|[\W_]", "", without_unit(name, of_place=True).casefold())


def axis_columns(names: Sequence[str], axis: str, degrees: bool = True) -> list[int]:
    """The columns whose names say best that they hold this coordinate. Those named after a grid come last."""
    bare = [bare_name(name) for name in names]
    best = next((name for name in (*_AXES[axis], *DEGREES[axis] * degrees) if name in bare), None)
    if best is not None:
        return [index for index, name in enumerate(bare) if name == best]
    if axis == "z":
        return [index for index, name in enumerate(bare) if _ELEVATION.fullmatch(name)]
    # One name alone may be a word, such as "mine", but its twin shows that it is a coordinate.
    twins = {_grid_of(name, "y" if axis == "x" else "x") for name in bare} - {None}
    if found := [index for index, name in enumerate(bare) if twins and _grid_of(name, axis) in twins]:
        return found
    pairs = [index for index, pair in enumerate(zip(bare, bare[1:])) if set(pair) == {"e", "n"}]
    others = any(name in bare for other in "xy" for name in (*_AXES[other], *DEGREES[other]))
    return [bare.index(_WORDS[axis][2])] if pairs and not others else []


@lru_cache(maxsize=4096)
def _grid_of(name: str, axis: str) -> str | None:
    """'utm' of 'utme', if that may name this coordinate."""
    found = next(filter(None, (form.fullmatch(name) for form in _OF_GRID[axis])), None) if 1 < len(name) < 40 else None
    return found[1] + found[2] if found and re.search("[a-z]{2}", name) else None


def parse_delimited(lines: list[str], subject: str, separator: str | None = None, header: int | None = None) -> Layout:
    declared = re.fullmatch(r'"?sep=([\t;|, ])"?[\t;|,]*', lines[0], re.IGNORECASE)
    if declared:
        lines = ["", *lines[1:]]
    if header:
        lines = [""] * min(header - 1, len(lines)) + lines[header - 1 :]
    start = next((index for index, line in enumerate(lines) if line.strip()), 0)
    sample = lines[start : start + _SAMPLE]
    separator = separator or (declared[1] if declared else max(SEPARATORS, key=lambda mark: _fit(sample, mark)))
    return layout_of(_rows(lines, separator, subject), separator, subject, header)


def layout_of(rows: list[Row], separator: str, subject: str, header: int | None = None) -> Layout:
    """The title, the header, the units and the data among rows of cells. The header's line may be given, 0 for none."""
    rows, kept = _without_empty_columns([row for row in rows if row.line >= header] if header else rows)
    if header and rows and rows[0].line != header:
        raise InputError(f"{subject}: line {header} is empty, so it is not the header. Give the line of the names.")
    layout = _layout(rows, separator, subject, header)
    places = [*kept[: len(layout.names)]] if kept else range(len(layout.names))

    def spread(cells: Sequence[str]) -> list[str]:
        """The empty columns between the others are put back, so that each keeps its number."""
        own = dict(zip(places, cells))
        return [own.get(place, "") for place in range(places[-1] + 1)]

    if places[-1] >= len(places):
        body = [Row(line, spread(cells)) for line, cells in paced(layout.rows)]
        layout = layout._replace(names=spread(layout.names), rows=body, units=layout.units and spread(layout.units))
    return layout._replace(names=[name or f"column {index + 1}" for index, name in enumerate(layout.names)])


def _without_empty_columns(rows: list[Row]) -> tuple[list[Row], list[int]]:
    """A spreadsheet writes all the columns that were ever used. Also the positions of the others, if any went."""
    widest = max((len(row.cells) for row in rows), default=0)
    empty = set(range(widest))
    for _, cells in paced(rows):
        if not empty:
            return rows, []
        empty.difference_update(place for place, cell in enumerate(cells) if cell)
    if not empty:
        return rows, []
    narrow = [Row(line, [cell for at, cell in enumerate(cells) if at not in empty]) for line, cells in paced(rows)]
    return narrow, [place for place in range(widest) if place not in empty]


def _layout(rows: list[Row], separator: str, subject: str, given: int | None) -> Layout:
    bare, units = _without_units(rows, separator) if given != 0 else (rows, [])
    rows, units = (rows, []) if given and bare and bare[0].line != given else (bare, units)
    header, first = _find_header(rows[:_SAMPLE], separator) if given is None else (0, 1) if given else (None, 0)
    if first >= len(rows):
        raise InputError(f"{subject} has no rows of data. It needs a header row and at least one row below it.")
    width = _width(rows[first : first + _SAMPLE])
    names = [""] * width if header is None else list(rows[header].cells)
    while len(names) > width and not names[-1]:
        names.pop()
    body = [
        row
        for row in paced(rows[first:])
        if not (row.cells[0].startswith("#") and _is_comment(row, len(names), separator))
    ]
    for line, cells in paced(body):
        if len(cells) != len(names) and (len(cells) < len(names) or any(cells[len(names) :])):
            cause = " A decimal comma needs quotes here." if separator == "," and len(cells) > len(names) else ""
            raise InputError(
                f"{subject}: line {line} has {count(len(cells), 'cell')} between {SEPARATORS[separator]}, but the "
                f"table has {count(len(names), 'column')}.{cause} Correct or remove that line."
            )
    while len(names) > 1 and not names[-1] and not any(row.cells[len(names) - 1] for row in body):
        names.pop()
    names[0] = names[0].lstrip("# ") or names[0]
    title = " ".join(cell for row in rows[: first if header is None else header] for cell in row.cells if cell)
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
        return set(cells) <= {"", "-", "--"} and len(cells) == len(above) and not all(map(is_missing, above))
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
            for number, line in enumerate(paced(lines, len(lines), 0, 0.8), 1)
        ]
        # "# x y z" is a header of three names
        return [
            Row(line, ["#" + cells[1], *cells[2:]] if cells[0] == "#" and cells[1:] else cells)
            for line, cells in paced(rows)
            if any(cells)
        ]
    rows, line = [], 1
    reader = csv.reader(map(add, lines, repeat("\n")), delimiter=separator, skipinitialspace=True)
    guards = any(map(contains, lines, repeat("'")))
    try:
        for cells in paced(reader, len(lines), 0, 0.8):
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
    rows, _ = _without_units(_without_empty_columns(_rows(lines, separator))[0], separator)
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
