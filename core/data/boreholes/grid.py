"""The 3-D grid that follows from boreholes."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ...errors import InputError
from ...grids.crs import in_degrees
from ...grids.grid import Grid, covering_grid, round_size
from ...grids.layering import LAYERING
from ...grids.surfaces import surface_at
from ...parameters import Parameter
from ...wording import measure

_CELLS, _LAYERS = 800_000, 160  # at most, where the sizes are chosen here
_JUMP = 10  # a stray lies this many times farther out than the rest reach
_SIZE = Parameter("A size of the cells", float, None, "", minimum=1e-9)


def outlying(distances: np.ndarray, least: float) -> np.ndarray:
    """Those beyond a wide gap, if they are a quarter of all at most. Among few holes the gap must be wider."""
    order = np.argsort(distances)
    ranked, size = distances[order], len(distances)
    jump = _JUMP if size > 7 else _JUMP**2
    for kept in range(max(2, size - max(1, size // 4)), size):
        if ranked[kept] > jump * max(ranked[kept - 1], least) > 0:
            return np.sort(order[kept:])
    return order[:0]


def far_apart(places: np.ndarray) -> np.ndarray:
    """The rows of the collars whose coordinates are likely to be slips."""
    return outlying(np.hypot(*(places - np.median(places, axis=0))[:, :2].T), 0.0)


def usual_bottom(holes: Any) -> float:
    """The elevation that a tenth of the holes reach, and three at least: a few deep ones must not set the model."""
    ends = np.full(len(holes.names), np.inf)
    np.minimum.at(ends, holes.hole_numbers, holes.coordinates[:, 2] - np.abs(holes.spans[:, 2]) / 2)
    return float(np.sort(ends)[max(math.ceil(len(ends) / 10), min(3, (len(ends) + 1) // 2)) - 1])


def usual_thickness(holes: Any, height: float) -> float:
    """Half the thickness of the typical bed, or one sample, within 20 to 160 layers."""
    known = ~np.isnan(holes.values) | holes.bounded
    changes = np.r_[True, (np.diff(holes.values) != 0) | (np.diff(holes.hole_numbers) != 0)]
    beds = np.bincount(np.cumsum(changes)[known], holes.lengths[known])
    thickness = float(np.median(beds[beds > 0])) / (2 if holes.categorical else 1)
    lengths = holes.lengths[known]
    if np.isclose(lengths, np.median(lengths)).mean() > 0.8:  # sampled evenly, so a layer is a sample
        thickness = float(np.median(lengths))
    return max(round_size(min(thickness, height / 20)), round_size(height / _LAYERS, up=True))


def usual_plan(holes: Any, cell: float | None, layers: float, bounds: Any = None) -> Grid:
    """A plan round the holes, whose cells keep most neighbouring holes apart. A stray hole must not stretch it."""
    from scipy.spatial import cKDTree

    if in_degrees(holes.crs):
        raise InputError(f"{holes.subject} are in degrees. Give the grid a projected CRS, such as the UTM zone.")
    holes = holes.select(~np.isin(holes.hole_numbers, far_apart(holes.surface().coordinates)))
    ends = np.vstack([holes.coordinates[:, :2] + side * holes.spans[:, :2] for side in (-0.5, 0.5)])
    low, high = (ends.min(axis=0), ends.max(axis=0)) if bounds is None else np.reshape(bounds, (2, 2))
    sides = np.maximum(high - low, 0.1 * (high - low).max() or 10 * np.ptp(holes.coordinates[:, 2]) or 1.0)
    if cell is None:
        collars = np.unique(holes.surface().coordinates, axis=0)
        spacing = np.median(cKDTree(collars).query(collars, 2)[0][:, 1])
        finest = round_size(math.sqrt(sides.prod() * layers / _CELLS), up=True)
        cell = max(round_size(min(spacing / 3, sides.max() / 40)), finest)
    if bounds is None:
        margins = (sides - (high - low)) / 2 + cell / 2
        low, high = np.floor((low - margins) / cell) * cell, high + margins
    return covering_grid((*low, *high), (cell, cell), holes.crs)


def model_grid(
    holes: Any,
    cell: float | None = None,
    thickness: float | None = None,
    top: Any = None,
    bottom: Any = None,
    layering: str = "level",
    plan: Grid | None = None,
    layers: int | None = None,
) -> Grid:
    """What is not given follows from the holes. With a plan, a top and a bottom, there need be none."""
    cell, thickness = _SIZE.check("cell", cell), _SIZE.check("thickness", thickness)
    layering = LAYERING.check("layering", layering)
    top, bottom = holes.surface() if top is None else top, usual_bottom(holes) if bottom is None else bottom

    def stack(plan: Grid) -> tuple[int, float, float]:
        places = plan.centres()
        high, low = (surface_at(item, places, plan.crs, f"The {name}") for item, name in ends)
        high, low = high[high > low], low[high > low]
        if not len(high):
            raise InputError("Grid: the top lies nowhere above the bottom. Both must be elevations, not depths.")
        heights = {"level": high.max() - low.min(), "proportional": (high - low).mean()}
        height = heights.get(layering, (high - low).max())
        if thickness is None and (layers or holes is None):
            return layers or 50, height / (layers or 50), low.min()
        size = thickness or usual_thickness(holes, height)
        floor = math.floor(low.min() / size + 1e-9) * size
        needed = max(2, math.ceil((high.max() - floor if layering == "level" else height) / size - 1e-9))
        return layers or needed, size, floor + (needed - (layers or needed)) * size

    ends = (top, "top"), (bottom, "bottom")
    plan = plan or usual_plan(holes, cell, stack(usual_plan(holes, cell, _LAYERS))[0])
    nz, size, floor = stack(plan)
    return replace(plan, nz=nz, cell=(*plan.cell, size), origin=(*plan.origin, floor)).between(top, bottom, layering)


def grid_text(grid: Grid) -> str:
    """What a run says about a grid that it chose."""
    planes = grid.interfaces()[:, grid.active.any(axis=0)]
    lying = {"level": "level layers", "proportional": "proportional layers"}
    return (
        f"The model has {grid.nx} × {grid.ny} cells of {measure(grid.cell[0], grid.length_unit, 4)} and {grid.nz} "
        f"{lying.get(grid.layering, f'layers along the {grid.layering}')} "
        f"of {measure(grid.cell[2], grid.height_unit)}, "
        f"between the elevations {measure(planes.min(), '', 4)} and {measure(planes.max(), grid.height_unit, 4)}."
    )
