"""The training images as 16-bit codes, whose differences are the distances between values.

The two lowest bits of a code are left for flags.
"""

from __future__ import annotations

import numpy as np

from .....grids.variable import category_index
from ...ranks import rank_knots
from ...stacked import StackedImages
from .frame import Frame

FACIES_STEP = 1024  # between the codes of two facies
FACIES_CAP = 512  # the distance between two facies, which leaves the rest of the step for depths
SPAN = 32764  # of the codes of a continuous variable
INVENTED = 1  # the flag of a site in a gap or in the margin. Patterns may reach over it, but it is never copied.


class WordCoding:
    def __init__(self, images: StackedImages, ranked: bool) -> None:
        """Without ranks, codes are linear in the values."""
        self.images = images
        self.facies = np.array([variable.categorical for variable in images.variables])
        self.shifts = np.where(self.facies, 10, 11).astype(np.int64)  # from a code to its class in the histogram
        self.caps = np.where(self.facies, FACIES_CAP, SPAN)  # the largest distances
        self.masks = np.where(self.facies, 0xFC00, 0xFFFC)  # the bits of the value alone, without depths and flags
        self.knots = [self._knots(index, ranked) for index in range(len(self.facies))]

    def _knots(self, variable: int, ranked: bool) -> tuple[np.ndarray, np.ndarray]:
        low, high = self.images.lows[variable], self.images.highs[variable]
        if self.facies[variable] or not ranked:
            return np.array([low, low + self.images.spans[variable]]), np.array([0.0, SPAN])
        knots, places = rank_knots(self.images.cells[variable], low, high)
        return knots, places * SPAN

    def encode(self, variable: int, values: np.ndarray) -> np.ndarray:
        """NaN gets the code 0."""
        categories = self.images.variables[variable].categories
        if categories is not None:
            return (np.maximum(category_index(values, categories), 0) * FACIES_STEP).astype(np.uint16)
        return np.nan_to_num(np.interp(values, *self.knots[variable]), copy=False).astype(np.uint16) & np.uint16(0xFFFC)

    def stack(self) -> np.ndarray:
        """(variable, image, layer, row, column). A site that lacks any variable is flagged in all."""
        codes = np.array([self.encode(*pair) for pair in enumerate(self.images.stack)])
        gaps = np.isnan(self.images.stack).any(axis=0)
        if gaps.any():
            codes[:, gaps] |= np.uint16(INVENTED)
        return codes


def framed(stack: np.ndarray, invented: np.ndarray, shapes: np.ndarray, frame: Frame) -> np.ndarray:
    """(..., site) from (..., image, layer, row, column): gaps take the nearest value, and the margins a mirror's."""
    from scipy.ndimage import distance_transform_edt

    parts = []
    for number, (layers, rows, columns) in enumerate(shapes):
        values, gaps = stack[..., number, :layers, :rows, :columns], invented[number, :layers, :rows, :columns]
        if gaps.any():
            values = values[(..., *distance_transform_edt(gaps, return_distances=False, return_indices=True))]
        after = np.array(frame.shape) - frame.margins - shapes[number]
        widths = [(0, 0)] * (values.ndim - 3) + list(zip(frame.margins, after))
        parts.append(np.pad(values, widths, "symmetric").reshape(*values.shape[:-3], -1))
    return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=-1)


def framed_codes(codes: np.ndarray, shapes: np.ndarray, frame: Frame) -> np.ndarray:
    invented = (codes[0] & INVENTED).astype(bool)
    flags = frame.padded(invented.reshape(len(shapes), -1), True).ravel()
    return framed(codes, invented, shapes, frame) | flags
