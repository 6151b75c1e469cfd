"""Classes of local texture: whether a site is high or low, and whether it differs from sites near and far.

Smooth places match any pattern better than rough ones do. Keeping the histogram of these classes keeps the rough ones.
"""

from __future__ import annotations

import numpy as np

UNCOUNTED = 255  # the texture of a cell that is not simulated
GROUPS = 4  # of values: the quarters of the histogram, or the three commonest facies and the rest
ROUGH = 0.7  # continuous values differ when their difference is above this quantile. Unproven.
SAMPLE = 20_000  # of sites, for the quantiles


def textures(codes: np.ndarray, sites: np.ndarray, facies: bool, offsets: list[int]) -> np.ndarray:
    """A class for each of the flat codes of one variable, from at most six offsets. The sites are the real ones."""
    sample, values = sites[:: 1 + len(sites) // SAMPLE], (codes >> 2).astype(np.int16)
    if facies:
        order = np.argsort(-np.bincount(codes[sample] >> 10, minlength=64), kind="stable")
        classes = np.minimum(np.argsort(order), 3).astype(np.uint8)[codes >> 10]
    else:
        classes = sum(
            (values > edge).view(np.uint8) for edge in np.quantile(values[sample], (0.25, 0.5, 0.75)).astype(np.int16)
        )
    for offset in offsets:
        gaps = np.abs(np.roll(values, -offset) - values)
        classes += classes + (gaps > np.int16(0 if facies else np.quantile(gaps[sample], ROUGH))).view(np.uint8)
    return np.minimum(classes, UNCOUNTED - 1)
