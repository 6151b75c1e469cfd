"""Gibbs samplers for two Gaussian vectors whose pairs must lie in unions of convex polygons (Algorithm 4).

Every update adds u × one vector to the first field and v × another to the second, where u and v are independent
standard normal coefficients. The samplers differ only in those vectors:

- standard (Eq. 32): the datum alone, scaled by its kriging deviation;
- propagative (Eq. 28): the covariances with the pivot;
- multiscale: the covariances with the pivot given the data before it, which are columns of the Cholesky factor.

(u, v) is redrawn exactly along two perpendicular lines. On each, Eq. 30 is a union of intervals.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ....compiled.jit import kernel, step
from ....compiled.random import below, random_bits, uniform
from ..maps.local_maps import Regions

PROPAGATIVE, MULTISCALE, STANDARD = range(3)
_TAIL = 8.0
_GROUP = 32


class Matrices(NamedTuple):
    """In single precision, the two arrays together are as large as one covariance matrix in double."""

    covariance: np.ndarray
    # (n, n + 1). From the diagonal down, column j of the factor ends row j, and that of its inverse starts row n-1-j.
    factors: np.ndarray


class Chain(NamedTuple):
    values: np.ndarray  # (field, datum)
    white: np.ndarray  # the same, times the inverse factor
    clearance: np.ndarray  # a distance that each pair can surely move
    spans: np.ndarray  # (3, many, 2): two lists of intervals, and those of one datum
    path: np.ndarray
    alone: np.ndarray  # (field, 1): the vectors of the standard sampler


@kernel(allocates=False, fastmath=True)
def add(values: np.ndarray, amount: float, vector: np.ndarray) -> None:
    for index in range(len(vector)):
        values[index] += amount * vector[index]


@kernel(allocates=False, fastmath=True)
def products(vector: np.ndarray, values: np.ndarray) -> tuple[float, float]:
    square = product = 0.0
    for index in range(len(vector)):
        square += float(vector[index]) * float(vector[index])
        product += vector[index] * values[index]
    return square, product


@kernel(allocates=False)
def _whiten(field: Matrices, values: np.ndarray, white: np.ndarray) -> None:
    for index in range(len(values)):
        white[index] = 0.0
    for index in range(len(values)):
        rest = len(values) - index
        add(white[index:], values[index], field.factors[rest - 1][:rest])


@kernel(allocates=False)
def solve(field: Matrices, values: np.ndarray, white: np.ndarray) -> None:
    """Multiply the values by the inverse covariance, in place."""
    _whiten(field, values, white)
    for index in range(len(values)):
        rest = len(values) - index
        values[index] = products(field.factors[rest - 1][:rest], white[index:])[1]


@kernel(allocates=False)
def truncated_normal(low: float, high: float, key: int) -> float:
    """A standard normal value between the bounds, by rejection from a proposal that suits them."""
    sign = -1.0 if high <= 0 else 1.0
    if high <= 0:
        low, high = -high, -low
    for draw in range(0, 3000, 2):
        first, second = uniform(key, draw), uniform(key, draw + 1)
        nearest = max(low, 0.0)
        if max(high * high, low * low) - nearest * nearest < 3:
            value = low + first * (high - low)
            loss = (value * value - nearest * nearest) / 2
        elif low >= 0:
            rate = (low + math.sqrt(low * low + 4)) / 2
            value = low - math.log1p(first * math.expm1(-rate * (high - low))) / rate
            loss = (value - rate) ** 2 / 2
        else:
            value = math.sqrt(-2 * math.log(1 - first)) * math.cos(2 * math.pi * second)
            loss = 0.0 if low <= value <= high else 1e3
        if second < 1 - loss or second < math.exp(-loss):
            return sign * value
    return sign * (low + high) / 2


@step
def _mass(low: float, high: float) -> float:
    if high <= 0:
        low, high = -high, -low
    return math.erfc(low / math.sqrt(2)) - math.erfc(high / math.sqrt(2))


@step
def _draw_step(spans: np.ndarray, size: int, now: float, key: int) -> float:
    """A step within the intervals that makes now + step standard normal."""
    chosen, total, nearest = 0, 0.0, math.inf
    for index in range(size if size > 1 else 0):
        low, high = now + spans[index, 0], now + spans[index, 1]
        mass, distance = _mass(low, high), max(low, -high)
        total += mass
        # So far out that every mass underflows, the nearest interval outweighs the others.
        if uniform(key, index + 1) * total < mass or (total == 0 and distance < nearest):
            chosen, nearest = index, distance
    return truncated_normal(now + spans[chosen, 0], now + spans[chosen, 1], random_bits(key, 0)) - now


@step
def _own_spans(regions: Regions, chain: Chain, datum: int, dx: float, dy: float, low: float, high: float) -> int:
    """List the steps from low to high that keep a datum in its facies, in order, and renew its clearance."""
    x, y, region, own = chain.values[0, datum], chain.values[1, datum], regions.of_datum[datum], chain.spans[2]
    size, clearance = 0, 0.0
    for polygon in range(regions.first_polygon[region], regions.first_polygon[region + 1]):
        start, end, depth = low, high, math.inf
        for side in range(regions.first_side[polygon], regions.first_side[polygon + 1]):
            a, b = regions.sides[side, 0], regions.sides[side, 1]
            slack, rate = regions.sides[side, 2] - a * x - b * y, a * dx + b * dy
            depth, limit = min(depth, slack), slack / (rate if rate != 0 else 1e-300)
            end = min(end, limit if rate >= 0 else end)
            start = max(start, limit if rate < 0 else start)
        clearance = max(clearance, depth)
        if start < end:
            place = size
            while place > 0 and own[place - 1, 0] > start:
                own[place, 0], own[place, 1] = own[place - 1, 0], own[place - 1, 1]
                place -= 1
            own[place, 0], own[place, 1] = start, end
            size += 1
    chain.clearance[datum] = clearance
    kept = min(size, 1)
    for index in range(1, size):
        if own[index, 0] <= own[kept - 1, 1] + 1e-9:  # neighbouring cells of one facies
            own[kept - 1, 1] = max(own[kept - 1, 1], own[index, 1])
        else:
            own[kept, 0], own[kept, 1] = own[index, 0], own[index, 1]
            kept += 1
    return kept


@step
def _intersect(first: np.ndarray, firsts: int, second: np.ndarray, seconds: int, result: np.ndarray) -> int:
    one = two = size = 0
    while one < firsts and two < seconds:
        result[size, 0], result[size, 1] = max(first[one, 0], second[two, 0]), min(first[one, 1], second[two, 1])
        size += result[size, 0] < result[size, 1]
        if first[one, 1] < second[two, 1]:
            one += 1
        else:
            two += 1
    return size


@step
def _next_at_risk(clearance: np.ndarray, along: np.ndarray, across: np.ndarray, u: float, v: float, index: int) -> int:
    """The first datum from the index on that a step of (±u, ±v) might push out of its polygon."""
    wide, high = np.float32(u), np.float32(v)
    while index + _GROUP <= len(along):
        found, first, second, room = np.int32(_GROUP), along[index:], across[index:], clearance[index:]
        for lane in range(_GROUP):  # without a branch, so that it runs in SIMD
            safe = wide * abs(first[lane]) + high * abs(second[lane]) <= room[lane]
            found = min(found, np.int32(_GROUP) if safe else np.int32(lane))
        if found < _GROUP:
            return index + int(found)
        index += _GROUP
    while index < len(along) and wide * abs(along[index]) + high * abs(across[index]) <= clearance[index]:
        index += 1
    return index


@kernel(allocates=False, fastmath=True)
def _shift(chain: Chain, offset: int, along: np.ndarray, across: np.ndarray, u: float, v: float) -> None:
    first, second, clearance = chain.values[0][offset:], chain.values[1][offset:], chain.clearance[offset:]
    for index in range(len(along)):
        dx, dy = u * along[index], v * across[index]
        first[index] += dx
        second[index] += dy
        clearance[index] -= abs(dx) + abs(dy)


@kernel(allocates=False)
def _slide(
    regions: Regions,
    chain: Chain,
    pivot: int,
    offset: int,
    along: np.ndarray,
    across: np.ndarray,
    cos: float,
    sin: float,
    now: float,
    key: int,
) -> float:
    """Redraw the coefficient `now` of one line. The vectors start at the datum `offset`. Returns the step."""
    spans, clearance = chain.spans, chain.clearance[offset:]
    low, high = min(-now - _TAIL, -1.0), max(-now + _TAIL, 1.0)
    spans[0, 0, 0], spans[0, 0, 1] = low, high
    side, size, index, resume = 0, 1, pivot - offset, 0  # the pivot moves most, so it narrows the range first
    while index < len(along):
        own = _own_spans(regions, chain, offset + index, cos * along[index], sin * across[index], low, high)
        size = _intersect(spans[side], size, spans[2], own, spans[1 - side])
        side = 1 - side
        if size == 0:  # round-off, on a border
            return 0.0
        low, high = spans[side, 0, 0], spans[side, size - 1, 1]
        reach = max(-low, high)
        index = _next_at_risk(clearance, along, across, reach * abs(cos), reach * abs(sin), resume)
        if index == pivot - offset:
            index = _next_at_risk(clearance, along, across, reach * abs(cos), reach * abs(sin), index + 1)
        resume = index + 1
    move = _draw_step(spans[side], size, now, key)
    _shift(chain, offset, along, across, move * cos, move * sin)
    return move


@kernel(allocates=False)
def redraw(
    regions: Regions,
    chain: Chain,
    pivot: int,
    offset: int,
    along: np.ndarray,
    across: np.ndarray,
    u: float,
    v: float,
    key: int,
) -> tuple[float, float]:
    """Redraw the coefficients (u, v) of two vectors. Returns their changes."""
    # The axes suit rectangular rules; other directions follow slanted borders and reach any island.
    cos, sin, du, dv = 1.0, 0.0, 0.0, 0.0
    if uniform(key, 0) < 0.5:
        cos, sin = math.cos(2 * math.pi * uniform(key, 0)), math.sin(2 * math.pi * uniform(key, 0))
    for line in range(1, 3):
        move = _slide(regions, chain, pivot, offset, along, across, cos, sin, u * cos + v * sin, random_bits(key, line))
        du, dv, cos, sin = du + move * cos, dv + move * sin, -sin, cos
    return du, dv


@kernel(allocates=False)
def scan(first: Matrices, second: Matrices, regions: Regions, chain: Chain, kind: int, key: int) -> None:
    """Take every datum as the pivot once, in random order. Afterwards chain.white is stale unless kind is STANDARD."""
    size, values, white = len(chain.path), chain.values, chain.white
    if kind != PROPAGATIVE:
        _whiten(first, values[0], white[0])
        _whiten(second, values[1], white[1])
    for index in range(size):
        other = below(key, size + index, index + 1)
        chain.path[index] = chain.path[other]
        chain.path[other] = index
    for pivot in chain.path:
        offset, own = 0 if kind == PROPAGATIVE else pivot, random_bits(key, pivot)
        rest = size - pivot
        first_inverse, second_inverse = first.factors[rest - 1][:rest], second.factors[rest - 1][:rest]
        if kind == PROPAGATIVE:
            along, across, u, v = first.covariance[pivot], second.covariance[pivot], values[0, pivot], values[1, pivot]
        elif kind == MULTISCALE:
            along, across = first.factors[pivot][pivot + 1 :], second.factors[pivot][pivot + 1 :]
            u, v = white[0, pivot], white[1, pivot]
        else:
            along, across = chain.alone[0], chain.alone[1]
            precision, u = products(first_inverse, white[0][pivot:])
            along[0] = 1 / math.sqrt(precision)
            precision, v = products(second_inverse, white[1][pivot:])
            across[0] = 1 / math.sqrt(precision)
            u, v = u * along[0], v * across[0]
        du, dv = redraw(regions, chain, pivot, offset, along, across, u, v, own)
        if kind == STANDARD:
            add(white[0][pivot:], du * along[0], first_inverse)
            add(white[1][pivot:], dv * across[0], second_inverse)
