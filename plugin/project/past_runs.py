"""Work on a run folder that needs none of the layers that it was made from."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ...core.errors import InputError
from ...core.gaussian.covariance.model import model_lines
from ...core.grids.grid import Grid
from ...core.parameters import declared
from ...core.progress import Monitor, Task, Work
from ...core.runs.ensemble.ensemble import Ensemble
from ...core.runs.execution.runner import run
from ...core.runs.job import Job
from ...core.runs.storage.codec import arguments_of
from ...core.runs.storage.folder import RunFolder
from ...core.workers import Workers
from ..common import tr
from ..setup.check import require_packages
from .run_settings import RunSettings


def reopening(folder: RunFolder) -> Work:
    """A run that was stopped gets the summaries of what it finished."""

    def work(monitor: Monitor) -> Ensemble:
        require_packages()
        ensemble, workers = Ensemble(folder.read_record(), folder), Workers(monitor)
        if len(ensemble) == 0:
            raise InputError(f"The run in '{folder.path}' has no finished realization. Extend it to resume it.")
        for text in ensemble.notes:
            monitor.note(text)
        if len(ensemble) < ensemble.record.realizations:
            text = tr("The run has {:,} of its {:,} realizations. Extend it to finish it.")
            monitor.note(text.format(len(ensemble), ensemble.record.realizations))

        def summarize(task: Task) -> None:
            with workers.writing(task):
                ensemble.write_summaries(folder, task)
                folder.write_record(replace(ensemble.record, summarized=len(ensemble)))

        if ensemble.record.summarized != len(ensemble):
            monitor.stage("Summarizing")
            with folder.claimed(monitor.note):
                workers.one(summarize, monitor.preparing)
        if ensemble.record.goals or ensemble.record.targets:
            workers.one(ensemble.tally, monitor.preparing)  # their layers need it
        # Loading then takes it as whole, and does not summarize it again on the window's thread.
        ensemble.record = replace(ensemble.record, realizations=len(ensemble), summarized=len(ensemble))
        return ensemble

    return work


def rerunning(folder: RunFolder, change: Callable[[Job], Job]) -> Work:
    def work(monitor: Monitor) -> Ensemble:
        require_packages()
        monitor.stage("Reading the run")
        return run(Workers(monitor).one(lambda _: change(folder.read_job())), monitor)

    return work


def settings_of(folder: RunFolder, note: Callable[[str], None]) -> RunSettings | None:
    """What a page needs to draw the run again. A run from Python or from 0.1.0 knows its numbers, but no layers."""
    record, settings = folder.read_record(), RunSettings.read(folder)
    if settings is None:
        try:
            job = folder.read_job()
        except InputError:
            return None
        page = type(job.method).__name__.lower() + "points" * (record.targets is not None)
        settings = RunSettings(page, {**_method_values(job.method), **_grid_values(job.grid)}, {})
        settings.values.update(
            {"THRESHOLD": job.thresholds[0]} if job.thresholds and "MODEL_TEXT" in settings.values else {}
        )
        note(tr("The run does not name its layers, so the page has only its numbers. Choose the layers yourself."))
    return settings._replace(values={**settings.values, "SEED": record.seed, "REALIZATIONS": record.realizations})


def _method_values(method: Any) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for name, parameter in declared(type(method)).items():
        value = getattr(method, name)
        if isinstance(value, tuple):
            values[f"{name.upper()}_BY_VARIABLE"] = " ".join(map(str, value))
        else:
            values[name.upper()] = parameter.choices.index(value) if parameter.choices else value
    if "model" in arguments_of(method):  # a covariance, which the page holds as text
        scores = method.transform is not None
        values["MODEL_TEXT"] = " + ".join(model_lines(method.model, scores))
        values["MEAN"] = None if scores else method.mean
    return values


def _grid_values(grid: Any) -> dict[str, Any]:
    if not isinstance(grid, Grid):
        return {}
    (west, south, east, north), (width, height) = grid.bounds, grid.cell[:2]
    values = {"EXTENT": f"{west},{east},{south},{north}", "CRS": grid.crs, "CELL_SIZE": width}
    values["CELL_HEIGHT"] = None if height == width else height
    if grid.ndim == 3:
        values.update(LAYERS=grid.nz, BOTTOM=grid.origin[2], THICKNESS=grid.cell[2])
    return values
