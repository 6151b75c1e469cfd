"""A realization of a training image as a draft, whose patches are redrawn without derivatives.

The kernel alone would thicken the bodies and fray their edges, as its patches never match their rims exactly. So each
patch must first pass a Metropolis test of its own, which keeps the texture and the blocks. That costs no call of the
forward model (delayed acceptance, Christen and Fox 2005).
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ...contract import Draft, Realization
from ...data.conditioning import Conditioning
from ...data.images.training import Training
from ...grids.grid import Grid
from ...progress import Task
from .kernel import GradedField, LinearData, redraw
from .library import PatchLibrary

GRAIN, SHARE = 0.02, 0.1  # relative deviations from the texture of the start
STRICTNESS = 1.0
TRIES = 200
_ATTEMPTS = 20  # at a patch that changes something and passes
_WALL = 0.02  # of a block's interval: how far beyond it one deviation lies


class _State(NamedTuple):
    values: np.ndarray  # (variable, cell)
    grades: np.ndarray
    cost: float


class PatchDrafts:
    def __init__(
        self, training: Training, grid: Grid, data: Sequence[Conditioning], free: np.ndarray, task: Task
    ) -> None:
        """Only the free (variable, cell) change."""
        self.grid, self.free = grid, free
        self.blocks = {row: item.blocks for row, item in enumerate(data) if item.blocks}
        self.library = PatchLibrary(training, grid, 0, np.flatnonzero(grid.active), 1, task)
        self.active, nothing = grid.active.reshape(grid.shape3d), np.empty(0, np.float32)
        self.no_data = LinearData(
            np.zeros(grid.size + 1, np.int64), np.empty(0, np.int32), nothing, np.empty(0), np.zeros(256, np.float32)
        )
        self.grain = max(GRAIN, 1.2 / math.sqrt(self.active.sum()))  # on a small grid, one body changes it more
        self.sides = [
            (first, second, self.active[first] & self.active[second])
            for axis in range(3)
            for first, second in [((slice(None),) * axis + (part,) for part in (slice(1, None), slice(-1)))]
            if grid.shape3d[axis] > 1
        ]

    def of(self, values: np.ndarray, task: Task) -> Draft:
        values = values.reshape(len(values), -1)
        grades = self.library.grade(values)
        texture = self._texture(grades)
        return self._draft(_State(values, grades, self._cost(values, grades, texture, task)), texture)

    def _draft(self, state: _State, texture: np.ndarray) -> Draft:
        realization = Realization(state.values.reshape(-1, *self.grid.shape))
        redrawn = partial(self._redrawn, state, texture) if self.free.any() else None
        return Draft(lambda scores, task: realization, redrawn=redrawn)

    def _redrawn(
        self, state: _State, texture: np.ndarray, done: float, place: np.ndarray, rng: np.random.Generator, task: Task
    ) -> Draft:
        library, grid = self.library, self.grid
        last = len(library.patches) - 1
        size = float(np.clip(1 + (last - 1.5) * done + rng.normal(0, 1.2), 0, last))  # 0 is the largest
        for attempt in range(_ATTEMPTS):
            task.update()
            patch = library.patches[round(size)]
            sites, measured = np.full(grid.size, -1, np.int32), np.zeros(grid.size, np.float32)
            field = GradedField(grid.shape3d, library.seen, self.free, state.grades.copy(), measured, sites)
            centre = (place * grid.shape3d).astype(np.int64)[None]
            if attempt:  # the ground there may be known, or be hard to match
                centre += patch.lags[rng.integers(len(patch.lags))]
            keys = rng.integers(1 << 62, size=1, dtype=np.int64)
            redraw(library.image, patch, field, self.no_data, centre, keys, TRIES, STRICTNESS)
            if np.array_equal(field.grades, state.grades):
                size = max(0.0, size - 0.5)  # the rim leaves no choice
                continue
            values, cells = state.values.copy(), np.flatnonzero(sites >= 0)
            values[:, cells] = np.where(self.free[:, cells], library.values[:, sites[cells]], values[:, cells])
            cost = self._cost(values, field.grades, texture, task)
            if cost - state.cost < -math.log(1 - rng.random()):
                return self._draft(_State(values, field.grades, cost), texture)
        return self._draft(state, texture)

    def _texture(self, grades: np.ndarray) -> np.ndarray:
        """Logarithms, in deviations: of the shares of the classes, and of how much neighbours differ along each axis.

        The latter is over how much any two cells differ, so it tells the size of the bodies, whatever their number.
        """
        classes = self.library.classes[grades[0]].astype(np.int8).reshape(self.grid.shape3d)
        counts = np.bincount(classes[self.active], minlength=self.library.classes[self.library.edges[0].size] + 1)
        mixed = 1 - counts @ counts / counts.sum() ** 2
        contacts = [np.count_nonzero((classes[one] != classes[two]) & both) for one, two, both in self.sides]
        grain = np.log(np.add(contacts, 10) / (mixed + 0.01))
        return np.append(np.log(counts + 0.02 * counts.sum()) / SHARE, grain / self.grain)

    def _cost(self, values: np.ndarray, grades: np.ndarray, texture: np.ndarray, task: Task) -> float:
        misses = [self._texture(grades) - texture]
        for row, blocks in self.blocks.items():
            off = np.abs(blocks.forward.predict(values[row], task) - blocks.targets)
            widths = np.maximum(blocks.tolerances, 1e-9 * (np.abs(blocks.targets).max() or 1))
            misses.append(np.where(blocks.is_measured, off, np.maximum(off - 0.9 * widths, 0) / _WALL) / widths)
        return sum(float(own @ own) for own in misses) / 2
