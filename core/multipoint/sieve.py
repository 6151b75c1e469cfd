"""The SIMD tile scan. It only rejects: what passes is judged by its exact error, so the result is that of a plain
loop over the same sites. One categorical variable takes the bit sieve, and everything else the word sieve.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..compiled import bits, lanes
from ..compiled.jit import step
from . import bit_sieve, word_sieve
from .block_costs import Costs, Ledger, new_costs
from .neighbors import Search
from .packing import Image, Tiles
from .pattern import Metric, Pattern, new_pattern


class Plan(NamedTuple):
    """What stays fixed during a realization."""

    image: Image
    tiles: Tiles
    search: Search
    metric: Metric
    budget: int  # sites to scan for each cell
    key: int  # of the random numbers


class Desk(NamedTuple):
    """One thread's scratch space."""

    pattern: Pattern
    costs: Costs
    words: word_sieve.WordSieve
    bits: bit_sieve.BitSieve
    passed: np.ndarray  # int64 masks: a bit for each site of the last tile that passed
    state: np.ndarray  # where that tile begins, and whether the bound has changed since


TILE, STALE = 0, 1


def new_desk(neighbors: np.ndarray, ledger: Ledger) -> Desk:
    sieves = word_sieve.new_word_sieve(neighbors), bit_sieve.new_bit_sieve(neighbors)
    marks = np.zeros(bits.WORDS, np.int64), np.zeros(2, np.int64)
    return Desk(new_pattern(neighbors), new_costs(ledger, len(neighbors)), *sieves, *marks)


@step
def load_pattern(plan: Plan, desk: Desk, start: int) -> None:
    """Make ready to scan from the slot `start` on."""
    desk.state[TILE] = -1
    if plan.tiles.planes.size:
        bit_sieve.load_pattern(desk.bits, desk.pattern, plan.image, plan.tiles, start)
    else:
        word_sieve.load_pattern(desk.words, desk.pattern, plan.image, plan.tiles, plan.metric, start)


@step
def set_bound(plan: Plan, desk: Desk, bound: float) -> None:
    desk.state[STALE] = 1
    if plan.tiles.planes.size:
        bit_sieve.set_bound(desk.bits, desk.pattern, plan.image, plan.metric, desk.costs, bound)
    else:
        word_sieve.set_bound(desk.words, desk.costs, bound)


@step
def next_candidate(plan: Plan, desk: Desk, position: int, stop: int) -> int:
    """The first position of the scan, from this one on, whose site may beat the bound; `stop` or more if none."""
    width = bits.WIDTH if plan.tiles.planes.size else lanes.WIDTH
    while position < stop:
        tile = position & -width
        if (desk.state[TILE] == tile and not desk.state[STALE]) or _sift(plan, desk, tile):
            while position < tile + width:
                rest = np.uint64(desk.passed[(position - tile) >> 6]) >> np.uint64(position & 63)
                if rest:
                    return position + lanes.lowest_bit(rest)
                position = (position | 63) + 1
        position = tile + width
    return position


@step
def _sift(plan: Plan, desk: Desk, tile: int) -> bool:
    if plan.tiles.planes.size:
        if not bit_sieve.sift(desk.bits, desk.pattern, plan.image, plan.tiles, desk.costs, tile, desk.passed):
            return False
    else:
        # After a tighter bound, the totals of the same tile still serve.
        known = desk.state[TILE] == tile and desk.words.current[0]
        if not (known or word_sieve.sift(desk.words, desk.pattern, plan.image, plan.tiles, desk.costs, tile)):
            return False
        word_sieve.mark(desk.words, desk.passed)
    desk.state[TILE], desk.state[STALE] = tile, 0
    return True
