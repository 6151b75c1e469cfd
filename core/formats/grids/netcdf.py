"""NetCDF grids in and out. They are placed by their coordinate variables, with or without the CF attributes."""

from __future__ import annotations

import io
import math
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError, listing
from ...grids.crs import parse_crs
from ...grids.grid import Grid
from ...progress import Note
from ..atomic import write_atomically
from ..tables.delimited import DEGREES, axis_columns, bare_name
from ..tables.table import distinct
from ..text import warn
from .bands import Bands
from .geotiff import crs_in, describe
from .lattice import SOLID, Axis, Tick, as_bands, even_axis, idle
from .limits import require_room
from .netcdf_sources import Stored, stored_variables

_VERTICAL = ("depth", "height", "altitude", "level", "lev", "layer")
_LARGEST = 2**31 - 4  # bytes in a variable of the classic format


def is_netcdf(path: Path) -> bool:
    with open(path, "rb") as file:
        start = file.read(4)
    return start in (b"CDF\x01", b"CDF\x02", b"CDF\x05") or (start == b"\x89HDF" and ".nc" in path.suffix.lower())


def is_placed_by_gdal(path: Path) -> bool:
    """Whether GDAL, and so QGIS, finds the place of the grid, or else there is none to find."""
    with stored_variables(path) as found:
        stored = _with_named_axes(found)
        if any(item.dimensions != found[name].dimensions for name, item in stored.items()):
            return False
        for name, item in stored.items():
            roles = _roles(item.dimensions, stored)
            if len(item.shape) > 1 and roles["x"] in stored and roles["y"] in stored:
                plan = describe(f'NETCDF:"{path}":{name}', f"'{path.name}'").plan
                upright = item.dimensions[-2:] == (roles["y"], roles["x"])
                return upright and plan is not None and (plan.has_units or any(plan.origin))
    return True


