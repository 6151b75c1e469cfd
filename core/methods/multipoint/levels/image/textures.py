"""Classes of local texture: whether a site is high or low, and whether it differs from sites near and far.

Smooth places match any pattern better than rough ones do. Keeping the histogram of these classes keeps the rough ones.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from .....progress import Task

UNCOUNTED = 255  # the texture of a cell that is not simulated
GROUPS = 4  # of values: the quarters of the histogram, or the three commonest facies and the rest
ROUGH = 0.7  # continuous values differ when their difference is above this quantile. Unproven.
SAMPLE = 20_000  # of sites, for the quantiles


def textures(codes: np.ndarray, sites: np.ndarray, facies: bool, offsets: list[int], task: Task) -> np.ndarray:
    """A class for each of the flat codes of one variable, from at most six offsets. The sites are the real ones."""
    sample, result = sites[:: 1 + len(sites) // SAMPLE], np.empty(len(codes), np.uint8)

    def gaps(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return np.abs((first >> 2).view(np.int16) - (second >> 2).view(np.int16))  # type: ignore[no-any-return]

    if facies:
        order = np.argsort(-np.bincount(codes[sample] >> 10, minlength=64), kind="stable")
        groups, limits = np.minimum(np.argsort(order), 3).astype(np.uint8), [0] * len(offsets)
    else:
        edges = np.quantile(codes[sample] >> 2, (0.25, 0.5, 0.75)).astype(np.uint16)
        limits = [int(np.quantile(gaps(codes.take(sample + by, mode="wrap"), codes[sample]), ROUGH)) for by in offsets]

    def fill(part: slice) -> None:
        own = codes[part]
        classes: Any = groups.take(own >> 10) if facies else sum((own >> 2 > edge).view(np.uint8) for edge in edges)
        for offset, limit in zip(offsets, limits):
            others = codes[part.start + offset : part.stop + offset]
            others = np.concatenate([others, codes[: len(own) - len(others)]])  # the last sites are in the margin
            classes += classes + (gaps(others, own) > limit).view(np.uint8)
        result[part] = np.minimum(classes, UNCOUNTED - 1)

    task.slices(fill, len(codes), 1 << 18)
    return result
