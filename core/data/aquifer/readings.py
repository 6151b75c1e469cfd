"""What was read in an aquifer, as a run stores it."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...errors import InputError, count, listing
from ...parameters import numbers
from ..points import Points


@dataclass(frozen=True, eq=False)
class Readings:
    """Heads in wells, flows at boundaries, or the drawdowns of one test."""

    kind: str  # "head", "flow" or "drawdown"
    labels: Any = field(compare=False)
    sites: Any = None  # (reading, 4): x, y, and the bottom and the top of the screen; or the names of boundaries
    times: Any = None  # None in a steady state
    crs: str | None = None
    pumped: Any = None  # (4,), as a site
    rates: Any = None  # (step, 2): from when, and how much is taken out
    radius: float | None = None
    floor: float = 0.0  # is added to the drawdowns before their logarithm is taken


def sites_of(coordinates: np.ndarray, screens: Any, subject: str) -> np.ndarray:
    """Without a screen, a place with an elevation taps that point, and one without taps the whole thickness."""
    sites = np.column_stack([coordinates[:, :2], np.full((len(coordinates), 2), [-np.inf, np.inf])])
    if coordinates.shape[1] == 3:
        sites[:, 2:] = coordinates[:, 2:]
    if screens is not None:
        given = numbers(screens, f"{subject}: the screens")
        if given.shape not in ((2,), (len(sites), 2)) or (given[..., 0] > given[..., 1]).any():
            raise InputError(f"{subject}: each screen needs the elevations of its bottom and then of its top.")
        sites[:, 2:] = np.where(np.isnan(given), sites[:, 2:], given)
    return sites


def require_values(points: Any, subject: str) -> None:
    if not isinstance(points, Points):
        raise InputError(f"{subject} must be given as Points, not as {type(points).__name__}.")
    if points.legend is not None:
        raise InputError(f"{subject} hold text. Choose a field of numbers.")
    if (bad := np.isnan(points.values)).any():
        raise InputError(f"{subject}: {listing(points.labels[bad])} lack a value. Give one, or leave them out.")


def checked_times(given: Any, total: int, subject: str) -> np.ndarray | None:
    if given is None:
        return None
    times = numbers(given, f"{subject}: the times")
    if times.shape not in ((), (total,)) or not np.isfinite(times).all():
        raise InputError(f"{subject}: give one time, or one for each of {count(total, 'reading')}, and no gaps.")
    return np.broadcast_to(times, total).copy()


def timed(labels: Any, times: np.ndarray | None) -> np.ndarray:
    return np.array([f"{label}" if times is None else f"{label} at {times[at]:g}" for at, label in enumerate(labels)])
