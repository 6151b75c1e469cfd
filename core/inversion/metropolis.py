"""Fitting a draft by redrawing patches, each accepted by the Metropolis rule on the true forward model."""

from __future__ import annotations

import math

import numpy as np

from ..contract import Draft
from ..errors import present
from ..grids.grid import Grid
from .trials import Trial, Trials, child

HEAT = 3.0  # the errors start this many times wider than the first misses, and shrink until COOLED of the calls
COOLED = 0.9
_UNFELT = 0.02  # in errors: a patch that moves the measurements less is undone, since redrawing wears the patterns
CALLS_PER_ZONE, _REMEMBERED = 15, 600  # the latter is a number of changes


class Aim:
    """Where to change a draft: more often in the zones where earlier changes moved what is missed now."""

    def __init__(self, zones: np.ndarray, measurements: int) -> None:
        """With the zone of each place."""
        self.places, self.sizes = np.argsort(zones, kind="stable"), np.bincount(zones)
        self.firsts, self.steps = np.cumsum(self.sizes) - self.sizes, 0
        self.effects, self.zones = np.zeros((_REMEMBERED, measurements)), np.zeros(_REMEMBERED, np.int64)

    def place(self, misses: np.ndarray, rng: np.random.Generator) -> int:
        zones, effects = self.zones[: self.steps], self.effects[: self.steps]
        gains = np.bincount(zones, np.einsum("ij,j", effects, misses) ** 2, len(self.sizes))
        usual = gains.sum() / max(len(zones), 1) or 1.0
        odds = np.cumsum(self.sizes * ((gains / usual + 1) / (np.bincount(zones, None, len(self.sizes)) + 1)) ** 2)
        zone = self.zones[self.steps % _REMEMBERED] = np.searchsorted(odds, rng.random() * odds[-1], "right")
        return int(self.places[self.firsts[zone] + rng.integers(self.sizes[zone])])

    def learn(self, trial: Trial, tried: Trial) -> float:
        """How far the last change moved the measurements, in errors."""
        effect = np.nan_to_num(tried.misses - trial.misses, posinf=0)
        size = float(np.linalg.norm(effect))
        self.effects[self.steps % _REMEMBERED] = effect / max(size, 1.0)  # what matters is its direction
        self.steps += 1
        return size


def accepts(trial: Trial, tried: Trial, hottest: float, done: float, rng: np.random.Generator) -> bool:
    """The Metropolis rule, with variances that shrink from hottest times their size. A failed call never passes."""
    rise = (tried.misses @ tried.misses - trial.misses @ trial.misses) / 2
    return bool(rise < -math.log(1 - rng.random()) * hottest ** max(0.0, 1 - done / COOLED))


def annealed(
    draft: Draft, trial: Trial, trials: Trials, calls: int, grid: Grid, rng: np.random.Generator
) -> tuple[Draft, Trial]:
    hottest, shape = max(1.0, HEAT**2 * float(np.mean(trial.misses**2))), np.array(grid.shape3d)
    sides = np.minimum(shape, math.ceil((calls / CALLS_PER_ZONE) ** (1 / max(1, np.count_nonzero(shape > 1)))))
    cells = np.argwhere(grid.active.reshape(shape))
    aim = Aim(np.ravel_multi_index(tuple((cells * sides.astype(np.int64) // shape).T), tuple(sides)), len(trial.misses))
    for call in range(calls):
        done = call / calls
        # While the misses are still large, so is every other patch.
        fitted = 1 - math.log(max(1.0, float(np.mean(trial.misses**2)))) / math.log(max(2.0, hottest / HEAT**2))
        stage = min(done, max(0.0, fitted)) if call % 2 else done
        place = (cells[aim.place(trial.misses, rng)] + 0.5) / shape
        proposal = present(draft.redrawn)(stage, place, child(rng), trials.inner)
        tried = trials.of(proposal, draft.scores)
        effect = aim.learn(trial, tried)
        if accepts(trial, tried, hottest, done, rng) and effect > _UNFELT:
            draft, trial = proposal, tried
    return draft, trial
