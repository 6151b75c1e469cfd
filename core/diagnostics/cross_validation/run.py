"""Cross-validation of any method: the public function, and the loop over the folds."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...console import ConsoleMonitor, Progress, drawn
from ...contract import Method
from ...data.kinds import SOFT
from ...data.points import Points
from ...errors import InputError, count, listing
from ...grids.crs import note_degrees
from ...notes import about
from ...parameters import Parameter, validate
from ...progress import Monitor, Task
from ...runs.job import Job
from ...runs.storage.record import describe
from ...workers import Workers
from .data import Data, data_of
from .findings import Predictions
from .folds import AREA_SIZE, HIDE, NEVER, Split, split
from .prediction import compared, predicted
from .report import CrossValidation
from .settings import fingerprint, settings_of

REALIZATIONS = Parameter(
    "Realizations in each fold",
    int,
    50,
    "Fewer are quicker and make the scores noisier, but no better or worse on average.",
    minimum=2,
    maximum=99_999,
)
_KEPT = (
    "Whatever the run derives from the data is derived again in each fold. What you gave stays the same; if it was "
    "tuned on these data, the figures flatter it a little."
)
Fit = Callable[[Any], Any]  # from the data that are kept to a method, or to arguments of simulate


@dataclass(frozen=True, eq=False)
class Design:
    """What is hidden, and what is scored."""

    folds: Any = 5
    hide: str = HIDE.field()
    area_size: float | None = AREA_SIZE.field()
    variable: str | None = None

    def __post_init__(self) -> None:
        validate(self)


def cross_validate(
    method: Method | Fit,
    grid: Any,
    points: Any = None,
    folds: Any = 5,
    realizations: int = 50,
    seed: int | None = None,
    *,
    blocks: Any = None,
    known: Any = None,
    proportions: Any = None,
    covariates: Any = None,
    hide: str = "automatic",
    area_size: float | None = None,
    variable: str | None = None,
    threads: int | None = None,
    progress: Progress = None,
    soft: Any = None,
) -> CrossValidation:
    """Find out whether to trust a map: hide part of the data, simulate without it, and compare.

    The points are hidden. Without points the blocks are, and without those the known cells.

    Parameters
    ----------
    method
        What was fitted automatically is fitted again in each fold. The method may also be a function that takes the
        data that are kept, and returns a method or a dict of ``method`` and ``proportions``.
    grid, points, blocks, known, proportions, covariates, threads, progress, soft
        They mean the same as in ``simulate``. A survey is calibrated again in each fold, without the hidden wells.
    folds : int or array
        This many parts are hidden in turn. An array gives each datum its fold, and data with -1 or False are never
        hidden.
    realizations : int
        This many realizations are drawn in each fold.
    seed : int, optional
        Settings that are tested with the same seed meet the same folds.
    hide : {"automatic", "points", "boreholes", "areas"}
        It says what is hidden together. Boreholes are the points' groups, or points that lie above each other, and
        are hidden by default if there are any. Areas are spatial blocks.
    area_size : float, optional
        This is the side of an area, in map units. By default there are three areas for each fold.
    variable : str, optional
        This variable is scored, and the others are hidden in the same places. The default is the first that has
        data.

    Examples
    --------
    >>> import georealize as gr
    >>> method = gr.TurningBands(gr.Covariance("spherical", 1, 40))
    >>> samples = gr.simulate(method, np.random.default_rng(0).uniform(0, 100, (200, 2)), seed=1)[0]
    >>> found = cross_validate(method, gr.Grid(100, 100), samples, seed=1)
    >>> found.score < 0.6 * found.baseline, 0.7 < found.coverage < 0.9
    (True, True)
    """
    design, monitor = Design(folds, hide, area_size, variable), ConsoleMonitor(progress)
    arguments = {"method": method, "grid": grid, "points": points, "blocks": blocks, "known": known}
    arguments.update(proportions=proportions, covariates=covariates, soft=soft)
    arguments.update(realizations=REALIZATIONS.check("realizations", realizations))
    fit = method if callable(method) and not isinstance(method, type) else None
    if fit is not None:
        arguments.update(_fitted(fit, next((item for item in (points, blocks, known) if item is not None), None)))
    job = Job(**arguments, seed=seed, threads=threads)
    return monitor.carry_out(lambda: run_folds(job, design, monitor, fit), stacklevel=2)


def _fitted(fit: Fit, data: Any) -> dict[str, Any]:
    result = fit(data)
    arguments = dict(result) if isinstance(result, Mapping) else {"method": result}
    if "method" not in arguments or not arguments.keys() <= {"method", "proportions"}:
        raise InputError(
            f"The function must return a method, or a dict of the method and proportions, not of {listing(arguments)}."
        )
    return arguments


def run_folds(job: Job, design: Design, monitor: Monitor, fit: Fit | None = None) -> CrossValidation:
    """The job gives the realizations of each fold, the seed and the threads. Nothing is written."""
    seed = drawn(job.seed)
    job = replace(job, seed=seed, output=None, notes=())
    told = _FirstOfAKind(monitor)
    workers = Workers(told, job.threads)
    monitor.stage("Preparing")
    note_degrees(job.grid.crs, workers.note)
    data = workers.one(lambda task: data_of(job, design.variable, task.note))
    parts = workers.one(lambda task: _split(data, design, job))
    own = parts.folds[: len(data.values)]
    folds = np.unique(own[data.scored & (own != NEVER)])
    if not len(folds):
        raise InputError(f"{data.subject}: none of the hidden data lies in a simulated cell. Hide others.")
    monitor.stage("Simulating without the hidden data")
    found, rows, refitted = [], [], False
    for done, fold in enumerate(folds):
        rows.append(np.flatnonzero((own == fold) & data.scored))
        told.context = f"With fold {fold + 1} hidden"

        def report(fraction: float, done: int = done) -> None:
            monitor.progress((done + fraction) / len(folds))

        try:
            part = _fold_job(job, data, parts.folds == fold, int(fold), fit, workers)
            draws = predicted(part, data, rows[-1], workers, report)
        except InputError as error:
            raise InputError(f"{told.context}: {error}") from None
        refitted |= fit is not None or (part.method is not job.method and describe(part.method) != describe(job.method))
        found.append(compared(draws, data, rows[-1], own != fold, part))
    order = np.argsort(np.concatenate(rows))
    scored = np.concatenate(rows)[order]
    return CrossValidation(
        _facts(job, data, parts, scored, refitted),
        settings_of(job, data.kind.name),
        replace(data.variable, categories=data.categories),
        Points(data.coordinates[scored], data.values[scored], data.space.crs, data.variable.name, data.labels[scored]),
        own[scored],
        parts.units[scored],
        parts.kind,
        Predictions(*(np.concatenate(column)[order] for column in zip(*found))),
        seed,
        tuple(told.notes),
        fingerprint(job, data.variable.name),
    )


def _split(data: Data, design: Design, job: Job) -> Split:
    folds, hide = design.folds, design.hide
    if np.ndim(folds) and np.size(folds) == len(data.given):
        folds = np.ravel(folds)[data.given]
    elif hide == "automatic" and design.area_size is None and not np.ndim(folds):
        hide = data.usually_hidden
    tested = np.arange(len(data.coordinates)) < len(data.values)
    return split(data.coordinates, data.groups, tested, folds, hide, design.area_size, job.seed or 0)


def _fold_job(job: Job, data: Data, hidden: np.ndarray, fold: int, fit: Fit | None, workers: Workers) -> Job:
    kept, seed = data.without(hidden), int(np.random.SeedSequence([job.seed or 0, 1, fold]).generate_state(1)[0])
    if job.soft is not None and data.in_cells:
        own = SOFT.by_variable(job.soft, [job.method.variables[0].name])
        own = {name: soft.without(data.coordinates[hidden], data.space.crs) for name, soft in own.items()}
        job = replace(job, soft=SOFT.argument(own, job.soft))
    part = replace(job, **{data.kind.name: kept, **(_fitted(fit, kept) if fit else {})}, seed=seed)
    if fit is not None or data.kind.name != "points":
        return part

    def refitted(task: Task) -> Method:
        landed = part.data_arguments(part.landed())
        return part.method.refitted(landed["points"], task, landed["covariates"])

    return replace(part, method=workers.one(refitted))


def _facts(job: Job, data: Data, parts: Split, scored: np.ndarray, refitted: bool) -> dict[str, str]:
    folds, units = (len(np.unique(item[scored])) for item in (parts.folds, parts.units))
    what = {"points": f"single {data.noun}s", "boreholes": f"whole boreholes ({units})", "areas": f"areas ({units})"}
    return {
        "Method": job.method.title,
        "Data": f"{data.subject}, {count(len(scored), data.noun)} scored",
        "Variable": data.variable.caption,
        "Hidden": f"{what.get(parts.kind, 'as given')}, in {count(folds, 'fold')}",
        "Model": "fitted again in each fold" if refitted else _KEPT,
        "Realizations in each fold": str(job.realizations),
        "Seed": str(job.seed),
    }


class _FirstOfAKind(Monitor):
    """Each fold has much the same to say, with other numbers. Only the first is passed on."""

    def __init__(self, monitor: Monitor) -> None:
        self.monitor, self.context = monitor, ""
        self.notes: list[str] = []
        self._kinds: set[str] = set()

    def interlude(self, name: str | None) -> None:
        self.monitor.interlude(name)

    def cancelled(self) -> bool:
        return self.monitor.cancelled()

    def note(self, text: str) -> None:
        kind = re.sub(r"\(.*?\)|s\b|[^a-z]", "", text.lower())
        if kind not in self._kinds:
            self._kinds.add(kind)
            self.notes.append(about(self.context, text) if self.context else text)
            self.monitor.note(self.notes[-1])
