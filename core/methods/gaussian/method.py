"""What turning bands and circulant embedding have in common."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...contract import Method, Sampler
from ...data.blocks import blocks
from ...data.blocks.blocks import Blocks
from ...data.conditioning import Conditioning
from ...data.points import Points
from ...errors import InputError, listing, present
from ...gaussian.covariance.coregionalization import Coregionalization, marginals, names_of
from ...gaussian.covariance.model import Model, checked_model
from ...gaussian.fitting.fit import Samples
from ...gaussian.kriging.neighborhood import Neighborhood
from ...gaussian.samples.gathering import by_name, transforms_of
from ...gaussian.transforms.normal_scores import NormalScores
from ...grids.grid import Grid
from ...grids.variable import Variable
from ...parameters import Parameter, settle, validate
from ...progress import Task
from .words import gaussian_words

MODEL_MEAN = "model"  # the default mean: that of a fitted model, and 0 for one written by hand
_MOST_HARD_CELLS = 5000  # with bent rays
_MEAN = Parameter("The mean", float, 0.0, "")
TOLERANCE_SIGMAS = Parameter(
    "Standard deviations in a tolerance",
    float,
    blocks.TOLERANCE_SIGMAS,
    "A block's tolerance is read as this many standard deviations of a measurement error, so with 5 its mean nearly "
    "always ends within the tolerance. Give 1 if the tolerances are the standard deviations themselves. "
    "A tolerance of 0 is met exactly.",
    minimum=0.1,
    maximum=100,
    added_later=True,
)


class _FittedTrend(int):
    """Equal small integers are one object, so a plain one could not be told from an argument."""


class GaussianMethod(Method):
    cells_are_independent = True

    model: Any
    mean: Any
    transform: Any
    neighbors: int | None
    radius: float | None
    octants: bool
    tolerance_sigmas: float
    trend: int | None
    # What the model gave. dataclasses.replace passes these very objects on, and the next model then gives its own.
    from_model: Any

    def check(self) -> None:
        defaults = {"mean": MODEL_MEAN, "trend": None}
        settle(self, **{name: defaults[name] for name, value in self.from_model if getattr(self, name) is value})
        validate(self)
        if not isinstance(self.model, Coregionalization):
            checked_model(self.model)
        fit, transforms = self.model.fit, self.transforms
        named = {name: item for name, item in zip(names_of(self.model), transforms) if item}
        settle(self, transform=transforms[0] if len(transforms) == 1 else named or None)
        self._take_from_model()
        for model, transform, mean in zip(marginals(self.model), transforms, self.means):
            if transform is not None and mean:
                raise InputError("Normal scores have a mean of 0. Leave the mean at 0, or use no transform.")
            # A drift may explain most of the variance, and a fit under one may find a large sill at a long range.
            if transform and model.order < 0 and not (fit and fit.normal_scores) and not 0.02 <= model.total_sill <= 5:
                raise self.wrong_sill(model)
        self.neighborhood()

    def _take_from_model(self) -> None:
        """A mean or trend that equals the fitted one counts as the model's, since a stored run holds only numbers."""
        mean, fit, taken = self._checked_mean(), self.model.fit, {}
        if isinstance(self.mean, str) or (mean and mean == self.model.mean):
            taken["mean"] = mean = mean if isinstance(mean, dict) else mean * 1.0  # a new object
        if fit and fit.trend and self.trend in (None, fit.trend):
            taken["trend"] = _FittedTrend(fit.trend)
        settle(self, **{"mean": mean, **taken}, from_model=tuple(taken.items()))

    @property
    def subject(self) -> str:
        return "Co-simulation" if len(self.variables) > 1 else self.title

    @property
    def accepts(self) -> tuple[str, ...]:  # type: ignore[override]
        always = "points", "known", "bounds", "errors", "covariates", "measurements"
        return always + ("blocks",) * (len(self.variables) == 1)

    def refusals(self, grid: Any, data: Sequence[Conditioning]) -> Iterator[str]:
        yield from super().refusals(grid, data)
        if (own := data[0].blocks) is not None and own.has_bent_rays:
            yield from (f"{own.subject}: {text}" for text in self._bent_ray_refusals(grid, data[0], own))
        elif own is not None and self.neighborhood().asks_to_move:
            yield "Block data need a unique neighbourhood. Leave out neighbours, radius and octants."

    def _bent_ray_refusals(self, grid: Grid, data: Conditioning, own: Blocks) -> Iterator[str]:
        if data.measurements:
            yield (
                "bent rays do not go with measurements in a Gaussian method, where fitting the one would undo the fit "
                "of the other. Use straight rays, or a training image."
            )
        if self.model.order >= 0:
            yield f"bent rays need a model with a sill, but '{self.model}' has none."
        if data.covariates or self.trend:
            yield "bent rays do not go with covariates or a trend. Leave those out."
        for _, words in data.points.uncertainties() if data.points else ():
            yield f"a run with bent rays cannot honour {words}"
        if (exact := own.tolerances == 0).any():
            yield (
                f"the error or tolerance is 0 for {listing(own.labels[exact])}, but a run with bent rays meets no "
                "block exactly. Give one above 0."
            )
        typical, transform = float(np.median(present(own.times(bent=True)).targets)), self.transform
        if transform is not None and not transform.minimum < typical < transform.maximum:
            yield (
                f"the slownesses, about {typical:.4g}, are not between {transform.minimum:g} and "
                f"{transform.maximum:g}, where the normal-score transform ends. Check their units."
            )
        if transform is None and self.mean and abs(self.mean - typical) > 10 * np.sqrt(self.model.total_sill):
            yield (
                f"the slownesses are about {typical:.4g}, which is over ten standard deviations of the model from its "
                f"mean of {self.mean:g}. Check the units, or leave the mean to the times."
            )
        hard = replace(data, blocks=None).on(grid, lambda text: None).cells(grid).sum()
        if hard > _MOST_HARD_CELLS:
            yield (
                f"points and known cells fill {hard:,} cells, more than the {_MOST_HARD_CELLS:,} that go with bent "
                "rays. Use fewer, or larger cells."
            )

    def prepare(self, grid: Any, data: Sequence[Conditioning], task: Task) -> Sampler:
        own, method = data[0].blocks, self
        if own is not None and own.has_times and self.mean == 0 and self.transform is None:
            method = replace(self, mean=None)  # type: ignore[type-var]  # no slowness is 0, so the times give the mean
        if own is None or not own.has_bent_rays:
            return method.kriged_sampler(grid, data, task)
        from .bent_rays import BentRaySampler  # scipy loads with the first run, not with the plugin

        return BentRaySampler(method, grid, data[0], task)

    @abstractmethod
    def kriged_sampler(self, grid: Any, data: Sequence[Conditioning], task: Task) -> Sampler: ...

    def _checked_mean(self) -> Any:
        """None, or a number for each variable."""
        names, given = names_of(self.model), self.mean
        if given is None:
            return None
        if isinstance(given, str) and given == MODEL_MEAN:
            fitted = zip(marginals(self.model), self.transforms)
            means = [0.0 if transform else model.mean or 0.0 for model, transform in fitted]
        elif isinstance(given, Mapping):
            if set(given) != set(names):
                raise InputError(f"mean: give one for each of {listing(names, 8)}, or None to estimate them.")
            means = [_MEAN.check("mean", given[name]) for name in names]
        else:
            means = [_MEAN.check("mean", given)] * len(names)
        return means[0] if len(names) == 1 else dict(zip(names, means))

    @staticmethod
    def wrong_sill(model: Model) -> InputError:
        return InputError(
            f"Normal scores have a variance of 1, but the model's sill is {model.total_sill:g}. "
            "Fit the model to the scores, or use no transform."
        )

    def neighborhood(self) -> Neighborhood:
        return Neighborhood(self.neighbors, self.radius, self.octants)

    @property
    def transforms(self) -> list[NormalScores | None]:
        return transforms_of(self.transform, names_of(self.model))

    @property
    def means(self) -> list[float]:
        """By variable; 0 where the mean is estimated."""
        return list(self.mean.values()) if isinstance(self.mean, dict) else [self.mean or 0.0] * len(self.variables)

    @property
    def variables(self) -> tuple[Variable, ...]:
        return tuple(map(Variable, names_of(self.model)))

    def in_words(self, grid: Grid) -> list[str]:
        return gaussian_words(self, grid)

    def refitted(self, points: Any, task: Task, covariates: Any = None) -> Method:
        names, fit = names_of(self.model), self.model.fit
        data = dict(zip(names, by_name(points, names, "points", Points)))
        transforms = {
            name: transform if transform is None or data[name] is None else transform.refitted(data[name])
            for name, transform in zip(names, self.transforms)
        }
        if not (fit and fit.options) or any(item is None for item in data.values()):
            return replace(self, transform=transforms)  # type: ignore[type-var]
        model = Samples(data, transforms, covariates if fit.covariates else None, fit.trend, task).fit(fit.options)
        mean = MODEL_MEAN if self.mean is not None and self.mean == self.model.mean else self.mean
        return replace(self, model=model, transform=transforms, mean=mean)  # type: ignore[type-var]
