"""The covariances of the two latent fields."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...errors import InputError
from ...gaussian.covariance.model import Covariance, Model, Nested, checked_model
from ...gaussian.covariance.units import in_map_units, scales_in
from ...gaussian.sites import Sites, box
from ...notes import Aside
from ...progress import Task

NUGGET = 1e-6  # added at the data, since smooth covariances are singular at close points


def latent_models(given: Any) -> tuple[Model, Model]:
    """A pair of stationary models with a sill of 1. One model serves both fields."""
    pair = (given, given) if isinstance(given, Model) else given
    if not isinstance(pair, (list, tuple)) or len(pair) != 2:
        raise InputError(f"models must be two covariances, one for each latent field, not {given!r}.")
    for model, name in zip(pair, ("The first latent covariance", "The second latent covariance")):
        if checked_model(model, name).order >= 0:
            raise InputError(f"{name} is intrinsic, so it has no variance. Choose a stationary kind such as cubic.")
        if abs(model.total_sill - 1) > 1e-6:
            raise InputError(f"{name} has a total sill of {model.total_sill:g}. Make its sills sum to 1.")
    return pair[0], pair[1]


def in_units(models: Sequence[Model], crs: str | None, sites: Sites) -> tuple[Model, ...]:
    """Fitted models with their scales in the units of the sites' CRS."""
    return tuple(in_map_units(model, crs, box(sites)[0]) for model in models)


def note_fitted(models: Sequence[Model], crs: str | None, task: Task) -> None:
    used = "; ".join(dict.fromkeys(map(str, models)))
    task.note(Aside(f"No latent covariances were given, so these were fitted to the points: {used}{scales_in(crs)}"))


def check_dimension(models: Sequence[Model], ndim: int) -> None:
    for model in models:
        model.check_dimension(ndim)


def check_scalable(models: Sequence[Model], ndim: int) -> None:
    check_dimension(models, ndim)
    if not all(model.structures for model in models):
        raise InputError("A latent covariance is a pure nugget, and has no scale to fit. Add a structure.")


def stretched(model: Model, factors: np.ndarray) -> Model:
    """The model with its scales multiplied: by one factor, or by one for each axis."""
    parts = tuple(
        replace(part, scale=factors * (part.scale if len(factors) == 1 else part.scales[: len(factors)]))
        if isinstance(part, Covariance)
        else part
        for part in model.parts
    )
    return Nested(parts) if isinstance(model, Nested) else parts[0]
