"""Estimating a truncation map from transition probabilities."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any

from ..errors import InputError, listing
from ..parameters import Parameter, validate
from ..running.crew import Crew
from ..running.progress import Task
from .console import on_console
from .models import check_dimension, latent_models
from .pattern_law import model_tables
from .transitions import Transitions
from .truncation_map import TruncationMap

MAX_PATTERNS = 8**7


@dataclass(frozen=True)
class Search:
    """How the map is searched for."""

    chains: int = Parameter(
        "Chains", int, 2, "Searches from different random maps, run on threads. The best one is kept.", 1, 64
    ).field()
    iterations: int = Parameter(
        "Iterations", int, 9000, "Proposals in each chain. Use more if the curve still falls at its end.", 1, 10**7
    ).field()
    nodes: float = Parameter(
        "Mean number of nodes",
        float,
        20.0,
        "Of the Poisson prior that guides births and deaths. Fewer give a simpler map.",
        minimum=1,
        maximum=80,
    ).field()
    variant: str = Parameter(
        "Search",
        str,
        "annealing",
        "Annealing looks for the best map. Metropolis (Metropolis-Hastings) stays at temperature 1, and wanders "
        "among the maps that the prior and the data allow.",
        choices=("annealing", "metropolis"),
        advanced=True,
    ).field()
    temperature: float | None = Parameter(
        "First temperature",
        float,
        None,
        "Of the annealing, in units of the mismatch times the number of samples. Left out, the paper's 500, plus "
        "125 times the weight of the transitions.",
        minimum=1e-6,
        advanced=True,
    ).field()
    cooling: float | None = Parameter(
        "Cooling factor",
        float,
        None,
        "Multiplies the temperature at each iteration. Left out, the last temperature is a 90th of the first.",
        minimum=0.5,
        maximum=1,
        advanced=True,
    ).field()
    samples: int = Parameter(
        "Latent samples",
        int,
        8192,
        "Patterns on which each map is judged. More resolve rarer contacts, and take longer.",
        minimum=256,
        maximum=2**19,
        advanced=True,
    ).field()
    pair_weight: float = Parameter(
        "Weight of the transitions",
        float,
        20.0,
        "Adds the mismatch of the transitions themselves, this many times, to that of the patterns. 0 is the "
        "published objective, which gives too few contacts when the fields are smooth.",
        minimum=0,
        advanced=True,
    ).field()
    small_moves: float = Parameter(
        "Share of small moves",
        float,
        0.5,
        "The share of proposals that nudge a node. 0 is as published: a node that moves is drawn anew.",
        minimum=0,
        maximum=0.95,
        advanced=True,
    ).field()

    def __post_init__(self) -> None:
        validate(self)


def estimate_truncation_map(
    transitions: Transitions,
    models: Any,
    seed: int | None = None,
    *,
    fit_scales_to: Any = None,
    anisotropy: bool = False,
    threads: int | None = None,
    progress: Callable[[float], Any] | None = None,
    **search: Any,
) -> TruncationMap:
    """The coloured Voronoi map that best reproduces transition probabilities.

    Parameters
    ----------
    transitions : Transitions
    models : pair of Covariance
        Of the two latent fields. The map keeps them, as ``rule.models``.
    seed : int, optional
        The same seed gives the same map on any number of threads.
    fit_scales_to : Raster or Points, optional
        Also fit the scales of the models to the indicator variograms of these facies, in turn with the map.
    anisotropy : bool
        Fit the scale of each axis by itself. Otherwise the ratios of the given scales are kept.
    **search
        ``chains=2``, ``iterations=9000``, ``nodes=20``, ``variant="annealing"`` (or ``"metropolis"``),
        ``temperature=None``, ``cooling=None``, ``samples=8192``, ``pair_weight=20`` and ``small_moves=0.5``.
        With the last two at 0 the search is as published.

    References
    ----------
    Astrakova, Oliver and Lantuéjoul, Truncation map estimation based on bivariate probabilities and validation for
    the truncated plurigaussian model.
    """
    known = [item.name for item in fields(Search)]
    if set(search) - set(known):
        raise InputError(f"There is no setting {listing(sorted(set(search) - set(known)))}. Use {listing(known, 12)}.")
    estimation = Estimation(transitions, models, Search(**search), fit_scales_to, anisotropy)
    return on_console(estimation.run, seed, threads, progress)


class Estimation:
    """One estimate. While it runs, another thread may look at its chains."""

    def __init__(
        self, transitions: Transitions, models: Any, search: Search, data: Any = None, anisotropy: bool = False
    ) -> None:
        if not isinstance(transitions, Transitions):
            raise InputError(f"Expected Transitions, not a {type(transitions).__name__}. Use Transitions.from_raster.")
        total, points = len(transitions.categories), 1 + 2 * len(transitions.tables)
        if total**points > MAX_PATTERNS:
            most = int(MAX_PATTERNS ** (1 / points) + 1e-6)
            raise InputError(
                f"Transitions: {total} facies are too many for patterns of {points} cells; the limit is {most}. "
                "Merge facies, or leave out a direction."
            )
        if anisotropy and data is None:
            raise InputError("Anisotropy is fitted with the scales. Fit them too, or turn it off.")
        self.transitions, self.models, self.search = transitions, latent_models(models), search
        check_dimension(self.models, 2 if transitions.z is None else 3)
        self.data, self.anisotropy = data, anisotropy
        self.targets = transitions.consistent()
        self.chains: list[Any] = []
        self.miss = math.nan  # the largest, of any transition probability

    def run(self, crew: Crew, seed: int) -> TruncationMap:
        if self.data is not None:
            self._fit_scales(crew, seed)
        rule = self._anneal(crew, self.search, seed, "Searching for the map")
        return crew.one(lambda task: self._finish(rule, task))

    def _fit_scales(self, crew: Crew, seed: int) -> None:
        """Scales and map depend on each other, so fits alternate with quick searches, from a plain first rule.

        Longer scales with a more intricate map give much the same variograms, so only a clear gain is taken.
        """
        from .scales import IndicatorVariograms

        transitions, codes = self.transitions, self.transitions.categories
        rule = TruncationMap.rectangular(transitions.proportions, [codes[0::2], codes[1::2]])
        quick = replace(self.search, iterations=-(-self.search.iterations // 4), cooling=None)
        least, best, kept = 0.7 * min(transitions.lag[axis] for axis in transitions.tables), math.inf, self.models
        crew.monitor.stage("Fitting the scales")
        variograms = crew.one(lambda task: IndicatorVariograms.of(self.data, transitions.variable, task, least))
        for turn in range(3):
            self.models = crew.one(partial(variograms.fit, rule, kept, self.anisotropy))
            rule = self._anneal(crew, quick, [seed, turn + 1], "Fitting the scales")
            misfit = crew.one(partial(variograms.misfit, rule))
            if misfit > 0.7 * best:
                break
            best, kept = misfit, self.models
        self.models = kept

    def _anneal(self, crew: Crew, search: Search, seed: Any, stage: str) -> TruncationMap:
        from .map_chain import MapChain, prepare_target

        crew.monitor.stage(stage)
        target = crew.one(lambda task: prepare_target(self.transitions, self.models, search, seed))
        self.chains = [MapChain(target, self.transitions, self.models, search, seed, n) for n in range(search.chains)]
        crew.each(lambda chain, task: chain.run(task), self.chains, crew.monitor.progress)
        return crew.one(lambda task: self.best().simplified())

    def best(self) -> Any:
        """The chain with the least mismatch so far."""
        return min(self.chains, key=lambda chain: chain.mismatch)

    def _missed(self, rule: TruncationMap) -> float:
        reached = model_tables(rule, self.models, self.transitions)
        return float(max(abs(reached[axis] - table).max() for axis, table in self.targets.items()))

    def _finish(self, rule: TruncationMap, task: Task) -> TruncationMap:
        """The search shrinks rare facies. Weights give them their share back, unless that spoils the transitions."""
        self.miss = self._missed(rule)
        if self.search.pair_weight > 0 and self.search.variant == "annealing":
            with suppress(InputError):  # a facies without area
                weighted = rule.with_proportions(self.transitions.proportions)
                if (miss := self._missed(weighted)) < self.miss + 0.002:
                    rule, self.miss = weighted, miss
        noise = 1 / math.sqrt(min(filter(None, self.transitions.pairs), default=math.inf))
        if self.miss > 0.02 + noise:
            task.note(
                f"The map misses a transition probability by {self.miss:.3f}. Fit the scales of the covariances, by "
                "axis too, or use more iterations. Transitions that differ between opposite directions cannot be met."
            )
        for code, share in rule.proportions.items():
            if share < self.transitions.proportions[code] / 3:
                task.note(f"The map gives {rule.variable.label(code)} only {share:.2%}. Use more latent samples.")
        return rule
