"""The steps of the search for a map: birth, death and move of nodes (Algorithm 2, Eq. 21).

One latent sample serves all steps. It is kept in blocks of nearby patterns, and a step relabels only the blocks in
which its node wins or loses a point.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ....compiled.jit import kernel, step
from ....compiled.random import below, random_bits, uniform

BLOCK = 32  # patterns
SLOTS = 128  # the most nodes


class Target(NamedTuple):
    first: np.ndarray  # (block, point × BLOCK) latent values
    second: np.ndarray
    log_law: np.ndarray  # by pattern code
    log_pairs: np.ndarray  # (arm, centre, neighbour)
    entropy: np.ndarray  # c log c, by count
    pair_weight: float
    node_cost: float


class Labels(NamedTuple):
    distance: np.ndarray  # (block, point × BLOCK), squared, to the nearest node
    owner: np.ndarray  # its slot
    facies: np.ndarray


class MapState(NamedTuple):
    nodes: np.ndarray  # (slot, 2)
    colours: np.ndarray  # -1 in a free slot
    counts: np.ndarray  # by pattern code
    pairs: np.ndarray  # (arm, centre, neighbour)
    energy: np.ndarray  # the pattern term and the whole, both times the number of samples
    touched: np.ndarray  # the blocks of the current proposal


@kernel(allocates=False)
def _relabel(target: Target, state: MapState, labels: Labels, block: int) -> None:
    first, second = target.first[block], target.second[block]
    distance, owner, facies = labels.distance[block], labels.owner[block], labels.facies[block]
    for point in range(len(first)):
        distance[point] = np.float32(1e30)
    for slot in range(SLOTS):
        if state.colours[slot] >= 0:
            x, y, mark = np.float32(state.nodes[slot, 0]), np.float32(state.nodes[slot, 1]), np.int32(slot)
            for point in range(len(first)):
                square = (first[point] - x) ** 2 + (second[point] - y) ** 2
                closer = square < distance[point]
                owner[point] = mark if closer else owner[point]
                distance[point] = square if closer else distance[point]
    for point in range(len(first)):
        facies[point] = state.colours[owner[point]]


@step
def _tally(target: Target, state: MapState, facies: np.ndarray, sample: int, sign: int) -> float:
    """Count a pattern in or out. Returns the change of Σ c (log c − log p)."""
    arms, total, _ = state.pairs.shape
    code = centre = np.int64(facies[sample])
    for arm in range(arms):
        neighbour = facies[(arm + 1) * BLOCK + sample]
        state.pairs[arm, centre, neighbour] += sign
        code = code * total + neighbour
    before = state.counts[code]
    state.counts[code] = before + sign
    return target.entropy[before + sign] - target.entropy[before] - sign * target.log_law[code]


@kernel(allocates=False)
def _exchange(target: Target, state: MapState, old: Labels, new: Labels, blocks: int) -> float:
    """Replace the old patterns of the touched blocks by the new ones in the counts."""
    change = 0.0
    for index in range(blocks):
        before, after = old.facies[state.touched[index]], new.facies[state.touched[index]]
        changed = np.int64(0)
        for point in range(len(before)):
            changed |= np.int64(before[point] != after[point]) << (point % BLOCK)
        for sample in range(BLOCK if changed else 0):
            if changed >> sample & 1:
                change += _tally(target, state, before, sample, -1) + _tally(target, state, after, sample, 1)
    return change


@step
def _pair_term(target: Target, state: MapState) -> float:
    arms, total, _ = state.pairs.shape
    result = 0.0
    for arm in range(arms):
        for centre in range(total):
            for neighbour in range(total):
                seen = state.pairs[arm, centre, neighbour]
                result += target.entropy[seen] - seen * target.log_pairs[arm, centre, neighbour]
    nodes = 0
    for slot in range(SLOTS):
        nodes += state.colours[slot] >= 0
    return target.pair_weight * (result / arms - target.entropy[len(target.entropy) - 1]) + target.node_cost * nodes


@kernel(allocates=False)
def begin(target: Target, state: MapState, labels: Labels) -> None:
    """Label and count the whole sample."""
    patterns = -target.entropy[len(target.entropy) - 1]
    for block in range(len(target.first)):
        _relabel(target, state, labels, block)
        for sample in range(BLOCK):
            patterns += _tally(target, state, labels.facies[block], sample, 1)
    state.energy[0], state.energy[1] = patterns, patterns + _pair_term(target, state)


@step
def _choices(nodes: int, mean: float) -> float:
    """The Poisson probabilities of one node fewer, as many and one more, summed, over that of as many."""
    return nodes / mean + 1 + mean / (nodes + 1)


@step
def _propose(state: MapState, key: int, mean: float, local: float) -> tuple[int, float, float, int, float]:
    """A slot, its new node and colour (-1: death), and the log of the prior and proposal ratios."""
    nodes, free, total = 0, -1, state.pairs.shape[1]
    for slot in range(SLOTS - 1, -1, -1):
        nodes += state.colours[slot] >= 0
        free = slot if state.colours[slot] < 0 else free
    slot, skip = -1, below(key, 0, nodes)
    while skip >= 0:
        slot += 1
        skip -= state.colours[slot] >= 0
    radius, angle = math.sqrt(-2 * math.log(1 - uniform(key, 1))), 2 * math.pi * uniform(key, 2)
    x, y, colour = radius * math.cos(angle), radius * math.sin(angle), below(key, 3, total)
    if uniform(key, 4) < local:
        old_x, old_y, size = state.nodes[slot, 0], state.nodes[slot, 1], 0.5 * 0.02 ** uniform(key, 5)
        x, y = old_x + size * x, old_y + size * y
        return slot, x, y, state.colours[slot], (old_x**2 + old_y**2 - x**2 - y**2) / 2
    choice = uniform(key, 5) * _choices(nodes, mean)
    if choice < nodes / mean:
        return slot, 1e6, 1e6, -1, math.log(_choices(nodes, mean) * mean / nodes / _choices(nodes - 1, mean))
    if choice < nodes / mean + 1:
        return slot, x, y, colour, 0.0
    return free, x, y, colour, math.log(_choices(nodes, mean) * (nodes + 1) / mean / _choices(nodes + 1, mean))


@step
def _keeps_every_facies(state: MapState, slot: int, colour: int) -> bool:
    old = state.colours[slot]
    same = 0
    for other in range(SLOTS):
        same += state.colours[other] == old
    return old < 0 or old == colour or same > 1


@step
def _touches(target: Target, labels: Labels, block: int, slot: int, x: float, y: float) -> bool:
    first, second, distance, owner = (
        target.first[block],
        target.second[block],
        labels.distance[block],
        labels.owner[block],
    )
    hit, mark = False, np.int32(slot)
    for point in range(len(first)):
        square = (first[point] - np.float32(x)) ** 2 + (second[point] - np.float32(y)) ** 2
        hit |= (square <= distance[point]) | (owner[point] == mark)
    return hit


@kernel(allocates=False)
def advance(
    target: Target,
    state: MapState,
    labels: Labels,
    trial: Labels,
    key: int,
    temperatures: np.ndarray,
    mean: float,
    local: float,
    hastings: bool,
    trace: np.ndarray,
    first: int,
    last: int,
) -> None:
    """Do the iterations from first to last. Each writes its energy and its number of nodes into the trace."""
    for iteration in range(first, last):
        own = random_bits(key, iteration)
        slot, x, y, colour, log_ratio = _propose(state, own, mean, local)
        if slot >= 0 and _keeps_every_facies(state, slot, colour):
            old_x, old_y, old_colour = state.nodes[slot, 0], state.nodes[slot, 1], state.colours[slot]
            state.nodes[slot, 0], state.nodes[slot, 1], state.colours[slot] = x, y, colour
            blocks = 0
            for block in range(len(target.first)):
                if _touches(target, labels, block, slot, x, y):
                    _relabel(target, state, trial, block)
                    state.touched[blocks] = block
                    blocks += 1
            patterns = state.energy[0] + _exchange(target, state, labels, trial, blocks)
            energy = patterns + _pair_term(target, state)
            gain = (state.energy[1] - energy) / temperatures[iteration] + (log_ratio if hastings else 0.0)
            if math.log(1 - uniform(own, 6)) < gain:
                state.energy[0], state.energy[1] = patterns, energy
                for index in range(blocks):
                    _copy(trial, labels, state.touched[index])
            else:
                _exchange(target, state, trial, labels, blocks)
                state.nodes[slot, 0], state.nodes[slot, 1], state.colours[slot] = old_x, old_y, old_colour
        trace[iteration, 0], trace[iteration, 1] = state.energy[1], 0
        for slot in range(SLOTS):
            trace[iteration, 1] += state.colours[slot] >= 0


@step
def _copy(source: Labels, destination: Labels, block: int) -> None:
    for point in range(source.distance.shape[1]):
        destination.distance[block, point] = source.distance[block, point]
        destination.owner[block, point] = source.owner[block, point]
        destination.facies[block, point] = source.facies[block, point]
