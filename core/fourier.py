"""Real Fourier transforms by pyFFTW, or by scipy.fft where it is missing."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np


@cache
def _backend() -> tuple[Any, dict[str, Any]]:
    try:
        from pyfftw.interfaces import numpy_fft
    except ImportError:
        import scipy.fft

        return scipy.fft, {}
    # A measured plan would differ from run to run, and so would the last bits.
    return numpy_fft, {"planner_effort": "FFTW_ESTIMATE", "threads": 1}


def forward(values: np.ndarray, shape: Sequence[int]) -> np.ndarray:
    """The half spectrum over the last axes, which are padded with zeros to the shape."""
    module, options = _backend()
    return module.rfftn(values, tuple(shape), tuple(range(-len(shape), 0)), **options)


def inverse(spectrum: np.ndarray, shape: Sequence[int]) -> np.ndarray:
    module, options = _backend()
    return module.irfftn(spectrum, tuple(shape), tuple(range(-len(shape), 0)), **options)


def fast_length(length: int) -> int:
    """The next length that has small prime factors only."""
    from scipy.fft import next_fast_len

    return int(next_fast_len(int(length), real=True))
