"""From samples to a model."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...console import Progress, with_progress
from ...data.blocks.blocks import Blocks
from ...data.blocks.rays import Rays
from ...data.kinds import checked_covariates
from ...data.points import Points
from ...data.raster import Raster
from ...errors import InputError, listing
from ...grids.crs import in_degrees
from ...notes import Aside
from ...progress import Task
from ..covariance.coregionalization import MOST_VARIABLES, AnyModel, Coregionalization
from ..covariance.fit_record import TREND, Fit, FitOptions
from ..covariance.kinds import KINDS
from ..covariance.model import Covariance, Model, Nested, Nugget, from_metric
from ..covariance.units import ground_metres, in_metres
from ..samples.drift import Covariates, Drift
from ..samples.gathering import by_name, checked_points, transforms_of
from ..samples.observations import observed
from ..samples.pairs import Terms
from ..transforms.normal_scores import NormalScores
from .least_squares import fit_variograms, rounded
from .times import fit_to_times
from .uncertainty import uncertainty_of
from .variography import Keep, Lags, Variograms, require_variation


def fit_covariance(
    points: Points | Mapping[str, Points] | Rays | Blocks,
    kinds: str | Sequence[str] | None = None,
    *,
    transform: NormalScores | Mapping[str, NormalScores] | None = None,
    anisotropic: bool | None = None,
    nugget: bool = True,
    lags: int | None = None,
    max_distance: float | None = None,
    method: str | None = None,
    covariates: Mapping[str, Raster] | None = None,
    trend: int = 0,
    progress: Progress = None,
) -> Model:
    """Fit a covariance model to samples, by restricted maximum likelihood.

    The model knows its ``mean``, its units and the ``coefficients`` of its drift. The fit allows for bounds, for
    measurement errors and for large ties of the normal scores. Points in degrees are fitted in metres. The model also
    knows how uncertain its sill and its mean are, and in a run with data each realization draws its own.

    Parameters
    ----------
    points : Points or dict
        A dict of two to eight variables by name gives a Coregionalization, and they may be sampled at different
        places. Rays with travel times give an exponential model of the slowness, and take none of the options.
    kinds : str or sequence, optional
        These structures are nested, such as ``("spherical", "exponential")``. By default the data choose one or
        two, and in boreholes perhaps a further one for what belongs to a single hole.
    transform : NormalScores or dict, optional
        The scores are fitted instead of the values. Without a drift, their sills sum to 1.
    anisotropic : bool, optional
        True always fits an azimuth and a ratio of the horizontal scales, and False never does. By default they are
        kept where the data support them, and so is a dip. Data in 3-D always get a vertical scale.
    nugget : bool
        False fits a model without a nugget.
    lags, max_distance : optional
        Least squares sorts the pairs into this many lag classes, up to this distance. The defaults are 15 and a
        third of the diagonal of the points' extent.
    method : {"likelihood", "least_squares"}, optional
        Least squares fits the experimental variogram. By default it is used only if you give ``lags`` or
        ``max_distance``.
    covariates : dict of Rasters, optional
        The mean follows these continuous or categorical maps. Give the same ones to ``simulate`` or ``krige``.
    trend : int
        The mean follows a polynomial in the coordinates of this degree, up to 2.
    progress : bool or callable, optional
        It means the same as in ``simulate``.

    Examples
    --------
    >>> import georealize as gr
    >>> places = np.random.default_rng(0).uniform(0, 500, (2000, 2))
    >>> points = gr.simulate(gr.TurningBands(gr.Covariance("spherical", 1, 40)), places, seed=1)[0]
    >>> 35 < fit_covariance(points, "spherical").structures[0].scale[0] < 45
    True
    """
    if isinstance(points, (Rays, Blocks)):
        if (
            trend
            or not nugget
            or any(item is not None for item in (kinds, transform, anisotropic, lags, max_distance, method, covariates))
        ):
            raise InputError("A fit to travel times takes no options. Leave them out, or give the model yourself.")
        return with_progress(lambda task: fit_to_times(points, task), progress)
    classes = lags is not None or max_distance is not None
    if classes and method == "likelihood":
        raise InputError("The likelihood uses no lag classes. Leave out lags and max_distance, or use least squares.")
    method = method or ("least_squares" if classes else "likelihood")
    options = FitOptions(kinds, anisotropic, nugget, method, 15 if lags is None else lags, max_distance)
    return with_progress(lambda task: Samples(points, transform, covariates, trend, task).fit(options), progress)


class Samples:
    """Points made ready for fitting: distinct, in one CRS, in lengths rather than degrees, on the Gaussian scale."""

    def __init__(self, points: Any, transform: Any, covariates: Any, trend: int | None, task: Task) -> None:
        several = isinstance(points, Mapping) and len(points) != 1
        if several and not 2 <= len(points) <= MOST_VARIABLES:
            raise InputError(
                f"A fit takes 1 to {MOST_VARIABLES} variables, not {len(points)}. Choose those that matter."
            )
        self.names = tuple(map(str, points)) if isinstance(points, Mapping) else ("value",)
        self.task, self.trend = task, TREND.check("trend", trend) or 0
        given, self.transforms = by_name(points, self.names, "points", Points), transforms_of(transform, self.names)
        if not all(item is not None for item in given):
            raise InputError("points must be given as Points, not as None.")
        self.crs = next((item.crs for item in given if item.crs), None)
        ndim = 3 if any(np.ptp(item.coordinates[:, 2:], axis=0).any() for item in given) else 2
        self.covariates = Covariates(checked_covariates(covariates), self.crs)
        self.points = [
            self.covariates.covered(checked_points(item, task.note, self.crs, ndim, ("bounds", "errors")), task.note)
            for item in given
        ]
        for item in self.points:
            require_variation(item)
        self.data = observed(self.points, self.transforms, [0.0] * len(given), ndim, task.note)
        self.has_drift = bool(self.trend or self.covariates.rasters)
        self.drift = Drift(self.covariates, self.trend, -1, [item.coordinates for item in self.points])
        self.columns = self.drift.at(self.data.coordinates, self.data.variable)
        self.unit = ground_metres(self.crs, self.data.coordinates.mean(axis=0))
        self.metres_per_unit = 1.0  # of the distances that the user gives
        if in_degrees(self.crs):
            task.note(
                Aside(
                    "The points are in degrees, so they were projected for the fit. The model's scales are in metres."
                )
            )
            self.metres_per_unit, self.unit = 111_000.0, (1.0, 1.0)
            self.data = self.data._replace(coordinates=in_metres(self.data.coordinates, self.crs))

    def residuals(self) -> np.ndarray:
        """Of the scores from the drift, by ordinary least squares."""
        return self.data.scores - self.columns @ np.linalg.lstsq(self.columns, self.data.scores, rcond=None)[0]

    def variograms(self, options: FitOptions, variable: int = 0, keep: Keep | None = None) -> Variograms:
        """The experimental ones, of what the drift leaves."""
        own = self.data.variable == variable
        longest = options.max_distance and options.max_distance * self.metres_per_unit
        points = Points(self.data.coordinates[own], self.residuals()[own], groups=self.points[variable].groups)
        return Lags(options.lags, longest, options.azimuth).variograms(points, self.task, keep)

    def _standard(self, intrinsic: bool) -> np.ndarray:
        """For each variable, whether its mean is 0 and its variance 1, as for normal scores without a drift."""
        return np.array([item is not None and not (self.has_drift or intrinsic) for item in self.transforms])

    def free_columns(self, intrinsic: bool) -> np.ndarray:
        """The drift functions whose coefficients are unknown."""
        return self.columns[:, ~np.repeat(self._standard(intrinsic), list(map(len, self.drift.bases)))]

    def fit(self, options: FitOptions) -> Any:
        intrinsic = any(KINDS[kind].intrinsic for kind in options.kinds or ())
        if len(self.names) > 1 and (intrinsic or options.method != "likelihood"):
            raise InputError(
                "Several variables are fitted by likelihood, with structures that have a sill. Choose those."
            )
        model: Any = (
            self._likeliest(options, intrinsic) if options.method == "likelihood" else self._least_squares(options)
        )
        means, errors, coefficients = self._estimates(model)
        scores, covariates = any(self.transforms), tuple(self.covariates.rasters)
        stationary = options.method == "likelihood" and not intrinsic
        unsure = uncertainty_of(model, self.data, self.points, errors) if stationary else None
        return replace(model, fit=Fit(scores, means, self.unit, self.trend, covariates, coefficients, options, unsure))

    def _by_variable(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.data.variable, values) / np.bincount(self.data.variable)

    def _likeliest(self, options: FitOptions, intrinsic: bool) -> AnyModel:
        from .likelihood import fit_terms  # numba loads with the first fit, not with the plugin

        fixed = self._standard(intrinsic)
        centres, spreads = self._by_variable(self.data.scores), np.sqrt(self._by_variable(self.residuals() ** 2))
        if (spreads < 1e-7 * np.sqrt(self._by_variable((self.data.scores - centres[self.data.variable]) ** 2))).any():
            raise InputError("The drift explains the values exactly. Is a covariate the variable itself? Leave it out.")
        centres[fixed], spreads[fixed] = 0, 1
        # The scores' variance of 1 includes their measurement errors.
        totals = np.where(fixed, np.maximum(1 - self._by_variable(np.minimum(self.data.errors, 1)), 0.25), np.nan)
        terms = fit_terms(
            self.data.standardized(centres, spreads), self.free_columns(intrinsic), totals, options, self.task
        )
        return self._model(terms._replace(sills=terms.sills * np.outer(spreads, spreads)))

    def _model(self, terms: Terms) -> AnyModel:
        parts: list[Any] = []
        for kind, shape, metric in zip(terms.kinds, terms.shapes, terms.metrics):
            part = from_metric(kind, 1, metric, rounded([shape])[0] or None)
            parts.append(replace(part, scale=rounded(part.scale), angles=np.round(part.angles, 2)))
        order = sorted(range(len(parts)), key=lambda index: parts[index].practical_range)
        totals = np.einsum("sii->i", terms.sills)
        kept = [
            (part, sills)
            for part, sills in [*((parts[index], terms.sills[index]) for index in order), (Nugget(1), terms.sills[-1])]
            if (np.diag(sills) > 1e-5 * totals).any() or (isinstance(part, Covariance) and part.order >= 0)
        ]
        if len(self.names) == 1:
            shares = list(rounded([sills[0, 0] for _, sills in kept]))
            if self.transforms[0] and abs(totals[0] - 1) < 1e-9:  # also after the rounding, as latent fields must
                shares[int(np.argmax(shares))] = round(max(shares) + 1 - sum(shares), 10)
            return Nested(tuple(replace(part, sill=share) for (part, _), share in zip(kept, shares)))
        # The wider diagonal keeps each matrix positive semi-definite through the rounding.
        widened = [(part, sills + 5e-5 * len(sills) * np.diag(np.diag(sills))) for part, sills in kept]
        return Coregionalization(self.names, [(part, [rounded(row, 5) for row in sills]) for part, sills in widened])

    def _least_squares(self, options: FitOptions) -> AnyModel:
        points, data = self.points[0], self.data
        if points.lower is not None:
            raise InputError(
                f"Least squares cannot honour bounds, and {points.subject} give only a bound at "
                f"{listing(points.labels[points.bounded])}. Fit by likelihood."
            )
        if data.bounded.any() and (tied := np.unique(data.scores, return_counts=True)[1].max()) > 0.3 * len(points):
            self.task.note(
                f"{points.subject}: {tied:,} values are equal, which least squares takes for a perfect correlation. "
                "Fit by likelihood, which treats them as inequalities."
            )
        unit_sill = self.transforms[0] is not None and not self.has_drift
        model = fit_variograms(self.variograms(options), options, unit_sill, self.task)
        if not data.errors.any() or not model.structures:
            return model
        nugget = rounded([max(model.nugget - data.errors.mean(), 0)])[0]  # the variogram holds the errors too
        return Nested((*model.structures, *[Nugget(nugget)] * (nugget > 0)))

    def _estimates(self, model: AnyModel) -> tuple[tuple[float, ...], tuple[float, ...], tuple[Any, ...]]:
        """The means with their standard errors, or else the drift's coefficients, by generalized least squares."""
        from ..samples.joint import JointLaw

        if not self.has_drift and model.order >= 0:
            return (), (), ()
        terms = Terms.of(model, self.data.coordinates.shape[1])
        solution = JointLaw(self.data, self.columns, terms, self.task).solve(terms)
        if not self.has_drift:
            means = np.where([item is None for item in self.transforms], solution.coefficients, 0)
            return rounded(means, 10), rounded(np.sqrt(np.diag(solution.covariance)), 3), ()
        found = []
        for name, basis, part in zip(self.names, self.drift.bases, self.drift.parts):
            rows = basis.coefficients(solution.coefficients[part], solution.covariance[part, part])
            for term, value, error in rows[model.order >= 0 :]:  # an intrinsic model has no constant
                found.append(
                    (f"{name}: {term}" if len(self.names) > 1 else term, *rounded([value], 6), *rounded([error], 3))
                )
        return (), (), tuple(found)
