"""What the blocks resolve of the training images and of a realization, graded so that patches can be matched on it."""

from __future__ import annotations

import numpy as np
from scipy.ndimage import uniform_filter

from .kernel import MISMATCH, MISSING


class Guide:
    def __init__(self, images: np.ndarray, radii: np.ndarray) -> None:
        """The images are (image, layer, row, column). The blocks resolve about one value within the radii."""
        self.window = np.round(2 * radii).astype(np.int64) | 1
        blurred = self._blurred(images)
        self.middle, self.spread = np.nanmedian(blurred), np.nanstd(blurred) or 1.0
        self.image_grades = self._graded(blurred)

    def grades(self, values: np.ndarray) -> np.ndarray:
        """Flat, from a realization's (layer, row, column) values."""
        return self._graded(self._blurred(values[None])).ravel()

    def _blurred(self, images: np.ndarray) -> np.ndarray:
        known = ~np.isnan(images)
        sums = np.array([np.where(known, images, 0), known], float)
        for _ in range(2):
            sums = uniform_filter(sums, (1, 1, *self.window), mode="constant")
        return np.where(known, sums[0], np.nan) / np.where(known, sums[1], 1)

    def _graded(self, blurred: np.ndarray) -> np.ndarray:
        """By value and not by rank, since the blocks cannot tell facies of nearly one value apart."""
        grades = np.clip((blurred - self.middle) / self.spread + 6, 0, 12) * MISMATCH
        return np.where(np.isnan(blurred), MISSING, grades).astype(np.uint8)
