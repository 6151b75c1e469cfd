"""Which means a block of some shape has in the training images."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....data.blocks.blocks import Blocks
from ....data.images.training import Training
from ....errors import InputError
from ....forward.means import from_additive, to_additive


class Reach(NamedTuple):
    cells: int
    lowest: float
    low: float  # nine in ten placements of the shape lie between low and high
    median: float
    high: float
    highest: float
    cropped: bool  # the images are too small, and only the middle of the shape was placed


def reachable_means(training: Training, variable: int, block: Blocks) -> Reach:
    """Slide the shape of a single block over the images."""
    from .statistics import Placer

    stack = training.stack()[variable]
    if block.power != 1 and np.nanmin(stack) <= 0:
        raise InputError(f"{training.subject} has values of 0 or less. Use the arithmetic mean.")
    shape = (1,) * (3 - len(block.shape)) + block.shape
    cells = np.column_stack(np.unravel_index(np.sort(block.cells), shape)).astype(np.int64)
    sample = Placer(to_additive(stack, block.power), training.shapes).sample(cells)
    means = from_additive(np.quantile(sample.means, (0, 0.05, 0.5, 0.95, 1)), block.power)
    # Prefix sums leave round-off where a mean is 0.
    lowest, low, median, high, highest = np.where(np.abs(means) < 1e-12 * np.abs(means).max(), 0, means).tolist()
    return Reach(len(cells), lowest, low, median, high, highest, sample.cropped)
