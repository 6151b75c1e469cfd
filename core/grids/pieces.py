"""Larger blocks over a grid, and the pieces into which their faces cut its cells."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..parameters import numbers
from .footprints import Footprint, polygon_footprints, polygon_parts
from .grid import EDGE, Grid

_FAR = 1e9  # cells beyond the grid, up to which a corner keeps its distance


class Cut(NamedTuple):
    """Pieces of simulated ground, column after column."""

    rows: np.ndarray  # which of the places that were asked for each lies under
    places: np.ndarray  # that place, as a flat index of the plan of pieces
    layers: np.ndarray
    heights: np.ndarray  # true ones; NaN under an unknown depth


class Pieces:
    """The ground of a grid, cut so that each piece lies in one of its cells, and in one block of each other grid.

    All the grids share their flattened elevations. A 2-D ground is one layer, from the elevation 0 down to its depth.
    """

    def __init__(self, ground: Grid, *others: Grid) -> None:
        self.ground = ground
        self.edges = [self._edges(axis, others) for axis in range(ground.ndim)]  # from the ground's origin
        widths, lengths = map(np.diff, self.edges[:2])
        self.areas = np.outer(lengths[::-1], widths).ravel()
        self.columns = self._columns(ground)

    def _edges(self, axis: int, others: Iterable[Grid]) -> np.ndarray:
        size = self.ground.cell[axis]
        edges = np.arange(self.ground.shape[-1 - axis] + 1, dtype=float) * size
        for grid in (grid for grid in others if axis < grid.ndim):
            new = grid.origin[axis] - self.ground.origin[axis] + np.arange(grid.shape[-1 - axis]) * grid.cell[axis]
            new = new[(new > 0) & (new < edges[-1])]
            after = np.searchsorted(edges, new)
            edges = np.union1d(edges, new[np.minimum(edges[after] - new, new - edges[after - 1]) > EDGE * size])
        return edges

    def _steps(self, grid: Grid, axis: int) -> np.ndarray:
        """The cell of a grid that holds each piece along an axis, in the order of arrays."""
        middles, total = (self.edges[axis][:-1] + self.edges[axis][1:]) / 2, grid.shape[-1 - axis]
        steps = (middles + (self.ground.origin[axis] - grid.origin[axis])) // grid.cell[axis]
        steps = np.clip(steps, 0, total - 1).astype(np.int64)
        return total - 1 - steps[::-1] if axis else steps

    def _columns(self, grid: Grid) -> np.ndarray:
        return (self._steps(grid, 1)[:, None] * grid.nx + self._steps(grid, 0)).ravel()

    def cells(self, grid: Grid, cut: Cut) -> np.ndarray:
        """The flat index of the cell of one of the grids that holds each piece."""
        columns = (self.columns if grid is self.ground else self._columns(grid))[cut.places]
        if grid.ndim == 2:
            return columns
        layers = self._steps(grid, 2)[cut.layers]
        if grid.top is not None:  # the highest and the lowest cell reach to the surfaces
            layers = np.clip(layers, grid.columns.first[columns], grid.columns.last[columns])
        return layers * (grid.nx * grid.ny) + columns

    def planes(self, places: np.ndarray, depth: np.ndarray | None = None) -> np.ndarray:
        """The true elevations (place, layer + 1) between the pieces, from the ground down."""
        ground, columns = self.ground, self.columns[places]
        if ground.ndim == 2:
            return np.column_stack([np.zeros(len(places)), -np.ones(len(places)) if depth is None else -depth[columns]])
        own = ground.columns
        planes = own.elevation(ground.origin[2] + self.edges[2][::-1, None], columns)
        return np.where(own.filled[columns], np.clip(planes, own.bottom[columns], own.top[columns]), 0).T

    def cut(self, places: np.ndarray, planes: np.ndarray) -> Cut:
        """What is simulated between such planes, which may have been clipped."""
        heights = planes[:, :-1] - planes[:, 1:]
        rows, layers = np.nonzero(~(heights <= (EDGE * self.ground.cell[2] if self.ground.ndim == 3 else 0)))
        cut = Cut(rows, places[rows], layers, heights[rows, layers])
        if self.ground.mask is None:
            return cut
        kept = self.ground.mask.ravel()[self.cells(self.ground, cut)]
        return Cut(*(part[kept] for part in cut))

    def all_ground(self) -> Cut:
        places = np.arange(len(self.areas))
        return self.cut(places, self.planes(places))

    def footprints(self, polygons: Iterable[Any], subject: str) -> list[Footprint]:
        """The places that each polygon covers, with the exact share of each."""
        shapes = (
            {"type": "MultiPolygon", "coordinates": [list(map(self._in_pieces, part)) for part in parts]}
            for parts in (
                polygon_parts(item, f"{subject}: polygon {number}") for number, item in enumerate(polygons, 1)
            )
        )
        return polygon_footprints(Grid(len(self.edges[0]) - 1, len(self.edges[1]) - 1), shapes, subject, weighted=True)

    def _in_pieces(self, ring: np.ndarray) -> np.ndarray:
        """A ring as it would be if all pieces were unit squares. It then bends where it enters another piece."""
        ring = np.vstack([ring, ring[:1]])[:, :2] - self.ground.origin[:2]
        stops = [np.arange(len(ring), dtype=float)]
        for along, edges in zip(ring.T, self.edges):
            first = np.searchsorted(edges, np.minimum(along[:-1], along[1:]), "right")
            crossed = np.maximum(np.searchsorted(edges, np.maximum(along[:-1], along[1:])) - first, 0)
            side = np.repeat(np.arange(len(first)), crossed)
            faces = edges[first[side] + np.arange(len(side)) - (np.cumsum(crossed) - crossed)[side]]
            stops.append(side + (faces - along[side]) / np.diff(along)[side])
        corners, scaled = np.sort(np.concatenate(stops)), []
        for along, edges, size in zip(ring.T, self.edges, self.ground.cell):
            bent = np.interp(corners, stops[0], along)
            inside = np.clip(bent, 0, edges[-1])
            beyond = np.clip((bent - inside) / size, -_FAR, _FAR)
            scaled.append(np.interp(inside, edges, np.arange(len(edges))) + beyond)
        return np.column_stack(scaled)


def block_grid(grid: Grid, cell: Any, origin: Any = None) -> Grid:
    """The blocks that cover a grid, without its mask and its surfaces. Their corners lie at multiples of their size."""
    sizes = _per_axis(cell, grid, "The block size")
    if (sizes < np.array(grid.cell[: len(sizes)]) * (1 - EDGE)).any():
        own, wanted = (" × ".join(f"{size:g}" for size in item) for item in (grid.cell, sizes))
        raise InputError(f"The block size {wanted} is smaller than the cells of the run, {own}. Give a larger one.")
    anchors = np.zeros(3)
    if origin is not None:
        given = _per_axis(origin, grid, "The block origin")
        anchors[: len(given)] = given
        if len(given) == 3 and (len(sizes) == 2 or grid.layering != "level"):
            raise InputError("The block origin takes an elevation only for level blocks with a height. Give x and y.")
    low, extent = np.array(grid.origin), np.array(grid.shape[::-1]) * grid.cell
    if grid.ndim == 3:
        whole = len(sizes) == 2 or grid.layering == "proportional"
        sizes = sizes if len(sizes) == 3 else np.append(sizes, grid.cell[2])
        if whole:
            sizes[2] = extent[2] / max(1, round(extent[2] / sizes[2]))
        if whole or grid.layering != "level":  # the blocks begin at the surface that the layers follow
            anchors[2] = low[2] + extent[2] * (grid.layering == "top")
    anchors, slack = anchors[: grid.ndim], EDGE * np.array(grid.cell)
    first = np.floor((low + slack - anchors) / sizes)
    counts = np.ceil((low + extent - slack - anchors) / sizes) - first
    nx, ny, nz, *_ = *map(int, counts), 1
    return Grid(nx, ny, nz, sizes, anchors + first * sizes, grid.crs)


def _per_axis(given: Any, grid: Grid, subject: str) -> np.ndarray:
    values = np.atleast_1d(numbers(given, subject))
    values = np.repeat(values, 2) if values.shape == (1,) else values
    if values.shape not in ((2,), (grid.ndim,)) or not np.isfinite(values).all():
        axes = "x and y" if grid.ndim == 2 else "x and y, or x, y and z"
        raise InputError(f"{subject} must be one number for x and y, or one each for {axes}, not {given!r:.80}.")
    return values


def following(blocks: Grid, ground: Grid, pieces: Pieces) -> Grid:
    """The blocks, in layers that follow the mean surfaces of the ground under each. Level blocks stay whole."""
    if ground.layering == "level" or blocks.ndim == 2:
        return blocks
    places = np.flatnonzero(ground.columns.filled[pieces.columns])
    owners = pieces.cells(blocks.plan(), Cut(places, places, places, places))
    areas, total = pieces.areas[places], blocks.nx * blocks.ny
    with np.errstate(invalid="ignore"):
        top, bottom = (
            np.bincount(owners, areas * surface.ravel()[pieces.columns[places]], total)
            / np.bincount(owners, areas, total)
            for surface in (ground.top, ground.bottom)
        )
    height = blocks.nz * blocks.cell[2]
    top, bottom = {"top": (top, top - height), "bottom": (bottom + height, bottom)}.get(ground.layering, (top, bottom))
    shape = blocks.shape[1:]
    return replace(blocks, top=top.reshape(shape), bottom=bottom.reshape(shape), layering=ground.layering)
