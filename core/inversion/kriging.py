"""Block means as data of a kriging system. Through a transform, each step of the iteration is one kriging."""

from __future__ import annotations

import numpy as np

from ..data.blocks.blocks import TOLERANCE_SIGMAS, Blocks
from ..errors import InputError, listing, present
from ..gaussian.kriging.unique import DualTargets
from ..gaussian.transforms.normal_scores import NormalScores
from ..progress import Task
from .iteration import Attempt, iterate, slopes_of

_STEPS, _MEMORY = 150, 12


class BlockGoals:
    def __init__(
        self, blocks: Blocks, tolerance_sigmas: float, mean: float, sill: float, transform: NormalScores | None
    ) -> None:
        self.blocks, self.transform, self.mean = blocks, transform, mean
        self.deviations = blocks.deviations(tolerance_sigmas)
        if blocks.power != 1 and (
            self.transform is None or self.transform.minimum < 0 or self.transform.values[0] == 0
        ):
            raise InputError(
                f"{blocks.subject}: a mean other than the arithmetic needs positive values, which a Gaussian field "
                "does not ensure. Simulate logarithms with arithmetic means, or use normal scores of positive data.",
                about="BLOCK_MEAN",
            )
        self.slopes, self.unit = np.ones(len(blocks)), np.sqrt(sill)
        if self.transform is not None:
            low, high = self.transform.minimum, self.transform.maximum
            beyond = (blocks.targets <= low) | (blocks.targets >= high)
            # Noise may put a few measurements beyond the range, but not most.
            if (beyond & ~blocks.is_measured).any() or beyond.mean() > 0.5:
                raise InputError(
                    f"{blocks.subject}: the target of {listing(blocks.labels[beyond])} is not between {low:g} and "
                    f"{high:g}, where the normal-score transform ends. Widen its minimum and maximum.",
                    about="blocks",
                )
            within = np.where(beyond, np.clip(blocks.targets, *self.transform.backward([-2, 2])), blocks.targets)
            self.scores, self.unit = self.transform.forward(within), np.std(self.transform.values)
            rise = self.transform.backward(self.scores + 0.5) - self.transform.backward(self.scores - 0.5)
            self.slopes = np.maximum(rise, 0.01 * self.unit)
        self.errors = (self.deviations / self.slopes) ** 2  # variances on the Gaussian scale

    def intervals(self) -> np.ndarray:
        margins = np.maximum(TOLERANCE_SIGMAS * self.deviations, 1e-6 * self.unit)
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
        """Seek the means of scores whose cokriging gives the wanted means of values."""
        blocks, backward = self.blocks, present(self.transform).backward

        def means(scores: np.ndarray) -> np.ndarray:
            return blocks.means(backward(scores))

        def attempt(lacking: np.ndarray) -> Attempt:
            weights, trend = targets.kriging.system.dual(np.append(residuals, lacking))
            scores = field + targets.spread(weights, trend, task)
            # As in the linear case, a block with an error is left short by its variance times its weight.
            miss = goals - means(scores) - self.slopes * self.errors * weights[len(residuals) :]
            worst = np.abs(miss / np.maximum(1e-7 * self.unit, 0.01 * self.deviations)).max()
            if worst < 1:
                return Attempt(scores, worst, None)
            return Attempt(scores, worst, lambda: miss / np.maximum(slopes_of(means, scores), 0.1 * self.slopes))

        return iterate(attempt, self.scores - blocks.sums(field) / blocks.sizes, _STEPS, _MEMORY, limit=1)
