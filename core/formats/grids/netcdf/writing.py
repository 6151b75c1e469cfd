"""Grids as classic NetCDF, which every reader takes."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from ....data.raster import MAX_CATEGORIES, Raster
from ....errors import InputError
from ....grids.grid import Grid
from ....grids.variable import Variable, category_index
from ....grids.xarrays import axis_attributes, flag_attributes
from ...atomic import atomic_file
from ...tables.table import distinct
from ..bands import LAYERS_TAG, SURFACES_TAG, depth_tags
from ..lattice import Tick, idle
from .mappings import mapping_of_crs

_LARGEST = 2**31 - 4  # bytes in a variable
_RESERVED = (*"xyz", *(f"{axis}_bounds" for axis in "xyz"), "crs", "ends")


def write_netcdf(path: Path, rasters: Sequence[Raster], names: Sequence[str], tick: Tick = idle) -> None:
    from scipy.io import netcdf_file

    grid = rasters[0].grid
    if 8 * grid.size > _LARGEST:
        raise InputError(f"'{path.name}': {grid.size:,} cells are too many for NetCDF. Write a GeoTIFF.")
    axes, bent = tuple("zyx"[-grid.ndim :]), grid.layering != "level"
    reserved = [*_RESERVED, *["elevation"] * bent]
    words = [re.sub(r"^(?![A-Za-z])", "v", re.sub(r"\W+", "_", name, flags=re.ASCII))[:200] for name in names]
    mapping = mapping_of_crs(grid.crs) if grid.crs else {}
    shared = {**({"grid_mapping": "crs"} if mapping else {}), **({"coordinates": "elevation"} if bent else {})}
    with atomic_file(path, tick) as draft:
        file = netcdf_file(draft, "w", version=2)  # closing it would write it once more
        _describe(file, _about(grid, names, mapping))
        _write_axes(file, grid)
        if mapping:
            _add(file, "crs", (), 0, mapping)
        if bent:
            true = {key: value for key, value in axis_attributes(grid.crs)["z"].items() if key != "axis"}
            heights = grid.centres()[:, 2].reshape(grid.shape)
            _add(file, "elevation", axes, heights, {"units": "m", **true, "long_name": "true elevation of the cell"})
        for number, word in enumerate(distinct([*reserved, *words])[len(reserved) :]):
            tick(number / len(names) / 2)
            own = {"long_name": names[number], "georealize_name": names[number], "_FillValue": np.float64(np.nan)}
            values = np.flip(rasters[number].values, -2)
            _add(file, word.replace(" ", "__"), axes, values, {**own, **_flags(rasters[number]), **shared})
        file.flush()


def _about(grid: Grid, names: Sequence[str], mapping: Mapping[str, Any]) -> dict[str, str]:
    about = {"title": ", ".join(names)[:200], "history": "Written by GeoRealize"}
    if not mapping or "grid_mapping_name" in mapping:
        about["Conventions"] = "CF-1.8"
    if not mapping:
        about["comment"] = "The grid has no CRS, so its unit is unknown. Metres stand in for it."
    if grid.top is not None:
        about.update({key: text for key, text in depth_tags(grid).items() if key in (LAYERS_TAG, SURFACES_TAG)})
    return about


def _describe(owner: Any, attributes: Mapping[str, Any]) -> None:
    for key, value in attributes.items():
        setattr(owner, key, value.encode() if isinstance(value, str) else value)


def _add(file: Any, name: str, dimensions: tuple[str, ...], values: Any, attributes: Mapping[str, Any]) -> None:
    variable = file.createVariable(name, "d" if dimensions else "i", dimensions)
    variable.data[...] = values
    _describe(variable, attributes)


def _write_axes(file: Any, grid: Grid) -> None:
    """The layers come top first, so that the bands in QGIS are those of a GeoTIFF."""
    file.createDimension("ends", 2)
    for axis, size, cell, start in zip("xyz", grid.shape[::-1], grid.cell, grid.origin):
        file.createDimension(axis, size)
        edges = (start + cell * np.arange(size + 1, dtype=float))[:: -1 if axis == "z" else 1]
        centres = (start + cell * (np.arange(size) + 0.5))[:: -1 if axis == "z" else 1]
        attributes = {"units": "m", **axis_attributes(grid.crs)[axis], "bounds": f"{axis}_bounds"}
        if axis == "z" and grid.layering != "level":
            attributes["long_name"] = "mean elevation of the layer"
        _add(file, axis, (axis,), centres, attributes)
        _add(file, f"{axis}_bounds", (axis, "ends"), np.column_stack([edges[:-1], edges[1:]]), {})


def _flags(raster: Raster) -> dict[str, Any]:
    """The names of facies. A layer's classes count as such if they cover its values."""
    legend = raster.legend if raster.legend and raster.legend.blend == "exact" else None
    if not raster.categorical and legend is None:
        return {}
    codes = raster.categories
    listed = tuple(sorted(entry[0] for entry in legend.entries)) if legend else ()
    covered = raster.categorical or (bool(listed) and (category_index(np.array(codes), listed) >= 0).all())
    if not covered or not 0 < len(codes) <= MAX_CATEGORIES:
        return {}
    exact = {"georealize_legend": json.dumps(asdict(legend))} if legend else {}
    return {**flag_attributes(Variable(categories=codes, legend=legend)), **exact}
