"""The sweeps of a large level, in strips that are annealed at once. They depend on the grid alone, not on the threads.

Every second strip rests, so no placement holds cells of two that move. Some strips make a part, which sees the counts
as the sweep found them, and its own changes. It counts those as if the whole level made them too, and so mends only its
share of an error. If the second round saw the counts of the first, the first would mend all of it, and leave bands.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from ...compiled.padding import rows_apart
from ...progress import Task
from .moves import AnnealingState, CellLayout, TermTables, anneal, steer, visiting

FEWEST_CELLS = 200_000  # of a grid whose levels are cut; on smaller ones the calls would eat the gain
_PART_CELLS, _MOST_PARTS = 2000, 64
_MOST_STRIPS = 16  # of a part


def parts_of(free: np.ndarray, inner: tuple[int, ...], reach: np.ndarray, bins: int) -> list[np.ndarray]:
    """The free cells of a grid with a rim of that reach, in an even number of parts, or else in one.

    A part is held to its share of the counts. So its strips lie scattered, or no region could differ from the others.
    It has at least as many cells as the counts have bins, since it copies them.
    """
    room, wanted = np.array(inner) // np.maximum(2 * reach, 1), min(_MOST_PARTS, len(free) // max(_PART_CELLS, bins))
    axis = int(np.minimum(room, wanted).argmax())
    if (most := min(int(room[axis]), wanted)) < 4:
        return [free]
    parts, shape = 1 << most.bit_length() - 1, np.array(inner) + 2 * reach
    strips = parts * min(int(room[axis]) // parts, _MOST_STRIPS)
    evens = 2 * (np.random.default_rng(0).permutation(strips // 2) % (parts // 2))
    dealt = np.column_stack([evens, evens + 1]).astype(np.uint8).ravel()
    numbers = dealt[(free // shape[axis + 1 :].prod() % shape[axis] - reach[axis]) * strips // inner[axis]]
    return np.split(free[np.argsort(numbers, kind="stable")], np.cumsum(np.bincount(numbers, minlength=parts))[:-1])


class Strips:
    def __init__(self, terms: TermTables, layout: CellLayout, cells: list[np.ndarray]) -> None:
        self.terms, self.layout = terms, layout
        unsteered = layout._replace(share_bins=layout.share_bins[:0])  # the targets move once in a sweep, for all
        numbers = np.flatnonzero(list(map(len, cells)))
        self.parts = [visiting(unsteered, cells[number]) for number in numbers]
        self.rounds = [np.flatnonzero(numbers % 2 == odd).tolist() for odd in (0, 1)]
        self.shares = np.array([len(part.free) for part in self.parts]) / len(layout.free)

    def sweep(self, state: AnnealingState, heats: np.ndarray, key: int, task: Task) -> None:
        """One sweep at each heat. Each part has its own copy of all that does not belong to a cell."""
        count, quiet = len(self.parts), task.silent()
        keys = np.random.default_rng(key).integers(2**62, size=count).tolist()
        shared = {name: getattr(state, name) for name in ("excess", "trail", "recent", "temperature", "tried")}
        copies = {name: rows_apart(count, like.shape, like.dtype) for name, like in shared.items()}
        states = [
            state._replace(others=1 / share - 1, **dict(zip(copies, rows)))
            for share, *rows in zip(self.shares.tolist(), *copies.values())
        ]

        def work(sweep: int, number: int) -> None:
            part, own = self.parts[number], states[number]
            own.excess[:], own.recent[:] = state.excess, state.recent
            anneal(self.terms, part, own, heats, keys[number], sweep * part.runs, (sweep + 1) * part.runs)
            own.excess[:] = np.rint((own.excess - state.excess) * self.shares[number])  # its real changes

        for sweep in range(len(heats)):
            task.update(sweep / len(heats))
            steer(self.layout, state)
            for numbers in self.rounds:
                quiet.each(partial(work, sweep), numbers)
            state.excess[:] += copies["excess"].sum(axis=0)
            state.recent[:] = copies["recent"].mean(axis=0)
        state.tried[0] += copies["tried"].sum()
