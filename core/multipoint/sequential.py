"""Sequential simulation along a random path: the set-up around the kernel."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..errors import InputError, count
from ..model.conditioning import Conditioning, hard_data
from ..model.grid import Grid
from ..running.method import Sampler
from ..running.progress import Task
from .block_ledger import build_ledger, powers_of
from .contrast import build_contrast
from .matcher import Matcher
from .method import TrainingMethod
from .neighbors import Canvas, reach
from .orientation import lag_maps
from .packing import Packer
from .passes import State, run_pass
from .path import Router
from .refinement import PATIENCE, SWEEPS, Refiner
from .servo import MISS, build_servo, is_missed, restarted
from .visit import Plan, new_desk, visit


class SequentialSampler(Sampler):
    def __init__(self, method: TrainingMethod, grid: Grid, data: Sequence[Conditioning], task: Task) -> None:
        training, matching = method.training, method.matching()
        training.check_against(grid, task.note)
        self.grid, self.source_axes = grid, method.source_axes
        self.packer = packer = Packer(training, matching.thresholds is None, powers_of(training, data))
        self.hard = np.array([hard_data(grid, *pair, task.note).ravel() for pair in zip(data, training.variables)])
        self.missing = np.isnan(self.hard) & grid.active.ravel()
        self._check_data(task)
        self.router = Router(grid.shape3d, ~np.isnan(self.hard), self.missing, method.refine != 0)
        self.ledger, self._intervals = build_ledger(grid, packer, data, self.hard, method.activation, task)
        self.servo = build_servo(grid, data[0], training.variables[0], self.hard[0])

        if ((reach(training.shapes) == 0) & (np.array(grid.shape3d) > 1)).any():
            task.note(f"{training.subject} is under three cells thick along an axis, and gives no structure along it.")
        if matching.kernel is not None and matching.kernel.shape[0] > 1 and grid.ndim == 2:
            raise InputError("The kernel is 3-D, but the grid is 2-D. Give a kernel of one layer.")
        self.matcher = Matcher(packer, grid.shape3d, matching, lag_maps(grid, method.rotation, method.scaling))
        strained = bool(len(self.ledger.blocks) or len(self.servo.masses) or self.router.solid.any())
        sweeps = SWEEPS * strained if method.refine is None else method.refine
        self.refiner = Refiner(sweeps, packer, self.ledger, self.matcher.in_bits)
        if self.refiner.sweeps:
            self.ledger = self.ledger._replace(patience=PATIENCE)
        self.contrast = build_contrast(packer.image, self.refiner.sweeps > 0)
        task.update()
        plan, state = self.begin(np.random.default_rng(0))
        visit(plan, *state, new_desk(plan, self.ledger), 0)  # compiles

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
        packer, ledger = self.packer, self.ledger
        plan = self.matcher.plan(generator)
        path, turns = self.router.draw(generator)
        sources = np.full(self.grid.size, -1, np.int32)
        return plan, State(
            Canvas(self.grid.shape3d, path, np.zeros(1, np.int64), turns, packer.scaled(self.hard), sources),
            ledger._replace(sums=ledger.sums.copy(), masses=ledger.masses.copy(), counts=ledger.counts.copy()),
            restarted(self.servo),
            self.contrast._replace(gains=self.contrast.gains.copy(), steps=np.zeros(1)),
        )

    def draw(self, seed: np.random.SeedSequence, task: Task) -> np.ndarray:
        generator = np.random.default_rng(seed)
        plan, state = self.begin(generator)
        first_part = 0.6 if self.refiner.sweeps else 1.0
        run_pass(plan, state, task, 0.0, first_part, self.matcher.spectra)
        self.refiner.refine(plan, state, generator, task, first_part)
        if is_missed(state.servo):
            task.note(
                f"Proportions: at least one realization misses a target by more than {MISS:g}. "
                "The patterns, the hard data or the blocks do not allow it; use targets nearer to the image's."
            )
        sources = state.canvas.sources
        values = np.where(self.missing, self.packer.raw[:, sources], self.hard)
        if self.source_axes:
            image, layer, row, column = np.unravel_index(np.maximum(sources, 0), self.packer.stack.shape[1:])
            places = {"image": image, "layer": layer, "row": row, "column": column}
            values = np.vstack([values, *(np.where(sources < 0, np.nan, places[axis]) for axis in self.source_axes)])
        return values.reshape(-1, *self.grid.shape)
