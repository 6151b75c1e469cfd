"""The truncated plurigaussian model: the public method."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...console import on_console
from ...errors import InputError
from ...model.conditioning import Conditioning
from ...model.grid import Grid
from ...model.method import Method, Sampler
from ...model.points import Points
from ...model.variable import Variable
from ...parameters import Parameter, settle, validate
from ...progress import Task
from ...workers import Workers
from .models import latent_models
from .pattern_law import model_tables
from .scoring import SUBSETS, Score, Validation
from .settings import Settings
from .transitions import AXES, Transitions
from .truncation_map import TruncationMap


@dataclass(frozen=True, eq=False)
class Plurigaussian(Method):
    """Facies from two independent Gaussian fields and a truncation map.

    Gibbs samplers draw the Gaussian values at the data. Turning bands and kriging carry them to the grid.

    Parameters
    ----------
    rule : TruncationMap
    models : pair of Covariance, optional
        Of the two fields, each with a total sill of 1. Left out, those that the map keeps.
    scans : int
        Iterations of the Gibbs samplers for each realization.
    lines : int, optional
        Of the turning bands, for each structure.
    accelerated : bool
        Start the chains with fading noise, and add a coarse-to-fine sampler to the two of the paper.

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
    accepts = ("points", "known", "proportions")

    rule: TruncationMap
    models: Any = None
    scans: int = Parameter(
        "Gibbs scans",
        int,
        100,
        "How often the Gaussian values at the data are redrawn for each realization. Use more if the convergence "
        "trace still rises at its end.",
        minimum=1,
        maximum=100_000,
    ).field()
    lines: int | None = Parameter(
        "Lines",
        int,
        None,
        "Turning bands for each structure of each field. Left out, enough to hide them.",
        minimum=1,
        maximum=100_000,
        advanced=True,
    ).field()
    accelerated: bool = Parameter(
        "Accelerate the Gibbs samplers",
        bool,
        True,
        "Chains start with fading noise, and each scan also moves the data at all scales, so that smooth covariances "
        "settle in far fewer scans. Off, the propagative and the standard sampler run alone, as published.",
        advanced=True,
    ).field()

    def __post_init__(self) -> None:
        validate(self)
        if not isinstance(self.rule, TruncationMap):
            raise InputError(f"rule must be a TruncationMap, not {self.rule!r}. TruncationMap.read opens a file.")
        if self.models is None and self.rule.models is None:
            raise InputError("The truncation map keeps no latent covariances. Give one for each of the two fields.")
        settle(self, models=latent_models(self.rule.models if self.models is None else self.models))

    @property
    def variables(self) -> tuple[Variable, ...]:
        return (self.rule.variable,)

    def prepare(self, grid: Grid, data: Sequence[Conditioning], task: Task) -> Sampler:
        from .sampler import FaciesSampler  # numba loads with the first run, not with the plugin

        return FaciesSampler(self.settings(), grid, data[0], task)

    def transitions(self, lag: Any = 1.0) -> Transitions:
        """The model's own transition probabilities, along x and y for one lag, or along each axis that has one."""
        lags = lag if isinstance(lag, (list, tuple, np.ndarray)) else (lag, lag)
        total = len(self.rule.facies)
        even: dict[str, Any] = {axis: np.full((total, total), total**-2.0) for axis, size in zip(AXES, lags) if size}
        like = Transitions(self.rule.facies, **even, lag=lags, legend=self.rule.legend)
        tables: Any = {AXES[axis]: table for axis, table in model_tables(self.rule, self.models, like).items()}
        return replace(like, **tables, proportions=self.rule.proportions)

    def fit_scales(self, data: Any, anisotropy: bool = False) -> Plurigaussian:
        """The same method, with the scales that best give the indicator variograms of a Raster or of Points.

        With anisotropy, each axis of each field has its own factor. Kinds, angles and sills stay as they are.
        """
        from .scales import IndicatorVariograms

        def fit(task: Task) -> Any:
            return IndicatorVariograms.of(data, self.rule.variable, task).fit(self.rule, self.models, anisotropy, task)

        models = on_console(lambda workers, _: workers.one(fit))
        return replace(self, rule=replace(self.rule, models=models), models=models)

    def score(
        self,
        points: Points,
        subsets: int = 50,
        seed: int | None = None,
        threads: int | None = None,
        progress: Callable[[float], Any] | None = None,
    ) -> Score:
        """The logarithmic score of the model: each point is predicted from random halves of the others.

        Models that are scored with one seed see the same subsets. The result has ``total``, ``per_observation``,
        ``baseline``, and for each of its ``points`` the ``scores`` and the ``probabilities`` of the facies.
        """
        subsets = SUBSETS.check("subsets", subsets)
        return on_console(
            lambda workers, seed: self._validation(points, workers).score(workers, seed, subsets),
            seed,
            threads,
            progress,
        )

    def trace(self, points: Points, seed: int | None = None) -> np.ndarray:
        """The convergence of three Gibbs chains, (chain, scan): the log density of the latent values per datum.

        It rises from the first state, and has settled when the chains wander about one level, mostly near -1.
        """
        return on_console(lambda workers, seed: self._validation(points, workers).traces(workers, seed), seed)

    def settings(self) -> Settings:
        return Settings(self.rule, self.models, self.scans, self.lines, self.accelerated)

    def _validation(self, points: Points, workers: Workers) -> Validation:
        return workers.one(lambda task: Validation(self.settings(), points, task))
