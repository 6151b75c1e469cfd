"""Point tables: delimited text with a header row."""

from __future__ import annotations

import codecs
import csv
import io
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..errors import InputError, listing
from ..model.points import Points

_AXES = {"x": ("x", "easting", "east"), "y": ("y", "northing", "north"), "z": ("z", "elevation")}
_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none"}


def read_point_table(path: Path, value: str | None, x: str | None, y: str | None, z: str | None, crs: Any) -> Points:
    subject = f"Table '{path.name}'"
    header, rows, decimal_comma = _read_rows(path, subject)
    columns = [_axis_column(header, axis, given, subject) for axis, given in (("x", x), ("y", y), ("z", z))]
    axes = [column for column in columns if column is not None]
    others = [column for column in range(len(header)) if column not in axes]
    if value is None and len(others) != 1:
        raise InputError(f"{subject}: say which column holds the values, with value=. It has {listing(header, 20)}.")
    values = others[0] if value is None else find_column(header, value, subject)
    if z is None and values in axes[2:]:
        axes.pop()

    def number(line: int, row: list[str], column: int) -> float:
        text = row[column].replace(",", ".") if decimal_comma and "." not in row[column] else row[column]
        return parse_number(text, f"{subject}, line {line}, column '{header[column]}'")

    coordinates = [[number(line, row, column) for column in axes] for line, row in rows]
    labels = [f"line {line}" for line, _ in rows]
    return Points(coordinates, [number(line, row, values) for line, row in rows], crs, path.stem, labels)  # type: ignore[arg-type]


def parse_number(text: str, where: str) -> float:
    """NaN for an empty or NA cell."""
    if text.strip().lower() in _MISSING:
        return math.nan
    try:
        return float(text.replace("_", "?"))
    except ValueError:
        raise InputError(f"{where}: {text!r} is not a number. Correct it, or leave it empty.") from None


def find_column(names: Sequence[str], wanted: str, subject: str) -> int:
    """The position of a name, in any letter case unless that is ambiguous."""
    for matches in (
        [index for index, name in enumerate(names) if name == wanted],
        [index for index, name in enumerate(names) if name.casefold() == str(wanted).casefold()],
    ):
        if len(matches) > 1:
            raise InputError(f"{subject} has several columns called '{wanted}'. Rename all but one.")
        if matches:
            return matches[0]
    raise InputError(f"{subject} has no column '{wanted}'. It has {listing(names, 20)}.")


def _axis_column(header: list[str], axis: str, given: str | None, subject: str) -> int | None:
    name = given or next((name for name in _AXES[axis] if name in map(str.casefold, header)), None)
    if name is None and axis != "z":
        raise InputError(f"{subject}: say which column holds {axis}, with {axis}=. It has {listing(header, 20)}.")
    return None if name is None else find_column(header, name, subject)


def _read_rows(path: Path, subject: str) -> tuple[list[str], list[tuple[int, list[str]]], bool]:
    try:
        content = path.read_bytes()
        text = content.decode("utf-16" if content[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE) else "utf-8-sig")
    except (OSError, UnicodeError) as error:
        raise InputError(f"{subject} cannot be read as text ({error}). Save it as UTF-8 CSV.") from None
    first = next((line for line in text.splitlines() if line.strip()), "")
    delimiter = max(" \t;,", key=lambda mark: first.count(mark) if mark != " " else 0)
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)
    rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader if "".join(row).strip()]
    if len(rows) < 2:
        raise InputError(f"{subject} needs a header row and at least one row of data.")
    header = rows[0][1]
    for line, row in rows:
        if len(row) != len(header):
            raise InputError(f"{subject}: line {line} has {len(row)} cells, but the header has {len(header)}.")
    return header, rows[1:], delimiter == ";"
