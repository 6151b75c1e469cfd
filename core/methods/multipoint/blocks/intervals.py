"""The target interval of a block (Straubhaar et al. 2016, section 4.1)."""

from __future__ import annotations

import numpy as np
from scipy.special import erfcx


def target_intervals(mean: np.ndarray, deviation: np.ndarray, target: np.ndarray, tolerance: np.ndarray) -> np.ndarray:
    """The (block, 2) intervals of length 2·tolerance on which N(mean, deviation²) has the target as its mean."""
    mean, deviation, target, tolerance = np.broadcast_arrays(*np.atleast_1d(mean, deviation, target, tolerance))
    # Without spread there is no law to follow, and over a sliver of it the density is flat.
    flat = (deviation <= 0) | (tolerance < 1e-5 * deviation)
    unit = np.where(flat, tolerance, deviation)
    goal, width = (target - mean) / unit, 2 * tolerance / unit
    low, high = goal - width, goal
    for _ in range(60):
        middle = (low + high) / 2
        short = _truncated_mean(middle, middle + width) < goal
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    left = np.where(flat, tolerance, np.clip((goal - low) * unit, 0, 2 * tolerance))
    return np.column_stack([target - left, target - left + 2 * tolerance])


def _truncated_mean(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Eq. 13 for the standard normal law, by erfcx: as printed it is 0/0 in the tails."""
    sign = np.where(low + high < 0, -1.0, 1.0)
    near, far = np.minimum(sign * low, sign * high), np.maximum(sign * low, sign * high)
    decay = (near - far) * (near + far) / 2
    mass = erfcx(near / np.sqrt(2)) - np.exp(decay) * erfcx(far / np.sqrt(2))
    return -sign * np.sqrt(2 / np.pi) * np.expm1(decay) / mass
