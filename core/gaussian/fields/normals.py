"""Normal numbers in single precision, as a function of a key and a counter, so that threads can share the work."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ...compiled.floats import WIDTH, filled, log, most, root, store, uniforms
from ...compiled.jit import kernel, step

_SINE = tuple((-1) ** n / math.factorial(2 * n + 1) for n in range(6, -1, -1))
_COSINE = tuple((-1) ** n / math.factorial(2 * n) for n in range(6, -1, -1))


def normals(key: int, first: int, count: int) -> np.ndarray:
    """They are independent of those of the same key whose range, from first to first + count, does not overlap."""
    out = np.empty((2 * math.ceil(count / (2 * WIDTH)), WIDTH), np.float32)
    _box_muller(key, 2 * first, out)
    return out.reshape(-1)[:count]


@step
def _series(coefficients: Any, square: Any) -> Any:
    total = filled(0.0)
    for coefficient in coefficients:
        total = total * square + coefficient
    return total


@kernel(allocates=False)
def _box_muller(key: int, counter: int, out: np.ndarray) -> None:
    for row in range(0, len(out), 2):
        radius = root(most(-2.0 * log(uniforms(key, counter + row)), 0.0))
        half = math.pi * (uniforms(key, counter + row + 1) - 0.5)  # of the angle, so that short series suffice
        sine, cosine = half * _series(_SINE, half * half), _series(_COSINE, half * half)
        store(out, row, radius * (1.0 - 2.0 * sine * sine))
        store(out, row + 1, radius * 2.0 * sine * cosine)
