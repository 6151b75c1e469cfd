"""The one iteration that fits a Gaussian field to measurements that are not linear in it.

Each step solves a linearized problem. The steps are combined by Anderson's acceleration, which makes up for
derivatives that are only roughly right: those of a transform with kinks, or of rays that jump to other paths.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..errors import present

STRIDE = 0.25  # in scores; slopes over less would see every kink and tie of a transform's table
_ASTRAY = 10  # times the least distance, from which the earlier steps are forgotten


class Attempt(NamedTuple):
    field: np.ndarray
    distance: float  # from the solution, by any measure
    step: Callable[[], np.ndarray] | None  # toward it; None once it is reached


def slopes_of(function: Callable[[np.ndarray], np.ndarray], scores: np.ndarray) -> np.ndarray:
    """How it rises with all scores together."""
    return (function(scores + STRIDE) - function(scores - STRIDE)) / (2 * STRIDE)


def iterate(
    attempt: Callable[[np.ndarray], Attempt], unknowns: np.ndarray, most_steps: int, memory: int, limit: float = np.inf
) -> np.ndarray:
    """The best field. So many earlier steps are combined, and neither a step nor that correction exceeds the limit."""
    best, least = None, np.inf
    reached: list[np.ndarray] = []
    steps: list[np.ndarray] = []
    for _ in range(most_steps):
        trial = attempt(unknowns)
        if best is None or trial.distance < least:
            best, least = trial.field, trial.distance
        if trial.step is None:
            break
        if trial.distance > _ASTRAY * least:
            reached, steps = [], []
        step = np.clip(trial.step(), -limit, limit)
        reached, steps = [*reached[-memory:], unknowns + step], [*steps[-memory:], step]
        mix = np.linalg.lstsq(np.diff(steps, axis=0).T, step, rcond=1e-8)[0] if len(steps) > 1 else np.empty(0)
        unknowns = reached[-1] - np.clip(mix @ np.diff(reached, axis=0), -limit, limit)
    return present(best)
