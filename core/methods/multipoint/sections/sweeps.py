"""One realization on one level. A sweep matches every window to the sections, and lets the windows vote."""

from __future__ import annotations

import math
from functools import partial

import numpy as np
from scipy import ndimage

from ....progress import Task
from .coding import TOP
from .kernels import SliceWindows, WindowSearch, match, vote
from .level import SectionLevel
from .options import LAGS, WINDOW, Options
from .shares import PIECE, choose_facies

TRIES = (128, 32, 8)  # at random for each window: on the coarsest level, on those between, and on the finest
INHERITED = 0.4  # the part of a level's start that is the detail of the places matched on the level above
COST_RATE = 1.0  # in mean mismatches for each sweep
SHARPENING_RATE = 0.6
SHARPENING = (-0.2, 2.0)
EXCESS = 1.3  # of roughness on the coarse levels, since the finer ones smooth some away
# A block of slices is matched in turn, each slice taking hints from the one before. It has at least so many of them,
# and of windows.
BLOCK_SLICES, BLOCK_WINDOWS = 4, 1024
LONGEST_CALL = 1 << 21  # comparisons in one call of a kernel, so that Cancel is quick

_DISTANCES = np.hypot(LAGS[:, None] - 0.5, LAGS - 0.5).ravel()
_VOTE_TAPER = np.exp(-0.5 * (_DISTANCES / 2.0) ** 2).astype(np.float32)


def match_taper(options: Options) -> np.ndarray:
    weights = np.exp(-0.5 * (_DISTANCES / 2.5) ** 2 - options.alpha * _DISTANCES)
    taper = np.round(12 * weights / weights.max()).astype(np.uint8)
    taper[np.argsort(_DISTANCES, kind="stable")[options.neighbors or WINDOW :]] = 0
    return taper


