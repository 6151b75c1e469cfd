"""Every listed method beside every kind of data, for the manual's table and for the test of that table."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

import georealize as gr
from georealize.core.methods.listing import METHODS, waves
from georealize.core.runs.job import Job

PLANE, SOLID = gr.Grid(24, 24), gr.Grid(12, 12, 12)


class Row(NamedTuple):
    """One form of a method, with an example of facies, of values, or of both."""

    title: str
    examples: list[Any]
    grid: gr.Grid


def rows() -> Iterator[Row]:
    for listed in METHODS.values():
        examples, title = listed.examples(), listed.kind.title
        yield Row(title, examples, SOLID if listed.solid else PLANE)
        if "image" in vars(examples[0]):
            sections = [replace(item, image=gr.Sections(item.image, item.image)) for item in examples]
            yield Row(f"{title} from sections", sections, SOLID)
        if "model" in vars(examples[0]):
            model = gr.Coregionalization(("a", "b"), [(examples[0].model, [[1, 0.5], [0.5, 1]])])  # type: ignore[arg-type]
            yield Row(f"{title}, several variables", [listed.kind(model)], PLANE)  # type: ignore[call-arg]


def west(grid: gr.Grid) -> np.ndarray:
    return np.indices(grid.shape)[-1] < grid.nx // 2


def _points(grid: gr.Grid, values: Any = (2, 1, 2, 1), **uncertainty: Any) -> gr.Points:
    """In the west, the east, the west and the east."""
    middle = grid.size // 2
    return gr.Points(grid.centres(np.array([1, grid.nx - 2, middle + 2, middle - 3])), np.array(values), **uncertainty)


def _rays(grid: gr.Grid, bent: bool) -> dict[str, Any]:
    rays = gr.crosshole_survey([(0, grid.ny - 1), (0, 1)], [(grid.nx, grid.ny - 1), (grid.nx, 1)], 5)
    rays = rays.through(gr.Raster(waves(False).values[9 : 9 + grid.ny, 5 : 5 + grid.nx]), 0.5, True, bent)
    if grid.ndim == 3:
        rays = replace(rays, sources=rays.sources[:, [0, 1, 1]], receivers=rays.receivers[:, [0, 1, 1]])
    return {"blocks": rays.blocks(grid, True, bent)}


def corner(field: np.ndarray) -> list[float]:
    """A forward model: the mean of 4 × 4 cells, in the middle layers of a solid."""
    return [(field[4:8] if field.ndim == 3 else field)[..., :4, :4].mean()]


# By column: the arguments of simulate.
DATA: dict[str, Callable[[gr.Grid], dict[str, Any]]] = {
    "Points and boreholes": lambda grid: {"points": _points(grid)},
    "Bounds": lambda grid: {"points": _points(grid, [np.nan] * 4, lower=1.5)},
    "Measurement errors": lambda grid: {"points": _points(grid, errors=0.05)},
    "Known cells": lambda grid: {"known": gr.Raster(np.where(west(grid), 2, np.nan), grid)},
    "Block means": lambda grid: {"blocks": gr.Blocks.from_masks([west(grid)], [1.65], 0.05)},
    "Straight rays": lambda grid: _rays(grid, False),
    "Bent rays": lambda grid: _rays(grid, True),
    "Measurements": lambda grid: {"measurements": gr.Measurements(corner, [1.65], 0.03, calls=200 * grid.ndim)},
    "Proportions": lambda grid: {"proportions": {1: 0.25, 2: 0.75}},
    "Soft data": lambda grid: {"soft": gr.SoftData({2: gr.Raster(np.where(west(grid), 0.9, 0.1), grid)})},
    "Covariates": lambda grid: {
        "points": _points(grid, (20, 1, 20, 1)),
        "covariates": {"west": gr.Raster(west(grid) * 1.0, grid)},
    },
    "Scattered targets": lambda grid: {"points": _points(grid), "grid": _points(grid).coordinates},
}


def arguments(row: Row, column: str) -> dict[str, Any]:
    """Those of simulate, with the row's example of facies where the data need one."""
    method = next(
        (item for item in row.examples if item.variables[0].categorical == (column in ("Proportions", "Soft data"))),
        None,
    )
    given = {"method": method or row.examples[0], "grid": row.grid, **DATA[column](row.grid)}
    if "points" in given:
        given["points"] = {
            variable.name: given["points"] for variable in given["method"].variables if not variable.auxiliary
        }
    if "measurements" in given:
        own = given["measurements"]
        given["measurements"] = replace(own, function=corner, variable=given["method"].variables[0].name)
    return given


def is_honoured(row: Row, column: str) -> bool:
    given = arguments(row, column)
    try:
        Job(**given)
    except gr.InputError:
        return False
    return True
