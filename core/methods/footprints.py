"""The memory that each method takes, from its settings and the sizes of its data. No kernel is loaded.

The numbers are bytes, measured by tests/benchmarks/bench_memory.py.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..data.boreholes.boreholes import hole_numbers
from ..data.conditioning import Conditioning
from ..data.images.sections import Sections
from ..gaussian.array_store import BUDGET
from ..gaussian.covariance.coregionalization import marginals
from ..gaussian.covariance.lags import axes_of, reaches
from ..gaussian.covariance.model import Covariance
from ..gaussian.kriging.neighborhood import UNIQUE_PAIRS, UNIQUE_UP_TO, USUAL_NEIGHBORS
from ..grids.grid import Grid
from .plurigaussian.latent.sizes import MAX_DATA, is_sparse, kept_models, short_structures

_DRAWN = 28  # for each cell and variable of a realization on its way to the file
_MOST_PERIOD = 1 << 25  # of the Gaussian methods


class Memory(NamedTuple):
    shared: float = 0  # by all realizations
    each: float = 0  # realization under way
    preparing: float = 0  # at the peak before the first
    repeats: bool = False  # whether continuous values repeat, so that their files may be small
    further: tuple[float, ...] = ()  # shared too, from the second realization on, from the third, and so on


def cells_of(grid: Any) -> int:
    """Of a Grid, or of scattered targets."""
    return grid.size if isinstance(grid, Grid) else len(grid.coordinates)


def hard_count(data: Sequence[Conditioning]) -> int:
    known = sum(np.count_nonzero(~np.isnan(item.known.values)) for item in data if item.known is not None)
    return int(known) + sum(len(item.points or ()) for item in data)


def of_any(method: Any, data: Sequence[Conditioning], grid: Any) -> Memory:
    """For a method of which nothing is known."""
    values = cells_of(grid) * len(method.variables)
    return Memory(40 * values, 60 * values)


def of_images(method: Any, data: Sequence[Conditioning], grid: Any) -> Memory:
    training, values = method.training, grid.size * len(method.variables)
    image = (len(training.variables) + method.trend) * int(training.shapes.prod(axis=1).sum())
    preparing = 80 * values + (55 if method.has_one_level([]) else 30) * image
    if isinstance(method.image, Sections):  # their library of windows is thinned beyond a size
        preparing = 40 * values + min(135e6, 1000 * image)
    elif not (method.has_one_level([]) or any(item.blocks or item.proportions is not None for item in data)):
        return Memory(26 * values + 25 * image, 26 * values, preparing - 20 * values, repeats=True)
    return Memory(42 * values + 25 * image, 50 * values, preparing, repeats=True)


def of_annealing(method: Any, data: Sequence[Conditioning], grid: Any) -> Memory:
    return Memory(35 * grid.size, 130 * grid.size, 145 * grid.size)


def of_bands(method: Any, data: Sequence[Conditioning], grid: Any) -> Memory:
    points = data[0].points
    logged = isinstance(grid, Grid) and grid.ndim == 3 and points is not None and points.groups is not None
    return _of_kriged(method, data, grid, method.snap or logged or points is None, np.prod(method.discretization))


def of_embedding(method: Any, data: Sequence[Conditioning], grid: Any) -> Memory:
    need, period = _of_kriged(method, data, grid, True, 1), _period(method.model, grid)
    each = max(need.each, 16 * grid.size * len(method.variables) + 9 * period)
    shared = need.shared + 4 * period * len(method.variables)
    return need._replace(shared=shared, each=each, preparing=max(need.preparing, need.shared + 10 * period))


def _period(model: Any, grid: Grid) -> float:
    """The cells of the Fourier grid, which is rounded up to a quick length along each axis."""
    widths = np.max([reaches(own, grid) for own in marginals(model)], axis=0)
    return 1.05 * math.prod(n + min(n - 1, width) for n, width in zip(grid.shape, widths))


def _of_kriged(method: Any, data: Sequence[Conditioning], grid: Any, on_cells: bool, layouts: int) -> Memory:
    """Data on the centres of cells may be spread by a convolution. Each layout has a point in every cell."""
    cells, variables, points, blocks = cells_of(grid), len(method.variables), hard_count(data), data[0].blocks
    rows = points + (0 if blocks is None or blocks.has_bent_rays else len(blocks))
    period = _period(method.model, grid) if isinstance(grid, Grid) and method.model.order < 0 else math.inf
    convolved = on_cells and variables == layouts == 1 and 20 * period < points * cells
    few = rows <= UNIQUE_UP_TO and (convolved or rows <= USUAL_NEIGHBORS or rows * cells * layouts <= UNIQUE_PAIRS)
    shared, each, preparing = 0.0, float(_DRAWN * cells * variables), 0.0
    if rows > points or method.neighbors == 0 or (few and not method.neighborhood().asks_to_move):
        square = min(rows, MAX_DATA) ** 2
        if convolved and period > _MOST_PERIOD:  # it goes column by column
            shared, each = 8 * _lag_tables(method.model, grid), each + 8 * cells
        elif (convolved or rows > points) and period <= _MOST_PERIOD:
            shared, each = 4 * period, max(each, 16 * cells + 9 * period)
        if points and not convolved:
            shared += min(BUDGET, 8 * (1 + getattr(grid, "ndim", 3)) * cells * layouts)
        shared, preparing = shared + 7 * square, shared + 16 * square
    elif rows:
        neighbors = method.neighbors or (USUAL_NEIGHBORS if variables == 1 else 48 // variables)
        shared = min(BUDGET, (4 * neighbors * variables + 10) * variables * cells * layouts)
    return Memory(shared, each, preparing, method.transform is not None)


def of_plurigaussian(method: Any, data: Sequence[Conditioning], grid: Any) -> Memory:
    size, fields = min(hard_count(data), grid.size), 1 + method.rule.uses_both_fields
    models = [None] * fields if method.models is None else list(dict.fromkeys(method.models[:fields]))
    shared, each, preparing, kept = 0.0, max(_DRAWN, 8 + 12 * fields) * grid.size, 0.0, 1
    logged = False
    if size:
        points = data[0].points if grid.ndim == 3 and method.models is None else None
        logged = points is not None and (points.groups is not None or hole_numbers(points) is not None)
        fitted = [Covariance(method.kind or ("spherical" if logged else "cubic"))]
        sparse = is_sparse(grid, size, method.models or fitted)
        kept = kept_models(size, grid.size) if logged else 1
        tables = sum(_lag_tables(model, grid) for model in models)
        if sparse:
            shared = 4 * tables + (500 + 1100 * len(models)) * size
            preparing = shared + 900 * size
        else:
            square, matrices = min(size, MAX_DATA) ** 2, 2 if method.models is None else len(set(method.models))
            shared, preparing = 8 * tables + 8 * matrices * square, (8 + 4 * matrices) * square
    periods = [_embedded(model, grid, method.lines, logged) for model in method.models or [None] * fields][:fields]
    shared, each = (
        shared + 4 * sum(periods),
        max(each, 8 * (fields + 1) * grid.size + 4 * max(periods)) if any(periods) else each,
    )
    further, shares = (shared,) * (kept - 1), (data[0].proportions or {}).values()
    if any(hasattr(share, "grid") for share in shares):  # rasters, whose thresholds differ from cell to cell
        facies = len(method.rule.facies)
        shared, preparing = shared + (8 + 40 * facies) * grid.size, max(preparing, (40 + 100 * facies) * grid.size)
    return Memory(shared, each, preparing, further=further)


def _embedded(model: Any, grid: Grid, lines: int | None, logged: bool) -> float:
    """The cells of the period of a latent field's short structures. A fit to logs gives every other field some."""
    if model is None:
        return 0.6 * grid.size * logged
    period = short_structures(model, grid, lines)[1]
    return 1.05 * math.prod(period) if period else 0


