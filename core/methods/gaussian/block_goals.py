"""Block means as data: their measurement errors, and the iteration that meets them through a transform."""

from __future__ import annotations

import numpy as np

from ...data.blocks.blocks import MEASURED_SIGMAS, Blocks
from ...errors import InputError, listing, present
from ...gaussian.kriging.unique import DualTargets
from ...progress import Task
from .method import GaussianMethod

REPORTED_SIGMAS = 5  # half the interval of the block table
_STEPS, _MEMORY = 150, 12
_STRIDE = 0.25  # in scores; slopes over less would see every kink and tie of the table


class BlockGoals:
    def __init__(self, method: GaussianMethod, blocks: Blocks) -> None:
        self.blocks, self.transform, self.mean = blocks, method.transform, method.mean or 0.0
        self.deviations = blocks.tolerances / np.where(blocks.is_measured, 1, method.tolerance_sigmas)
        if blocks.power != 1 and (
            self.transform is None or self.transform.minimum < 0 or self.transform.values[0] == 0
        ):
            raise InputError(
                f"{blocks.subject}: a mean other than the arithmetic needs positive values, which a Gaussian field "
                "does not ensure. Simulate logarithms with arithmetic means, or use normal scores of positive data."
            )
        self.slopes, self.unit = np.ones(len(blocks)), np.sqrt(method.model.total_sill)
        if self.transform is not None:
            low, high = self.transform.minimum, self.transform.maximum
            beyond = (blocks.targets <= low) | (blocks.targets >= high)
            # Noise may put a few measurements beyond the range, but not most.
            if (beyond & ~blocks.is_measured).any() or beyond.mean() > 0.5:
                raise InputError(
                    f"{blocks.subject}: the target of {listing(blocks.labels[beyond])} is not between {low:g} and "
                    f"{high:g}, where the normal-score transform ends. Widen its minimum and maximum."
                )
            within = np.where(beyond, np.clip(blocks.targets, *self.transform.backward([-2, 2])), blocks.targets)
            self.scores, self.unit = self.transform.forward(within), np.std(self.transform.values)
            rise = self.transform.backward(self.scores + 0.5) - self.transform.backward(self.scores - 0.5)
            self.slopes = np.maximum(rise, 0.01 * self.unit)
        self.errors = (self.deviations / self.slopes) ** 2  # variances on the Gaussian scale

    def intervals(self) -> np.ndarray:
        sigmas = np.where(self.blocks.is_measured, MEASURED_SIGMAS, REPORTED_SIGMAS)
        margins = np.maximum(sigmas * self.deviations, 1e-6 * self.unit)
        return self.blocks.targets[:, None] + np.outer(margins, (-1, 1))

    def condition(
        self, field: np.ndarray, residuals: np.ndarray, targets: DualTargets, rng: np.random.Generator, task: Task
    ) -> np.ndarray:
        """The field, of mean 0, conditioned to the blocks and to the residuals at the points."""
        # Each realization meets its own draw of the errors, which gives the ensemble the posterior's spread.
        goals = self.blocks.targets + self.deviations * rng.standard_normal(len(self.blocks))
        if self.transform is None:
            lacking = goals - self.mean - self.blocks.means(field)
            return field + targets.interpolate(np.append(residuals, lacking), task)
        return self._iterate(field, residuals, goals, targets, task)

    def _iterate(
        self, field: np.ndarray, residuals: np.ndarray, goals: np.ndarray, targets: DualTargets, task: Task
    ) -> np.ndarray:
        """Seek the means of scores whose cokriging gives the wanted means of values, with Anderson's acceleration."""
        blocks, backward = self.blocks, present(self.transform).backward
        lacking = self.scores - blocks.sums(field) / blocks.sizes
        best, least = field, np.inf
        tried: list[np.ndarray] = []
        steps: list[np.ndarray] = []
        for _ in range(_STEPS):
            weights, trend = targets.kriging.system.dual(np.append(residuals, lacking))
            scores = field + targets.spread(weights, trend, task)
            # As in the linear case, a block with an error is left short by its variance times its weight.
            miss = goals - blocks.means(backward(scores)) - self.slopes * self.errors * weights[len(residuals) :]
            worst = np.abs(miss / np.maximum(1e-7 * self.unit, 0.01 * self.deviations)).max()
            if worst < least:
                best, least = scores, worst
            if worst < 1:
                break
            rise = blocks.means(backward(scores + _STRIDE)) - blocks.means(backward(scores - _STRIDE))
            if worst > 10 * least:  # the extrapolation went astray
                tried, steps = [], []
            step = np.clip(miss / np.maximum(rise / (2 * _STRIDE), 0.1 * self.slopes), -1, 1)
            tried, steps = [*tried[-_MEMORY:], lacking + step], [*steps[-_MEMORY:], step]
            mix = np.linalg.lstsq(np.diff(steps, axis=0).T, step, rcond=1e-8)[0] if len(steps) > 1 else np.empty(0)
            lacking = tried[-1] - np.clip(mix @ np.diff(tried, axis=0), -1, 1)
        return best
