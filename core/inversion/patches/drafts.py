"""A realization as a draft, whose patches are redrawn from a training image without derivatives.

The kernel alone would thicken the bodies and fray their edges, as its patches never match their rims exactly. So each
patch must first pass a Metropolis test of its own, which keeps the texture and the blocks. That costs no call of the
forward model (delayed acceptance, Christen and Fox 2005).
"""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ...contract import Draft, Realization, Sampler
from ...data.conditioning import Conditioning
from ...data.images.training import Training
from ...data.proportions import target_proportions
from ...data.raster import Raster
from ...grids.grid import Grid
from ...grids.variable import Variable
from ...progress import Task
from .kernel import MISMATCH, GradedField, LinearData, redraw
from .library import PatchLibrary

GRAIN, SHARE = 0.02, 0.1  # relative deviations from the texture of the start
STRICTNESS = 1.0
TRIES = 200
_ATTEMPTS = 20  # at a patch that changes something and passes
_WALL = 0.02  # of a block's interval: how far beyond it one deviation lies
_LEEWAY = 0.01  # how far target proportions let the shares of the whole grid move from those of the start
_OWN_CELLS, _FEWEST_OWN, _MOST_OWN = 30_000, 4, 16  # realizations that serve as images; guides need four times more
_GUIDING = 40  # cells of the grid at which patches must match the guides inside, and not only on their rims