def _lag_tables(model: Any, grid: Grid) -> float:
    """The numbers in a table of lags, its spectra and its gains. A model that is still to be fitted reaches halfway."""
    if model is None:
        return 0.8 * grid.size
    axes = axes_of(model, grid)
    gains = math.prod((axis.cells + axis.reach) / (1 + axis.mirrored) for axis in axes)
    return 2 * math.prod(len(axis.lags) for axis in axes) + gains


def of_stratigraphy(method: Any, data: Sequence[Conditioning], grid: Any) -> Memory:
    """Each base is a surface, kriged from the holes."""
    holes, surfaces, columns = len(method.holes.names), len(method.units) - 1, grid.nx * grid.ny
    weights = min(BUDGET, (24 if holes <= UNIQUE_UP_TO else 140) * columns)
    shared = surfaces * (30 * columns + weights + 8 * min(holes, UNIQUE_UP_TO) ** 2 + 5000 * holes)
    return Memory(shared, _DRAWN * grid.size + 16 * surfaces * columns)


def of_nested(outer: Memory, parts: Sequence[Memory], values: int) -> Memory:
    """All stay prepared, but they draw one after another."""
    needs = [outer, *parts]
    shared, passing = sum(need.shared for need in needs), max(need.preparing - need.shared for need in needs)
    return Memory(shared, 12 * values + max(need.each for need in needs), shared + passing, True, outer.further)
