"""Block data on all levels: the squared miss of each mean's goal is a cost, whose weight grows sweep by sweep."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ....data.conditioning import Conditioning
from ....forward.means import to_additive
from ....grids.grid import Grid
from ....progress import Task
from ..blocks.goals import GoalLaw
from ..blocks.preparation import checked_statistics
from .image.coding import framed
from .pyramid import Pyramid
from .state import PaddedField

MISS_WEIGHT = 0.13  # checked on blocks in Strebelle
GUESSES = 12  # iterations toward a smooth field that meets the targets, which the empty cells hold at first. Unproven.


class BlockMeans:
    """Amounts are the additive values of a variable, less their mean in the image, over their deviation there."""

    def __init__(
        self, pyramid: Pyramid, grid: Grid, data: Sequence[Conditioning], hard: np.ndarray, task: Task
    ) -> None:
        images, frame = pyramid.coding.images, pyramid.frame
        self.given = [(variable, item.blocks) for variable, item in enumerate(data) if item.blocks is not None]
        self.cells = frame.size
        self.scales, self.laws = [], []
        self.image_amounts = np.zeros((len(data), pyramid.image.shape[1]) if self.given else (0, 0), np.float32)
        self.amounts = np.zeros((len(data), frame.size) if self.given else (0, 0), np.float32)
        places, shares, sizes = [np.empty(0, np.int64)], [np.empty(0)], [np.empty(0, np.int64)]
        for variable, blocks in self.given:
            deviations = checked_statistics(grid, images, variable, blocks, hard[variable], task)[1]
            self.laws.append(GoalLaw(blocks, deviations, images.lows[variable], images.highs[variable]))
            values = to_additive(images.stack[variable], blocks.power)
            mean, spread = np.nanmean(values), np.nanstd(values) or 1.0
            self.scales.append((mean, spread))
            amounts = ((values - mean) / spread).astype(np.float32)
            gaps = np.isnan(images.stack).any(axis=0)
            self.image_amounts[variable] = framed(amounts, gaps, images.shapes, pyramid.image_frame)
            known = (to_additive(hard[variable], blocks.power) - mean) / spread
            self.amounts[variable] = frame.padded(np.nan_to_num(known), 0)
            places.append(variable * frame.size + frame.index(blocks.cells))
            shares.append(blocks.weights / np.repeat(blocks.sizes, blocks.sizes))
            sizes.append(blocks.sizes)
        self.places, self.shares, self.sizes = np.concatenate(places), np.concatenate(shares), np.concatenate(sizes)
        self.owners = np.repeat(np.arange(len(self.sizes), dtype=np.int32), self.sizes)
        order = np.argsort(self.places, kind="stable")
        self.entries = np.append(0, np.cumsum(np.bincount(self.places, minlength=self.amounts.size))).astype(np.int64)
        self.by_cell = self.owners[order], self.shares[order]
        self.targets, self.lower, self.upper = (
            self._amounts([blocks.targets + sign * blocks.tolerances for _, blocks in self.given])
            for sign in (0, -1, 1)
        )
        # A miss of one tolerance pulls on a cell alike in small and large blocks. Tolerances far below what single
        # cells can resolve would make the first sweep rigid, and wide ones would leave the goal without force.
        self.units = np.clip((self.upper - self.lower) / 2, 0.3 / np.sqrt(self.sizes), 0.3)
        self.miss_weights = MISS_WEIGHT * self.sizes / self.units
        if self.given:
            self._guess(np.isnan(frame.padded(hard, 0)).ravel())

    def _amounts(self, means: Sequence[np.ndarray]) -> np.ndarray:
        parts = [np.empty(0)]
        for values, (_, blocks), (mean, spread) in zip(means, self.given, self.scales):
            # An interval may reach below 0, where a power mean does not.
            values = values if blocks.power == 1 else np.maximum(values, blocks.targets / 100)
            parts.append((to_additive(values, blocks.power) - mean) / spread)
        return np.concatenate(parts)

    def means(self, amounts: np.ndarray) -> np.ndarray:
        return np.bincount(self.owners, amounts.ravel()[self.places] * self.shares, len(self.sizes))

    def _guess(self, free: np.ndarray) -> None:
        overlaps = np.maximum(np.diff(self.entries), 1)
        least, most = self.image_amounts.min(axis=1, keepdims=True), self.image_amounts.max(axis=1, keepdims=True)
        for _ in range(GUESSES):
            misses = (self.targets - self.means(self.amounts))[self.owners]
            moved = self.amounts + (np.bincount(self.places, misses, len(free)) / overlaps).reshape(len(least), -1)
            np.copyto(self.amounts, np.clip(moved, least, most), "same_kind", free.reshape(len(least), -1))

    def begin(self, field: PaddedField, generator: np.random.Generator) -> tuple[PaddedField, np.ndarray]:
        """Draw the goals, and return them too."""
        drawn = ((law.draw(generator) - mean) / spread for law, (mean, spread) in zip(self.laws, self.scales))
        goals = np.concatenate([np.empty(0), *drawn])
        return field._replace(
            image_amounts=self.image_amounts,
            amounts=self.amounts.copy(),
            entries=self.entries,
            blocks=self.by_cell[0],
            shares=self.by_cell[1],
            misses=(self.means(self.amounts) - goals).astype(float),
            miss_weights=self.miss_weights.copy(),
        ), goals

    def excesses(self, field: PaddedField) -> np.ndarray:
        """How far each mean is outside its interval, in units of about a tolerance."""
        means, margin = self.means(field.amounts), 1e-3 * (self.upper - self.lower)
        return np.maximum(0, np.maximum(self.lower + margin - means, means - self.upper + margin)) / self.units  # type: ignore[no-any-return]

    def cells_of(self, blocks: np.ndarray) -> np.ndarray:
        """Whether each cell of the padded grid lies in one of the marked blocks."""
        held = np.zeros(self.cells, bool)
        held[self.places[blocks[self.owners]] % len(held)] = True
        return held
