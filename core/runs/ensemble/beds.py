"""Maps of a 3-D run of facies: the thickness of a group of them, and the depth to it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from ...data.raster import Raster
from ...errors import InputError
from ...grids.grid import Grid
from ...parameters import Parameter
from .statistics import quantile

_LEVEL = Parameter("The quantile", float, None, "", 0, 1)
_NEVER = 1e30  # the depth to what a column lacks; finite, so that quantiles can be interpolated


def _planes(grid: Grid, what: str) -> np.ndarray:
    if grid.ndim == 2:
        raise InputError(f"A map of {what} needs a 3-D run, but this one has a single layer.")
    return grid.interfaces()


def _title(what: str, level: float | None) -> str:
    return what if level is None else f"{what}, {'median' if level == 0.5 else f'quantile {level:g}'}"


def thickness_map(
    grid: Grid, realizations: Iterable[Raster], total: int, codes: Sequence[float], name: str, level: float | None
) -> Raster:
    sizes, level = -np.diff(_planes(grid, "thickness"), axis=0), _LEVEL.check("quantile", level)
    sums = ((sizes * np.isin(raster.values, codes)).sum(axis=0) for raster in realizations)
    values = sum(sums) / total if level is None else quantile(sums, total, grid.nx * grid.ny, level)
    values = np.where(grid.active.any(axis=0), np.reshape(values, grid.shape[1:]), np.nan)
    return Raster(values, grid.plan(), name=_title(f"thickness of {name}", level))


def depth_map(
    grid: Grid, realizations: Iterable[Raster], total: int, codes: Sequence[float], name: str, level: float
) -> Raster:
    planes, level = _planes(grid, "depth"), _LEVEL.check("quantile", level)
    depths = (planes[0] if grid.top is None else grid.top) - planes[:-1]
    found = (np.where(np.isin(raster.values, codes), depths, _NEVER).min(axis=0) for raster in realizations)
    values = quantile(found, total, grid.nx * grid.ny, level).reshape(grid.shape[1:])
    deepest = depths[grid.active].max()
    return Raster(np.where(values > deepest, np.nan, values), grid.plan(), name=_title(f"depth to {name}", level))
