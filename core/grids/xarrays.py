"""Values with their coordinates, for xarray. It is optional, and is loaded when it is asked for."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np

from .crs import in_degrees, parse_crs, unit_sizes
from .grid import Grid
from .variable import Variable

_COORDINATES = ("x", "y", "z", "layer", "point", "realization", "spatial_ref")


def load_xarray() -> Any:
    try:
        import xarray
    except ImportError:
        raise ImportError("to_xarray needs the package xarray. Install it with 'pip install xarray'.") from None
    return xarray


def axis_attributes(crs: str | None) -> dict[str, dict[str, str]]:
    """How the CF conventions describe x, y and z. Without a CRS their unit is unknown."""
    found = {axis: {"axis": axis.upper(), "long_name": axis} for axis in "xyz"}
    found["z"].update(long_name="elevation", positive="up")
    for axis, angle, direction in (("x", "longitude", "east"), ("y", "latitude", "north")):
        found[axis]["standard_name"] = angle if in_degrees(crs) else f"projection_{axis}_coordinate"
        if crs:
            found[axis]["units"] = f"degrees_{direction}" if in_degrees(crs) else _unit(unit_sizes(crs)[0])
    if crs:
        found["z"]["units"] = _unit(unit_sizes(crs)[1])
    return found


def _unit(metres: float) -> str:
    return {1: "m", 1000: "km", 0.3048: "ft", 0.3048006: "US_survey_foot"}.get(round(metres, 7), f"{metres!r} m")


def flag_attributes(variable: Variable) -> dict[str, Any]:
    """Facies as the CF conventions spell classes: one word for each, of plain letters, digits and a few signs."""
    codes = variable.categories or ()
    plain = (unicodedata.normalize("NFKD", variable.label(code)).encode("ascii", "ignore").decode() for code in codes)
    words = [re.sub(r"[^\w.+@-]+", "_", text).strip("_") or f"{code:g}" for text, code in zip(plain, codes)]
    return {"flag_values": np.array(codes), "flag_meanings": " ".join(words)}


def data_array(values: np.ndarray, variable: Variable, places: Any, realizations: Sequence[int] | None = None) -> Any:
    """The places are a Grid, or scattered targets. With the numbers of realizations, those are the first axis."""
    dimensions, coordinates = _on_grid(places) if isinstance(places, Grid) else _at_points(places.coordinates)
    if realizations is not None:
        dimensions, coordinates = ("realization", *dimensions), {"realization": list(realizations), **coordinates}
    attributes: dict[str, Any] = {"long_name": variable.called} if variable.called else {}
    if variable.unit:
        attributes["units"] = variable.unit
    if variable.categories:
        attributes.update(flag_attributes(variable))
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
        coordinates[axis] = (axis, centres if axis == "x" else centres[::-1], axis_attributes(grid.crs)[axis])
    if grid.layering == "level":
        return ("z", "y", "x")[-grid.ndim :], coordinates
    dimensions = ("layer", "y", "x")
    elevations = np.where(grid.active, grid.centres()[:, 2].reshape(grid.shape), np.nan)
    return dimensions, {**coordinates, "layer": np.arange(grid.nz), "z": (dimensions, elevations)}


def _at_points(coordinates: np.ndarray) -> tuple[tuple[str, ...], dict[str, Any]]:
    return ("point",), {axis: ("point", column) for axis, column in zip("xyz", coordinates.T)}
