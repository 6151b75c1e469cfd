"""The one way into GDAL: QGIS's own bindings inside QGIS, and rasterio outside.

A rasterio wheel brings a GDAL and a PROJ of its own. In QGIS their symbols bind to those that are loaded already, so
the wheel's settings would redirect QGIS's PROJ.
"""

from __future__ import annotations

from . import host, wheel
from .interface import Backend, Crs, GdalError, RasterFile, Transform
from .wheel import rasterio_session

__all__ = ["Crs", "GdalError", "RasterFile", "Transform", "backend", "rasterio_session"]


def backend() -> Backend:
    return host if host.host_serves("rasterio") else wheel
