"""Points from a table."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any, Union

import numpy as np

from ...data.points import Points
from ...errors import InputError, listing
from ...grids.crs import crs_text, in_degrees
from ...notes import Aside
from ...progress import Note
from ..nodata import refuse_codes
from ..units import METRES, crs_unit, elevation_unit, length_ratio, length_unit, map_unit
from .cells import Censoring, caption_of, in_unit_of, read_values
from .delimited import DEGREES, axis_columns, bare_name
from .table import Table, refuse_totals

Column = Union[str, int, None]
_DEPTH = re.compile("depth|tiefe|diepte|profond", re.IGNORECASE)
_GIVE = "with {}= or under '{} column' in Import points"
_LEVELS = ("elev", "rl", "level", "höhe", "hoehe", "altitude", "depth", "tiefe")


def table_points(
    table: Table,
    value: Column,
    places: tuple[Column, Column, Column],
    crs: Any,
    note: Note,
    *,
    categorical: bool = False,
    nodata: Any = None,
    errors: Column = None,
    censoring: Censoring | None = None,
) -> Points:
    values, z = None if value is None else table.index(value), places[2]
    axes = find_axes(table, *places, note, crs)
    if z is None and values in axes[2:]:
        axes.pop()
    if values is None:
        given = (errors, *((censoring.flags, censoring.detection_limit) if censoring else ()))
        used = [table.index(own) for place, own in enumerate(given) if own and (place < 2 or isinstance(own, str))]
        values = value_column(table, axes, z is None, used)
        axes = axes[:2] if values in axes[2:] else axes
    labels = [f"line {line}" for line in table.lines]
    crs = crs_of(table, axes, crs, note)
    data: dict[str, Any] = read_values(table, values, note, categorical=categorical, nodata=nodata, censoring=censoring)
    if errors is not None:
        stated = table.numbers(errors, nodata, note)
        data["errors"] = in_unit_of(table, table.index(errors), stated, values, note, data["values"])
    located = coordinates(table, axes, nodata) * axis_scales(table, axes, crs, note)
    if z is None and len(axes) == 2:
        _note_unused_level(table, values, located, note)
    return Points(located, crs=crs, name=table.path.stem, labels=labels, **data, **caption_of(table, values))


def _note_unused_level(table: Table, values: int, located: np.ndarray, note: Note) -> None:
    """Beside samples of a surface, such a column is mostly a covariate. Where they lie above each other, it is z."""
    levels = [name for index, name in enumerate(table.names) if bare_name(name) in _LEVELS and index != values]
    if levels and len(np.unique(located, axis=0)) < len(located):
        note(
            f"{table.subject}: some points share a place, and '{levels[0]}' was not taken as their z. If it holds "
            f"their elevations, say so, {_GIVE.format('z', 'Z')}. Depths in holes are read as boreholes."
        )


def find_axes(table: Table, x: Column, y: Column, z: Column, note: Note, crs: Any = None) -> list[int | None]:
    """The positions of x, y and, if there is one, z. As in GSLIB, column 0 says that there is none."""
    # A table may have both kinds of coordinates. A projected CRS says which are meant.
    projected = crs_unit(crs_text(crs)) in METRES and bool(axis_columns(table.names, "x", degrees=False))
    east, north, up = (_axis(table, axis, given, not projected) for axis, given in zip("xyz", (x, y, z)))
    if z is None and up in (east, north):
        up = None
    if east is not None and north is None and y is None and up is None and _is_transect(table, east):
        note(f"{table.subject} has no y column, so it was read as a transect along y = 0. If it has one, name it.")
    elif east is None or (north is None and y != 0):
        axis = "x" if east is None else "y"
        raise InputError(
            f"{table.subject}: say which column holds {axis}, {_GIVE.format(axis, axis.upper())}. "
            f"It has {listing(table.names, 20)}."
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


def _units(table: Table, axes: Sequence[int | None]) -> list[str]:
    return ["" if own is None else length_unit(table.names[own], table.unit(own), table.about(own)) for own in axes]


def crs_of(table: Table, axes: list[int | None], crs: Any, note: Note) -> Any:
    """Longitudes and latitudes are never left to pass for metres."""
    east, north = (*axes, None, None)[:2]
    if east is None or north is None:
        return crs
    named = bare_name(table.names[east]) in DEGREES["x"] and bare_name(table.names[north]) in DEGREES["y"]
    if _units(table, axes[:2]) != ["degrees"] * 2 and not named:
        return crs
    x, y = (table.numbers(index + 1, []) for index in (east, north))
    if np.mean(np.abs(x) > 360) > 0.5 or np.mean(np.abs(y) > 90) > 0.5:
        if crs is None:
            note(f"{table.subject}: its coordinates are called degrees, but are too large for that. Give their CRS.")
        return crs
    if crs_text(crs) and not in_degrees(crs_text(crs)):
        raise InputError(
            f"{table.subject} holds longitudes and latitudes, but the CRS that was given is projected. Give their own, "
            "such as EPSG:4326. A run reprojects them to the grid."
        )
    if crs is None:
        note(
            f"{table.subject} holds longitudes and latitudes, which were taken as WGS 84 (EPSG:4326). Degrees are no "
            "distances: simulate on a grid in a projected CRS, such as the UTM zone, and they are reprojected to it."
        )
    return "EPSG:4326" if crs is None else crs


def axis_scales(table: Table, axes: Sequence[int | None], crs: Any, note: Note) -> np.ndarray:
    """What takes each coordinate from the unit that its header states to that of the CRS, or without one to x's."""
    units, text = _units(table, axes), crs_text(crs)
    plan = next((unit for unit in units[:2] if unit), "")
    units[:2] = [unit or plan for unit in units[:2]]
    if in_degrees(text) and plan in METRES:
        raise InputError(f"{table.subject}: its coordinates are in {plan}, but the CRS is in degrees. Give their own.")
    if "degrees" in units[2:] or units[:2].count("degrees") == 1:
        raise InputError(f"{table.subject}: its coordinates are in {listing(filter(None, units))}. Check the columns.")
    if text:
        wanted = [crs_unit(text)] * 2 + [elevation_unit(text)]
    else:
        wanted = [plan, plan, plan if plan in METRES else map_unit(units[-1])]
        if plan not in ("", "metres", "degrees"):
            note(
                f"{table.subject}: its coordinates are in {plan}, and without a CRS they stay so. Make the grid in "
                f"{plan} too, or have them converted by giving their CRS {table.options}."
            )
    if axes[2:] and axes[2] is not None and _DEPTH.search(table.names[axes[2]]):
        depths = table.numbers(axes[2] + 1, [])
        if (depths > 0).any() and not (depths < 0).any():
            note(
                f"{table.about(axes[2])} was read as z, which grows upwards. If it holds depths, the points lie upside "
                "down: give elevations or negative depths, or import the table as boreholes."
            )
    scales = [converting(table, *column, note) for column in zip(axes, units, wanted)]
    if axes[2:] and not units[2] and scales[0] != 1:
        note(f"{table.about(axes[2] or 0)} states no unit, and was taken to be in {wanted[2]}. If not, add its unit.")
    return np.array(scales)


