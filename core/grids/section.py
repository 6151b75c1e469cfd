"""A vertical section through a 3-D grid, along a line on the map."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..errors import InputError
from ..parameters import numbers
from .grid import Grid

_MOST_COLUMNS, _MOST_ROWS = 4000, 2000


def line_vertices(line: Any) -> np.ndarray:
    """The distinct vertices (n, 2) of a list of points, a GeoJSON line, or a QGIS or Shapely geometry."""
    shape = getattr(line, "__geo_interface__", line)
    if isinstance(shape, dict):
        shape = shape.get("geometry", shape)
        parts = [shape.get("coordinates")] if shape.get("type") == "LineString" else shape.get("coordinates")
        if shape.get("type") not in ("LineString", "MultiLineString") or len(parts) != 1:
            raise InputError("A section needs one line in one piece. Draw or select a single line.")
        shape = parts[0]
    vertices = numbers(shape, "The line of a section")
    if vertices.ndim != 2 or vertices.shape[1] not in (2, 3) or not np.isfinite(vertices[:, :2]).all():
        raise InputError("The line of a section must be a list of points, such as [(0, 0), (500, 200)].")
    vertices = vertices[np.r_[True, np.diff(vertices[:, :2], axis=0).any(axis=1)], :2]
    if len(vertices) < 2:
        raise InputError("The line of a section has no length. Give two or more different points.")
    return vertices


def stations(vertices: np.ndarray) -> np.ndarray:
    """The distance of each vertex along the line."""
    return np.r_[0, np.cumsum(np.linalg.norm(np.diff(vertices, axis=0), axis=1))]


def projected(vertices: np.ndarray, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For places (n, 2), the distance along the line of its nearest point, and the distance to that."""
    along, away = np.zeros(len(places)), np.full(len(places), np.inf)
    for start, step, station in zip(vertices, np.diff(vertices, axis=0), stations(vertices)):
        share = np.clip((places - start) @ step / (step @ step), 0, 1)
        distance = np.linalg.norm(places - start - share[:, None] * step, axis=1)
        along = np.where(distance < away, station + share * np.linalg.norm(step), along)
        away = np.minimum(away, distance)
    return along, away


def section_cells(grid: Grid, line: Any) -> tuple[Grid, np.ndarray]:
    """A 2-D grid of distance and true elevation, and the flat index of the cell behind each of its own, or -1."""
    if grid.ndim == 2:
        raise InputError("A section needs a 3-D grid, but this one has a single layer. Simulate several layers.")
    vertices = line_vertices(line)
    ends = stations(vertices)
    width = min(max(2, math.ceil(2 * ends[-1] / min(grid.cell[:2]))), _MOST_COLUMNS)
    middles = (np.arange(width) + 0.5) * ends[-1] / width
    columns = grid.plan().locate(np.column_stack([np.interp(middles, ends, axis) for axis in vertices.T]))
    met = (columns >= 0) & grid.active.any(axis=0).ravel()[columns]
    if not met.any():
        raise InputError(
            f"The line of the section does not cross the model ({grid.plan().describe_extent()}). "
            "Draw it over the model, and check its CRS."
        )
    interfaces = grid.columns.interfaces(columns[met])
    low, high = interfaces.min(), interfaces.max()
    height = grid.nz
    if grid.top is not None:  # finer rows than layers, so that the surfaces show
        height = min(max(2, math.ceil(4 * (high - low) / grid.cell[2])), _MOST_ROWS)
    elevations = high - (np.arange(height) + 0.5) * (high - low) / height
    cells = np.full((height, width), -1, np.int64)
    for position, planes in zip(np.flatnonzero(met), interfaces.T):
        layers = np.searchsorted(-planes, -elevations, side="right") - 1
        inside = (layers >= 0) & (layers < grid.nz)
        cells[inside, position] = layers[inside] * (grid.nx * grid.ny) + columns[position]
    return Grid(width, height, cell=(ends[-1] / width, (high - low) / height), origin=(0, low)), cells
