"""Whether training images change from one side to the other, as a section with an order of beds does."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ...grids.variable import Variable, category_index

BANDS, STRIPS = 6, 4  # into which an image is cut along an axis, and across it
FEWEST_CELLS = 24  # along an axis
MOST_CELLS = 50_000  # of an image, that are looked at
# The share of the variance that is called a trend. The Herten sections have 0.26 or more, and the other images of the
# validation none. Small images reach half of this by chance.
NOTICED = 0.2
SIGNIFICANT = 10.0  # the ratio of mean squares, which independent strips reach once in 4,000 times


def trend_share(arrays: Iterable[np.ndarray], variable: Variable, axis: int) -> float:
    """The share of the variance that the place along an axis explains, in images that are stretched to one length.

    Large bodies make bands differ too, but not alike in all strips. So this is an analysis of variance in two ways.
    """
    samples = [_sample(array, axis) for array in arrays if array.shape[axis] >= FEWEST_CELLS]
    if not samples:
        return 0.0
    values, places = (np.concatenate(part) for part in zip(*samples))
    counts = np.bincount(places, minlength=BANDS * STRIPS).reshape(BANDS, STRIPS)
    if not counts.any():
        return 0.0
    if variable.categories:
        channels = category_index(values, variable.categories) == np.arange(len(variable.categories))[:, None]
    else:
        _, distinct, ties = np.unique(values, return_inverse=True, return_counts=True)
        channels = (2 * ties.cumsum() - ties)[None, distinct] / len(values)  # twice the mean rank of equal values
    sums = np.array([np.bincount(places, channel, counts.size) for channel in channels]).reshape(-1, *counts.shape)
    filled = counts > 0
    strips = sums.sum(axis=1, keepdims=True) / np.maximum(counts.sum(axis=0), 1)
    means = (sums / np.maximum(counts, 1) - strips) * filled
    sizes = filled.sum(axis=1, keepdims=True)
    bands, used = means.sum(axis=2, keepdims=True) / np.maximum(sizes, 1), np.count_nonzero(sizes)
    freedom = (used - 1) * (filled.sum() / used - 1)
    if freedom < BANDS - 1:  # too few strips to compare
        return 0.0
    between, within = (sizes * bands**2).sum() / (used - 1), (filled * (means - bands) ** 2).sum() / freedom
    if between <= SIGNIFICANT * within + 1e-12:
        return 0.0
    return float((between - within) * (used - 1) / filled.sum() / channels.var(axis=1).sum())


def _sample(array: np.ndarray, axis: int) -> tuple[np.ndarray, np.ndarray]:
    """Values that are not missing, and the number of the band and strip of each."""
    cells = np.random.default_rng(0).choice(array.size, min(array.size, MOST_CELLS), replace=False)
    places = np.unravel_index(cells, array.shape)
    across = max((other for other in range(array.ndim) if other != axis), key=array.shape.__getitem__)
    numbers = places[axis] * BANDS // array.shape[axis] * STRIPS + places[across] * STRIPS // array.shape[across]
    values = array[places]
    return values[~np.isnan(values)], numbers[~np.isnan(values)]
