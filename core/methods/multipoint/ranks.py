"""The scale on which continuous values are compared, unless the user gives a threshold or the published method.

A value lies halfway between its rank and its place in the range. Ranks keep the structure among the low values of a
skewed image, and the range keeps its peaks apart.
"""

from __future__ import annotations

import numpy as np

KNOTS = 256
SAMPLE = 40_000


def rank_knots(values: np.ndarray, low: float, high: float) -> tuple[np.ndarray, np.ndarray]:
    """Values from low to high, and their places from 0 to 1, for np.interp."""
    if low == high:
        return np.array([low, low + 1]), np.array([0.0, 1.0])
    values = values[~np.isnan(values)]
    if len(values) > SAMPLE:
        values = values[np.random.default_rng(0).integers(len(values), size=SAMPLE)]
    values = np.sort(values)
    knots = np.unique([low, *values[np.linspace(0, len(values) - 1, KNOTS).astype(np.int64)], high])
    ranks = np.searchsorted(values, knots) + np.searchsorted(values, knots, side="right")
    return knots, ((ranks - ranks[0]) / (ranks[-1] - ranks[0]) + (knots - low) / (high - low)) / 2