def blocks_of(windows: SliceWindows, shift: int) -> tuple[list[slice], list[slice]]:
    """The windows in two sets of blocks. Those of a set do not touch, so threads can take them in any order."""
    area, total = windows.rows * windows.columns, len(windows.anchors)
    slices = max(BLOCK_SLICES, -(-BLOCK_WINDOWS // area))
    firsts = range(-(shift % slices) * area, total, slices * area)
    blocks = [slice(max(0, first), min(total, first + slices * area)) for first in firsts]
    # Neighbours in the lists are far apart, or the threads would write to the same cache lines.
    return blocks[0::4] + blocks[2::4], blocks[1::4] + blocks[3::4]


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
        scores = self._votes()

        def blend(channel: int) -> None:
            coarse = lattice.enlarged(above, parent.values[channel])
            scores[channel] *= INHERITED
            scores[channel] += (1 - INHERITED) * (np.square(coarse / TOP) if self.level.in_codes else coarse)

        self.task.each(blend, range(self.channels))
        return scores

    def sweep(self, start: float, end: float) -> None:
        self._match(self.task.part(start, end))
        scores = self._votes()
        self._settle(scores if self.level.in_codes else self._sharpened(scores))
        self.done += 1

    def _match(self, task: Task) -> None:
        level, sets, uses = self.level, ([], []), dict.fromkeys(self.sources, np.int64(0))  # type: ignore[var-annotated]
        for plane, library in level.libraries.items():
            search, by_pattern = self._search(len(library.kinds)), self.costs[plane].astype(np.float32)[library.kinds]
            for own, blocks in zip(sets, blocks_of(level.windows[plane], self.done)):
                own += [partial(self._match_block, plane, search, by_pattern, block) for block in blocks]
        for number, own in enumerate(sets):
            for plane, counts in task.part(number / 2, (number + 1) / 2).each(lambda work: work(), own, progress=True):
                uses[plane] = uses[plane] + counts
        for plane, counts in uses.items():
            surpluses = np.log((counts + 3) / (counts.sum() * level.frequencies[plane] + 3))
            self.costs[plane] += COST_RATE * self._mean_error(plane) * np.clip(surpluses, -1, 1)
            self.costs[plane] -= (self.costs[plane] * level.frequencies[plane]).sum()

    def _match_block(self, plane: str, search: WindowSearch, costs: np.ndarray, block: slice) -> tuple[str, np.ndarray]:
        """Returns the plane, and how often the block then uses each kind of pattern."""
        level, library, windows = self.level, self.level.libraries[plane], self.level.windows[plane]
        given = (
            self.values,
            level.trust,
            windows,
            library.patterns,
            costs,
            search,
            self.sources[plane],
            self.errors[plane],
        )
        scratch = np.empty((len(self.values) + 3) * WINDOW, np.uint8)[WINDOW:-WINDOW]  # on cache lines of its own
        most = max(1, LONGEST_CALL // (search.tries + WINDOW) // len(self.values))
        for first in range(block.start, block.stop, most)[:: -1 if search.backward else 1]:
            self.task.update()
            match(*given, scratch, first, min(block.stop, first + most))
        patterns = library.patterns.nearest.take(self.sources[plane][block][windows.anchors[block] >= 0])
        return plane, np.bincount(library.kinds.take(patterns), minlength=len(self.costs[plane]))

    def _mean_error(self, plane: str) -> float:
        return float(self.errors[plane].sum()) / self.level.needed[plane]  # the other windows have none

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
        for plane, windows in level.windows.items():  # those of one plane write to their own slices only
            first, second = blocks_of(windows, 0)
            self.task.each(partial(self._vote_block, plane, self._mean_error(plane), votes), first + second)

        def normalize(cells: slice) -> None:
            own = votes[:-1, cells]
            own /= np.maximum(own.sum(axis=0) if level.in_codes else votes[-1, cells], np.float32(1e-12))

        self.task.slices(normalize, level.lattice.size, PIECE)
        return votes[:-1]

    def _vote_block(self, plane: str, mean_error: float, votes: np.ndarray, block: slice) -> None:
        windows, patterns = self.level.windows[plane], self.level.libraries[plane].patterns
        weights = 1 / (self.errors[plane][block] / np.float32(mean_error + 1e-6) + np.float32(0.5))
        own = windows._replace(anchors=windows.anchors[block])
        vote(own, patterns, self.sources[plane][block], weights, _VOTE_TAPER, votes)

    def _sharpened(self, scores: np.ndarray) -> np.ndarray:
        """Voting smooths. Undo as much of that, along each axis, as brings the variogram to the sections'."""
        strides, result = self.level.lattice.strides, np.zeros(scores.shape, np.float32)
        if self.done:
            self.task.each(self._adjust_sharpening, range(3))

        def sharpen(piece: slice) -> None:
            first, last = piece.start + strides[0], piece.stop + strides[0]  # the outermost layers are only padding
            own = result[:, first:last]
            np.multiply(scores[:, first:last], 1 + 2 * self.sharpening.sum(axis=0)[:, None], out=own)
            for stride, factors in zip(strides, self.sharpening):
                own -= factors[:, None] * (
                    scores[:, first - stride : last - stride] + scores[:, first + stride : last + stride]
                )

        self.task.slices(sharpen, scores.shape[1] - 2 * strides[0], PIECE)
        return result

    def _adjust_sharpening(self, axis: int) -> None:
        level, stride = self.level, self.level.lattice.strides[axis]
        cells = level.zones.cells[:: len(level.zones.cells) // 20_000 | 1]
        if len(paired := cells[level.lattice.present.take(cells + stride)]):
            steps = self.values.take(paired, axis=1).astype(np.float32) - self.values.take(paired + stride, axis=1)
            lack = np.log((level.roughness[axis] * (1 if level.finest else EXCESS) + 1) / ((steps**2).mean(axis=1) + 1))
            self.sharpening[axis] = np.clip(self.sharpening[axis] + SHARPENING_RATE * lack.clip(-0.7, 0.7), *SHARPENING)

    def _settle(self, scores: np.ndarray) -> None:
        """Turn scores into the level's values, with the right histogram and near to the data."""
        level, task = self.level, self.task

        def round_off(cells: slice) -> None:
            self.values[:, cells] = np.clip(scores[:, cells] + 0.5, 0, TOP)

        if level.finest and not level.in_codes:
            self.scores = scores[0].copy()
        if not level.in_codes:
            level.histograms.restore(scores, task)
        if level.pull is not None:
            level.pull.apply(scores, task)
        if level.in_codes:
            choose_facies(scores, level.zones, self.biases, level.banned, self.values[0], task)
        else:
            task.slices(round_off, level.lattice.size, PIECE)
        self.values[0, level.fixed] = level.fixed_codes
