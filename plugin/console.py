"""The public readers. They take a path anywhere, and a layer in QGIS, which is imported only then."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..core.console import Progress, with_progress
from ..core.data.blocks.blocks import Blocks
from ..core.data.points import Points
from ..core.errors import InputError
from ..core.formats.grids.rasters import cleaned, read_grid_file
from ..core.formats.tables.cells import Censoring
from ..core.formats.tables.points import table_points
from ..core.formats.tables.table import is_table, read_table
from ..core.formats.text import warn
from ..core.grids.grid import Grid
from ..core.parameters import Parameter
from ..core.progress import Task
from ..core.runs.ensemble.ensemble import Ensemble


def read_raster(
    source: Any,
    categorical: Any = False,
    *,
    band: int | str | None = None,
    bands: str | None = None,
    nodata: Any = None,
    grid: Grid | None = None,
    progress: Progress = None,
) -> Any:
    """Read a raster from a file or a QGIS layer.

    Parameters
    ----------
    source : path or QgsRasterLayer
        A file may be any GDAL raster, a picture, a table of cells, or a NetCDF, GSLIB, SGeMS, geone, VTK or .npy
        grid.
    categorical : bool, or one bool for each variable
        Set it if the values are facies codes.
    band : int or str, optional
        Only this band is read, counting from 1, or only the variable of this name.
    bands : {"layers", "variables"}, optional
        Several bands become the layers of one 3-D Raster, top first, or a dict of Rasters by variable. By default
        they are layers, unless the file says that it holds several variables. A picture of few colours becomes one
        Raster with a facies for each colour.
    nodata : number or list, optional
        These codes mark no data, besides those that the source declares. A likely code such as -999 becomes no data
        with a warning, unless you give an empty list.
    grid : Grid, optional
        It says where the cells lie if the source does not, and gives the size of a GSLIB grid without one.
    progress : bool or function, optional
        True shows a bar. A function is called with the fraction done, and stops the work by raising an exception.
    """
    layer = None
    if not isinstance(source, (str, os.PathLike)):
        _require_layer(source, "QgsRasterLayer", "a path or a raster layer")
        from .layers.reading.rasters import RasterSnapshot

        layer = RasterSnapshot(source)

    def read(task: Task) -> Any:
        tick, variable = task.part(0, 0.9).update, band if isinstance(band, str) else None
        if layer is None:
            found = read_grid_file(_existing(source), nodata, grid, task.note, tick, variable)
        else:
            found = layer.read_all(tick) if grid is None else layer.read_all(tick).placed(grid)
            found = cleaned(found, nodata, layer.subject, task.note)
        task.update(0.9)
        return found.read(categorical, band, bands, task.note)

    return with_progress(read, progress)


def read_points(
    source: Any,
    value: str | int | None = None,
    *,
    x: str | int | None = None,
    y: str | int | None = None,
    z: str | int | None = None,
    crs: Any = None,
    categorical: bool = False,
    nodata: Any = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | int | None = None,
    errors: str | int | None = None,
    flags: str | int | None = None,
    detection_limit: float | str | None = None,
    negative_limits: bool | None = None,
    progress: Progress = None,
) -> Points:
    """Read points from a table or a QGIS layer.

    Parameters
    ----------
    source : path, table or QgsVectorLayer
        A file may be a delimited, GSLIB, SGeMS or Geo-EAS table, or a workbook. A table is a pandas DataFrame, a dict
        of columns, or what ``read_table`` returns.
    value : str or int
        Give the column or field of the values by its name, or by its number from 1. It may be left out when there
        is only one. A cell such as "<0.5" is read as a bound.
    x, y, z : str or int, optional
        Give the columns of the coordinates where their names are not obvious. A 0 says that there is no y or no z.
        For a point layer only z applies.
    crs : optional
        The coordinates of a table are in this CRS, and take its unit if their header states another. A point layer has
        its own.
    categorical : bool
        It allows text, as the names of facies.
    nodata : number or list, optional
        These codes mark a missing value. A likely code such as -999 becomes NaN with a warning, unless you give an
        empty list.
    encoding, decimal, sheet : optional
        They mean the same as in ``read_table``.
    errors : str or int, optional
        This column or field holds each value's measurement error, as a standard deviation.
    flags : str or int, optional
        This column marks the values that are only limits, with "<", "U" or ">". By default it is found by its name or
        its signs. A 0 says that there is none.
    detection_limit : float or str, optional
        Cells such as "ND" lie under this limit. Give one number, or the name of a column.
    negative_limits : bool, optional
        It says whether -0.2 means "<0.2". By default it does where a few such numbers repeat in a concentration.
    progress : bool or function, optional
        It follows the reading of a table, as in ``read_table``.
    """
    censoring = Censoring(flags, detection_limit, negative_limits)
    if is_table(source):
        path = _existing(source) if isinstance(source, (str, os.PathLike)) else source
        crs = source.crs if crs is None and hasattr(type(source), "crs") else crs  # of a GeoDataFrame
        options: dict[str, Any] = {
            "categorical": categorical,
            "nodata": nodata,
            "errors": errors,
            "censoring": censoring,
        }

        def read(task: Task) -> Points:
            with task.part(0, 0.7).following():
                table = read_table(path, encoding=encoding, decimal=decimal, sheet=sheet)
            task.update(0.7)
            return table_points(table, value, (x, y, z), crs, warn, **options)

        return read(Task()) if progress is None else with_progress(read, progress)
    _require_layer(source, "QgsVectorLayer", "a path, a table or a point layer")
    if source.isSpatial() and any(given is not None for given in (x, y, crs)):
        raise InputError(f"Layer '{source.name()}' has its own coordinates and CRS. Leave out x, y and crs.")
    if any(given is not None for given in (encoding, decimal, sheet)):
        raise InputError(f"Layer '{source.name()}' was already read by QGIS. Leave out encoding, decimal and sheet.")
    from .layers.reading.vectors import Features

    features = Features.of_source(source) if source.isSpatial() else Features.of_table(source, None, x, y, crs)
    fields = _field(features, value), None if z == 0 else _field(features, z)
    points = features.points(*fields, categorical, nodata, _field(features, errors), censoring)
    for text in points.notes:
        warn(text)
    return replace(points, coordinates=points.coordinates[:, : 2 if z == 0 else 3], notes=())


def _field(features: Any, given: str | int | None) -> str | None:
    if given is None or isinstance(given, str):
        return given
    number = Parameter(f"{features.subject}: the field", int, 1, "", 1, len(features.fields)).check("number", given)
    return str(features.fields[number - 1])


def read_blocks(
    layer: Any,
    grid: Grid,
    target: str,
    tolerance: float | str,
    *,
    bottom: str | None = None,
    top: str | None = None,
    weighted: bool = False,
    bent: bool = False,
) -> Blocks:
    """Make blocks from a QGIS layer of polygons or lines.

    Parameters
    ----------
    layer, grid
        The features of the layer are reprojected to the grid, and each becomes a block of its cells.
    target : str
        This field holds the target means.
    tolerance : float or str
        Give one number, or the name of a field.
    bottom, top : str, optional
        On a 3-D grid, these fields hold the elevations of each polygon.
    weighted : bool
        Each cell counts by the area of the polygon, or the length of the line, in it.
    bent : bool
        The lines stand for first arrivals, whose targets are times over straight lengths.
    """
    _require_layer(layer, "QgsVectorLayer", "a polygon or line layer")
    if not isinstance(grid, Grid):
        raise InputError(f"Layer '{layer.name()}': grid must be a Grid, not a {type(grid).__name__}.")
    from .layers.rays import layer_blocks
    from .layers.reading.vectors import Features

    field, number = (tolerance, None) if isinstance(tolerance, str) else (None, tolerance)
    return layer_blocks(
        Features.of_source(layer).in_crs(grid.crs), grid, target, field, number, bottom, top, weighted, bent
    )


def add_to_project(ensemble: Ensemble, name: str | None = None, project: Any = None) -> Any:
    """Load a run into QGIS as a styled layer group, and return the group.

    Parameters
    ----------
    ensemble : Ensemble
        A run that is in memory is first written to a temporary folder. Use ``output=`` or ``save`` to keep it.
    name : str, optional
        The group gets this name.
    project : QgsProject, optional
        The default is the project that is open.
    """
    from .layers.results import add_ensemble

    return add_ensemble(ensemble, name, project)


def add_3d_view(
    raster: Any,
    facies: Any = None,
    above: float | None = None,
    lines: Any = None,
    holes: Any = None,
    *,
    exaggeration: float | None = None,
    depths: tuple[float | None, float | None] | None = None,
    progress: Progress = None,
) -> Any:
    """Add bodies, fences and logs to the open QGIS project, open its 3-D view, and return their layer group.

    Parameters
    ----------
    raster : Raster
        This is a realization or a summary of a 3-D run.
    facies, above, lines, holes, exaggeration, depths, progress
        They mean the same as in ``Raster.plot_block``.
    """
    from qgis.core import QgsProject
    from qgis.utils import iface

    from ..core.plotting.scene import scene_of
    from .layers.views.scene import scene_parts
    from .project.scenes import add_scene
    from .project.view_window import open_view

    def build(task: Task) -> Any:
        scene = scene_of(raster, facies, above, lines, holes, exaggeration, depths, task=task.part(0, 0.5))
        return scene, scene_parts(scene, None, task.part(0.5, 1), apart=True)

    if not hasattr(raster, "plot_block"):
        raise InputError(f"add_3d_view takes a Raster, such as ensemble[0], not {type(raster).__name__}.")
    scene, parts = with_progress(build, progress)
    group = add_scene(QgsProject.instance(), scene, parts)
    if iface is not None:
        open_view(iface, scene, group, warn)
    return group


def _existing(source: str | os.PathLike[str]) -> Path:
    path = Path(source).expanduser()
    if not path.exists():
        raise InputError(f"'{path}' does not exist. Check the path.")
    return path


def _require_layer(source: Any, kind: str, expected: str) -> None:
    if kind not in (base.__name__ for base in type(source).__mro__):
        raise InputError(f"Expected {expected}, not a {type(source).__name__}.")
    if not source.isValid():
        raise InputError(f"Layer '{source.name()}' is not valid. Repair its data source.")
