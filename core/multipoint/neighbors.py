"""The grid while it is being filled, and the search for a cell's nearest informed cells."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..compiled.jit import step

NEVER = np.iinfo(np.int32).max
MAX_LAGS = 4_000_000


class Canvas(NamedTuple):
    shape: tuple[int, int, int]
    path: np.ndarray  # the cells to simulate, in order
    turns: np.ndarray  # (variable, cell) int32: the position on the path; -1 for data, NEVER outside the mask
    values: np.ndarray  # (variable, cell) as Image.values
    sources: np.ndarray  # (cell,) int32: the site that was copied, or -1


class Search(NamedTuple):
    lags: np.ndarray  # (lag, 3) int32 in layers, rows and columns, nearest first
    steps: np.ndarray  # (lag,) the same as differences of flat cell indices
    neighbors: np.ndarray  # (variable,) how many to find


def reach(image_shapes: np.ndarray) -> np.ndarray:
    """The longest lag along each axis. A pattern then fits in at least half of each side of the largest image."""
    sides = image_shapes[image_shapes.prod(axis=1).argmax()]
    return np.maximum(sides // 4, np.minimum(2, (sides - 1) // 2))


def build_search(shape: tuple[int, int, int], longest: np.ndarray, neighbors: np.ndarray) -> Search:
    radii = np.minimum(longest, np.array(shape) - 1)
    while np.prod(2 * radii + 1) > MAX_LAGS:
        radii = np.minimum(radii, radii.max() * 9 // 10)
    lags = np.indices(2 * radii + 1).reshape(3, -1).T - radii
    steps = lags @ (shape[1] * shape[2], shape[2], 1)
    # Opposite lags stay side by side, so that a tie in distance favours no direction.
    order = np.lexsort((np.abs(steps), (lags**2).sum(axis=1)))
    return Search(np.ascontiguousarray(lags[order], np.int32), steps[order].astype(np.int64), neighbors)


@step
def find_neighbors(
    canvas: Canvas, search: Search, variable: int, cell: int, turn: int, most: int, found: np.ndarray
) -> int:
    """Put into found the indices of the nearest lags that were informed before this turn; return how many."""
    layers, rows, columns = canvas.shape
    layer, row, column = cell // (rows * columns), cell // columns % rows, cell % columns
    turns = canvas.turns[variable]
    count = 0
    for lag in range(len(search.steps)):
        if count == most:
            break
        if (
            (np.uint64(layer + search.lags[lag, 0]) < np.uint64(layers))
            & (np.uint64(row + search.lags[lag, 1]) < np.uint64(rows))
            & (np.uint64(column + search.lags[lag, 2]) < np.uint64(columns))
        ):
            # Written before it is known to count: a branch here would be a coin toss.
            found[np.uint64(count)] = lag
            count += turns[np.uint64(cell + search.steps[lag])] < turn
    return count
