"""The logarithmic score of a model on random subsets of the data (Eq. 23, Algorithm 3)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...data.points import Points
from ...errors import InputError
from ...grids.variable import Variable
from ...parameters import Parameter
from ...progress import Task
from ...workers import Workers
from .models import NUGGET, in_units
from .settings import FaciesModel

SUBSETS = Parameter(
    "Random subsets",
    int,
    50,
    "Each point is predicted this many times, each time from a random half of the others.",
    minimum=1,
    maximum=10_000,
)
DRAWS = 512  # for each point and subset
CHAINS = 3  # in a convergence trace


@dataclass(frozen=True, eq=False, repr=False)
class Score:
    """The result of ``Plurigaussian.score``. A higher score is better, and 0 is perfect.

    Attributes
    ----------
    points : Points
        These points were scored.
    scores : array (point,)
        Each is the logarithm of the probability that was given to the facies that was seen.
    total, per_observation : float
        These are the sum and the mean of the scores.
    probabilities : array (point, facies)
        The predictions are averaged over the subsets, as in the paper's Fig. 9. The facies are in the order of
        their codes.
    by_subset : float
        This is the score per observation with the logarithm taken for each subset, as Eq. 23 is written. It is
        lower, and too low where one chain cannot visit all the latent states that a subset allows.
    baseline : float
        This is the score per observation of a guess from the proportions alone.
    """

    points: Points
    variable: Variable
    scores: np.ndarray
    probabilities: np.ndarray
    by_subset: float
    baseline: float

    @property
    def total(self) -> float:
        return float(self.scores.sum())

    @property
    def per_observation(self) -> float:
        return float(self.scores.mean())

    def __repr__(self) -> str:
        return f"<Score {self.total:.2f}: {self.per_observation:.3f} for each of {len(self.scores)} observations>"


class Scoring:
    """A model and its data at their own coordinates, without a grid."""

    def __init__(self, settings: FaciesModel, points: Points, task: Task) -> None:
        from .latent.observations import FaciesData, distinct_points
        from .maps.local_maps import LocalMaps

        self.maps, self.points = LocalMaps(settings.rule), distinct_points(points, settings.rule.variable, task.note)
        self.settings = settings._replace(models=in_units(settings.models, points.crs, self.points.coordinates))
        self.data = FaciesData(self.points, self.maps, self.settings.models, task)

    def traces(self, workers: Workers, seed: int, chains: int = CHAINS) -> np.ndarray:
        """The log density after each scan, (chain, scan), given all the data."""
        from .latent.chains import DenseChains

        settings, data = self.settings, self.data
        workers.monitor.stage("Tracing the sampler")
        latent = workers.one(lambda task: DenseChains.at(settings.models, data.places, task))

        def trace(number: int, task: Task) -> np.ndarray:
            return latent.sample(data, settings.scans, settings.accelerated, [seed, 0, number], task)[1]

        return np.array(workers.each(trace, range(chains), workers.monitor.progress))

    def score(self, workers: Workers, seed: int, subsets: int) -> Score:
        """A random half predicts the other half and the reverse, so one split serves every point."""
        facies, size = self.data.facies, len(self.points)
        if size < 2:
            raise InputError(f"{self.points.subject}: one point cannot be scored against others. Give two or more.")

        def split(number: int, task: Task) -> np.ndarray:
            generator = np.random.default_rng([seed, 1, number])
            # Drawn in the user's order, so that all models of a comparison see the same subsets.
            half = (generator.random(size) < 0.5)[self.data.order]
            shares = np.empty((size, len(self.maps.shares)))
            for known in (half, ~half):
                shares[~known] = self._predict(known, generator, task)
            return shares

        workers.monitor.stage("Scoring")
        shares = np.array(workers.each(split, range(subsets), workers.monitor.progress))
        right, back = shares[:, np.arange(size), facies], np.argsort(self.data.order)
        scores, probabilities = np.log(right.mean(axis=0))[back], shares.mean(axis=0)[back]
        by_subset, baseline = (float(np.log(item).mean()) for item in (right, self.maps.shares[facies, 0]))
        return Score(self.points, self.data.variable, scores, probabilities, by_subset, baseline)

    def _predict(self, known: np.ndarray, generator: Any, task: Task) -> np.ndarray:
        """The probabilities of the facies at the others. One more draw, shared by proportion, keeps them above 0."""
        from .latent.chains import DenseChains

        settings, places, prior = self.settings, self.data.places, self.maps.shares[:, 0]
        if known.all() or not known.any():
            return np.tile(prior, ((~known).sum(), 1))
        latent = DenseChains.at(settings.models, places[known], task)
        regions = self.data.regions._replace(of_datum=self.data.regions.of_datum[known])
        states = []
        for chain in latent.chain(regions, self.data.starts, settings.scans, settings.accelerated, generator, task):
            states.append(chain.white.copy())
        kept = np.array(states)[np.linspace(len(states) // 2, len(states) - 1, DRAWS).round().astype(int)]
        values = []
        for field, model in enumerate(settings.models):
            weights = latent.whiten(field, model.matrix(places[known], places[~known]))
            deviations = np.sqrt(np.maximum(1 + NUGGET - (weights**2).sum(axis=0), 0))
            values.append(kept[:, field] @ weights + deviations * generator.standard_normal((DRAWS, len(deviations))))
        drawn = settings.rule.index(values[0].ravel(), values[1].ravel()).reshape(DRAWS, -1)
        return ((drawn[..., None] == np.arange(len(prior))).sum(axis=0) + prior) / (DRAWS + 1)
