"""Stands for a sampler that lives in the engine's own process."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np

from ...compiled.engine.client import Kept
from ...contract import Sampler
from ...progress import Task


class EngineSampler(Sampler):
    def __init__(self, prepare: Callable[..., Sampler], *arguments: Any) -> None:
        self._kept = Kept(prepare, *arguments)
        self.most_threads = self._kept.apply(getattr, "most_threads")
        self.choices = self._kept.apply(getattr, "choices")
        if self._kept.apply(_draws_at_cells):
            self.draw_at = partial(self._kept.apply, _method, "draw_at")

    def draw(self, seed: np.random.SeedSequence, task: Task) -> np.ndarray:
        return self._kept.apply(_method, "draw", seed, task)

    def review(self, realizations: Iterable[np.ndarray]) -> Iterable[str]:
        return self._kept.apply(_review, list(realizations)) if self._kept.apply(_reviews) else ()

    def intervals(self, variable: int) -> np.ndarray | None:
        return self._kept.apply(_method, "intervals", variable)


def _method(sampler: Sampler, name: str, *arguments: Any) -> Any:
    return getattr(sampler, name)(*arguments)


def _draws_at_cells(sampler: Sampler) -> bool:
    return sampler.draw_at is not None


def _reviews(sampler: Sampler) -> bool:
    return type(sampler).review is not Sampler.review


def _review(sampler: Sampler, realizations: list[np.ndarray]) -> list[str]:
    return list(sampler.review(iter(realizations)))
