"""What a plurigaussian run takes from its points where it is not told: the proportions by layer, and the scales."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ....data.boreholes.boreholes import hole_numbers
from ....data.boreholes.vertical_proportions import logged_curve
from ....data.conditioning import Conditioning
from ....errors import InputError
from ....gaussian.covariance.model import Covariance, Model
from ....gaussian.covariance.units import crs_of_run
from ....grids.grid import Grid
from ....progress import Task
from ..latent.observations import distinct_points
from ..maps.truncation_map import TruncationMap
from ..models import in_units, note_fitted
from .log_fit import LogFit, logs_in_cells
from .log_scales import Logs, with_ranges
from .log_structures import LogStructures
from .scales import IndicatorVariograms


def log_fit(method: Any, grid: Grid, data: Conditioning, task: Task) -> LogFit | None:
    """For a Plurigaussian that leaves its models to logs in three dimensions."""
    logs = logs_in_cells(method.rule, grid, data.points) if method.models is None else None
    if logs is None or hole_numbers(logs, short=True) is None:
        return None
    return LogFit(method, grid, logs, data.proportions, task)


def with_logged_proportions(rule: TruncationMap, grid: Grid, data: Conditioning) -> Conditioning:
    if data.proportions is not None or data.points is None or grid.ndim == 2:
        return data
    return replace(data, proportions=logged_curve(data.points, rule.variable, grid).on(grid))


def models_for(
    rule: TruncationMap,
    models: Any,
    kind: str | None,
    ranges: Sequence[float | None],
    grid: Grid | None,
    data: Conditioning,
    task: Task,
) -> tuple[Model, ...]:
    """The models with the horizontal and vertical ranges that are given, or else models that fit the points."""
    if any(ranges) and grid is not None and grid.ndim == 2:
        raise InputError("A horizontal and a vertical scale are for 3-D runs. Clear them, and give the fields' scales.")
    if models is not None or all(ranges):
        models = models or [Covariance(kind or "spherical")] * 2
        if grid is not None:
            models = in_units(models, crs_of_run(grid.crs, [data]), grid)
        elif data.points is not None:
            models = in_units(models, data.points.crs, data.points.coordinates)
        return tuple(with_ranges(model, *ranges) if any(ranges) else model for model in models)
    if data.points is None:
        raise InputError(
            "The truncation map keeps no latent covariances, and there are no points to fit them to. Give one for "
            "each of the two fields, or both a horizontal and a vertical scale."
        )
    logs = None if grid is None else logs_in_cells(rule, grid, data.points)
    points = distinct_points(data.points, rule.variable, lambda text: None) if logs is None else logs
    if (holes := hole_numbers(points)) is not None:
        structures = LogStructures(Logs(points, holes, rule.variable), rule, kind or "spherical", ranges, task)
        structures.tell(task)
        return structures.models(0, task)
    if any(ranges):
        raise InputError(
            f"{points.subject} are not logs, so they cannot give the other scale. Give both scales.",
            about=("horizontal_scale", "vertical_scale"),
        )
    variograms = IndicatorVariograms.of(points, rule.variable, task)
    fitted = variograms.fit(rule, [Covariance(kind or "cubic")] * 2, variograms.lags.shape[-1] == 3, task)
    note_fitted(fitted[: 1 + rule.uses_both_fields], points.crs, task)
    return fitted
