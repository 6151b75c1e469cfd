"""From a job with a seed to its realizations: the same steps on a thread here and on a worker elsewhere."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ...compiled.engine.interpreter import is_apart
from ...contract import Sampler
from ...data.conditioning import note_known_cells
from ...data.flattening import flattened
from ...data.targets import Targets
from ...methods.routes import prepared
from ...progress import Task
from ..job import Job
from ..storage.record import Goals
from .engine_sampler import EngineSampler


class Simulator:
    def __init__(self, job: Job, task: Task) -> None:
        self.seed = job.seed
        self.targets = job.grid if isinstance(job.grid, Targets) else None
        self.grid = self.targets.row if self.targets else job.grid
        data = [item.on(self.targets.space if self.targets else job.grid, task.note) for item in job.conditioning()]
        if self.targets:
            self.sampler = _sampler(job.method.prepare_at, self.targets, data, task)
        else:
            note_known_cells(job.grid, data, task.note)
            flat = [flattened(item, job.grid) for item in data]
            self.sampler = _sampler(prepared, job.method, job.grid.flat, flat, task)
        self.goals: dict[int, Goals] = {}
        for index, blocks in enumerate(item.blocks for item in data):
            if blocks is not None:
                intervals = self.sampler.intervals(index)
                self.goals[index] = Goals(blocks, blocks.intervals() if intervals is None else intervals)

    def draw(self, index: int, task: Task) -> np.ndarray:
        values = self.sampler.draw(np.random.SeedSequence(self.seed, spawn_key=(index,)), task)
        return values if self.grid.mask is None else np.where(self.grid.mask, values, np.nan)


def _sampler(prepare: Callable[..., Sampler], *arguments: Any) -> Sampler:
    return EngineSampler(prepare, *arguments) if is_apart() else prepare(*arguments)
