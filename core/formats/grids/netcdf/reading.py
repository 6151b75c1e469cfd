"""The maps of a NetCDF file as bands."""

from __future__ import annotations

import math
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ....errors import InputError, listing
from ....grids.grid import Grid
from ....grids.variable import Legend
from ....progress import Note
from ...stored_json import parse_json
from ...text import opened, warn
from ..bands import LAYERS_TAG, SURFACES_TAG, Bands, depth_tags
from ..geotiff import describe, driver_of
from ..lattice import SOLID, Tick, as_bands, idle
from ..limits import require_room
from .classic import MAGIC
from .coordinates import Coordinates, is_angle, stated_role
from .placing import Placing
from .sources import stored_variables
from .stored import Stored, Variables

_FIRST_TAG = "NETCDF_VARNAME"
_HELPERS = ("bounds", "climatology", "coordinates", "cell_measures", "formula_terms", "grid_mapping")


def is_netcdf(path: Path) -> bool:
    with opened(path) as (file, _):
        start = file.read(4)
    if start != b"\x89HDF":
        return start in MAGIC
    suffixes = "".join(path.suffixes[-2:]).lower()
    foreign = re.search(r"\.h(df|e)?5?$", suffixes)
    return ".nc" in suffixes or (not foreign and driver_of(str(path)) in (None, "netCDF", "HDF5", "HDF5Image"))


def is_placed_by_gdal(path: Path) -> bool:
    """Whether GDAL, and so QGIS, finds the place of the grid, or else there is none to find."""
    bands = read_netcdf(path, lambda text: None, filled=False)
    name = bands.tags[_FIRST_TAG]
    return lies_as_drawn(bands.plan, describe(f'NETCDF:"{path}":/{name}', f"'{path.name}'").plan)


def lies_as_drawn(own: Grid, drawn: Grid | None) -> bool:
    unplaced = not own.has_units and not any(own.origin)
    return drawn is not None and (unplaced or replace(own, crs=None).same_cells(drawn))


