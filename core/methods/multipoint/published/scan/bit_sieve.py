"""The SIMD tile scan for one categorical variable: it counts the mismatches of 512 sites at once, a bit for each.

Each site's counter starts so that it overflows on the first mismatch that the bound cannot afford.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from .....compiled import bits
from .....compiled.jit import step
from .....compiled.prefetch import prefetch
from .....data.raster import MAX_CATEGORIES
from .costs import Costs
from .packing import PackedImage, Tiles, remainder
from .pattern import Metric, Pattern

GROUP = 8  # neighbours between two looks at the counters
OVERFLOW = 256  # of the eight-bit counters
MOST_NEIGHBORS = 800  # beyond this even good sites overflow them
AHEAD = 128  # bytes: a scan reads more streams than the CPU follows by itself
FREE, TIE = 8, 9


class BitSieve(NamedTuple):
    shifts: np.ndarray  # (neighbour,) where it lies in Tiles.planes, for the first tile; padded to whole groups
    centre: np.ndarray  # (1,) the same for the site itself, within a plane
    live: np.ndarray  # (2,) how many categories a site may still have, and the least of their starts
    planes: np.ndarray  # (live category,) where its plane begins; the blank one if the site's own value is free
    # (live category, 10) 0 or -1: the digits of the counter's first value, for sites of that category; whether they are
    # FREE of the counter; whether a full counter can at best TIE with the bound
    flags: np.ndarray
    lead: np.ndarray  # (1,) the position in the last tile that seems best, or -1; empty when that is not wanted


def new_bit_sieve(neighbors: np.ndarray, leads: bool) -> BitSieve:
    shapes = neighbors[0] + GROUP, 1, 2, MAX_CATEGORIES, (MAX_CATEGORIES, TIE + 1), int(leads)
    return BitSieve(*(np.zeros(shape, np.int64) for shape in shapes))


@step
def load_pattern(sieve: BitSieve | None, pattern: Pattern, image: PackedImage, tiles: Tiles, start: int) -> None:
    if sieve is None:
        return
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
    sieve: BitSieve | None,
    pattern: Pattern,
    image: PackedImage,
    tiles: Tiles,
    metric: Metric,
    costs: Costs,
    bound: float,
    ties: bool,
) -> None:
    """From now on, let through only what may have an error below the bound or, with ties, equal to it."""
    if sieve is None:
        return
    live, least = 0, OVERFLOW
    # Subtracting a cost from the bound is rounded, by much when both are huge.
    doubt = 1e-15 * bound if bound < np.inf else 0.0
    for category in range(image.categories[0] if costs.matters[0] else 1):
        room = bound - (costs.exact[0, category] if costs.matters[0] else 0.0)
        if room > 0 or (room == 0 and ties):
            share = metric.thresholds[0] + (room + doubt) / pattern.gains[0]
            reach = min(max(1, pattern.starts[1]) * share, OVERFLOW + 1.0)
            too_many = max(0 if ties else 1, math.ceil(reach - 1e-9))
            sieve.planes[live] = (category if costs.matters[0] else image.categories[0]) * tiles.planes.shape[1]
            tie = ties and too_many <= reach + 1e-9
            start = OVERFLOW - too_many - tie
            for digit in range(8):
                sieve.flags[live, digit] = -((start >> digit) & 1)
            # Beyond the counters' range nothing can be rejected.
            sieve.flags[live, FREE], sieve.flags[live, TIE] = -np.int64(start < 0), -np.int64(tie and start >= 0)
            live, least = live + 1, min(least, start)
    sieve.live[0], sieve.live[1] = live, least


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
def _read(planes: np.ndarray, byte: int) -> Any:
    prefetch(planes, byte + AHEAD)
    return bits.load(planes, byte)


@step
def sift(
    sieve: BitSieve | None,
    pattern: Pattern,
    image: PackedImage,
    tiles: Tiles,
    costs: Costs,
    done: int,
    stop: int,
    passed: np.ndarray,
    tied: np.ndarray,
) -> int:
    """Go on from `done` scanned sites to the next tile that may meet the bound, mark it, and return its start."""
    if sieve is None:
        return done
    count, planes, everything = pattern.starts[1], tiles.planes, bits.filled(-1)
    least, none = sieve.live[1], bits.filled(0)
    counter = _Counter((none, none, none, none, none, none, none, none), none, none, none)
    if not costs.matters[0]:  # the counters of every tile then start alike
        counter = _counter(sieve, image, tiles, 0, True)
    while done < stop:
        # Mostly few mismatches are affordable, and the high digits, or all, can be left alone.
        if least >= OVERFLOW - 8:
            if costs.matters[0]:
                counter = _counter(sieve, image, tiles, done >> 3, False)
            if least == OVERFLOW - 1:
                over, digits = _any_mismatch(sieve, planes, count, done >> 3, counter.over), counter.digits
            else:
                over, digits = _count(sieve, planes, count, done >> 3, counter, False)
        else:
            if costs.matters[0]:
                counter = _counter(sieve, image, tiles, done >> 3, True)
            over, digits = _count(sieve, planes, count, done >> 3, counter, True)
        if not bits.all_set(over):
            bits.store(passed, bits.differ(over, everything))
            bits.store(tied, bits.both(_full(digits), counter.ties))
            if len(sieve.lead):
                lead = _lowest(digits, bits.both(bits.differ(over, everything), counter.bounded))
                sieve.lead[0] = done + lead if lead < bits.WIDTH else -1
            break
        done += bits.WIDTH
    return done


@step
def take_lead(sieve: BitSieve | None) -> int:
    """The position in the last tile that seems best, once; else -1."""
    if sieve is None:
        return -1
    if len(sieve.lead) == 0:
        return -1
    lead, sieve.lead[0] = sieve.lead[0], -1
    return lead


class _Counter(NamedTuple):
    """One bit for each site of a tile."""

    digits: Any  # eight of them, the lowest first
    over: Any  # rejected
    bounded: Any  # can be rejected by counting
    ties: Any


@step
def _counter(sieve: BitSieve, image: PackedImage, tiles: Tiles, byte: int, wide: bool) -> _Counter:
    here, everything = sieve.centre[0] + byte, bits.filled(-1)
    d1 = d2 = d4 = alive = free = ties = bits.filled(0)
    d8 = d16 = d32 = d64 = d128 = bits.filled(0 if wide else -1)
    for live in range(np.uint64(sieve.live[0])):
        own, flags = bits.differ(everything, _read(tiles.planes, sieve.planes[live] + here)), sieve.flags[live]
        alive, ties = bits.either(alive, own), _set(ties, own, flags[TIE])
        d1, d2, d4 = _set(d1, own, flags[0]), _set(d2, own, flags[1]), _set(d4, own, flags[2])
        if wide:
            d8, d16, d32 = _set(d8, own, flags[3]), _set(d16, own, flags[4]), _set(d32, own, flags[5])
            d64, d128, free = _set(d64, own, flags[6]), _set(d128, own, flags[7]), _set(free, own, flags[FREE])
    over = bits.differ(alive, everything)
    if image.holes[0] and sieve.planes[0] < image.categories[0] * tiles.planes.shape[1]:
        over = bits.either(over, bits.load(tiles.planes, (image.categories[0] + 1) * tiles.planes.shape[1] + here))
    return _Counter((d1, d2, d4, d8, d16, d32, d64, d128), over, bits.differ(free, everything), ties)


@step
def _any_mismatch(sieve: BitSieve, planes: np.ndarray, count: int, byte: int, over: Any) -> Any:
    for first in range(0, count, GROUP):
        for member in range(GROUP):
            over = bits.either(over, _read(planes, sieve.shifts[np.uint64(first + member)] + byte))
        if bits.all_set(over):
            break
    return over


@step
def _count(
    sieve: BitSieve, planes: np.ndarray, count: int, byte: int, counter: _Counter, wide: bool
) -> tuple[Any, Any]:
    """Add up the mismatches with carry-save adders. Returns the sites that overflowed, and the digits."""
    (d1, d2, d4, d8, d16, d32, d64, d128), over = counter.digits, counter.over
    for first in range(0, count, GROUP):
        d1, two_a = _add_pair(sieve, planes, first, byte, d1)
        d1, two_b = _add_pair(sieve, planes, first + 2, byte, d1)
        d2, four_a = _add(d2, two_a, two_b)
        d1, two_a = _add_pair(sieve, planes, first + 4, byte, d1)
        d1, two_b = _add_pair(sieve, planes, first + 6, byte, d1)
        d2, four_b = _add(d2, two_a, two_b)
        d4, carry = _add(d4, four_a, four_b)
        if wide:
            d8, carry = _carry(d8, carry)
            d16, carry = _carry(d16, carry)
            d32, carry = _carry(d32, carry)
            d64, carry = _carry(d64, carry)
            d128, carry = _carry(d128, carry)
        over = bits.either(over, bits.both(carry, counter.bounded))
        if bits.all_set(over):
            break
    return over, (d1, d2, d4, d8, d16, d32, d64, d128)


@step
def _full(digits: Any) -> Any:
    sites = bits.filled(-1)
    for digit in digits:
        sites = bits.both(sites, digit)
    return sites


@step
def _lowest(digits: Any, sites: Any) -> int:
    """The first of these sites whose counter is the lowest."""
    everything = bits.filled(-1)
    for digit in digits[::-1]:
        lower = bits.both(sites, bits.differ(digit, everything))
        sites = bits.choose(bits.all_set(bits.differ(lower, everything)), sites, lower)
    return bits.first_set(sites)


@step
def _add_pair(sieve: BitSieve, planes: np.ndarray, index: int, byte: int, digit: Any) -> tuple[Any, Any]:
    first, second = sieve.shifts[np.uint64(index)], sieve.shifts[np.uint64(index + 1)]
    return _add(digit, _read(planes, first + byte), _read(planes, second + byte))
