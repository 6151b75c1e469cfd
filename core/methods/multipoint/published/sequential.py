"""Sequential simulation on one level, along a random path: the set-up around the kernel."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ....data.conditioning import Conditioning
from ....grids.grid import Grid
from ....progress import Task
from ..blocks.preparation import build_block_sums, powers_of
from ..image_sampler import ImageSampler
from ..proportions import MISSED, is_missed, restarted
from ..settings import Settings
from .matcher import Matcher
from .passes import PassState, run_pass
from .path import RandomPath
from .plan import ScanPlan, new_scratch
from .refinement import AIM, PATIENCE, SWEEPS, Refiner
from .scan.neighbors import Realization
from .scan.packing import Packer
from .variance import build_variance
from .visit import visit


class SequentialSampler(ImageSampler):
    choices = "The run has one level, and simulates cell by cell."

    def __init__(self, settings: Settings, grid: Grid, data: Sequence[Conditioning], task: Task) -> None:
        super().__init__(settings, grid, data, task)
        adaptive, matching = settings.refine != 0, settings.matching
        powers = powers_of(settings.training, data)
        self.packer = packer = Packer(
            self.images, not matching.direct, powers, adaptive and matching.thresholds is None
        )
        self.random_path = RandomPath(grid.shape3d, ~np.isnan(self.hard), self.missing, settings.refine != 0)
        self.block_sums, self._intervals, self.laws = build_block_sums(
            grid, self.images, data, self.hard, settings.activation, adaptive, task
        )
        self.matcher = Matcher(packer, grid.shape3d, matching, self.maps)
        strained = bool(len(self.block_sums.blocks) or len(self.proportions.masses) or self.random_path.solid.any())
        sweeps = SWEEPS * strained if settings.refine is None else settings.refine
        self.refiner = Refiner(sweeps, packer, self.block_sums, self.matcher.in_bits)
        if self.refiner.sweeps:
            self.block_sums = self.block_sums._replace(patience=PATIENCE)
        self.variance = build_variance(packer.image, self.refiner.sweeps > 0)
        task.update()
        plan, state = self.begin(np.random.default_rng(0))
        visit(plan, *state, new_scratch(plan, self.block_sums), 0)  # compiles

    def intervals(self, variable: int) -> np.ndarray | None:
        return self._intervals.get(variable)

    def begin(self, generator: np.random.Generator) -> tuple[ScanPlan, PassState]:
        """Everything that one realization needs, before its first cell."""
        packer, block_sums = self.packer, self.block_sums
        if self.laws:
            goals = np.concatenate([law.draw(generator) for law in self.laws])
            block_sums = block_sums._replace(
                targets=goals, lefts=AIM * block_sums.lefts, rights=AIM * block_sums.rights
            )
        plan = self.matcher.plan(generator)
        path, turns = self.random_path.draw(generator)
        sources = np.full(self.grid.size, -1, np.int32)
        return plan, PassState(
            Realization(self.grid.shape3d, path, np.zeros(1, np.int64), turns, packer.scaled(self.hard), sources),
            block_sums._replace(
                sums=block_sums.sums.copy(), masses=block_sums.masses.copy(), counts=block_sums.counts.copy()
            ),
            restarted(self.proportions),
            self.variance._replace(gains=self.variance.gains.copy(), steps=np.zeros(1)),
        )

    def sources(self, seed: np.random.SeedSequence, task: Task) -> np.ndarray:
        generator = np.random.default_rng(seed)
        plan, state = self.begin(generator)
        first_part = 0.6 if self.refiner.sweeps else 1.0
        run_pass(plan, state, task, 0.0, first_part, self.matcher.spectra)
        self.refiner.refine(plan, state, generator, task, first_part)
        if is_missed(state.proportions):
            task.note(MISSED)
        return state.realization.sources
