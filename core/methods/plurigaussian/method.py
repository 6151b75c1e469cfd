"""The truncated plurigaussian model: the public method."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...console import Progress, on_console, with_progress
from ...contract import Method, Sampler
from ...data.boreholes.boreholes import as_boreholes, hole_numbers
from ...data.conditioning import Conditioning
from ...data.points import Points
from ...errors import InputError
from ...gaussian.covariance.model import Covariance
from ...gaussian.covariance.words import likeness
from ...grids.grid import Grid
from ...grids.variable import Variable
from ...parameters import Parameter, chose, settle, validate
from ...progress import Note, Task
from ...wording import shares_of
from ...workers import Workers
from .fitting.logged_rule import rule_of
from .maps.pattern_law import model_tables
from .maps.transitions import AXES, Transitions
from .maps.truncation_map import TruncationMap
from .models import latent_models
from .scoring import SUBSETS, Score, Scoring
from .settings import FaciesModel


@dataclass(frozen=True, eq=False)
class Plurigaussian(Method):
    """Facies from two independent Gaussian fields and a truncation map.

    Gibbs samplers draw the Gaussian values at the data. Turning bands and kriging then carry them to the grid.

    Parameters
    ----------
    rule : TruncationMap, boreholes or Points
        Boreholes or points give a rectangular rule with their facies. With boreholes, a 3-D run then takes its
        proportions from the logs, by layer and by depth, unless it is given others.
    models : pair of Covariance, optional
        They describe the two fields, and each has a total sill of 1. The default is the pair that the map keeps. If
        it keeps none, the run fits them to its points, and says what it found. What it fits to logs varies between
        realizations, as far as the logs leave it open.
    kind : str, optional
        The covariances that are fitted are of this kind. The default is spherical for logs, and cubic for scattered
        points.

    Examples
    --------
    >>> import georealize as gr
    >>> rule = gr.TruncationMap.rectangular({"clay": 0.5, "silt": 0.2, "sand": 0.3}, "clay, (silt, sand)")
    >>> method = Plurigaussian(rule, (gr.Covariance("cubic", scale=30), gr.Covariance("cubic", scale=15)))
    >>> ensemble = gr.simulate(method, gr.Grid(60, 40), points=gr.Points([(0.5, 0.5)], ["silt"]), realizations=3)
    >>> float(ensemble.probability("silt").values[-1, 0])
    1.0
    """

    title = "Plurigaussian"
    accepts = ("points", "known", "proportions", "measurements", "soft")

    rule: Any
    models: Any = None
    scans: int = Parameter(
        "Gibbs scans",
        int,
        100,
        "The Gaussian values at the data are redrawn this many times for each realization. Use more if the "
        "convergence trace still rises at its end.",
        minimum=1,
        maximum=100_000,
    ).field()
    lines: int | None = Parameter(
        "Lines",
        int,
        None,
        "Each structure of each field is drawn from this many turning bands. The default is enough to hide them, and "
        "on a large grid it draws structures of a few cells by circulant embedding.",
        minimum=1,
        maximum=100_000,
        advanced=True,
        unset="automatic",
    ).field()
    accelerated: bool = Parameter(
        "Accelerate the Gibbs samplers",
        bool,
        True,
        "Chains start with fading noise, and each scan also moves the data at all scales, so that smooth covariances "
        "settle in far fewer scans. If it is off, the propagative and the standard sampler run alone, as published.",
        advanced=True,
    ).field()
    horizontal_scale: float | None = Parameter(
        "Horizontal scale (3-D)",
        float,
        None,
        "This is the range of both fields along the layers, in map units, and about how wide the beds are. By "
        "default, it is fitted between the holes, or comes with the map.",
        minimum=1e-9,
        unit="length",
        unset="from the data",
    ).field()
    vertical_scale: float | None = Parameter(
        "Vertical scale (3-D)",
        float,
        None,
        "This is the range of both fields through the layers. By default, it is fitted down the holes, or comes with "
        "the map.",
        minimum=1e-9,
        unit="height",
        unset="from the data",
    ).field()
    kind: str | None = None
    by_layer: bool = False  # whether the logs give the proportions, where the run is given none
    derived: bool = False  # whether the map was made from the points, so that cross-validation makes it again

    def __post_init__(self) -> None:
        validate(self)
        if isinstance(self.rule, Points):
            settle(self, rule=rule_of(self.rule), by_layer=as_boreholes(self.rule) is not None, derived=True)
        if not isinstance(self.rule, TruncationMap):
            raise InputError(f"rule must be a TruncationMap, not {self.rule!r}. TruncationMap.read opens a file.")
        if self.kind is not None:
            latent_models(Covariance(self.kind))
        models = self.rule.models if self.models is None else self.models
        settle(self, models=None if models is None else latent_models(models))

    @property
    def variables(self) -> tuple[Variable, ...]:
        return (self.rule.variable,)

    def prepare(self, grid: Grid, data: Sequence[Conditioning], task: Task) -> Sampler:
        from .maps.local_maps import LocalMaps  # numba loads with the first run, not with the plugin
        from .resampled import ResampledSampler
        from .sampler import FaciesSampler

        method, own, fit = self._fitted(grid, data[0], task)
        logged = self.derived and own.points is not None and hole_numbers(own.points, short=True) is not None
        if fit is not None and fit.members > 1:
            sampler: Sampler = ResampledSampler(method.settings(), fit, own, logged, task)
        elif fit is not None or logged or own.proportions is not None:
            maps = fit.best if fit else LocalMaps.of(self.rule, own.proportions, grid, task)
            sampler = FaciesSampler(method.settings(), grid, own, task, maps.lenient() if logged else maps)
        else:
            sampler = FaciesSampler(method.settings(), grid, own, task)
        words = []
        if self.models is None or any(self._ranges):
            words = [method._fields_in_words(grid), *(fit.choices() if fit else ())]
        if own.soft is not None:
            from .soft import Steering

            steering = Steering(own, sampler, method.settings(), fit.best if fit else sampler.maps, grid, task)  # type: ignore[attr-defined]
            sampler, words = sampler.steered(steering, own, task), [*words, steering.words]  # type: ignore[attr-defined]
        sampler.choices = " ".join(words)
        return sampler

    def in_words(self, grid: Grid) -> list[str]:
        rule = self.rule
        shares = shares_of(rule.proportions, rule.variable.label)
        fields = "two smooth random fields" if rule.uses_both_fields else "a smooth random field"
        return [
            f"The method is plurigaussian simulation. It draws {fields}, and a rule turns the values into facies. The "
            "rule says how common each facies is, and which ones touch. The fields say how large the bodies are. Each "
            "realization has the observed facies at the data, and the bodies between them vary.",
            "The rule comes from the logs. By default, the share of each facies changes downward, as it does there."
            if self.by_layer and grid.ndim == 3
            else f"The rule {'comes from the data, and ' * self.derived}holds {shares}.",
            *([] if self.models is None or any(self._ranges) else [self._fields_in_words(grid)]),
        ]

    def _fields_in_words(self, grid: Grid) -> str:
        first, second = self.models
        if not self.rule.uses_both_fields or first == second:
            return likeness(first, grid, "values behind the facies")
        return f"{likeness(first, grid, 'values of the first field')} {likeness(second, grid, 'values of the second')}"

    @property
    def needs_data(self) -> bool:  # type: ignore[override]
        return self.models is None

    def reference(self, variable: int, note: Note) -> Method:
        return self

    def refitted(self, points: Any, task: Task, covariates: Any = None) -> Method:
        """Scales and proportions that are left to the points are found by each run anyway."""
        if not self.derived:
            return self
        rule = rule_of(points if isinstance(points, Points) else points[self.rule.variable.name])
        # Without the only samples of a facies the map stays, since given proportions may name that facies.
        return replace(self, rule=replace(rule, name=self.rule.name)) if rule.facies == self.rule.facies else self

    def settled(self, grid: Grid, data: Conditioning, task: Task) -> tuple[Plurigaussian, Conditioning]:
        """The method and the data of a run on a flattened grid, with all that was left to the points."""
        method, data, fit = self._fitted(grid, data, task)
        return method, fit.completed(data) if fit else data

    def _fitted(self, grid: Grid, data: Conditioning, task: Task) -> tuple[Plurigaussian, Conditioning, Any]:
        """With the LogFit, if logs gave the models. That then holds their proportions, and the data do not."""
        from .fitting.automatic import log_fit, models_for, with_logged_proportions

        if fit := log_fit(self, grid, data, task):
            models: Any = fit.models(0, task)
        else:
            data = with_logged_proportions(self.rule, grid, data) if self.by_layer else data
            models = models_for(self.rule, self.models, self.kind, self._ranges, grid, data, task)
        _tell(models, grid)
        return replace(self, models=models, horizontal_scale=None, vertical_scale=None, by_layer=False), data, fit

    @property
    def _ranges(self) -> tuple[float | None, float | None]:
        return self.horizontal_scale, self.vertical_scale

    def transitions(self, lag: Any = 1.0) -> Transitions:
        """Return the model's own transition probabilities.

        One lag gives them along x and y, and a tuple along each axis that has a lag.
        """
        lags = lag if isinstance(lag, (list, tuple, np.ndarray)) else (lag, lag)
        total = len(self.rule.facies)
        even: dict[str, Any] = {axis: np.full((total, total), total**-2.0) for axis, size in zip(AXES, lags) if size}
        like = Transitions(self.rule.facies, **even, lag=lags, legend=self.rule.legend)
        tables: Any = {
            AXES[axis]: table for axis, table in model_tables(self.rule, self.settings().models, like).items()
        }
        return replace(like, **tables, proportions=self.rule.proportions)

    def fit_scales(self, data: Any, anisotropy: bool = False, *, progress: Progress = None) -> Plurigaussian:
        """Return the same method with the scales that best fit a Raster, Points or boreholes.

        Logs give the vertical scales down the holes, and the horizontal ones between them. With ``anisotropy``, each
        axis has its own factor. Kinds, angles and sills stay as they are.
        """
        from .fitting.scales import scale_fitter

        def fit(task: Task) -> Any:
            models = self.models or latent_models(Covariance(self.kind or "spherical"))
            return scale_fitter(data, self.rule.variable, task).fit(self.rule, models, anisotropy, task)

        models = with_progress(fit, progress)
        return replace(self, rule=replace(self.rule, models=models), models=models)

    def score(
        self,
        points: Points,
        subsets: int = 50,
        seed: int | None = None,
        threads: int | None = None,
        progress: Progress = None,
    ) -> Score:
        """Predict each point from random halves of the others, and return the logarithmic score.

        Models that are scored with the same seed see the same subsets.
        """
        subsets = SUBSETS.check("subsets", subsets)
        return on_console(
            lambda workers, seed: self._scoring(points, workers).score(workers, seed, subsets),
            seed,
            threads,
            progress,
        )

    def trace(self, points: Points, seed: int | None = None, *, progress: Progress = None) -> np.ndarray:
        """Return the log density per datum of the latent values in three Gibbs chains, as (chain, scan).

        It rises from the first state, and has settled when the chains wander about one level, mostly near -1.
        """
        return on_console(
            lambda workers, seed: self._scoring(points, workers).traces(workers, seed), seed, progress=progress
        )

    def settings(self, points: Points | None = None, task: Task | None = None) -> FaciesModel:
        """What was left to the data is fitted to these points."""
        models = self.models
        if models is None or any(self._ranges):
            from .fitting.automatic import models_for

            models = models_for(self.rule, models, self.kind, self._ranges, None, Conditioning(points), task or Task())
        return FaciesModel(self.rule, models, self.scans, self.lines, self.accelerated)

    def _scoring(self, points: Points, workers: Workers) -> Scoring:
        return workers.one(lambda task: Scoring(self.settings(points, task), points, task))


def _tell(models: Any, grid: Grid) -> None:
    """The texts of the two models, and their scales where single numbers say the same."""
    scales = [model.scales[: grid.ndim] if isinstance(model, Covariance) else None for model in models]
    for field, model, own in zip(("first", "second"), models, scales):
        chose(f"{field}_model", model)
        if own is not None and np.ptp(own) == 0:
            chose(f"{field}_scale", own[0])
    first = scales[0]
    if grid.ndim == 3 and first is not None and first[0] == first[1] and models[0] == models[-1]:
        chose("horizontal_scale", first[0])
        chose("vertical_scale", first[2])
