"""Block means as measurements, with the forward model that predicts them."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..data.blocks.blocks import Blocks
from ..grids.grid import Grid
from ..progress import Task

OUTLYING = 3.0  # deviations beyond which a measurement loses its pull


class Observations:
    def __init__(self, grid: Grid, blocks: Blocks, tolerance_sigmas: float) -> None:
        """The tolerance of a block that is no measurement stands for `tolerance_sigmas` deviations."""
        from scipy.sparse import csr_matrix

        self.blocks, self.bent, self.active = blocks, blocks.is_bent, grid.active.ravel()
        self.deviations = blocks.tolerances / np.where(blocks.is_measured, 1, tolerance_sigmas)
        shares = blocks.weights / np.repeat(blocks.sizes, blocks.sizes)
        starts = np.append(blocks.starts, len(shares))
        self.straight = csr_matrix((shares, blocks.cells, starts), (len(blocks), grid.size))
        self.arrivals = blocks.arrivals(self.bent) if self.bent.any() else None

    def linearize(self, values: np.ndarray, task: Task) -> tuple[np.ndarray, Any]:
        """The blocks' means in flat values, and the sparse (block, cell) derivatives of those."""
        from scipy.sparse import diags, vstack

        means = self.straight @ np.where(self.active, values, 0)
        if self.arrivals is None:
            return means, self.straight
        times, lengths = self.arrivals.trace(np.where(self.active, values, np.nan), task)
        spans = self.blocks.lengths[self.bent]
        means[self.bent], slopes = times / spans, diags(1 / spans) @ lengths
        if self.bent.all():
            return means, slopes
        order = np.argsort(np.argsort(~self.bent, kind="stable"))
        return means, vstack([slopes, self.straight[~self.bent]], "csr")[order]

    def precisions(self, misses: np.ndarray, widening: float = 1.0) -> np.ndarray:
        """One over each variance. A mispicked time counts the less, the farther it is from what the others allow."""
        measured, sizes = self.blocks.is_measured, np.abs(misses) / self.deviations
        usual = max(widening, 1.5 * float(np.median(sizes[measured])))
        doubt = np.where(measured, np.maximum(1, sizes / (OUTLYING * usual)), 1)
        return (self.deviations * np.where(measured, widening, 1) * doubt) ** -2.0
