"""Real Fourier transforms by pyFFTW, or by scipy.fft where it is missing."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import Any

import numpy as np

_PIECE = 1 << 15  # numbers that are transformed at once, so that they stay in the cache

Fill = Callable[[slice, np.ndarray], None]  # writes these slices of the first axis into an array
Update = Callable[[], None]  # called between the pieces, so that the work can be cancelled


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


def even_spectrum(fill: Fill, slices: int, shape: Sequence[int], update: Update) -> np.ndarray:
    """The half spectrum, which is real, of a periodic array with a[-i, -j] = a[i, j].

    fill gives the slices 0, -1, -2 and so on, at most to the middle. Those beyond their number are 0.
    """
    strips = _Strips(shape, slices)
    strips.transform(fill, update)
    result, width = np.empty((shape[0], strips.columns)), strips.width
    along = AxisPlan(aligned((shape[0] // 2 + 1, width), complex), aligned((shape[0], width), float), 0, True)
    for strip, (part, size) in zip(strips.waves, _pieces(strips.columns, width, update)):
        along.source[:slices], along.source[slices:] = strip, 0
        result[:, part] = along()[:, :size]
    return result.reshape(*shape[:-1], -1)


def filtered(fill: Fill, shape: Sequence[int], gains: np.ndarray, kept: Sequence[int], update: Update) -> np.ndarray:
    """The first `kept` cells of inverse(gains × forward(array)), for an array that is made piece by piece.

    Each piece goes through its steps while it is in the cache, and slices that are not kept are never inverted.
    """
    strips = _Strips(shape, shape[0])
    strips.transform(fill, update)
    first, gains = strips.waves[0], gains.reshape(shape[0], -1)
    waves = aligned(first.shape, complex)
    along, back = AxisPlan(first, waves, 0), AxisPlan(waves, first, 0, backward=True)
    for strip, (part, size) in zip(strips.waves, _pieces(strips.columns, strips.width, update)):
        along.move(strip, waves)()[:, :size] *= gains[:, part]
        back.move(waves, strip)()
    return strips.invert(kept, update)


class _Strips:
    """Slices of an array, transformed along all axes but the first. They are stored as narrow strips of columns,
    each in one run of memory, for the transform along the first axis."""

    def __init__(self, shape: Sequence[int], slices: int) -> None:
        self.shape, half = shape, (*shape[1:-1], shape[-1] // 2 + 1)
        self.columns = math.prod(half)
        self.width = min(self.columns, _PIECE // 2 // shape[0] | 1)  # odd, or its rows would share lines of the cache
        size = slices * self.width
        room = aligned((-(-self.columns // self.width), size + -size % 4), complex, np.empty)  # each strip is aligned
        self.waves = room[:, :size].reshape(-1, slices, self.width)
        # One piece of slices, as values and as waves. The waves are seen whole, and by strip.
        self.height = min(slices, max(1, _PIECE // math.prod(shape[1:])))
        self.values = aligned((self.height, *shape[1:]), float)
        padded = aligned((self.height, len(self.waves) * self.width), complex)
        self.whole = padded[:, : self.columns].reshape(self.height, *half)
        self.by_strip = padded.reshape(self.height, -1, self.width).swapaxes(0, 1)

    def _steps(self, backward: bool) -> list[AxisPlan]:
        """One axis at a time and never in place, which is quicker than FFTW's own estimate for a plane."""
        arrays = [self.values, *[aligned(self.whole.shape, complex)] * (len(self.shape) - 2), self.whole]
        steps = zip(arrays, arrays[1:], range(len(self.shape) - 1, 0, -1))
        if backward:
            return [AxisPlan(target, source, axis, backward) for source, target, axis in steps][::-1]
        return [AxisPlan(*step) for step in steps]

    def transform(self, fill: Fill, update: Update) -> None:
        steps = self._steps(backward=False)
        for part, size in _pieces(self.waves.shape[1], self.height, update):
            fill(part, self.values[:size])
            for step in steps:
                step()
            self.waves[:, part] = self.by_strip[:, :size]

    def invert(self, kept: Sequence[int], update: Update) -> np.ndarray:
        result, steps = np.empty(kept), self._steps(backward=True)
        for part, size in _pieces(kept[0], self.height, update):
            self.by_strip[:, :size] = self.waves[:, part]
            for step in steps:
                step()
            np.multiply(self.values[tuple(map(slice, (size, *kept[1:])))], 1 / math.prod(self.shape), out=result[part])
        return result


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

    def move(self, source: np.ndarray, target: np.ndarray) -> AxisPlan:
        """Go on with other arrays of the same layout."""
        self.source, self.target = source, target
        if self.fftw is not None:
            self.fftw.update_arrays(source, target)
        return self

    def __call__(self) -> np.ndarray:
        if self.fftw is not None:
            self.fftw.execute()
            return self.target
        from scipy import fft

        transform = (fft.rfft, fft.irfft) if self.real else (fft.fft, fft.ifft)
        unscaled = "forward" if self.backward else "backward"
        self.target[...] = transform[self.backward](self.source, self.length, self.axis, unscaled)
        return self.target


def _pieces(total: int, size: int, update: Update) -> Iterator[tuple[slice, int]]:
    for first in range(0, total, size):
        update()
        yield slice(first, min(first + size, total)), min(size, total - first)


def aligned(shape: Sequence[int], kind: type, new: Any = np.zeros) -> np.ndarray:
    """An array on a boundary of 64 bytes. FFTW chooses its code by the alignment, and the last bits would follow."""
    size = math.prod(shape) * np.dtype(kind).itemsize
    room = new(size + 64, np.uint8)
    return room[-room.ctypes.data % 64 :][:size].view(kind).reshape(shape)
