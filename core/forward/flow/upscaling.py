"""The conductivities of a flow model's cells, from those of the run's cells that lie in them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...errors import InputError, count
from ...grids.crs import elevation_scale
from ...grids.footprints import polygon_footprints
from ...grids.grid import Grid
from ...progress import Task

_ENOUGH = 0.499  # of a model's cell must be simulated; the others keep their own conductivities
_HALFWAY = 3.0  # chosen on lognormal fields, lenses and bands, with cells 2 to 50 times as wide as thick


class ModelCells(NamedTuple):
    """The cells of a flow model with layers: any polygons, each with its own elevations."""

    outlines: Sequence[np.ndarray]  # of each column, (corner, 2) on the map
    planes: np.ndarray  # (layer + 1, column), from the top down
    active: np.ndarray  # (layer, column)
    angle: float = 0.0  # of the model's x axis, in degrees anticlockwise from the east
    crs: str | None = None


class Upscaling:
    """The overlaps are found once, and serve every realization. A 2-D run fills all active layers of the model."""

    def __init__(self, grid: Grid, model: ModelCells, task: Task, present: np.ndarray | None = None) -> None:
        """present marks the cells of the run that have values, and is by default its mask."""
        present = grid.active if present is None else present
        outlines, angle = _on_grid(model, grid)
        columns, places, areas = _in_plan(grid, outlines, model.active.any(axis=0), task)
        planes, self.shape = model.planes * elevation_scale(model.crs, grid.crs), model.active.shape
        own = grid.columns.interfaces(places) if grid.ndim == 3 else np.array([[np.inf], [-np.inf]])
        filled, pieces = present.reshape(grid.nz, -1)[:, places], []
        for layer in range(len(model.active)):
            task.update()
            heights = np.minimum(own[:-1], planes[layer, columns]) - np.maximum(own[1:], planes[layer + 1, columns])
            beds, at = np.nonzero((heights > 1e-9) & filled & model.active[layer, columns])
            pieces.append((layer * self.shape[1] + columns[at], beds, at, heights[beds, at]))
        owners, beds, at, heights = map(np.concatenate, zip(*pieces))
        footprints = np.array([_area(ring) for ring in outlines])
        whole = -np.diff(planes, axis=0) * footprints
        filling = np.bincount(owners, heights * areas[at], whole.size).reshape(self.shape)
        self.covered = model.active & (filling > 0) & (filling >= _ENOUGH * whole)  # (layer, column)
        if not self.covered.any():
            corners = np.vstack(outlines)
            (west, south), (east, north) = corners.min(axis=0), corners.max(axis=0)
            raise InputError(
                f"The run ({grid.describe_extent()}) fills no cell of the MODFLOW model (x {west:.10g} to {east:.10g}, "
                f"y {south:.10g} to {north:.10g}, z {planes.min():.6g} to {planes.max():.6g}). Check the model's "
                "origin, rotation and CRS."
            )
        if kept := int((model.active & ~self.covered).sum()):
            task.note(
                f"The run fills less than half of {count(kept, 'cell')} of the MODFLOW model, of "
                f"{int(model.active.sum()):,}. They keep the model's own conductivities."
            )
        used = self.covered.ravel()[owners]
        owners, beds, at, heights = np.unique(owners[used], return_inverse=True)[1], beds[used], at[used], heights[used]
        self.cells = beds * (grid.nx * grid.ny) + places[at]  # of the run, for each piece
        volumes = heights * areas[at]
        turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
        steps = np.hypot(*(turn * np.array(grid.cell[:2])[:, None]))  # a cell of the run along the model's axes
        x, y = np.floor((grid.plan().centres(places) - grid.origin[:2]) @ turn / steps).astype(np.int64)[at].T
        self._cells = _Means(owners, volumes)
        self._posts = _Means(_grouped(owners, at), volumes)  # a column of the run within one cell of the model
        self._strips = [_Means(_grouped(owners, key), volumes) for key in (y, x)]
        self._beds, self._through = _Means(_grouped(owners, beds), volumes), _Means(_grouped(at), volumes)
        self._stacks = _Means(_grouped(columns[at]), volumes)
        # The weight of the lower bound in the plan: water gets round an obstacle through the other layers too.
        self._apart = 0.5 * (
            self._cells.of(self._cells.totals[owners] / self._stacks.totals[self._stacks.groups])
            if grid.ndim == 3
            else 1
        )
        self._slimness = (
            self._stacks.totals[self._stacks.groups] ** 2 / footprints[columns[at]] ** 3
        )  # (height / width)²

    def __call__(self, conductivities: np.ndarray) -> np.ndarray:
        """From (horizontal and vertical, piece), at `cells`, to (the model's x, y and z, covered cell).

        Flow along separate lines of cells gives a lower bound, and flow through mixed slices an upper one (Cardwell and
        Parsons). In the plan, the result lies between those of the transmissivities. Downward, the lines run
        through the whole model, since windows in two beds of clay pass water only where they meet. The result lies the
        nearer to the upper bound, the more easily water moves sideways.
        """
        cells, across, down = self._cells.of, self._posts.spread(conductivities[0]), conductivities[1]
        plan = [low**self._apart * high ** (1 - self._apart) for low, high in self.bounds(conductivities)]
        flux = 1 / self._through.spread(1 / down)
        low, high = cells(flux) ** 2 / cells(flux**2 / down), 1 / cells(1 / self._beds.spread(down))
        sideways = cells(np.sqrt(self._slimness * self._stacks.spread(across) / self._stacks.spread(flux)))
        return np.array([*plan, low * (high / low) ** (sideways / (sideways + _HALFWAY))])

    def bounds(self, conductivities: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
        """The lower and the upper one of each covered cell, along the model's x and along its y."""
        cells, across = self._cells.of, self._posts.spread(conductivities[0])
        return [
            (cells(1 / lines.spread(1 / across)), 1 / cells(1 / slices.spread(across)))
            for lines, slices in (self._strips, self._strips[::-1])
        ]


class _Means:
    """Over groups of pieces, by volume."""

    def __init__(self, groups: np.ndarray, volumes: np.ndarray) -> None:
        self.groups, self.volumes, self.totals = groups, volumes, np.bincount(groups, volumes)

    def of(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.groups, self.volumes * values) / self.totals

    def spread(self, values: np.ndarray) -> np.ndarray:
        """For each piece, the mean of its group."""
        return self.of(values)[self.groups]


def _grouped(*keys: np.ndarray) -> np.ndarray:
    """A number from 0 for each distinct combination."""
    group = np.zeros(len(keys[0]), np.int64)
    for key in keys:
        group = np.unique(group * (np.ptp(key) + 1) + key - key.min(), return_inverse=True)[1]
    return group


def _area(ring: np.ndarray) -> float:
    x, y = (ring - ring[0]).T
    return abs(float(x[:-1] @ y[1:] - x[1:] @ y[:-1])) / 2


def _on_grid(model: ModelCells, grid: Grid) -> tuple[list[np.ndarray], float]:
    """The outlines, and the angle in radians, in the grid's CRS."""
    corners, angle = np.vstack(model.outlines), np.radians(model.angle)
    pointer = corners[0] + [np.cos(angle), np.sin(angle)]
    moved = grid.own_coordinates(np.vstack([corners, pointer]), model.crs, "The MODFLOW model")
    east, north = moved[-1] - moved[0]
    return np.split(moved, np.cumsum([len(ring) for ring in model.outlines]))[:-1], round(np.arctan2(north, east), 7)


def _in_plan(grid: Grid, outlines: list[np.ndarray], wanted: np.ndarray, task: Task) -> tuple[np.ndarray, ...]:
    """For each overlap: the model's column, the run's column, and the area."""
    columns, found = np.flatnonzero(wanted), []
    for first, last in task.chunks(len(columns)):
        found += polygon_footprints(grid, [outlines[at] for at in columns[first:last]], "The MODFLOW model", True)
    shares = np.concatenate([np.empty(0), *(item.weights for item in found if item.weights is not None)])
    places = np.concatenate([np.empty(0, np.int64), *(item.cells for item in found)])
    return np.repeat(columns, [len(item.cells) for item in found]), places, shares * grid.cell[0] * grid.cell[1]