def converting(table: Table, index: int | None, own: str, wanted: str, note: Note) -> float:
    """The factor between two units of length, with a note unless it is 1."""
    if index is None or own not in METRES:
        return 1.0
    if wanted not in METRES:
        raise InputError(f"{table.about(index)} is in {own}, which the CRS does not have. Give one in metres or feet.")
    if (ratio := length_ratio(own, wanted)) != 1:
        note(Aside(f"{table.about(index)} was converted from {own} to {wanted}."))
    return ratio


def _axis(table: Table, axis: str, given: Column, degrees: bool) -> int | None:
    if given is not None:
        return None if given == 0 else table.index(given)
    found = axis_columns(table.names, axis, degrees)
    if len(found) > 1:
        numbers = " and ".join(str(index + 1) for index in found)
        raise InputError(
            f"{table.subject}: columns {numbers} may each be {axis}. Say which, {_GIVE.format(axis, axis.upper())}."
        )
    return found[0] if found else None


def _is_transect(table: Table, column: int) -> bool:
    """Even steps along x."""
    steps = np.diff(table.numbers(column + 1, []))
    return len(steps) > 3 and steps[0] > 0 and bool(np.allclose(steps, steps[0], rtol=1e-3))


def value_column(table: Table, axes: list[int | None], z_is_free: bool, used: Sequence[int] = ()) -> int:
    others = [index for index in range(len(table.names)) if index not in (*axes, *used)]
    if len(others) > 1:
        others = [index for index in others if bare_name(table.names[index]) not in ("id", "fid", "name", "label")]
    if len(others) > 1:
        others = [index for index in others if any(table.cells[index])]
    if len(others) == 1:
        return others[0]
    if len(table.names) == len(axes) == 3 and z_is_free:
        return 2 if axes[2] is None else axes[2]
    raise InputError(
        f"{table.subject}: say which column holds the values, {_GIVE.format('value', 'Value')}. "
        f"It has {listing(table.names, 20)}."
    )
