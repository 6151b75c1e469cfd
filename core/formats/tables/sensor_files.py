"""pyGIMLi's unified data format for travel times (.sgt, .dat): a list of sensors, then the times between them."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...errors import InputError, count, listing
from ...progress import Note
from ..numerals import parse_numbers
from ..text import first_lines, read_text, split_lines
from ..units import conversion
from .table import MAX_BYTES

_UNITS = {"x": "m", "y": "m", "z": "m", "t": "s", "err": "s"}
_ALIASES = {"std": "err", "error": "err"}


class SensorTimes(NamedTuple):
    ends: np.ndarray  # (row, 2, 2 or 3); the last axis is elevation
    times: np.ndarray
    errors: np.ndarray  # NaN where the file has none
    lines: np.ndarray
    seconds: float  # in the unit of the times


class _Line(NamedTuple):
    number: int
    words: list[str]
    remark: list[str]


def is_sensor_file(path: Path) -> bool:
    """It begins with a count, and a remark that names the coordinates."""
    lines = list(_lines(first_lines(path)[:50]))
    first = next((place for place, line in enumerate(lines) if line.words), len(lines))
    if first + 1 >= len(lines) or len(lines[first].words) > 1 or not lines[first].words[0].isdecimal():
        return False
    names = lines[first + 1].remark
    return path.suffix.lower() == ".sgt" or (bool(names) and all(re.fullmatch(r"[xyz](/\w+)?", name) for name in names))


def read_sensor_file(path: Path, subject: str, note: Note) -> SensorTimes:
    lines = _lines(split_lines(read_text(path, subject, None, MAX_BYTES)[0]))
    sensors, *_ = _section(lines, "sensor", ["x", "y", "z"], subject)
    data, numbers, seconds = _section(lines, "time", None, subject)
    rest = next((line for line in lines if line.words), None)
    if rest and len(rest.words) > 1:  # a single number would begin the topography, which is of no use here
        raise InputError(
            f"{subject} goes on in line {rest.number}, after its {len(numbers):,} times. Correct that count."
        )
    if lacking := [name for name in "sgt" if name not in data]:
        raise InputError(
            f"{subject} has no column {listing(lacking)}, only {listing(data)}. Travel times need s, g and t."
        )
    places = _places(sensors, subject)
    valid = data.get("valid", np.ones(len(numbers))) != 0
    if not valid.all():
        note(f"{subject}: dropped {count(int((~valid).sum()), 'row')} marked invalid ({listing(numbers[~valid])}).")
    if (own := valid & (data["s"] == data["g"])).any():  # a shot at a geophone, as refraction spreads have
        note(f"{subject}: dropped {count(int(own.sum()), 'row')} from a sensor to itself ({listing(numbers[own])}).")
        valid &= ~own
    pairs = np.column_stack([data["s"], data["g"]])[valid]
    if (wrong := ~np.isin(pairs, np.arange(1, len(places) + 1)).all(axis=1)).any():
        raise InputError(
            f"{subject}: s and g must be sensor numbers from 1 to {len(places)}. "
            f"Correct line {listing(numbers[valid][wrong])}."
        )
    errors = data["err/%"] / 100 * data["t"] if "err/%" in data else data.get("err", np.zeros(len(numbers)))
    errors = np.where(errors == 0, np.nan, errors)  # pyGIMLi writes 0 for none
    return SensorTimes(places[pairs.astype(np.int64) - 1], data["t"][valid], errors[valid], numbers[valid], seconds)


def _lines(texts: list[str]) -> Iterator[_Line]:
    for number, text in enumerate(texts, 1):
        content, _, remark = text.partition("#")
        if text.strip():
            yield _Line(number, content.split(), remark.lower().split())


def _section(
    lines: Iterator[_Line], noun: str, names: list[str] | None, subject: str
) -> tuple[dict[str, np.ndarray], np.ndarray, float]:
    """A count, the names and the rows. Returns the columns in metres and the unit of t, their lines, and that unit."""
    head = next((line for line in lines if line.words), None)
    if head is None or len(head.words) > 1 or not head.words[0].isdecimal() or not int(head.words[0]):
        where = f"line {head.number}" if head else "its end"
        raise InputError(f"{subject}: the number of {noun}s should stand at {where}. Check the counts in the file.")
    total, rows, named = int(head.words[0]), [], False
    for line in lines:
        if line.words:
            rows.append(line)
        elif not rows and not named:
            names, named = line.remark, True
        if len(rows) == total:
            break
    if not names:
        raise InputError(
            f"{subject}: the columns have no names. Add a line such as '# s g t' under line {head.number}."
        )
    if len(rows) < total:
        raise InputError(
            f"{subject} announces {count(total, noun)}, but has {len(rows):,}. Correct line {head.number}."
        )
    names = names if named else names[: max(2, len(rows[0].words))]
    for row in rows:
        if len(row.words) != len(names):
            raise InputError(
                f"{subject}: line {row.number} has {count(len(row.words), 'value')} for the columns {listing(names)}. "
                f"Correct it, or the count in line {head.number}."
            )
    columns, units = {}, {}
    for name, cells in zip(names, zip(*(row.words for row in rows))):
        values = parse_numbers(list(cells), lambda row: f"{subject}, line {rows[row].number}")
        key, _, unit = name.replace("(", "").replace(")", "").partition("/")
        key = _ALIASES.get(key, key)
        key = "err/%" if (key, unit) == ("err", "%") else key
        size = conversion(unit, _UNITS[key]) if unit and key in _UNITS else 1.0
        if size is None:
            raise InputError(f"{subject}: the unit of column '{name}' is unknown. Use metres and seconds.")
        columns[key], units[key] = values, size
    for key, size in units.items():  # the times keep their unit, in which an error is typed
        columns[key] = columns[key] * (size / units.get("t", 1.0) if key in ("t", "err") else size)
    return columns, np.array([row.number for row in rows]), units.get("t", 1.0)


def _places(sensors: dict[str, np.ndarray], subject: str) -> np.ndarray:
    """A section may have its elevations in y or in z, and 0 in the other."""
    axes = [sensors[axis] for axis in "xyz" if axis in sensors]
    if len(axes) < 2:
        raise InputError(f"{subject}: the sensors need two or three of the columns x, y and z, not {listing(sensors)}.")
    if len(axes) == 3 and (unused := [axis for axis in (2, 1) if not axes[axis].any()]):
        del axes[unused[0]]
    return np.column_stack(axes)
