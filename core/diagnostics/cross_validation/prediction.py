"""One fold: its realizations at the hidden data, and how well they predict those.

A method simulates no more of the grid than the hidden data depend on.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ...data.targets import Targets
from ...errors import InputError, listing
from ...grids.grid import Grid
from ...grids.variable import Variable, category_index
from ...progress import Note, Task
from ...runs.execution.budget import allow
from ...runs.execution.simulator import Simulator
from ...runs.job import Job
from ...workers import Workers
from . import scores
from .data import Data
from .findings import LEVEL, Predictions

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


def compared(draws: np.ndarray, data: Data, rows: np.ndarray, kept: np.ndarray, job: Job) -> Predictions:
    if np.isnan(draws).any():
        lost = data.labels[rows[np.isnan(draws).any(axis=0)]]
        raise InputError(f"{data.subject}: the map has no value at {listing(lost)}. Remove those data.")
    if data.categories is not None:
        index = _facies_index(draws, job.method.variables[data.position], data.variable)
        return _of_facies(index, category_index(data.values, data.categories), rows, kept, np.array(data.categories))
    lower, upper = data.lower[rows], data.upper[rows]
    means = draws.mean(axis=0)
    if data.errors is not None:  # what was hidden is a measurement, so it is predicted with its error
        draws = draws + data.errors[rows] * np.random.default_rng(job.seed).standard_normal(draws.shape)
    low, high = data.lower[kept], data.upper[kept]
    others = (np.where(np.isfinite(low), low, high) + np.where(np.isfinite(high), high, low)) / 2
    # The k-th of n draws has k / (n + 1) below it on average, which plain quantiles would miss.
    levels = np.clip((np.array([1 - LEVEL, 1 + LEVEL]) / 2 * (len(draws) + 1) - 1) / (len(draws) - 1), 0, 1)
    return Predictions(
        scores.crps(draws, lower, upper),
        scores.histogram_crps(others, lower, upper),
        scores.ranks(draws, lower, upper),
        means,
        means - np.clip(means, lower, upper),
        np.quantile(draws, levels, axis=0).T,
        np.full(len(rows), LEVEL),
    )


def _facies_index(draws: np.ndarray, own: Variable, whole: Variable) -> np.ndarray:
    """A model that was built without a facies may give the others new codes."""
    codes, wanted = own.categories or (), whole.categories or ()
    names = [whole.label(code) for code in wanted]
    foreign = [own.label(code) for code in codes if own.label(code) not in names]
    if foreign:
        raise InputError(f"The model of a fold has the facies {listing(foreign)}, which that of all the data lacks.")
    if codes == wanted and own.legend == whole.legend:
        return category_index(draws, codes)
    return np.array([names.index(own.label(code)) for code in codes])[category_index(draws, codes)]


def _of_facies(draws: np.ndarray, seen: np.ndarray, rows: np.ndarray, kept: np.ndarray, codes: Any) -> Predictions:
    counts = np.column_stack([(draws == index).sum(axis=0) for index in range(len(codes))])
    shares, others = counts / len(draws), np.bincount(seen[kept], minlength=len(codes)) / kept.sum()
    return Predictions(
        scores.brier(shares, seen[rows], len(draws)),
        scores.brier(np.broadcast_to(others, shares.shape), seen[rows]),
        scores.facies_ranks(counts, seen[rows]),
        codes[counts.argmax(axis=1)],
        1 - shares[np.arange(len(rows)), seen[rows]],
        shares,
        scores.confidence(counts),
    )
