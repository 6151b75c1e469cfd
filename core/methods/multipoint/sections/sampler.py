"""Realizations whose slices look like the sections, by texture optimization from coarse levels to fine.

Every slice of the grid is covered by overlapping windows. Each window looks for a like pattern in the sections of
its plane, and each cell then takes what the windows over it, from all planes, vote for. Repeating this treats all
slices alike, where simulating one after another leaves the last ones without any pattern that fits.

The scheme is that of Kopf and others (2007), Solid texture synthesis from 2D exemplars.
"""

from __future__ import annotations

import numpy as np
from scipy import ndimage
from scipy.special import ndtr, ndtri

from ....data.conditioning import Conditioning, hard_data
from ....data.images.sections import Sections
from ....data.proportions import reachable_proportions
from ....errors import present
from ....grids.grid import Grid
from ....inversion.patches.drafts import PatchDrafts, PatchedSampler
from ....progress import Task
from ..review import MISS, note_beyond_range, note_filled_grid
from .coding import ByteCoding
from .lattice import Lattice, level_steps
from .level import SectionLevel, SimulatedBox
from .options import Options
from .shares import TargetZones, choose_facies, expected_shares
from .sweeps import Sweeps

SWEEPS = (16, 8, 4)  # on the coarsest level, on those between, and on the finest
MARGINS = (0, 2, 3, 4)  # in cells of a level, from the finest up
FEWEST_CELLS = 4  # of the coarsest level along each axis
LOCAL_MISS = 0.05  # the user is told of a larger mean error in the proportions of layers or zones


