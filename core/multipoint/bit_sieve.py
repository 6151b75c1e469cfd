"""The SIMD tile scan for one categorical variable: it counts the mismatches of 512 sites at once, a bit for each.

Each site's counter starts so that it overflows on the first mismatch that the bound cannot afford.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ..compiled import bits
from ..compiled.jit import step
from .block_costs import Costs
from .packing import STEPS, Image, Tiles, remainder
from .pattern import Metric, Pattern

GROUP = 8  # neighbours between two looks at the counters
OVERFLOW = 32  # of the five-bit counters


class BitSieve(NamedTuple):
    shifts: np.ndarray  # (neighbour,) where it lies in Tiles.planes, for the first tile; padded to whole groups
    centre: np.ndarray  # (1,) the same for the site itself, within a plane
    starts: np.ndarray  # (category,) the counter's first value, for sites of that category


def new_bit_sieve(neighbors: np.ndarray) -> BitSieve:
    return BitSieve(np.zeros(neighbors[0] + GROUP, np.int64), np.zeros(1, np.int64), np.zeros(STEPS, np.int64))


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
def set_bound(sieve: BitSieve, pattern: Pattern, image: Image, metric: Metric, costs: Costs, bound: float) -> None:
    """From now on, let through only what may have an error below the bound."""
    for category in range(image.categories[0] if costs.matters[0] else 1):
        room = bound - (costs.exact[0, category] if costs.matters[0] else 0.0)
        # Beyond the counters' range nothing can be rejected: -1 says so.
        mismatches = min(pattern.starts[1] * (metric.thresholds[0] + room / metric.gains[0]), OVERFLOW + 1.0)
        sieve.starts[category] = OVERFLOW - max(1, math.ceil(mismatches - 1e-9)) if room > 0 else OVERFLOW


@step
def _add(total: Any, first: Any, second: Any) -> tuple[Any, Any]:
    """A full adder: the sum bit and the carry."""
    odd = bits.differ(total, first)
    return bits.differ(odd, second), bits.either(bits.both(total, first), bits.both(odd, second))


@step
def sift(
    sieve: BitSieve, pattern: Pattern, image: Image, tiles: Tiles, costs: Costs, done: int, passed: np.ndarray
) -> bool:
    """Whether any site of the tile that follows `done` scanned sites may beat the bound; if so, mark them in passed."""
    planes, byte, shifts = tiles.planes, done >> 3, sieve.shifts
    ones = twos = fours = eights = sixteens = over = free = bits.filled(0)
    # A site with data differs from all categories but its own; a gap differs from none.
    for category in range(image.categories[0] if costs.matters[0] else 1):
        own = bits.filled(1)
        if costs.matters[0]:
            own = bits.differ(own, bits.load(planes, category * planes.shape[1] + sieve.centre[0] + byte))
        start = sieve.starts[category]
        if start < 0:
            free = bits.either(free, own)
        elif start == OVERFLOW:
            over = bits.either(over, own)
        else:
            ones = bits.either(ones, bits.both(own, bits.filled(start)))
            twos = bits.either(twos, bits.both(own, bits.filled(start >> 1)))
            fours = bits.either(fours, bits.both(own, bits.filled(start >> 2)))
            eights = bits.either(eights, bits.both(own, bits.filled(start >> 3)))
            sixteens = bits.either(sixteens, bits.both(own, bits.filled(start >> 4)))
    if image.holes[0]:
        gaps = bits.load(planes, (image.categories[0] + 1) * planes.shape[1] + sieve.centre[0] + byte)
        over = bits.either(over, gaps)
    bounded = bits.differ(free, bits.filled(1))
    for first in range(0, pattern.starts[1], GROUP):
        at = shifts[first : first + GROUP]
        ones, two_a = _add(ones, bits.load(planes, at[0] + byte), bits.load(planes, at[1] + byte))
        ones, two_b = _add(ones, bits.load(planes, at[2] + byte), bits.load(planes, at[3] + byte))
        twos, four_a = _add(twos, two_a, two_b)
        ones, two_a = _add(ones, bits.load(planes, at[4] + byte), bits.load(planes, at[5] + byte))
        ones, two_b = _add(ones, bits.load(planes, at[6] + byte), bits.load(planes, at[7] + byte))
        twos, four_b = _add(twos, two_a, two_b)
        fours, eight = _add(fours, four_a, four_b)
        eights, sixteen = bits.differ(eights, eight), bits.both(eights, eight)
        sixteens, carry = bits.differ(sixteens, sixteen), bits.both(sixteens, sixteen)
        over = bits.either(over, bits.both(carry, bounded))
        if bits.all_set(over):
            return False
    bits.store(passed, bits.differ(over, bits.filled(1)))
    return True
