"""The realizations of one fold at its hidden data. A method simulates no more of the grid than those depend on."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...data.targets import Targets
from ...grids.grid import Grid
from ...progress import Note, Task
from ...runs.execution.budget import allow
from ...runs.execution.simulator import Simulator
from ...runs.job import Job
from ...workers import Workers
from .data import Data

Read = Callable[[np.ndarray, Task], np.ndarray]  # from a realization to its values at the hidden data
_CHAINS = 5  # pieces of work for a sampler that draws at chosen cells; each pays for a start of its own


def predicted(job: Job, data: Data, rows: np.ndarray, workers: Workers, report: Callable[[float], None]) -> np.ndarray:
    """(realization, row). The job already lacks the hidden data."""
    job, read = _narrowed(job, data, rows, workers.note)
    at_once = allow(job, workers.threads, workers.threads).at_once
    simulator = workers.one(lambda task: Simulator(job, task))
    draw_at = simulator.sampler.draw_at
    if draw_at is not None and data.in_cells and isinstance(job.grid, Grid):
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
    if not data.in_cells:
        return job, data.reader(rows)
    job = replace(job, method=job.method.at_points(note))
    landed, grid = job.landed(), job.grid
    targets = Targets(job.space.flatten(data.coordinates[rows, : job.space.ndim]), grid.crs)
    if not data.kind.needs_cells and next(job.method.refusals(targets, landed), None) is None:
        return replace(job, grid=targets, **job.data_arguments(landed)), lambda values, _: values.ravel()
    if job.method.cells_are_independent and job.blocks is None:  # rays bend through any cell
        needed = np.any([item.cells(grid.flat) for item in landed], axis=0)
        needed[data.cells[rows]] = True
        job = replace(job, grid=replace(grid, mask=needed.reshape(grid.shape) & grid.active))
    return job, data.reader(rows)
