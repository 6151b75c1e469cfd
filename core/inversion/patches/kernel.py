"""The kernel that redraws patches of a realization from the training image, and weighs them by the block data."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ...compiled import lanes
from ...compiled.jit import kernel, step
from ...compiled.random import below, uniform

CANDIDATES = lanes.WIDTH  # for each patch; they are searched and weighed side by side, by SIMD
MISMATCH = 16  # the cost of another facies
UNFIT = 30_000  # the cost of a centre where the image has no data
MISSING = 255  # the grade there, which matches nothing
LARGEST_EVENT = 400  # cells that a candidate is matched on, so that their costs add up in 16 bits
_FARTHEST = 3 * MISMATCH  # the cost of a value at most
_HARD = 4  # how many times a hard datum counts


class GradedImage(NamedTuple):
    """The stacked training images. A site is a flat index into them."""

    grades: np.ndarray  # (variable, site) uint8: facies, or ranks from 0 to 3 × MISMATCH
    categorical: np.ndarray  # (variable,)
    values: np.ndarray  # (site,) float32, of the variable that the blocks measure; NaN where any is missing
    variable: int
    unfit: np.ndarray  # (site,) uint16: 0 or UNFIT
    runs: np.ndarray  # sites from which CANDIDATES in a row include one with data


class Patch(NamedTuple):
    lags: np.ndarray  # (cell, 3) from the centre: the patch, and then the rim around it
    offsets: np.ndarray  # the same lags between sites
    size: int  # of the patch without its rim


class GradedField(NamedTuple):
    """A realization under way."""

    shape: tuple[int, int, int]
    active: np.ndarray  # (cell,): those that patches change or match
    free: np.ndarray  # (variable, cell): those that they change
    grades: np.ndarray  # (variable, cell)
    values: np.ndarray  # (cell,) float32
    sites: np.ndarray  # (cell,) where a redrawn cell comes from, or -1


class LinearData(NamedTuple):
    """The block data, linear in the values, and in units of their deviations."""

    starts: np.ndarray  # (cell + 1,) where a cell's entries begin
    blocks: np.ndarray  # (entry,)
    slopes: np.ndarray  # (entry,) float32
    misses: np.ndarray  # (block,) mean − target
    grade_costs: np.ndarray  # (256,) float32: the energy of a cell by its grade, which keeps the histogram


@kernel(fastmath={"contract"})
def redraw(
    image: GradedImage,
    patch: Patch,
    field: GradedField,
    fit: LinearData,
    centres: np.ndarray,
    keys: np.ndarray,
    tries: int,
    strictness: float,
) -> None:
    """At each centre, draw one of the candidates or the present patch, each as likely as it makes the block data."""
    cells, event = np.empty(len(patch.lags), np.int64), np.empty((LARGEST_EVENT, 2), np.int64)
    starts = np.zeros(len(field.grades) + 1, np.int64)
    tried, best = np.zeros((2, tries), np.int32), np.empty(CANDIDATES, np.uint32)
    costs, found = np.empty(CANDIDATES, np.uint16), np.empty(CANDIDATES, np.int32)
    slots, touched = np.full(len(fit.misses), -1, np.int32), np.empty(len(fit.misses), np.int32)
    shifts = np.empty((len(fit.misses), CANDIDATES), np.float32)
    changes, energies = np.empty(CANDIDATES, np.float32), np.empty(CANDIDATES, np.float32)
    for number in range(len(centres)):
        if not _locate(patch, field, centres[number], cells):
            continue
        _gather(patch, field, cells, event, starts)
        _search(image, event, starts, keys[number], tried, best, costs, found)
        used = _shift(image, patch, field, fit, cells, found, slots, touched, shifts, changes)
        _histogram_costs(image, patch, field, fit, cells, found, energies)
        for slot in range(used):
            miss, shift = np.float32(fit.misses[touched[slot]]), shifts[slot]
            for lane in range(CANDIDATES):
                energies[lane] += shift[lane] * (miss + np.float32(0.5) * shift[lane])
        chosen = _choose(energies, costs, strictness, keys[number])
        for slot in range(used):
            slots[touched[slot]] = -1
            if chosen >= 0:
                fit.misses[touched[slot]] += shifts[slot, chosen]
        if chosen >= 0:
            _paste(image, patch, field, cells, found[chosen])


@step
def _locate(patch: Patch, field: GradedField, centre: np.ndarray, cells: np.ndarray) -> bool:
    """The cell at each lag, or -1. Returns whether the patch holds any."""
    (layers, rows, columns), any_cell = field.shape, False
    for index in range(len(cells)):
        k, j, i = centre[0] + patch.lags[index, 0], centre[1] + patch.lags[index, 1], centre[2] + patch.lags[index, 2]
        cell = (k * rows + j) * columns + i
        cells[index] = cell if 0 <= k < layers and 0 <= j < rows and 0 <= i < columns and field.active[cell] else -1
        any_cell |= index < patch.size and cells[index] >= 0
    return any_cell


@step
def _gather(patch: Patch, field: GradedField, cells: np.ndarray, event: np.ndarray, starts: np.ndarray) -> None:
    """What a candidate should match, as (offset, grade) from each variable's start: the rim, and hard data inside."""
    count = 0
    for variable in range(len(field.grades)):
        hard, share = 0, LARGEST_EVENT // len(field.grades) - (len(cells) - patch.size)
        for index in range(patch.size):
            hard += cells[index] >= 0 and not field.free[variable, cells[index]]
        rate, owed = min(_HARD, share / (hard + 1)), 0.0  # many hard data are thinned
        for index in range(len(cells)):
            cell = cells[index]
            if cell >= 0:
                owed += 1 if index >= patch.size else 0 if field.free[variable, cell] else rate
                while owed >= 1:
                    event[count, 0], event[count, 1] = patch.offsets[index], field.grades[variable, cell]
                    count, owed = count + 1, owed - 1
        starts[variable + 1] = count


