"""The calls of a forward model for one realization, counted against its budget."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..contract import Draft, Realization
from ..data.measurements import Measurements
from ..progress import Task


class Trial(NamedTuple):
    realization: Realization
    computed: np.ndarray | None  # None where the call failed
    misses: np.ndarray  # computed less measured, in errors; infinite where it failed


def child(rng: np.random.Generator) -> np.random.Generator:
    """For one step of a draft. That may be taken in the engine's process, where only a copy would advance."""
    return np.random.default_rng(rng.integers(1 << 62, dtype=np.int64))


class Trials:
    def __init__(
        self, compute: Callable[[np.ndarray, Task], np.ndarray | str], measurements: Measurements, task: Task
    ) -> None:
        self.compute, self.measurements, self.task = compute, measurements, task
        self.inner = task.silent()  # for the steps, whose own progress means nothing here
        self.calls, self.failures, self.cause = 0, 0, ""
        self.allowed = np.empty((0, len(measurements)))  # misses shrink along these rows

    @property
    def left(self) -> int:
        return self.measurements.calls - self.calls

    def of(self, draft: Draft, scores: np.ndarray) -> Trial:
        measurements = self.measurements
        self.task.update(self.calls / measurements.calls)
        realization = draft.realize(scores, self.inner)
        computed = self.compute(realization.values, self.inner)
        self.calls += 1
        if isinstance(computed, str):
            self.failures, self.cause = self.failures + 1, self.cause or computed
            return Trial(realization, None, np.full(len(measurements), np.inf))
        return self.judged(realization, computed)

    def judged(self, realization: Realization, computed: np.ndarray) -> Trial:
        misses = np.clip((computed - self.measurements.values) / self.measurements.errors, -1e50, 1e50)
        return Trial(realization, computed, misses - self.allowed @ misses @ self.allowed)

    def allow_for(self, others: Sequence[Trial]) -> None:
        """Widen the errors by the covariance among these trials. Without any, they have their own size again."""
        sound = np.array([trial.misses for trial in others if trial.computed is not None])
        self.allowed = self.allowed[:0]
        if len(sound) > 1:
            _, sizes, axes = np.linalg.svd(sound - sound.mean(axis=0), full_matrices=False)
            self.allowed = np.sqrt(1 - 1 / np.sqrt(1 + sizes**2 / (len(sound) - 1)))[:, None] * axes
