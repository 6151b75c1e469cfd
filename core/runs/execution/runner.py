"""The one runner: threads, progress, cancelling, writing, resuming and summaries for every method."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from .... import __version__
from ...console import ConsoleMonitor, Progress, drawn
from ...contract import Method, Realization
from ...data.blocks.blocks import Blocks
from ...data.measurements import Measurements
from ...data.points import Points
from ...data.raster import Raster
from ...data.soft.soft_data import SoftData
from ...errors import InputError, count, present
from ...grids.crs import note_degrees
from ...grids.grid import Grid
from ...notes import Aside
from ...progress import Monitor, Task
from ...workers import Workers
from ..ensemble.ensemble import Ensemble
from ..job import Job
from ..storage.folder import MemoryStore, RunFolder
from ..storage.record import Record, describe, differences, matches
from ..storage.run_file import is_whole, write_run_file
from .budget import allow
from .cluster import Cluster, connected
from .simulator import Simulator

REVIEWED = 12  # realizations that the method checks after a run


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
    progress: Progress = None,
    executor: Any = None,
    covariates: Mapping[str, Raster] | None = None,
    *,
    title: str = "",
    unit: str = "",
    measurements: Measurements | None = None,
    soft: SoftData | Mapping[str, SoftData] | None = None,
) -> Ensemble:
    """Draw equally likely realizations of a method on a grid.

    Data that are dropped or merged, and blocks that are missed, raise an InputWarning once and stay in
    ``ensemble.notes``.

    Parameters
    ----------
    method
        This is the model of the ground, such as ``DirectSampling(image)``.
    grid : Grid, Points or array
        These are the cells to simulate. TurningBands also takes scattered targets, as Points or as an array of
        (n, 2 or 3) coordinates. The ensemble then holds Points where it would hold Rasters.
    points : Points, boreholes or dict, optional
        These are the hard data. With several variables, give a dict by variable name, or else they belong to the
        first variable. The same holds for ``blocks`` and ``known``.
    blocks : Blocks or dict, optional
        The realizations meet these means over polygons, rays or coarse cells.
    known : Raster or dict, optional
        Every cell of this raster that has a value is copied into the realizations.
    proportions : dict or str, optional
        It gives the target share of each facies as a number, a Raster, or a list with a number for each layer.
        With boreholes, ``"layer"`` or ``"elevation"`` takes the shares from the logs.
    realizations : int
        This many realizations are drawn.
    seed : int, optional
        The same seed gives the same realizations on any number of threads. Without one, a seed is drawn and recorded.
    threads : int, optional
        The run uses this many threads, and all cores by default.
    output : path, optional
        The run is written into this folder. If the folder holds the same run, its finished realizations are kept.
        Without a folder, the run stays in memory.
    progress : bool or callable, optional
        ``True`` shows a progress bar. A function is called with the fraction done, on the calling thread and about
        ten times a second, also while the run prepares. An exception that it raises stops the run.
    executor : distributed.Client or str, optional
        The workers of this Dask cluster draw the realizations. It may be given by the address of its scheduler.
    covariates : dict, optional
        The mean follows these continuous or categorical Rasters, given by name. Only the Gaussian methods take them.
    title, unit : str, optional
        Plots, layers and reports call the first variable by these, such as "zinc" and "ppm". By default they come
        from the data. The name in ``Ensemble.variables`` does not change.
    measurements : Measurements, optional
        Each realization is changed until a forward model computes these values from it, such as heads.
    soft : SoftData or dict, optional
        These are probabilities of the facies, or a survey that gives them. For the facies inside a ``Within``, give a
        dict by variable name.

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
    later: dict[str, Any] = {"covariates": covariates, "title": title, "unit": unit, "measurements": measurements}
    job = Job(method, grid, points, blocks, known, proportions, realizations, seed, threads, output, soft=soft, **later)
    monitor = ConsoleMonitor(progress)
    return monitor.carry_out(lambda: run(job, monitor, executor=executor), stacklevel=2)


