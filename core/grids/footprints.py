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
            _polygon_footprint(plan, polygon_parts(polygon, f"{subject}: polygon {number}"), weighted)
            for number, polygon in enumerate(polygons, 1)
        ]


def polygon_parts(polygon: Any, subject: str) -> list[list[np.ndarray]]:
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
            edge, fractions = _between(*_cuts(ring[:-1], ring[1:], shape[::-1]))
            ends = np.clip(ring[edge] + fractions[..., None] * np.diff(ring, axis=0)[edge], 0, shape[::-1])
            (x, y), rise = (ends[0] + ends[1]).T / 2, sign * (ends[1, :, 1] - ends[0, :, 1])
            row, column = np.minimum(y.astype(np.int64), rows - 1), x.astype(np.int64)
            order = np.argsort(np.tile(edge, 2), kind="stable")  # the order of a sum decides its last bit
            cells = np.tile(row, 2)[order], np.r_[column, column + 1][order]
            np.add.at(shade, cells, np.r_[rise * (column + 1 - x), rise * (x - column)][order])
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
    pieces = [_pieces(grid, np.asarray(part, float)) for part in parts]
    cells, lengths = map(np.concatenate, zip(*pieces))
    distinct, group = np.unique(cells[cells >= 0], return_inverse=True)
    weights = np.bincount(group, lengths[cells >= 0]) if weighted and lengths.any() else None
    return Footprint(distinct, bool((cells < 0).any()), False, weights)


def _pieces(grid: Grid, vertices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The cell and the length of each piece of a line that lies in one cell."""
    places, steps = grid.in_cells(vertices), np.diff(vertices, axis=0)

    def middles(segment: np.ndarray, ends: np.ndarray) -> np.ndarray:
        return vertices[segment] + (ends[0] + ends[1])[:, None] / 2 * steps[segment]

    if grid.top is None:
        segment, ends = _between(*_cuts(places[:-1], places[1:], grid.shape[::-1]))
    else:  # each column has its own interfaces
        cuts = _cuts(places[:-1, :2], places[1:, :2], (grid.nx, grid.ny))
        segment, ends = _between(*cuts)
        planes = grid.columns.interfaces(grid.column_of(middles(segment, ends)))
        with np.errstate(divide="ignore", invalid="ignore"):  # a level segment crosses none
            crossings = (planes - vertices[segment, 2]) / steps[segment, 2]
        met = (crossings > ends[0]) & (crossings < ends[1])
        segment, ends = _between(np.r_[cuts[0], segment[np.nonzero(met)[1]]], np.r_[cuts[1], crossings[met]])
    # Grazing a corner does not enter the cell.
    reach = np.maximum(np.linalg.norm(np.diff(places, axis=0), axis=1), 1.0)
    real = (ends[1] - ends[0]) * reach[segment] > 10 * EDGE
    segment, ends, lengths = segment[real], ends[:, real], np.array([np.linalg.norm(step) for step in steps])
    return grid.locate(middles(segment, ends)), (ends[1] - ends[0]) * lengths[segment]


def _cuts(first: np.ndarray, last: np.ndarray, counts: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
    """Where segments begin, end and cross the faces of cells: the number of the segment, and the fraction of it."""
    lowest = np.maximum(np.ceil(np.minimum(first, last)), 0).ravel()
    highest = np.minimum(np.floor(np.maximum(first, last)), counts).ravel()
    total, a, b = len(first), first.ravel(), last.ravel()  # by segment and axis
    sizes = np.where(a != b, np.maximum(highest - lowest + 1, 0), 0).astype(np.int64)
    owner = np.repeat(np.arange(len(a)), sizes)
    faces = lowest[owner] + (np.arange(len(owner)) - (np.cumsum(sizes) - sizes)[owner])
    segments = np.concatenate([np.arange(total), np.arange(total), owner // len(counts)])
    return segments, np.concatenate([np.zeros(total), np.ones(total), (faces - a[owner]) / (b - a)[owner]])


def _between(segments: np.ndarray, fractions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The pieces between cuts, in order: the segment of each, and the fractions (2, piece) at which it ends."""
    order = np.lexsort((fractions, segments))
    segments, fractions = segments[order], fractions[order]
    same = segments[1:] == segments[:-1]
    return segments[1:][same], np.array([fractions[:-1][same], fractions[1:][same]])
