"""One realization on one level. A sweep matches every window to the sections, and lets the windows vote."""

from __future__ import annotations

import math

import numpy as np
from scipy import ndimage

from ....progress import Task
from .coding import TOP
from .kernels import WindowSearch, match, vote
from .level import SectionLevel
from .options import LAGS, WINDOW, Options
from .shares import choose_facies

TRIES = (128, 32, 8)  # at random for each window: on the coarsest level, on those between, and on the finest
INHERITED = 0.4  # the part of a level's start that is the detail of the places matched on the level above
COST_RATE = 1.0  # in mean mismatches for each sweep
SHARPENING_RATE = 0.6
SHARPENING = (-0.2, 2.0)
EXCESS = 1.3  # of roughness on the coarse levels, since the finer ones smooth some away

_DISTANCES = np.hypot(LAGS[:, None] - 0.5, LAGS - 0.5).ravel()
_VOTE_TAPER = np.exp(-0.5 * (_DISTANCES / 2.0) ** 2).astype(np.float32)


def match_taper(options: Options) -> np.ndarray:
    weights = np.exp(-0.5 * (_DISTANCES / 2.5) ** 2 - options.alpha * _DISTANCES)
    taper = np.round(12 * weights / weights.max()).astype(np.uint8)
    taper[np.argsort(_DISTANCES, kind="stable")[options.neighbors or WINDOW :]] = 0
    return taper


