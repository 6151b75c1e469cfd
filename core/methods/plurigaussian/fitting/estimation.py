"""Estimating a truncation map from transition probabilities."""

from __future__ import annotations

import math
from contextlib import suppress
from copy import copy
from dataclasses import fields, replace
from functools import partial
from typing import Any

from ....console import Progress, on_console
from ....errors import InputError, listing
from ....progress import Task
from ....workers import Workers
from ..maps.pattern_law import model_tables
from ..maps.transitions import Transitions
from ..maps.truncation_map import TruncationMap
from ..models import check_dimension, latent_models
from .search import MapSearch

MAX_PATTERNS = 8**7


def estimate_truncation_map(
    transitions: Transitions,
    models: Any,
    seed: int | None = None,
    *,
    fit_scales_to: Any = None,
    anisotropy: bool = False,
    threads: int | None = None,
    progress: Progress = None,
    **search: Any,
) -> TruncationMap:
    """Find the truncation map that best reproduces transition probabilities.

    With ``pair_weight=0`` and ``small_moves=0``, the search is as published.

    Parameters
    ----------
    transitions : Transitions
        The map should give these probabilities.
    models : pair of Covariance
        They describe the two latent fields. The map keeps them, as ``rule.models``.
    seed : int, optional
        The same seed gives the same map on any number of threads.
    fit_scales_to : Raster or Points, optional
        The scales of the models are fitted to the indicator variograms of these facies, in turn with the map.
    anisotropy : bool
        The scale of each axis is fitted by itself. Otherwise the ratios of the given scales are kept. Logs always
        give the vertical scales down the holes, and the horizontal ones between them.
    threads, progress : optional
        They mean the same as in ``simulate``.

    References
    ----------
    Astrakova, Oliver and Lantuéjoul, Truncation map estimation based on bivariate probabilities and validation for
    the truncated plurigaussian model.
    """
    known = [item.name for item in fields(MapSearch)]
    if set(search) - set(known):
        raise InputError(f"There is no setting {listing(sorted(set(search) - set(known)))}. Use {listing(known, 12)}.")
    estimation = Estimation(transitions, models, MapSearch(**search), fit_scales_to, anisotropy)
    return on_console(estimation.run, seed, threads, progress)


def _silent(task: Task) -> Task:
    quiet = copy(task)
    quiet.note = lambda text: None
    return quiet


class Estimation:
    """One estimate. While it runs, another thread may look at its chains."""

    def __init__(
        self, transitions: Transitions, models: Any, search: MapSearch, data: Any = None, anisotropy: bool = False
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

    def run(self, workers: Workers, seed: int) -> TruncationMap:
        if self.data is not None:
            self._fit_scales(workers, seed)
        rule = self._anneal(workers, self.search, seed, "Searching for the map")
        return workers.one(lambda task: self._finish(rule, task))

    def _fit_scales(self, workers: Workers, seed: int) -> None:
        """Scales and map depend on each other, so fits alternate with quick searches, from a plain first rule.

        Longer scales with a more intricate map give much the same variograms, so only a clear gain is taken.
        """
        from .scales import IndicatorVariograms, scale_fitter

        transitions, codes = self.transitions, self.transitions.categories
        rule = TruncationMap.rectangular(transitions.proportions, [codes[0::2], codes[1::2]])
        quick = replace(self.search, iterations=-(-self.search.iterations // 4), cooling=None)
        least, best, kept = 0.7 * min(transitions.lag[axis] for axis in transitions.tables), math.inf, self.models
        workers.monitor.stage("Fitting the scales")
        variograms = workers.one(lambda task: scale_fitter(self.data, transitions.variable, task, least))
        if not isinstance(variograms, IndicatorVariograms):  # logs, whose guesses are told once, for the last map
            self.models = workers.one(lambda task: variograms.fit(rule, kept, self.anisotropy, _silent(task)))
            rule = self._anneal(workers, quick, [seed, 1], "Fitting the scales")
            self.models = workers.one(partial(variograms.fit, rule, kept, self.anisotropy))
            return
        for turn in range(3):
            self.models = workers.one(partial(variograms.fit, rule, kept, self.anisotropy))
            rule = self._anneal(workers, quick, [seed, turn + 1], "Fitting the scales")
            misfit = workers.one(partial(variograms.misfit, rule))
            if misfit > 0.7 * best:
                break
            best, kept = misfit, self.models
        self.models = kept

    def _anneal(self, workers: Workers, search: MapSearch, seed: Any, stage: str) -> TruncationMap:
        from .map_chain import MapChain, prepare_target

        workers.monitor.stage(stage)
        target = workers.one(lambda task: prepare_target(self.transitions, self.models, search, seed))
        self.chains = [MapChain(target, self.transitions, self.models, search, seed, n) for n in range(search.chains)]
        report = workers.monitor.progress if search is self.search else workers.monitor.preparing
        workers.each(lambda chain, task: chain.run(task), self.chains, report)
        return workers.one(lambda task: self.best().simplified())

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
