"""The checks of an ensemble against its training image or model."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

from ...console import Progress, with_progress
from ...data.boreholes.boreholes import Boreholes
from ...data.conditioning import Conditioning
from ...data.points import Points, require_points
from ...errors import InputError
from ...gaussian.samples.gathering import checked_points
from ...grids.grid import Grid
from ...parameters import Parameter
from ...progress import Task
from ...runs.ensemble.ensemble import Ensemble
from ...runs.ensemble.reading import checked_ensemble
from .checker import Checker
from .reference import Reference
from .report import Checks

THRESHOLD = Parameter(
    "Threshold",
    float,
    None,
    "It splits continuous values into high and low, for connectivity. The default is the median.",
    unit="value",
    unset="the median",
)
LONGEST_LAG = Parameter(
    "Longest lag",
    int,
    None,
    "It is given in cells. The default is half the grid, and at most 60.",
    minimum=1,
    advanced=True,
    unit="cells",
    unset="automatic",
)


def check_ensemble(
    ensemble: Ensemble,
    reference: Any = None,
    points: Points | None = None,
    threshold: float | None = None,
    longest_lag: int | None = None,
    *,
    progress: Progress = None,
) -> Checks:
    """Compare a run with its training image or its model.

    Parameters
    ----------
    ensemble : Ensemble
        This run is checked.
    reference : Raster, covariance model or method, optional
        The default is the run's own image or model. A method is drawn ten times without data.
    points : Points, optional
        The declustered histogram of these samples replaces that of the reference.
    threshold : float, optional
        It splits continuous values into high and low, for connectivity. The default is the median.
    longest_lag : int, optional
        The curves reach this many cells far.
    progress : bool or callable, optional
        It means the same as in ``simulate``.

    Examples
    --------
    >>> import georealize as gr
    >>> method = gr.CirculantEmbedding(gr.Covariance("spherical", 1, 5))
    >>> checks = check_ensemble(gr.simulate(method, gr.Grid(50, 50), realizations=20, seed=1))
    >>> checks.differences["Variogram"] < 0.05
    True
    """
    ensemble = checked_ensemble(ensemble)
    return with_progress(lambda task: run_checks(ensemble, reference, points, threshold, longest_lag, task), progress)


def run_checks(
    ensemble: Ensemble, given: Any, points: Points | None, threshold: float | None, longest: int | None, task: Task
) -> Checks:
    if not ensemble.record.checkable:
        raise InputError(f"'{ensemble.shown.name}' has no model of its own. Check the run that it was derived from.")
    threshold, longest = THRESHOLD.check("threshold", threshold), LONGEST_LAG.check("longest_lag", longest)
    if threshold is not None and ensemble.shown.categorical:
        raise InputError(f"'{ensemble.shown.name}' holds facies, which take no threshold. Clear it.")
    notes: list[str] = []
    tell = task.note

    def note(text: str) -> None:
        notes.append(text)
        tell(text)

    task.note = note
    reference = Reference(ensemble, given, task)
    if points is None and reference.in_scores:  # then only the samples give the histogram
        with suppress(InputError):
            points = ensemble.job().conditioning[ensemble.position].points
    if points is not None:
        require_points(points)
        if not ensemble.record.targets and (ensemble.grid.top is not None or isinstance(points, Boreholes)):
            points = ensemble.grid.flatten(points)  # as the run saw them
        points, crs = points.coded_as(ensemble.shown), (ensemble.record.targets or ensemble.grid).crs
        if ensemble.shown.categorical:  # duplicates are not merged, since facies have no average
            points = Conditioning(points).on(Grid(1, 1, points.coordinates.shape[1] - 1, crs=crs), note).points
        else:
            points = checked_points(points, note, crs, accepts=("bounds", "errors"))
    panels = Checker(ensemble, reference, points, task).panels(threshold, longest)
    record, grid = ensemble.record, ensemble.grid
    cells = " × ".join(map(str, grid.shape[::-1])) + " cells of " + " × ".join(f"{size:g}" for size in grid.cell)
    cells += f" {grid.length_unit}" if grid.length_unit and grid.length_unit == grid.height_unit else ""
    facts = {
        "Method": record.title,
        "Variable": ensemble.shown.caption,
        "Realizations": f"{len(ensemble)}" + f" of {record.realizations}" * (len(ensemble) < record.realizations),
        "Seed": str(ensemble.seed),
        "Grid": f"{grid.nx} scattered points" if record.targets else cells,
        "Reference": reference.description,
        "Run folder": ensemble.folder.name if ensemble.folder else "",
        "Notes of the run": " ".join(ensemble.notes),
    }
    return Checks({name: text for name, text in facts.items() if text}, panels, tuple(notes))
