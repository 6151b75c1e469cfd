"""The goal that each realization draws for a block's mean.

A mean that is only kept inside its interval ends at the edge from which it was pulled in. Means that are steered to
goals drawn about the target centre on it, and spread over the interval.
"""

from __future__ import annotations

import numpy as np
from scipy.special import ndtr, ndtri

from ....data.blocks.blocks import Blocks
from ....forward.means import to_additive

INNER = 0.85  # goals lie in this part of the interval, which leaves room for the steering's error


class GoalLaw:
    """Normal about the targets, with the deviations that such means have in the image, and cut alike on both sides."""

    def __init__(self, blocks: Blocks, deviations: np.ndarray, low: float, high: float) -> None:
        """low and high are the least and the greatest value of the image."""
        self.blocks = blocks
        widths = INNER * np.clip(np.minimum(blocks.targets - low, high - blocks.targets), 0, blocks.tolerances)
        # Blocks that share their cells, as rays do, cannot each have a goal of their own.
        widths = widths / np.sqrt(
            np.add.reduceat(np.bincount(blocks.cells)[blocks.cells], blocks.starts) / blocks.sizes
        )
        self.deviations = np.maximum(deviations, 1e-9 * blocks.tolerances)
        self.tails = ndtr(-np.minimum(widths / self.deviations, 6))

    def draw(self, generator: np.random.Generator) -> np.ndarray:
        """As additive values."""
        levels = self.tails + (1 - 2 * self.tails) * generator.random(len(self.tails))
        return to_additive(self.blocks.targets + self.deviations * ndtri(levels), self.blocks.power)