class SectionSampler(PatchedSampler):
    def __init__(self, sections: Sections, options: Options, grid: Grid, data: Conditioning, task: Task) -> None:
        sections.check_against(grid, task.note)
        self.options, self.variable = options, sections.training.variables[0]
        self.grid, self.data = grid, data
        self.coding = coding = ByteCoding(sections)
        self.hard = hard_data(grid, data, self.variable, task.note)
        self.free = np.isnan(self.hard) & grid.active
        self.steered = data.proportions is not None
        targets = None
        if data.proportions is not None:
            targets = reachable_proportions(data.proportions, self.variable, grid, self.hard)
        elif options.trend:
            targets = np.broadcast_to(coding.by_layer(grid.nz)[..., None, None], (coding.channels, *grid.shape))
            self.choices = "The run keeps the trend of the sections from top to bottom."
        self.levels: list[SectionLevel] = []
        note_filled_grid(grid, [data], self.free, task.note)
        if not self.free.any():
            return
        note_beyond_range(self.hard, self.variable.name, "sections'", coding.sorted[0], coding.sorted[-1], task.note)
        steps = level_steps(coding, options.levels, task.note)
        active, hard = self._frame(grid.active, steps[0])
        margins = [MARGINS[min(height, 3)] for height in range(len(steps))][::-1]
        lattices = task.each(lambda pair: Lattice(active, *pair), list(zip(steps, margins)))
        block = self._block(active, hard, targets, lattices[0])
        self.levels = task.each(lambda lattice: SectionLevel(coding, lattice, block, task), lattices[::-1])[::-1]
        self.cells = lattices[-1].of_grid()[self.shown][self.free[self.box]]
        self._compile(task)

    def _compile(self, task: Task) -> None:
        """One sweep of the coarsest level calls the kernels, but for the choice of facies."""
        Sweeps(self.levels[0], self.coding.channels, self.options, None, np.random.default_rng(0), task).sweep(0, 0)
        if self.coding.categories:
            zones = TargetZones(np.zeros(1, np.int64), np.zeros(1, np.int64), np.ones((1, 1)))
            choose_facies(
                np.ones((1, 1), np.float32), zones, np.zeros((1, 1), np.float32), None, np.zeros(1, np.uint8), task
            )

    def _frame(self, active: np.ndarray, steps: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
        """The mask and the data of the box that is simulated.

        A grid that is too small to hold the sections' shares is cut from a larger box, unless it has targets.
        """
        self.box = ndimage.find_objects(active.astype(np.uint8))[0]
        shape = active[self.box].shape
        targeted = self.steered or self.options.trend
        lacking = [0 if targeted else max(0, FEWEST_CELLS * step - size) for step, size in zip(steps, shape)]
        pads = [(cells // 2, cells - cells // 2) for cells in lacking]
        self.shown = tuple(slice(before, before + size) for (before, _), size in zip(pads, shape))
        return np.pad(active[self.box], pads, "edge"), np.pad(self.hard[self.box], pads, constant_values=np.nan)

    def _block(
        self, active: np.ndarray, hard: np.ndarray, targets: np.ndarray | None, coarsest: Lattice
    ) -> SimulatedBox:
        known = ~np.isnan(hard)
        free, codes = active & ~known, self.coding.codes(hard[known])
        held = self.coding.amounts(codes).sum(axis=1, dtype=float)
        if targets is None:
            shares = expected_shares(self.coding, coarsest, known, codes, free)
            return SimulatedBox(active, known, hard[known], shares, (shares * free.sum() + held) / active.sum())
        if targets.ndim > 1:
            targets = targets[(slice(None), *self.box)]
        if not self.steered:  # a trend is only what to expect, so the data owe it nothing
            return SimulatedBox(active, known, hard[known], targets, targets)
        left = (targets[:, active].sum(axis=1) if targets.ndim > 1 else targets * active.sum()) - held
        # The free cells make up for what the hard data have too much or too little.
        planned = targets[:, free].sum(axis=1) if targets.ndim > 1 else targets * free.sum()
        rest = (targets.T * (np.maximum(left, 1e-9) / np.maximum(planned, 1e-9))).T
        return SimulatedBox(active, known, hard[known], rest / rest.sum(axis=0), targets)

    def draw(self, seed: np.random.SeedSequence, task: Task) -> np.ndarray:
        values = self.hard.copy()
        if not self.levels:
            return values[None]
        generator = np.random.default_rng(seed)
        counts = [SWEEPS[0 if level is self.levels[0] else 2 if level.finest else 1] for level in self.levels]
        counts[-1] = self.options.refine or counts[-1]
        costs = [len(level.zones.cells) * (1 if level.finest else 1 + self.coding.channels) for level in self.levels]
        total, spent, state = float(np.dot(counts, np.array(costs, float))), 0.0, None
        for level, sweeps, cost in zip(self.levels, counts, costs):
            state = Sweeps(level, self.coding.channels, self.options, state, generator, task)
            for _ in range(sweeps):
                state.sweep(spent / total, (spent + cost) / total)
                spent += cost
        state = present(state)
        if (categories := self.coding.categories) and self.steered:
            self._note_misses(state, task)
        values[self.free] = (
            np.take(categories, state.values[0].take(self.cells)) if categories else self._numbers(state, task)
        )
        return values[None]

    def patches(self, task: Task) -> PatchDrafts:
        depths = [np.indices(self.grid.shape)[0] / self.grid.nz] if self.options.trend else []
        return self.own_patches([self.variable], self.grid, [self.data], self.free, depths, task)

    def _note_misses(self, state: Sweeps, task: Task) -> None:
        zones, facies = state.level.zones, self.coding.channels
        counts = np.bincount(zones.numbers * facies + state.values[0, zones.cells], minlength=zones.targets.size)
        errors = (counts.reshape(-1, facies) - zones.targets * zones.sizes[:, None]) / len(zones.cells)
        if np.abs(errors.sum(axis=0)).max() > MISS or np.abs(errors).sum(axis=0).max() > LOCAL_MISS:
            task.note(
                f"Proportions: at least one realization misses a target by more than {MISS:g} overall, or by "
                f"{LOCAL_MISS:g} locally. The sections or the hard data do not allow it; use targets nearer to theirs."
            )

    def _numbers(self, state: Sweeps, task: Task) -> np.ndarray:
        """Values of the sections, by the rank of the last scores. Bytes would be too coarse."""
        level, known = state.level, self.coding.sorted
        cells, positions = level.zones.cells, self.coding.positions(known)
        shift = np.average(level.histograms.shifts[0], weights=level.zones.sizes)
        ranks = ndtr(ndtri((np.arange(len(cells)) + 0.5) / len(cells)) + shift)
        scores, order = state.scores, np.argsort(state.scores[cells], kind="stable")
        restored = positions[(ranks * (len(known) - 1)).round().astype(np.int64)]
        scores[level.fixed] = np.interp(scores[level.fixed], scores[cells[order]], restored)
        scores[cells[order]] = restored
        if level.pull is not None:
            level.pull.apply(scores[None], task)
        return known[np.searchsorted((positions[1:] + positions[:-1]) / 2, scores[self.cells])]
