"""Sequential simulation on one level, along a random path: the set-up around the kernel."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ....data.conditioning import Conditioning
from ....grids.grid import Grid
from ....parameters import chose
from ....progress import Task
from ..image_sampler import ImageSampler
from ..review import MISS, MISSED
from ..settings import ImageSettings
from .block_sums import build_block_sums
from .matcher import Matcher
from .passes import PassState, run_pass
from .path import RandomPath
from .plan import ScanPlan
from .proportions import new_proportions
from .refinement import AIM, LEEWAY, SWEEPS, Refiner
from .scan.neighbors import Realization
from .scan.packing import Packer
from .variance import build_variance


class SequentialSampler(ImageSampler):
    choices = "The run has one level, and simulates cell by cell."

    def __init__(self, settings: ImageSettings, grid: Grid, data: Sequence[Conditioning], task: Task) -> None:
        super().__init__(settings, grid, data, task)
        adaptive, matching, table = settings.refine != 0, settings.matching, self.block_table
        self.packer = packer = Packer(self.images, not matching.direct, table.powers)
        self.random_path = RandomPath(grid.shape3d, ~np.isnan(self.hard), self.missing, adaptive)
        self.block_sums, self._intervals = build_block_sums(table, settings.activation, adaptive)
        self.matcher = Matcher(packer, grid.shape3d, matching, self.maps)
        steered = bool(table.given or self.targets is not None or self.random_path.solid.any())
        sweeps = chose("refine", SWEEPS * steered if settings.refine is None else settings.refine)
        self.refiner = Refiner(sweeps, packer, table, self.block_sums, self.matcher.in_bits)
        if self.refiner.sweeps:
            self.block_sums = self.block_sums._replace(leeway=LEEWAY)
        self.variance = build_variance(packer.image, self.refiner.sweeps > 0)
        task.update()
        plan, state = self.begin(np.random.default_rng(0))
        nowhere = state.realization._replace(path=state.realization.path[:0])
        run_pass(plan, state._replace(realization=nowhere), task.silent(), 0, 0)  # compiles

    def intervals(self, variable: int) -> np.ndarray | None:
        table = self.block_table
        return self._intervals[table.variables == variable] if variable in table.given else None

    def begin(self, generator: np.random.Generator) -> tuple[ScanPlan, PassState]:
        """Everything that one realization needs, before its first cell."""
        packer, block_sums = self.packer, self.block_sums
        if self.settings.refine != 0:
            goals = self.block_table.draw_goals(generator)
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
            new_proportions(self.grid.shape3d, self.targets, self.missing[0].sum()),
            self.variance._replace(gains=self.variance.gains.copy(), steps=np.zeros(1)),
        )

    def sources(self, seed: np.random.SeedSequence, task: Task) -> np.ndarray:
        generator = np.random.default_rng(seed)
        plan, state = self.begin(generator)
        first_part = 0.6 if self.refiner.sweeps else 1.0
        run_pass(plan, state, task, 0.0, first_part, self.matcher.spectra)
        self.refiner.refine(plan, state, generator, task, first_part)
        if np.abs(state.proportions.totals).max(initial=0) > max(1, MISS * state.proportions.masses.sum()):
            task.note(MISSED)
        return state.realization.sources
