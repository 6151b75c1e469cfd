"""Gaussian realizations that fit a forward model with derivatives, by randomized maximum likelihood.

Each starts as a realization without the measurements, and draws its own errors for them. Gauss-Newton steps then find
the nearest field, in the sense of the covariance, that fits those data (Oliver, He and Reynolds 1996).
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from ..conjugate_gradients import conjugate_gradients
from ..contract import Sampler
from ..errors import present
from ..gaussian.covariance.model import Model
from ..gaussian.fields.embedding import Convolution
from ..grids.grid import Grid
from ..grids.variable import Variable
from ..progress import Task
from .blocks import BlockMeasurements
from .collapse import collapse_notes
from .iteration import Attempt, iterate, slopes_of

_WIDENINGS = (6.0, 3.0, 1.5)  # of the errors in the first steps, while the derivatives are still far from the last
_STEPS, _MEMORY, _ITERATIONS = 13, 2, 50
_GAIN = 0.003  # a step that lowers the cost by a smaller share is the last


class GaussNewtonSampler(Sampler):
    def __init__(
        self,
        prior: Sampler,
        model: Model,
        transform: Any,
        level: float,
        grid: Grid,
        hard: np.ndarray,
        measurements: BlockMeasurements,
        task: Task,
    ) -> None:
        """`level` is the variance of an unknown mean, and the cells in `hard` keep the prior's values."""
        self.prior, self.transform, self.level, self.grid, self.hard = prior, transform, level, grid, hard
        self.measurements, self.convolve = measurements, Convolution(model, grid, task)
        self.most_threads, self.choices = prior.most_threads, prior.choices
        if len(hard):
            among = model.matrix(grid.centres(hard)) + level
            self.factor = cho_factor(among + 1e-8 * model.total_sill * np.eye(len(among)))
        measurements.linearize(np.ones(grid.size), task)  # compiles

    def draw(self, seed: np.random.SeedSequence, task: Task) -> np.ndarray:
        measurements, (own, errors) = self.measurements, seed.spawn(2)
        start = np.nan_to_num(self.prior.draw(own, task.part(0, 0.02))[0].ravel())
        goals = measurements.perturbed(np.random.default_rng(errors))
        scores = start if self.transform is None else self._scores(start)
        costs: list[float] = []

        def attempt(unknowns: np.ndarray, widening: float = 1.0) -> Attempt:
            change, dual = unknowns.reshape(2, -1)  # the change is the covariance times the dual
            task.update(0.02 + 0.98 * len(costs) / (_STEPS + len(_WIDENINGS)))
            values = self._values(scores + change)
            means, slopes = measurements.linearize(values, task)
            weights = measurements.precisions(measurements.values - means, widening)
            costs.append(cost := change @ dual + weights @ (goals - means) ** 2)
            if len(costs) > len(_WIDENINGS) + 1 and abs(costs[-2] - cost) < _GAIN * cost:
                return Attempt(values, cost, None)
            if self.transform is not None:
                slopes = slopes.multiply(slopes_of(self._values, scores + change)).tocsr()
            pull = slopes.T @ (weights * (goals - means)) - dual
            return Attempt(values, cost, partial(_solve, partial(self._covariance, task=task), slopes, weights, pull))

        unknowns = np.zeros(2 * self.grid.size)
        for widening in _WIDENINGS:
            unknowns += present(attempt(unknowns, widening).step)()
        values = iterate(attempt, unknowns, _STEPS, _MEMORY)
        values[self.hard] = start[self.hard]  # without the round-off
        return values.reshape(1, *self.grid.shape)

    def review(self, realizations: Iterable[np.ndarray]) -> Iterable[str]:
        return collapse_notes(list(realizations), self.prior, self.grid, [Variable()])

    def _scores(self, values: np.ndarray) -> np.ndarray:
        margin = 1e-9 * (self.transform.maximum - self.transform.minimum)
        return self.transform.forward(np.clip(values, self.transform.minimum + margin, self.transform.maximum - margin))

    def _values(self, scores: np.ndarray) -> np.ndarray:
        return scores if self.transform is None else self.transform.backward(scores)

    def _covariance(self, vector: np.ndarray, task: Task) -> np.ndarray:
        """The product with the covariance given the hard data, which is 0 at their cells."""

        def product(values: np.ndarray) -> np.ndarray:
            return self.convolve(values.reshape(self.grid.shape), task).ravel() + self.level * values.sum()

        result = product(vector)
        if len(self.hard) == 0:
            return result
        weights = np.zeros(len(vector))
        weights[self.hard] = cho_solve(self.factor, result[self.hard], check_finite=False)
        return result - product(weights)


def _solve(
    covariance: Callable[[np.ndarray], np.ndarray], slopes: Any, weights: np.ndarray, pull: np.ndarray
) -> np.ndarray:
    """x and C⁻¹x in (C⁻¹ + JᵀWJ) x = pull, by conjugate gradients. With C to precondition, C⁻¹ is never applied."""
    transposed = slopes.T
    return conjugate_gradients(
        lambda pair: pair[1] + transposed @ (weights * (slopes @ pair[0])),
        lambda residual: np.stack([covariance(residual), residual]),
        pull,
        lambda _, size: size < 0.5,  # the cost, in variances, could not fall by more
        _ITERATIONS,
    ).ravel()
