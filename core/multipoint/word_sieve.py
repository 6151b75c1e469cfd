"""The SIMD tile scan for any variables: a lower bound of the error of 128 sites at once, in 16-bit words."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ..compiled import lanes
from ..compiled.jit import step
from ..compiled.lanes import MASK_WIDTH, TABLE, WIDTH
from .block_costs import Costs
from .packing import GAP_CODE, GAP_LEVEL, TOP_LEVEL, Image, Tiles, remainder
from .pattern import Metric, Pattern

GROUP = 8  # neighbours between two looks at the bound
FULL = 65535  # where sums saturate; the mark of a rejected site
BYTE_STEP = 257  # stretches a byte over 16 bits


class WordSieve(NamedTuple):
    """A pattern in integer units, scale[0] of them to an error of 1."""

    scale: np.ndarray
    shifts: np.ndarray  # (neighbour,) where it lies in Tiles.codes or Tiles.levels, for the first tile
    centre: np.ndarray  # (1,) the first slot
    targets: np.ndarray  # (neighbour,) uint16: the code or level
    weights: np.ndarray  # (variable,) uint16: units per mismatch, or per 65536 levels
    allowances: np.ndarray  # (variable,) units that the threshold and rounding forgive
    hinges: np.ndarray  # (variable,) uint16: the same, rounded down
    limits: np.ndarray  # (variable,) uint16: the most that a site can have, after this variable, and still win
    tables: np.ndarray  # (variable × class) uint8: what the site's own value costs
    totals: np.ndarray  # (WIDTH,) uint16: the result for the last tile that passed
    current: np.ndarray  # (1,) whether those totals count the neighbours


def new_word_sieve(neighbors: np.ndarray) -> WordSieve:
    total, variables = int(neighbors.sum()), len(neighbors)
    return WordSieve(
        scale=np.ones(1),
        shifts=np.zeros(total, np.int64),
        centre=np.zeros(1, np.int64),
        targets=np.zeros(total, np.uint16),
        weights=np.zeros(variables, np.uint16),
        allowances=np.zeros(variables),
        hinges=np.zeros(variables, np.uint16),
        limits=np.zeros(variables, np.uint16),
        tables=np.zeros(variables * TABLE, np.uint8),
        totals=np.zeros(WIDTH, np.uint16),
        current=np.zeros(1, np.bool_),
    )


@step
def load_pattern(sieve: WordSieve, pattern: Pattern, image: Image, tiles: Tiles, metric: Metric, start: int) -> None:
    sieve.centre[0] = start
    scale = sieve.scale[0] = _choose_scale(pattern, image, metric)
    for variable in range(len(pattern.wanted)):
        first, last = pattern.starts[variable], pattern.starts[variable + 1]
        categorical = image.categories[variable] > 0
        for index in range(first, last):
            shift = remainder(start + pattern.offsets[index] * tiles.inverse, image.values.shape[1])
            sieve.shifts[index] = tiles.origins[variable] + shift
            value = pattern.values[index]
            sieve.targets[index] = value if categorical else np.rint(min(max(value, 0.0), 1.0) * TOP_LEVEL)
        per_neighbor = scale * metric.gains[variable] / max(1, last - first)
        allowance = scale * metric.gains[variable] * metric.thresholds[variable]
        if categorical:
            sieve.weights[variable] = int(per_neighbor + 1e-9)
        else:
            sieve.weights[variable] = min(FULL, int(per_neighbor / TOP_LEVEL * 65536))
            allowance += 1.01 * (last - first) * per_neighbor / TOP_LEVEL  # a level for each neighbour
        sieve.allowances[variable] = allowance
        sieve.hinges[variable] = min(FULL, int(allowance))


@step
def _choose_scale(pattern: Pattern, image: Image, metric: Metric) -> float:
    """As fine as 16 bits allow, for distances up to one half."""
    span = 0.0
    for variable in range(len(pattern.wanted)):
        span += metric.gains[variable] * max(0.5, metric.thresholds[variable])
    scale, unit = (FULL - 1000) / span, 0.0
    for variable in range(len(pattern.wanted)):
        count = pattern.starts[variable + 1] - pattern.starts[variable]
        if count and image.categories[variable]:
            unit = metric.gains[variable] / count
            scale = min(scale, FULL // GROUP / unit)
        elif count:
            scale = min(scale, TOP_LEVEL * count / metric.gains[variable])
    # A whole number of units for each mismatch makes the bound exact for facies, so that ties do not pass.
    return math.floor(scale * unit) / unit if scale * unit >= 1 else scale


@step
def set_bound(sieve: WordSieve, costs: Costs, bound: float) -> None:
    """From now on, let through only what may have an error below the bound."""
    room = min(bound * sieve.scale[0], 2.0 * FULL)
    for variable in range(len(sieve.limits)):
        room += sieve.allowances[variable]
        sieve.limits[variable] = min(FULL, max(0, math.ceil(room - 1e-6) - 1))
    # Sums that saturate prove nothing about a bound beyond them. Then only the sites' own values are sifted.
    scale = sieve.scale[0] if sieve.limits[-1] < FULL else 0.0
    for variable in range(len(sieve.limits)):
        if costs.matters[variable]:
            for kind in range(TABLE):
                cost = costs.floors[variable, kind]
                sieve.tables[variable * TABLE + kind] = (
                    255 if cost >= bound else int(min(254, cost * scale / BYTE_STEP))
                )


@step
def sift(sieve: WordSieve, pattern: Pattern, image: Image, tiles: Tiles, costs: Costs, done: int) -> bool:
    """Whether any site of the tile that follows `done` scanned sites may beat the bound."""
    total = lanes.zero_words()
    for variable in range(len(sieve.limits)):
        if costs.matters[variable]:
            kinds = lanes.load(tiles.classes, variable * tiles.classes.shape[1] + sieve.centre[0] + done)
            own = lanes.widen(lanes.look_up(sieve.tables, variable * TABLE, kinds))
            total = lanes.add_saturating(total, lanes.multiply(own, BYTE_STEP))
    if sieve.limits[-1] < FULL:
        for variable in range(len(sieve.limits)):
            before, last, weight = total, pattern.starts[variable + 1], sieve.weights[variable]
            for first in range(pattern.starts[variable], last, GROUP):
                end = min(first + GROUP, last)
                if image.categories[variable]:
                    part = lanes.multiply(_mismatches(sieve, tiles, done, first, end, image.gaps[variable]), weight)
                else:
                    part = lanes.multiply_high(_distances(sieve, tiles, done, first, end, image.gaps[variable]), weight)
                total = lanes.add_saturating(total, part)
                if not lanes.any_at_most(total, sieve.limits[variable]):
                    return False
            total = lanes.maximum(total, lanes.add_saturating(before, sieve.hinges[variable]))
    lanes.store(sieve.totals, total)
    sieve.current[0] = sieve.limits[-1] < FULL
    return True


@step
def mark(sieve: WordSieve, passed: np.ndarray) -> None:
    for word in range(WIDTH // MASK_WIDTH):
        passed[word] = lanes.mask_at_most(sieve.totals, word * MASK_WIDTH, min(FULL - 1, sieve.limits[-1]))


@step
def _mismatches(sieve: WordSieve, tiles: Tiles, done: int, first: int, last: int, gaps: bool) -> Any:
    count = lanes.zero_bytes()
    for index in range(np.uint64(first), np.uint64(last)):
        codes = lanes.load(tiles.codes, done + sieve.shifts[index])
        if gaps:
            codes = lanes.replace(codes, GAP_CODE, sieve.targets[index])
        count = lanes.add_where_unequal(count, codes, sieve.targets[index], 1)
    return lanes.widen(count)


@step
def _distances(sieve: WordSieve, tiles: Tiles, done: int, first: int, last: int, gaps: bool) -> Any:
    total = lanes.zero_words()
    for index in range(np.uint64(first), np.uint64(last)):
        levels = lanes.load(tiles.levels, done + sieve.shifts[index])
        if gaps:
            levels = lanes.replace(levels, GAP_LEVEL, sieve.targets[index])
        total = lanes.add_saturating(total, lanes.distance(levels, sieve.targets[index]))
    return total
