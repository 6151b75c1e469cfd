"""Fitting a draft by redrawing patches, each accepted by the Metropolis rule on the true forward model."""

from __future__ import annotations

import math

import numpy as np

from ..contract import Draft
from ..errors import present
from ..grids.grid import Grid
from .trials import Trial, Trials, child

HEAT = 3.0  # the errors start this many times wider than the first misses, and shrink until COOLED of the calls
COOLED = 0.8
_UNFELT = 0.02  # in errors: a patch that moves the measurements less is undone, since redrawing wears the patterns
_CALLS_PER_ZONE = 15


class _Aim:
    """Where to put patches: more often in the zones of the grid where they have moved the measurements."""

    def __init__(self, grid: Grid, calls: int) -> None:
        shape = np.array(grid.shape3d)
        self.sides = np.minimum(
            shape, math.ceil((calls / _CALLS_PER_ZONE) ** (1 / max(1, np.count_nonzero(shape > 1))))
        )
        self.shape, self.cells = shape, np.argwhere(grid.active.reshape(shape))
        zones = np.ravel_multi_index(tuple((self.cells * self.sides.astype(np.int64) // shape).T), tuple(self.sides))
        self.cells, self.sizes = self.cells[np.argsort(zones, kind="stable")], np.bincount(zones)
        self.firsts, self.zone = np.cumsum(self.sizes) - self.sizes, 0
        self.effects, self.visits = np.zeros(len(self.sizes)), np.zeros(len(self.sizes))

    def place(self, rng: np.random.Generator) -> np.ndarray:
        usual = self.effects.sum() / max(self.visits.sum(), 1) or 1.0
        odds = np.cumsum(self.sizes * (self.effects + usual) / (self.visits + 1))
        self.zone = int(np.searchsorted(odds, rng.random() * odds[-1], "right"))
        return (self.cells[self.firsts[self.zone] + rng.integers(self.sizes[self.zone])] + 0.5) / self.shape

    def learn(self, effect: float) -> None:
        self.effects[self.zone] += min(effect, 1.0)  # what matters is whether it is felt at all
        self.visits[self.zone] += 1


def accepts(trial: Trial, tried: Trial, hottest: float, done: float, rng: np.random.Generator) -> bool:
    """The Metropolis rule, with variances that shrink from hottest times their size. A failed call never passes."""
    rise = (tried.misses @ tried.misses - trial.misses @ trial.misses) / 2
    return bool(rise < -math.log(1 - rng.random()) * hottest ** max(0.0, 1 - done / COOLED))


def annealed(
    draft: Draft, trial: Trial, trials: Trials, calls: int, grid: Grid, rng: np.random.Generator
) -> tuple[Draft, Trial]:
    hottest, aim = max(1.0, HEAT**2 * float(np.mean(trial.misses**2))), _Aim(grid, calls)
    for call in range(calls):
        done = call / calls
        # While the misses are still large, so is every other patch.
        fitted = 1 - math.log(max(1.0, float(np.mean(trial.misses**2)))) / math.log(max(2.0, hottest / HEAT**2))
        stage = min(done, max(0.0, fitted)) if call % 2 else done
        proposal = present(draft.redrawn)(stage, aim.place(rng), child(rng), trials.inner)
        tried = trials.of(proposal, draft.scores)
        aim.learn(effect := float(np.linalg.norm(tried.misses - trial.misses)))
        if accepts(trial, tried, hottest, done, rng) and effect > _UNFELT:
            draft, trial = proposal, tried
    return draft, trial