def read_netcdf(
    path: Path,
    note: Note = warn,
    tick: Tick = idle,
    only: str | None = None,
    *,
    crs: str | None = None,
    placed: bool = False,
    filled: bool = True,
) -> Bands:
    """All variables on the file's main grid, or `only` one. Unless they are `filled`, the bands hold no values yet.

    A `crs` replaces the file's. If the caller has `placed` the cells, their positions need not make a regular grid.
    """
    with stored_variables(path) as (variables, attributes):
        coordinates = Coordinates(variables)
        maps = _maps(coordinates, attributes, only, f"NetCDF file '{path.name}'", note)
        first, total = maps[0], sum(math.prod(item.shape) for item in maps)
        sizes = dict(zip(first.dimensions, first.shape))
        nx, ny, nz = counts = [sizes.get(along.dimension, 1) for along in coordinates.of(first).values()]
        require_room([*counts, total // math.prod(counts)], first.subject, first.room)
        placing = Placing(first, coordinates, crs, placed, note)
        shape = (total // math.prod(counts), nz, ny, nx)
        values = np.empty(shape) if filled else np.broadcast_to(np.nan, shape)
        names: list[str] = []
        legends: dict[int, Legend | None] = {}
        for item in maps:
            at, steps, name = len(names), math.prod(item.shape) // math.prod(counts), _title(item, variables)
            if filled:
                values[at : at + steps] = placing.arranged(item, _between(tick, at / shape[0], steps / shape[0]))
            names += [name] if steps == 1 else [f"{name} {step + 1}" for step in range(steps)]
            legends.update(dict.fromkeys(range(at, at + steps), _legend(item)))
        solid = all(along.dimension for along in placing.along.values())
        cell, corner = [axis.size for axis in placing.axes], [axis.start for axis in placing.axes]
        bands = as_bands(values[:, ::-1, ::-1], cell, corner, SOLID if solid else "", path.stem, names)
        plan, tags = replace(bands.plan, crs=placing.crs if solid or nz == 1 else None), dict(bands.tags)
        if placing.counted and (layered := placing.layered(plan, solid)):
            tags = depth_tags(layered)
        if SURFACES_TAG in attributes and attributes.get(LAYERS_TAG) == str(nz):
            tags[SURFACES_TAG] = str(attributes[SURFACES_TAG])
    series = ""
    if len(maps) == 1 and nz == 1 and len(names) > 1:  # times or realizations, which the caller may take as layers
        space = [along.dimension for along in placing.along.values()]
        tags, series = {}, " and ".join(f"'{name}'" for name, size in sizes.items() if name not in space and size > 1)
    by_band = {number * bands.depth: legend for number, legend in legends.items() if legend}
    return replace(bands, plan=plan, tags={**tags, _FIRST_TAG: first.name}, legends=by_band, series=series)


def _between(tick: Tick, start: float, span: float) -> Tick:
    return lambda fraction: tick(start + span * fraction)


def _title(item: Stored, variables: Variables) -> str:
    twins = sum(other.short_name == item.short_name for other in variables.values()) if "/" in item.name else 1
    return item.text("georealize_name") or (item.name if twins > 1 else item.short_name)


def _maps(
    coordinates: Coordinates, attributes: dict[str, Any], only: str | None, subject: str, note: Note
) -> list[Stored]:
    variables = coordinates.variables
    arrays = [variables.scattered(item) for item in variables.values() if item.kind]
    arrays = [item for item in arrays if 1 < len(item.shape) == len(set(item.dimensions)) and all(item.shape)]
    helpers = {other.name for item in variables.values() for other in variables.named_by(item, *_HELPERS)}
    maps = [item for item in arrays if item.name not in helpers and not _is_geometry(item, coordinates)]
    maps = _chosen(arrays, only, variables) or maps
    if not maps:
        raise InputError(
            f"{subject} has no values of two or more dimensions among {listing(variables, 20) or 'its variables'}. "
            "Give a file that holds a grid."
        )
    grids = {item.name: tuple(along.dimension for along in coordinates.of(item).values()) for item in maps}
    main = max(maps, key=lambda item: (_known_axes(item, coordinates) > 1, math.prod(item.shape)))
    if _known_axes(main, coordinates) < 2 and _is_scattered(main, coordinates, attributes):
        raise InputError(
            f"{subject} holds stations, profiles or a mesh, not a grid. Open it in QGIS as a vector or a mesh layer, "
            "and use its points or rasterize it."
        )
    if others := [item.name for item in maps if grids[item.name] != grids[main.name]]:
        note(
            f"{subject}: {listing(others)} has other cells than '{main.name}', and was left out. "
            "Ask for it by its name."
        )
    return [item for item in maps if grids[item.name] == grids[main.name]]


def _chosen(arrays: list[Stored], only: str | None, variables: Variables) -> list[Stored]:
    """The variable of that name, or the one that has such a step as "k 2"."""
    for wanted in (only, re.sub(r" \d+$", "", only)) if only else ():
        for spelling in (str, str.casefold):
            for named in (lambda item: _title(item, variables), lambda item: item.name):
                if found := [item for item in arrays if spelling(named(item)) == spelling(wanted.lstrip("/"))]:
                    return found[:1]
    return []


def _is_geometry(item: Stored, coordinates: Coordinates) -> bool:
    """Positions and bounds that no attribute names as such."""
    if item.text("georealize_name"):
        return False
    if item.text("axis") or stated_role(item) in ("x", "y") or item.text("grid_mapping_name") or item.text("cf_role"):
        return True
    placing = [other for along in coordinates.of(item).values() for other in along[1:] if other is not None]
    named = [other.name for role in "xy" for other in coordinates.having(role) if is_angle(other)]
    return item.name.endswith(("_bnds", "_bounds")) or item.name in (*named, *(other.name for other in placing))


def _known_axes(item: Stored, coordinates: Coordinates) -> int:
    """How many of its axes are known to be of space, and not only taken to be."""
    known = {name for name in item.dimensions if coordinates.dimension_role(item, name) in ("x", "y", "z")}
    for along in coordinates.of(item).values():
        if along.bent is not None or (along.positions is not None and along.positions.name != along.dimension):
            known.add(along.dimension)
    return len(known)


def _is_scattered(item: Stored, coordinates: Coordinates, attributes: dict[str, Any]) -> bool:
    east, north = ({other.dimensions for other in coordinates.having(role)} for role in "xy")
    return (
        str(attributes.get("featureType", "grid")).lower() != "grid"
        or any(other.text("cf_role") == "mesh_topology" for other in coordinates.variables.values())
        or any((dimension,) in east & north for dimension in item.dimensions)
    )


def _legend(item: Stored) -> Legend | None:
    """The names of classes (CF 3.5). Flags that are bits name none."""
    codes, words = item.as_stored(item.numbers("flag_values")), item.text("flag_meanings").split()
    if not words or len(codes) != len(words) or "flag_masks" in item.attributes:
        return None
    if saved := item.text("georealize_legend"):
        try:
            return Legend.restore(parse_json(saved))
        except (ValueError, TypeError, KeyError):
            pass
    return Legend(tuple(sorted((code, "", word.replace("_", " ")) for code, word in zip(codes.tolist(), words))))
