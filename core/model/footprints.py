"""Which cells of a grid a polygon or a ray covers."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..gdal import Transform, backend
from ..parameters import numbers
from .grid import EDGE, Grid


class Footprint(NamedTuple):
    cells: np.ndarray  # flat indices, ascending
    clipped: bool = False  # part of the shape lies outside the grid
    enlarged: bool = False  # the shape holds no cell centre, and stands for the cells it touches
    weights: np.ndarray | None = None  # of the cells; equal if None


def polygon_footprints(grid: Grid, polygons: Iterable[Any], subject: str, weighted: bool = False) -> list[Footprint]:
    """On the grid seen from above: the cells whose centres each polygon holds, or all it covers, by area."""
    plan = grid.plan()
    with backend().session():
        return [
            _polygon_footprint(plan, _parts(polygon, f"{subject}: polygon {number}"), weighted)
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


def _polygon_footprint(plan: Grid, parts: list[list[np.ndarray]], weighted: bool) -> Footprint:
    parts = [[plan.in_cells(np.vstack([ring, ring[:1]])) for ring in part] for part in parts]
    corners = np.vstack([part[0] for part in parts])
    low, high, counts = corners.min(axis=0), corners.max(axis=0), np.array([plan.nx, plan.ny])
    west, south = np.clip(np.floor(low + EDGE), 0, counts).astype(np.int64)
    east, north = np.clip(np.ceil(high - EDGE), 0, counts).astype(np.int64)
    if east <= west or north <= south:
        return Footprint(np.empty(0, np.int64))
    shape, touched, areas = (north - south, east - west), False, None
    if weighted:
        areas = _areas([[ring - (west, south) for ring in part] for part in parts], shape)[::-1]
        burnt = areas > 1e-9 * areas.max(initial=1e-3)
    else:
        shapes = [{"type": "Polygon", "coordinates": [ring.tolist() for ring in part]} for part in parts]
        # GDAL gives a centre on a shared level edge to both polygons; the nudge gives it to one.
        window = Transform(west + EDGE, 1, 0, north + EDGE, 0, -1)
        burnt = backend().rasterize(shapes, shape, window, False)
        if touched := not burnt.any():
            burnt = backend().rasterize(shapes, shape, window, True)
    row, column = np.nonzero(burnt)
    clipped = bool((low < -0.5).any() or (high > counts + 0.5).any())
    cells = (row + plan.ny - north) * plan.nx + column + west
    return Footprint(cells, clipped, touched, None if areas is None else areas[row, column])


def _areas(parts: list[list[np.ndarray]], shape: tuple[int, int]) -> np.ndarray:
    """The exact share of each cell that is covered, south row first. Each bit of edge shades what lies east of it."""
    rows, columns = shape
    shade = np.zeros((rows, columns + 2))
    for part in parts:
        for number, ring in enumerate(part):
            turning = np.sum(ring[:-1, 0] * ring[1:, 1] - ring[1:, 0] * ring[:-1, 1])
            sign = -np.sign(turning) * (1 if number == 0 else -1)
            for first, last in zip(ring[:-1], ring[1:]):
                ends = np.clip(first + _cuts(first, last, shape[::-1])[:, None] * (last - first), 0, shape[::-1])
                (x, y), rise = (ends[:-1] + ends[1:]).T / 2, sign * np.diff(ends[:, 1])
                row, column = np.minimum(y.astype(np.int64), rows - 1), x.astype(np.int64)
                np.add.at(shade, (row, column), rise * (column + 1 - x))
                np.add.at(shade, (row, column + 1), rise * (x - column))
    return shade.cumsum(axis=1)[:, :columns]


def through_layers(grid: Grid, footprint: Footprint, bottom: float, top: float) -> Footprint:
    """Extend a footprint seen from above from bottom to top: by the layers' centres or, if weighted, by thickness."""
    if grid.top is not None:
        return _through_columns(grid, footprint, bottom, top)
    low, high = (bottom - grid.origin[2]) / grid.cell[2], (top - grid.origin[2]) / grid.cell[2]
    floors = np.arange(grid.nz)[::-1]
    shares = np.minimum(floors + 1, high) - np.maximum(floors, low)
    layers = np.flatnonzero(
        (floors + 0.5 >= low) & (floors + 0.5 < high) if footprint.weights is None else shares > EDGE
    )
    if thin := len(layers) == 0:
        layers, shares = np.flatnonzero((floors + 1 > low) & (floors <= high)), np.ones(grid.nz)
    beyond = -np.inf < low < -0.5 or np.inf > high > grid.nz + 0.5
    cells = (layers[:, None] * (grid.nx * grid.ny) + footprint.cells).ravel()
    weights = None if footprint.weights is None else np.outer(shares[layers], footprint.weights).ravel()
    return Footprint(cells, footprint.clipped or beyond, footprint.enlarged or thin, weights)


