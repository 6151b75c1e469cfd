"""The kriging estimate with its variance, and leave-one-out cross-validation."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ...compiled.engine.client import in_engine
from ...console import Progress, with_progress
from ...data.blocks.blocks import Blocks
from ...data.conditioning import Conditioning
from ...data.kinds import checked_covariates
from ...data.points import Points
from ...data.raster import Raster
from ...data.targets import checked_targets
from ...errors import InputError
from ...gaussian.covariance.coregionalization import AnyModel, marginals, names_of
from ...gaussian.fitting.fit import Samples
from ...gaussian.kriging.neighborhood import Neighborhood, drift_of, note_overshoot
from ...gaussian.samples.gathering import by_name, checked_points, composited
from ...gaussian.sites import Sites, shape_of, wanted
from ...grids.crs import note_degrees
from ...grids.grid import Grid
from ...grids.variable import Variable
from ...parameters import Parameter
from ...progress import Task
from .method import TOLERANCE_SIGMAS
from .turning_bands import TurningBands

MEAN = Parameter(
    "Known mean",
    float,
    None,
    "With a mean, kriging is simple. Without one it is ordinary, and the mean is estimated from the data. An "
    "intrinsic model has no mean, and uses intrinsic kriging.",
    unit="value",
    unset="from the data",
)


class Kriged(NamedTuple):
    """The result of ``krige``, which also unpacks as a pair.

    Attributes
    ----------
    estimate, variance
        They are Rasters on a grid, or Points at scattered targets. With several variables, each is a dict by name.
    """

    estimate: Any  # Rasters on a grid, Points at scattered targets; dicts of them for several variables
    variance: Any


class LeftOut(NamedTuple):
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


def krige(
    model: AnyModel,
    grid: Any,
    points: Points | Mapping[str, Points] | None = None,
    mean: Any = None,
    *,
    neighbors: int | None = None,
    radius: float | None = None,
    octants: bool = False,
    covariates: Mapping[str, Raster] | None = None,
    blocks: Blocks | None = None,
    trend: int | None = None,
    tolerance_sigmas: float = TOLERANCE_SIGMAS.default,
    progress: Progress = None,
) -> Kriged:
    """Return the kriging estimate and its variance.

    Parameters
    ----------
    model : Covariance, a sum of structures, or Coregionalization
        Several variables are cokriged. Their points and means are then dicts by name.
    grid : Grid, Points or array (n, 2 or 3)
        The values are estimated at the cell centres of a grid, or at scattered targets.
    points : Points, optional
        They may have measurement errors and bounds. Blocks can take their place.
    mean : float, optional
        Kriging is simple with a mean, and ordinary without one. An intrinsic model uses intrinsic kriging.
    neighbors, radius, octants : optional
        They set a moving neighbourhood, as in TurningBands.
    covariates, trend : optional
        They give a drift, as in ``fit_covariance``, which makes the kriging universal. The variance includes that
        of the drift.
    blocks : Blocks, optional
        Their targets are arithmetic means over cells of the grid.
    tolerance_sigmas : float
        The tolerance of a block stands for this many standard deviations of its error.
    progress : bool or callable, optional
        It means the same as in ``simulate``.

    Examples
    --------
    >>> import georealize as gr
    >>> wells = gr.Points([(0, 0), (10, 0)], [1, 3])
    >>> krige(gr.Covariance("linear"), [(2.5, 0)], wells).estimate.values.round(6).tolist()
    [1.5]
    """
    search = {"neighbors": neighbors, "radius": radius, "octants": octants}
    settings = TurningBands(model, mean=mean, trend=trend, tolerance_sigmas=tolerance_sigmas, **search)  # type: ignore[arg-type]
    return with_progress(lambda task: estimate(settings, grid, points, blocks, covariates, task), progress)


@in_engine
def estimate(settings: TurningBands, grid: Any, points: Any, blocks: Any, covariates: Any, task: Task) -> Kriged:
    """With the model, the mean, the trend and the neighbourhood of a simulation."""
    from .problem import Problem  # numba loads with the first run, not with the plugin

    if settings.mean is not None and settings.model.order >= 0:
        raise InputError("An intrinsic model has no mean. Leave the mean out.")
    targets, names = checked_targets(grid), names_of(settings.model)
    data = _conditioning(names, points, blocks, covariates, targets if isinstance(targets, Grid) else None)
    note_degrees(targets.crs or next((item.points.crs for item in data if item.points), None), task.note)
    settings.require_possible(targets, data)
    sites: Sites = targets.flat if isinstance(targets, Grid) else targets.coordinates
    data = [item.on(targets if isinstance(targets, Grid) else targets.space, task.note) for item in data]
    problem = Problem(settings, sites, data, False, task, targets.crs)
    scores, errors = problem.data.scores, problem.data.errors
    if problem.data.bounded.any():
        problem.law.solve(problem.terms)
        scores, errors = problem.law.values, errors + problem.law.stand_in_errors
    means = np.empty(0) if problem.goals is None else problem.goals.blocks.targets - problem.means[0]
    values, variances = problem.kriging(len(wanted(sites)), errors).estimate(sites, np.append(scores, means), task)
    values += np.repeat(problem.means, len(values) // len(names))
    if len(names) == 1 and not problem.has_drift and problem.goals is None:
        note_overshoot(marginals(problem.model)[0], problem.data.scores + problem.means[0], values, settings.mean, task)
    on_data, measured = problem.exact_sites(sites)
    values[on_data], variances[on_data] = measured, 0

    def result(flat: np.ndarray, name: str, kind: str) -> Any:
        found = [
            Raster(np.where(targets.active, own, np.nan), targets, name=name, kind=kind)
            if isinstance(targets, Grid)
            else Points(targets.coordinates, own, targets.crs, name)
            for own in flat.reshape(len(names), *shape_of(sites))
        ]
        return found[0] if len(names) == 1 else dict(zip(names, found))

    return Kriged(result(values, "estimate", "value"), result(np.maximum(variances, 0), "variance", "variance"))


def _conditioning(names: Any, points: Any, blocks: Any, covariates: Any, grid: Grid | None) -> list[Conditioning]:
    given = list(zip(by_name(points, names, "points", Points), by_name(blocks, names, "blocks", Blocks)))
    if all(item is None for pair in given for item in pair):
        raise InputError("Kriging needs data. Give points or blocks.")
    for _, own in given:
        if own is not None and own.has_bent_rays:
            raise InputError(
                "Kriging cannot honour bent rays, whose paths depend on the map. Simulate, or use straight rays."
            )
        if own is not None and own.power != 1:
            raise InputError(f"{own.subject}: kriging takes arithmetic means only. Krige the logarithms, or simulate.")
    covariates = checked_covariates(covariates)
    return [
        Conditioning(own and composited(own, grid).coded_as(Variable()), means, covariates=covariates)
        for own, means in given
    ]


def leave_one_out(samples: Samples, model: AnyModel, variable: int, task: Task) -> LeftOut:
    """Each measured value of one variable, on the Gaussian scale, from all other data and under the samples' drift."""
    from ...gaussian.samples.joint import JointLaw
    from ...gaussian.samples.pairs import Terms

    data = samples.data
    if model.order > 0:
        first, points = marginals(model)[0], checked_points(Points(data.coordinates, data.scores), task.note)
        if len(points) < 3:
            raise InputError(f"{points.subject}: cross-validation needs at least 3 distinct points.")
        kriging = Neighborhood().kriging(first, points.coordinates, drift_of(first, None), task)
        errors, variances = kriging.leave_one_out(points.values, task)
        return LeftOut(points.values, points.values - errors, variances)
    terms = Terms.of(model, data.coordinates.shape[1])
    means, variances = JointLaw(data, samples.free_columns(model.order == 0), terms, task).leave_one_out(terms)
    own = data.variable == variable
    own &= ~data.bounded if (own & ~data.bounded).sum() >= 3 else True
    return LeftOut(data.scores[own], means[own], variances[own])