def run(job: Job, monitor: Monitor, notes: Sequence[str] = (), executor: Any = None) -> Ensemble:
    """Carry out a job. On Cancelled or any other error, the finished realizations stay whole in its folder.

    The notes are those that the monitor already had while the job was built; they are recorded with the run.
    """
    workers = Workers(monitor, job.threads)
    workers.notes += notes
    for text in job.notes:
        workers.note(text)
    job = replace(job, notes=tuple(workers.notes))
    folder = None if job.output is None else RunFolder(job.output)
    monitor.stage("Preparing")
    with ExitStack() as stack:
        if folder:
            stack.enter_context(folder.claimed(workers.note))
        cluster = None if executor is None else stack.enter_context(connected(executor))
        return _Run(job, workers, folder, cluster).complete()


class Plan(NamedTuple):
    job: Job  # with its seed and its final number of realizations
    missing: list[int]
    begun_by: str | None = None  # the release, where another one began the run


def plan(job: Job, task: Task) -> Plan:
    folder = None if job.output is None else RunFolder(job.output)
    parts = _parts(job)
    earlier = folder.earlier_run(lambda saved: _differences(job, parts, saved, folder)) if folder else None
    if folder is None or earlier is None:
        return Plan(replace(job, seed=drawn(job.seed)), list(range(job.realizations)))
    finished = set(folder.finished())
    # Asking for fewer must not orphan those that the folder holds.
    total = max(job.realizations, max(finished, default=-1) + 1)
    if total > job.realizations:
        task.note(Aside(f"The output folder already holds {total} realizations of this run; all of them are kept."))
    missing = [index for index in range(total) if index not in finished]
    begun_by = None if earlier["version"] == __version__ else earlier["version"]
    stored = (earlier.get("captions") or [{}])[0]  # a run that is extended keeps its unit, unless it is given another
    unit = job.unit or ("" if job.variables[0].unit else stored.get("unit", ""))
    title = job.title or ("" if job.variables[0].title else stored.get("title", ""))
    return Plan(replace(job, seed=earlier["seed"], realizations=total, title=title, unit=unit), missing, begun_by)


def _differences(job: Job, parts: dict[str, Any], saved: dict[str, Any], folder: RunFolder) -> list[str]:
    inputs = saved["inputs"]
    if saved["version"] != __version__ and is_whole(folder.job_file):
        inputs = describe(_parts(folder.read_job()))  # as this release spells them
    unlike = {key: describe(value) for key, value in parts.items() if not matches(inputs.get(key), value)}
    changed = [text for key, now in unlike.items() for text in differences(inputs.get(key), now, key)]
    # A layer may have been renamed, but the bands of several variables must not change places.
    names = [variable.name for variable in job.method.variables]
    if not changed and names[1:] != [variable["name"] for variable in saved["variables"]][1:]:
        changed.append("the order of the variables")
    return changed + ([] if job.seed is None else differences(saved["seed"], job.seed, "seed"))


def _parts(job: Job) -> dict[str, Any]:
    return {"method": job.method, "grid": job.grid, "data": job.conditioning}


