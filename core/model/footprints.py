"""Which cells of a grid a polygon or a ray covers."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..formats.gdal import rasterio_session
from ..parameters import numbers
from .grid import EDGE, Grid


class Footprint(NamedTuple):
    cells: np.ndarray  # flat indices, ascending
    clipped: bool = False  # part of the shape lies outside the grid
    enlarged: bool = False  # the shape holds no cell centre, and stands for the cells it touches


def polygon_footprints(grid: Grid, polygons: Iterable[Any], subject: str) -> list[Footprint]:
    """The cells whose centres each polygon holds, on the grid seen from above."""
    plan = grid.plan()
    with rasterio_session():
        return [
            _polygon_footprint(plan, _parts(polygon, f"{subject}: polygon {number}"))
            for number, polygon in enumerate(polygons, 1)
        ]


def _parts(polygon: Any, subject: str) -> list[list[np.ndarray]]:
    """Rings by part, from GeoJSON, anything with __geo_interface__, or a bare ring."""
    shape = getattr(polygon, "__geo_interface__", polygon)
    if isinstance(shape, Mapping):
        shape = shape.get("geometry") or shape
        if shape.get("type") not in ("Polygon", "MultiPolygon"):
            raise InputError(f"{subject} is a {shape.get('type')}. Give polygons.")
        parts = [shape["coordinates"]] if shape["type"] == "Polygon" else shape["coordinates"]
    else:
        parts = [[shape]]
    rings = [[numbers(ring, subject) for ring in part] for part in parts if len(part)]
    flat = [ring for part in rings for ring in part]
    if not flat or any(r.ndim != 2 or len(r) < 3 or r.shape[1] < 2 or not np.isfinite(r[:, :2]).all() for r in flat):
        raise InputError(f"{subject} needs at least three (x, y) corners in each ring. Correct or remove it.")
    return rings


def _polygon_footprint(plan: Grid, parts: list[list[np.ndarray]]) -> Footprint:
    from rasterio.features import rasterize
    from rasterio.transform import Affine

    parts = [[plan.in_cells(np.vstack([ring, ring[:1]])) for ring in part] for part in parts]
    corners = np.vstack([part[0] for part in parts])
    low, high, counts = corners.min(axis=0), corners.max(axis=0), np.array([plan.nx, plan.ny])
    west, south = np.clip(np.floor(low + EDGE), 0, counts).astype(int)
    east, north = np.clip(np.ceil(high - EDGE), 0, counts).astype(int)
    if east <= west or north <= south:
        return Footprint(np.empty(0, np.int64))
    shapes = [{"type": "Polygon", "coordinates": [ring.tolist() for ring in part]} for part in parts]
    # GDAL gives a centre on a shared level edge to both polygons; the nudge gives it to one.
    window = Affine(1, 0, west + EDGE, 0, -1, north + EDGE)
    for touched in (False, True):
        burnt = rasterize(shapes, (north - south, east - west), transform=window, all_touched=touched, dtype="uint8")
        if burnt.any():
            break
    row, column = np.nonzero(burnt)
    clipped = bool((low < -0.5).any() or (high > counts + 0.5).any())
    return Footprint((row + plan.ny - north) * plan.nx + column + west, clipped, touched)


def through_layers(grid: Grid, footprint: Footprint, bottom: float, top: float) -> Footprint:
    """Extend a footprint seen from above through the layers whose centres lie from bottom to top."""
    floor, thickness = grid.origin[2], grid.cell[2]
    centres = floor + (grid.nz - 0.5 - np.arange(grid.nz)) * thickness
    layers = np.flatnonzero((centres >= bottom) & (centres < top))
    thin = len(layers) == 0
    if thin:
        layers = np.flatnonzero((centres + thickness / 2 > bottom) & (centres - thickness / 2 <= top))
    beyond = -np.inf < bottom < floor - thickness / 2 or np.inf > top > centres[0] + thickness
    cells = (layers[:, None] * (grid.nx * grid.ny) + footprint.cells).ravel()
    return Footprint(cells, footprint.clipped or beyond, footprint.enlarged or thin)


def line_footprint(grid: Grid, parts: Sequence[np.ndarray]) -> Footprint:
    """The cells that a line, given as the vertices of its parts, passes through."""
    cells = np.concatenate([_segment_cells(grid, *pair) for part in parts for pair in zip(part[:-1], part[1:])])
    return Footprint(np.unique(cells[cells >= 0]), bool((cells < 0).any()))


def _segment_cells(grid: Grid, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    first, last = grid.in_cells(np.array([start, end]))
    cuts = [np.array([0.0, 1.0])]
    for a, b, cells in zip(first, last, grid.shape[::-1]):
        if a != b:
            faces = np.arange(max(np.ceil(min(a, b)), 0), min(np.floor(max(a, b)), cells) + 1)
            cuts.append((faces - a) / (b - a))
    along = np.sort(np.concatenate(cuts))
    # Grazing a corner does not enter the cell.
    real = np.diff(along) * max(float(np.linalg.norm(last - first)), 1.0) > 10 * EDGE
    middles = (along[:-1] + along[1:])[real] / 2
    return grid.locate(start + middles[:, None] * (end - start))
