"""Lines on the map with their letters, and the vertical section through a 3-D grid along one."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Mapping, Sequence
from itertools import count, product
from string import ascii_uppercase
from typing import Any

import numpy as np

from ..errors import InputError
from ..parameters import numbers
from .crs import in_degrees, unit_sizes
from .grid import Grid

_MOST_COLUMNS, _MOST_ROWS = 4000, 2000
_DEGREE = 111_195.0  # metres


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


def named_lines(lines: Any) -> dict[str, np.ndarray]:
    """The vertices by letter, of one line, of a list of lines, or of a dict of lines by name."""
    shape = getattr(lines, "__geo_interface__", lines)
    if isinstance(shape, Mapping) and "type" not in shape:
        names, shapes = list(shape), list(shape.values())
    else:
        if isinstance(shape, Mapping):
            shapes = shape.get("features", [shape])
        else:
            shapes = list(shape) if _is_list(shape) and not _is_point(shape[0]) else [shape]
        names = [None] * len(shapes)
    if not shapes:
        raise InputError("There is no line. Give one, such as [(0, 0), (500, 200)].")
    return dict(zip(letters(names), map(line_vertices, shapes)))


def _is_list(item: Any) -> bool:
    return isinstance(item, (list, tuple, np.ndarray)) and getattr(item, "ndim", 1) > 0 and len(item) > 0


def _is_point(item: Any) -> bool:
    return np.isscalar(item) or (_is_list(item) and np.isscalar(item[0]))


def letters(names: Sequence[Any]) -> list[str]:
    """A line that is called 'B', 'B2' or 'B–B′' keeps that. The others get the first letters that are free."""
    own = [re.fullmatch(r"([^\W\d_]\w{0,2})(?:\s*[-–]\s*\1['′’]?)?", str(name or "").strip()) for name in names]
    found = [match[1] if match else "" for match in own]
    for index, letter in enumerate(found):
        if not letter or letter in found[:index]:
            found[index] = free_letter(found)
    return found


def free_letter(taken: Collection[str]) -> str:
    every = ("".join(parts) for size in count(1) for parts in product(ascii_uppercase, repeat=size))
    return next(letter for letter in every if letter not in taken)


def section_name(letter: str) -> str:
    return f"{letter}–{letter}′"


def on_ground(vertices: np.ndarray, crs: str | None) -> np.ndarray:
    """Places in the unit of the elevations, so that lengths and heights compare. Degrees are taken as locally flat."""
    if not crs:
        return vertices
    across, vertical = unit_sizes(crs)
    if in_degrees(crs):
        return vertices * (math.cos(math.radians(vertices[:, 1].mean())), 1) * _DEGREE / vertical
    return vertices * across / vertical


def depth_range(depths: Any) -> tuple[float, float]:
    """From (from, to), where None leaves an end open."""
    if depths is None:
        return -math.inf, math.inf
    ends = numbers(depths, "The depth range")
    if ends.shape != (2,) or ends[0] >= ends[1] or ends[1] <= 0 or ends[0] < 0:
        raise InputError(
            f"The depth range must run from a depth to a greater one, as (0, 20) does, not {depths!r}. "
            "Depths count downward from the top of the model."
        )
    first, last = np.where(np.isnan(ends), (-math.inf, math.inf), ends).tolist()
    return first or -math.inf, last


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


def section_cells(grid: Grid, line: Any, window: tuple[float, float, int] | None = None) -> tuple[Grid, np.ndarray]:
    """A 2-D grid of distance and true elevation, and the flat index of the cell behind each of its own, or -1.

    A window gives its lowest and its highest elevation, and the number of its rows.
    """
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
    if window is not None:
        low, high, height = window
    elif grid.top is not None:  # finer rows than layers, so that the surfaces show
        height = min(max(2, math.ceil(4 * (high - low) / grid.cell[2])), _MOST_ROWS)
    elevations = high - (np.arange(height) + 0.5) * (high - low) / height
    cells = np.full((height, width), -1, np.int64)
    for position, planes in zip(np.flatnonzero(met), interfaces.T):
        layers = np.searchsorted(-planes, -elevations, side="right") - 1
        inside = (layers >= 0) & (layers < grid.nz)
        cells[inside, position] = layers[inside] * (grid.nx * grid.ny) + columns[position]
    return Grid(width, height, cell=(ends[-1] / width, (high - low) / height), origin=(0, low)), cells
