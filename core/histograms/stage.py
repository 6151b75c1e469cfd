"""Annealing on one grid level."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy.ndimage import maximum_filter

from ..running.progress import Task
from . import moves
from .counting import strides
from .objective import Term, tabulate


class Stage:
    """What all realizations share on one level. Arrays are (layer, row, column).

    Every simulated cell is the centre of one placement of each term. The cells that those placements reach beyond
    the grid or the mask are annealed too and then dropped, so that edges and narrow masks need no rules of their own.
    """

    def __init__(self, terms: Sequence[Term], zones: np.ndarray, hard: np.ndarray) -> None:
        """The first term is that of the proportions. Zones are -1 outside the mask, and hard data -1 where absent."""
        self.zones, self.hard, self.targets = zones, hard, terms[0].frequencies
        offsets = np.unique(np.vstack([term.offsets for term in terms]), axis=0)
        reach = np.abs(offsets).max(axis=0)
        self.padding = [(2 * size, 2 * size) for size in reach]
        self.inner = tuple(slice(2 * size, 2 * size + cells) for size, cells in zip(reach, zones.shape))
        padded = np.pad(zones, self.padding, constant_values=-1)
        self.shape, padded = padded.shape, padded.ravel()
        self.sizes = np.bincount(zones[zones >= 0], minlength=len(self.targets))
        self.terms = tabulate(terms, self.sizes, self.shape)

        centres, reached = np.flatnonzero(padded >= 0), np.zeros(padded.size, bool)
        for offset in offsets @ strides(self.shape):
            reached[centres + offset] = True
        fixed = np.pad(hard >= 0, self.padding)
        free = np.flatnonzero(reached & ~fixed.ravel())
        self.runs = -(-len(free) // moves.RUN)
        bins, facies = int(self.terms.unknown[-1]) + 1, self.targets.shape[1]
        self.layout = moves.Layout(
            zone_start=np.where(padded >= 0, padded.astype(np.int32) * bins, -1).astype(np.int32),
            beside_data=maximum_filter(fixed, np.where(reach > 0, 3, 1)).ravel(),
            free=free,
            around=np.outer((-1, 1), strides(self.shape)[reach > 0]).ravel(),
            share_bins=(bins * np.arange(len(self.targets))[:, None] + np.arange(facies)).ravel(),
            facies=facies,
            leap=next(leap for leap in range(int(0.618 * self.runs), self.runs + 2) if math.gcd(leap, self.runs) == 1),
        )

    def noise(self, generator: np.random.Generator) -> np.ndarray:
        """Independent cells with the target proportions."""
        draws, values = generator.random(self.zones.shape), np.zeros(self.zones.shape, np.uint8)
        for bound in np.cumsum(self.targets, axis=1).T[:-1]:
            values += draws >= bound[self.zones]
        return values

    def begin(self, values: np.ndarray, task: Task) -> moves.State:
        values = np.pad(np.where(self.hard >= 0, self.hard, values).astype(np.uint8), self.padding, "edge").ravel()
        table = (len(self.terms.shifts), values.size)
        state = moves.State(
            values,
            keys=np.zeros(table, np.uint64),
            bins=np.zeros(table, np.int32),
            excess=-self.terms.goals,
            pull=np.zeros(len(self.layout.share_bins)),
            trail=np.zeros((2, len(self.terms.steps)), np.uint32),
            recent=np.zeros(2),
            temperature=np.zeros(1),
            tried=np.zeros(1, np.int64),
        )
        for first, last in task.chunks(values.size, task.fraction, task.fraction):
            moves.register(self.terms, self.layout, state, first, last)
        return state

    def sweep(self, state: moves.State, heats: np.ndarray, key: int, task: Task, end: float) -> None:
        """One sweep at each heat, while the progress moves on to end."""
        for first, last in task.chunks(len(heats) * self.runs, task.fraction, end):
            moves.anneal(self.terms, self.layout, state, heats, key, first, last)

    def compile(self) -> None:
        moves.anneal(self.terms, self.layout, self.begin(self.zones * 0, Task()), np.zeros(1), 0, 0, 0)

    def worst_miss(self, state: moves.State) -> float:
        """The largest error of a proportion in a zone, beyond the two cells that rounding may cost."""
        errors = np.abs(state.excess[self.layout.share_bins] - state.pull).reshape(self.targets.shape)
        return float(((errors.max(axis=1) - 2) / np.maximum(self.sizes, 1)).max())

    def values(self, state: moves.State) -> np.ndarray:
        return state.values.reshape(self.shape)[self.inner]
