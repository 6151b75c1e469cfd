"""The training images and the shapes of the patches, laid out for the kernel."""

from __future__ import annotations

import numpy as np
from scipy.ndimage import binary_dilation, minimum_filter

from ...errors import InputError
from ...model.grid import Grid
from ...model.training import Training
from ...progress import Task
from .patches import CANDIDATES, MISMATCH, MOST_CLUES, UNFIT, Image, Patch

SIZES = 6
LARGEST, SMALLEST = 0.15, 80  # a share of the grid, and a number of cells
MENDING = 0.2  # of the smallest size, for the last sweeps
RIM = 40  # cells that are matched around a patch
_FEWEST_SITES = 50


class PatchLibrary:
    def __init__(self, training: Training, grid: Grid, variable: int, task: Task) -> None:
        self.stack = training.stack()
        # The margins let a run of candidates read past either end.
        self.values = np.pad(
            self.stack.reshape(len(self.stack), -1), ((0, 0), (CANDIDATES,) * 2), constant_values=np.nan
        )
        self.informed = np.flatnonzero(~np.isnan(self.values).any(axis=0))
        self.edges = []
        for values, item in zip(self.values[:, self.informed], training.variables):
            codes = np.array(item.categories or ())
            ranks = np.arange(1, 3 * MISMATCH) / (3 * MISMATCH)  # two cells at random then differ by MISMATCH
            self.edges.append((codes[1:] + codes[:-1]) / 2 if item.categorical else np.quantile(values, ranks))
        categorical = np.array([item.categorical for item in training.variables])
        self.image = Image(self.grade(self.values), categorical, self.values[variable].astype(np.float32), variable)
        proportions = self._proportions(grid)
        sizes = np.geomspace(max(LARGEST * grid.size, SMALLEST), min(SMALLEST, max(5, grid.size / 100)), SIZES)
        sizes = np.append(sizes, max(5, MENDING * sizes[-1]))
        self.patches = [patch for size in sizes if (patch := self._patch(size, proportions, grid, task)) is not None]
        if not self.patches:
            raise InputError(f"{training.subject} is too small, or has too many gaps, to fit travel times with.")

    def grade(self, values: np.ndarray) -> np.ndarray:
        return np.array([np.searchsorted(edges, row) for edges, row in zip(self.edges, values)], np.uint8)

    def patch(self, done: float, number: int) -> Patch:
        """Large ones lay out the structures, and small ones in between and at the end mend their seams."""
        last = max(0, len(self.patches) - 2)
        if done > 0.85 or (done > 0.6 and number % 2):
            return self.patches[-1]
        return self.patches[min(last, int(done * last * 1.1) + 2 * (number % 2))]

    def _proportions(self, grid: Grid) -> np.ndarray:
        """The sides of a patch, of product 1: long where the image changes slowly, and 0 across a section."""
        grades = self.image.grades[self.image.variable, CANDIDATES:-CANDIDATES].reshape(self.stack.shape[1:])
        grades = np.where(np.isnan(self.stack[self.image.variable]), np.nan, grades.astype(np.float32))
        sides = np.zeros(3)
        for axis in np.flatnonzero(np.array(grid.shape3d) > 1):
            steps = np.abs(np.diff(grades, axis=axis + 1))
            steps = steps[~np.isnan(steps)]
            steps = steps > 0 if self.image.categorical[self.image.variable] else steps
            sides[axis] = (steps.mean() + 1e-3) ** -0.5 if len(steps) else 0
        return sides / np.exp(np.log(sides[sides > 0]).mean()) if sides.any() else sides

    def _patch(self, size: float, proportions: np.ndarray, grid: Grid, task: Task) -> Patch | None:
        """An ellipse of about so many cells, if it fits into the images."""
        task.update()
        axes = max(1, np.count_nonzero(proportions))
        radii = proportions * (size / (2, np.pi, 4 * np.pi / 3)[axes - 1]) ** (1 / axes)
        radii = np.minimum(radii, np.minimum(grid.shape3d, np.array(self.stack.shape[2:]) / 4))
        reach = np.where(proportions > 0, radii.astype(np.int64) + 1, 0)
        lags = np.indices(2 * reach + 1, np.int64).transpose(1, 2, 3, 0) - reach
        inside = ((lags / np.maximum(radii, 0.5)) ** 2).sum(axis=-1) <= 1
        rim = lags[binary_dilation(inside) & ~inside]
        most = min(RIM * max(1, axes - 1), MOST_CLUES // len(self.stack) // 2)
        rim = rim[np.linspace(0, len(rim) - 1, min(len(rim), most)).round().astype(np.int64)]
        fits = minimum_filter(~np.isnan(self.stack).any(axis=0), (1, *2 * reach + 1), mode="constant", cval=False)
        sites = np.flatnonzero(fits) + CANDIDATES
        if len(sites) < _FEWEST_SITES:
            return None
        unfit = np.full(self.values.shape[1], UNFIT, np.uint16)
        unfit[sites] = 0
        lags, (_, rows, columns) = np.vstack([lags[inside], rim]).astype(np.int64), self.stack.shape[2:]
        offsets = (lags[:, 0] * rows + lags[:, 1]) * columns + lags[:, 2]
        runs = (sites - CANDIDATES // 2).astype(np.int32)
        return Patch(lags, offsets, int(inside.sum()), unfit, runs)
