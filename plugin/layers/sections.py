"""Vertical sections: layers without a CRS, whose y is elevation."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from qgis.core import QgsCoordinateReferenceSystem

from ...core.grids.grid import Grid
from .crs import qgis_crs
from .reading.vectors import Features

_CARTESIAN = 'LOCAL_CS["Undefined Cartesian SRS",UNIT["metre",1]]'
# For the map alone. QGIS transforms from the project's CRS for many ends, and shows an error for each with a local one.
_PLANE = (
    'PROJCS["Undefined Cartesian plane",GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],'
    'PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433]],PROJECTION["Equirectangular"],'
    'PARAMETER["standard_parallel_1",0],PARAMETER["central_meridian",-141],UNIT["metre",1]]'
)


def crs_to_store(crs: Any, destination: str) -> Any:
    """A GeoPackage written without a CRS reads back in degrees, so it gets the format's own "undefined Cartesian"."""
    if crs.isValid() or ".gpkg" not in destination.lower():
        return crs
    return qgis_crs(f"WKT:{_CARTESIAN}")


def is_placed(crs: Any) -> bool:
    """False for no CRS, and for the stand-ins that a GeoPackage has for none."""
    return bool(crs.isValid()) and not any(f'["Undefined {kind}' in crs.toWkt() for kind in ("Cartesian", "geographic"))


def onto(grid: Grid, features: Features) -> Features:
    """The features in the grid's CRS. Those of a section have none, and stay where they are."""
    return (
        features.in_crs(grid.crs) if is_placed(features.crs) else replace(features, crs=QgsCoordinateReferenceSystem())
    )


def forget_stand_in(layer: Any) -> None:
    if not is_placed(layer.crs()):
        layer.setCrs(QgsCoordinateReferenceSystem())


def show_sections_flat(project: Any) -> None:
    """Give a project that holds only sections a plane in metres, and take it back once it holds a map.

    QGIS starts a project in degrees, and takes no CRS for degrees too. The scale and all lengths would be wrong.
    """
    layers, crs = [layer for layer in project.mapLayers().values() if layer.isSpatial()], project.crs()
    placed = [layer.crs() for layer in layers if is_placed(layer.crs())]
    if placed and crs.isValid() and not is_placed(crs):
        project.setCrs(placed[0])
    elif layers and not placed and (crs.isGeographic() or not crs.isValid()):
        project.setCrs(QgsCoordinateReferenceSystem.fromWkt(_PLANE))
        project.setEllipsoid("NONE")
