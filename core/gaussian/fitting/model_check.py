"""Whether the experimental variogram keeps to what a model allows, why not, and gr.plot_variogram."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from itertools import combinations_with_replacement
from typing import Any, NamedTuple

import numpy as np

from ...console import Progress, with_progress
from ...data.points import Points
from ...data.raster import Raster
from ...errors import InputError, listing
from ...grids.crs import in_degrees
from ...plotting.variograms import Direction, draw_variograms, panel_rows, variogram_label
from ...progress import Task
from ...wording import percent
from ..covariance.coregionalization import Coregionalization, marginals, names_of
from ..covariance.fit_record import FitOptions
from ..covariance.model import Model, checked_model
from ..covariance.units import in_map_units
from ..transforms.normal_scores import NormalScores
from .envelope import MOST_SAMPLES, Band, Envelope, basis_of
from .fit import Samples
from .variography import Experimental, Variograms

_RARE = 0.1  # of right models are doubted. A needless doubt costs only one more fit.
_EXTREME = 0.02  # likewise for the one dot that lies farthest out, as that of the closest pairs does without a nugget
_WORTH = 0.1  # of the variance, which a trend must explain
_SKEWED = 1.0


class Verdict(NamedTuple):
    text: str
    fits: bool = True
    remedy: str = ""  # "trend", "scores", "anisotropy" or "fit", where another fit may help
    trend: int = 0  # the degree that is advised


class ModelCheck:
    """One variable's variograms beside its model. Without an envelope there are only the dots and the curves."""

    def __init__(
        self, variograms: Variograms, model: Model, envelope: Envelope | None, task: Task | None = None
    ) -> None:
        self.variograms, self.model, self.envelope = variograms, model, envelope
        self.bands: dict[str, Band] = envelope.bands(model, task) if envelope else {}

    @property
    def has_directions(self) -> bool:
        """Whether the model or the samples differ with the direction."""
        anisotropic = any(len(set(part.scale[:2])) > 1 for part in self.model.structures)
        return anisotropic or self.verdict(True).remedy == "anisotropy"

    def rows(self, directional: bool) -> list[Experimental]:
        overall, directions, vertical, _ = self.variograms
        return [row for row in (*(directions if directional else [overall]), vertical) if row and len(row.pairs)]

    def draw(self, figure: Any, directional: bool, upward: str, tr: Callable[[str], str] = str) -> list[Any]:
        directions = []
        for row in self.rows(directional):
            distances, band = np.linspace(1e-6, 1.03, 150) * row.distances[-1], self.bands.get(row.name)
            curve = (distances, row.modelled(self.model, distances)) if self.model.order <= 0 else None
            unit = self.envelope.units[row is self.variograms.vertical] if self.envelope else ""
            directions.append(Direction(row.name, row.distances, row.values, row.pairs, curve, band and band[:2], unit))
        return draw_variograms(figure, directions, self.variograms.variance, upward, tr) if directions else []

    def verdict(self, directional: bool) -> Verdict:
        """Neighbouring dots stray together, so their number outside is judged by that of the model's own draws."""
        rows = [row for row in self.rows(directional) if row.name in self.bands]
        judged = sum(int(np.isfinite(self.bands[row.name].low).sum()) for row in rows)
        if self.envelope is None or not judged:
            return Verdict("")
        sides = [self.bands[row.name].sides(row.values) for row in rows]
        outside = sum(int(np.abs(own).sum()) for own in sides)
        drawn = sum(np.abs(band.sides(band.drawn)).sum(axis=0) for band in (self.bands[row.name] for row in rows))
        chance = float(np.mean(drawn >= outside))
        wide = f" The band is that of {MOST_SAMPLES:,} of the samples, so it is a little wide." * self.envelope.thinned
        if not outside:
            return Verdict(f"All {judged} dots lie within the band that the model allows.{wide}")
        text = f"Of {judged} dots, {outside} {'lies' if outside == 1 else 'lie'} outside the band that the model allows"
        farthest = np.max([self.bands[row.name].farthest(row.values) for row in rows], axis=0)
        extreme = np.mean(farthest[1:] >= farthest[0]) <= _EXTREME
        if chance > _RARE and not extreme:
            return Verdict(f"{text}, which chance explains.{wide}")
        text += (
            ", farther than chance explains."
            if extreme
            else f". Chance gives so many in {percent(max(chance, 1e-3))} of cases."
        )
        cause = self._cause(self.envelope, rows, sides)
        return cause._replace(text=f"{text} {cause.text}")

    def _cause(self, envelope: Envelope, rows: list[Experimental], sides: list[np.ndarray]) -> Verdict:
        level = [own for row, own in zip(rows, sides) if row is not self.variograms.vertical]
        near = np.concatenate([row.distances < row.distances[-1] / 4 for row in rows])
        every = np.concatenate(sides)
        above, close = (
            every.sum() > 0,
            np.abs(every[near]).mean() > np.abs(every[~near]).mean() if near.any() else False,
        )
        fitted = bool(self.model.fit and self.model.fit.options)
        again = "Try another structure." if fitted else "Fit the model again."

        def advice(text: str, remedy: str = "" if fitted else "fit", trend: int = 0) -> Verdict:
            return Verdict(text, False, remedy, trend)

        if above and not close and (trend := _better_trend(envelope)):
            return advice(
                f"Distant samples differ more than the model says, because the mean changes across the area: a trend "
                f"of degree {trend[0]} explains {percent(trend[1])} of the variance. Fit with that trend, or with a "
                "covariate, and keep it if it cross-validates better.",
                "trend",
                trend[0],
            )
        centred = envelope.residuals - envelope.residuals.mean()
        if not envelope.of_scores and abs(np.mean(centred**3)) > _SKEWED * centred.std() ** 3:
            return advice("The values are skewed, so a few of them move the dots. Fit their normal scores.", "scores")
        leaning = [own.sum() for own in level] or [0]
        if (
            min(leaning) < -1
            and max(leaning) > 1
            and all(len(set(part.scale[:2])) == 1 for part in self.model.structures)
        ):
            return advice("The ground is more continuous in one direction. Fit an anisotropy.", "anisotropy")
        if not above and envelope.data.bounded.mean() > 0.1:
            text = "Many values are tied or only bounded. The dots take those as equal, so they lie too low."
            return advice(f"{text} Judge the model by cross-validation.", "")
        if close and above:
            text = (
                "Close samples differ more than the model says. Look for wrong values or places, or raise the nugget."
            )
            return advice(text)
        if close:
            return advice(f"Close samples are more alike than the model says, so it is too rough. {again}")
        than = "more than the model says, so its sill is too low or its range too long"
        than = than if above else "less than the model says, so its sill is too high or its range too short"
        return advice(f"Distant samples differ {than}. {again}")


