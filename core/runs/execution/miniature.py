"""A job cut down to one small realization, for a preview."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...data.blocks.blocks import Blocks
from ...data.points import Points
from ...data.raster import Raster
from ...data.targets import Targets
from ...grids.grid import Grid, covering_grid
from ...progress import Task
from ..job import Job

_LAYERS = 6  # of a 3-D window


def window(job: Job, cells: int) -> Job:
    """About so many of the job's own cells, where there is most to simulate, with the data that lie wholly in them."""
    grid = job.grid
    if grid.size <= cells:
        return job
    job = _flat(job)
    grid = job.grid
    if hasattr(job.method, "settled"):  # what it fits must come from all the data
        method, data = job.method.settled(grid, job.conditioning()[0].on(grid, lambda text: None), Task())
        job = replace(job, method=method, proportions=data.proportions)
    nz = min(grid.nz, _LAYERS)
    ny = min(grid.ny, max(round(math.sqrt(cells / nz / 1.6)), cells // nz // grid.nx))
    nx = min(grid.nx, cells // nz // ny)
    middle = zip(_middle(job), (nz, ny, nx), grid.shape3d)
    cut = tuple(slice(low := min(max(at - size // 2, 0), whole - size), low + size) for at, size, whole in middle)
    steps = (cut[2].start, grid.ny - cut[1].stop, grid.nz - cut[0].stop)[: grid.ndim]
    small = Grid(nx, ny, nz, grid.cell, np.add(grid.origin, np.multiply(steps, grid.cell)), grid.crs)
    if grid.mask is not None:
        small = replace(small, mask=grid.mask.reshape(grid.shape3d)[cut].reshape(small.shape))

    def known(raster: Any) -> Any:
        values = raster.values_on(grid, "Known raster").reshape(grid.shape3d)[cut]
        return replace(raster, values=values, grid=small)

    return replace(
        job,
        grid=small,
        points=_each(job.points, lambda points: _points_in(points, small)),
        blocks=_each(job.blocks, lambda blocks: _blocks_in(blocks.on(grid), grid, cut, small)),
        known=_each(job.known, known),
        proportions=_of_layers(job.proportions, cut[0]),
    )


def coarsened(job: Job, cells: int) -> Job:
    """The top of the job's whole area in about so many cells, with its points. It suits a covariance model."""
    grid = job.grid
    if isinstance(grid, Targets):
        low, high = grid.coordinates.min(axis=0), grid.coordinates.max(axis=0)
        side = float((high - low)[:2].max()) / math.sqrt(cells) or 1.0
        plan = covering_grid((*(low[:2] - side), *(high[:2] + side)), (side, side), grid.crs)
        if len(low) == 3:
            thickness = (high[2] - low[2]) / 100 or side
            plan = replace(plan, nz=2, cell=(side, side, thickness), origin=(*plan.origin, high[2] - 2 * thickness))
        return replace(job, grid=plan)
    if grid.size <= cells:
        return job
    job, nz = _flat(job), min(grid.nz, 2)
    grid, first = job.grid, min(grid.first_full_layer, grid.nz - nz)
    factor = math.sqrt(grid.nx * grid.ny * nz / cells)
    nx, ny = (min(size, math.ceil(size / factor)) for size in (grid.nx, grid.ny))
    cell, origin = np.array(grid.cell), np.array(grid.origin)
    cell[:2] *= grid.nx / nx, grid.ny / ny
    origin[2:] += (grid.nz - nz - first) * cell[2:]
    small = Grid(nx, ny, nz, cell, origin, grid.crs)
    if grid.mask is not None:
        mask = grid.mask.ravel()[grid.locate(small.centres())].reshape(small.shape)
        small = replace(small, mask=mask if mask.any() else None)
    shares, points = _of_layers(job.proportions, slice(first, first + nz)), job.points
    if grid.ndim == 3 and any(variable.categorical for variable in job.method.variables):
        points = _each(points, lambda given: _points_in(given, small))
    return replace(job, grid=small, points=points, blocks=None, known=None, proportions=shares)


def _flat(job: Job) -> Job:
    """The same job in the flattened coordinates of its grid."""
    grid, job = job.grid, replace(job, proportions=job.shares())
    if grid.top is None:
        return job

    def solid(item: Any) -> Any:
        if not isinstance(item, Raster) or item.grid.ndim == 2:
            return item
        return replace(item, values=item.values_on(grid, "Raster"), grid=grid.flat)

    rasters = {name: _each(getattr(job, name), solid) for name in ("known", "proportions", "covariates")}
    return replace(job, grid=grid.flat, points=_each(job.points, grid.flatten), **rasters)


def _of_layers(proportions: Any, layers: slice) -> Any:
    return _each(proportions, lambda share: share[layers] if np.ndim(share) == 1 else share)


def _each(data: Any, cut: Callable[[Any], Any]) -> Any:
    """Data come alone or by variable."""
    if not isinstance(data, Mapping):
        return None if data is None else cut(data)
    return {name: part for name, item in data.items() if (part := cut(item)) is not None} or None


def _middle(job: Job) -> tuple[int, ...]:
    """The cell to be simulated that is nearest to the centre of them all."""
    grid = job.grid
    if grid.mask is None and job.known is None:
        return tuple(size // 2 for size in grid.shape3d)
    wanted = grid.active
    if job.known is not None:
        rasters = job.known.values() if isinstance(job.known, Mapping) else [job.known]
        gaps = wanted & np.any([np.isnan(raster.values_on(grid, "Known raster")) for raster in rasters], axis=0)
        wanted = gaps if gaps.any() else wanted
    flat = np.flatnonzero(wanted)
    places = np.column_stack(np.unravel_index(flat[:: 1 + len(flat) // 100_000], grid.shape3d))
    return tuple(places[np.argmin(((places - places.mean(axis=0)) ** 2).sum(axis=1))].tolist())


def _points_in(points: Points, grid: Grid) -> Points | None:
    points = points.in_crs(grid.crs)
    if points.coordinates.shape[1] < grid.ndim:
        return points  # the run says what is wrong
    cells = grid.locate(points.coordinates)
    inside = (cells >= 0) & grid.active.ravel()[cells] & ~np.isnan(points.values)
    return points.select(inside) if inside.any() else None


def _blocks_in(blocks: Blocks, grid: Grid, cut: tuple[slice, ...], small: Grid) -> Blocks | None:
    places = np.array(np.unravel_index(blocks.cells, grid.shape3d)).T - [part.start for part in cut]
    outside = ((places < 0) | (places >= small.shape3d)).any(axis=1)
    owner = np.repeat(np.arange(len(blocks.sizes)), blocks.sizes)
    whole = np.bincount(owner, outside, len(blocks.sizes)) == 0
    if not whole.any():
        return None
    kept = whole[owner]
    cells = np.ravel_multi_index(tuple(places[kept].T), small.shape3d).astype(blocks.cells.dtype)
    return replace(blocks.select(whole), shape=small.shape, grid=small, cells=cells)
