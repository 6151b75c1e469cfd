"""The public reader of boreholes. It takes paths anywhere, and layers in QGIS, which is imported only then."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..core.data.boreholes.boreholes import Boreholes
from ..core.errors import InputError
from ..core.formats.boreholes.intervals import LogTables
from ..core.formats.tables.table import Table, read_table
from ..core.formats.text import warn


def read_boreholes(
    source: Any,
    value: str | int | None = None,
    hole: str | int | None = None,
    top: str | int | None = None,
    bottom: str | int | None = None,
    surface: Any = None,
    x: str | int | None = None,
    y: str | int | None = None,
    classes: Mapping[str, Any] | None = None,
    collars: Any = None,
    surveys: Any = None,
    crs: Any = None,
    *,
    elevations: bool | None = None,
    dem: Any = None,
    categorical: bool | None = None,
    nodata: Any = None,
) -> Boreholes:
    """Read logs from a table of intervals, or of samples with x, y and z.

    Gaps, overlaps, reversed intervals and stray collars raise an InputWarning that names the hole and the line.

    Parameters
    ----------
    source : path, table or QgsVectorLayer
        It has a row for each interval or sample.
    value : str or int
        This column holds the logged codes or the measured values. Give its name, or its number from 1.
    hole, top, bottom, x, y : str or int, optional
        Give these columns where their names are not the usual ones. With collars, x and y are in that table.
    surface : str, number or Raster, optional
        Give the name of the column of the collars' elevations, or one elevation, or a raster to take them from.
    classes : dict, optional
        It lists the codes of each facies, such as ``{"sand": ["Z", "G"], "clay": ["K"]}``, and other codes count as
        unknown. By default each code is a facies.
    collars, surveys : path, table or QgsVectorLayer, optional
        The collars have a row for each hole with x, y and z. The surveys of deviated holes have rows of depth, dip
        and azimuth.
    crs : optional
        The coordinates are in this CRS. A layer of points has its own.
    elevations : bool, optional
        It says whether tops and bottoms are elevations rather than depths. By default the numbers decide.
    dem : Raster, optional
        The collars are checked against this elevation model, and it supplies the elevations that they lack.
    categorical : bool, optional
        It says whether the values are facies. By default texts are facies and numbers are not.
    nodata : number or list, optional
        These codes mark a missing value.
    """
    intervals, own = _table(source)
    sites, placed = (None, own) if collars is None else _table(collars)
    if placed is not None and x is None and y is None:
        if crs is not None:
            raise InputError("The layer that places the holes has its own CRS. Leave out crs, or name x and y fields.")
        x, y, crs = placed
    stations = None if surveys is None else _table(surveys)[0]
    tables = LogTables(intervals, value, hole, top, bottom, surface, x, y, sites, stations, crs, elevations, dem)
    return tables.read(warn, classes, categorical, nodata)


def _table(source: Any) -> tuple[Table, Any]:
    """With the columns of x and y and the CRS, if a layer's geometry gives them."""
    if isinstance(source, Table):
        return source, None
    if isinstance(source, (str, os.PathLike)):
        if not Path(source).expanduser().exists():
            raise InputError(f"'{source}' does not exist. Check the path.")
        return read_table(source), None
    if not hasattr(source, "getFeatures"):
        raise InputError(f"Expected a path or a layer, not a {type(source).__name__}.")
    from .layers.boreholes import placed_table

    return placed_table(source)
