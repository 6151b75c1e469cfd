"""The sweeps of a large level, in strips that are annealed at once. They depend on the grid alone, not on the threads.

Every second strip rests, so no placement holds cells of two that move. A strip sees the counts as its round found
them, and its own changes. It counts those as if the other strips made them too, or all would mend the same error.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ...compiled.padding import rows_apart
from ...progress import Task
from .moves import AnnealingState, CellLayout, TermTables, anneal, steer, visiting

FEWEST_CELLS = 200_000  # of a grid whose levels are cut; on smaller ones the calls would eat the gain
_STRIP_CELLS, _MOST_STRIPS = 2000, 64


def strips_of(free: np.ndarray, inner: tuple[int, ...], reach: np.ndarray) -> list[np.ndarray]:
    """The free cells of a grid with a rim of that reach, in an even number of strips, or else in one."""
    room = np.array(inner) // np.maximum(2 * reach, 1)
    axis = int(np.minimum(room, _MOST_STRIPS).argmax())
    most = int(min(room[axis], _MOST_STRIPS, len(free) // _STRIP_CELLS))
    if most < 4:
        return [free]
    count, shape = 1 << most.bit_length() - 1, np.array(inner) + 2 * reach
    places = free // shape[axis + 1 :].prod() % shape[axis] - reach[axis]
    numbers = (places * count // inner[axis]).astype(np.uint8)
    return np.split(free[np.argsort(numbers, kind="stable")], np.cumsum(np.bincount(numbers, minlength=count))[:-1])


class Strips:
    def __init__(self, terms: TermTables, layout: CellLayout, cells: list[np.ndarray]) -> None:
        self.terms, self.layout = terms, layout
        unsteered = layout._replace(share_bins=layout.share_bins[:0])  # the targets move once in a sweep, for all
        self.rounds = [[visiting(unsteered, own) for own in cells[odd::2] if len(own)] for odd in (0, 1)]

    def sweep(self, state: AnnealingState, heats: np.ndarray, key: int, task: Task) -> None:
        """One sweep at each heat."""
        generator, quiet = np.random.default_rng(key), task.silent()
        rounds = [_Round(self.terms, strips, state, generator) for strips in self.rounds if strips]
        for sweep in range(len(heats)):
            task.update(sweep / len(heats))
            steer(self.layout, state)
            for item in rounds:
                item.anneal(heats, sweep, quiet)
            state.recent[:] = np.vstack([item.own["recent"] for item in rounds]).mean(axis=0)
        state.tried[0] += sum(item.own["tried"].sum() for item in rounds)


class _Round:
    """Strips that move at once, each with its own copy of all that does not belong to a cell."""

    def __init__(self, terms: TermTables, strips: list[CellLayout], state: AnnealingState, generator: Any) -> None:
        self.terms, self.strips, self.state = terms, strips, state
        self.keys = generator.integers(2**62, size=len(strips)).tolist()
        shared = {name: getattr(state, name) for name in ("excess", "trail", "recent", "temperature", "tried")}
        self.own = {name: rows_apart(len(strips), like.shape, like.dtype) for name, like in shared.items()}
        crowded = state._replace(others=len(strips) - 1.0)
        self.states = [crowded._replace(**dict(zip(self.own, rows))) for rows in zip(*self.own.values())]

    def anneal(self, heats: np.ndarray, sweep: int, task: Task) -> None:
        def work(number: int) -> None:
            strip, state = self.strips[number], self.states[number]
            state.excess[:], state.recent[:] = self.state.excess, self.state.recent
            anneal(self.terms, strip, state, heats, self.keys[number], sweep * strip.runs, (sweep + 1) * strip.runs)

        task.each(work, range(len(self.strips)))
        self.state.excess[:] += np.rint(self.own["excess"].mean(axis=0) - self.state.excess)
