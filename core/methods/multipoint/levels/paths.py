"""The order in which the patches of a level are visited, and which of them may be visited at once.

A path is a list of rounds, and a round a list of parts, each an array of anchors. The parts of a round are made of
tiles so far apart that none reads what another writes. They depend on the grid alone, so the threads change no result.
"""

from __future__ import annotations

from itertools import groupby
from operator import itemgetter
from typing import Any

import numpy as np

from ....progress import Task
from .image.frame import Frame

Path = list[list[np.ndarray]]

# Patches are shuffled within tiles, which stay in the cache. Each has so many patches, or cells if parts are several.
TILE = 4096
JITTER = 1.5  # patches by which the front of a growing path is ragged. Unproven.
# The least cells and patches in a sweep for each part of a round; smaller parts would not be worth their calls.
PART_CELLS, PART_PATCHES, MOST_PARTS = 40_000, 64, 64
FEWEST_TIED = 16  # tiles as large as the blocks; with fewer, a path is one part
ROUNDS = np.array([4, 2, 1], np.int64)  # by a step along each axis; no two tiles that touch get the same sum


class Patches:
    """The lattice of patches that begins a shift before the grid, in tiles."""

    def __init__(
        self, frame: Frame, wanted: np.ndarray, patch: np.ndarray, shift: np.ndarray, reach: np.ndarray, span: Any = 0
    ) -> None:
        """The reach is how many patches away one reads, and the span how many cells away a block ties it, by axis."""
        shift = shift % patch
        self.shape, first = -(-(frame.inner + shift) // patch), frame.margins - shift
        self.first, self.strides = (first + patch // 2) @ frame.strides, patch * frame.strides
        held = _any_in(wanted.reshape(frame.shape)[tuple(map(slice, first, first + self.shape * patch))], patch)
        count = np.count_nonzero(held)
        most = min(MOST_PARTS, count // PART_PATCHES, count * int(patch.prod()) // PART_CELLS)
        ties = np.clip(-(-span // patch), 1, self.shape)
        if np.any(span) and (self.shape // ties).prod() < FEWEST_TIED:
            most = 1
        self.parts = 1 << max(0, most.bit_length() - 1)
        sides = _sides(self.shape, TILE if self.parts == 1 else TILE // int(patch.prod()))
        self.sides = np.maximum(sides, np.minimum(reach if self.parts == 1 else np.maximum(reach, ties), self.shape))
        self.tiles = -(-self.shape // self.sides)
        self.held = np.zeros(self.tiles * self.sides, bool)  # whether a patch holds a wanted cell
        self.held[tuple(map(slice, self.shape))] = held

    def shuffled(self, generator: np.random.Generator, task: Task) -> Path:
        """A random path, tile by tile. The rounds are the colours of a chessboard with 4 or 8 of them."""
        tiles = generator.permutation(np.argwhere(np.ones(self.tiles, bool)).astype(np.int64))
        order, strides = generator.permutation(int(self.sides.prod())), np.array(self.held.strides, np.int64)
        steps, offsets = (_offsets(self.sides, item)[order] for item in (self.strides, strides))

        def anchors(corners: np.ndarray) -> np.ndarray:
            held = self.held.take((corners @ strides)[:, None] + offsets)
            return ((self.first + corners @ self.strides)[:, None] + steps)[held]  # type: ignore[no-any-return]

        colours = (tiles % 2) @ ROUNDS * (self.parts > 1)
        rounds = [tiles[colours == colour] * self.sides for colour in dict.fromkeys(colours.tolist())]
        return [task.each(anchors, np.array_split(item, min(self.parts, len(item)))) for item in rounds]

    def growing(self, generator: np.random.Generator, lattice: bool) -> Path:
        """A path that grows from a random corner, so that structures are continued and seldom have to meet.

        From a start inside the grid, the rim would always come last, and get what the histogram still lacks. A lattice
        does start there, since a patch that the rim cuts may not tell its phase. Its front is not ragged.
        """
        places = np.argwhere(self.held)
        start = self.shape // 2 if lattice else generator.integers(2, size=3) * (self.shape - 1)
        distances = np.sqrt(((places - start) ** 2).sum(axis=1))
        distances += 0 if lattice else JITTER * generator.random(len(places))
        places = places[np.argsort(distances, kind="stable")]
        anchors = self.first + places @ self.strides
        if lattice or self.parts == 1:
            return [[anchors]]
        # A tile follows those between it and the corner.
        tiles = np.abs(places - start) // self.sides
        rounds = tiles @ ROUNDS[np.argsort(generator.random(3) + (self.tiles > 1)).argsort()]
        numbers = rounds * self.tiles.prod() + np.ravel_multi_index(tuple(tiles.T), tuple(self.tiles))
        numbers = np.unique(numbers, return_inverse=True)[1]  # those of a round's tiles follow each other
        order = np.argsort(keys := rounds * self.parts + numbers % self.parts, kind="stable")
        firsts = np.flatnonzero(np.diff(keys[order], prepend=-1))
        parts = zip(rounds[order[firsts]].tolist(), np.split(anchors[order], firsts[1:]))
        return [[part for _, part in own] for _, own in groupby(parts, itemgetter(0))]


def reach_of(lags: np.ndarray, patch: np.ndarray) -> np.ndarray:
    """How many patches away the farthest of these lags from an anchor falls, by axis."""
    return np.abs((lags + patch // 2) // patch).max(axis=0)  # type: ignore[no-any-return]


def _any_in(cells: np.ndarray, patch: np.ndarray) -> np.ndarray:
    """The sides of a patch are powers of two. Halving is much faster than any() along such short axes."""
    for axis, side in enumerate(patch.tolist()):
        for _ in range(side.bit_length() - 1):
            cells = np.logical_or(*(cells[(slice(None),) * axis + (slice(odd, None, 2),)] for odd in (0, 1)))
    return cells


def _sides(shape: np.ndarray, size: int) -> np.ndarray:
    """Of tiles of about that size that divide the shape evenly."""
    side = max(1, round(size ** (1 / max(1, np.count_nonzero(shape > 1)))))
    return -(-shape // -(-shape // side))  # type: ignore[no-any-return]


def _offsets(sides: np.ndarray, strides: np.ndarray) -> np.ndarray:
    """Of the places in a box, from its corner."""
    z, y, x = (np.arange(side, dtype=np.int64) * stride for side, stride in zip(sides, strides))
    return (z[:, None, None] + y[:, None] + x).ravel()  # type: ignore[no-any-return]
