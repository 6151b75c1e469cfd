"""The compiled parts: matching windows, adding up their votes, and choosing facies."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ....compiled.emitting import INDEX, address
from ....compiled.jit import kernel, step
from ....compiled.random import below, uniform
from .options import WINDOW

HEAVIEST = 127  # a weight times a difference of bytes must fit 16 bits
_REDUCE = "llvm.vector.reduce" if binding.llvm_version_info >= (12,) else "llvm.experimental.vector.reduce"
_HINTS = 13
_DRAWS = 32  # random numbers set aside for each window


class SliceWindows(NamedTuple):
    """Those of one plane and level. They lie on every second cell of every slice."""

    anchors: np.ndarray  # flat cells of the level; -1 where no window is needed
    offsets: np.ndarray  # (WINDOW,) from the anchor to each cell
    rows: int  # of windows in a slice
    columns: int


class Patterns(NamedTuple):
    """The distinct windows of a plane's sections, in random order. A place is a flat cell of those sections."""

    values: np.ndarray  # uint8, flat (pattern, channel, WINDOW)
    places: np.ndarray  # by pattern
    nearest: np.ndarray  # the pattern of each place
    down: int  # from a place to the next row of the level
    across: int
    codes: bool  # whether the values are facies, which either match or differ


class WindowSearch(NamedTuple):
    taper: np.ndarray  # (WINDOW,) uint8
    tries: int  # patterns tried at random
    enough: float  # a mismatch, for each unit of weight, that ends the search
    chance: float  # that a candidate is looked at
    backward: bool
    key: int


def _lanes(bits: int) -> ir.VectorType:
    return ir.VectorType(ir.IntType(bits), WINDOW)


def _unequal(builder: Any, first: Any, second: Any, weights: Any) -> Any:
    differing = builder.select(builder.icmp_unsigned("!=", first, second), weights, _lanes(8)(None))
    return builder.zext(differing, _lanes(32))


def _squared(builder: Any, first: Any, second: Any, weights: Any) -> Any:
    gaps = builder.sub(builder.zext(first, _lanes(16)), builder.zext(second, _lanes(16)))
    weighted = builder.mul(gaps, builder.zext(weights, _lanes(16)))
    return builder.mul(builder.sext(weighted, _lanes(32)), builder.sext(gaps, _lanes(32)))


