"""A job cut down to one small realization, for a preview."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ...data.conditioning import Conditioning
from ...data.targets import Targets
from ...grids.grid import Grid, covering_grid
from ...progress import Task
from ..job import Job

_LAYERS = 6  # of a 3-D window


def window(job: Job, cells: int) -> Job:
    """About so many of the job's own cells, where there is most to simulate, with the data that lie wholly in them."""
    grid, job = job.grid, replace(job, measurements=None)
    if grid.size <= cells:
        return job
    grid, data = grid.flat, job.landed()
    method, data[0] = job.method.settled(grid, data[0], Task())  # what it fits must come from all the data
    nz = min(grid.nz, _LAYERS)
    ny = min(grid.ny, max(round(math.sqrt(cells / nz / 1.6)), cells // nz // grid.nx))
    nx = min(grid.nx, cells // nz // ny)
    middle = zip(_middle(grid, data), (nz, ny, nx), grid.shape3d)
    cut = tuple(slice(low := min(max(at - size // 2, 0), whole - size), low + size) for at, size, whole in middle)
    steps = (cut[2].start, grid.ny - cut[1].stop, grid.nz - cut[0].stop)[: grid.ndim]
    small = Grid(nx, ny, nz, grid.cell, np.add(grid.origin, np.multiply(steps, grid.cell)), grid.crs)
    if grid.mask is not None:
        small = replace(small, mask=grid.mask.reshape(grid.shape3d)[cut].reshape(small.shape))
    parts = [item.within(grid, small, cut) for item in data]
    return replace(job, method=method, grid=small, **job.data_arguments(parts))


def coarsened(job: Job, cells: int) -> Job:
    """The top of the job's whole area in about so many cells, with its points. It suits a covariance model."""
    grid, job = job.grid, replace(job, measurements=None)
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
    data = [item.each(lambda kind, own: None if kind.needs_cells else own) for item in job.conditioning]
    data, grid, nz = [item.on(grid, lambda text: None) for item in data], grid.flat, min(grid.nz, 2)
    first = min(job.grid.first_full_layer, grid.nz - nz)
    factor = math.sqrt(grid.nx * grid.ny * nz / cells)
    nx, ny = (min(size, math.ceil(size / factor)) for size in (grid.nx, grid.ny))
    cell, origin = np.array(grid.cell), np.array(grid.origin)
    cell[:2] *= grid.nx / nx, grid.ny / ny
    origin[2:] += (grid.nz - nz - first) * cell[2:]
    small = Grid(nx, ny, nz, cell, origin, grid.crs)
    if grid.mask is not None:
        mask = grid.mask.ravel()[grid.locate(small.centres())].reshape(small.shape)
        small = replace(small, mask=mask if mask.any() else None)
    if grid.ndim == 3 and any(variable.categorical for variable in job.method.variables):
        data = [item.within(grid, small, (slice(first, first + nz),)) for item in data]
    return replace(job, grid=small, **job.data_arguments(data))


def _middle(grid: Grid, data: list[Conditioning]) -> tuple[int, ...]:
    """The cell to be simulated that is nearest to the centre of them all."""
    known = [item.known.values for item in data if item.known is not None]
    if grid.mask is None and not known:
        return tuple(size // 2 for size in grid.shape3d)
    gaps = grid.active & np.isnan(known).any(axis=0)
    wanted = gaps if gaps.any() else grid.active
    flat = np.flatnonzero(wanted)
    places = np.column_stack(np.unravel_index(flat[:: 1 + len(flat) // 100_000], grid.shape3d))
    return tuple(places[np.argmin(((places - places.mean(axis=0)) ** 2).sum(axis=1))].tolist())
