"""Fitting a draft by redrawing patches, each accepted by the Metropolis rule on the true forward model."""

from __future__ import annotations

import math

import numpy as np

from ..contract import Draft
from ..errors import present
from .trials import Trial, Trials, child

HEAT = 3.0  # the errors start this many times wider than the first misses, and shrink until COOLED of the calls
COOLED = 0.8


def annealed(draft: Draft, trial: Trial, trials: Trials, calls: int, rng: np.random.Generator) -> tuple[Draft, Trial]:
    hottest = max(1.0, HEAT**2 * float(np.mean(trial.misses**2)))
    for call in range(calls):
        done = call / calls
        proposal = present(draft.redrawn)(done, child(rng), trials.inner)
        tried = trials.of(proposal, draft.scores)
        rise = (tried.misses @ tried.misses - trial.misses @ trial.misses) / 2
        if rise < -math.log(1 - rng.random()) * hottest ** max(0.0, 1 - done / COOLED):
            draft, trial = proposal, tried
    return draft, trial
