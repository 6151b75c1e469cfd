"""Measured travel times, from a table to rays."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Union

import numpy as np

from ...data.blocks.rays import Rays
from ...errors import InputError, count, listing
from ...notes import Aside, Grave
from ...parameters import Parameter
from ...progress import Note
from .. import units
from ..nodata import DOUBT
from ..text import warn
from ..units import METRES, SECONDS
from .cells import in_unit_of
from .points import converting
from .sensor_files import is_sensor_file, read_sensor_file
from .table import Table, read_table

Column = Union[str, int]

VERTICAL = Parameter(
    "Vertical columns are",
    str,
    "depth",
    "Depth grows downward from the surface. Elevation grows upward, and is the y of the section.",
    choices=("depth", "elevation"),
)
SURFACE = Parameter(
    "Surface elevation", float, None, "Depths are measured from this elevation, which is 0 by default.", unset="0"
)
ERROR = Parameter(
    "Time error",
    float,
    None,
    "Rows without an error of their own get this standard deviation, in the units of the times.",
    minimum=0,
    unset="from the table",
)
_OTHER_VERTICAL = {
    "depth": re.compile("elev|a\\.?s\\.?l", re.IGNORECASE),
    "elevation": re.compile("depth", re.IGNORECASE),
}
_RADAR = 1e-6  # s/m: no sound is this fast
_OUTLYING = 5  # times the median slowness, or a fifth of it


def read_travel_times(
    path: Any,
    columns: Sequence[Column] | None = None,
    *,
    vertical: str = "depth",
    surface: float | None = None,
    error: float | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    nodata: Any = None,
    length_unit: str | None = None,
    time_unit: str | None = None,
) -> Rays:
    """Read rays from a table of crosshole travel times. Repeated rays, in either direction, are merged.

    Parameters
    ----------
    path : path or table
        It may be a delimited, GSLIB or Geo-EAS table, a workbook, or a pyGIMLi file of sensors and times. A pandas
        DataFrame serves too, and so does what ``read_table`` returns.
    columns : five to eight names, or numbers from 1
        They hold the source's x and depth, the receiver's x and depth, the time and, if there is one, the time's
        standard deviation. In 3-D, each antenna has x, y and depth. A pyGIMLi file needs no columns, and holds
        elevations.
    vertical : {"depth", "elevation"}
        It says what the last coordinate of each antenna is.
    surface : float, optional
        Depths are measured from this elevation.
    error : float, optional
        Times without an error of their own get this standard deviation.
    sheet, encoding, decimal : optional
        They mean the same as in ``read_table``.
    nodata : number or list, optional
        These codes mark a missing time or error. An empty list keeps a position such as -999.
    length_unit : str, optional
        Positions whose header states a unit are converted to this one, such as "m" or "ft". The default is metres,
        or feet if x is in feet.
    time_unit : str, optional
        Times and errors whose header states a unit are converted to this one, such as "ns". By default the times
        keep theirs.
    """
    options = {"sheet": sheet, "encoding": encoding, "decimal": decimal}
    return read_rays(path, columns, vertical, surface, error, warn, options, nodata, (length_unit, time_unit))


def read_rays(
    path: Any,
    columns: Sequence[Column] | None,
    vertical: str,
    surface: float | None,
    error: float | None,
    note: Note,
    options: dict[str, Any],
    nodata: Any,
    wanted: tuple[str | None, str | None],
) -> Rays:
    """The options are those of read_table. Wanted are the units of length and of time."""
    vertical, surface = VERTICAL.check("vertical", vertical), SURFACE.check("surface", surface)
    error = ERROR.check("error", error)
    length, time = _wanted(wanted[0], units.length_unit, METRES), _wanted(wanted[1], units.time_unit, SECONDS)
    sensors = isinstance(path, (str, os.PathLike)) and is_sensor_file(file := Path(path).expanduser())
    if sensors:
        subject, vertical = f"pyGIMLi file '{file.name}'", "elevation"
        if columns is not None:
            raise InputError(f"{subject} lists its sensors and names its own columns. Leave the columns out.")
        ends, times, errors, lines, seconds = read_sensor_file(file, subject, note)
        ends, factor = ends / METRES[length or "metres"], seconds / SECONDS[time] if time else 1.0
        times, errors = factor * times, factor * errors
    else:
        table = read_table(path, note=note, **options)
        indices = _indices(table, columns)
        ends = _positions(table, indices[: (len(indices) - 1) // 2 * 2], vertical, length, nodata, note)
        times, errors = _times(table, indices[ends[0].size :], time, nodata, note)
        file, subject, lines = table.path, table.subject, table.lines
    if vertical == "elevation" and surface is not None:
        raise InputError(f"{subject}: a surface elevation applies to depths only. Leave it out.")
    if error is None and np.isnan(errors).all() and (columns is None or len(columns) % 2):
        raise InputError(f"{subject}: the times need an error. Choose its column, or give one number for all.")
    if error is not None:
        if not np.isnan(errors).any():
            raise InputError(f"{subject}: every row has an error of its own. Give the column or the number, not both.")
        errors = np.where(np.isnan(errors), error, errors)

    unpicked = np.isnan(times)
    if unpicked.all():
        raise InputError(f"{subject}: no row has a time. Choose another column.")
    if unpicked.any():
        note(f"{subject}: dropped {_rows(lines[unpicked])} without a time.")
    ends, times, errors, lines = (array[~unpicked] for array in (ends, times, errors, lines))
    slowness = _checked_slowness(ends, times, errors, lines, subject, note)
    if sensors and not time and seconds == 1 and slowness < _RADAR:
        note(
            Aside(
                f"{subject} holds radar times in seconds. They were turned into ns, so the slownesses are in ns/m. "
                "To keep them, give s as the unit of time."
            )
        )
        times, errors = 1e9 * times, 1e9 * errors
    if vertical == "depth":
        if ends[..., -1].max() <= 0 and ends[..., -1].min() < 0:
            note(Grave(f"{subject}: no depth is positive, so the rays lie above the surface. They may be elevations."))
        ends[..., -1] = (surface or 0.0) - ends[..., -1]
    return replace(_merged(ends, times, errors, lines, subject, note), name=file.stem)


def _checked_slowness(
    ends: np.ndarray, times: np.ndarray, errors: np.ndarray, lines: np.ndarray, subject: str, note: Note
) -> float:
    """The median slowness of rows that make sense."""
    lengths = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)
    for wrong, problem in (
        (~np.isfinite(lengths), "an antenna position is missing"),
        (lengths == 0, "the source and the receiver are in one place"),
        (~np.isfinite(times) | (times <= 0), "the time is not a number above 0"),
        (~np.isfinite(errors) | (errors <= 0), "the error is missing or not above 0"),
    ):
        if wrong.any():
            raise InputError(f"{subject}: {problem} in {_rows(lines[wrong])}. Correct that, or check the columns.")
    median = float(np.median(times / lengths))
    ratios = times / lengths / median
    if (odd := np.maximum(ratios, 1 / ratios) > _OUTLYING).any():
        note(f"{subject}: the velocity in {_rows(lines[odd])} is over {_OUTLYING} times off the median. Check them.")
    if np.median(errors / times) > 0.5:
        note(
            Grave(
                f"{subject}: most errors are over half their times, so the rays say little. Check the units and "
                "columns."
            )
        )
    return median


def _wanted(text: str | None, find: Callable[[str, str, str], str], sizes: dict[str, float]) -> str:
    unit = "" if text is None else find("", str(text), "The unit that was asked for")
    if text is not None and unit not in sizes:
        raise InputError(f"The unit {text!r} is unknown. Choose among {listing(sizes, 20)}.")
    return unit


def _indices(table: Table, columns: Any) -> list[int]:
    if isinstance(columns, str) or not hasattr(columns, "__len__") or not 5 <= len(columns) <= 8:
        raise InputError(
            f"{table.subject}: give five or six columns: source x and depth, receiver x and depth, time, and its "
            f"error. In 3-D give seven or eight, with a y after each x. It has {listing(table.names, 20)}."
        )
    indices, axes = [table.index(column) for column in columns], (len(columns) - 1) // 2
    # Source and receiver may share a column after x, as level rays do with their depths.
    distinct = [index for place, index in enumerate(indices) if not 0 < place < axes or index != indices[place + axes]]
    if len(set(distinct)) < len(distinct):
        raise InputError(f"{table.subject}: a column is chosen twice ({listing(columns)}). Choose one for each part.")
    return indices


def _positions(table: Table, indices: list[int], vertical: str, wanted: str, nodata: Any, note: Note) -> np.ndarray:
    """The (row, 2, axis) antennas. A column that states no unit has that of its twin at the other antenna."""
    axes = len(indices) // 2
    stated = [units.length_unit(table.names[own], table.unit(own), table.about(own)) for own in indices]
    if "degrees" in stated:
        raise InputError(f"{table.about(indices[stated.index('degrees')])} is in degrees. Give positions in metres.")
    stated = [unit or stated[place - axes] for place, unit in enumerate(stated)]
    unit = wanted or units.map_unit(next(filter(None, stated), ""))
    if not wanted and unit != "metres":
        note(f"{table.subject}: its positions stay in {unit}. Make the grid in those, or give m as the unit of length.")
    scales = {own: converting(table, own, said, unit, note) for own, said in dict(zip(indices, stated)).items()}
    if not all(stated) and set(scales.values()) != {1}:
        silent = listing(table.names[own] for own, said in zip(indices, stated) if not said)
        note(f"{table.subject}: the columns without a unit ({silent}) were taken to be in {unit}. If not, add theirs.")
    name = table.names[indices[-1]]
    if _OTHER_VERTICAL[vertical].search(name):
        note(f"{table.subject}: '{name}' was read as {vertical}. If it is not, say what the vertical columns are.")
    columns = [table.numbers(own + 1, nodata, lambda text: None if DOUBT in text else note(text)) for own in indices]
    return (np.column_stack(columns) * [scales[own] for own in indices]).reshape(-1, 2, axes)


def _times(table: Table, indices: list[int], wanted: str, nodata: Any, note: Note) -> tuple[np.ndarray, np.ndarray]:
    """The times and their errors in one unit. The errors are NaN where they have no column."""
    times, errors = [*(table.numbers(own + 1, nodata, note) for own in indices), np.full(len(table), np.nan)][:2]
    if indices[1:] and units.conversion(units.unit_text(table.names[indices[1]], table.unit(indices[1])), "%") == 1:
        errors, indices = in_unit_of(table, indices[1], errors, indices[0], note, times), indices[:1]
    stated = [units.time_unit(table.names[own], table.unit(own), table.about(own)) for own in indices]
    if not stated[0] and stated[-1]:
        note(f"{table.about(indices[0])} states no unit, and was taken to be in {stated[-1]}, as its errors are.")
    own, of_errors = stated[0] or stated[-1], stated[-1] or stated[0]
    if not own:
        return times, errors
    unit = wanted or own
    for index, said in zip(indices, (own, of_errors)):
        if said != unit:
            note(Aside(f"{table.about(index)} was converted from {said} to {unit}."))
    return times * (SECONDS[own] / SECONDS[unit]), errors * (SECONDS[of_errors] / SECONDS[unit])


def _rows(lines: np.ndarray) -> str:
    return f"{count(len(lines), 'row')} ({'line' if len(lines) == 1 else 'lines'} {listing(lines)})"


def _merged(
    ends: np.ndarray, times: np.ndarray, errors: np.ndarray, lines: np.ndarray, subject: str, note: Note
) -> Rays:
    """One ray for each pair of positions, in the table's order."""
    unit = 1e-6 * np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1).max()
    places = np.round((ends - ends[0, 0]) / unit).astype(np.int64).tolist()
    numbers: dict[tuple[tuple[int, ...], ...], int] = {}
    group = np.array([numbers.setdefault(tuple(sorted(map(tuple, pair))), len(numbers)) for pair in places])
    _, first, repeats = np.unique(group, return_index=True, return_counts=True)
    weights = errors**-2.0
    total = np.bincount(group, weights)
    time = times[first] + np.bincount(group, weights * (times - times[first][group])) / total
    # Repeats share their picking and positioning errors, so averaging them does not narrow the tolerance.
    stated = np.where(repeats == 1, errors[first], np.sqrt(repeats / total))
    scatter = np.sqrt(np.bincount(group, weights * (times - time[group]) ** 2) / total)
    if (repeats > 1).any():
        text = f"{subject}: merged {count(int(repeats[repeats > 1].sum()), 'row')} into "
        text += f"{count(int((repeats > 1).sum()), 'repeated ray')}, which leaves {count(len(first), 'ray')}."
        if (wide := int((scatter > stated).sum())) > 0:
            text += f" The times of {wide:,} scatter more than their error, which was widened to that scatter."
        note(text)
    labels = np.array([f"line {line}" for line in lines[first]])
    return Rays(ends[first, 0], ends[first, 1], time, np.maximum(stated, scatter), repeats, labels)
