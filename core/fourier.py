"""Real Fourier transforms by pyFFTW, or by scipy.fft where it is missing.

Large arrays go piece by piece on the task's threads: slices along their own axes, and strips of columns along the first
axis. Those always go through scipy, which needs no plan for each thread, and is about as quick on a piece.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np

from .progress import Task

_PIECE = 1 << 17  # numbers that are transformed at once, so that they stay in the cache

Piece = Callable[[slice], np.ndarray]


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


def even_spectrum(slices_of: Piece, slices: int, shape: Sequence[int], task: Task) -> np.ndarray:
    """The half spectrum, which is real, of a periodic array with a[-i, -j] = a[i, j].

    slices_of gives the slices 0, -1, -2 and so on, at most to the middle. Those beyond their number are 0.
    """
    from scipy import fft

    waves, result = _across(slices_of, slices, shape, task), _touched((shape[0], _columns(shape)), float, task)

    def along(strip: slice) -> None:
        result[:, strip] = fft.irfft(waves[:, strip], shape[0], 0, "forward")

    _on_strips(along, shape, task)
    return result.reshape(*shape[:-1], -1)


def add_filtered(slices_of: Piece, shape: Sequence[int], gains: np.ndarray, out: np.ndarray, task: Task) -> None:
    """Add the first cells of inverse(gains × forward(array)) to out. The array is 0 beyond the shape of out."""
    from scipy import fft

    waves, gains = _across(slices_of, len(out), shape, task), gains.reshape(shape[0], -1)

    def filtered(strip: slice) -> np.ndarray:
        own = fft.fft(waves[:, strip], shape[0], 0)
        own *= gains[:, strip]
        return own

    def add(part: slice, values: np.ndarray) -> None:
        values *= 1 / math.prod(shape)
        out[part] += values

    _invert(filtered, waves, shape, out.shape, add, task)


def summed_waves(strip_of: Piece, shape: Sequence[int], scale: float, kept: Sequence[int], task: Task) -> np.ndarray:
    """The first cells of an unscaled inverse, in single precision, times the scale.

    strip_of gives columns of the half spectrum, seen as (first axis, all others).
    """
    out, room = np.empty(kept), _touched((kept[0], _columns(shape)), np.complex64, task)
    _invert(strip_of, room, shape, kept, lambda part, own: np.multiply(own, scale, out[part], dtype=float), task)
    return out


def _touched(shape: Sequence[int], kind: type, task: Task) -> np.ndarray:
    """An empty array. The system clears a page at its first use, and the first strip would wait for them all."""
    flat: np.ndarray = np.empty(math.prod(shape), kind)
    task.slices(lambda part: flat[part][::512].fill(0), len(flat), 4 * _PIECE)
    return flat.reshape(shape)


def _columns(shape: Sequence[int]) -> int:
    return math.prod(shape[1:-1]) * (shape[-1] // 2 + 1)


def _on_strips(work: Callable[[slice], None], shape: Sequence[int], task: Task) -> None:
    task.slices(work, _columns(shape), _PIECE // 2 // shape[0] | 1)  # odd, or its rows would share lines of the cache


def _on_slices(work: Callable[[slice], None], slices: int, shape: Sequence[int], task: Task) -> None:
    task.slices(work, slices, max(1, _PIECE // math.prod(shape[1:])))


def _across(slices_of: Piece, slices: int, shape: Sequence[int], task: Task) -> np.ndarray:
    """The slices, padded with zeros and transformed along their own axes, as (slice, column)."""
    from scipy import fft

    waves = np.empty((slices, _columns(shape)), complex)

    def transform(part: slice) -> None:
        own = fft.rfft(slices_of(part), shape[-1])
        if len(shape) == 3:
            own = fft.fft(own, shape[1], 1, overwrite_x=True)
        waves[part] = own.reshape(len(own), -1)

    _on_slices(transform, slices, shape, task)
    return waves


def _invert(
    strip_of: Piece, room: np.ndarray, shape: Sequence[int], kept: Sequence[int], use: Callable[..., Any], task: Task
) -> None:
    """Hands on some slices with their unscaled values. What is not kept is dropped after each axis."""
    from scipy import fft

    def along(strip: slice) -> None:
        room[:, strip] = fft.ifft(strip_of(strip), None, 0, "forward", True)[: kept[0]]

    def across(part: slice) -> None:
        own = room[part].reshape(-1, *shape[1:-1], shape[-1] // 2 + 1)
        if len(shape) == 3:
            own = fft.ifft(own, None, 1, "forward", True)[:, : kept[1]]
        use(part, fft.irfft(own, shape[-1], -1, "forward")[..., : kept[-1]])

    _on_strips(along, shape, task)
    _on_slices(across, kept[0], shape, task)


class AxisPlan:
    """An unscaled transform along one axis, from one fixed array into another. It may overwrite the source."""

    def __init__(self, source: np.ndarray, target: np.ndarray, axis: int, backward: bool = False) -> None:
        self.source, self.target, self.axis, self.backward = source, target, axis, backward
        self.real, self.length = source.dtype != target.dtype, (target if backward else source).shape[axis]
        self.fftw = None
        if _backend()[1] and not (self.real and self.length % 2):  # FFTW has no vector code for those
            from pyfftw import FFTW

            direction = "FFTW_BACKWARD" if backward else "FFTW_FORWARD"
            self.fftw = FFTW(source, target, (axis,), direction, ("FFTW_ESTIMATE", "FFTW_DESTROY_INPUT"), threads=1)

    def __call__(self) -> np.ndarray:
        if self.fftw is not None:
            self.fftw.execute()
            return self.target
        from scipy import fft

        transform = (fft.rfft, fft.irfft) if self.real else (fft.fft, fft.ifft)
        unscaled = "forward" if self.backward else "backward"
        self.target[...] = transform[self.backward](self.source, self.length, self.axis, unscaled)
        return self.target


def aligned(shape: Sequence[int], kind: type) -> np.ndarray:
    """An array on a boundary of 64 bytes. FFTW chooses its code by the alignment, and the last bits would follow."""
    size = math.prod(shape) * np.dtype(kind).itemsize
    room = np.zeros(size + 64, np.uint8)
    return room[-room.ctypes.data % 64 :][:size].view(kind).reshape(shape)