def _weighted_sum(terms: Any) -> Any:
    """The mismatch of two windows of bytes, each given by an array and a start, in one vector."""

    def typer(_: Any, first: Any, start: Any, second: Any, other_start: Any, weights: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            arrays = (first, args[0], args[1]), (second, args[2], args[3]), (weights, args[4], INDEX(0))
            vectors = [builder.load(address(context, builder, *array, _lanes(8)), align=1) for array in arrays]
            kind = ir.FunctionType(INDEX, [_lanes(32)])
            total = cgutils.get_or_insert_function(builder.module, kind, f"{_REDUCE}.add.v{WINDOW}i32")
            return builder.call(total, [terms(builder, *vectors)])

        return types.int32(first, types.int64, second, types.int64, weights), emit

    return intrinsic(typer)


_sum_unequal, _sum_squared = _weighted_sum(_unequal), _weighted_sum(_squared)


@step
def _mismatch(patterns: Patterns, pattern: int, window: np.ndarray, weights: np.ndarray, bound: float) -> float:
    if patterns.codes:
        return float(_sum_unequal(patterns.values, pattern * WINDOW, window, 0, weights))
    total = 0.0
    for start in range(0, len(window), WINDOW):
        total += _sum_squared(patterns.values, pattern * len(window) + start, window, start, weights)
        if total >= bound:
            break
    return total


@step
def _hint(
    windows: SliceWindows, patterns: Patterns, sources: np.ndarray, at: int, number: int, best: int, key: int
) -> int:
    """A place worth trying: the window's own, one that continues a neighbour's, or one near the best so far."""
    sign = 1 if number & 1 else -1
    if number == 0:
        return sources[at]
    if number < 7:
        stride = 1 if number < 3 else windows.columns if number < 5 else windows.columns * windows.rows
        shift = 2 * patterns.across if number < 3 else 2 * patterns.down if number < 5 else 0
        return sources[min(max(at + sign * stride, 0), len(sources) - 1)] - sign * shift
    half = max(1, patterns.across // 2)
    if number < 11:
        return best + sign * (half if number < 9 else patterns.down)
    rows, columns = divmod(below(key, _DRAWS * at + number + 8, 15), 5)
    return best + (rows - 1) * patterns.down + (columns - 2) * half


@kernel(allocates=False)
def match(
    values: np.ndarray,
    trust: np.ndarray,
    windows: SliceWindows,
    patterns: Patterns,
    costs: np.ndarray,
    search: WindowSearch,
    sources: np.ndarray,
    errors: np.ndarray,
    scratch: np.ndarray,
    first: int,
    last: int,
) -> None:
    """Give each window the place with the least sum of mismatch and cost, among hints and random tries."""
    weights, window = scratch[:WINDOW], scratch[WINDOW:]
    for turn in range(first, last):
        at = first + last - 1 - turn if search.backward else turn
        anchor = windows.anchors[at]
        if anchor < 0:
            continue
        mass = 0
        for lane in range(WINDOW):
            weights[lane] = min(HEAVIEST, trust[np.uint64(anchor + windows.offsets[lane])] * search.taper[lane])
            mass += weights[lane]
        for channel in range(len(values)):
            for lane in range(WINDOW):
                window[np.uint64(channel * WINDOW + lane)] = values[channel, np.uint64(anchor + windows.offsets[lane])]
        least, source, error, tried = np.inf, int(sources[at]), np.inf, -1
        for number in range(_HINTS):
            if search.chance < 1 and uniform(search.key, _DRAWS * at + number) > search.chance:
                continue
            place = _hint(windows, patterns, sources, at, number, source, search.key)
            place = min(max(place, 0), len(patterns.nearest) - 1)
            pattern = int(patterns.nearest[place])
            if pattern != tried:
                found = _mismatch(patterns, pattern, window, weights, least - costs[pattern])
                if found + costs[pattern] < least:
                    least, source, error, tried = found + costs[pattern], place, found, pattern
        if error > search.enough * mass or costs[patterns.nearest[source]] > error:
            start = below(search.key, _DRAWS * at + _DRAWS - 1, len(patterns.places) - search.tries + 1)
            for pattern in range(start, start + search.tries):
                found = _mismatch(patterns, pattern, window, weights, least - costs[pattern])
                if found + costs[pattern] < least:
                    least, source, error = found + costs[pattern], int(patterns.places[pattern]), found
        sources[at], errors[at] = source, error


@kernel(allocates=False)
def vote(
    windows: SliceWindows,
    patterns: Patterns,
    sources: np.ndarray,
    weights: np.ndarray,
    taper: np.ndarray,
    votes: np.ndarray,
) -> None:
    """Add each window's pattern to the cells under it. The last row of the votes sums the weights."""
    channels = len(votes) - 1
    for at in range(len(sources)):
        anchor, own = windows.anchors[at], weights[at]
        if anchor < 0:
            continue
        start = np.int64(patterns.nearest[sources[at]]) * WINDOW
        for lane in range(WINDOW):
            cell, weight = np.uint64(anchor + windows.offsets[lane]), own * taper[lane]
            if patterns.codes:
                votes[patterns.values[np.uint64(start + lane)], cell] += weight
            else:
                votes[channels, cell] += weight
                for channel in range(channels):
                    value = patterns.values[np.uint64(start * channels + channel * WINDOW + lane)]
                    votes[channel, cell] += weight * np.float32(value)


@kernel(allocates=False)
def choose(
    scores: np.ndarray, zones: np.ndarray, cells: np.ndarray, biases: np.ndarray, chosen: np.ndarray, counts: np.ndarray
) -> None:
    """Give each cell the facies with the highest score plus its zone's bias, and count them by zone."""
    for cell in range(len(zones)):
        zone, best, highest = zones[cell], 0, np.float32(-np.inf)
        for facies in range(len(scores)):
            score = scores[facies, cell] + biases[zone, facies]
            if score > highest:
                best, highest = facies, score
        chosen[cells[cell]] = best
        counts[zone, best] += 1
