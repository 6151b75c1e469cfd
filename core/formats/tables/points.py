"""Points from a table."""

from __future__ import annotations

from pathlib import Path
from typing import Any, Union

import numpy as np

from ...data.points import Points
from ...errors import InputError, listing
from ...grids.crs import crs_text, parse_crs
from ...progress import Note
from ..nodata import refuse_codes
from ..text import warn
from ..units import unit_of_place
from .cells import read_values
from .delimited import DEGREES, axis_columns, bare_name
from .table import Table, read_table, refuse_totals

Column = Union[str, int, None]


def read_point_table(
    path: Path,
    value: Column,
    x: Column = None,
    y: Column = None,
    z: Column = None,
    crs: Any = None,
    *,
    categorical: bool = False,
    nodata: Any = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | int | None = None,
    errors: Column = None,
    note: Note = warn,
) -> Points:
    table = read_table(path, encoding=encoding, decimal=decimal, sheet=sheet, note=note)
    values = None if value is None else table.index(value)
    axes = find_axes(table, x, y, z, note)
    if z is None and values in axes[2:]:
        axes.pop()
    if values is None:
        values = _value_column(table, axes, z is None, None if errors is None else table.index(errors))
        axes = axes[:2] if values in axes[2:] else axes
    labels = [f"line {line}" for line in table.lines]
    crs = crs_of(table, axes, crs, note)
    data: dict[str, Any] = read_values(table, values, note, categorical=categorical, nodata=nodata)
    if errors is not None:
        data["errors"] = table.numbers(errors, nodata, note)
    return Points(coordinates(table, axes, nodata), crs=crs, name=path.stem, labels=labels, **data)


def find_axes(table: Table, x: Column, y: Column, z: Column, note: Note) -> list[int | None]:
    """The positions of x, y and, if there is one, z. As in GSLIB, column 0 says that there is none."""
    east, north, up = (_axis(table, axis, given) for axis, given in zip("xyz", (x, y, z)))
    if z is None and up in (east, north):
        up = None
    if east is not None and north is None and y is None and up is None and _is_transect(table, east):
        note(f"{table.subject} has no y column, so it was read as a transect along y = 0. If it has one, name it.")
    elif east is None or (north is None and y != 0):
        axis = "x" if east is None else "y"
        raise InputError(
            f"{table.subject}: say which column holds {axis}, with {axis}=. It has {listing(table.names, 20)}."
        )
    if east == north or (up is not None and up in (east, north)):
        raise InputError(f"{table.subject}: one column is given for two coordinates. Give each its own.")
    _refuse_summary(table, [index for index in (east, north) if index is not None])
    return [east, north] if up is None else [east, north, up]


def _refuse_summary(table: Table, axes: list[int]) -> None:
    """A row of totals may also show by its coordinates."""
    columns = [table.numbers(index + 1, []) for index in axes]
    sums = len(table) > 4 and all(
        np.isclose(column[-1], np.nansum(column[:-1]), rtol=1e-9) and abs(column[-1]) > 3 * np.abs(column[:-1]).max()
        for column in columns
    )
    refuse_totals(table, table.cells[0][-1], sums)


def coordinates(table: Table, axes: list[int | None], nodata: Any) -> np.ndarray:
    columns = []
    for index in axes:
        if index is None:
            columns.append(np.zeros(len(table)))
            continue
        where = f"{table.subject}, column '{table.names[index]}'"
        values = table.numbers(index + 1, [])
        if nodata is None or np.size(nodata):
            refuse_codes(values, where, "A point needs its coordinates: correct or remove those rows.")
        if np.isnan(values).any():
            remedy = "Correct or remove those rows" + (", or give z=0 to leave z out" if index in axes[2:] else "")
            raise InputError(f"{where}, is empty on line {listing(table.lines[np.isnan(values)])}. {remedy}.")
        columns.append(values)
    return np.column_stack(columns)


def crs_of(table: Table, axes: list[int | None], crs: Any, note: Note) -> Any:
    """Longitudes and latitudes are never left to pass for metres."""
    columns = [index for index in axes if index is not None]
    names = [bare_name(table.names[index]) for index in columns]
    units = [unit_of_place(table.names[index], table.units[index] if table.units else "") for index in columns]
    _doubt_units(table, units, crs, note)
    if crs is not None or len(axes) < 2 or None in axes[:2]:
        return crs
    if units[:2] == ["degrees"] * 2 or (names[0] in DEGREES["x"] and names[1] in DEGREES["y"]):
        east, north = (table.numbers(index + 1, []) for index in columns[:2])
        if np.mean(np.abs(east) > 360) > 0.5 or np.mean(np.abs(north) > 90) > 0.5:
            note(f"{table.subject}: its coordinates are called degrees, but are too large for that. Give their CRS.")
            return None
        note(
            f"{table.subject} holds longitudes and latitudes, which were taken as WGS 84 (EPSG:4326). Degrees are no "
            "distances: simulate on a grid in a projected CRS, such as the UTM zone, and they are reprojected to it."
        )
        return "EPSG:4326"
    return crs


def _doubt_units(table: Table, units: list[str], crs: Any, note: Note) -> None:
    """Coordinates are never converted, so units that disagree would stretch the data."""
    lengths = [unit for unit in units if unit and unit != "degrees"]
    text = crs_text(crs)
    if len(set(lengths)) > 1:
        note(
            f"{table.subject}: its coordinates are in {' and '.join(dict.fromkeys(lengths))}. Convert them to one unit."
        )
    elif text and units and units[0] in ("km", "ft") and parse_crs(text).linear_units in ("metre", "meter"):
        note(f"{table.subject}: its coordinates are in {units[0]}, but its CRS is in metres. Convert them to metres.")


def _axis(table: Table, axis: str, given: Column) -> int | None:
    if given is not None:
        return None if given == 0 else table.index(given)
    found = axis_columns(table.names, axis)
    if len(found) > 1:
        numbers = " and ".join(str(index + 1) for index in found)
        raise InputError(f"{table.subject}: columns {numbers} may each be {axis}. Say which, with {axis}=.")
    return found[0] if found else None


def _is_transect(table: Table, column: int) -> bool:
    """Even steps along x."""
    steps = np.diff(table.numbers(column + 1, []))
    return len(steps) > 3 and steps[0] > 0 and bool(np.allclose(steps, steps[0], rtol=1e-3))


def _value_column(table: Table, axes: list[int | None], z_is_free: bool, errors: int | None) -> int:
    others = [index for index in range(len(table.names)) if index not in (*axes, errors)]
    if len(others) > 1:
        others = [index for index in others if bare_name(table.names[index]) not in ("id", "fid", "name", "label")]
    if len(others) == 1:
        return others[0]
    if len(table.names) == len(axes) == 3 and z_is_free:
        return 2 if axes[2] is None else axes[2]
    raise InputError(
        f"{table.subject}: say which column holds the values, with value=. It has {listing(table.names, 20)}."
    )
