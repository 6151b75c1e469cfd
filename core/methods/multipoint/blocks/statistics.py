"""Means and deviations of a block's shape across the training images (Straubhaar et al. 2016, Eqs. 11, 18, 19)."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ....compiled.jit import kernel
from ....data.blocks.blocks import Blocks
from ....data.images.stacked import StackedImages
from ....errors import count, listing
from ....forward.means import from_additive, to_additive
from ....grids.grid import Grid
from ....progress import Task

MOST_PLACEMENTS = 60_000  # beyond this, rows of placements are sampled evenly
FEWEST_PLACEMENTS = 30
SMALLEST_DEVIATION = 0.03  # of the whole image's: Eq. 18 gives 0 for blocks of one facies


class Sample(NamedTuple):
    means: np.ndarray
    deviations: np.ndarray
    cropped: bool  # only the middle of the block fitted


class Placer:
    """Slides shapes over one variable of the stacked training images."""

    def __init__(self, stack: np.ndarray, shapes: np.ndarray) -> None:
        self.shapes = shapes
        informed = ~np.isnan(stack)
        self.centre = float(stack[informed].mean())
        centred = np.where(informed, stack - self.centre, 0.0)
        # Sums along rows turn each run of cells into one subtraction.
        self.prefix = np.zeros((3, *stack.shape[:-1], stack.shape[-1] + 1))
        for sums, values in zip(self.prefix, (informed, centred, centred**2)):
            np.cumsum(values, axis=-1, out=sums[..., 1:])

    def sample(self, cells: np.ndarray) -> Sample:
        """The mean and deviation within every placement of the (cell, 3) shape, which is in array order."""
        size = len(cells)
        while True:
            cells = cells - cells.min(axis=0)
            counts, sums, squares = self._sums(cells)
            # Whole placements if there are enough, else those that are half informed.
            for needed in (len(cells), len(cells) / 2):
                keep = counts >= needed
                if keep.sum() >= FEWEST_PLACEMENTS or len(cells) == 1:
                    means = sums[keep] / counts[keep]
                    deviations = np.sqrt(np.maximum(squares[keep] / counts[keep] - means**2, 0))
                    return Sample(means + self.centre, deviations, len(cells) < size)
            cells = self._crop(cells)

    def _sums(self, cells: np.ndarray) -> np.ndarray:
        breaks = np.flatnonzero((np.diff(cells, axis=0) != (0, 0, 1)).any(axis=1)) + 1
        firsts, lasts = np.append(0, breaks), np.append(breaks, len(cells)) - 1
        runs = np.column_stack([cells[firsts], cells[lasts, 2] + 1])
        rooms = np.maximum(self.shapes - cells.max(axis=0), 0)
        share = min(1.0, MOST_PLACEMENTS / max(1, rooms.prod(axis=1).sum()))
        parts = [np.empty((3, 0))]
        for number, (layers, rows, columns) in enumerate(rooms):
            if layers * rows * columns:
                lines = np.linspace(0, layers * rows - 1, int(np.ceil(layers * rows * share))).round().astype(np.int64)
                parts.append(_slide(self.prefix, number, runs, lines // rows, lines % rows, columns).reshape(3, -1))
        return np.concatenate(parts, axis=1)

    def _crop(self, cells: np.ndarray) -> np.ndarray:
        """Drop the outer fifth of the cells along the axis that fits worst."""
        extent = cells.max(axis=0)
        along = cells[:, np.argmax(extent / self.shapes.max(axis=0))]
        away = np.abs(along - np.median(along) - 0.25)
        return cells[away < max(np.quantile(away, 0.8), np.nextafter(away.min(), np.inf))]


@kernel
def _slide(
    prefix: np.ndarray, image: int, runs: np.ndarray, layers: np.ndarray, rows: np.ndarray, columns: int
) -> np.ndarray:
    totals = np.zeros((3, len(rows), columns))
    for moment in range(3):
        for line in range(len(rows)):
            total = totals[moment, line]
            for run in range(len(runs)):
                sums = prefix[moment, image, layers[line] + runs[run, 0], rows[line] + runs[run, 1]]
                before, after = sums[runs[run, 2] :], sums[runs[run, 3] :]
                for column in range(columns):
                    total[column] += after[column] - before[column]
    return totals


def local_deviations(sample: Sample, targets: np.ndarray) -> np.ndarray:
    """Eq. 18: the deviation within blocks whose mean is near each target, by Nadaraya-Watson."""
    means = sample.means
    spread = means.std()
    if spread == 0:
        return np.full(len(targets), sample.deviations.mean())
    quartiles = np.subtract(*np.quantile(means, (0.75, 0.25))) / 1.34
    # With facies, most blocks may share one mean; Silverman's rule then gives no width.
    bandwidth = 0.9 * (min(spread, quartiles) if quartiles > 1e-6 * spread else spread) * len(means) ** -0.2
    # Bins far narrower than the kernel make the cost of a target independent of the sample.
    bins = ((means - means.min()) / max(bandwidth / 8, np.ptp(means) / 4096)).astype(np.int64)
    counts = np.bincount(bins)
    used = counts > 0
    places, totals = np.bincount(bins, means)[used] / counts[used], np.bincount(bins, sample.deviations)[used]
    result = np.empty(len(targets))
    for first in range(0, len(targets), 256):
        squares = ((targets[first : first + 256, None] - places) / bandwidth) ** 2
        # Measured from the nearest bin, the weights cannot all underflow.
        weights = np.exp((squares.min(axis=1, keepdims=True) - squares) / 2)
        result[first : first + 256] = (weights * totals).sum(axis=1) / (weights * counts[used]).sum(axis=1)
    return result


def block_statistics(grid: Grid, images: StackedImages, variable: int, blocks: Blocks, task: Task) -> np.ndarray:
    """For each block: the mean and deviation of Eq. 11, and the local deviation of Eq. 18."""
    additive = to_additive(images.stack[variable], blocks.power)
    placer = Placer(additive, images.shapes)
    result = np.empty((3, len(blocks)))
    cropped, unseen = np.zeros((2, len(blocks)), bool)
    for cells, members in same_shapes(grid, blocks):
        task.update()
        sample, targets = placer.sample(cells), blocks.targets[members]
        means = from_additive(sample.means, blocks.power)
        result[0, members] = means.mean()
        result[1, members] = means.std(ddof=1) if np.ptp(means) > 1e-9 * images.spans[variable] else 0
        result[2, members] = local_deviations(sample, to_additive(targets, blocks.power))
        cropped[members] = sample.cropped
        beyond = np.maximum(means.min() - targets, targets - means.max())
        unseen[members] = beyond > blocks.tolerances[members]
    for which, text in (
        (cropped, "the training image is too small for {}; their statistics come from the part that fits"),
        (unseen, "no area of the training image has a mean near the target of {}; patterns will be distorted there"),
    ):
        if which.any():
            named = f"{count(int(which.sum()), 'block')} ({listing(blocks.labels[which])})"
            task.note(f"{blocks.subject}: {text.format(named)}.")
    result[2] = np.maximum(result[2], SMALLEST_DEVIATION * (np.nanstd(_odd(additive.ravel())) or 1.0))
    return result


def _odd(values: np.ndarray) -> np.ndarray:
    """The sites as the scan holds them, on which the bits of the published method depend."""
    return np.pad(values, (0, 1 - len(values) % 2), mode="edge")


def same_shapes(grid: Grid, blocks: Blocks) -> list[tuple[np.ndarray, list[int]]]:
    """Each distinct (cell, 3) shape, with the blocks that have it."""
    cells = np.column_stack(np.unravel_index(blocks.cells, grid.shape3d)).astype(np.int64)
    cells -= np.repeat(np.minimum.reduceat(cells, blocks.starts), blocks.sizes, axis=0)
    groups = defaultdict(list)
    for block, shape in enumerate(np.split(cells, blocks.starts[1:])):
        groups[shape.tobytes()].append(block)
    return [(np.frombuffer(key, np.int64).reshape(-1, 3), members) for key, members in groups.items()]
