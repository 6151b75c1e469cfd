"""Collars and survey stations that are likely to be slips."""

from __future__ import annotations

import numpy as np

from ...data.boreholes.grid import far_apart, outlying
from ...data.boreholes.trajectory import Trajectory

_RELIEF = 10.0  # that any site may have, in metres or feet
_KINK = np.radians(15)  # no drill turns so far and back between three stations


def stray_collars(collars: dict[str, np.ndarray]) -> dict[str, dict[str, str]]:
    """By what is odd about them, the holes and their odd numbers."""
    names, places = list(collars), np.array(list(collars.values()))
    offsets = places - np.median(places, axis=0)
    apart = far_apart(places)
    high = np.setdiff1d(outlying(np.abs(offsets[:, 2]), _RELIEF), apart)
    return {
        "lay far from all the others": {names[i]: f"x {places[i, 0]:.10g}, y {places[i, 1]:.10g}" for i in apart},
        "lay far above or below all the others": {names[i]: f"z {places[i, 2]:.10g}" for i in high},
    }


def beyond(depths: np.ndarray, total: float) -> np.ndarray:
    """Which depths exceed a total depth by more than rounding does."""
    return depths > total + min(max(0.02 * total, 0.05), 0.5)


def stray_stations(path: Trajectory) -> np.ndarray:
    """The positions of the stations at which a hole turns aside, only to turn back at the next."""
    directions, turns = path.directions[:-1], path.turns[:-1]
    across = np.linalg.norm(directions[2:] - directions[:-2], axis=1)
    aside = np.minimum(turns[1:], turns[:-1])
    return np.flatnonzero((aside > _KINK) & (across < aside / 2)) + 1
