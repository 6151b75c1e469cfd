"""What stands behind the answer: the data, the model, its test, and how to repeat the run."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from html import escape
from typing import Any

import numpy as np

from ...data.conditioning import Conditioning
from ...data.points import Points
from ...diagnostics.cross_validation.ranking import Trial, store_trial, stored_trials
from ...diagnostics.cross_validation.run import REALIZATIONS, Design, run_folds
from ...diagnostics.cross_validation.settings import fingerprint, settings_of
from ...diagnostics.html_page import paragraph, table
from ...diagnostics.panels import COLOURS, MISS, label_axes
from ...errors import InputError, count
from ...gaussian.covariance.coregionalization import marginals
from ...gaussian.fitting.fit import Samples
from ...gaussian.fitting.model_check import checked_against
from ...grids.grid import Grid
from ...grids.variable import Variable
from ...plotting.colour_scale import capitalized, plain
from ...plotting.variograms import panel_rows, variogram_label
from ...progress import Monitor, Task
from ...runs.ensemble.ensemble import Ensemble
from ...runs.storage.folder import RunFolder
from ...wording import enumerated, measure
from .brief import Brief, Origin, lineage
from .page import pictured, plot

UNTESTED = "The model has not been cross-validated, so nothing shows how well it predicts where there are no data."
_FEWEST_SAMPLES = 20  # for a variogram that shows anything
_LOST = "The inputs of this run are not stored with it, so they cannot be described here."


def points_of(origin: Origin) -> Points | None:
    """Those of the variable that the run shows, or else the first that it has, in its CRS."""
    data = _data_of(origin)
    given = [item.points for item in (data.get(origin.run.shown.name), *data.values()) if item and item.points]
    return given[0].in_crs(origin.job.grid.crs) if given and origin.job else None


def _data_of(origin: Origin) -> dict[str, Conditioning]:
    names = [item.name for item in origin.run.record.variables if not item.auxiliary]
    return dict(zip(names, origin.job.conditioning if origin.job else ()))


def data_parts(origin: Origin, thresholds: Sequence[float]) -> Iterator[str]:
    if origin.job is None:
        yield paragraph(_LOST)
        return
    shown, data = origin.run.shown, _data_of(origin)
    told = [
        f"{capitalized(variable.called)}: " * (len(data) > 1) + kind.in_words(own, variable)
        for variable in origin.run.record.variables
        for kind, own in data.get(variable.name, Conditioning()).items()
    ]
    yield from map(paragraph, told or ["The run has no data. Its realizations show only what the model allows."])
    points = data.get(shown.name, Conditioning()).points
    if points is not None and _composited(points, origin.job.grid):
        yield paragraph("Holes that lie in one column of cells are counted as one.")
    if points is not None and not shown.categorical and np.isfinite(points.values).sum() >= 10:
        text = "Each bar counts the data in its range of values." + " Dashed lines are the thresholds." * bool(
            thresholds
        )
        yield plot(f"{shown.called} in the data", text, partial(_histogram, points.values, shown, thresholds))


def _composited(points: Points, grid: Any) -> bool:
    """Whether they are logs that were averaged into the cells."""
    if points.groups is None or not isinstance(grid, Grid) or grid.ndim == 2:
        return False
    steps = (points.coordinates[:, :2] - grid.origin[:2]) / grid.cell[:2]
    return bool(np.allclose(steps % 1, 0.5))


def _histogram(values: np.ndarray, variable: Variable, thresholds: Sequence[float], axes: Any) -> None:
    values = values[~np.isnan(values)]
    axes.hist(values, int(np.clip(2 * np.sqrt(len(values)), 8, 50)), color=COLOURS[0], rwidth=0.92)
    for level in thresholds:
        axes.axvline(level, color=MISS, linestyle="--")
    axes.locator_params(axis="y", integer=True)
    label_axes(axes, plain(capitalized(variable.caption)), "Data", legend=False)


def model_parts(origin: Origin) -> Iterator[str]:
    record, shown = origin.run.record, origin.run.shown
    if origin.job is None:
        yield paragraph(f"The method is {record.title}. {_LOST}")
    else:
        *first, last = origin.job.method.in_words(origin.job.space)
        yield from map(paragraph, [*first, last + f" The unit of {shown.called} is {shown.unit}." * bool(shown.unit)])
    if record.choices:
        yield paragraph(f"The run's defaults chose the following. {record.choices}")


def variogram_parts(origin: Origin, task: Task) -> Iterator[str]:
    """For a run of a covariance model with enough samples."""
    from matplotlib.figure import Figure

    if origin.job is None or not origin.run.record.inputs["method"].get("model") or origin.run.shown.auxiliary:
        return
    method: Any = origin.job.method
    position, quiet = origin.run.position, task.silent()
    quiet.note, data = lambda text: None, origin.job.landed()[position]  # the run has told all that
    if data.points is None or len(data.points) < _FEWEST_SAMPLES:
        return
    try:
        samples = Samples(data.points, method.transforms[position], data.covariates, method.trend, quiet)
        check = checked_against(samples, marginals(method.model)[position])
    except InputError as error:
        yield paragraph(f"The variogram of the samples cannot be shown. {error}")
        return
    directional = check.has_directions
    canvas = Figure((6.2, 1 + 1.8 * panel_rows(len(check.rows(directional)))), constrained_layout=True)
    if check.draw(canvas, directional, variogram_label(samples.transforms[0] is not None, samples.has_drift)):
        text = "The dots show how much two samples differ at each distance. " + check.verdict(directional).text
        yield pictured(canvas, "The samples against the model", text)


def derivation_words(ensemble: Ensemble) -> Iterator[str]:
    """A sentence for each step, from the simulated run to the ensemble."""
    for run in reversed([run for run in lineage(ensemble) if run.record.sources]):
        sources = [item.shown.called for item in getattr(run.store, "sources", ())]
        if run.record.inputs.get("function") == "block means":
            how = "takes its commonest facies" if run.shown.categorical else "takes the mean of its cells"
            yield f"In each realization, each block of {cell_size(run.grid)} then {how}."
        else:
            origin = f" from {enumerated(sources)}" * bool(sources)
            yield f"{capitalized(run.shown.called)} is computed{origin} in each realization, before any statistic."


def cell_size(grid: Grid) -> str:
    units = (grid.length_unit, grid.length_unit, grid.height_unit)
    sides = (measure(side, "" if len(set(units)) == 1 else unit, 4) for side, unit in zip(grid.cell, units))
    return f"{' × '.join(sides)} {units[0] * (len(set(units)) == 1)}".rstrip()


def trial_of(brief: Brief, origin: Origin, task: Task) -> Trial | None:
    """The newest cross-validation of this very run and variable, which is made now if that is asked for."""
    run, job = origin.run, origin.job
    if job is None:
        if brief.validate:
            task.note("The model could not be cross-validated, because the run's inputs are not stored with it.")
        return None
    folder, tested = run.store if isinstance(run.store, RunFolder) else None, fingerprint(job, run.shown.name)
    trials = [item for item in (*(stored_trials(folder) if folder else ()), *brief.trials) if item.tested == tested]
    if not trials and brief.validate:
        try:
            folds = replace(job, realizations=REALIZATIONS.default, seed=1)
            found = run_folds(folds, Design(variable=run.shown.name), _Relay(task))
            trials.append(Trial.of(found, found.verdict))
        except InputError as error:
            task.note(f"The model could not be cross-validated. {error}")
    if trials and folder:
        store_trial(folder, trials[-1])
    return trials[-1] if trials else None


class _Relay(Monitor):
    """Lets a cross-validation run as a part of a task. Its folds would only repeat the notes of the run."""

    def __init__(self, task: Task) -> None:
        self.task = task

    def progress(self, fraction: float) -> None:
        self.task.update(fraction)

    def cancelled(self) -> bool:
        self.task.update()
        return False


def trial_parts(trial: Trial | None, origin: Origin, derived: bool) -> Iterator[str]:
    if trial is None:
        yield paragraph(f"{UNTESTED} The ranges in this report hold only as far as the model does.")
        return
    yield f"<p><b>{escape(trial.verdict)}</b></p>"
    yield paragraph(
        "For this test, part of the data was hidden, the map was simulated from the rest, and its realizations were "
        "compared with what had been hidden. That was repeated for each part. The result holds for places that lie "
        "as far from the data as the hidden ones did."
        + f" It is of {origin.run.shown.called} at single places, and not of what is derived from that."
        * derived
    )
    yield table(("Figure", "Value", "Meaning"), trial.figures)
    yield table((), ((name, trial.facts[name]) for name in ("Data", "Hidden", "Model") if name in trial.facts))


def crs_name(crs: str | None) -> str:
    """Its code, or the name in its WKT."""
    named = re.match(r'\s*\w+\["([^"]*)"', crs or "")
    return named[1] if named else crs or "none"


def repeat_parts(origin: Origin) -> Iterator[str]:
    run, job = origin.run, origin.job
    grid, targets = run.grid, run.record.targets
    facts = {"Software": f"GeoRealize {run.record.version}", "Method": run.record.title}
    facts.update({"Realizations": f"{len(run):,}", "Seed": str(run.seed), "CRS": crs_name((targets or grid).crs)})
    if targets:
        facts["Targets"] = count(grid.size, "point")
    else:
        cells = f"{' × '.join(map(str, grid.shape[::-1]))} cells of {cell_size(grid)}"
        facts["Grid"] = f"{cells}, of which {int(grid.active.sum()):,} are simulated"
        facts["Extent"] = grid.describe_extent()
    if job is None:
        yield paragraph("This run does not hold its inputs. Repeat the runs that it came from, and derive it again.")
    else:
        # Only the folder's name is given, since its path is the author's own business.
        name = run.folder.name if run.folder else "run"
        yield paragraph(
            (f"The folder '{name}' holds" if run.folder else "The run was not saved. Once it is, its folder holds")
            + " all the inputs, and the same release draws the very same realizations from them. In QGIS, choose "
            "Results and checks, then More, then Past runs, and repeat it there. In Python:"
        )
        code = f"import georealize as gr\nagain = gr.simulate(**gr.open_ensemble({name!r}).inputs())"
        yield f"<pre>{escape(code)}</pre>"
        settings = settings_of(job, "points")
        settings.pop("Cell size", None)
        automatic = [name[0].lower() + name[1:] for name, value in settings.items() if value == "automatic"]
        facts.update({name: value for name, value in settings.items() if value not in ("automatic", "")})
        facts.update({"Left to the defaults": capitalized(enumerated(automatic))} if automatic else {})
    yield table((), facts.items())
