"""Annealing on one grid level."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import maximum_filter

from ...progress import Task
from . import moves
from .counting import strides
from .domain import BUFFER, GRID, Domain
from .objective import Term, share_term, tabulate
from .strips import Strips, parts_of


class GridLevel:
    """What all realizations share on one level. The kernel's arrays have a rim that stands for the opposite side."""

    def __init__(self, terms: Sequence[Term], targets: np.ndarray, domain: Domain, cut: bool) -> None:
        """The targets are (zone, facies). If cut, the level is annealed in strips, as far as it has room for them."""
        self.domain, self.targets = domain, targets
        offsets = np.unique(np.vstack([term.offsets for term in terms]), axis=0)
        reach = np.abs(offsets).max(axis=0)
        self.rim = [(size, size) for size in reach]
        self.inner = tuple(slice(size, size + cells) for size, cells in zip(reach, domain.zones.shape))
        zones, roles, hard = (np.pad(labels, self.rim, constant_values=-1) for labels in domain)
        self.shape, zones = zones.shape, zones.ravel()
        home = np.pad(np.arange(zones.size, dtype=np.uint32).reshape(self.shape)[self.inner], self.rim, "wrap").ravel()

        centres, reached = np.flatnonzero(zones >= 0), np.zeros(zones.size, bool)
        for offset in offsets @ strides(self.shape):
            reached[home[centres + offset]] = True
        free = np.flatnonzero(reached & (hard.ravel() < 0))

        self.sizes = np.zeros((len(targets), 3), np.int64)  # by zone and role
        np.add.at(self.sizes, (zones[centres], roles.ravel()[centres]), 1)
        shares = share_term(targets, self.sizes[:, [GRID, BUFFER]] / np.maximum(self.sizes.sum(axis=1), 1)[:, None])
        self.terms = tabulate([shares, *terms], self.sizes.sum(axis=1), self.shape)
        bins = int(self.terms.unknown[-1]) + 1
        layout = moves.CellLayout(
            home=home,
            zone_start=np.where(zones >= 0, zones.astype(np.int32) * bins, -1).astype(np.int32),
            roles=roles.ravel(),
            beside_data=maximum_filter(hard >= 0, np.where(reach > 0, 3, 1)).ravel(),
            free=free,
            around=np.outer((-1, 1), strides(self.shape)[reach > 0]).ravel(),
            share_bins=(
                bins * np.arange(len(targets), dtype=np.int64)[:, None] + np.arange(len(shares.patterns))
            ).ravel(),
            facies=targets.shape[1],
        )
        self.layout = moves.visiting(layout, free)
        cells = parts_of(free, domain.zones.shape, reach, len(self.terms.goals)) if cut else [free]
        self.strips = Strips(self.terms, self.layout, cells) if len(cells) > 1 else None

    def noise(self, generator: np.random.Generator) -> np.ndarray:
        """Independent cells with the target proportions."""
        zones = self.domain.zones
        draws, values = generator.random(zones.shape), np.zeros(zones.shape, np.uint8)
        for bound in np.cumsum(self.targets, axis=1).T[:-1]:
            values += draws >= bound[zones]
        return values

    def begin(self, values: np.ndarray, task: Task) -> moves.AnnealingState:
        hard = self.domain.hard
        values = np.pad(np.where(hard >= 0, hard, values).astype(np.uint8), self.rim).ravel()
        table = (len(self.terms.shifts), values.size)
        state = moves.AnnealingState(
            values,
            keys=np.zeros(table, np.uint64),
            bins=np.zeros(table, np.int32),
            excess=-self.terms.goals,
            pull=np.zeros(len(self.layout.share_bins)),
            trail=np.zeros((3, len(self.terms.steps)), np.uint32),
            recent=np.zeros(2),
            temperature=np.zeros(1),
            tried=np.zeros(1, np.int64),
        )

        def counts(cells: slice) -> np.ndarray:
            own = state._replace(excess=np.zeros(len(state.excess)))
            moves.register(self.terms, self.layout, own, cells.start, cells.stop)
            return own.excess

        state.excess[:] += sum(task.slices(counts, values.size, max(1 << 15, len(state.excess))))
        return state

    def sweep(self, state: moves.AnnealingState, heats: np.ndarray, key: int, task: Task, end: float) -> None:
        """One sweep at each heat, while the progress moves on to end."""
        if self.strips:
            return self.strips.sweep(state, heats, key, task.part(task.fraction, end))
        for first, last in task.chunks(len(heats) * self.layout.runs, task.fraction, end):
            moves.anneal(self.terms, self.layout, state, heats, key, first, last)

    def compile(self) -> None:
        moves.anneal(self.terms, self.layout, self.begin(self.domain.zones * 0, Task()), np.zeros(1), 0, 0, 0)

    def worst_miss(self, state: moves.AnnealingState) -> float:
        """The largest error of a proportion in a zone of the grid, beyond the two cells that rounding may cost."""
        errors = np.abs(state.excess[self.layout.share_bins] - state.pull).reshape(len(self.targets), 2, -1)[:, GRID]
        return float(((errors.max(axis=1) - 2) / np.maximum(self.sizes[:, GRID], 1)).max())

    def values(self, state: moves.AnnealingState) -> np.ndarray:
        return state.values.reshape(self.shape)[self.inner]
