"""The pattern around a patch, the sites that may suit it, and how well they do."""

from __future__ import annotations

import numpy as np

from ....compiled.jit import step
from ....compiled.random import uniform
from .distance import distance
from .state import (
    CAP,
    DATA_GAIN,
    FACTOR,
    FIRST,
    GAIN,
    GAP_COST,
    KNOWN,
    LAST,
    MASK,
    MOST_DATA,
    SLACK,
    STATE,
    THRESHOLD,
    VALUE,
    Level,
    PaddedField,
    PatchScratch,
    SweepRule,
)
from .template import LANES


@step
def gather_pattern(level: Level, field: PaddedField, rule: SweepRule, scratch: PatchScratch, cell: int) -> bool:
    """Returns whether the pattern holds a datum of a simulated variable."""
    among_data = False
    for variable in range(len(level.layout)):
        mass, known = 0, False
        for slot in range(np.uint64(level.layout[variable, FIRST]), np.uint64(level.layout[variable, LAST])):
            code = field.codes[variable, np.uint64(cell + level.steps[slot])]
            state = np.uint64(code & STATE)
            scratch.pattern[0, slot], scratch.pattern[1, slot] = code & VALUE, level.weights[state, slot]
            mass += level.weights[state, slot]
            known |= state == KNOWN
        among_data |= known and level.metric[variable, DATA_GAIN] > 0
        scratch.terms[variable, FACTOR] = 65536 * level.metric[variable, GAIN] / mass if mass > 0 else 0.0
        scratch.terms[variable, SLACK] = (
            level.metric[variable, GAIN] * level.metric[variable, THRESHOLD] * rule.tolerance
        )
    return among_data


@step
def read_pattern(level: Level, zone: int, site: int, row: np.ndarray) -> None:
    for variable in range(len(level.layout)):
        for slot in range(np.uint64(level.layout[variable, FIRST]), np.uint64(level.layout[variable, LAST])):
            row[slot] = level.image[variable, np.uint64(site + level.offsets[zone, slot])]


@step
def _distance(layout: np.ndarray, variable: int, pattern: np.ndarray, rows: np.ndarray, start: int) -> float:
    limits = layout[variable, CAP], layout[variable, GAP_COST]
    return distance(rows, start, pattern, layout[variable, FIRST], layout[variable, LAST], limits)  # type: ignore[no-any-return]


@step
def mismatches(level: Level, scratch: PatchScratch, rows: np.ndarray, start: int, count: int, bound: float) -> None:
    """Of consecutive rows, into the batch; exact up to the bound. The nearest third of the slots rules out most."""
    slots, batch = len(scratch.row), scratch.batch
    for variable in range(np.uint64(len(level.layout))):
        layout, factor, slack = level.layout, scratch.terms[variable, FACTOR], scratch.terms[variable, SLACK]
        first, last = layout[variable, FIRST], layout[variable, LAST]
        middle = first + (last - first + 2 * LANES) // (3 * LANES) * LANES
        limits = layout[variable, CAP], layout[variable, GAP_COST]
        survivors = np.uint64(0)
        for number in range(np.uint64(count)):
            near = distance(rows, start + np.int64(number) * slots, scratch.pattern, first, middle, limits)
            before, error = batch[0, number] if variable else 0.0, near * factor - slack
            batch[0, number], batch[1, number], batch[2, number] = np.inf, before, error
            scratch.survivors[survivors] = number
            survivors += np.uint64(before + max(error, 0.0) < bound)
        for index in range(survivors):
            number = scratch.survivors[index]
            far = distance(rows, start + np.int64(number) * slots, scratch.pattern, middle, last, limits)
            batch[0, number] = batch[1, number] + max(0.0, batch[2, number] + far * factor)


@step
def find_leaf(level: Level, scratch: PatchScratch, zone: int, key: int) -> int:
    """The leaf of the index that holds the patterns most like this one."""
    node, nodes, slots = np.int64(1), level.splits.shape[1], len(scratch.row)
    while node < nodes:
        margin, start = 0.0, (zone * nodes + node) * 2 * slots
        for variable in range(np.uint64(len(level.layout))):
            left = _distance(level.layout, variable, scratch.pattern, level.pivots, start)
            right = _distance(level.layout, variable, scratch.pattern, level.pivots, start + slots)
            margin += (left - right) * scratch.terms[variable, FACTOR]
        # The jitter sends a pattern that ties with the split to either side.
        node = 2 * node + (margin + 1e-4 * (uniform(key, 2 + node) - 0.5) > level.splits[zone, node])
    return int(node - nodes)


@step
def list_hints(level: Level, field: PaddedField, scratch: PatchScratch, cell: int, zone: int) -> tuple[int, bool]:
    """List the patch's own source, then the sites that continue those of the patches around it.

    Returns how many there are, and whether all these patches are one piece of the image, with no known cell.
    """
    count, whole, own = 0, True, field.sources[cell]
    for index in range(np.uint64(level.starts[1]), np.uint64(level.starts[2])):
        other = np.uint64(cell + level.steps[index])
        whole &= field.sources[other] - level.offsets[zone, index] == own
        for variable in range(np.uint64(len(level.layout))):
            whole &= field.codes[variable, other] & STATE != KNOWN
    if whole and own >= 0 and level.image[0, own] & 1 == 0:
        scratch.hints[0] = own
        return 1, True
    for index in range(np.uint64(level.starts[1]), np.uint64(level.starts[2])):
        source = field.sources[np.uint64(cell + level.steps[index])]
        site = source - level.offsets[zone, index]
        new = source >= 0 and 0 <= site < level.image.shape[1]
        for earlier in range(count):
            new &= scratch.hints[earlier] != site
        if new and level.image[0, site] & 1 == 0:
            scratch.hints[count] = site
            count += 1
    return count, False


@step
def gather_data(level: Level, field: PaddedField, scratch: PatchScratch, cell: int, zone: int) -> int:
    """The known cells in and near a patch count at their exact places, which the slots would miss."""
    count = 0
    for variable in range(len(level.layout)):
        most = count + MOST_DATA
        for index in range(len(level.data_steps) if level.metric[variable, DATA_GAIN] > 0 else 0):
            code = field.codes[variable, np.uint64(cell + level.data_steps[index])]
            if code & STATE == KNOWN:
                scratch.data[count, 0], scratch.data[count, 1] = variable, level.data_offsets[zone, index]
                scratch.data[count, 2] = code & level.layout[variable, MASK]
                scratch.data_weights[count] = level.data_weights[index] * level.metric[variable, DATA_GAIN]
                count += 1
                if count == most:
                    break
    return count


@step
def data_error(level: Level, scratch: PatchScratch, count: int, site: int) -> float:
    error = 0.0
    for datum in range(count):
        variable = scratch.data[datum, 0]
        code = np.int64(level.image[variable, site + scratch.data[datum, 1]]) & level.layout[variable, MASK]
        gap = min(abs(code - scratch.data[datum, 2]), level.layout[variable, CAP])
        error += scratch.data_weights[datum] * gap
    return error
