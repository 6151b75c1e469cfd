"""From a job with a seed to its realizations: the same steps on a thread here and on a worker elsewhere."""

from __future__ import annotations

import weakref
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...compiled.engine.client import Kept
from ...compiled.engine.interpreter import is_apart
from ...contract import Draft, Realization, Sampler
from ...data.conditioning import note_known_cells
from ...data.measurements import close
from ...data.targets import Targets
from ...errors import InputError
from ...inversion.fitted import FittedSampler
from ...progress import Task
from ..job import Job
from ..storage.record import Goals


class Simulator:
    def __init__(self, job: Job, task: Task) -> None:
        self.seed = job.seed
        self.targets = job.grid if isinstance(job.grid, Targets) else None
        self.grid = self.targets.row if self.targets else job.grid
        data, grid = [replace(item, measurements=None) for item in job.landed(task.note)], job.grid
        predict = _bound(job, task) if job.measurements else None  # first, since its faults are found sooner
        self.close = weakref.finalize(self, close, predict)
        note_known_cells(job.space.flat, data, task.note)
        prepare = job.method.prepared
        self.sampler = EngineSampler(prepare, grid, data, task) if is_apart() else prepare(grid, data, task)
        self.fitted = predict and FittedSampler(self.sampler, job.measurements, predict, grid, job.variables, task)
        self.sampler = self.fitted or self.sampler
        self.goals: dict[int, Goals] = {}
        for index, blocks in enumerate(item.blocks for item in data):
            if blocks is not None:
                usual, own = blocks.intervals(), self.sampler.intervals(index)
                intervals = usual if own is None else np.where(blocks.is_measured[:, None], usual, own)
                self.goals[index] = Goals(blocks, intervals)

    def draw(self, index: int, task: Task) -> np.ndarray:
        return self.realize(index, task).values

    def realize(self, index: int, task: Task) -> Realization:
        drawn = self.sampler.realize(np.random.SeedSequence(self.seed, spawn_key=(index,)), task)
        return (
            drawn if self.grid.mask is None else drawn._replace(values=np.where(self.grid.mask, drawn.values, np.nan))
        )


def _bound(job: Job, task: Task) -> Any:
    if (function := job.measurements.function).runs_code:
        raise InputError(
            f"The stored measurements would run code that the run file names: {function!r:.2000}. If you trust it, "
            "agree with measurements.trusted() in Python, or --trust on the command line. In QGIS, "
            "run it from its page."
        )
    return function.bound(job.grid, job.variables, task)


class EngineSampler(Sampler):
    """Stands for a sampler that lives in the engine's own process."""

    def __init__(self, prepare: Callable[..., Sampler], *arguments: Any) -> None:
        self._kept = Kept(prepare, *arguments)
        self.most_threads = self._kept.apply(getattr, "most_threads")
        self.choices = self._kept.apply(getattr, "choices")
        if self._kept.apply(_draws_at_cells):
            self.draw_at = partial(self._kept.apply, _method, "draw_at")

    def draw(self, seed: np.random.SeedSequence, task: Task) -> np.ndarray:
        return self._kept.apply(_method, "draw", seed, task)

    def realize(self, seed: np.random.SeedSequence, task: Task) -> Realization:
        return self._kept.apply(_method, "realize", seed, task)

    def draft(self, seed: np.random.SeedSequence, task: Task) -> Draft:
        """The fitter stays in this process, where the user's function is."""
        return _draft_of(self._kept.keep(_method, "draft", seed, task))

    def review(self, realizations: Iterable[np.ndarray]) -> Iterable[str]:
        return self._kept.apply(_review, list(realizations)) if self._kept.apply(_reviews) else ()

    def intervals(self, variable: int) -> np.ndarray | None:
        return self._kept.apply(_method, "intervals", variable)


def _method(sampler: Sampler, name: str, *arguments: Any) -> Any:
    return getattr(sampler, name)(*arguments)


def _draft_of(kept: Kept) -> Draft:
    def other(rng: np.random.Generator, task: Task) -> np.ndarray:
        return kept.apply(_method, "other", rng, task)

    def redrawn(*arguments: Any) -> Draft:
        return _draft_of(kept.keep(_method, "redrawn", *arguments))

    scores, mixes, redraws = kept.apply(_outline)
    return Draft(
        partial(kept.apply, _method, "realize"), scores, other if mixes else None, redrawn if redraws else None
    )


def _outline(draft: Draft) -> tuple[np.ndarray, bool, bool]:
    return draft.scores, draft.other is not None, draft.redrawn is not None


def _draws_at_cells(sampler: Sampler) -> bool:
    return sampler.draw_at is not None


def _reviews(sampler: Sampler) -> bool:
    return type(sampler).review is not Sampler.review


def _review(sampler: Sampler, realizations: list[np.ndarray]) -> list[str]:
    return list(sampler.review(iter(realizations)))
