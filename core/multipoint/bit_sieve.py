"""The SIMD tile scan for one categorical variable: it counts the mismatches of 512 sites at once, a bit for each.

Each site's counter starts so that it overflows on the first mismatch that the bound cannot afford.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ..compiled import bits
from ..compiled.jit import step
from .costs import Costs
from .packing import STEPS, Image, Tiles, remainder
from .pattern import Metric, Pattern

GROUP = 8  # neighbours between two looks at the counters
OVERFLOW = 256  # of the eight-bit counters
MOST_NEIGHBORS = 800  # beyond this even good sites overflow them


class BitSieve(NamedTuple):
    shifts: np.ndarray  # (neighbour,) where it lies in Tiles.planes, for the first tile; padded to whole groups
    centre: np.ndarray  # (1,) the same for the site itself, within a plane
    starts: np.ndarray  # (category,) the counter's first value, for sites of that category
    ties: np.ndarray  # (category,) whether a full counter can at best equal the bound


def new_bit_sieve(neighbors: np.ndarray) -> BitSieve:
    return BitSieve(*(np.zeros(size, np.int64) for size in (neighbors[0] + GROUP, 1, STEPS, STEPS)))


@step
def load_pattern(sieve: BitSieve, pattern: Pattern, image: Image, tiles: Tiles, start: int) -> None:
    sites, count = image.values.shape[1], pattern.starts[1]
    sieve.centre[0] = remainder(start * tiles.eighth, sites)
    factor = remainder(tiles.inverse * tiles.eighth, sites)
    for index in range(count):
        shift = remainder(sieve.centre[0] + pattern.offsets[index] * factor, sites)
        sieve.shifts[index] = int(pattern.values[index]) * tiles.planes.shape[1] + shift
    for index in range(count, count + GROUP):
        sieve.shifts[index] = image.categories[0] * tiles.planes.shape[1]  # the blank plane


@step
def set_bound(
    sieve: BitSieve, pattern: Pattern, image: Image, metric: Metric, costs: Costs, bound: float, ties: bool
) -> None:
    """From now on, let through only what may have an error below the bound or, with ties, equal to it."""
    for category in range(image.categories[0] if costs.matters[0] else 1):
        room = bound - (costs.exact[0, category] if costs.matters[0] else 0.0)
        # The subtraction is rounded, by much when both terms are huge.
        doubt = 1e-15 * bound if bound < np.inf else 0.0
        reach = max(1, pattern.starts[1]) * (metric.thresholds[0] + (room + doubt) / pattern.gains[0])
        reach = min(reach, OVERFLOW + 1.0)
        too_many = max(1, math.ceil(reach - 1e-9))
        sieve.ties[category] = ties and too_many <= reach + 1e-9
        # Beyond the counters' range nothing can be rejected: a negative start says so.
        sieve.starts[category] = OVERFLOW - too_many - sieve.ties[category]
        if room < 0 or (room == 0 and not ties):
            sieve.starts[category] = OVERFLOW


@step
def _add(total: Any, first: Any, second: Any) -> tuple[Any, Any]:
    """A full adder: the sum bit and the carry."""
    odd = bits.differ(total, first)
    return bits.differ(odd, second), bits.either(bits.both(total, first), bits.both(odd, second))


@step
def _carry(digit: Any, carry: Any) -> tuple[Any, Any]:
    """A half adder."""
    return bits.differ(digit, carry), bits.both(digit, carry)


@step
def _set(digit: Any, sites: Any, flag: int) -> Any:
    return bits.either(digit, bits.both(sites, bits.filled(flag)))


@step
def sift(
    sieve: BitSieve,
    pattern: Pattern,
    image: Image,
    tiles: Tiles,
    costs: Costs,
    done: int,
    passed: np.ndarray,
    tied: np.ndarray,
) -> bool:
    """Whether any site of the tile that follows `done` scanned sites may meet the bound; if so, mark them."""
    planes, byte, everything = tiles.planes, done >> 3, bits.filled(1)
    d1 = d2 = d4 = d8 = d16 = d32 = d64 = d128 = over = bounded = level = bits.filled(0)
    for category in range(image.categories[0] if costs.matters[0] else 1):
        own, start = everything, sieve.starts[category]
        if costs.matters[0]:
            own = bits.differ(own, bits.load(planes, category * planes.shape[1] + sieve.centre[0] + byte))
        if start == OVERFLOW:
            over = bits.either(over, own)
        elif start >= 0:
            bounded, level = bits.either(bounded, own), _set(level, own, sieve.ties[category])
            d1, d2, d4 = _set(d1, own, start), _set(d2, own, start >> 1), _set(d4, own, start >> 2)
            d8, d16, d32 = _set(d8, own, start >> 3), _set(d16, own, start >> 4), _set(d32, own, start >> 5)
            d64, d128 = _set(d64, own, start >> 6), _set(d128, own, start >> 7)
    if image.holes[0]:
        gaps = bits.load(planes, (image.categories[0] + 1) * planes.shape[1] + sieve.centre[0] + byte)
        over = bits.either(over, gaps)
    for first in range(0, pattern.starts[1], GROUP):
        at = sieve.shifts[first : first + GROUP]
        d1, two_a = _add(d1, bits.load(planes, at[0] + byte), bits.load(planes, at[1] + byte))
        d1, two_b = _add(d1, bits.load(planes, at[2] + byte), bits.load(planes, at[3] + byte))
        d2, four_a = _add(d2, two_a, two_b)
        d1, two_a = _add(d1, bits.load(planes, at[4] + byte), bits.load(planes, at[5] + byte))
        d1, two_b = _add(d1, bits.load(planes, at[6] + byte), bits.load(planes, at[7] + byte))
        d2, four_b = _add(d2, two_a, two_b)
        d4, carry = _add(d4, four_a, four_b)
        d8, carry = _carry(d8, carry)
        d16, carry = _carry(d16, carry)
        d32, carry = _carry(d32, carry)
        d64, carry = _carry(d64, carry)
        d128, carry = _carry(d128, carry)
        over = bits.either(over, bits.both(carry, bounded))
        if bits.all_set(over):
            return False
    for digit in (d1, d2, d4, d8, d16, d32, d64, d128):
        level = bits.both(level, digit)
    bits.store(passed, bits.differ(over, everything))
    bits.store(tied, level)
    return True
