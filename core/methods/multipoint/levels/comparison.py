"""The pattern around a patch, the sites that may suit it, and how well they do."""

from __future__ import annotations

import numpy as np

from ....compiled.jit import step
from ....compiled.random import uniform
from .distance import ROWS, distance, distances
from .state import (
    BATCH,
    CAP,
    DATA_GAIN,
    EMPTY,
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


@step
def gather_pattern(level: Level, field: PaddedField, rule: SweepRule, scratch: PatchScratch, cell: int) -> bool:
    """Returns whether the pattern holds a datum of a simulated variable."""
    among_data = False
    for variable in range(len(level.layout)):
        mass, states = 0, 0
        for slot in range(np.uint64(level.layout[variable, FIRST]), np.uint64(level.layout[variable, LAST])):
            code = field.codes[variable, np.uint64(cell + level.steps[slot])]
            weight = level.weights[slot, np.uint64(code & STATE)]
            scratch.pattern[0, slot], scratch.pattern[1, slot] = code & VALUE, weight
            mass, states = mass + weight, states | 1 << (code & STATE)
        among_data |= states & 1 << KNOWN != 0 and level.metric[variable, DATA_GAIN] > 0
        scratch.terms[variable, FACTOR] = level.metric[variable, GAIN] / mass if mass > 0 else 0.0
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
def _distance(layout: np.ndarray, variable: int, pattern: np.ndarray, rows: np.ndarray, start: int) -> int:
    limits = layout[variable, CAP], layout[variable, GAP_COST]
    return distance(rows, start, pattern, layout[variable, FIRST], layout[variable, LAST], limits)  # type: ignore[no-any-return]


@step
def row_error(level: Level, scratch: PatchScratch) -> float:
    """The mismatch of the row that was read."""
    error = 0.0
    for variable in range(np.uint64(len(level.layout))):
        found = _distance(level.layout, variable, scratch.pattern, scratch.row, np.int64(0))
        error += max(0.0, found * scratch.terms[variable, FACTOR] - scratch.terms[variable, SLACK])
    return error


@step
def entry_errors(level: Level, scratch: PatchScratch, entry: int, count: int) -> None:
    """The mismatches of consecutive entries of the index, into the batch. Its further places hold nothing of use."""
    slots, layout = len(scratch.row), level.layout
    for variable in range(np.uint64(len(layout))):
        factor, slack = scratch.terms[variable, FACTOR], scratch.terms[variable, SLACK]
        first, last = layout[variable, FIRST], layout[variable, LAST]
        limits = layout[variable, CAP], layout[variable, GAP_COST]
        for at in range(0, count, ROWS):
            distances(level.rows, (entry + at) * slots, scratch.pattern, first, last, limits, scratch.distances, at)
        for number in range(BATCH):
            before = scratch.batch[number] if variable else 0.0
            scratch.batch[number] = before + max(0.0, scratch.distances[number] * factor - slack)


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
def is_amid_its_facies(level: Level, field: PaddedField, cell: int) -> bool:
    """Whether a cell that was copied from a real site has the facies of all the cells around it."""
    own, differences = field.codes[0, np.uint64(cell)] & level.layout[0, MASK], 0
    for index in range(np.uint64(level.starts[1]), np.uint64(level.starts[2])):
        differences |= field.codes[0, np.uint64(cell + level.steps[index])] ^ own
    return differences & (level.layout[0, MASK] | EMPTY) == 0 and level.image[0, field.sources[cell]] & 1 == 0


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
