"""The training images as 16-bit codes, whose differences are the distances between values.

The two lowest bits of a code are left for flags.
"""

from __future__ import annotations

import numpy as np

from .....data.images.stacked import StackedImages, filled
from .....progress import Task
from .frame import Frame

FACIES_STEP = 1024  # between the codes of two facies
FACIES_CAP = 512  # the distance between two facies, which leaves the rest of the step for depths
SPAN = 32764  # of the codes of a continuous variable
INVENTED = 1  # the flag of a site in a gap or in the margin. Patterns may reach over it, but it is never copied.


class WordCoding:
    def __init__(self, images: StackedImages) -> None:
        self.images, self.facies = images, images.facies
        self.shifts = np.where(self.facies, 10, 11).astype(np.int64)  # from a code to its class in the histogram
        self.caps = np.where(self.facies, FACIES_CAP, SPAN)  # the largest distances
        self.masks = np.where(self.facies, 0xFC00, 0xFFFC)  # the bits of the value alone, without depths and flags

    def encode(self, variable: int, values: np.ndarray) -> np.ndarray:
        """NaN gets the code 0."""
        codes = np.nan_to_num(self.images.scaled(variable, values, SPAN), copy=False).astype(np.uint16)
        return codes * np.uint16(FACIES_STEP) if self.facies[variable] else codes & np.uint16(0xFFFC)

    def stack(self, task: Task) -> np.ndarray:
        """(variable, image, layer, row, column). A site that lacks any variable is flagged in all."""
        codes, gaps = np.empty(self.images.cells.shape, np.uint16), self.images.gaps.ravel()

        def fill(sites: slice) -> None:
            for variable, values in enumerate(self.images.cells[:, sites]):
                codes[variable, sites] = self.encode(variable, values) | gaps[sites] * np.uint16(INVENTED)

        task.slices(fill, len(gaps))
        return codes.reshape(self.images.stack.shape)


def framed(stack: np.ndarray, images: StackedImages, frame: Frame) -> np.ndarray:
    """(..., site) from (..., image, layer, row, column): gaps take the nearest value, and the margins a mirror's."""
    parts = []
    for number, shape in enumerate(images.shapes):
        own = number, *map(slice, shape)
        values = filled(stack[(..., *own)], images.gaps[own])
        widths = [(0, 0)] * (values.ndim - 3) + list(zip(frame.margins, frame.shape - frame.margins - shape))
        parts.append(np.pad(values, widths, "symmetric").reshape(*values.shape[:-3], -1))
    return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=-1)
