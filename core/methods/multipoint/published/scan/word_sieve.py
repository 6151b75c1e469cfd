"""The SIMD tile scan for any variables: a lower bound of the error of 128 sites at once, in 16-bit words."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from .....compiled import lanes
from .....compiled.jit import step
from .....compiled.lanes import MASK_WIDTH, TABLE, WIDTH
from . import byte_sieve
from .costs import Costs
from .packing import GAP_CODE, GAP_LEVEL, PackedImage, Tiles, remainder
from .pattern import Metric, Pattern

GROUP = 8  # the most neighbours between two looks at the bound
FULL = 65535  # where sums saturate; the mark of a rejected site
BYTE_STEP = 257  # stretches a byte over 16 bits
SCALE, REFERENCE, CURRENT, STRICT, ROOM = range(5)


class WordSieve(NamedTuple):
    """A pattern in integer units. Neighbours of about equal weight form groups, which count at their least weight."""

    shifts: np.ndarray  # (neighbour,) where it lies in Tiles.codes or Tiles.levels, for the first tile
    targets: np.ndarray  # (neighbour,) uint16: the code or level
    centre: np.ndarray  # (1,) the first slot
    groups: np.ndarray  # (variable + 1,) where each variable's groups begin
    firsts: np.ndarray  # (group + 1,) where each group's neighbours begin
    unit_errors: np.ndarray  # (group,) the error that one unit of the group's sum stands for
    factors: np.ndarray  # (group,) uint16: that unit_error in units; for continuous values in 65536ths
    rounding: np.ndarray  # (variable,) the error that one unit for each neighbour stands for
    hinges: np.ndarray  # (variable,) uint16: units that the threshold forgives
    limits: np.ndarray  # (variable,) uint16: the most that a site can have, after this variable, and still count
    tables: np.ndarray  # (variable × class) uint8: what the site's own value costs
    totals: np.ndarray  # (WIDTH,) uint16: the result for the last tile that passed
    # Units per error; the bound for which that was chosen; whether totals are in those units; the least total of a tie;
    # the error that the neighbours may add before the thresholds.
    state: np.ndarray
    coarse: byte_sieve.ByteSieve
    coarse_shifts: np.ndarray  # (neighbour,) as shifts, in Tiles.grades


def new_word_sieve(neighbors: np.ndarray) -> WordSieve:
    total, variables = int(neighbors.sum()), len(neighbors)
    return WordSieve(
        shifts=np.zeros(total, np.int64),
        targets=np.zeros(total, np.uint16),
        centre=np.zeros(1, np.int64),
        groups=np.zeros(variables + 1, np.int64),
        firsts=np.zeros(total + 1, np.int64),
        unit_errors=np.zeros(total),
        factors=np.zeros(total, np.uint16),
        rounding=np.zeros(variables),
        hinges=np.zeros(variables, np.uint16),
        limits=np.zeros(variables, np.uint16),
        tables=np.zeros(variables * TABLE, np.uint8),
        totals=np.zeros(WIDTH, np.uint16),
        state=np.zeros(5),
        coarse=byte_sieve.new_byte_sieve(),
        coarse_shifts=np.zeros(total, np.int64),
    )


@step
def load_pattern(
    sieve: WordSieve | None, pattern: Pattern, image: PackedImage, tiles: Tiles, metric: Metric, start: int
) -> None:
    if sieve is None:
        return
    sieve.centre[0], sieve.state[REFERENCE] = start, np.nan
    byte_sieve.restart(sieve.coarse)
    group = -1
    for variable in range(len(pattern.wanted)):
        gain = image.level_scales[variable]
        unit = 1.0 if image.categories[variable] else 65536 / gain**2 if metric.squared else 1 / gain
        unit *= pattern.gains[variable] / max(pattern.masses[variable], 1e-30)
        sieve.rounding[variable] = 0.0 if image.categories[variable] else 1.001 * unit * pattern.masses[variable]
        size, heaviest = GROUP, 0.0
        for index in range(pattern.starts[variable], pattern.starts[variable + 1]):
            shift = remainder(start + pattern.offsets[index] * tiles.inverse, image.values.shape[1])
            sieve.shifts[index] = tiles.origins[variable] + shift
            sieve.coarse_shifts[index] = variable * tiles.grades.shape[1] + shift
            value, weight = np.float64(pattern.values[index]), np.float64(pattern.weights[index])
            level = np.rint(min(max(value, 0.0), 1.0) * gain)
            sieve.targets[index] = int(value if image.categories[variable] else level) & 0xFFFF
            if size == GROUP or not 0.85 * heaviest <= weight <= heaviest:
                group, size, heaviest = group + 1, 0, weight
                sieve.firsts[group], sieve.unit_errors[group] = index, np.inf
            sieve.unit_errors[group] = min(sieve.unit_errors[group], unit * weight)
            size += 1
        sieve.groups[variable + 1] = group + 1
    sieve.firsts[group + 1] = pattern.starts[-1]


@step
def set_bound(
    sieve: WordSieve | None,
    pattern: Pattern,
    image: PackedImage,
    metric: Metric,
    costs: Costs,
    bound: float,
    ties: bool,
) -> None:
    """From now on, let through only what may have an error below the bound or, with ties, equal to it."""
    if sieve is None:
        return
    room = bound
    for variable in range(len(sieve.limits)):
        room += pattern.gains[variable] * metric.thresholds[variable] + sieve.rounding[variable]
    sieve.state[ROOM] = room
    if not sieve.state[REFERENCE] / 4 <= room <= sieve.state[REFERENCE]:
        _rescale(sieve, image, room)
    scale = sieve.state[SCALE]
    limit = bound * scale if scale > 0 else FULL
    for variable in range(len(sieve.limits)):
        # Levels are rounded, so each distance may be one level too long.
        rounding = sieve.rounding[variable] * scale
        if metric.squared and scale > 0:
            rounding = math.sqrt(rounding * bound * scale) / 128 + rounding / 65536
        forgiven = pattern.gains[variable] * metric.thresholds[variable] * scale + rounding
        limit += forgiven
        sieve.hinges[variable] = int(forgiven)
        sieve.limits[variable] = min(FULL - 1, int(limit + 1e-6) if ties else max(0, math.ceil(limit - 1e-6) - 1))
        if costs.matters[variable]:
            for kind in range(TABLE):
                cost = costs.floors[variable, kind]
                barred = cost == np.inf or cost > bound or (cost == bound and not ties)
                sieve.tables[variable * TABLE + kind] = 255 if barred else int(min(254, cost * scale / BYTE_STEP))
    sieve.state[STRICT] = math.ceil(limit - 1e-6)


@step
def _rescale(sieve: WordSieve, image: PackedImage, room: float) -> None:
    """Choose units as fine as 16 bits allow."""
    scale, whole = 60_000 / max(room, 1e-12), 0.0
    for variable in range(len(sieve.limits)):
        for group in range(sieve.groups[variable], sieve.groups[variable + 1]):
            unit_error = sieve.unit_errors[group]
            scale = min(
                scale, (FULL // GROUP if image.categories[variable] else FULL / 65536) / max(unit_error, 1e-300)
            )
            whole = max(whole, unit_error) if image.categories[variable] else whole
    # A whole number of units for each mismatch makes the bound exact for facies, so that ties are known as such.
    scale = math.floor(scale * whole) / whole if scale * whole >= 1 else scale
    for variable in range(len(sieve.limits)):
        for group in range(sieve.groups[variable], sieve.groups[variable + 1]):
            sieve.factors[group] = int(
                sieve.unit_errors[group] * scale * (1 if image.categories[variable] else 65536) + 1e-9
            )
    sieve.state[SCALE], sieve.state[REFERENCE], sieve.state[CURRENT] = scale, room, 0


@step
def sift(
    sieve: WordSieve | None,
    pattern: Pattern,
    image: PackedImage,
    tiles: Tiles,
    metric: Metric,
    costs: Costs,
    done: int,
    stop: int,
    again: bool,
    passed: np.ndarray,
    tied: np.ndarray,
) -> int:
    """Go on from `done` scanned sites to the next tile that may meet the bound, mark it, and return its start."""
    if sieve is None:
        return done
    known = again and sieve.state[CURRENT] != 0  # after a tighter bound, the totals of the same tile still serve
    while done < stop and not known:
        # The first tiles often end the scan, before tables would pay.
        if done >= 4 * WIDTH:
            most, count = byte_sieve.limit(sieve.coarse, pattern, image, metric, sieve.state[ROOM]), pattern.starts[-1]
            while (
                most >= 0
                and done < stop
                and not byte_sieve.survives(sieve.coarse, tiles, sieve.coarse_shifts, count, done, most)
            ):
                done += WIDTH
        if done >= stop or _survives(sieve, image, tiles, metric, costs, done):
            break
        done += WIDTH
    _mark(sieve, passed, tied)
    return done


@step
def _survives(sieve: WordSieve, image: PackedImage, tiles: Tiles, metric: Metric, costs: Costs, done: int) -> bool:
    total = lanes.zero_words()
    for variable in range(len(sieve.limits)):
        if costs.matters[variable]:
            kinds = lanes.load(tiles.classes, variable * tiles.classes.shape[1] + sieve.centre[0] + done)
            own = lanes.widen(lanes.look_up(sieve.tables, variable * TABLE, kinds))
            total = lanes.add_saturating(total, lanes.multiply(own, BYTE_STEP))
    for variable in range(len(sieve.limits) if sieve.state[SCALE] > 0 else 0):
        before, gaps, limit = total, image.gaps[variable], sieve.limits[variable]
        for group in range(np.uint64(sieve.groups[variable]), np.uint64(sieve.groups[variable + 1])):
            factor, first, last = sieve.factors[group], sieve.firsts[group], sieve.firsts[group + np.uint64(1)]
            if factor == 0:
                continue
            if image.categories[variable]:
                part = lanes.multiply(_mismatches(sieve, tiles, done, first, last, gaps), factor)
            else:
                part = lanes.multiply_high(_distances(sieve, tiles, done, first, last, gaps, metric.squared), factor)
            total = lanes.add_saturating(total, part)
            if not lanes.any_at_most(total, limit):
                return False
        total = lanes.maximum(total, lanes.add_saturating(before, sieve.hinges[variable]))
    lanes.store(sieve.totals, total)
    sieve.state[CURRENT] = 1
    return True


@step
def _mark(sieve: WordSieve, passed: np.ndarray, tied: np.ndarray) -> None:
    for word in range(WIDTH // MASK_WIDTH):
        passed[word] = lanes.mask_at_most(sieve.totals, word * MASK_WIDTH, sieve.limits[-1])
        tied[word] = -1
        if sieve.state[STRICT] > 0:
            tied[word] = ~lanes.mask_at_most(sieve.totals, word * MASK_WIDTH, int(sieve.state[STRICT]) - 1)


@step
def _mismatches(sieve: WordSieve, tiles: Tiles, done: int, first: int, last: int, gaps: bool) -> Any:
    count = lanes.zero_bytes()
    for index in range(np.uint64(first), np.uint64(last)):
        codes = lanes.load(tiles.codes, done + sieve.shifts[index])
        if gaps:
            codes = lanes.replace(codes, GAP_CODE, sieve.targets[index])
        count = lanes.count_unequal(count, codes, sieve.targets[index])
    return lanes.widen(count)


@step
def _distances(sieve: WordSieve, tiles: Tiles, done: int, first: int, last: int, gaps: bool, squared: bool) -> Any:
    # The common cases get loops of their own, with a fixed length and no branch.
    if last - first == GROUP and not gaps:
        if squared:
            return _sum(sieve, tiles, done, first, GROUP, False, True)
        return _sum(sieve, tiles, done, first, GROUP, False, False)
    return _sum(sieve, tiles, done, first, last - first, gaps, squared)


@step
def _sum(sieve: WordSieve, tiles: Tiles, done: int, first: int, count: int, gaps: bool, squared: bool) -> Any:
    total = lanes.zero_words()
    for member in range(count):
        index = np.uint64(first + member)
        levels, target = lanes.load(tiles.levels, done + sieve.shifts[index]), sieve.targets[index]
        if gaps:
            levels = lanes.replace(levels, GAP_LEVEL, target)
        if squared:
            # Saturating is slower, and a sum that wraps is still a lower bound.
            total = lanes.add(total, lanes.squared_distance(levels, target))
        else:
            total = lanes.add_saturating(total, lanes.distance(levels, target))
    return total
