"""Arrays for kernels that run side by side. Threads that write into one cache line stall each other."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

_APART = 128  # bytes around what one thread writes


def rows_apart(count: int, shape: tuple[int, ...], kind: Any = np.float64) -> np.ndarray:
    """(count, *shape) zeros, where no row shares a cache line with anything else."""
    gap, size = _APART // np.dtype(kind).itemsize, math.prod(shape)
    return np.zeros((count, size + 2 * gap), kind)[:, gap : gap + size].reshape(count, *shape)
