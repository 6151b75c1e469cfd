"""Vertical sections: layers without a CRS, whose y is elevation."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsCoordinateReferenceSystem

_CARTESIAN = 'LOCAL_CS["Undefined Cartesian SRS",UNIT["metre",1]]'


def crs_to_store(crs: Any, destination: str) -> Any:
    """A GeoPackage written without a CRS reads back in degrees, so it gets the format's own "undefined Cartesian"."""
    if crs.isValid() or ".gpkg" not in destination.lower():
        return crs
    return QgsCoordinateReferenceSystem.fromWkt(_CARTESIAN)


def is_placed(crs: Any) -> bool:
    """False for no CRS, and for the stand-ins that a GeoPackage has for none."""
    return bool(crs.isValid()) and not any(f'["Undefined {kind}' in crs.toWkt() for kind in ("Cartesian", "geographic"))


def forget_stand_in(layer: Any) -> None:
    if not is_placed(layer.crs()):
        layer.setCrs(QgsCoordinateReferenceSystem())


def show_sections_flat(project: Any) -> None:
    """Take a project that holds only sections out of degrees, which is how QGIS starts a new one.

    Lengths would be measured on the globe, and an extent taken from the map would put the grid there.
    """
    layers = [layer for layer in project.mapLayers().values() if layer.isSpatial()]
    if layers and project.crs().isGeographic() and not any(is_placed(layer.crs()) for layer in layers):
        project.setCrs(QgsCoordinateReferenceSystem())
        project.setEllipsoid("NONE")
