"""The public readers. They take a path anywhere, and a layer in QGIS, which is imported only then."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from ..core.errors import InputError
from ..core.formats.point_tables import read_point_table
from ..core.formats.rasters import read_grid_file
from ..core.model.blocks import Blocks
from ..core.model.grid import Grid
from ..core.model.points import Points
from ..core.running.ensemble import Ensemble


def read_raster(source: Any, categorical: Any = False, *, band: int | None = None, bands: str = "layers") -> Any:
    """Read a raster file or a QGIS raster layer.

    Parameters
    ----------
    source : path or QgsRasterLayer
    categorical : bool, or one bool for each variable
    band : int, optional
        Read this band alone, counting from 1.
    bands : {"layers", "variables"}
        Several bands are the layers of one 3-D Raster, top first, or a dict of Rasters by variable.
    """
    if isinstance(source, (str, os.PathLike)):
        return read_grid_file(_existing(source)).read(categorical, band, bands)
    _require_layer(source, "QgsRasterLayer", "a path or a raster layer")
    from .raster_layers import read_bands

    return read_bands(source).read(categorical, band, bands)


def read_points(
    source: Any,
    value: str | None = None,
    *,
    x: str | None = None,
    y: str | None = None,
    z: str | None = None,
    crs: Any = None,
) -> Points:
    """Read points from a table or a QGIS point layer.

    Parameters
    ----------
    source : path or QgsVectorLayer
    value : str
        The column or field of the values. It may be left out when there is only one.
    x, y, z : str, optional
        The columns of the coordinates, where their names are not obvious. For a layer only z applies.
    crs : optional
        The CRS of a table's coordinates. A layer has its own.
    """
    if isinstance(source, (str, os.PathLike)):
        return read_point_table(_existing(source), value, x, y, z, crs)
    _require_layer(source, "QgsVectorLayer", "a path or a point layer")
    if x or y or crs:
        raise InputError(f"Layer '{source.name()}' has its own coordinates and CRS. Leave out x, y and crs.")
    from .vector_layers import Features

    return Features.of_source(source).points(value, z)


def read_blocks(
    layer: Any,
    grid: Grid,
    target: str,
    tolerance: float | str,
    *,
    bottom: str | None = None,
    top: str | None = None,
    weighted: bool = False,
) -> Blocks:
    """Blocks from a QGIS layer of polygons or lines, reprojected to the grid.

    Parameters
    ----------
    target : str
        The field of the target means.
    tolerance : float or str
        One number, or a field.
    bottom, top : str, optional
        On a 3-D grid, the fields of each polygon's elevations.
    weighted : bool
        Count each cell by the area of the polygon, or the length of the line, in it.
    """
    _require_layer(layer, "QgsVectorLayer", "a polygon or line layer")
    from .vector_layers import Features

    field, number = (tolerance, None) if isinstance(tolerance, str) else (None, tolerance)
    return Features.of_source(layer).in_crs(grid.crs).blocks(grid, target, field, number, bottom, top, weighted)


def add_to_project(ensemble: Ensemble, name: str | None = None, project: Any = None) -> Any:
    """Load a run into QGIS as a styled layer group, and return the group.

    A run that is in memory is first written to a temporary folder; use ``output=`` or ``save`` to keep it.
    """
    from .results import add_ensemble

    return add_ensemble(ensemble, name, project)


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
