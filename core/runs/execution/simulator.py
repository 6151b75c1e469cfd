"""From a job with a seed to its realizations: the same steps on a thread here and on a worker elsewhere."""

from __future__ import annotations

import numpy as np

from ...compiled.engine.interpreter import is_apart
from ...data.conditioning import note_known_cells
from ...data.targets import Targets
from ...progress import Task
from ..job import Job
from ..storage.record import Goals
from .engine_sampler import EngineSampler


class Simulator:
    def __init__(self, job: Job, task: Task) -> None:
        self.seed = job.seed
        self.targets = job.grid if isinstance(job.grid, Targets) else None
        self.grid = self.targets.row if self.targets else job.grid
        data, grid = job.landed(task.note), self.targets or job.grid.flat
        note_known_cells(job.space.flat, data, task.note)
        prepare = job.method.prepare
        self.sampler = EngineSampler(prepare, grid, data, task) if is_apart() else prepare(grid, data, task)
        self.goals: dict[int, Goals] = {}
        for index, blocks in enumerate(item.blocks for item in data):
            if blocks is not None:
                usual, own = blocks.intervals(), self.sampler.intervals(index)
                self.goals[index] = Goals(
                    blocks, usual if own is None else np.where(blocks.is_measured[:, None], usual, own)
                )

    def draw(self, index: int, task: Task) -> np.ndarray:
        values = self.sampler.draw(np.random.SeedSequence(self.seed, spawn_key=(index,)), task)
        return values if self.grid.mask is None else np.where(self.grid.mask, values, np.nan)
