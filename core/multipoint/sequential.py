"""Sequential simulation along a random path: the set-up around the kernel."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..errors import count
from ..model.conditioning import Conditioning, hard_data
from ..model.grid import Grid
from ..running.method import Sampler
from ..running.progress import Task
from .block_costs import Ledger
from .block_ledger import build_ledger
from .direct_scan import fill
from .neighbors import NEVER, Canvas, build_search, reach
from .packing import Packer, scattering_stride
from .pattern import Metric
from .sieve import Desk, Plan, new_desk
from .training import Training


class DirectSampler(Sampler):
    def __init__(
        self,
        training: Training,
        grid: Grid,
        data: Sequence[Conditioning],
        neighbors: np.ndarray,
        thresholds: np.ndarray,
        scan_fraction: float,
        activation: float,
        task: Task,
    ) -> None:
        training.check_against(grid, task.note)
        self.grid = grid
        self.packer = Packer(training)
        self.hard = np.array([hard_data(grid, *pair, task.note).ravel() for pair in zip(data, training.variables)])
        self._note_extremes(task)
        self.missing = np.isnan(self.hard) & grid.active.ravel()
        if not self.missing.any():
            task.note("Every cell is already known, so there is nothing to simulate.")
        blocks = [item.blocks for item in data]
        self.ledger, self._intervals = build_ledger(grid, self.packer, blocks, self.hard, activation, task)
        longest = reach(training.shapes)
        if ((longest == 0) & (np.array(grid.shape3d) > 1)).any():
            task.note(f"{training.subject} is under three cells thick along an axis, and gives no structure along it.")
        self.search = build_search(grid.shape3d, longest, neighbors)
        self.metric = Metric(thresholds, 1 / thresholds)
        self.budget = math.ceil(scan_fraction * self.packer.image.raw.shape[1])
        task.update()
        fill(*self.begin(np.random.SeedSequence(0)), 0, 0)  # compiles

    def _note_extremes(self, task: Task) -> None:
        packer = self.packer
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

    def begin(self, seed: np.random.SeedSequence) -> tuple[Plan, Canvas, Ledger, Desk]:
        """Everything that one realization needs, before its first cell."""
        generator = np.random.default_rng(seed)
        image = self.packer.image
        tiles = self.packer.tiles(scattering_stride(image.raw.shape[1], generator))
        plan = Plan(image, tiles, self.search, self.metric, self.budget, int(generator.integers(1 << 63)))
        path = generator.permutation(np.flatnonzero(self.missing.any(axis=0)))
        order = np.full(self.grid.size, NEVER, np.int32)
        order[path] = np.arange(len(path))
        turns = np.where(np.isnan(self.hard), order, np.int32(-1))
        sources = np.full(self.grid.size, -1, np.int32)
        canvas = Canvas(self.grid.shape3d, path, turns, self.packer.scaled(self.hard), sources)
        ledger = self.ledger._replace(sums=self.ledger.sums.copy(), counts=self.ledger.counts.copy())
        return plan, canvas, ledger, new_desk(self.search.neighbors, ledger)

    def draw(self, seed: np.random.SeedSequence, task: Task) -> np.ndarray:
        plan, canvas, ledger, desk = self.begin(seed)
        for first, last in task.chunks(len(canvas.path)):
            fill(plan, canvas, ledger, desk, first, last)
        values = np.where(self.missing, plan.image.raw[:, canvas.sources], self.hard)
        return values.reshape(-1, *self.grid.shape)
