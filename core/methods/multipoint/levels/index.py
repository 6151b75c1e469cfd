"""The index of a level: a sample of the image's patterns, sorted into the leaves of a balanced tree.

Each node halves its patterns by which of two of them, its pivots, they are nearer to. That needs only the distance,
so it serves facies, continuous values and several variables alike.
"""

from __future__ import annotations

import numpy as np

from ....compiled.jit import kernel
from .distance import distance
from .state import CAP, FIRST, GAP_COST, LAST

TRIES = 6  # patterns among which a pivot is the farthest from the other. Unproven.
PROBES, NEAREST = 64, 3  # patterns that measure how plain another is, and the nearest of them, which count
PLAIN_PENALTY = 0.35  # of a plain pattern's lead. Chosen with those two to keep layers; checked on the fractures.


class PatternMetric:
    """Distances between full patterns."""

    def __init__(self, layout: np.ndarray, weights: np.ndarray, factors: np.ndarray) -> None:
        self.layout, self.factors = layout.copy(), factors
        self.layout[:, GAP_COST] = 0
        self.pattern = np.array([weights, weights])

    def between(self, rows: np.ndarray, members: np.ndarray, others: np.ndarray) -> np.ndarray:
        """From the rows of the (group, member) indices to their group's row of the others."""
        result = np.empty(members.shape)
        _measure(rows, np.ascontiguousarray(members), others, self.pattern, self.layout, self.factors, result)
        return result


def patterns(image: np.ndarray, sites: np.ndarray, offsets: np.ndarray, layout: np.ndarray) -> np.ndarray:
    """(site, slot) codes."""
    rows = np.empty((len(sites), layout[-1, LAST]), np.uint16)
    _collect(image, sites, offsets, layout, rows)
    return rows


def build_index(sites: np.ndarray, rows: np.ndarray, metric: PatternMetric, leaf: int) -> tuple[np.ndarray, ...]:
    """Level.sites, rows, pivots and splits. The sites come shuffled, and a leaf gets 1 to 2 times `leaf`."""
    leaves = 1 << max(0, (len(sites) // leaf).bit_length() - 1)
    order = np.arange(len(sites) // leaves * leaves, dtype=np.int64)
    pivots, splits = np.zeros((leaves, 2, rows.shape[1]), np.uint16), np.zeros(leaves)
    for nodes in (1 << depth for depth in range(leaves.bit_length() - 1)):
        members, node = order.reshape(nodes, -1), np.arange(nodes)
        half = members.shape[1] // 2
        pivot = rows[members[:, 0]]
        for side, tried in enumerate((members[:, 1 : TRIES + 1], members[:, -TRIES:])):
            pivot = pivots[nodes + node, side] = rows[tried[node, metric.between(rows, tried, pivot).argmax(axis=1)]]
        margins = metric.between(rows, members, pivots[nodes + node, 0]) - metric.between(rows, members, pivot)
        splits[nodes + node] = np.partition(margins, half, axis=1)[:, half]
        left, tied = margins < splits[nodes + node, None], margins == splits[nodes + node, None]
        left |= tied & (tied.cumsum(axis=1) <= half - left.sum(axis=1, keepdims=True))
        order = np.hstack([order.take(np.flatnonzero(side)).reshape(nodes, half) for side in (left, ~left)]).ravel()
    return sites[order].astype(np.int32), rows.take(order, axis=0), pivots, splits


def plainness(rows: np.ndarray, metric: PatternMetric, probes: np.ndarray) -> np.ndarray:
    """A penalty for each pattern. Plain ones are near to many others, and would be chosen too often."""
    distances = metric.between(rows, np.tile(np.arange(len(rows), dtype=np.int64), (PROBES, 1)), rows[probes])
    distances -= distances.mean(axis=1, keepdims=True)
    least = np.full((NEAREST + 1, len(rows)), np.inf)
    for row in distances:  # faster than a partition of so many short columns
        for kept in least:
            row, kept[:] = np.maximum(kept, row), np.minimum(kept, row)
    nearest = least[1:].mean(axis=0)  # the first may be the pattern itself
    return PLAIN_PENALTY * np.maximum(np.quantile(nearest, 0.99) - nearest, 0)  # type: ignore[no-any-return]


@kernel(allocates=False)
def _collect(image: np.ndarray, sites: np.ndarray, offsets: np.ndarray, layout: np.ndarray, rows: np.ndarray) -> None:
    for entry in range(len(sites)):
        for variable in range(len(layout)):
            for slot in range(np.uint64(layout[variable, FIRST]), np.uint64(layout[variable, LAST])):
                rows[entry, slot] = image[variable, np.uint64(sites[entry] + offsets[slot])]


@kernel(allocates=False)
def _measure(
    rows: np.ndarray,
    members: np.ndarray,
    others: np.ndarray,
    pattern: np.ndarray,
    layout: np.ndarray,
    factors: np.ndarray,
    result: np.ndarray,
) -> None:
    for group in range(len(members)):
        for slot in range(rows.shape[1]):
            pattern[0, slot] = others[group, slot]
        for member in range(members.shape[1]):
            total, start = 0.0, members[group, member] * rows.shape[1]
            for variable in range(len(layout)):
                limits = layout[variable, CAP], layout[variable, GAP_COST]
                part = distance(rows, start, pattern, layout[variable, FIRST], layout[variable, LAST], limits)
                total += factors[variable] * part
            result[group, member] = total
