"""The grid while it is being filled, and the search for a cell's nearest informed cells."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .....compiled.jit import step
from .....compiled.prefetch import prefetch

NEVER = np.iinfo(np.int32).max
MAX_LAGS = 4_000_000
CACHED_CELLS = 100_000  # a realization up to this size stays in the cache by itself
MOST_ROWS = 80  # that are fetched ahead
LINE = 16  # cells in a cache line


class Realization(NamedTuple):
    shape: tuple[int, int, int]
    path: np.ndarray  # the cells to visit, in order
    next_turn: np.ndarray  # (1,) the next position on the path that no thread has taken
    # (variable, cell) int32: the position on the first path; NEVER outside the mask; -1 - t for data seen from turn t
    turns: np.ndarray
    values: np.ndarray  # (variable, cell) as PackedImage.values
    sources: np.ndarray  # (cell,) int32: the site that was copied; -1 until the cell's values are in place


class LagSearch(NamedTuple):
    lags: np.ndarray  # (lag, 3) int32 in layers, rows and columns: lag 0, then the heaviest and nearest first
    steps: np.ndarray  # (lag,) the same as differences of flat cell indices
    weights: np.ndarray  # (lag,) the kernel; empty when all count alike
    safe: np.ndarray  # by a cell's distance from the grid's edges: how many lags cannot cross them
    neighbors: np.ndarray  # (variable,) how many to find
    reach: np.ndarray  # (3,) the longest lag in the training image
    maps: np.ndarray  # (cell, 3, 3) from lags in the grid to lags in the image; one for all cells, or none
    rows: np.ndarray  # the first lags that stay in the column, for look_ahead; none on small grids


def build_search(
    shape: tuple[int, int, int],
    sides: np.ndarray,
    neighbors: np.ndarray,
    maps: np.ndarray,
    alpha: float,
    kernel: np.ndarray | None,
) -> LagSearch:
    """Lags are so short that a pattern fits in at least half of each of the largest image's sides.

    A kernel is a 3-D array with odd sides. Lags beyond it, or where it is 0, are never neighbours.
    """
    longest = np.maximum(sides // 4, np.minimum(2, (sides - 1) // 2))
    stretched = (
        longest if len(maps) == 0 else np.ceil(np.abs(np.linalg.inv(maps)).max(axis=0) @ longest).astype(np.int64)
    )
    radii = np.minimum(stretched, np.array(shape) - 1)
    if kernel is not None:
        radii = np.minimum(radii, np.array(kernel.shape) // 2)
    while np.prod(2 * radii + 1, dtype=np.int64) > MAX_LAGS:
        radii = np.minimum(radii, radii.max() * 9 // 10)
    lags = np.indices(2 * radii + 1, np.int64).reshape(3, -1).T - radii
    steps, squares = lags @ (shape[1] * shape[2], shape[2], 1), (lags**2).sum(axis=1)
    weights = np.exp(-np.minimum(alpha * np.sqrt(squares), 600))
    if kernel is not None:
        weights = kernel[tuple((lags + np.array(kernel.shape) // 2).T)] / kernel.max()
    # Opposite lags stay side by side, so that a tie in distance favours no direction.
    order = np.lexsort((np.abs(steps), squares, -weights, squares > 0))
    order = order[(weights[order] > 0) | (squares[order] == 0)]
    weights = np.empty(0) if (weights[order] == 1).all() else weights[order]
    lags, steps = np.ascontiguousarray(lags[order], np.int32), steps[order].astype(np.int64)
    safe = np.searchsorted(np.maximum.accumulate(np.abs(lags).max(axis=1)), np.arange(max(shape)), side="right")
    rows = np.flatnonzero(lags[:, 2] == 0)[: MOST_ROWS if np.prod(shape) > CACHED_CELLS else 0]
    return LagSearch(lags, steps, weights, safe.astype(np.int64), neighbors, longest.astype(np.int64), maps, rows)


@step
def _square(search: LagSearch, lag: int) -> int:
    return search.lags[lag, 0] ** 2 + search.lags[lag, 1] ** 2 + search.lags[lag, 2] ** 2


@step
def look_ahead(realization: Realization, search: LagSearch, turn: int, farthest: int) -> None:
    """Start to fetch the surroundings of a coming cell, out to a lag. On a random path they are never in the cache."""
    for row in search.rows:
        if row > farthest or turn >= len(realization.path):
            break
        middle = realization.path[turn] + search.steps[row]
        half = int(math.sqrt(max(0, _square(search, farthest) - _square(search, row))))
        for along in range(-half, half + LINE, LINE):
            other = middle + min(along, half)
            prefetch(realization.sources, other)
            for variable in range(len(realization.turns)):
                prefetch(realization.turns, variable * len(realization.sources) + other)
                prefetch(realization.values, variable * len(realization.sources) + other)


@step
def find_neighbors(
    realization: Realization, search: LagSearch, variable: int, cell: int, horizon: int, most: int, found: np.ndarray
) -> int:
    """Put into found the first lags that lead to cells whose turn is before the horizon; return how many."""
    layers, rows, columns = realization.shape
    layer, row, column = cell // (rows * columns), cell // columns % rows, cell % columns
    turns = realization.turns[variable]
    # A cell is its own neighbour in a variable that is data there.
    found[0] = 0
    count = int(most > 0 and turns[cell] < 0 and (len(search.weights) == 0 or search.weights[0] > 0))
    margin = len(search.safe) - 1
    for along, side in ((layer, layers), (row, rows), (column, columns)):
        margin = min(margin, along, side - 1 - along) if side > 1 else margin
    safe = search.safe[margin]
    for lag in range(np.uint64(1), np.uint64(len(search.steps))):
        if count == most:
            break
        if lag < np.uint64(safe) or (
            (np.uint64(layer + search.lags[lag, 0]) < np.uint64(layers))
            & (np.uint64(row + search.lags[lag, 1]) < np.uint64(rows))
            & (np.uint64(column + search.lags[lag, 2]) < np.uint64(columns))
        ):
            # Written before it is known to count: a branch here would be a coin toss.
            found[np.uint64(count)] = lag
            turn = turns[np.uint64(cell + search.steps[lag])]
            count += max(turn, -2 - turn) < horizon
    return count
