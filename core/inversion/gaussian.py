"""Gaussian realizations that fit first arrivals through their own rays, by randomized maximum likelihood.

Each starts as a realization without the blocks, and draws its own errors for them. Gauss-Newton steps then find the
nearest field, in the sense of the covariance, that fits those data (Oliver, He and Reynolds 1996).
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from ..contract import Sampler
from ..data.blocks.blocks import Blocks
from ..data.conditioning import Conditioning
from ..errors import InputError, listing
from ..gaussian.conjugate_gradients import conjugate_gradients
from ..gaussian.covariance.units import crs_of_run, in_map_units
from ..gaussian.fields.embedding import Convolution
from ..gaussian.sites import box
from ..grids.grid import Grid
from ..progress import Task
from .observations import Observations

MOST_HARD_CELLS = 5000
_WIDENINGS = (6.0, 3.0, 1.5)  # of the errors in the first steps, while the rays are still far from their places
_STEPS, _ITERATIONS = 16, 50
_TOO_FAST = 4  # a Gaussian slowness can come near 0, and one such value rules the mean velocity
_STALLED = 2  # the median miss in deviations, which is near 1 in a finished fit
_STRIDE = 0.25  # in scores; slopes over less would see every kink of the transform's table


class BentGaussianSampler(Sampler):
    def __init__(self, method: Any, grid: Grid, data: Conditioning, blocks: Blocks, task: Task) -> None:
        self.grid, self.transform = grid, method.transform
        _check(method, data, blocks)
        method = replace(method, model=in_map_units(method.model, crs_of_run(grid.crs, [data]), box(grid)[0]))
        self.observations = Observations(grid, blocks, method.tolerance_sigmas)
        self.least_likely = float(np.percentile(blocks.targets[blocks.is_bent], 5)) / _TOO_FAST
        self.level = method.model.total_sill if method.mean is None else 0.0  # the variance of an unknown mean
        if method.mean is None and data.points is None and data.known is None:
            typical = float(np.median(blocks.targets[blocks.is_bent]))
            method = replace(method, mean=typical if self.transform is None else 0.0)
        self.prior = method.prepare(grid, [replace(data, blocks=None)], task)
        self.most_threads = self.prior.most_threads
        self.convolve = Convolution(method.model, grid, task)
        self.hard = _hard_cells(grid, data)
        if len(self.hard):
            among = method.model.matrix(grid.centres(self.hard)) + self.level
            self.factor = cho_factor(among + 1e-8 * method.model.total_sill * np.eye(len(among)))
        self.observations.linearize(np.ones(grid.size), task)  # compiles

    def draw(self, seed: np.random.SeedSequence, task: Task) -> np.ndarray:
        observations, targets = self.observations, self.observations.blocks.targets
        own, errors = seed.spawn(2)
        start = np.nan_to_num(self.prior.draw(own, task.part(0, 0.02))[0].ravel())
        goals = targets + observations.deviations * np.random.default_rng(errors).standard_normal(len(targets))
        scores = start if self.transform is None else self._scores(start)
        change, dual = np.zeros((2, self.grid.size))  # the change is the covariance times the dual
        means, slopes = observations.linearize(self._values(scores), task)
        for number in range(_STEPS):
            task.update(0.02 + 0.98 * number / _STEPS)
            weights = observations.precisions(targets - means, (*_WIDENINGS, 1.0)[min(number, len(_WIDENINGS))])
            cost = change @ dual + weights @ (goals - means) ** 2
            slopes = self._by_scores(slopes, scores + change)
            pull = slopes.T @ (weights * (goals - means)) - dual
            step, dual_step = _solve(lambda v: self._covariance(v, task), slopes, weights, pull)
            for share in (1, 0.5, 0.2):
                tried, tried_dual = change + share * step, dual + share * dual_step
                means, slopes = observations.linearize(self._values(scores + tried), task)
                if (gain := cost - tried @ tried_dual - weights @ (goals - means) ** 2) > 0:
                    break
            change, dual = tried, tried_dual
            if number > len(_WIDENINGS) and gain < 0.003 * cost:
                break
        misses = (np.abs(targets - means) / observations.deviations)[observations.bent]
        if len(misses) >= 10 and np.median(misses) > _STALLED:
            task.note(
                f"In some realizations half of the rays miss by over {_STALLED} times their errors, so their fit has "
                "stalled. The errors may be too small for the cells, or the contrast too strong for a Gaussian model."
            )
        values = self._values(scores + change)
        values[self.hard] = start[self.hard]  # without the round-off
        if (values[observations.active] <= 0).any():
            task.note("Some slownesses are 0 or less, which no ground has. Lower the sill, or use normal scores.")
        elif self.transform is None and values[observations.active].min() < self.least_likely:
            task.note(
                f"Some cells are over {_TOO_FAST} times as fast as the fast rays, so their velocity is in doubt. "
                "Judge by the slowness, lower the sill, or use normal scores."
            )
        return values.reshape(1, *self.grid.shape)

    def _scores(self, values: np.ndarray) -> np.ndarray:
        margin = 1e-9 * (self.transform.maximum - self.transform.minimum)
        return self.transform.forward(np.clip(values, self.transform.minimum + margin, self.transform.maximum - margin))

    def _values(self, scores: np.ndarray) -> np.ndarray:
        return scores if self.transform is None else self.transform.backward(scores)

    def _by_scores(self, slopes: Any, scores: np.ndarray) -> Any:
        if self.transform is None:
            return slopes
        return slopes.multiply(
            (self._values(scores + _STRIDE) - self._values(scores - _STRIDE)) / (2 * _STRIDE)
        ).tocsr()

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
) -> tuple[np.ndarray, np.ndarray]:
    """x and C⁻¹x in (C⁻¹ + JᵀWJ) x = pull, by conjugate gradients. With C to precondition, C⁻¹ is never applied."""
    transposed = slopes.T
    step, dual = conjugate_gradients(
        lambda pair: pair[1] + transposed @ (weights * (slopes @ pair[0])),
        lambda residual: np.stack([covariance(residual), residual]),
        pull,
        lambda _, size: size < 0.5,  # the cost, in variances, could not fall by more
        _ITERATIONS,
    )
    return step, dual


def _check(method: Any, data: Conditioning, blocks: Blocks) -> None:
    if method.model.order >= 0:
        raise InputError(f"{blocks.subject}: bent rays need a model with a sill, but '{method.model}' has none.")
    if data.covariates or method.trend:
        raise InputError(f"{blocks.subject}: bent rays do not go with covariates or a trend. Leave those out.")
    if data.points is not None:
        data.points.require_exact("A run with bent rays")
    if np.prod(getattr(method, "discretization", 1)) > 1:
        raise InputError(f"{blocks.subject}: rays cross cells, so they do not go with a discretization. Leave it at 1.")
    if (exact := blocks.tolerances == 0).any():
        raise InputError(
            f"{blocks.subject}: the error or tolerance is 0 for {listing(blocks.labels[exact])}, but a run with bent "
            "rays meets no block exactly. Give one above 0."
        )
    typical, transform = float(np.median(blocks.targets[blocks.is_bent])), method.transform
    if transform is not None and not transform.minimum < typical < transform.maximum:
        raise InputError(
            f"{blocks.subject}: the slownesses, about {typical:.4g}, are not between {transform.minimum:g} and "
            f"{transform.maximum:g}, where the normal-score transform ends. Check their units."
        )
    if transform is None and method.mean and abs(method.mean - typical) > 10 * np.sqrt(method.model.total_sill):
        raise InputError(
            f"{blocks.subject}: the slownesses are about {typical:.4g}, which is over ten standard deviations of the "
            f"model from its mean of {method.mean:g}. Check the units, or leave the mean to the times."
        )


def _hard_cells(grid: Grid, data: Conditioning) -> np.ndarray:
    hard = np.zeros(grid.size, bool) if data.known is None else ~np.isnan(data.known.values.ravel())
    if data.points is not None:
        cells = grid.locate(data.points.coordinates)
        hard[cells[cells >= 0]] = True
    if hard.sum() > MOST_HARD_CELLS:
        raise InputError(
            f"Points and known cells fill {hard.sum():,} cells, more than the {MOST_HARD_CELLS:,} that go with bent "
            "rays. Use fewer, or larger cells."
        )
    return np.flatnonzero(hard)
