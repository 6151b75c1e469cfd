"""The one runner: threads, progress, cancelling, writing, resuming and summaries for every method."""

from __future__ import annotations

import os
import secrets
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import InputWarning, count
from ..model.blocks import Blocks
from ..model.conditioning import Conditioning
from ..model.crs import parse_crs
from ..model.grid import Grid
from ..model.points import Points
from ..model.raster import Raster
from .crew import Crew
from .ensemble import Ensemble
from .folder import MemoryStore, RunFolder
from .job import Job
from .method import Method, Sampler
from .progress import Monitor, Task
from .record import Goals, Record, describe
from .targets import Targets


def simulate(
    method: Method,
    grid: Grid | Points | np.ndarray,
    points: Points | Mapping[str, Points] | None = None,
    blocks: Blocks | Mapping[str, Blocks] | None = None,
    known: Raster | Mapping[str, Raster] | None = None,
    proportions: Mapping[Any, Any] | None = None,
    realizations: int = 1,
    seed: int | None = None,
    threads: int | None = None,
    output: str | os.PathLike[str] | None = None,
    progress: Callable[[float], Any] | None = None,
) -> Ensemble:
    """Draw equally likely realizations of a method on a grid.

    Data that are dropped or merged, and blocks that are missed, raise an InputWarning once and stay in
    ``ensemble.notes``.

    Parameters
    ----------
    method
        Such as ``DirectSampling(image)``.
    grid : Grid
        Or, for TurningBands, scattered targets: an (n, 2 or 3) array, or Points, whose places and CRS are taken.
        The ensemble then holds Points where it would hold Rasters.
    points, blocks, known : optional
        Hard data, block means, and a raster whose informed cells are kept. Each applies to the first variable,
        or is a dict by variable name.
    proportions : dict, optional
        Target share of each category, for the methods that take it.
    realizations : int
    seed : int, optional
        The same seed gives the same bits on any number of threads. Left out, one is drawn and recorded.
    threads : int, optional
        Left out, all cores.
    output : path, optional
        The run folder. If it holds the same run, its finished realizations are kept. Left out, the run stays
        in memory.
    progress : callable, optional
        Receives the fraction done, on the calling thread. An exception raised in it stops the run.

    Examples
    --------
    >>> import georealize as gr
    >>> image = gr.example_image("channels")
    >>> grid = gr.Grid(60, 40, cell=image.grid.cell)
    >>> well = gr.Points([(1.0, 1.0)], [1])
    >>> ensemble = simulate(gr.DirectSampling(image), grid, points=well, realizations=3, seed=1)
    >>> float(ensemble.probability(1).values[-1, 0])
    1.0
    """
    job = Job(method, grid, points, blocks, known, proportions, realizations, seed, threads, output)
    monitor = _Console(progress)
    try:
        return run(job, monitor)
    finally:
        for text in monitor.notes:
            warnings.warn(text, InputWarning, stacklevel=2)


class _Console(Monitor):
    def __init__(self, callback: Callable[[float], Any] | None) -> None:
        self.callback = callback
        self.notes: list[str] = []

    def progress(self, fraction: float) -> None:
        if self.callback:
            self.callback(fraction)

    def preparing(self, fraction: float) -> None:
        """The callback sees one rise from 0 to 1: that of the realizations."""

    def note(self, text: str) -> None:
        self.notes.append(text)


def run(job: Job, monitor: Monitor, notes: Sequence[str] = (), thresholds: Sequence[float] = ()) -> Ensemble:
    """Carry out a job. On Cancelled or any other error, the finished realizations stay whole in its folder.

    The notes are those that the monitor already had while the job was built; they are recorded with the run.
    The folder gets a map of the probability above each of the thresholds.
    """
    crew = Crew(monitor, job.threads)
    crew.notes += notes
    folder = None if job.output is None else RunFolder(job.output)
    store = folder or MemoryStore()

    monitor.stage("Preparing")
    sampler, record = crew.one(lambda task: _prepare(job, folder, task), monitor.preparing)
    record = replace(record, notes=tuple(crew.notes))
    if folder:
        folder.write_record(record)
    finished = set(store.finished())
    missing = [index for index in range(record.realizations) if index not in finished]
    kept = record.realizations - len(missing)

    def realize(index: int, task: Task) -> None:
        values = sampler.draw(np.random.SeedSequence(record.seed, spawn_key=(index,)), task)
        if record.grid.mask is not None:
            values = np.where(record.grid.mask, values, np.nan)
        with crew.writing(task):
            store.write(index, values, record)

    monitor.stage(f"Simulating ({count(kept, 'finished realization')} kept)" if kept else "Simulating")
    monitor.progress(kept / record.realizations)
    at_once = sampler.most_threads if job.threads is None else None
    crew.each(
        realize, missing, lambda done: monitor.progress((kept + done * len(missing)) / record.realizations), at_once
    )

    monitor.stage("Summarizing")
    ensemble = Ensemble(record, store)

    def summarize(task: Task) -> None:
        if record.goals:
            ensemble.tally(task)
        for text in ensemble.misses():
            task.note(text)
        if folder:
            with crew.writing(task):
                ensemble.write_summaries(folder, task, thresholds)

    crew.one(summarize)
    ensemble.record = replace(record, notes=tuple(crew.notes))
    if folder:
        folder.write_record(ensemble.record)
    return ensemble


def _prepare(job: Job, folder: RunFolder | None, task: Task) -> tuple[Sampler, Record]:
    given = job.conditioning()
    inputs = {"method": describe(job.method), "grid": describe(job.grid), "data": describe(given)}
    earlier = folder.earlier_run(inputs, job.seed) if folder else None
    seed = earlier["seed"] if earlier else secrets.randbits(31) if job.seed is None else job.seed
    # Asking for fewer must not orphan those that the folder holds.
    total = max(job.realizations, max(folder.finished(), default=-1) + 1) if folder and earlier else job.realizations
    if total > job.realizations:
        task.note(f"The output folder already holds {total} realizations of this run; all of them are kept.")
    if job.grid.crs and parse_crs(job.grid.crs).is_geographic:
        task.note("The grid is in degrees, so its cells are not square on the ground. Use a projected CRS such as UTM.")
    if isinstance(job.grid, Targets):
        data = [item.on(job.grid.space, task.note) for item in given]
        sampler = job.method.prepare_at(job.grid.coordinates, data, task)
        record = Record(job.method.title, inputs, seed, total, job.grid.row, job.method.variables, {}, ())
        return sampler, replace(record, targets=job.grid)
    data = [item.on(job.grid, task.note) for item in given]
    sampler = job.method.prepare(job.grid, data, task)
    goals = _goals(sampler, data)
    return sampler, Record(job.method.title, inputs, seed, total, job.grid, job.method.variables, goals, ())


def _goals(sampler: Sampler, data: Sequence[Conditioning]) -> dict[int, Goals]:
    goals = {}
    for index, blocks in enumerate(item.blocks for item in data):
        if blocks is not None:
            intervals = sampler.intervals(index)
            if intervals is None:
                intervals = blocks.targets[:, None] + np.outer(blocks.tolerances, (-1, 1))
            goals[index] = Goals(blocks, intervals)
    return goals
