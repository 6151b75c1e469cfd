"""Which sites are worth an exact look.

A sieve only rejects. What passes is judged by its exact error, so the result is that of a plain loop over the same
sites, whichever sieve ran: bits for one categorical variable, words for anything, or a mismatch map from FFTs.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .....compiled import bits, lanes
from .....compiled.jit import step
from . import bit_sieve, word_sieve
from .costs import Costs
from .packing import PackedImage, Tiles
from .pattern import Metric, Pattern

START, TILE, STALE = range(3)


class Sieve(NamedTuple):
    words: word_sieve.WordSieve | None  # numba leaves out the code of the one that is None
    bits: bit_sieve.BitSieve | None
    mismatches: np.ndarray  # (site,) float32 lower bounds from FFTs; empty when the scan is used
    bound: np.ndarray  # (1,)
    passed: np.ndarray  # int64 masks: a bit for each site of the last tile that passed
    tied: np.ndarray  # the same for the sites that can at best equal the bound
    state: np.ndarray  # the first slot; where that last tile begins; whether the bound has changed since


def new_sieve(neighbors: np.ndarray, tiles: Tiles, mapped_sites: int, leads: bool) -> Sieve:
    in_bits = tiles.planes.size > 0
    words = None if in_bits else word_sieve.new_word_sieve(neighbors)
    sieves = words, bit_sieve.new_bit_sieve(neighbors, leads) if in_bits else None
    marks = (np.zeros(size, np.int64) for size in (bits.WORDS, bits.WORDS, 3))
    return Sieve(*sieves, np.zeros(mapped_sites, np.float32), np.zeros(1), *marks)


@step
def load_pattern(sieve: Sieve, pattern: Pattern, image: PackedImage, tiles: Tiles, metric: Metric, start: int) -> None:
    """Make ready to scan from the slot `start` on."""
    sieve.state[START], sieve.state[TILE] = start, -1
    bit_sieve.load_pattern(sieve.bits, pattern, image, tiles, start)
    word_sieve.load_pattern(sieve.words, pattern, image, tiles, metric, start)


@step
def set_bound(
    sieve: Sieve,
    pattern: Pattern,
    image: PackedImage,
    tiles: Tiles,
    metric: Metric,
    costs: Costs,
    bound: float,
    ties: bool,
) -> None:
    sieve.state[STALE], sieve.bound[0] = 1, bound
    bit_sieve.set_bound(sieve.bits, pattern, image, tiles, metric, costs, bound, ties)
    word_sieve.set_bound(sieve.words, pattern, image, metric, costs, bound, ties)


@step
def next_candidate(
    sieve: Sieve,
    pattern: Pattern,
    image: PackedImage,
    tiles: Tiles,
    metric: Metric,
    costs: Costs,
    position: int,
    stop: int,
) -> tuple[int, bool]:
    """The first position of the scan, from this one on, that may meet the bound, and whether only as a tie.

    When there is none, the position is `stop` or more.
    """
    if len(sieve.mismatches):
        sites = len(sieve.mismatches)
        while position < stop:
            site = sieve.state[START] + position
            if sieve.mismatches[np.uint64(site - sites if site >= sites else site)] <= sieve.bound[0]:
                break
            position += 1
        return position, sieve.bound[0] == 0
    width = bits.WIDTH if tiles.planes.size else lanes.WIDTH
    while position < stop:
        tile = position & -width
        if sieve.state[TILE] != tile or sieve.state[STALE]:
            again, passed, tied = sieve.state[TILE] == tile, sieve.passed, sieve.tied
            tile = bit_sieve.sift(sieve.bits, pattern, image, tiles, costs, tile, stop, passed, tied)
            tile = word_sieve.sift(sieve.words, pattern, image, tiles, metric, costs, tile, stop, again, passed, tied)
            sieve.state[TILE], sieve.state[STALE] = tile, 0
            position = max(position, tile)
        while position < min(stop, tile + width):
            word = np.uint64((position - tile) >> 6)
            rest = np.uint64(sieve.passed[word]) >> np.uint64(position & 63)
            if rest:
                position += lanes.lowest_bit(rest)
                return position, sieve.bound[0] == 0 or (sieve.tied[word] >> (position & 63)) & 1 == 1
            position = (position | 63) + 1
    return position, False