@step
def _costs(image: GradedImage, event: np.ndarray, starts: np.ndarray, first: int) -> Any:
    """Those of CANDIDATES sites in a row. As many as fit are added up in bytes, of which a register holds most."""
    costs = lanes.load(image.unfit, first)
    for variable in range(len(starts) - 1):
        at, start, end = variable * image.grades.shape[1] + first, starts[variable], starts[variable + 1]
        while start < end:
            part = lanes.zero_bytes()
            if image.categorical[variable]:
                stop, weight = min(end, start + 255), MISMATCH
                for index in range(np.uint64(start), np.uint64(stop)):
                    part = lanes.count_unequal(part, lanes.load(image.grades, at + event[index, 0]), event[index, 1])
            else:
                stop, weight = min(end, start + 255 // _FARTHEST), 1
                for index in range(np.uint64(start), np.uint64(stop)):
                    apart = lanes.difference(lanes.load(image.grades, at + event[index, 0]), event[index, 1])
                    part = lanes.add(part, lanes.minimum(apart, _FARTHEST))
            costs, start = lanes.add(costs, lanes.multiply(lanes.widen(part), weight)), stop
    return costs


@step
def _search(
    image: GradedImage,
    event: np.ndarray,
    starts: np.ndarray,
    key: int,
    tried: np.ndarray,
    best: np.ndarray,
    costs: np.ndarray,
    found: np.ndarray,
) -> None:
    """Each candidate is the best match among random sites, as in a short scan of Direct Sampling.

    The tries are spread evenly and made in order, which keeps the image in the cache. A shuffled rank breaks ties.
    """
    tries, ranks, firsts = tried.shape[1], tried[0], tried[1]
    for attempt in range(tries):
        other = below(key, tries + attempt, attempt + 1)
        ranks[attempt] = ranks[other]
        ranks[other] = attempt
    best[:] = UNFIT << 16
    for attempt in range(tries):
        rank = ranks[attempt]
        firsts[rank] = image.runs[
            min(int((attempt + uniform(key, attempt)) / tries * len(image.runs)), len(image.runs) - 1)
        ]
    for attempt in range(tries):
        rank = ranks[attempt]
        lanes.store(costs, _costs(image, event, starts, firsts[rank]))
        for lane in range(CANDIDATES):
            best[lane] = min(best[lane], np.uint32(np.uint32(costs[lane]) << np.uint32(16) | np.uint32(rank)))
    fittest = 0
    for lane in range(CANDIDATES):
        fittest = lane if best[lane] < best[fittest] else fittest
    for lane in range(CANDIDATES):
        source = lane if best[lane] < UNFIT << 16 else fittest
        costs[lane], found[lane] = best[source] >> 16, firsts[best[source] & 0xFFFF] + source


@step
def _shift(
    image: GradedImage,
    patch: Patch,
    field: GradedField,
    fit: LinearData,
    cells: np.ndarray,
    found: np.ndarray,
    slots: np.ndarray,
    touched: np.ndarray,
    shifts: np.ndarray,
    changes: np.ndarray,
) -> int:
    """How each candidate moves the blocks that hold the patch's cells. Returns the number of those blocks."""
    used = 0
    for index in range(patch.size):
        cell = cells[index]
        if cell < 0 or not field.free[image.variable, cell] or fit.starts[cell] == fit.starts[cell + 1]:
            continue
        offset, present = patch.offsets[index], field.values[cell]
        for lane in range(CANDIDATES):
            change = image.values[np.uint64(found[lane] + offset)] - present
            changes[lane] = 0 if math.isnan(change) else change
        for entry in range(fit.starts[cell], fit.starts[cell + 1]):
            block, slope = fit.blocks[entry], fit.slopes[entry]
            if slots[block] < 0:
                slots[block], touched[used] = used, block
                for lane in range(CANDIDATES):
                    shifts[used, lane] = 0
                used += 1
            shift = shifts[slots[block]]
            for lane in range(CANDIDATES):
                shift[lane] += slope * changes[lane]
    return used


@step
def _histogram_costs(
    image: GradedImage,
    patch: Patch,
    field: GradedField,
    fit: LinearData,
    cells: np.ndarray,
    found: np.ndarray,
    energies: np.ndarray,
) -> None:
    """What each candidate's grades cost, less those that it would replace."""
    energies[:] = 0
    grades = image.grades[image.variable]
    for index in range(patch.size):
        cell = cells[index]
        if cell >= 0 and field.free[image.variable, cell]:
            offset, present = patch.offsets[index], fit.grade_costs[field.grades[image.variable, cell]]
            for lane in range(CANDIDATES):
                grade = grades[np.uint64(found[lane] + offset)]
                energies[lane] += 0 if grade == MISSING else fit.grade_costs[grade] - present


@step
def _choose(energies: np.ndarray, costs: np.ndarray, strictness: float, key: int) -> int:
    """A draw with the weights exp(−energy), by Gumbel's trick. -1 is the present patch, taken as a fair match."""
    usual = 0.0
    for lane in range(CANDIDATES):
        usual += costs[lane] / CANDIDATES
    chosen, lowest = -1, math.log(-math.log(1 - uniform(key, -2)))
    for lane in range(CANDIDATES):
        energy = energies[lane] + strictness * (costs[lane] - usual) / MISMATCH
        energy += math.log(-math.log(1 - uniform(key, -3 - lane)))
        if energy < lowest:
            chosen, lowest = lane, energy
    return chosen


@step
def _paste(image: GradedImage, patch: Patch, field: GradedField, cells: np.ndarray, centre: int) -> None:
    """Where the patch leaves the image's data, the cells stay as they are."""
    for index in range(patch.size):
        cell, site = cells[index], centre + patch.offsets[index]
        if cell >= 0 and not image.unfit[site]:
            field.sites[cell] = site
            for variable in range(len(field.grades)):
                if field.free[variable, cell]:
                    field.grades[variable, cell] = image.grades[variable, site]
            if field.free[image.variable, cell]:
                field.values[cell] = image.values[site]