class _Run:
    def __init__(self, job: Job, workers: Workers, folder: RunFolder | None, cluster: Cluster | None) -> None:
        self.workers, self.folder, self.cluster = workers, folder, cluster
        self.job, self.missing, self.begun_by = workers.one(lambda task: plan(job, task))
        self.record: Record
        self.store = folder or MemoryStore(self.job)

    def complete(self) -> Ensemble:
        workers, monitor, job = self.workers, self.workers.monitor, self.job
        at_once, text, warning = allow(job, len(self.missing), 1 if self.cluster else workers.threads)
        monitor.inform(text)
        if warning:
            monitor.note(warning)  # about this machine today, so it is not recorded with the run
        self._simulate(at_once)
        workers.one(self._review)
        self.simulator.close()
        del self.simulator  # the summaries need its memory

        monitor.stage("Summarizing")
        ensemble = Ensemble(self.record, self.store)
        workers.one(lambda task: self._summarize(ensemble, task), monitor.preparing)
        ensemble.record = replace(self.record, notes=tuple(workers.notes), summarized=len(ensemble))
        if self.folder:
            self.folder.write_record(ensemble.record)
        return ensemble

    def _simulate(self, at_once: int) -> None:
        workers, monitor, job = self.workers, self.workers.monitor, self.job
        workers.one(self._prepare, monitor.preparing)
        self.record = replace(self.record, notes=tuple(workers.notes))
        workers.one(self._begin)
        if self.simulator.sampler.choices:
            monitor.inform(self.simulator.sampler.choices)

        kept = job.realizations - len(self.missing)
        monitor.stage(f"Simulating ({count(kept, 'finished realization')} kept)" if kept else "Simulating")
        monitor.progress(kept / job.realizations)

        def report(done: float) -> None:
            monitor.progress((kept + done * len(self.missing)) / job.realizations)

        if self.cluster:
            workers.one(self._collect, report)
        else:
            most = self.simulator.sampler.most_threads if job.threads is None else None
            workers.each(self._realize, self.missing, report, min(at_once, most or at_once))

    def _prepare(self, task: Task) -> None:
        job, method = self.job, self.job.method
        note_degrees(job.grid.crs, task.note)
        self.simulator = simulator = Simulator(job, task)
        inputs, seed = describe(_parts(job)), present(job.seed)
        record = Record(
            method.title, inputs, seed, job.realizations, simulator.grid, job.variables, simulator.goals, ()
        )
        self.record = replace(record, targets=simulator.targets, choices=simulator.sampler.choices)
        if simulator.fitted:
            self.record = replace(self.record, measured=job.measurements.measured(job.grid.crs))
            self._require_same_model(simulator.fitted, task)
            for text in simulator.fitted.doubt_notes(task):  # now, since the fit may take hours
                task.note(text)
        if self.begun_by:
            self._require_same_bits(task)

    def _require_same_model(self, sampler: Any, task: Task) -> None:
        """A function is known only by its name, so a finished realization must show that it has not changed."""
        fits = ((index, self.store.read_fit(index).computed) for index in self.store.finished())
        for index, stored in islice((pair for pair in fits if not np.isnan(pair[1]).any()), 1):
            now = sampler.compute(self.store.read(index, self.record), task)
            if isinstance(now, str) or (np.abs(now - stored) > 0.1 * self.job.measurements.errors).any():
                raise InputError(
                    f"The forward model no longer gives the values that it gave for realization {index + 1} in "
                    f"'{self.job.output}'. Undo the change, or choose a new folder."
                )

    def _require_same_bits(self, task: Task) -> None:
        """Another release began the run. This one may go on if it redraws a finished realization exactly."""
        for index in self.store.finished()[:1]:
            stored = self.store.read(index, self.record)
            if not np.array_equal(stored.ravel(), self.simulator.draw(index, task).ravel(), equal_nan=True):
                raise InputError(
                    f"The run in '{self.job.output}' was begun by GeoRealize {self.begun_by}, and {__version__} draws "
                    "other realizations from its seed. Repeat it in a new folder, or go on with that release."
                )

    def _begin(self, task: Task) -> None:
        if self.folder is None:
            return
        with self.workers.writing(task):
            self.folder.write_record(self.record)
            if not is_whole(self.folder.job_file):
                try:
                    write_run_file(self.folder.job_file, self.job, task)
                except InputError as error:
                    task.note(f"The run folder cannot keep the inputs. {error}")

    def _realize(self, index: int, task: Task) -> None:
        self._write(index, self.simulator.realize(index, task), task)

    def _collect(self, task: Task) -> None:
        if self.cluster and self.missing:
            for index, realization in self.cluster.draw(self.job, self.missing, task):
                self._write(index, realization, task)

    def _write(self, index: int, realization: Realization, task: Task) -> None:
        with self.workers.writing(task):
            if realization.fit:
                self.store.write_fit(index, realization.fit)
            self.store.write(index, realization.values, self.record, realization.surfaces)

    def _review(self, task: Task) -> None:
        def realizations() -> Iterator[np.ndarray]:
            for index in self.store.finished()[:REVIEWED]:
                task.update()
                yield self.store.read(index, self.record)

        for text in self.simulator.sampler.review(realizations()):
            task.note(text)

    def _summarize(self, ensemble: Ensemble, task: Task) -> None:
        if self.record.goals:
            ensemble.tally(task)
        for text in ensemble.misses(task):
            task.note(text)
        if self.folder:
            with self.workers.writing(task):
                ensemble.write_summaries(self.folder, task, self.job.thresholds)
