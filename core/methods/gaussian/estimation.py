"""The kriging estimate with its variance, and leave-one-out cross-validation."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from ...blas import serial_blas
from ...errors import InputError, InputWarning
from ...model.crs import note_degrees
from ...model.grid import Grid
from ...model.points import Points
from ...model.raster import Raster
from ...model.targets import checked_targets
from ...parameters import Parameter
from ...progress import Task
from .covariance import Model, checked_model
from .kriging import Neighborhood, drift_of, note_overshoot
from .samples import checked_points, require_nearby
from .sites import coinciding, wanted

MEAN = Parameter(
    "Known mean",
    float,
    None,
    "With a mean, kriging is simple. Left out, it is ordinary: the mean is estimated from the data. "
    "An intrinsic model has no mean, and uses intrinsic kriging.",
)


class Kriged(NamedTuple):
    estimate: Any  # Rasters on a grid, Points at scattered targets
    variance: Any


class Validation(NamedTuple):
    """Each datum estimated from the others."""

    values: np.ndarray
    estimates: np.ndarray
    variances: np.ndarray

    @property
    def mean_error(self) -> float:
        return float(np.nanmean(self.estimates - self.values))

    @property
    def rmse(self) -> float:
        return float(np.sqrt(np.nanmean((self.estimates - self.values) ** 2)))

    @property
    def standardized(self) -> np.ndarray:
        return (self.estimates - self.values) / np.sqrt(np.maximum(self.variances, 1e-300))

    @property
    def variance_ratio(self) -> float:
        """The mean squared error over the kriging variance. Near 1, the model states the uncertainty rightly."""
        return float(np.nanmean(self.standardized**2))


@contextmanager
def warning_task() -> Iterator[Task]:
    """A task for the console, whose notes become warnings."""
    notes: list[str] = []
    with serial_blas():
        yield Task(note=notes.append)
    for text in notes:
        warnings.warn(text, InputWarning, stacklevel=4)


def krige(
    model: Model,
    grid: Any,
    points: Points,
    mean: float | None = None,
    *,
    neighbors: int | None = None,
    radius: float | None = None,
    octants: bool = False,
) -> Kriged:
    """The kriging estimate and its variance.

    Parameters
    ----------
    model : Covariance, or a sum of structures
    grid : Grid, Points or array (n, 2 or 3)
        The cell centres of a grid give two Rasters; scattered targets give two Points.
    points : Points
    mean : float, optional
        With a mean, simple kriging; without, ordinary kriging. An intrinsic model uses intrinsic kriging.
    neighbors, radius, octants : optional
        The moving neighbourhood, as in TurningBands.

    Examples
    --------
    >>> import georealize as gr
    >>> wells = gr.Points([(0, 0), (10, 0)], [1, 3])
    >>> krige(gr.Covariance("linear"), [(2.5, 0)], wells).estimate.values.round(6).tolist()
    [1.5]
    """
    with warning_task() as task:
        return estimate(model, grid, points, mean, Neighborhood(neighbors, radius, octants), task)


def estimate(model: Model, grid: Any, points: Points, mean: Any, search: Neighborhood, task: Task) -> Kriged:
    model, targets, mean = checked_model(model), checked_targets(grid), _checked_mean(model, mean)
    note_degrees(targets.crs or getattr(points, "crs", None), task.note)
    sites = targets if isinstance(targets, Grid) else targets.coordinates
    points = checked_points(points, task.note, targets.crs, sites.ndim if isinstance(sites, Grid) else sites.shape[1])
    require_nearby(points, sites)
    kriging = search.kriging(model, points.coordinates, drift_of(model, mean), task, len(wanted(sites)))
    values, variances = kriging.estimate(sites, points.values - (mean or 0), task)
    values += mean or 0
    note_overshoot(model, points.values, values, mean, task)
    on_data, data = coinciding(sites, points.coordinates)
    values[on_data], variances[on_data] = points.values[data], 0
    results = {"estimate": values, "variance": np.maximum(variances, 0)}
    if isinstance(sites, Grid):
        masked = {name: np.where(sites.active, item.reshape(sites.shape), np.nan) for name, item in results.items()}
        return Kriged(*(Raster(item, sites, name=name) for name, item in masked.items()))
    return Kriged(*(Points(sites, item, targets.crs, name) for name, item in results.items()))


def cross_validate(model: Model, points: Points, mean: float | None, search: Neighborhood, task: Task) -> Validation:
    points, mean = checked_points(points, task.note), _checked_mean(model, mean)
    if len(points) < 3:
        raise InputError(f"{points.subject}: cross-validation needs at least 3 distinct points.")
    kriging = search.kriging(model, points.coordinates, drift_of(model, mean), task)
    errors, variances = kriging.leave_one_out(points.values - (mean or 0), task)
    return Validation(points.values, points.values - errors, variances)


def _checked_mean(model: Model, mean: Any) -> float | None:
    if mean is not None and model.order >= 0:
        raise InputError("An intrinsic model has no mean. Leave the mean out.")
    return MEAN.check("mean", mean)
