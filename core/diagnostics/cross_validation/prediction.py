"""The realizations of one fold at its hidden data. A method simulates no more of the grid than those depend on."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...data.targets import Targets
from ...grids.grid import Grid
from ...methods.gaussian.method import GaussianMethod
from ...methods.gaussian.turning_bands import TurningBands
from ...progress import Note, Task
from ...runs.execution.budget import allow
from ...runs.execution.simulator import Simulator
from ...runs.job import Job
from ...workers import Workers
from .data import BlockData, Data, PointData

Read = Callable[[np.ndarray, Task], np.ndarray]  # from a realization to its values at the hidden data
_CHAINS = 5  # pieces of work for a sampler that draws at chosen cells; each pays for a start of its own


def predicted(job: Job, data: Data, rows: np.ndarray, workers: Workers, report: Callable[[float], None]) -> np.ndarray:
    """(realization, row). The job already lacks the hidden data."""
    job, read = _narrowed(job, data, rows, workers.note)
    at_once = allow(job, workers.threads, workers.threads).at_once
    simulator = workers.one(lambda task: Simulator(job, task))
    draw_at = getattr(simulator.sampler, "draw_at", None)
    if draw_at is not None and not isinstance(data, BlockData) and isinstance(job.grid, Grid):
        cells, parts = data.cells[rows], np.array_split(np.arange(job.realizations), min(_CHAINS, job.realizations))

        def some(part: np.ndarray, task: Task) -> np.ndarray:
            return draw_at(cells, np.random.SeedSequence(job.seed, spawn_key=(int(part[0]),)), len(part), task)

        return np.vstack(workers.each(some, parts, report, at_once))

    def one(index: int, task: Task) -> np.ndarray:
        return read(simulator.draw(index, task)[data.position], task)

    most = simulator.sampler.most_threads or at_once
    return np.array(workers.each(one, range(job.realizations), report, min(at_once, most)))


def _narrowed(job: Job, data: Data, rows: np.ndarray, note: Note) -> tuple[Job, Read]:
    """The least job that gives the hidden data the same distribution, and how to read them from its realizations.

    With a training image or annealing, each cell depends on those around it, so the whole grid is simulated.
    """
    method, grid = job.method, job.grid
    if isinstance(data, BlockData):
        return job, data.blocks.select(np.isin(np.arange(len(data.values)), rows)).means
    if isinstance(method, TurningBands) and np.prod(method.discretization) > 1:
        note("The cells of this map are averages, but the data are points. So the test simulates points.")
        method = replace(method, discretization=1)
        job = replace(job, method=method)
    free = isinstance(method, TurningBands) and not method.snap and job.blocks is None and job.known is None
    if isinstance(data, PointData) and (free or not isinstance(grid, Grid)):
        places = data.space.flatten(data.coordinates[rows, : data.space.ndim])
        return replace(job, grid=Targets(places, grid.crs), **data.flattened(job)), lambda values, _: values.ravel()
    cells = data.cells[rows]
    if isinstance(method, GaussianMethod) and job.blocks is None:
        job = replace(job, grid=replace(grid, mask=_needed(job, cells)))  # kriging skips the masked cells
    return job, lambda values, _: values.ravel()[cells]


def _needed(job: Job, cells: np.ndarray) -> np.ndarray:
    grid = job.grid
    needed = np.zeros(grid.size, bool)
    needed[cells] = True
    for item in job.conditioning():
        if item.points is not None:
            under = grid.locate(item.points.coordinates)
            needed[under[under >= 0]] = True
        if item.known is not None:
            needed |= ~np.isnan(item.known.values_on(grid, "Known raster")).ravel()
    return needed.reshape(grid.shape) & grid.active