class PatchedSampler(Sampler):
    """One whose drafts change by patches."""

    _drafts: PatchDrafts | None = None

    @abstractmethod
    def patches(self, task: Task) -> PatchDrafts: ...

    def draft(self, seed: np.random.SeedSequence, task: Task) -> Draft:
        return self.draft_of(self.draw(seed, task), task)

    def draft_of(self, values: np.ndarray, task: Task) -> Draft:
        self._drafts = self._drafts or self.patches(task)
        return self._drafts.of(values, task)

    def own_patches(
        self,
        variables: Sequence[Variable],
        grid: Grid,
        data: Sequence[Conditioning],
        free: np.ndarray,
        settings: Sequence[np.ndarray],
        task: Task,
    ) -> PatchDrafts:
        """Where no image looks like the realizations, some of those serve as the images.

        Patches then come from places that are alike in their target proportions and in these maps of settings.
        """
        if data[0].proportions is not None:
            settings = [*settings, *target_proportions(data[0].proportions, variables[0], grid)]
        guides, own = _guides(settings, grid), len(variables)
        number = max(_FEWEST_OWN, min(_OWN_CELLS // grid.active.sum(), _MOST_OWN) * (4 if len(guides) else 1))
        drawn = np.array([self.draw(seed, task) for seed in np.random.SeedSequence(0x6F776E).spawn(number)])
        drawn[..., ~grid.active] = np.nan
        images = tuple(tuple(Raster(row, grid) for row in (*item[:own], *guides)) for item in drawn)
        training = Training(images, (*variables, *[Variable("guide")] * len(guides)))
        patches = PatchDrafts(training, grid, data, free.reshape(own, -1), task, guides.reshape(-1, grid.size))
        if drawn.shape[1] > own:  # the source positions go with their cells, and are not matched
            rows = drawn.reshape(number, -1, *grid.shape3d).swapaxes(0, 1)
            patches.copied = patches.library.laid_out(rows, np.nan)
        return patches


def _guides(settings: Sequence[np.ndarray], grid: Grid) -> np.ndarray:
    """Up to two maps that tell most of how the settings vary."""
    rows = [item.reshape(grid.shape)[grid.active].astype(float) for item in settings if np.size(item) > 1]
    rows = [row - row.mean() for row in rows if np.ptp(row) > 1e-4]
    if not rows:
        return np.empty((0, *grid.shape))
    variances, axes = np.linalg.eigh(np.inner(rows, rows))
    axes = axes.T[variances > 0.1 * variances[-1]][-2:]
    guides = np.zeros((len(axes), *grid.shape))
    guides[:, grid.active] = (axes @ rows).round(4)
    return guides


class _State(NamedTuple):
    values: np.ndarray  # (variable, cell)
    grades: np.ndarray
    cost: float


class PatchDrafts:
    def __init__(
        self,
        training: Training,
        grid: Grid,
        data: Sequence[Conditioning],
        free: np.ndarray,
        task: Task,
        guides: np.ndarray | None = None,
    ) -> None:
        """Only the free (variable, cell) change. The guides are the last variables of the images, in the grid."""
        self.grid, self.own, self.free = grid, len(free), free
        self.guides = np.empty((0, grid.size)) if guides is None else guides
        inside = np.random.default_rng(0).random(self.guides.shape) < _GUIDING / grid.active.sum()
        self.unmatched = np.vstack([free, ~inside])
        self.blocks = {row: item.blocks for row, item in enumerate(data) if item.blocks}
        self.library = PatchLibrary(training, grid, 0, np.flatnonzero(grid.active), 1, task)
        self.copied, self.zones = self.library.values[: self.own], []
        if data[0].proportions is not None:  # they hold in the whole grid, and in each third of a guide
            thirds = self._graded(np.zeros(free.shape))[self.own :] // MISMATCH
            zones = [grid.active.ravel(), *((row == third) for row in thirds for third in range(3))]
            self.zones = [cells for zone in zones if len(cells := np.flatnonzero(zone & grid.active.ravel()))]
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
        grades = self._graded(values)
        texture = self._texture(grades)
        return self._draft(_State(values, grades, self._cost(values, grades, texture, task)), texture)

    def _graded(self, values: np.ndarray) -> np.ndarray:
        return self.library.grade(np.vstack([values[: self.own], self.guides]))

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
            field = GradedField(grid.shape3d, library.seen, self.unmatched, state.grades.copy(), measured, sites)
            centre = (place * grid.shape3d).astype(np.int64)[None]
            if attempt:  # the ground there may be known, or be hard to match
                centre += patch.lags[rng.integers(len(patch.lags))]
            keys = rng.integers(1 << 62, size=1, dtype=np.int64)
            redraw(library.image, patch, field, self.no_data, centre, keys, TRIES, STRICTNESS)
            field.grades[self.own :] = state.grades[self.own :]
            if np.array_equal(field.grades, state.grades):
                size = max(0.0, size - 0.5)  # the rim leaves no choice
                continue
            values, cells = state.values.copy(), np.flatnonzero(sites >= 0)
            for row, free in enumerate(self.free[:, cells]):
                values[row, cells[free]] = self.copied[row, sites[cells[free]]]
            cells = cells[self.free[:, cells].any(axis=0)]
            values[self.own :, cells] = self.copied[self.own :, sites[cells]]
            cost = self._cost(values, field.grades, texture, task)
            if cost - state.cost < -math.log(1 - rng.random()):
                return self._draft(_State(values, field.grades, cost), texture)
        return self._draft(state, texture)

    def _texture(self, grades: np.ndarray) -> np.ndarray:
        """Logarithms, in deviations: of the shares of the classes, and of how much neighbours differ along each axis.

        The latter is over how much any two cells differ, so it tells the size of the bodies, whatever their number.
        Before them come the shares in each zone of the target proportions, in units of their leeway.
        """
        classes = self.library.classes[grades[0]].astype(np.int8).reshape(self.grid.shape3d)
        counts = np.bincount(classes[self.active], minlength=self.library.classes[self.library.edges[0].size] + 1)
        mixed = 1 - counts @ counts / counts.sum() ** 2
        contacts = [np.count_nonzero((classes[one] != classes[two]) & both) for one, two, both in self.sides]
        grain = np.log(np.add(contacts, 10) / (mixed + 0.01))
        leeway = max(1.0, _LEEWAY * counts.sum()) / math.sqrt(counts.sum())
        zoned = [np.bincount(grades[0, at], minlength=len(counts)) / leeway / math.sqrt(len(at)) for at in self.zones]
        return np.concatenate([*zoned, np.log(counts + 0.02 * counts.sum()) / SHARE, grain / self.grain])

    def _cost(self, values: np.ndarray, grades: np.ndarray, texture: np.ndarray, task: Task) -> float:
        misses = np.split(self._texture(grades) - texture, [len(self.zones) * (len(self.library.edges[0]) + 1)])
        misses[0] = np.maximum(np.abs(misses[0]) - 1, 0) / (10 * _WALL)
        for row, blocks in self.blocks.items():
            off = np.abs(blocks.forward.predict(values[row], task) - blocks.targets)
            widths = np.maximum(blocks.tolerances, 1e-9 * (np.abs(blocks.targets).max() or 1))
            misses.append(np.where(blocks.is_measured, off, np.maximum(off - 0.9 * widths, 0) / _WALL) / widths)
        return sum(float(own @ own) for own in misses) / 2
