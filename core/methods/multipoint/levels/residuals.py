"""Bending continuous patterns toward the hard data.

No patch of the image passes exactly through a datum, and what is left would stand out as a speck on a smooth field.
Before each fine level, that residual is therefore spread over the patterns around the datum. The level then copies
sites that suit the bent patterns, so all values still come from the image.
"""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from ....progress import Task
from .image.coding import SPAN
from .image.frame import by_strips
from .pyramid import Pyramid
from .state import COPIED, KNOWN, STATE, VALUE, PaddedField

# Both were chosen against specks at data on smooth images, and are checked on points in stone.
WIDTH = 1.5  # the deviation of the spreading, in patch sides
LARGEST = 16  # cells of the largest patches that are bent for
FAINT = 0.02  # cells with a lower weight are left alone. Unproven.
TRUNCATE = 3  # deviations


def bend(pyramid: Pyramid, field: PaddedField, patch: np.ndarray, task: Task) -> None:
    if patch.prod() > LARGEST:
        return
    widths = np.minimum(WIDTH * np.maximum(patch, 1.5), pyramid.ranges / 2) * (pyramid.reach > 0)
    shape, halo = pyramid.frame.shape, int(TRUNCATE * widths[1]) + 1
    for variable in np.flatnonzero(~pyramid.coding.facies & (pyramid.known == 0)):
        bent = partial(_bent, pyramid, field, variable, widths)
        field.codes[variable] = by_strips(bent, shape, np.uint16, task, halo).ravel()


def _bent(pyramid: Pyramid, field: PaddedField, variable: int, widths: np.ndarray, strip: Any) -> np.ndarray:
    from scipy.ndimage import gaussian_filter

    spread = partial(gaussian_filter, sigma=widths, mode="constant", truncate=TRUNCATE)
    # Each axis of the filter sums to 1, which gives its value in the middle.
    peak = np.prod([1 / np.exp(-0.5 * (np.arange(-99, 100) / width) ** 2).sum() for width in widths if width > 0])
    codes, sources = (item.reshape(pyramid.frame.shape)[strip] for item in (field.codes[variable], field.sources))
    data = (codes & STATE == KNOWN) & (sources >= 0)
    copied = (pyramid.image[variable].take(sources) & VALUE).astype(np.float32)
    weights = spread(data.astype(np.float32)) / peak
    shifts = spread(np.where(data, (codes & VALUE) - copied, np.float32(0))) / peak / np.maximum(weights, 1)
    near, codes = (weights > FAINT) & (codes & STATE == COPIED), codes.copy()
    bent = np.clip(copied[near] + pyramid.smoothness[variable] * shifts[near], 0, SPAN)
    codes[near] = bent.astype(np.uint16) & np.uint16(VALUE)
    return codes  # type: ignore[no-any-return]
