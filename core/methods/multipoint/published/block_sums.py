"""Blocks on one level: their intervals, and the error that a value gives them (Straubhaar et al. 2016, Eqs. 7-20)."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.special import erfcx

from ....compiled.jit import step
from ..blocks.table import BlockTable

LARGEST_EXPONENT = 600.0


class BlockSums(NamedTuple):
    """The blocks of all variables, with their running sums. Values are those of PackedImage.additive."""

    cells: int  # of the grid
    overlap: int  # the most blocks that hold one cell
    starts: np.ndarray  # (variable × cell + 1,) where a cell's entries begin
    blocks: np.ndarray  # (entry,) the block
    weights: np.ndarray  # (entry,) of the cell in it
    sizes: np.ndarray  # (block,) and so are the following
    targets: np.ndarray
    lefts: np.ndarray  # the tolerance below the target
    rights: np.ndarray  # and above
    deviations: np.ndarray  # Eq. 18
    activations: np.ndarray  # how many cells must be informed before the block counts
    sums: np.ndarray  # weighted, over the informed cells
    masses: np.ndarray  # their weight
    counts: np.ndarray  # and their number
    miss_weights: np.ndarray  # while refining: the cost of a squared miss. Empty for the likelihood ratio.
    leeway: float  # standard errors by which the mean of a part may stray beyond the interval; 0 as published


def build_block_sums(table: BlockTable, activation: float, centred: bool) -> tuple[BlockSums, np.ndarray]:
    """The sums with the hard data added, and the (block, 2) intervals.

    As published, intervals lean away from the image's mean. Centred ones are target ± tolerance.
    """
    if centred:
        intervals = table.targets[:, None] + np.outer(table.tolerances, (-1, 1))
    else:
        intervals = target_intervals(table.means, table.spreads, table.targets, table.tolerances)
    lower, upper = (table.additive(ends, np.minimum(table.targets, table.lows) / 2) for ends in intervals.T)
    targets, sizes = table.additive(table.targets), table.sizes.astype(float)
    _, order, starts = table.by_cell(table.cells, table.grid.size)
    entries = table.grid.size, int(np.diff(starts).max(initial=0)), starts, table.owners[order], table.weights[order]
    goals = sizes, targets, targets - lower, upper - targets, table.deviations, activation * sizes
    return BlockSums(*entries, *goals, *table.known, np.empty(0), 0.0), intervals  # type: ignore[call-arg,arg-type]


def target_intervals(mean: np.ndarray, deviation: np.ndarray, target: np.ndarray, tolerance: np.ndarray) -> np.ndarray:
    """The (block, 2) intervals of length 2·tolerance on which N(mean, deviation²) has the target as its mean."""
    mean, deviation, target, tolerance = np.broadcast_arrays(*np.atleast_1d(mean, deviation, target, tolerance))
    # Without spread there is no law to follow, and over a sliver of it the density is flat.
    flat = (deviation <= 0) | (tolerance < 1e-5 * deviation)
    unit = np.where(flat, tolerance, deviation)
    goal, width = (target - mean) / unit, 2 * tolerance / unit
    low, high = goal - width, goal
    for _ in range(60):
        middle = (low + high) / 2
        short = _truncated_mean(middle, middle + width) < goal
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    left = np.where(flat, tolerance, np.clip((goal - low) * unit, 0, 2 * tolerance))
    return np.column_stack([target - left, target - left + 2 * tolerance])


def _truncated_mean(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Eq. 13 for the standard normal law, by erfcx: as printed it is 0/0 in the tails."""
    sign = np.where(low + high < 0, -1.0, 1.0)
    near, far = np.minimum(sign * low, sign * high), np.maximum(sign * low, sign * high)
    decay = (near - far) * (near + far) / 2
    mass = erfcx(near / np.sqrt(2)) - np.exp(decay) * erfcx(far / np.sqrt(2))
    return -sign * np.sqrt(2 / np.pi) * np.expm1(decay) / mass


@step
def _entries(block_sums: BlockSums, variable: int, cell: int) -> range:
    place = variable * block_sums.cells + cell
    return range(block_sums.starts[place], block_sums.starts[place + 1]) if len(block_sums.blocks) else range(0)


@step
def list_terms(block_sums: BlockSums, variable: int, cell: int, terms: np.ndarray, count: int) -> int:
    """Append a term for each active block: the value that meets its target, how far a value may lie below and above
    that, and the steepness of the error beyond. Returns the new count.
    """
    entries = _entries(block_sums, variable, cell)
    for entry in entries:
        block, weight = block_sums.blocks[entry], block_sums.weights[entry]
        if block_sums.counts[block] < block_sums.activations[block] and len(block_sums.miss_weights) == 0:
            continue
        informed, mass, deviation = (
            block_sums.counts[block] + 1,
            block_sums.masses[block] + weight,
            block_sums.deviations[block],
        )
        dilution, slack = mass / weight, 0.0
        if len(block_sums.miss_weights):
            terms[count, 3] = block_sums.miss_weights[block] / dilution**2
        else:
            terms[count, 3] = 0.5 * informed / (dilution * deviation) ** 2
            # The informed cells are a sample of the block; the cells still empty can make up for its sampling error,
            # the less so the more blocks they must serve.
            doubt = max(0.0, 1 / informed - 1 / block_sums.sizes[block]) / len(entries)
            slack = block_sums.leeway * deviation * math.sqrt(doubt)
        terms[count, 0] = (mass * block_sums.targets[block] - block_sums.sums[block]) / weight
        terms[count, 1] = dilution * (block_sums.lefts[block] + slack)
        terms[count, 2] = dilution * (block_sums.rights[block] + slack)
        count += 1
    return count


@step
def block_error(refining: bool, terms: np.ndarray, low: float, high: float) -> float:
    """Eq. 20 summed over the terms, each at its best value from low to high; while refining, squared misses.

    Where the sum would overflow it goes on growing with its logarithm, which keeps the order of the candidates.
    """
    top, total, ratios = 0.0, 0.0, 0
    if refining:
        for term in range(len(terms)):
            miss = max(0.0, terms[term, 0] - high - terms[term, 1], low - terms[term, 0] - terms[term, 2])
            total += terms[term, 3] * miss**2
        return total
    for term in range(len(terms)):
        gap = min(max(terms[term, 0], low), high) - terms[term, 0]
        side = terms[term, 1] if gap <= 0 else terms[term, 2]
        if abs(gap) > side:
            exponent = terms[term, 3] * (gap * gap - side * side)
            if exponent > top + LARGEST_EXPONENT:
                top, total = exponent, total * math.exp(top - exponent)
            total += math.exp(exponent - top)
            ratios += 1
    if top == 0 and total <= math.exp(LARGEST_EXPONENT):
        return total - ratios
    return math.exp(LARGEST_EXPONENT) * (1 + top + math.log(total) - LARGEST_EXPONENT)


@step
def add_to_blocks(block_sums: BlockSums, variable: int, cell: int, value: float, sign: int) -> None:
    """Add a cell's value to the sums of its blocks or, with the sign -1, take it out."""
    for entry in _entries(block_sums, variable, cell):
        block, weight = block_sums.blocks[entry], sign * block_sums.weights[entry]
        block_sums.sums[block] += weight * value
        block_sums.masses[block] += weight
        block_sums.counts[block] += sign
