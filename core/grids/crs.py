"""Coordinate systems, held as text (an authority code or WKT) so that they are plain values."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np

from ..errors import InputError
from ..gdal import Crs, GdalError, backend
from ..progress import Note


def crs_text(crs: Any) -> str | None:
    """Text for an EPSG number, a string, or the CRS object of rasterio, pyproj or QGIS."""
    if isinstance(crs, (int, np.integer)):
        crs = f"EPSG:{crs}"
    elif hasattr(crs, "to_wkt"):
        crs = crs.to_wkt()
    elif hasattr(crs, "toWkt"):
        crs = crs.authid() if crs.authid().startswith("EPSG:") else crs.toWkt()
    if crs is None or crs == "":
        return None
    if not isinstance(crs, str):
        raise InputError(f"The CRS must be a code such as 'EPSG:32632', or WKT, not {crs!r}.")
    if any(f'["Undefined {kind}' in crs for kind in ("Cartesian", "geographic")):
        return None  # what GeoPackage writes for no CRS
    parse_crs(crs)
    return crs


@lru_cache(maxsize=32)
def parse_crs(text: str) -> Crs:
    try:
        return backend().parse_crs(text)
    except GdalError as error:
        raise InputError(f"The CRS {text[:60]!r} is unknown ({error}). Use a code such as 'EPSG:32632'.") from None


@lru_cache(maxsize=128)
def differ(first: str | None, second: str | None) -> bool:
    """Data without a CRS are taken to be in the other's."""
    if first is None or second is None or first == second:
        return False
    geographic = parse_crs(first).is_geographic & parse_crs(second).is_geographic
    if backend().same_crs(first, second):
        return False
    # Coordinates are always x, then y. ESRI's spelling leaves out the order of the axes, and starts with a name.
    try:
        return not geographic or len({backend().esri_wkt(crs).partition(",")[2] for crs in (first, second)}) > 1
    except GdalError:
        return True


def in_degrees(crs: str | None) -> bool:
    return bool(crs and parse_crs(crs).is_geographic)


def note_degrees(crs: str | None, note: Note) -> None:
    if in_degrees(crs):
        note("The grid is in degrees, so its cells are not square on the ground. Use a projected CRS such as UTM.")


def reproject(xy: np.ndarray, source: str | None, target: str | None, subject: str) -> np.ndarray:
    """Coordinates (n, 2 or 3) in the target CRS. Elevations are kept."""
    if source is None or target is None or not differ(source, target):
        return xy
    moved = xy.copy()
    try:
        moved[:, :2] = backend().reproject(xy[:, :2], source, target)
        if not np.isfinite(moved[:, :2]).all():
            raise GdalError("some places lie outside the range of the projection")
    except GdalError as error:
        raise InputError(f"{subject}: cannot be reprojected ({error}). Check its CRS and the grid's.") from None
    return moved