def _better_trend(envelope: Envelope) -> tuple[int, float] | None:
    """The degree that is worth adding, and the share of the variance that it explains."""
    places, values = envelope.data.coordinates, envelope.residuals - envelope.residuals.mean()
    axes, best = [np.ones(len(places)), *(places - places.mean(axis=0)).T], None
    for degree in range(envelope.trend + 1, 3):
        terms = np.array([np.prod(factors, axis=0) for factors in combinations_with_replacement(axes, degree)])
        share = float(np.sum((values @ basis_of(terms.T)) ** 2) / (values @ values))
        if share > _WORTH + (best[1] if best else 0) + len(terms) / len(values):
            best = degree, share
    return best


def checked_against(samples: Samples, model: Any, variable: int = 0) -> ModelCheck:
    """In the lag classes of the model's fit."""
    if not in_degrees(samples.crs):
        model = in_map_units(model, samples.crs, samples.data.coordinates.mean(axis=0))
    elif not (model.fit and model.fit.unit):
        raise InputError(
            "The points are in degrees, in which a variogram has no meaning. Reproject them, or fit a model."
        )
    envelope = Envelope(samples, (model.fit and model.fit.options) or FitOptions(), variable)
    return ModelCheck(envelope.variograms, marginals(model)[variable], envelope, samples.task)


def plot_variogram(
    points: Points | Mapping[str, Points],
    model: Any,
    *,
    transform: NormalScores | Mapping[str, NormalScores] | None = None,
    covariates: Mapping[str, Raster] | None = None,
    variable: str | None = None,
    directions: bool | None = None,
    progress: Progress = None,
) -> Any:
    """Return a matplotlib Figure with the experimental variogram of samples, their model, and the band that it allows.

    The band holds 95 % of the variograms that the model itself gives at these places. The numbers count the pairs in
    each dot. If more dots lie outside than chance explains, an InputWarning gives the likely cause and its remedy.

    Parameters
    ----------
    points, transform, covariates
        They mean the same as in ``fit_covariance``. A fitted model brings its own trend.
    model : Covariance or Coregionalization
        It may be fitted, or written by hand in the units of the points.
    variable : str, optional
        This one of several variables is shown. The default is the first.
    directions : bool, optional
        True shows four directions, and False all together. By default they are shown where they differ.
    progress : bool or callable, optional
        It means the same as in ``simulate``.

    Examples
    --------
    >>> import georealize as gr
    >>> model, places = gr.Covariance("spherical", 1, 40), np.random.default_rng(0).uniform(0, 200, (150, 2))
    >>> points = gr.simulate(gr.TurningBands(model), places, seed=1)[0]
    >>> len(plot_variogram(points, model, directions=True).axes)
    4
    """
    from matplotlib import pyplot

    names, fit = names_of(model if isinstance(model, Coregionalization) else checked_model(model)), model.fit
    if isinstance(model, Coregionalization) != (isinstance(points, Mapping) and len(points) > 1) or (
        isinstance(model, Coregionalization) and set(points) != set(names)  # type: ignore[arg-type]
    ):
        raise InputError(f"The model is of {listing(names, 8)}. Give the points of just those variables.")
    if variable not in (None, *names):
        raise InputError(f"The model has no variable '{variable}'. It has {listing(names, 8)}.")
    if fit and fit.normal_scores is not None and fit.normal_scores != bool(transform):
        raise InputError("Give the transform that the model was fitted with, or none if it was fitted without one.")
    if fit and len(fit.covariates) != len(covariates or ()):
        raise InputError(f"Give the covariates that the model was fitted with ({listing(fit.covariates) or 'none'}).")
    points = {name: points[name] for name in names} if len(names) > 1 else points  # type: ignore[index]

    def check(task: Task) -> tuple[ModelCheck, bool, str]:
        samples = Samples(points, transform, covariates, fit and fit.trend, task)
        found = checked_against(samples, model, position := names.index(variable or names[0]))
        directional = found.has_directions if directions is None else bool(directions)
        if not (verdict := found.verdict(directional)).fits:
            task.note(verdict.text)
        return found, directional, variogram_label(bool(samples.transforms[position]), samples.has_drift)

    found, directional, label = with_progress(check, progress)
    rows = panel_rows(len(found.rows(directional)))
    figure = pyplot.figure(figsize=(7, 1.4 + 2.3 * rows), constrained_layout=True)
    found.draw(figure, directional, label)
    return figure
