"""Measured travel times, from a table to rays."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import Union

import numpy as np

from ..errors import InputError, count, listing
from ..formats.tables import Table, read_table
from ..formats.text import Note, warn
from ..parameters import Parameter
from .rays import Rays

Column = Union[str, int]

VERTICAL = Parameter(
    "Vertical columns are",
    str,
    "depth",
    "Depth grows downward from the surface. Elevation grows upward, and is the y of the section.",
    choices=("depth", "elevation"),
)
SURFACE = Parameter("Surface elevation", float, None, "Where the depth is 0. Left out, it is 0.")
ERROR = Parameter(
    "Time error",
    float,
    None,
    "In the units of the times, for the rows that have none in an error column. Over a ray's length, it is the "
    "tolerance of its slowness.",
    minimum=0,
)
_OUTLYING = 5  # times the median slowness, or a fifth of it


def read_travel_times(
    path: str | os.PathLike[str] | Table,
    columns: Sequence[Column],
    *,
    vertical: str = "depth",
    surface: float | None = None,
    error: float | None = None,
) -> Rays:
    """Straight rays from a table of crosshole travel times. Repeated rays, in either direction, are merged.

    Parameters
    ----------
    path : path
        A delimited, GSLIB or Geo-EAS table.
    columns : five or six names, or numbers from 1
        Source x, source depth, receiver x, receiver depth, time and, if there is one, the time's error.
    vertical : {"depth", "elevation"}
        What the second and fourth of them are.
    surface : float, optional
        The elevation of depth 0.
    error : float, optional
        The error of the times that have none of their own.
    """
    return rays_of_table(path if isinstance(path, Table) else read_table(path), columns, vertical, surface, error, warn)


def rays_of_table(
    table: Table, columns: Sequence[Column], vertical: str, surface: float | None, error: float | None, note: Note
) -> Rays:
    vertical, surface = VERTICAL.check("vertical", vertical), SURFACE.check("surface", surface)
    error, subject = ERROR.check("error", error), table.subject
    if vertical == "elevation" and surface is not None:
        raise InputError(f"{subject}: a surface elevation applies to depths only. Leave it out.")
    data = _columns(table, columns, note)
    if error is None and len(columns) == 5:
        raise InputError(f"{subject}: the times need an error. Choose its column, or give one number for all.")
    if error is not None:
        if not np.isnan(data[:, 5]).any():
            raise InputError(f"{subject}: every row has an error of its own. Give the column or the number, not both.")
        data[np.isnan(data[:, 5]), 5] = error

    unpicked = np.isnan(data[:, 4])
    if unpicked.all():
        raise InputError(f"{subject}: no row has a time. Choose another column.")
    if unpicked.any():
        note(f"{subject}: dropped {_rows(table.lines[unpicked])} without a time.")
    data, lines = data[~unpicked], table.lines[~unpicked]
    ends, times, errors = data[:, :4].reshape(-1, 2, 2), data[:, 4], data[:, 5]
    lengths = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)
    for wrong, problem in (
        (~np.isfinite(lengths), "an antenna position is missing"),
        (lengths == 0, "the source and the receiver are in one place"),
        (~np.isfinite(times) | (times <= 0), "the time is not a number above 0"),
        (~np.isfinite(errors) | (errors <= 0), "the error is missing or not above 0"),
    ):
        if wrong.any():
            raise InputError(f"{subject}: {problem} in {_rows(lines[wrong])}. Correct that, or check the columns.")
    ratios = times / lengths / np.median(times / lengths)
    if (odd := np.maximum(ratios, 1 / ratios) > _OUTLYING).any():
        note(f"{subject}: the velocity in {_rows(lines[odd])} is over {_OUTLYING} times off the median. Check them.")
    if vertical == "depth":
        if ends[..., 1].max() <= 0 and ends[..., 1].min() < 0:
            note(f"{subject}: no depth is positive, so the rays lie above the surface. They may be elevations.")
        ends[..., 1] = (surface or 0.0) - ends[..., 1]
    return _merged(ends, times, errors, lines, table, note)


def _columns(table: Table, columns: Sequence[Column], note: Note) -> np.ndarray:
    """(row, 6), with NaN for the errors where they have no column."""
    if isinstance(columns, str) or not hasattr(columns, "__len__") or len(columns) not in (5, 6):
        raise InputError(
            f"{table.subject}: give five or six columns: source x and depth, receiver x and depth, time, and its "
            f"error. It has {listing(table.names, 20)}."
        )
    indices = [table.index(column) for column in columns]
    # Level rays may have a single column of depths.
    distinct = indices[:3] + indices[4:] if indices[1] == indices[3] else indices
    if len(set(distinct)) < len(distinct):
        raise InputError(f"{table.subject}: a column is chosen twice ({listing(columns)}). Choose one for each part.")
    data = np.full((len(table), 6), np.nan)
    for place, index in enumerate(indices):
        data[:, place] = table.numbers(index + 1, note=note)
    return data


def _rows(lines: np.ndarray) -> str:
    return f"{count(len(lines), 'row')} ({'line' if len(lines) == 1 else 'lines'} {listing(lines)})"


def _merged(
    ends: np.ndarray, times: np.ndarray, errors: np.ndarray, lines: np.ndarray, table: Table, note: Note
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
        text = f"{table.subject}: merged {count(int(repeats[repeats > 1].sum()), 'row')} into "
        text += f"{count(int((repeats > 1).sum()), 'repeated ray')}, which leaves {count(len(first), 'ray')}."
        if (wide := int((scatter > stated).sum())) > 0:
            text += f" The times of {wide:,} scatter more than their error, which was widened to that scatter."
        note(text)
    labels = np.array([f"line {line}" for line in lines[first]])
    return Rays(ends[first, 0], ends[first, 1], time, np.maximum(stated, scatter), repeats, labels, table.path.stem)