class Sweeps:
    def __init__(
        self,
        level: SectionLevel,
        channels: int,
        options: Options,
        parent: Sweeps | None,
        generator: np.random.Generator,
        task: Task,
    ) -> None:
        self.level, self.channels, self.options, self.generator, self.task = level, channels, options, generator, task
        self.tries = TRIES[0 if parent is None else 2 if level.finest else 1]
        self.first, self.done = parent is None, 0
        self.values = np.zeros((1 if level.in_codes else channels, level.lattice.size), np.uint8)
        self.errors = {plane: np.zeros(len(item.anchors), np.float32) for plane, item in level.windows.items()}
        self.costs = {plane: np.zeros(len(item)) for plane, item in level.frequencies.items()}
        self.biases = np.zeros(level.zones.targets.shape, np.float32)
        self.sharpening: np.ndarray = np.zeros((3, channels), np.float32) if parent is None else parent.sharpening
        self.sources: dict[str, np.ndarray] = {}
        self._settle(self._noise() if parent is None else self._descent(parent))

    def _noise(self) -> np.ndarray:
        for plane, library in self.level.libraries.items():
            self.sources[plane] = self.generator.choice(library.patterns.places, len(self.errors[plane]))
        shape, layered = self.level.lattice.shape, self.level.layered
        noise = self.generator.standard_normal((self.channels, *shape), np.float32)
        noise = ndimage.gaussian_filter(noise, (0, 0.7, 0.7, 0.7))
        # Beds that start out at other heights in different places would end in faults.
        beds = ndimage.gaussian_filter1d(self.generator.standard_normal((self.channels, shape[0], 1, 1)), 0.7, 1)
        noise = math.sqrt(1 - layered) * noise / noise.std() + math.sqrt(layered) * beds / beds.std()
        scores = (0.5 + noise.reshape(self.channels, -1) / 6).astype(np.float32)
        return scores if self.level.in_codes else TOP * scores

    def _descent(self, parent: Sweeps) -> np.ndarray:
        lattice, above = self.level.lattice, parent.level.lattice
        for plane, library in self.level.libraries.items():
            places = lattice.inherited(above, plane, parent.sources[plane], library.width)
            self.sources[plane] = np.clip(places, 0, len(library.patterns.nearest) - 1).astype(np.int32)
        scores = lattice.enlarged(above, parent.values)
        if self.level.in_codes:
            np.square(scores / TOP, out=scores)
        scores *= 1 - INHERITED
        scores += INHERITED * self._votes()
        return scores

    def sweep(self, start: float, end: float) -> None:
        marks = np.linspace(start, end, len(self.sources) + 1)
        for plane, first, last in zip(self.sources, marks, marks[1:]):
            self._match(plane, first, last)
        scores = self._votes()
        self._settle(scores if self.level.in_codes else self._sharpened(scores))
        self.done += 1

    def _match(self, plane: str, start: float, end: float) -> None:
        level, library, windows = self.level, self.level.libraries[plane], self.level.windows[plane]
        sources, errors, costs = self.sources[plane], self.errors[plane], self.costs[plane]
        search, by_pattern = self._search(len(library.kinds)), costs[library.kinds].astype(np.float32)
        scratch = np.empty((len(self.values) + 1) * WINDOW, np.uint8)
        for chunk in self.task.chunks(len(sources), start, end):
            match(
                self.values,
                level.trust,
                windows,
                library.patterns,
                by_pattern,
                search,
                sources,
                errors,
                scratch,
                *chunk,
            )
        used = windows.anchors >= 0
        counts = np.bincount(library.kinds[library.patterns.nearest[sources[used]]], minlength=len(costs))
        surpluses = np.log((counts + 3) / (counts.sum() * level.frequencies[plane] + 3))
        costs += COST_RATE * errors[used].mean() * np.clip(surpluses, -1, 1)
        costs -= (costs * level.frequencies[plane]).sum()

    def _search(self, patterns: int) -> WindowSearch:
        options, tries, enough = self.options, float(self.tries), self.options.threshold or 0.0
        if options.scan_fraction is not None:
            tries = min(options.scan_fraction * patterns, math.inf if self.first else tries)
        if not self.level.in_codes:  # a cell of another facies differs in two channels
            enough = TOP**2 * (2 * enough if self.channels > 1 else enough**2)
        count, key = min(patterns, math.ceil(tries / options.k)), int(self.generator.integers(1 << 62))
        return WindowSearch(match_taper(options), count, enough, 1 / options.k, self.done % 2 == 1, key)

    def _votes(self) -> np.ndarray:
        """(channel, cell): the mean of the patterns over each cell. Those that match well weigh more."""
        level = self.level
        votes = np.zeros((self.channels + 1, level.lattice.size), np.float32)
        for plane, windows in level.windows.items():
            errors, patterns = self.errors[plane], level.libraries[plane].patterns
            weights = 1 / (errors / np.float32(errors[windows.anchors >= 0].mean() + 1e-6) + np.float32(0.5))
            for chunk in self.task.chunks(len(weights), self.task.fraction, self.task.fraction):
                vote(windows, patterns, self.sources[plane], weights, _VOTE_TAPER, votes, *chunk)
        votes[:-1] /= np.maximum(votes[:-1].sum(axis=0) if level.in_codes else votes[-1], np.float32(1e-12))
        return votes[:-1]

    def _sharpened(self, scores: np.ndarray) -> np.ndarray:
        """Voting smooths. Undo as much of that, along each axis, as brings the variogram to the sections'."""
        level, result = self.level, scores.copy()
        cells = level.zones.cells[:: len(level.zones.cells) // 20_000 | 1]
        for axis, stride in enumerate(level.lattice.strides):
            paired = cells[level.lattice.present[cells + stride]]
            if self.done and len(paired):
                found = ((self.values[:, paired].astype(np.float32) - self.values[:, paired + stride]) ** 2).mean(
                    axis=1
                )
                lack = np.log((level.roughness[axis] * (1 if level.finest else EXCESS) + 1) / (found + 1))
                self.sharpening[axis] = np.clip(
                    self.sharpening[axis] + SHARPENING_RATE * lack.clip(-0.7, 0.7), *SHARPENING
                )
            slopes = scores[:, stride:] - scores[:, :-stride]
            slopes *= self.sharpening[axis][:, None]
            result[:, stride:] += slopes
            result[:, :-stride] -= slopes
        return result

    def _settle(self, scores: np.ndarray) -> None:
        """Turn scores into the level's values, with the right histogram and near to the data."""
        level = self.level
        self.task.update()
        if level.finest and not level.in_codes:
            self.scores = scores[0].copy()
        if not level.in_codes:
            level.histograms.restore(scores)
        if level.pull is not None:
            level.pull.apply(scores)
        if level.in_codes:
            self.values[0, level.zones.cells] = choose_facies(scores, level.zones, self.biases, level.banned)
        else:
            self.values[:] = np.clip(scores + 0.5, 0, TOP, out=scores)
        self.values[0, level.fixed] = level.fixed_codes
