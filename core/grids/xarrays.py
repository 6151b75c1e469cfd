"""Values with their coordinates, for xarray. It is optional, and is loaded when it is asked for."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from .crs import parse_crs
from .grid import Grid
from .variable import Variable

_COORDINATES = ("x", "y", "z", "layer", "point", "realization", "spatial_ref")


def load_xarray() -> Any:
    try:
        import xarray
    except ImportError:
        raise ImportError("to_xarray needs the package xarray. Install it with 'pip install xarray'.") from None
    return xarray


def data_array(values: np.ndarray, variable: Variable, places: Any, realizations: Sequence[int] | None = None) -> Any:
    """The places are a Grid, or scattered targets. With the numbers of realizations, those are the first axis."""
    dimensions, coordinates = _on_grid(places) if isinstance(places, Grid) else _at_points(places.coordinates)
    if realizations is not None:
        dimensions, coordinates = ("realization", *dimensions), {"realization": list(realizations), **coordinates}
    attributes: dict[str, Any] = {"long_name": variable.name} if variable.name else {}
    if variable.categories:  # as the CF conventions spell classes
        attributes["flag_values"] = np.array(variable.categories)
        attributes["flag_meanings"] = " ".join("_".join(variable.label(code).split()) for code in variable.categories)
    if places.crs:
        wkt = parse_crs(places.crs).wkt
        coordinates["spatial_ref"] = ((), 0, {"crs_wkt": wkt, "spatial_ref": wkt})
    name = f"{variable.name}_value" if variable.name in _COORDINATES else variable.name or "value"
    array = load_xarray().DataArray(values, coordinates, dimensions, name, attributes)
    if places.crs:
        array.encoding["grid_mapping"] = "spatial_ref"
    return array


def _on_grid(grid: Grid) -> tuple[tuple[str, ...], dict[str, Any]]:
    coordinates: dict[str, Any] = {}
    for axis, count, size, start in zip("xyz", grid.shape[::-1], grid.cell, grid.origin):
        centres = start + size * (np.arange(count) + 0.5)
        coordinates[axis] = (axis, centres if axis == "x" else centres[::-1], {"axis": axis.upper()})
    if grid.layering == "level":
        return ("z", "y", "x")[-grid.ndim :], coordinates
    dimensions = ("layer", "y", "x")
    elevations = np.where(grid.active, grid.centres()[:, 2].reshape(grid.shape), np.nan)
    return dimensions, {**coordinates, "layer": np.arange(grid.nz), "z": (dimensions, elevations)}


def _at_points(coordinates: np.ndarray) -> tuple[tuple[str, ...], dict[str, Any]]:
    return ("point",), {axis: ("point", column) for axis, column in zip("xyz", coordinates.T)}
