"""One coarse realization of what the page of units holds, as a section with the logs near it."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ....core.data.boreholes.boreholes import Boreholes
from ....core.data.raster import Raster
from ....core.grids.grid import Grid
from ....core.grids.section import projected
from ....core.progress import Monitor, Task, Work
from ....core.runs.execution.simulator import Simulator
from ....core.runs.job import Job
from ....core.wording import measure
from ....core.workers import Workers
from ...common import tr
from ...setup.check import require_packages
from ..inputs.values import Values
from ..preview import Picture, coloured, values_text
from .unit_model import UnitModelAlgorithm

_COLUMNS, _LAYERS = 1200, 60  # at most
_WIDTH, _HEIGHT = 400, 100  # pixels
_NEAR = 0.03  # of the length of the section


class Sketch(NamedTuple):
    picture: Picture
    keys: dict[str, str]  # the colour of each facies, where the column of units does not show them


def sketching(parameters: dict[str, Any], context: Any, seed: int) -> Work:
    """The work that makes a Sketch of the last variable. It writes no file."""
    require_packages()
    algorithm = UnitModelAlgorithm().create()
    build = algorithm.snapshot_inputs(Values(algorithm, parameters, context))

    def sketch(task: Task) -> Sketch:
        arguments = build(task)
        grid = _coarse(arguments["grid"])
        job = Job(**{**arguments, "grid": grid}, seed=seed)
        position = max(at for at, item in enumerate(job.variables) if not item.auxiliary)
        variable, holes = job.variables[position], job.method.own_points
        holes = (arguments["points"] or {}).get(variable.name) if position else holes
        line = _through(job.method.own_points.surface().coordinates, grid)
        section = Raster(Simulator(job, task).draw(0, task)[position], grid).section(line)
        rows, columns = (
            np.arange(size, dtype=np.int64) * own // size for size, own in zip((_HEIGHT, _WIDTH), section.grid.shape)
        )
        values, rim = section.values[np.ix_(rows, columns)], np.zeros((_HEIGHT, _WIDTH), bool)
        if isinstance(holes, Boreholes):
            _draw_logs(holes.coded_as(variable), line, section.grid, values, rim)
        pixels = coloured(values, variable)
        pixels[rim] = 32, 32, 32, 255
        sides = np.multiply(section.grid.cell, section.grid.shape[::-1])
        text = tr("A coarse section, {} long and {} high.").format(*(measure(side, grid.height_unit) for side in sides))
        if not variable.categorical:
            text += " " + values_text(values, variable.unit)
        keys = dict(zip(map(variable.label, variable.categories or ()), variable.colours())) if position else {}
        return Sketch(Picture(values, pixels, _WIDTH / _HEIGHT, text), keys)

    def work(monitor: Monitor) -> Sketch:
        return Workers(monitor).one(sketch)  # type: ignore[no-any-return]

    return work


def _coarse(grid: Grid) -> Grid:
    """The same volume in fewer cells."""
    factor = max(1.0, math.sqrt(grid.nx * grid.ny / _COLUMNS))
    sizes = math.ceil(grid.nx / factor), math.ceil(grid.ny / factor), min(grid.nz, _LAYERS)
    cell = np.multiply(grid.cell, grid.shape[::-1]) / sizes[: grid.ndim]
    small = Grid(*sizes, cell, grid.origin, grid.crs)
    under = grid.column_of(small.plan().centres()).reshape(small.ny, small.nx)
    mask = grid.active.reshape(grid.shape3d).any(axis=0).ravel()[under]
    small = replace(small, mask=mask if mask.any() else None)
    if grid.top is None:
        return small
    return replace(small, top=grid.top.ravel()[under], bottom=grid.bottom.ravel()[under], layering=grid.layering)


def _through(collars: np.ndarray, grid: Grid) -> np.ndarray:
    """The line along which the holes in the grid spread most, from the west."""
    west, south, east, north = grid.bounds
    collars = collars[grid.plan().locate(collars) >= 0]
    if len(np.unique(collars, axis=0)) < 2:
        return np.array([(west, (south + north) / 2), (east, (south + north) / 2)])
    centre = collars.mean(axis=0)
    way = np.linalg.eigh(np.cov(collars.T))[1][:, 1]
    way = way * (np.sign(way[0]) or 1)
    along = (collars - centre) @ way
    return centre + np.outer(np.array([along.min(), along.max()]) * 1.03, way)


def _draw_logs(holes: Any, line: np.ndarray, section: Grid, values: np.ndarray, rim: np.ndarray) -> None:
    """Into the values of the picture, with the nearest hole on top."""
    _, low, length, high = section.bounds
    along, away = projected(line, holes.coordinates[:, :2])
    ends = holes.coordinates[:, 2, None] + np.abs(holes.spans[:, 2, None]) * (0.5, -0.5)
    rows = np.clip(np.round((high - ends) / (high - low) * _HEIGHT), 0, _HEIGHT).astype(np.int64)
    columns = np.clip(np.round(along / length * _WIDTH), 3, _WIDTH - 3).astype(np.int64)
    for at in np.argsort(-away, kind="stable"):
        if away[at] <= _NEAR * length and not np.isnan(holes.values[at]):
            span, column = slice(*rows[at]), columns[at]
            rim[span, column - 3 : column + 3] = True
            rim[span, column - 2 : column + 2], values[span, column - 2 : column + 2] = False, holes.values[at]
