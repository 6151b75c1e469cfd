"""Block data on all levels: the squared miss of each mean's goal is a cost, whose weight grows sweep by sweep."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ....forward.means import to_additive
from ..blocks.table import BlockTable
from .image.coding import framed
from .pyramid import Pyramid
from .state import PaddedField

MISS_WEIGHT = 0.13  # checked on blocks in Strebelle
GUESSES = 12  # iterations toward a smooth field that meets the targets, which the empty cells hold at first. Unproven.


class BlockMeans:
    """Amounts are the additive values of a variable, less their mean in the image, over their deviation there."""

    def __init__(self, pyramid: Pyramid, table: BlockTable, hard: np.ndarray) -> None:
        self.table, self.frame, images = table, pyramid.frame, pyramid.coding.images
        self.of_facies = images.facies[table.variables]
        self.image_amounts = np.zeros((len(hard), pyramid.image.shape[1]) if table.given else (0, 0), np.float32)
        self.amounts = np.zeros((len(hard), self.frame.size) if table.given else (0, 0), np.float32)
        scales = np.empty((2, len(hard)))
        for variable, blocks in table.given.items():
            values = to_additive(images.stack[variable], blocks.power)
            mean, spread = scales[:, variable] = np.nanmean(values), np.nanstd(values) or 1.0
            amounts = ((values - mean) / spread).astype(np.float32)
            self.image_amounts[variable] = framed(amounts, images, pyramid.image_frame)
            known = (to_additive(hard[variable], blocks.power) - mean) / spread
            self.amounts[variable] = self.frame.padded(np.nan_to_num(known), 0)
        self.centres, self.spreads = scales[:, table.variables]
        places, order, self.entries = table.by_cell(self.frame.index(table.cells), self.frame.size)
        shares, starts = table.weights / table.sizes[table.owners], np.append(0, np.cumsum(table.sizes))
        self.averaging = sparse.csr_matrix((shares, places, starts), (len(table.sizes), self.amounts.size))
        self.by_cell = table.owners[order], shares[order]
        self.targets, self.lower, self.upper = (
            (table.additive(table.targets + sign * table.tolerances, table.targets / 100) - self.centres) / self.spreads
            for sign in (0, -1, 1)
        )
        # A miss of one tolerance pulls on a cell alike in small and large blocks. Tolerances far below what single
        # cells can resolve would make the first sweep rigid, and wide ones would leave the goal without force.
        self.units = np.clip((self.upper - self.lower) / 2, 0.3 / np.sqrt(table.sizes), 0.3)
        self.miss_weights = MISS_WEIGHT * table.sizes / self.units
        self.span = np.zeros(3, np.int64)  # the longest lag within any block, by axis
        if table.given:
            for axis, along in enumerate(np.unravel_index(table.cells, table.grid.shape3d)):
                first, last = (end.reduceat(along, starts[:-1]) for end in (np.minimum, np.maximum))
                self.span[axis] = (last - first).max()
            self._guess(np.isnan(self.frame.padded(hard, 0)).ravel())

    def means(self, amounts: np.ndarray) -> np.ndarray:
        return self.averaging @ amounts.ravel()  # type: ignore[no-any-return]

    def _guess(self, free: np.ndarray) -> None:
        overlaps, owners = np.maximum(np.diff(self.entries), 1), self.by_cell[0]
        spreading = sparse.csr_matrix((np.ones(len(owners)), owners, self.entries), self.averaging.shape[::-1])
        least, most = self.image_amounts.min(axis=1, keepdims=True), self.image_amounts.max(axis=1, keepdims=True)
        for _ in range(GUESSES):
            misses = spreading @ (self.targets - self.means(self.amounts))
            moved = self.amounts + (misses / overlaps).reshape(len(least), -1)
            np.copyto(self.amounts, np.clip(moved, least, most), "same_kind", free.reshape(len(least), -1))

    def begin(self, field: PaddedField, generator: np.random.Generator) -> tuple[PaddedField, np.ndarray]:
        """Draw the goals, and return them too."""
        goals = (self.table.draw_goals(generator) - self.centres) / self.spreads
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
        return self.frame.padded(self.table.cells_of(blocks), False)
