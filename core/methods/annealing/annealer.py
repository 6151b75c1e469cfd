"""Annealing from the coarsest grid level to the finest."""

from __future__ import annotations

import numpy as np

from ...data.conditioning import Conditioning, hard_data
from ...data.proportions import reachable_proportions
from ...grids.grid import Grid
from ...grids.variable import category_index
from ...inversion.patches.drafts import PatchDrafts, PatchedSampler
from ...parameters import chose
from ...progress import Task
from .balancing import balanced
from .domain import buffered
from .objective import Term, essential, level_terms
from .pattern_histogram import PatternHistogram, give_up
from .stage import GridLevel
from .strips import FEWEST_CELLS
from .zones import split_into_zones

# Temperatures over the mean cost of a move. Finer levels start cooler, so that they keep what the coarser built.
HOT, WARM, COLD = 0.7, 0.4, 0.03
MISS = 0.01  # a proportion that ends further from its target is reported


class Annealer(PatchedSampler):
    def __init__(
        self, patterns: PatternHistogram, sweeps: int | None, grid: Grid, data: Conditioning, task: Task
    ) -> None:
        self.patterns, self.grid, self.data = patterns, grid, data
        known = hard_data(grid, data, patterns.variable, task.note).reshape(grid.shape3d)
        self.free = np.isnan(known).ravel() & grid.active.ravel()
        hard = category_index(known, patterns.categories).astype(np.int8)
        zones, targets = _zones(patterns, grid, data, known, task)
        levels = _scaled_terms(patterns, targets, task)
        self.doubling = np.where(np.array(patterns.template.shape) > 1, 2, 1)
        reach = np.abs(np.vstack([term.offsets for term in levels[-1]])).max(axis=0) * 2 ** (len(levels) - 1)
        domain, self.inner = buffered(zones, hard, reach, self.doubling ** (len(levels) - 1))
        self.stages: list[GridLevel] = []  # finest first
        cut = np.count_nonzero(self.free) >= FEWEST_CELLS
        for level in range(len(levels)):
            task.update()
            # Coarser histograms stay in the objective, or the finer levels would wear long structures away.
            coarser = enumerate(map(essential, levels[level + 1 :]), 1)
            terms = [*levels[level], *(term.stretched(2**gap) for gap, own in coarser for term in own)]
            self.stages.append(GridLevel(terms, targets, domain.coarsened(self.doubling**level), cut))
        sweeps = sweeps or int(np.clip(6_000_000 // max(1, len(self.stages[0].layout.free)), 100, 2000))
        chose("sweeps", sweeps)
        self.sweeps = [sweeps * min(2**level, 8) for level in range(len(levels))]
        self.stages[-1].compile()

    def draw(self, seed: np.random.SeedSequence, task: Task) -> np.ndarray:
        generator = np.random.default_rng(seed)
        work = np.cumsum([1 + n * own.layout.runs * len(own.terms.steps) for own, n in zip(self.stages, self.sweeps)])
        values, heat = self.stages[-1].noise(generator), HOT
        for level, stage in reversed(list(enumerate(self.stages))):
            state, key = stage.begin(values, task), int(generator.integers(2**62))
            end = 1 - work[level - 1] / work[-1] if level else 1.0
            stage.sweep(state, np.geomspace(heat, COLD, self.sweeps[level]), key, task, end)
            values, heat = stage.values(state), WARM
            if level:
                finer = zip(self.stages[level - 1].domain.zones.shape, self.doubling)
                values = values[np.ix_(*(np.arange(size) // factor for size, factor in finer))]
        if self.stages[0].worst_miss(state) > MISS:
            task.note(
                f"Annealing ended more than {MISS} from a target proportion. Use more sweeps or a larger grid, "
                "or targets nearer to those of the image and the hard data."
            )
        return np.array(self.patterns.categories)[values[self.inner]].reshape(1, *self.grid.shape)

    def patches(self, task: Task) -> PatchDrafts:
        return self.own_patches([self.patterns.variable], self.grid, [self.data], self.free, [], task)


def _zones(
    patterns: PatternHistogram, grid: Grid, data: Conditioning, hard: np.ndarray, task: Task
) -> tuple[np.ndarray, np.ndarray]:
    """The zone of each cell, or -1, and the targets (zone, facies)."""
    active = grid.active.reshape(grid.shape3d)
    zones = np.where(active, 0, -1).astype(np.int8)
    if data.proportions is None:
        if data.known is not None:
            zones[~np.isnan(hard)] = -1  # a gap must look like the histogram, not make up for what is known
        return zones, patterns.mixtures.proportions[None]
    targets = reachable_proportions(data.proportions, patterns.variable, grid, hard)
    if targets.ndim == 1:
        return zones, targets[None]
    zones[active], targets = split_into_zones(targets[:, grid.active], task)
    return zones, targets


def _scaled_terms(patterns: PatternHistogram, targets: np.ndarray, task: Task) -> list[list[Term]]:
    """For each level that can reach them, its terms scaled to the targets of every zone."""
    levels: list[list[Term]] = []
    for number, level in enumerate(patterns.levels):
        frequencies = []
        for zone in targets:
            task.update()
            frequencies.append(level.mixtures.iterated(zone))
            if frequencies[-1] is None:
                give_up(patterns, number, zone, task, " in part of the grid" if len(targets) > 1 else "")
                return levels
        levels.append(level_terms(level, balanced(level, np.array(frequencies), targets, task)))
    return levels
