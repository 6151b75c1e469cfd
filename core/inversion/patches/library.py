"""The training images and the shapes of the patches, laid out for the kernel."""

from __future__ import annotations

import math

import numpy as np
from scipy.ndimage import binary_dilation, maximum_filter

from ...data.images.stacked import StackedImages
from ...data.images.training import Training
from ...errors import InputError
from ...grids.grid import Grid
from ...notes import Grave
from ...progress import Task
from .guide import Guide
from .kernel import CANDIDATES, LARGEST_EVENT, MISMATCH, MISSING, UNFIT, GradedImage, Patch

SIZES = 6
LARGEST, SMALLEST = 1.5, 80  # a multiple of the cells near blocks, and a number of cells
MENDING = 0.2  # of the smallest size, for the last sweeps
RIM = 40  # cells that are matched around a patch
TRIES = 200, 1500  # the fewest and the most sites that are scanned for each candidate
_RARE = 0.02  # a share below which costs rise no faster
_FEWEST_SITES = 50
_LEAST_IMAGE = 3


class PatchLibrary:
    def __init__(
        self, training: Training, grid: Grid, variable: int, reached: np.ndarray, measurements: int, task: Task
    ) -> None:
        """So many measurements reach these cells of the variable."""
        images = StackedImages(training)
        stack, categorical = np.where(images.gaps, np.nan, images.stack), images.facies
        known = stack[:, ~images.gaps]
        if known.shape[1] < _FEWEST_SITES:
            raise InputError(f"{training.subject} is too small, or has too many gaps, to fit measurements with.")
        self.edges = []
        for values, item in zip(known, training.variables):
            codes = np.array(item.categories or ())
            ranks = np.arange(1, 3 * MISMATCH) / (3 * MISMATCH)  # two cells at random then differ by MISMATCH
            self.edges.append((codes[1:] + codes[:-1]) / 2 if item.categorical else np.quantile(values, ranks))
        ranked = np.where(images.gaps, np.nan, np.searchsorted(self.edges[variable], stack[variable]))
        lengths = _lengths(ranked, categorical[variable], grid)
        proportions = np.sqrt(lengths / np.exp(np.log(lengths[lengths > 0]).mean())) if lengths.any() else lengths
        # Redrawing wears the image's patterns, so ground that the blocks say nothing about keeps its start.
        self.near = _around(np.bincount(reached, minlength=grid.size) > 0, lengths, grid)
        self.seen = _around(self.near, np.ones(3), grid)
        cells = int(self.near.sum())
        sizes = np.geomspace(max(LARGEST * cells, SMALLEST), min(SMALLEST, max(5, cells / 100)), SIZES)
        longest = np.minimum(grid.shape3d, np.array(stack.shape[2:]) / 2)
        radii = [np.minimum(_radii(size, proportions), longest) for size in (*sizes, max(5, MENDING * sizes[-1]))]

        # A patch may hang over an image's edge, or else the beds along it would never be drawn.
        self.gaps = np.where(proportions > 0, radii[0].astype(np.int64) + 1, 0)
        _, rows, columns = stack.shape[2:] + self.gaps
        strides = np.array([rows * columns, columns, 1], np.int64)
        self.margin = int(self.gaps @ strides) + CANDIDATES
        self.values = self.laid_out(stack, np.nan)
        self.patches = [_patch(sides, strides, len(stack) + 1, task) for sides in radii]
        self.informed = np.flatnonzero(~np.isnan(self.values[0]))
        # The candidates share one scan of the image. A shorter scan matches only plain ground, which then spreads.
        self.tries = int(np.clip(len(self.informed) // CANDIDATES, *TRIES))
        unfit = np.where(np.isnan(self.values[0]), UNFIT, 0).astype(np.uint16)
        measured, runs = self.values[variable].astype(np.float32), self.informed - CANDIDATES // 2
        self.image = GradedImage(self.grade(self.values), categorical, measured, variable, unfit, runs)

        if categorical[variable] and len(self.informed) < _LEAST_IMAGE * cells:
            task.note(
                Grave(
                    f"{training.subject} has {len(self.informed):,} cells, and the measurements reach {cells:,}. An "
                    "image this small shows too few arrangements of its facies, so the maps will be too sure of "
                    f"themselves. Use one that is at least {_LEAST_IMAGE} times as large as the measured ground, or "
                    "several images."
                )
            )
        self.classes = np.arange(256) // (1 if categorical[variable] else MISMATCH // 2)
        self.whole = self._shares(self.image.grades[variable, self.informed])

        self.guide = Guide(stack[variable], np.minimum(_radii(cells / measurements, proportions), longest))
        grades = np.vstack([self.image.grades, self.laid_out(self.guide.image_grades[None], MISSING)])
        self.guided_image = self.image._replace(grades=grades, categorical=np.append(categorical, False))

    def grade(self, values: np.ndarray) -> np.ndarray:
        grades = [np.searchsorted(edges, row) for edges, row in zip(self.edges, values)]
        return np.where(np.isnan(values), MISSING, grades).astype(np.uint8)

    def grade_costs(self, grades: np.ndarray, patch: Patch) -> np.ndarray:
        """By grade, what a cell costs while a realization has more of its class than the image.

        Best matches favour the commonest facies. This is about enough to undo that, and far less than data pull.
        """
        return (self._shares(grades[self.near]) - self.whole) / (self.whole + _RARE) / math.sqrt(patch.size)

    def _shares(self, grades: np.ndarray) -> np.ndarray:
        """By grade, the share of its facies, or of its sixth of the histogram."""
        return np.bincount(self.classes[grades], minlength=256)[self.classes] / len(grades)

    def patch(self, done: float, number: int) -> Patch:
        """Large ones lay out the structures, and small ones in between and at the end mend their seams."""
        last = len(self.patches) - 2
        if done > 0.85 or (done > 0.6 and number % 2):
            return self.patches[-1]
        return self.patches[min(last, int(done * last * 1.1) + 2 * (number % 2))]

    def laid_out(self, stack: np.ndarray, missing: float) -> np.ndarray:
        """Flat, with missing values wherever a patch or a run of candidates can reach past an image."""
        padded = np.pad(stack, ((0, 0), (0, 0), *((0, gap) for gap in self.gaps)), constant_values=missing)
        return np.pad(padded.reshape(len(stack), -1), ((0, 0), (self.margin,) * 2), constant_values=missing)


def _lengths(grades: np.ndarray, categorical: bool, grid: Grid) -> np.ndarray:
    """By axis, after how many cells the image would differ as random cells do. It is 0 across a section."""
    shares = np.bincount(grades[~np.isnan(grades)].astype(np.int64)) / np.count_nonzero(~np.isnan(grades))
    lengths, random = np.zeros(3), 1 - float(shares @ shares) if categorical else MISMATCH
    for axis in np.flatnonzero(np.array(grid.shape3d) > 1):
        steps = np.abs(np.diff(grades, axis=axis + 1))
        steps = steps[~np.isnan(steps)]
        steps = steps > 0 if categorical else steps
        lengths[axis] = (random + 1e-3) / (steps.mean() + 1e-3) if len(steps) else 0
    return lengths


def _around(cells: np.ndarray, reach: np.ndarray, grid: Grid) -> np.ndarray:
    """The active cells within so many cells of these along each axis. Both are flat."""
    sides = 2 * np.ceil(np.minimum(reach, grid.shape3d)).astype(np.int64) + 1
    return maximum_filter(cells.reshape(grid.shape3d), sides).ravel() & grid.active.ravel()


def _radii(size: float, proportions: np.ndarray) -> np.ndarray:
    """Of an ellipse of about so many cells."""
    axes = max(1, np.count_nonzero(proportions))
    return proportions * (size / (2, np.pi, 4 * np.pi / 3)[axes - 1]) ** (1 / axes)


def _patch(radii: np.ndarray, strides: np.ndarray, variables: int, task: Task) -> Patch:
    task.update()
    reach = np.where(radii > 0, radii.astype(np.int64) + 1, 0)
    lags = np.indices(2 * reach + 1, np.int64).transpose(1, 2, 3, 0) - reach
    inside = ((lags / np.maximum(radii, 0.5)) ** 2).sum(axis=-1) <= 1
    rim = lags[binary_dilation(inside) & ~inside]
    most = min(RIM * max(1, np.count_nonzero(radii) - 1), LARGEST_EVENT // variables // 2)
    rim = rim[np.linspace(0, len(rim) - 1, min(len(rim), most)).round().astype(np.int64)]
    lags = np.vstack([lags[inside], rim]).astype(np.int64)
    return Patch(lags, lags @ strides, int(inside.sum()))
