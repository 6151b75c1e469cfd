"""Unconditional turning bands: one field, seen on a grid and at points."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Collection
from functools import partial
from typing import Any

import numpy as np

from ...blas import product
from ...grids.grid import Grid
from ...parameters import chose
from ...progress import Task
from ..covariance.model import Covariance, Model
from ..sites import Sites, box, coinciding, full, shape_of, slices, spacing
from . import spreading
from .lines import Intervals, LineMaker, Polynomials, Waves

FEWEST_LINES, USUAL_LINES, MOST_LINES = 500, 1000, 20_000
_POINTS = 1024  # at once, so that they stay in the cache
_TABLE = 1 << 20  # entries in a table of sines and cosines
_ROWS = 96  # in one matrix product: whole tiles of BLAS, whose round-off is then that of a larger product
_STEPS = 1 << 19  # of a line from one interval to the next, in a piece of work

# The values (variable, place) at the places of the data, and a function that gives those at a set of sites.
Drawn = tuple[np.ndarray, Callable[[Sites], np.ndarray]]


def line_count(structure: Covariance, model: Model, mesh: np.ndarray) -> int:
    """Eq. 36 for the models that it covers, within limits; 1,000 lines for the smooth and intrinsic ones."""
    mixture = structure.kind in ("gamma", "stable", "k_bessel")  # of scales, some of which leave stripes too
    if not mixture and structure.kind not in ("spherical", "exponential", "cubic"):
        return USUAL_LINES
    steps = np.linalg.norm(structure.stretch, axis=0)[: len(mesh)] * mesh
    cells = 1 / steps[steps > 1e-9 * steps.max()].min(initial=np.inf)  # a zonal axis has no breakpoints to hide
    limits = (USUAL_LINES, 5 * USUAL_LINES) if mixture else (FEWEST_LINES, MOST_LINES)
    return int(np.clip(round(20 * structure.sill / model.total_sill * cells), *limits))


class BandFields:
    """Draws fields of mean 0 at the sites (a Grid, or an array of points) and at further points, the data."""

    def __init__(
        self,
        model: Model,
        sites: Sites,
        coordinates: np.ndarray | None = None,
        lines: int | None = None,
        without: Collection[Covariance] = (),
    ) -> None:
        """Some structures may be left to another method."""
        self.centre, half = box(sites, coordinates)
        model.check_dimension(len(half))
        mesh = spacing(sites)
        self.model, self.sites = model, sites
        self.coordinates = np.empty((0, len(half))) if coordinates is None else coordinates
        self.shared = coinciding(sites, self.coordinates)
        parts = [part for part in model.structures if part not in without]
        counts = [lines or line_count(part, model, mesh) for part in parts]
        self.makers = [LineMaker(part, count, half, mesh) for part, count in zip(parts, counts)]
        if counts:
            chose("lines", " and ".join(map(str, dict.fromkeys(counts))))

    def field(self, rng: np.random.Generator) -> LineSum:
        return LineSum([group for maker in self.makers for group in maker.draw(rng)], self.centre, self.model)

    def draw(self, rng: np.random.Generator, task: Task) -> Drawn:
        field = self.field(rng)
        return field.sample(self.coordinates, rng, task)[None], lambda sites: field.sample(sites, rng, task)[None]

    def values(self, seed: Any, task: Task) -> tuple[np.ndarray, np.ndarray]:
        """One field with its nugget: at the sites, and at the data. A site on a datum has the same value as it."""
        rng = np.random.default_rng(seed)
        field = self.field(rng)
        values, at_data = field.sample(self.sites, rng, task), field.sample(self.coordinates, rng, task)
        values.reshape(-1)[self.shared[0]] = at_data[self.shared[1]]
        return values, at_data


class LineSum:
    """The sum of the lines. An intrinsic field is 0 at the centre of the domain, but for its nugget."""

    def __init__(self, groups: list[Any], centre: np.ndarray, model: Model) -> None:
        self.groups = [group for group in groups if len(group.vectors)]
        self.centre, self.model, self.level = centre, model, 0.0
        if model.order >= 0:
            self.level = -float(self.sample(centre[None], None, Task())[0])

    def sample(self, sites: Sites, rng: np.random.Generator | None, task: Task) -> np.ndarray:
        """The field at the sites. With a generator, a fresh nugget is added."""
        values = full(shape_of(sites), self.level, task)
        nugget = _Nugget(values, rng, self.model.nugget, task)
        for group in self.groups:
            if isinstance(sites, Grid):
                self._add_on_grid(group, sites, values.reshape(-1, sites.nx), nugget, task)
            else:
                nugget.reach(len(values))
                _add_at(group, self._centred(sites), values, task)
        nugget.reach(values.size)
        return values

    def _centred(self, coordinates: np.ndarray) -> np.ndarray:
        points = np.zeros((len(coordinates), 3))
        points[:, : len(self.centre)] = coordinates - self.centre
        return points

    def _add_on_grid(self, group: Any, grid: Grid, rows: np.ndarray, nugget: _Nugget, task: Task) -> None:
        starts = self._centred(grid.centres(np.arange(len(rows), dtype=np.int64) * grid.nx))
        along = np.outer(np.arange(grid.nx), (grid.cell[0], 0, 0))
        if isinstance(group, Waves):
            # The increments of an intrinsic field are tiny beside its values.
            _add_waves(group, starts, along, rows, np.float32 if self.model.order < 0 else np.float64, nugget, task)
            return

        def add(part: slice) -> None:
            nugget.reach(part.stop * grid.nx)
            if isinstance(group, Intervals):
                spreading.intervals_on_rows(group, starts[part], grid.cell[0], rows[part])
            else:
                _add_at(group, (starts[part, None] + along).reshape(-1, 3), rows[part].reshape(-1), task)

        steps = _steps_per_cell(group, grid) if isinstance(group, Intervals) else len(group.vectors)
        task.slices(add, len(rows), max(1, int(_STEPS / steps / grid.nx)))


class _Nugget:
    """White noise is one stream of the generator. Each thread draws it as far as it needs, while the others work."""

    def __init__(self, values: np.ndarray, rng: np.random.Generator | None, variance: float, task: Task) -> None:
        self.flat, self.rng, self.deviation, self.task = values.reshape(-1), rng, math.sqrt(variance), task
        self.done, self.lock = 0, threading.Lock()

    def reach(self, end: int) -> None:
        """See that the first values have their noise. Nothing else may be added to them before."""
        if self.rng is None or not self.deviation:
            return
        with self.lock:
            rest = self.flat[self.done : end]
            for part in slices(len(rest), 1 << 16, self.task):
                rest[part] += self.deviation * self.rng.standard_normal(part.stop - part.start)
            self.done += len(rest)


def _steps_per_cell(lines: Intervals, grid: Grid) -> float:
    """What the lines cost on a grid, counted in steps from one interval to the next."""
    return float((np.minimum(lines.vectors[:, 0] * grid.cell[0], spreading.DENSE) + 1 / grid.nx).sum())


def _add_at(group: Any, points: np.ndarray, out: np.ndarray, task: Task) -> None:
    spread = {Intervals: spreading.intervals_at, Waves: spreading.waves_at, Polynomials: spreading.polynomials_at}
    add = spread[type(group)]
    task.slices(lambda part: add(group, np.ascontiguousarray(points[part].T), out[part]), len(points), _POINTS)


def _add_waves(
    lines: Waves, starts: np.ndarray, along: np.ndarray, rows: np.ndarray, dtype: Any, nugget: _Nugget, task: Task
) -> None:
    """cos(a + b) = cos a cos(-b) + sin a sin(-b) makes the sum over lines a matrix product."""
    vectors, count = np.ascontiguousarray(lines.vectors.T), len(lines.offsets)
    size = max(16, _TABLE // (2 * count))
    unit = float(lines.amplitudes.max())  # whatever the sill, single precision holds the rest

    def table(offsets: np.ndarray, sizes: np.ndarray, points: np.ndarray) -> np.ndarray:
        out = np.empty((len(points), 2, count), dtype)
        task.slices(lambda part: spreading.wave_table(vectors, offsets, sizes, points[part], out[part]), len(out), 128)
        return out.reshape(len(points), -1)

    def add(columns: slice, right: np.ndarray, part: slice) -> None:
        left = table(lines.offsets, lines.amplitudes / unit, starts[part])
        sums = np.multiply(product(left, right), unit, dtype=float)
        nugget.reach(part.stop * len(along))
        rows[part, columns] += sums

    blocks = [(block.start, block.stop) for block in slices(len(rows), size, task)]
    parts = [slice(top, min(top + _ROWS, last)) for first, last in blocks for top in range(first, last, _ROWS)]
    for columns in slices(len(along), 8 * size, task):
        right = table(np.zeros(count), np.ones(count), -along[columns]).T
        task.each(partial(add, columns, right), parts)
