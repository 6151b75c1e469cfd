"""The fifteen basic models of Emery and Lantuéjoul (2006), as functions of distance over scale."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np


class CovarianceKind(NamedTuple):
    function: Callable[[np.ndarray, Any], np.ndarray]  # of the reduced distance and the shape, for a sill of 1
    shapes: tuple[float, float, float] | None = None  # the least, a usual and the greatest shape
    intrinsic: bool = False
    compact: bool = False  # zero beyond the scale


def _spherical(r: np.ndarray, _: Any) -> np.ndarray:
    r = np.minimum(r, 1)
    return 1 + r * (0.5 * r * r - 1.5)


def _cubic(r: np.ndarray, _: Any) -> np.ndarray:
    r = np.minimum(r, 1)
    square = r * r
    return 1 + square * (r * (8.75 + square * (0.75 * square - 3.5)) - 7)


def _j_bessel(r: np.ndarray, shape: float) -> np.ndarray:
    from scipy.special import jv

    safe = np.maximum(r, 1e-4)
    far = math.gamma(shape + 1) * (2 / safe) ** shape * jv(shape, safe)
    return np.where(r < 1e-4, 1 - r * r / (4 * shape + 4), far)


def _k_bessel(r: np.ndarray, shape: float) -> np.ndarray:
    from scipy.special import kv

    if shape == 1.5:  # the automatic fit's smooth model, which is many times quicker in this form
        return (1 + r) * np.exp(-r)
    with np.errstate(over="ignore", invalid="ignore"):
        values = 2 / math.gamma(shape) * (r / 2) ** shape * kv(shape, r)
    return np.where(np.isfinite(values), values, 1.0)


def _mixed_power(r: np.ndarray, shape: float) -> np.ndarray:
    from scipy.special import exprel

    with np.errstate(divide="ignore"):
        return -shape * exprel(shape * np.log(r))


def _spline(r: np.ndarray, shape: float) -> np.ndarray:
    return (-1) ** (int(shape) // 2 + 1) * r**shape * np.log(np.where(r > 0, r, 1))


KINDS = {
    "spherical": CovarianceKind(_spherical, compact=True),
    "exponential": CovarianceKind(lambda r, _: np.exp(-r)),
    "gamma": CovarianceKind(lambda r, shape: (1 + r) ** -shape, (0.05, 1, 20)),
    "stable": CovarianceKind(lambda r, shape: np.exp(-(r**shape)), (0.05, 1.5, 2)),
    "cubic": CovarianceKind(_cubic, compact=True),
    "gaussian": CovarianceKind(lambda r, _: np.exp(-r * r)),
    "cardinal_sine": CovarianceKind(lambda r, _: np.sinc(r / np.pi)),
    "j_bessel": CovarianceKind(_j_bessel, (0.5, 1, 20)),
    "k_bessel": CovarianceKind(_k_bessel, (0.05, 1, 20)),
    "cauchy": CovarianceKind(lambda r, shape: (1 + r * r) ** -shape, (0.05, 1, 20)),
    "exponential_sine": CovarianceKind(lambda r, _: np.sin(np.pi / 2 * np.exp(-r))),
    "linear": CovarianceKind(lambda r, _: -r, intrinsic=True),
    "power": CovarianceKind(lambda r, shape: (-1) ** math.ceil(shape / 2) * r**shape, (0.05, 1.5, 6), intrinsic=True),
    "mixed_power": CovarianceKind(_mixed_power, (0.05, 1.5, 2), intrinsic=True),
    "spline": CovarianceKind(_spline, (2, 2, 6), intrinsic=True),
}
# Never parabolic at the origin, whatever their shape.
ROUGH = ("spherical", "exponential", "gamma", "exponential_sine", "linear", "mixed_power")


def order_of(kind: str, shape: Any) -> int:
    """The degree of the polynomials that the model leaves undetermined; -1 for a stationary model."""
    if kind == "spline":
        return int(shape) // 2
    if kind == "power":
        return math.ceil(shape / 2) - 1
    return 0 if KINDS[kind].intrinsic else -1


def reach(kind: str, shape: Any, level: float) -> float:
    """The reduced distance beyond which the correlation stays under the level; infinite if there is none in sight."""
    if KINDS[kind].compact:
        return 1.0
    distances = np.geomspace(1e-3, 1e4, 8001)
    above = np.flatnonzero(np.abs(KINDS[kind].function(distances, shape)) > level)
    last = above[-1] + 1 if len(above) else 0
    return math.inf if KINDS[kind].intrinsic or last > len(distances) - 100 else float(distances[last])
