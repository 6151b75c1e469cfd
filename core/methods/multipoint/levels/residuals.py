"""Bending continuous patterns toward the hard data.

No patch of the image passes exactly through a datum, and what is left would stand out as a speck on a smooth field.
Before each fine level, that residual is therefore spread over the patterns around the datum. The level then copies
sites that suit the bent patterns, so all values still come from the image.
"""

from __future__ import annotations

import numpy as np

from .image.coding import SPAN
from .pyramid import Pyramid
from .state import COPIED, KNOWN, STATE, VALUE, PaddedField

# Both were chosen against specks at data on smooth images, and are checked on points in stone.
WIDTH = 1.5  # the deviation of the spreading, in patch sides
LARGEST = 16  # cells of the largest patches that are bent for
FAINT = 0.02  # cells with a lower weight are left alone. Unproven.


def bend(pyramid: Pyramid, field: PaddedField, patch: np.ndarray) -> None:
    from scipy.ndimage import gaussian_filter

    if patch.prod() > LARGEST:
        return
    widths = np.minimum(WIDTH * np.maximum(patch, 1.5), pyramid.ranges / 2) * (pyramid.reach > 0)

    def spread(values: np.ndarray) -> np.ndarray:
        return gaussian_filter(values.reshape(pyramid.frame.shape), widths, mode="constant", truncate=3).ravel()  # type: ignore[no-any-return]

    # Each axis of the filter sums to 1, which gives its value in the middle.
    peak = np.prod([1 / np.exp(-0.5 * (np.arange(-99, 100) / width) ** 2).sum() for width in widths if width > 0])
    for variable in np.flatnonzero(~pyramid.coding.facies & (pyramid.known == 0)):
        codes, image = field.codes[variable], pyramid.image[variable]
        data = (codes & STATE == KNOWN) & (field.sources >= 0)
        copied = (image[field.sources] & VALUE).astype(np.float32)
        weights = spread(data.astype(np.float32)) / peak
        shifts = spread(np.where(data, (codes & VALUE) - copied, np.float32(0))) / peak / np.maximum(weights, 1)
        near = (weights > FAINT) & (codes & STATE == COPIED)
        bent = np.clip(copied[near] + pyramid.smoothness[variable] * shifts[near], 0, SPAN)
        codes[near] = bent.astype(np.uint16) & np.uint16(VALUE)
