"""What the samplers on one level and on several share: the checks of the data, and the values of the copied sites."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterable, Sequence
from copy import copy

import numpy as np

from ...data.conditioning import Conditioning, hard_data
from ...data.images.stacked import StackedImages
from ...data.proportions import reachable_proportions
from ...grids.grid import Grid
from ...inversion.patches.drafts import PatchDrafts, PatchedSampler
from ...progress import Task
from .blocks.table import BlockTable
from .orientation import lag_maps
from .review import note_beyond_range, note_filled_grid, review
from .settings import ImageSettings


class ImageSampler(PatchedSampler):
    def __init__(self, settings: ImageSettings, grid: Grid, data: Sequence[Conditioning], task: Task) -> None:
        training = settings.training
        training.check_against(grid, task.note)
        self.settings, self.grid, self.data, self.source_axes = settings, grid, data, settings.source_axes
        self.images = StackedImages(training, ranked=settings.refine != 0 and settings.matching.thresholds is None)
        self.hard = np.array([hard_data(grid, *pair, task.note).ravel() for pair in zip(data, training.variables)])
        self.missing = np.isnan(self.hard) & grid.active.ravel()
        self._check_data(task)
        self.targets = self._targets()
        if ((self.images.sides < 3) & (np.array(grid.shape3d) > 1)).any():
            task.note(f"{training.subject} is under three cells thick along an axis, and gives no structure along it.")
        self.maps = lag_maps(grid, settings.rotation, settings.scaling)
        self.block_table = BlockTable(grid, self.images, data, self.hard, task)

    def _targets(self) -> np.ndarray | None:
        """The (cell, facies) target proportions of the free cells, in one row where they do not vary."""
        given, variable, hard, free = self.data[0].proportions, self.images.variables[0], self.hard[0], self.missing[0]
        if given is None or not free.any():
            return None
        table, known = reachable_proportions(given, variable, self.grid, hard), ~np.isnan(hard)
        targets = table.reshape(len(table), -1).T
        # The free cells make up for what the hard data have too much or too little.
        owed = np.broadcast_to(targets, (len(hard), len(table)))[known].sum(axis=0)
        owed -= (hard[known, None] == np.array(variable.categories)).sum(axis=0)
        return np.ascontiguousarray(np.clip(targets + owed / free.sum(), 0, 1), np.float32)

    def _check_data(self, task: Task) -> None:
        images = self.images
        note_filled_grid(self.grid, self.data, self.missing, task.note)
        for values, variable, low, high in zip(self.hard, images.variables, images.lows, images.highs):
            note_beyond_range(values, variable.name, "training image's", low, high, task.note)

    def answering_for(self, data: Sequence[Conditioning]) -> ImageSampler:
        """The review follows the user's data, of which this sampler got another form."""
        self.data = data
        return self

    def knowing(self, first: int, maps: np.ndarray) -> ImageSampler:
        """A copy with other values for some variables in a row, which are known in the same cells."""
        other, rows = copy(self), slice(first, first + len(maps))
        other.hard = self.hard.copy()
        other.hard[rows] = np.where(np.isnan(self.hard[rows]), np.nan, maps.reshape(len(maps), -1))
        return other

    def review(self, realizations: Iterable[np.ndarray]) -> Iterable[str]:
        return review(self.settings, self.images, self.grid.shape3d, self.data, self.hard, realizations, self.maps)

    def patches(self, task: Task) -> PatchDrafts:
        if len(self.maps) or self.source_axes or self.targets is not None:
            maps = list(self.maps.reshape(-1, 9).T)
            return self.own_patches(self.images.variables, self.grid, self.data, self.missing, maps, task)
        return PatchDrafts(self.settings.training, self.grid, self.data, self.missing, task)

    @abstractmethod
    def sources(self, seed: np.random.SeedSequence, task: Task) -> np.ndarray:
        """For each cell, the flat index in the stacked images of the site that it copies, or -1."""

    def draw(self, seed: np.random.SeedSequence, task: Task) -> np.ndarray:
        sources = self.sources(seed, task)
        values: np.ndarray = np.empty(self.hard.shape)

        def copy(cells: slice) -> None:
            copied = self.images.cells.take(sources[cells], axis=1, mode="clip")
            values[:, cells] = np.where(self.missing[:, cells], copied, self.hard[:, cells])

        task.slices(copy, len(sources))
        if self.source_axes:
            image, layer, row, column = np.unravel_index(np.maximum(sources, 0), self.images.stack.shape[1:])
            places = {"image": image, "layer": layer, "row": row, "column": column}
            values = np.vstack([values, *(np.where(sources < 0, np.nan, places[axis]) for axis in self.source_axes)])
        return values.reshape(-1, *self.grid.shape)
