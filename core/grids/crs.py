"""Coordinate systems, held as text (an authority code or WKT) so that they are plain values."""

from __future__ import annotations

import re
from functools import lru_cache
from typing import Any

import numpy as np

from ..errors import InputError
from ..gdal import Crs, GdalError, backend
from ..notes import Grave
from ..progress import TASK_NOTE, Note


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
        note(
            Grave("The grid is in degrees, so its cells are not square on the ground. Use a projected CRS such as UTM.")
        )


@lru_cache(maxsize=32)
def unit_sizes(crs: str) -> tuple[float, float]:
    """The metres in a unit of x and y, and in one of elevations. Beside degrees, which count as 1, those are metres."""
    own = parse_crs(crs)
    named = None if own.is_geographic else re.search(rf'UNIT\["{re.escape(own.linear_units)}",\s*([\d.]+)', own.wkt)
    across = float(named[1]) if named else 1.0
    vertical = re.search(r'VERT_?C.*?UNIT\["[^"]*",\s*([\d.]+)', own.wkt, re.DOTALL)
    return across, float(vertical[1]) if vertical else across


def length_symbol(crs: str | None, vertical: bool = False) -> str:
    """The unit of x and y, or of elevations, as a label shows it: 'm', 'ft' or '°'. Without a CRS it is empty."""
    if not crs:
        return ""
    if in_degrees(crs) and not vertical:
        return "°"
    metres = unit_sizes(crs)[vertical]
    return {1: "m", 1000: "km", 0.305: "ft", 0.914: "yd"}.get(round(metres, 3), f"units of {metres:g} m")


def elevation_scale(source: str | None, target: str | None) -> float:
    """What takes elevations to the unit of another CRS. The kinds of feet are one unit for this."""
    scale = unit_sizes(source)[1] / unit_sizes(target)[1] if source and target else 1.0
    return 1.0 if abs(scale - 1) < 1e-4 else scale


def scale_notes(source: str | None, target: str | None, subject: str) -> tuple[str, ...]:
    """What to say of elevations that were converted, if they were."""
    if source is None or target is None or elevation_scale(source, target) == 1:
        return ()
    sizes = (unit_sizes(crs)[1] for crs in (source, target))
    old, new = ({1: "metres", 0.305: "feet"}.get(round(size, 3), f"units of {size:g} m") for size in sizes)
    return (f"{subject}: elevations were converted from {old}, which go with their CRS, to the grid's {new}.",)


def converted_elevations(values: np.ndarray, source: str | None, target: str | None, subject: str) -> np.ndarray:
    """In the unit of the target CRS. The task at work is told."""
    if note := TASK_NOTE.get():
        for text in scale_notes(source, target, subject):
            note(text)
    return values * elevation_scale(source, target)


def reproject(xy: np.ndarray, source: str | None, target: str | None, subject: str) -> np.ndarray:
    """Coordinates (n, 2 or 3) in the target CRS. Elevations take its unit, and keep their datum."""
    if source is None or target is None or not differ(source, target):
        return xy
    moved = xy.astype(float)
    moved[:, 2:] *= elevation_scale(source, target)
    try:
        moved[:, :2] = backend().reproject(xy[:, :2], source, target)
        if not np.isfinite(moved[:, :2]).all():
            raise GdalError("some places lie outside the range of the projection")
    except GdalError as error:
        raise InputError(f"{subject}: cannot be reprojected ({error}). Check its CRS and the grid's.") from None
    return moved