def _through_columns(grid: Grid, footprint: Footprint, bottom: float, top: float) -> Footprint:
    """The same between surfaces, where each column has its own elevations. Weights are in the grid's thicknesses."""
    planes = grid.columns.interfaces(footprint.cells)
    shares = (np.minimum(planes[:-1], top) - np.maximum(planes[1:], bottom)) / grid.cell[2]
    middles, chosen = (planes[:-1] + planes[1:]) / 2, shares > EDGE
    centred = chosen & (middles >= bottom) & (middles < top)
    thin = footprint.weights is None and not centred.any()
    layers, places = np.nonzero(centred if footprint.weights is None and not thin else chosen)
    weights = None if footprint.weights is None else shares[layers, places] * footprint.weights[places]
    beyond = -np.inf < bottom < planes.min(initial=np.inf) or np.inf > top > planes.max(initial=-np.inf)
    cells = layers * (grid.nx * grid.ny) + footprint.cells[places]
    return Footprint(cells, footprint.clipped or beyond, footprint.enlarged or thin, weights)


def line_footprint(grid: Grid, parts: Sequence[np.ndarray], weighted: bool = False) -> Footprint:
    """The cells that a line, given as the vertices of its parts, passes through; weighted by its length in each."""
    pieces = [_pieces(grid, *pair) for part in parts for pair in zip(part[:-1], part[1:])]
    cells, lengths = map(np.concatenate, zip(*pieces))
    distinct, group = np.unique(cells[cells >= 0], return_inverse=True)
    weights = np.bincount(group, lengths[cells >= 0]) if weighted and lengths.any() else None
    return Footprint(distinct, bool((cells < 0).any()), False, weights)


def _pieces(grid: Grid, start: np.ndarray, end: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    first, last = grid.in_cells(np.array([start, end]))
    along = _cuts(first, last, grid.shape[::-1])
    if grid.top is not None:  # each column has its own interfaces
        along = _cuts(first[:2], last[:2], (grid.nx, grid.ny))
        if end[2] != start[2]:
            columns = grid.column_of(start + (along[:-1] + along[1:])[:, None] / 2 * (end - start))
            crossings = (grid.columns.interfaces(columns) - start[2]) / (end[2] - start[2])
            along = np.sort(np.r_[along, crossings[(crossings > along[:-1]) & (crossings < along[1:])]])
    # Grazing a corner does not enter the cell.
    real = np.diff(along) * max(float(np.linalg.norm(last - first)), 1.0) > 10 * EDGE
    middles = (along[:-1] + along[1:])[real] / 2
    return grid.locate(start + middles[:, None] * (end - start)), np.diff(along)[real] * np.linalg.norm(end - start)


def _cuts(first: np.ndarray, last: np.ndarray, counts: Sequence[int]) -> np.ndarray:
    """The fractions of a segment, 0 and 1 included, at which it crosses the faces of cells."""
    cuts = [np.array([0.0, 1.0])]
    for a, b, cells in zip(first, last, counts):
        if a != b:
            faces = np.arange(max(np.ceil(min(a, b)), 0), min(np.floor(max(a, b)), cells) + 1)
            cuts.append((faces - a) / (b - a))
    return np.sort(np.concatenate(cuts))
