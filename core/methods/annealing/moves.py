"""The annealing kernel. A move changes one cell, and touches only the placements that hold that cell.

The objective is Σ weight × (count − target)² over bins. A term is a template with a bin for each of its patterns in
each zone. Every placement keeps its pattern's key, a sum of one number for each node, and the bin of that key.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...compiled.jit import kernel, step
from ...compiled.random import below, random_bits, uniform

GAIN = 0.1  # the share of a proportion's error by which its target moves in a sweep
MEMORY = 0.5  # what a sweep's costs still count for in the next
STRAY = 16  # one proposal in this many takes any facies, and the others that of a neighbour


class TermTables(NamedTuple):
    first_node: np.ndarray  # (term + 1,) into steps and factors
    steps: np.ndarray  # (node,) flat offset from the placement
    factors: np.ndarray  # (node,) what one facies number adds to the key
    first_entry: np.ndarray  # (term,) into the hash table
    shifts: np.ndarray  # (term,) from a key to its entry
    entry_keys: np.ndarray
    entry_bins: np.ndarray  # within a zone; an empty entry holds the term's bin for unknown patterns
    unknown: np.ndarray  # (term,) that bin
    weights: np.ndarray  # (zone × bin,)
    goals: np.ndarray  # (zone × bin,) target counts
    penalties: np.ndarray  # (zone × bin, 2) the further cost of each placement: anywhere, and beside hard data


class CellLayout(NamedTuple):
    home: np.ndarray  # (cell,) the cell itself or, in the rim, the one that it stands for
    zone_start: np.ndarray  # (cell,) the first bin of the cell's zone; -1 where no placement is centred
    roles: np.ndarray  # (cell,) whose proportions the cell counts for
    beside_data: np.ndarray  # (cell,)
    free: np.ndarray  # the cells that may change
    around: np.ndarray  # flat offsets of the neighbours
    share_bins: np.ndarray  # those of the one-node term, which hold the proportions
    facies: int
    run: int = 0  # how many free cells are visited in a row
    runs: int = 0
    leap: int = 0  # between runs; it shares no factor with their number


class AnnealingState(NamedTuple):
    values: np.ndarray  # (cell,) facies numbers
    keys: np.ndarray  # (term, cell)
    bins: np.ndarray  # (term, cell)
    excess: np.ndarray  # (zone × bin,) count − target
    pull: np.ndarray  # (share bin,) how far its target was moved to bring the count onto the goal
    trail: np.ndarray  # (3, node) for the move under way: the bin left, the bin entered, and whether beside data
    recent: np.ndarray  # the moves tried of late and the sum of their costs' sizes; older sweeps count less
    temperature: np.ndarray  # one number
    tried: np.ndarray  # one number: the moves whose cost was found
    others: float = 0.0  # how many times more a change counts, for the other parts of a level in strips


def visiting(layout: CellLayout, free: np.ndarray) -> CellLayout:
    """For these cells. Long runs keep a large grid in the cache; many of them spread the changes over it."""
    run = int(np.clip(len(free) // 128, 16, 8192))
    runs = -(-len(free) // run)
    leap = next(leap for leap in range(int(0.618 * runs), runs + 2) if math.gcd(leap, runs) == 1)
    return layout._replace(free=free, run=run, runs=runs, leap=leap)


@step
def _bin_of(terms: TermTables, term: int, key: np.uint64) -> int:
    entry, unknown = terms.first_entry[term] + np.int64(key >> terms.shifts[term]), terms.unknown[term]
    while (terms.entry_keys[np.uint64(entry)] != key) & (terms.entry_bins[np.uint64(entry)] != unknown):
        entry += 1
    return terms.entry_bins[np.uint64(entry)]


@kernel(allocates=False)
def register(terms: TermTables, layout: CellLayout, state: AnnealingState, first: int, last: int) -> None:
    """Count the placements at these cells."""
    for term in range(len(terms.shifts)):
        for cell in range(first, last):
            if layout.zone_start[cell] >= 0:
                key = terms.factors[0] * np.uint64(layout.roles[cell] * layout.facies if term == 0 else 0)
                for node in range(terms.first_node[term], terms.first_node[term + 1]):
                    key += terms.factors[node] * np.uint64(state.values[layout.home[cell + terms.steps[node]]])
                state.keys[term, cell] = key
                state.bins[term, cell] = layout.zone_start[cell] + _bin_of(terms, term, key)
                state.excess[state.bins[term, cell]] += 1


@step
def _trace(terms: TermTables, layout: CellLayout, state: AnnealingState, cell: int, change: np.uint64) -> int:
    """Write the trail of a move, and return its length. Unsigned indices spare a test for sign."""
    length = 0
    for term in range(len(terms.shifts)):
        for node in range(terms.first_node[term], terms.first_node[term + 1]):
            place = layout.home[np.uint64(cell - terms.steps[np.uint64(node)])]
            start = layout.zone_start[place]
            if start >= 0:
                key = state.keys[np.uint64(term), place] + terms.factors[np.uint64(node)] * change
                state.trail[0, np.uint64(length)] = state.bins[np.uint64(term), place]
                state.trail[1, np.uint64(length)] = start + _bin_of(terms, term, key)
                state.trail[2, np.uint64(length)] = layout.beside_data[place]
                length += 1
    return length


@step
def _try(terms: TermTables, state: AnnealingState, length: int) -> float:
    """Move the counts along the trail, and return the cost."""
    cost = 0.0
    for index in range(length):
        old, new, beside = state.trail[0, index], state.trail[1, index], state.trail[2, index]
        cost += terms.weights[old] * (1 - 2 * state.excess[old])
        state.excess[old] -= 1
        cost += terms.weights[new] * (1 + 2 * state.excess[new])
        state.excess[new] += 1
        cost += terms.penalties[new, beside] - terms.penalties[old, beside]
    return cost


@step
def _keep(terms: TermTables, layout: CellLayout, state: AnnealingState, cell: int, change: np.uint64) -> None:
    length = 0
    for term in range(len(terms.shifts)):
        for node in range(terms.first_node[term], terms.first_node[term + 1]):
            place = layout.home[np.uint64(cell - terms.steps[node])]
            if layout.zone_start[place] >= 0:
                state.keys[term, place] += terms.factors[node] * change
                state.bins[term, place] = state.trail[1, length]
                length += 1


@step
def _count(state: AnnealingState, length: int, times: float) -> None:
    for index in range(length):
        state.excess[state.trail[0, np.uint64(index)]] -= times
        state.excess[state.trail[1, np.uint64(index)]] += times


@kernel(allocates=False)
def steer(layout: CellLayout, state: AnnealingState) -> None:
    """Move the targets of the proportions against their error, as a Lagrange multiplier would."""
    for index in range(len(layout.share_bins)):
        shift = GAIN * (state.excess[layout.share_bins[index]] - state.pull[index])
        state.pull[index] += shift
        state.excess[layout.share_bins[index]] += shift


@step
def _proposal(layout: CellLayout, state: AnnealingState, cell: int, bits: np.uint64) -> int:
    choice = int(np.int64(bits >> np.uint64(32)))
    if bits % np.uint64(STRAY) == 0:
        return (choice * layout.facies) >> 32
    return int(np.int64(state.values[layout.home[cell + layout.around[(choice * len(layout.around)) >> 32]]]))


@kernel(allocates=False)
def anneal(
    terms: TermTables, layout: CellLayout, state: AnnealingState, heats: np.ndarray, key: int, first: int, last: int
) -> None:
    """Visit runs first to last, counted through all sweeps.

    A sweep's temperature is its heat times the mean cost of recent moves, so the schedule has no units to tune.
    """
    runs = layout.runs
    for visit in range(first, last):
        sweep, turn = divmod(visit, runs)
        if turn == 0:
            steer(layout, state)
            state.temperature[0] = heats[sweep] * state.recent[1] / max(state.recent[0], 1e-300)
            state.recent[0] *= MEMORY
            state.recent[1] *= MEMORY
        begin = layout.run * ((turn * layout.leap + below(key, -2 - sweep, runs)) % runs)
        for index in range(begin, min(begin + layout.run, len(layout.free))):
            cell, counter = layout.free[index], 2 * (sweep * len(layout.free) + index)
            facies = _proposal(layout, state, cell, random_bits(key, counter))
            if facies == state.values[cell]:
                continue
            change = np.uint64(facies - np.int64(state.values[cell]))
            length = _trace(terms, layout, state, cell, change)
            cost = _try(terms, state, length)
            state.tried[0] += 1
            state.recent[0] += 1
            state.recent[1] += abs(cost)
            if cost <= 0 or cost < -state.temperature[0] * np.log(uniform(key, counter + 1)):
                _keep(terms, layout, state, cell, change)
                state.values[cell] = facies
                _count(state, length if state.others else 0, state.others)
            else:
                _count(state, length, -1.0)
