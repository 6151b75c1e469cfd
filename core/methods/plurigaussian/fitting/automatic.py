"""What a plurigaussian run takes from its points where it is not told: the proportions by layer, and the scales."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ....data.boreholes.boreholes import hole_numbers
from ....data.boreholes.vertical_proportions import logged_curve
from ....data.compositing import majority
from ....data.conditioning import Conditioning
from ....data.points import Points
from ....data.proportions import target_proportions
from ....errors import InputError
from ....gaussian.covariance.model import Covariance, Model
from ....gaussian.covariance.units import crs_of_run
from ....grids.grid import Grid
from ....progress import Task
from ..latent.observations import distinct_points, in_codes
from ..maps.truncation_map import TruncationMap
from ..models import in_units
from .log_scales import LogPairs, with_ranges
from .scales import IndicatorVariograms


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
    points, shares = _observed(rule, grid, data.points, data.proportions)
    holes = hole_numbers(points)
    if holes is not None:
        pairs = LogPairs(points, holes, rule.variable, shares)
        fitted = pairs.fit(rule, [Covariance(kind or "spherical")] * 2, False, task, ranges, nested=True)
    elif any(ranges):
        raise InputError(f"{points.subject} are not logs, so they cannot give the other scale. Give both scales.")
    else:
        variograms = IndicatorVariograms.of(points, rule.variable, task)
        fitted = variograms.fit(rule, [Covariance(kind or "cubic")] * 2, variograms.lags.shape[-1] == 3, task)
    used = "; ".join(dict.fromkeys(map(str, fitted[: 1 + rule.uses_both_fields])))
    task.note(f"No latent covariances were given, so these were fitted to the points: {used}")
    return fitted


def _observed(
    rule: TruncationMap, grid: Grid | None, points: Points, proportions: Any
) -> tuple[Points, np.ndarray | None]:
    """The points as the run will see them, with the shares of the facies at each."""
    if grid is None or hole_numbers(points) is None:
        return distinct_points(points, rule.variable, lambda text: None), None
    points = in_codes(points, rule.variable)
    cells = grid.locate(points.coordinates)
    inside = (cells >= 0) & grid.active.ravel()[cells]
    if not inside.any():
        return points, None  # the sampler says what is wrong
    points, (cells, group) = points.select(inside), np.unique(cells[inside], return_inverse=True)
    points = replace(
        points.select(majority(group, points.values, np.ones(len(points)))), coordinates=grid.centres(cells)
    )
    if proportions is None:
        return points, None
    shares = target_proportions(proportions, rule.variable, grid).reshape(len(rule.facies), -1)
    return points, shares[:, cells % shares.shape[1]]
