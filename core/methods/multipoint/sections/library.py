"""The patterns that the sections of one plane offer on one level."""

from __future__ import annotations

import numpy as np

from ....data.images.stacked import filled
from .coding import CodedSection
from .kernels import Patterns
from .options import LAGS, SIDE, WINDOW

MOST_BYTES = 12_000_000  # of patterns; large sections are thinned to it
MOST_GAPS = 8  # in a window
_GRADES = 5  # of roughness


def fitting_places(section: CodedSection, steps: tuple[int, ...]) -> np.ndarray:
    """Where a window can be anchored, so that it lies within the section and over few gaps."""
    informed, fits = section.informed.astype(np.uint8), np.zeros(section.informed.shape, bool)
    down, across = (steps[axis] for axis in section.axes)
    rows, columns = informed.shape[0] - (SIDE - 1) * down, informed.shape[1] - (SIDE - 1) * across
    if min(rows, columns) > 0:
        strips = np.sum([informed[row * down :][:rows] for row in range(SIDE)], axis=0, dtype=np.uint8)
        counts = sum(strips[:, column * across :][:, :columns] for column in range(SIDE))
        fits[-LAGS[0] * down :, -LAGS[0] * across :][:rows, :columns] = counts >= WINDOW - MOST_GAPS
    return fits


class Library:
    """Patterns fall into kinds, by their middle and their roughness. A realization should use each kind as often as
    the sections do: left alone, it would favour the plain ones, which are the easiest to match.
    """

    def __init__(
        self, sections: list[CodedSection], images: list[np.ndarray], steps: tuple[int, ...], codes: bool
    ) -> None:
        down, across = (steps[axis] for axis in sections[0].axes)
        canvas = _side_by_side(images)
        self.width = canvas.shape[-1]
        kept = _thinned([fitting_places(item, steps) for item in sections], down, across, len(canvas))
        places = np.random.default_rng(0).permutation(np.flatnonzero(kept))
        cells = places[:, None] + (LAGS[:, None] * down * self.width + LAGS * across).ravel()
        windows = np.concatenate([channel.ravel()[cells] for channel in canvas], axis=1)
        _, first, inverse, counts = np.unique(windows.view(f"V{windows.shape[1]}").ravel(), True, True, True)
        order = np.argsort(first)
        windows, counts = windows[first[order]], counts[order]

        own = np.zeros(kept.shape, np.int32)
        own.ravel()[places] = np.argsort(order)[inverse.ravel()]
        nearest = filled(own, ~kept)
        self.patterns = Patterns(
            windows.ravel(), places[first[order]].astype(np.int32), nearest.ravel(), down * self.width, across, codes
        )
        self._sort_into_kinds(windows.reshape(len(windows), -1, SIDE, SIDE), counts, codes)

    def _sort_into_kinds(self, windows: np.ndarray, counts: np.ndarray, codes: bool) -> None:
        middles = windows[:, :, -LAGS[0], -LAGS[0]]
        kinds = middles[:, 0] if codes else middles.argmax(axis=1) if middles.shape[1] > 1 else middles[:, 0] // 52
        kinds = kinds.astype(np.int64)
        for axis in (2, 3):
            gaps = np.diff(windows.astype(np.int16), axis=axis)
            roughness = (gaps != 0 if codes else gaps.astype(np.int32) ** 2).sum(axis=(1, 2, 3))
            rough = np.repeat(roughness, counts * (roughness > 0))
            limits = np.quantile(rough, np.arange(1, _GRADES - 1) / (_GRADES - 1)) if len(rough) else []
            kinds = _GRADES * kinds + np.searchsorted([0, *limits], roughness)
        names, self.kinds = np.unique(kinds, return_inverse=True)
        self.middles = names // _GRADES**2  # of each kind: its facies, or its grade of value
        self.frequencies = np.bincount(self.kinds, counts) / counts.sum()


def _side_by_side(arrays: list[np.ndarray]) -> np.ndarray:
    height = max(array.shape[-2] for array in arrays)
    padded = (np.pad(a, [*[(0, 0)] * (a.ndim - 2), (0, height - a.shape[-2]), (0, 0)]) for a in arrays)
    return np.concatenate(list(padded), axis=-1)


def _thinned(fitting: list[np.ndarray], down: int, across: int, channels: int) -> np.ndarray:
    """Windows under half a cell of the level apart are nearly the same."""
    fits = _side_by_side(fitting)
    lattice = np.zeros_like(fits)
    row, column = np.argwhere(fits)[0]
    rows, columns = max(1, down // 2), max(1, across // 2)
    lattice[row % rows :: rows, column % columns :: columns] = True
    kept = fits & lattice
    share = MOST_BYTES / (WINDOW * channels * kept.sum())
    return kept if share >= 1 else kept & (np.random.default_rng(0).random(kept.shape) < share)
