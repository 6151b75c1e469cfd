"""Measured travel times, from a table to rays."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Union

import numpy as np

from ...data.blocks.rays import Rays
from ...errors import InputError, count, listing
from ...parameters import Parameter
from ...progress import Note
from ..text import warn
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
SURFACE = Parameter("Surface elevation", float, None, "Depths are measured from this elevation, which is 0 by default.")
ERROR = Parameter(
    "Time error",
    float,
    None,
    "Rows without an error of their own get this standard deviation, in the units of the times.",
    minimum=0,
)
_RADAR = 1e-6  # s/m: no sound is this fast
_OUTLYING = 5  # times the median slowness, or a fifth of it


def read_travel_times(
    path: str | os.PathLike[str] | Table,
    columns: Sequence[Column] | None = None,
    *,
    vertical: str = "depth",
    surface: float | None = None,
    error: float | None = None,
) -> Rays:
    """Read rays from a table of crosshole travel times. Repeated rays, in either direction, are merged.

    Parameters
    ----------
    path : path
        It may be a delimited, GSLIB or Geo-EAS table, a workbook, or a pyGIMLi file of sensors and times.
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
    """
    return read_rays(path, columns, vertical, surface, error, warn)


def read_rays(
    path: Any, columns: Sequence[Column] | None, vertical: str, surface: float | None, error: float | None, note: Note
) -> Rays:
    vertical, surface = VERTICAL.check("vertical", vertical), SURFACE.check("surface", surface)
    error = ERROR.check("error", error)
    file = path.path if isinstance(path, Table) else Path(path).expanduser()
    sensors = not isinstance(path, Table) and is_sensor_file(file)
    if sensors:
        subject, vertical = f"pyGIMLi file '{file.name}'", "elevation"
        if columns is not None:
            raise InputError(f"{subject} lists its sensors and names its own columns. Leave the columns out.")
        ends, times, errors, lines = read_sensor_file(file, subject, note)
    else:
        table = path if isinstance(path, Table) else read_table(path, note=note)
        subject, lines, (ends, times, errors) = table.subject, table.lines, _columns(table, columns, note)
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
    if sensors and slowness < _RADAR:
        note(f"{subject} holds radar times in seconds. They were turned into ns, so the slownesses are in ns/m.")
        times, errors = 1e9 * times, 1e9 * errors
    if vertical == "depth":
        if ends[..., -1].max() <= 0 and ends[..., -1].min() < 0:
            note(f"{subject}: no depth is positive, so the rays lie above the surface. They may be elevations.")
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
        note(f"{subject}: most errors are over half their times, so the rays say little. Check the units and columns.")
    return median


def _columns(table: Table, columns: Any, note: Note) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The (row, 2, axis) antennas, the times, and their errors, which are NaN where they have no column."""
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
    data = np.full((len(table), 2 * axes + 2), np.nan)
    for place, index in enumerate(indices):
        data[:, place] = table.numbers(index + 1, note=note)
    return data[:, :-2].reshape(-1, 2, axes), data[:, -2], data[:, -1]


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
