"""One signed number for how far the realizations are from each block's interval."""

from __future__ import annotations

import numpy as np


def misfits(means: np.ndarray, intervals: np.ndarray) -> np.ndarray:
    """The RMS distance of (realization, block) means from the middle of each interval, in half-lengths of it.

    It lies between -1 and 1 when every realization is inside, and is negative where the means are too low on
    average. Misses on opposite sides do not cancel.
    """
    lower, upper = intervals.T
    # An exact target has no length; round-off is then the unit, as it is in the block table.
    half = np.maximum((upper - lower) / 2, 1e-6 * (np.abs(intervals).max() or 1))
    offsets = (means - (lower + upper) / 2) / half
    return np.where(offsets.mean(axis=0) < 0, -1, 1) * np.sqrt((offsets**2).mean(axis=0))
