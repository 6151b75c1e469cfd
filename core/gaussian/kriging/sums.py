"""Sums of covariances around the data, in SIMD for the common kinds: the inner loop of dual kriging."""

from __future__ import annotations

import math

import numpy as np

from ...compiled.jit import kernel, step
from ..covariance.model import Covariance

COMPILED = ("spherical", "cubic", "exponential", "gaussian", "k_bessel")
_SERIES = tuple(1 / math.factorial(n) for n in range(13, -1, -1))
_GROUP = 128  # targets that share one test of the range


def is_compiled(structure: Covariance) -> bool:
    return structure.kind in COMPILED and structure.shape in (None, 1.5)


@step
def _decay(x: float) -> float:
    """exp(-x) to 1e-14, as the 64th power of a short series."""
    small, total = min(x, 45.0) * (-1 / 64), 0.0
    for coefficient in _SERIES:
        total = total * small + coefficient
    for _ in range(6):
        total *= total
    return total


@step
def _add_datum(kind: int, weight: float, squares: np.ndarray, out: np.ndarray) -> None:
    if kind == 0:
        for i in range(len(out)):
            square = min(squares[i], 1.0)
            out[i] += weight * (1 + math.sqrt(square) * (0.5 * square - 1.5))
    elif kind == 1:
        for i in range(len(out)):
            square = min(squares[i], 1.0)
            out[i] += weight * (1 + square * (math.sqrt(square) * (8.75 + square * (0.75 * square - 3.5)) - 7))
    elif kind == 2:
        for i in range(len(out)):
            out[i] += weight * _decay(math.sqrt(squares[i]))
    elif kind == 3:
        for i in range(len(out)):
            out[i] += weight * _decay(squares[i])
    else:
        for i in range(len(out)):
            distance = min(math.sqrt(squares[i]), 45.0)
            out[i] += weight * (1 + distance) * _decay(distance)


@kernel(fastmath={"contract", "nnan", "nsz"})
def add_covariances(kind: int, data: np.ndarray, weights: np.ndarray, targets: np.ndarray, out: np.ndarray) -> None:
    """Data are (n, 3) and targets (3, m), both in reduced coordinates. The kind is an index into COMPILED.

    The weights (n, variable) give the sums (variable, m).
    """
    squares, shared = np.empty(_GROUP), np.empty(_GROUP)
    for first in range(0, out.shape[1], _GROUP):
        last = first + _GROUP
        x, y, z, part = targets[0, first:last], targets[1, first:last], targets[2, first:last], out[0, first:last]
        x0, x1, y0, y1, z0, z1 = x[0], x[0], y[0], y[0], z[0], z[0]
        for i in range(len(part)):
            x0, y0, z0 = min(x0, x[i]), min(y0, y[i]), min(z0, z[i])
            x1, y1, z1 = max(x1, x[i]), max(y1, y[i]), max(z1, z[i])
        for datum in range(len(data)):
            a, b, c = data[datum, 0], data[datum, 1], data[datum, 2]
            gap = max(x0 - a, a - x1, 0.0) ** 2 + max(y0 - b, b - y1, 0.0) ** 2 + max(z0 - c, c - z1, 0.0) ** 2
            if kind > 1 or gap < 1:
                for i in range(len(part)):
                    # Not ** 2: numba compiles that once, with the options of whichever kernel comes first.
                    dx, dy, dz = x[i] - a, y[i] - b, z[i] - c
                    squares[i] = dx * dx + dy * dy + dz * dz
                if len(out) == 1:
                    _add_datum(kind, weights[datum, 0], squares, part)
                    continue
                shared[:] = 0
                _add_datum(kind, 1.0, squares, shared[: len(part)])
                for variable in range(len(out)):
                    own, weight = out[variable, first:last], weights[datum, variable]
                    for i in range(len(own)):
                        own[i] += weight * shared[i]
