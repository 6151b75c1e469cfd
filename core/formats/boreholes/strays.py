"""Collars and survey stations that are likely to be slips."""

from __future__ import annotations

import numpy as np

from ...data.boreholes.trajectory import Trajectory

_JUMP = 10  # a stray lies this many times farther out than the rest reach
_RELIEF = 10.0  # that any site may have, in metres or feet
_KINK = np.radians(15)  # no drill turns so far and back between three stations


def stray_collars(collars: dict[str, np.ndarray]) -> dict[str, dict[str, str]]:
    """By what is odd about them, the holes and their odd numbers."""
    names, places = list(collars), np.array(list(collars.values()))
    offsets = places - np.median(places, axis=0)
    apart = _outlying(np.hypot(*offsets[:, :2].T), 0.0)
    high = np.setdiff1d(_outlying(np.abs(offsets[:, 2]), _RELIEF), apart)
    return {
        "lay far from all the others": {names[i]: f"x {places[i, 0]:.10g}, y {places[i, 1]:.10g}" for i in apart},
        "lay far above or below all the others": {names[i]: f"z {places[i, 2]:.10g}" for i in high},
    }


def _outlying(distances: np.ndarray, least: float) -> np.ndarray:
    """Those beyond a wide gap, if they are a quarter of all at most. Among few holes the gap must be wider."""
    order = np.argsort(distances)
    ranked, size = distances[order], len(distances)
    jump = _JUMP if size > 7 else _JUMP**2
    for kept in range(max(2, size - max(1, size // 4)), size):
        if ranked[kept] > jump * max(ranked[kept - 1], least) > 0:
            return np.sort(order[kept:])
    return order[:0]


def beyond(depths: np.ndarray, total: float) -> np.ndarray:
    """Which depths exceed a total depth by more than rounding does."""
    return depths > total + min(max(0.02 * total, 0.05), 0.5)


def stray_stations(path: Trajectory) -> np.ndarray:
    """The positions of the stations at which a hole turns aside, only to turn back at the next."""
    directions, turns = path.directions[:-1], path.turns[:-1]
    across = np.linalg.norm(directions[2:] - directions[:-2], axis=1)
    aside = np.minimum(turns[1:], turns[:-1])
    return np.flatnonzero((aside > _KINK) & (across < aside / 2)) + 1
