"""Sequential simulation along a random path: the set-up around the kernel."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...errors import InputError, count
from ...model.conditioning import Conditioning, hard_data
from ...model.grid import Grid
from ...model.method import Sampler
from ...progress import Task
from .blocks.preparation import build_block_sums, powers_of
from .matcher import Matcher
from .orientation import lag_maps
from .passes import State, run_pass
from .path import RandomPath
from .plan import Plan, new_scratch
from .proportions import MISS, build_proportions, is_missed, restarted
from .refinement import PATIENCE, SWEEPS, Refiner
from .scan.neighbors import Realization, reach
from .scan.packing import Packer
from .settings import Settings
from .variance import build_variance
from .visit import visit


class SequentialSampler(Sampler):
    def __init__(self, settings: Settings, grid: Grid, data: Sequence[Conditioning], task: Task) -> None:
        training, matching = settings.training, settings.matching
        training.check_against(grid, task.note)
        self.grid, self.source_axes = grid, settings.source_axes
        self.packer = packer = Packer(training, matching.thresholds is None, powers_of(training, data))
        self.hard = np.array([hard_data(grid, *pair, task.note).ravel() for pair in zip(data, training.variables)])
        self.missing = np.isnan(self.hard) & grid.active.ravel()
        self._check_data(task)
        self.random_path = RandomPath(grid.shape3d, ~np.isnan(self.hard), self.missing, settings.refine != 0)
        self.block_sums, self._intervals = build_block_sums(grid, packer, data, self.hard, settings.activation, task)
        self.proportions = build_proportions(grid, data[0], training.variables[0], self.hard[0])

        if ((reach(training.shapes) == 0) & (np.array(grid.shape3d) > 1)).any():
            task.note(f"{training.subject} is under three cells thick along an axis, and gives no structure along it.")
        if matching.kernel is not None and matching.kernel.shape[0] > 1 and grid.ndim == 2:
            raise InputError("The kernel is 3-D, but the grid is 2-D. Give a kernel of one layer.")
        self.matcher = Matcher(packer, grid.shape3d, matching, lag_maps(grid, settings.rotation, settings.scaling))
        strained = bool(len(self.block_sums.blocks) or len(self.proportions.masses) or self.random_path.solid.any())
        sweeps = SWEEPS * strained if settings.refine is None else settings.refine
        self.refiner = Refiner(sweeps, packer, self.block_sums, self.matcher.in_bits)
        if self.refiner.sweeps:
            self.block_sums = self.block_sums._replace(patience=PATIENCE)
        self.variance = build_variance(packer.image, self.refiner.sweeps > 0)
        task.update()
        plan, state = self.begin(np.random.default_rng(0))
        visit(plan, *state, new_scratch(plan, self.block_sums), 0)  # compiles

    def _check_data(self, task: Task) -> None:
        packer = self.packer
        if not self.missing.any():
            task.note("Every cell is already known, so there is nothing to simulate.")
        for values, variable, low, high in zip(self.hard, packer.variables, packer.lows, packer.highs):
            slack = 1e-6 * max(abs(low), abs(high))
            beyond = int(((values < low - slack) | (values > high + slack)).sum())
            if beyond:
                task.note(
                    f"The hard data of '{variable.name}' lie outside the training image's range, {low:g} to {high:g}, "
                    f"in {count(beyond, 'cell')}. They are kept, but the cells around them stay within that range."
                )

    def intervals(self, variable: int) -> np.ndarray | None:
        return self._intervals.get(variable)

    def begin(self, generator: np.random.Generator) -> tuple[Plan, State]:
        """Everything that one realization needs, before its first cell."""
        packer, block_sums = self.packer, self.block_sums
        plan = self.matcher.plan(generator)
        path, turns = self.random_path.draw(generator)
        sources = np.full(self.grid.size, -1, np.int32)
        return plan, State(
            Realization(self.grid.shape3d, path, np.zeros(1, np.int64), turns, packer.scaled(self.hard), sources),
            block_sums._replace(
                sums=block_sums.sums.copy(), masses=block_sums.masses.copy(), counts=block_sums.counts.copy()
            ),
            restarted(self.proportions),
            self.variance._replace(gains=self.variance.gains.copy(), steps=np.zeros(1)),
        )

    def draw(self, seed: np.random.SeedSequence, task: Task) -> np.ndarray:
        generator = np.random.default_rng(seed)
        plan, state = self.begin(generator)
        first_part = 0.6 if self.refiner.sweeps else 1.0
        run_pass(plan, state, task, 0.0, first_part, self.matcher.spectra)
        self.refiner.refine(plan, state, generator, task, first_part)
        if is_missed(state.proportions):
            task.note(
                f"Proportions: at least one realization misses a target by more than {MISS:g}. "
                "The patterns, the hard data or the blocks do not allow it; use targets nearer to the image's."
            )
        sources = state.realization.sources
        values = np.where(self.missing, self.packer.raw[:, sources], self.hard)
        if self.source_axes:
            image, layer, row, column = np.unravel_index(np.maximum(sources, 0), self.packer.stack.shape[1:])
            places = {"image": image, "layer": layer, "row": row, "column": column}
            values = np.vstack([values, *(np.where(sources < 0, np.nan, places[axis]) for axis in self.source_axes)])
        return values.reshape(-1, *self.grid.shape)
