"""The public reader of boreholes. It takes paths anywhere, and layers in QGIS, which is imported only then."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from ..core.console import Progress, on_console
from ..core.data.boreholes.boreholes import Boreholes
from ..core.errors import InputError
from ..core.formats.boreholes.given import Given
from ..core.formats.boreholes.intervals import read_logs
from ..core.formats.boreholes.sources import open_tables
from ..core.formats.tables.cells import Censoring
from ..core.formats.tables.table import is_table
from ..core.progress import Task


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
    thickness: str | int | None = None,
    depth: str | int | None = None,
    z: str | int | None = None,
    places: str = "automatic",
    depth_unit: str | None = None,
    collar_hole: str | int | None = None,
    total_depth: str | int | None = None,
    survey_hole: str | int | None = None,
    survey_depth: str | int | None = None,
    dip: str | int | None = None,
    azimuth: str | int | None = None,
    dips: str = "automatic",
    flags: str | int | None = None,
    detection_limit: float | str | None = None,
    negative_limits: bool | None = None,
    sheet: str | int | None = None,
    collar_sheet: str | int | None = None,
    survey_sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    separator: str | None = None,
    header: int | None = None,
    progress: Progress = None,
) -> Boreholes:
    """Read logs from a table of intervals, formation tops or samples, or from AGS, GEF and LAS files.

    Columns are found by their usual names. Give any other by its name or its number from 1, or give 0 to say that there
    is none. Guesses, gaps, overlaps and stray collars raise an InputWarning that names the hole and the line.

    Parameters
    ----------
    source : path, list of paths, table or QgsVectorLayer
        A table has a row for each interval, top or sample. Many AGS, GEF or LAS files are given as a list, a folder or
        a pattern such as ``"wells/*.las"``.
    value : str or int
        This column holds the logged codes or the measured values. It may be an AGS heading such as ``"GEOL_GEOL"``, a
        GEF quantity such as ``"qc"``, or a LAS curve.
    hole, top, bottom, thickness, depth : str or int, optional
        These are columns of the logs. One or two of top, bottom and thickness are enough. A depth is that of a sample.
    x, y, total_depth, collar_hole : str or int, optional
        These are columns of the collars. Without that table, the first three are in the logs.
    surface : str, number or Raster, optional
        Give the name of the column of the collars' elevations, or one elevation, or a raster to take them from.
    classes : dict, optional
        It lists the codes of each facies, such as ``{"sand": ["Z", "G"], "clay": ["K"]}``, and other codes count as
        unknown. By default each code is a facies.
    collars, surveys : path, table or QgsVectorLayer, optional
        The collars have a row for each hole with x, y and z. The surveys of deviated holes have rows of depth, dip
        and azimuth.
    crs : optional
        The coordinates are in this CRS. A layer of points has its own, as do most AGS and GEF files.
    elevations : bool, optional
        It says whether tops and bottoms are elevations rather than depths. By default the numbers decide.
    dem : Raster, optional
        The collars are checked against this elevation model, and it supplies the elevations that they lack.
    categorical : bool, optional
        It says whether the values are facies. By default texts are facies and numbers are not.
    nodata : number or list, optional
        These codes mark a missing value.
    z : str or int, optional
        This column holds the elevation of each row, where rows have their own places.
    places : {"automatic", "middle", "top", "bottom"}
        It says which point of its interval such a place is.
    depth_unit : str, optional
        The tops, bottoms and depths of the logs are in this unit, such as "ft", whatever their header says.
    survey_hole, survey_depth, dip, azimuth : str or int, optional
        These are columns of the surveys. Without that table, a dip and an azimuth are those of the collars.
    dips : {"automatic", "below the horizontal", "above the horizontal", "from the vertical"}
        It says how dips are measured. Straight down is then 90, -90 or 0.
    flags : str or int, optional
        This column marks the values that are beyond a limit, as with "<" or "U".
    detection_limit : number or str, optional
        It is the limit of cells such as "ND", or the name of a column of limits.
    negative_limits : bool, optional
        It says whether -0.2 means "<0.2".
    sheet, collar_sheet, survey_sheet : str or int, optional
        They give the sheet of each table in a workbook. By default the headers tell, and one workbook may hold all
        three.
    encoding, decimal, separator, header : optional
        They mean the same as in ``read_table``, and the last two are about the logs. To read the collars or the
        surveys in another way, give what ``read_table`` returns.
    progress : bool or callable, optional
        ``True`` shows a progress bar, and a function is called with the fraction done.
    """
    intervals, own = _table(source, several=True)
    sites, placed = (None, own) if collars is None else _table(collars)
    if placed is not None and x is None and y is None:
        if crs is not None:
            raise InputError("The layer that places the holes has its own CRS. Leave out crs, or name x and y fields.")
        x, y, crs = placed
    stations = None if surveys is None else _table(surveys)[0]
    given = Given(
        *(value, hole, top, bottom, thickness, depth, surface, x, y, z, total_depth),
        *(collar_hole, survey_hole, survey_depth, dip, azimuth, crs, elevations, dem, dips, places, depth_unit),
        *(sheet, collar_sheet, survey_sheet, encoding, decimal, separator, header),
        censoring=Censoring(flags, detection_limit, negative_limits),
    )

    def read(task: Task) -> Boreholes:
        tables = open_tables(intervals, sites, stations, given, task.part(0, 0.7))
        return read_logs(tables, task.part(0.7, 1), classes, categorical, nodata)

    return on_console(lambda workers, _: workers.one(read, workers.monitor.progress), progress=progress)


def _table(source: Any, several: bool = False) -> tuple[Any, Any]:
    """A layer as a table, with the columns of x and y and the CRS if its geometry gives them. Others are left."""
    if is_table(source) or (several and isinstance(source, (list, tuple, set, Iterator))):
        return source, None
    if not hasattr(source, "getFeatures"):
        raise InputError(f"Expected a path, a table or a layer, not a {type(source).__name__}.")
    from .layers.boreholes import placed_table

    return placed_table(source)
