"""The drafts of several parts as one, such as those of a parent and its children."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from ..contract import Draft, Realization
from ..errors import present
from ..progress import Task

_OF_FIRST = 2  # the first part is redrawn so many times as often as another


def composed(parts: Sequence[Draft], assemble: Callable[[list[Realization], Task], Realization]) -> Draft:
    """Its scores are those of all parts in a row, and a patch is one of any part."""
    ends = np.cumsum([len(part.scores) for part in parts])
    mixing = [part.other for part in parts if part.other]
    patchy = [at for at, part in enumerate(parts) if part.redrawn for _ in range(1 if at else _OF_FIRST)]

    def realize(scores: np.ndarray, task: Task) -> Realization:
        return assemble([part.realize(own, task) for part, own in zip(parts, np.split(scores, ends))], task)

    def other(rng: np.random.Generator, task: Task) -> np.ndarray:
        return np.concatenate([draw(rng, task) for draw in mixing])

    def redrawn(done: float, place: np.ndarray, rng: np.random.Generator, task: Task) -> Draft:
        at = patchy[rng.integers(len(patchy))]
        return composed([*parts[:at], present(parts[at].redrawn)(done, place, rng, task), *parts[at + 1 :]], assemble)

    scores = np.concatenate([part.scores for part in parts])
    return Draft(realize, scores, other if mixing else None, redrawn if patchy else None)
