"""Unconditional turning bands: one field, seen on a grid and at points."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ...blas import product
from ...grids.grid import Grid
from ...progress import Task
from ..covariance.model import Covariance, Model
from ..sites import Sites, box, coinciding, shape_of, slices, spacing
from . import spreading
from .lines import Intervals, LineMaker, Polynomials, Waves

FEWEST_LINES, USUAL_LINES, MOST_LINES = 500, 1000, 20_000
_POINTS = 1024  # at once, so that they stay in the cache
_TABLE = 1 << 20  # entries in a table of sines and cosines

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
        self, model: Model, sites: Sites, coordinates: np.ndarray | None = None, lines: int | None = None
    ) -> None:
        self.centre, half = box(sites, coordinates)
        model.check_dimension(len(half))
        mesh = spacing(sites)
        self.model, self.sites = model, sites
        self.coordinates = np.empty((0, len(half))) if coordinates is None else coordinates
        self.shared = coinciding(sites, self.coordinates)
        self.makers = [LineMaker(part, lines or line_count(part, model, mesh), half, mesh) for part in model.structures]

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
        values = np.full(shape_of(sites), self.level)
        if rng is not None and self.model.nugget:
            flat = values.reshape(-1)
            for piece in (flat[part] for part in slices(len(flat), _TABLE, task)):
                rng.standard_normal(out=piece)
                piece *= math.sqrt(self.model.nugget)
                piece += self.level
        for group in self.groups:
            if isinstance(sites, Grid):
                self._add_on_grid(group, sites, values.reshape(-1, sites.nx), task)
            else:
                _add_at(group, self._centred(sites), values, task)
        return values

    def _centred(self, coordinates: np.ndarray) -> np.ndarray:
        points = np.zeros((len(coordinates), 3))
        points[:, : len(self.centre)] = coordinates - self.centre
        return points

    def _add_on_grid(self, group: Any, grid: Grid, rows: np.ndarray, task: Task) -> None:
        starts = self._centred(grid.centres(np.arange(len(rows), dtype=np.int64) * grid.nx))
        along = np.outer(np.arange(grid.nx), (grid.cell[0], 0, 0))
        if isinstance(group, Waves):
            # The increments of an intrinsic field are tiny beside its values.
            _add_waves(group, starts, along, rows, np.float32 if self.model.order < 0 else np.float64, task)
        elif isinstance(group, Intervals):
            for first, last in task.chunks(len(rows), task.fraction, task.fraction):
                spreading.intervals_on_rows(group, starts[first:last], grid.cell[0], rows[first:last])
        else:
            for part in slices(len(rows), 64 * _POINTS // grid.nx, task):
                _add_at(group, (starts[part, None] + along).reshape(-1, 3), rows[part].reshape(-1), task)


def _add_at(group: Any, points: np.ndarray, out: np.ndarray, task: Task) -> None:
    spread = {Intervals: spreading.intervals_at, Waves: spreading.waves_at, Polynomials: spreading.polynomials_at}
    for part in slices(len(points), _POINTS, task):
        spread[type(group)](group, np.ascontiguousarray(points[part].T), out[part])


def _add_waves(lines: Waves, starts: np.ndarray, along: np.ndarray, rows: np.ndarray, dtype: Any, task: Task) -> None:
    """cos(a + b) = cos a cos(-b) + sin a sin(-b) makes the sum over lines a matrix product."""
    vectors, count = np.ascontiguousarray(lines.vectors.T), len(lines.offsets)
    size = max(16, _TABLE // (2 * count))
    unit = float(lines.amplitudes.max())  # whatever the sill, single precision holds the rest

    def table(offsets: np.ndarray, sizes: np.ndarray, points: np.ndarray) -> np.ndarray:
        out = np.empty((len(points), 2, count), dtype)
        spreading.wave_table(vectors, offsets, sizes, points, out)
        return out.reshape(len(points), -1)

    for columns in slices(len(along), 8 * size, task):
        right = table(np.zeros(count), np.ones(count), -along[columns]).T
        for part in slices(len(rows), size, task):
            left = table(lines.offsets, lines.amplitudes / unit, starts[part])
            rows[part, columns] += np.multiply(product(left, right), unit, dtype=float)