def read_netcdf(path: Path, note: Note = warn, only: str | None = None, alone: bool = False) -> Bands:
    """All variables on the file's main grid. With `only`, the grid is that of this variable, which may come `alone`."""
    subject = f"NetCDF file '{path.name}'"
    with stored_variables(path) as found:
        stored = _with_named_axes(found)
        maps = _maps(stored, only, subject, note)
        maps = {only: maps[only]} if alone and only is not None and only in maps else maps
        first = next(iter(maps.values()))
        roles = _roles(first.dimensions, stored)
        axes = [_axis(name, first, stored, role == "z", subject, note) for role, name in roles.items()]
        nx, ny, nz = counts = [axis.count for axis in axes]
        total = sum(math.prod(item.shape) for item in maps.values())
        require_room([*counts, total // max(1, nx * ny * nz)], subject)
        parts, names = [], []
        for name, item in maps.items():
            spatial = [item.dimensions.index(own) for own in list(roles.values())[::-1] if own]
            values = np.moveaxis(item.values(), spatial, range(-len(spatial), 0)).reshape(-1, nz, ny, nx)
            parts.append(values[np.ix_(np.arange(len(values)), *(np.argsort(axis.index) for axis in axes[::-1]))])
            own = item.text("georealize_name") or name
            names += [own] if len(values) == 1 else [f"{own} {step + 1}" for step in range(len(values))]
        crs = _crs(path, next(iter(maps)), stored, roles)
        if crs and _is_in_kilometres(stored.get(roles["x"])) and parse_crs(crs).linear_units in ("metre", "meter"):
            axes[:2] = [axis._replace(size=1000 * axis.size, start=1000 * axis.start) for axis in axes[:2]]
    title = SOLID if all(roles.values()) else ""
    sizes, corner = [axis.size for axis in axes], [axis.start for axis in axes]
    bands = as_bands(np.concatenate(parts), sizes, corner, title, path.stem, names)
    if len(maps) == 1 and nz == 1 and len(names) > 1:  # times or realizations, which the caller may take as layers
        bands = replace(bands, tags={})
    return replace(bands, plan=replace(bands.plan, crs=crs))


def _with_named_axes(stored: dict[str, Stored]) -> dict[str, Stored]:
    """Where x(column) or x(row, column) holds the positions, the dimension takes its name, as CF has it."""
    stored, renamed = dict(stored), {}
    for role in "xyz":
        for name in [list(stored)[index] for index in axis_columns(list(stored), role)]:
            item = stored[name]
            free = [own for own in item.dimensions if own not in stored and own not in renamed]
            if item.raw is None or not free or len(item.shape) > (1 if role == "z" else 2):
                continue
            if role == "z" and _role(free[0], stored) != "z":  # such as the elevations along a transect
                continue
            raw = item.raw()
            for axis, dimension in enumerate(item.dimensions):
                lines = np.moveaxis(raw, axis, -1).reshape(-1, raw.shape[axis])
                if dimension in free and (lines == lines[0]).all() and len(np.unique(lines[0])) == lines.shape[1] > 1:
                    renamed[dimension] = name
                    stored[name] = item._replace(dimensions=(name,), shape=lines[0].shape, raw=lines[0].copy)
    return {
        name: item._replace(dimensions=tuple(renamed.get(own, own) for own in item.dimensions))
        for name, item in stored.items()
    }


def _is_in_kilometres(positions: Stored | None) -> bool:
    return positions is not None and bool(re.fullmatch(r"km|kilomet(er|re)s?", positions.text("units").lower()))


def _maps(stored: dict[str, Stored], only: str | None, subject: str, note: Note) -> dict[str, Stored]:
    helpers = {word for item in stored.values() for key in ("bounds", "coordinates") for word in item.text(key).split()}
    maps = {name: item for name, item in stored.items() if item.raw and len(item.shape) > 1 and name not in helpers}
    if not maps:
        raise InputError(f"{subject} has no variable of two or more dimensions among {listing(stored, 20)}.")
    grids = {name: tuple(_roles(item.dimensions, stored).values()) for name, item in maps.items()}
    named = [name for name in maps if only and name.casefold() == only.casefold()]
    main = named[0] if named else max(maps, key=lambda name: math.prod(maps[name].shape))
    if not named and (others := [name for name in maps if grids[name] != grids[main]]):
        note(f"{subject}: {listing(others)} has other cells than '{main}', and was left out. Ask for it by its name.")
    return {name: item for name, item in maps.items() if grids[name] == grids[main]}


def _role(dimension: str, stored: dict[str, Stored]) -> str | None:
    variable = stored.get(dimension, Stored((), (), {}, None))
    words = [dimension, variable.text("axis"), variable.text("standard_name").removeprefix("projection_")]
    for role in "xyz":
        if axis_columns(words, role) or dimension.lower() == f"n{role}":
            return role
    return "z" if bare_name(dimension) in _VERTICAL or variable.text("positive") else None


def _roles(dimensions: Sequence[str], stored: dict[str, Stored]) -> dict[str, str]:
    """The dimensions of x, y and z, or "". Where nothing tells, x is the last and y the one before."""
    found = {_role(name, stored): name for name in dimensions}
    roles = {role: found.get(role, "") for role in "xyz"}
    rest = [name for name in dimensions if name not in roles.values()]
    for role in "xy":
        if not roles[role] and rest and sum(map(bool, roles.values())) < 2 + bool(roles["z"] and len(dimensions) > 2):
            roles[role] = rest.pop()
    return roles


def _axis(name: str, variable: Stored, stored: dict[str, Stored], vertical: bool, subject: str, note: Note) -> Axis:
    size = variable.shape[variable.dimensions.index(name)] if name else 1
    require_room([size, 1], subject)
    positions = stored.get(name)
    if positions is None or positions.raw is None or positions.shape != (size,):
        if name and not vertical:
            note(f"{subject} has no coordinates along '{name}', so it has unit cells from 0.")
        return Axis(size, 1.0, 0.0, np.arange(size)[:: -1 if vertical else 1])
    centres = positions.values()
    if vertical and (positions.text("positive") or ("down" if bare_name(name) in ("depth", "layer") else "")) == "down":
        centres = -centres
    edges = stored.get(positions.text("bounds"))
    if size == 1 and edges and edges.raw and (width := float(np.ptp(edges.values()))) > 0:
        return Axis(1, width, float(centres[0]) - width / 2, np.zeros(1, np.int64))
    axis = even_axis(centres)
    if axis is not None and axis.count == size == len(np.unique(axis.index)):
        return axis
    if not vertical:
        raise InputError(f"{subject}: the steps of '{name}' are uneven. Resample it to a regular grid.")
    note(f"{subject}: the steps of '{name}' are uneven, so its layers were given a thickness of 1, from 0.")
    return Axis(size, 1.0, 0.0, np.argsort(np.argsort(centres)))


def _crs(path: Path, name: str, stored: dict[str, Stored], roles: dict[str, str]) -> str | None:
    mapping = stored.get(stored[name].text("grid_mapping")) or stored.get("spatial_ref")
    if mapping is not None:
        return mapping.text("crs_wkt") or mapping.text("spatial_ref") or crs_in(f'NETCDF:"{path}":{name}')
    east = stored.get(roles["x"])
    in_degrees = east is not None and (east.text("units").startswith("degree") or bare_name(roles["x"]) in DEGREES["x"])
    return "EPSG:4326" if in_degrees else None


def write_netcdf(
    path: Path, values: np.ndarray, grid: Grid, names: Sequence[str], note: Note = warn, tick: Tick = idle
) -> None:
    """Write (variable, *grid.shape) values in the classic format, which every reader takes, with CF attributes."""
    from scipy.io import netcdf_file

    if values[0].nbytes > _LARGEST:
        raise InputError(f"'{path.name}': {grid.size:,} cells are too many for NetCDF. Write a GeoTIFF.")
    if grid.layering != "level":
        note(f"'{path.name}' holds level layers only, so each lies at its mean elevation. GeoTIFF keeps true ones.")
    axes, memory = "zyx"[-grid.ndim :], io.BytesIO()
    reserved = [*axes, *(f"{axis}_bounds" for axis in axes), "crs", "ends"]
    words = [re.sub(r"^(?![A-Za-z])", "v", re.sub(r"\W+", "_", name, flags=re.ASCII)) for name in names]
    with netcdf_file(memory, "w", version=2) as file:
        file.Conventions = "CF-1.8"
        _write_axes(file, grid)
        if grid.crs:
            mapping = file.createVariable("crs", "i", ())
            mapping.data[...] = 0
            mapping.crs_wkt = mapping.spatial_ref = parse_crs(grid.crs).wkt.encode()
        for number, (word, name) in enumerate(zip(distinct([*reserved, *words])[len(reserved) :], names)):
            tick(number / len(names))
            variable = file.createVariable(word.replace(" ", "__"), "d", tuple(axes))
            variable[:] = np.flip(values[number], tuple(range(grid.ndim - 1)))
            variable.long_name = variable.georealize_name = name.encode()
            variable._FillValue = np.float64(np.nan)
            if grid.crs:
                variable.grid_mapping = "crs"
        file.flush()
        write_atomically(path, memory.getvalue())


def _write_axes(file: Any, grid: Grid) -> None:
    degrees = bool(grid.crs and parse_crs(grid.crs).is_geographic)
    standard = ("longitude", "latitude") if degrees else ("projection_x_coordinate", "projection_y_coordinate")
    file.createDimension("ends", 2)
    for number, (axis, size, cell, start) in enumerate(zip("xyz", grid.shape[::-1], grid.cell, grid.origin)):
        file.createDimension(axis, size)
        centres = file.createVariable(axis, "d", (axis,))
        centres[:] = start + cell * (np.arange(size) + 0.5)
        centres.axis = axis.upper()
        if axis == "z":
            centres.positive = "up"
        else:
            centres.standard_name = standard[number]
            if degrees:
                centres.units = ("degrees_east", "degrees_north")[number]
        if size == 1:  # one centre does not tell the size of its cell
            centres.bounds = f"{axis}_bounds"
            file.createVariable(f"{axis}_bounds", "d", (axis, "ends"))[:] = [[start, start + cell]]
