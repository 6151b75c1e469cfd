"""Counting the patterns that occur. A pattern is a row of facies numbers from 0, one for each node."""

from __future__ import annotations

import math

import numpy as np

from ...progress import Task

GAP = 255
_BATCH = 200_000  # placements that are sorted at a time


def distinct(rows: np.ndarray, base: int) -> tuple[np.ndarray, np.ndarray]:
    """The distinct rows in the order of their index, and the place of each given row among them."""
    digits = int(62 / math.log2(max(base, 2)))  # an index may need several words
    words = np.zeros((-(-rows.shape[1] // digits), len(rows)), np.int64)
    for node in reversed(range(rows.shape[1])):
        words[node // digits] = words[node // digits] * base + rows[:, node]
    order = np.lexsort(words)
    first = np.ones(len(rows), bool)
    first[1:] = np.diff(words[:, order]).any(axis=0)
    places = np.empty(len(rows), np.int64)
    places[order] = np.cumsum(first) - 1
    return rows[order[first]], places


def count_patterns(images: np.ndarray, nodes: np.ndarray, facies: int, task: Task) -> tuple[np.ndarray, np.ndarray]:
    """Patterns and their counts in (image, layer, row, column). Placements that touch a gap do not count."""
    room = (len(images), *np.maximum(np.subtract(images.shape[1:], nodes.max(axis=0)), 0))
    steps, cells, total = nodes @ strides(images.shape[1:]), images.ravel(), math.prod(map(int, room))
    found, counts = [np.empty((0, len(nodes)), np.uint8)], [np.empty(0, np.int64)]
    for first in range(0, total, _BATCH):
        task.update()
        corners = np.ravel_multi_index(
            np.unravel_index(np.arange(first, min(total, first + _BATCH)), room), images.shape
        )
        rows = np.array([cells[corners + step] for step in steps]).T
        patterns, places = distinct(rows[(rows != GAP).all(axis=1)], facies)
        found.append(patterns)
        counts.append(np.bincount(places))
    patterns, places = distinct(np.vstack(found), facies)
    return patterns, np.bincount(places, np.concatenate(counts))


def strides(shape: tuple[int, ...]) -> np.ndarray:
    """The flat steps to the next layer, row and column."""
    return np.array([shape[1] * shape[2], shape[2], 1], np.int64)


def thinnest_body(images: np.ndarray, axes: np.ndarray, facies: int) -> float:
    """The mean length in cells of a run of one facies, for the facies and the axis where it is least.

    Facies under 5 % are passed over: they would otherwise decide for the whole image.
    """
    cells = np.bincount(images.ravel(), minlength=facies)[:facies]
    common, least = cells >= 0.05 * cells.sum(), math.inf
    for axis in axes:
        along = np.moveaxis(images, axis + 1, 0)
        changes = (along[1:] != along[:-1]) & (along[1:] != GAP) & (along[:-1] != GAP)
        ends = sum(np.bincount(side[changes], minlength=facies) for side in (along[1:], along[:-1]))
        least = min(least, (2 * cells / np.maximum(ends, 1))[common].min(initial=math.inf))
    return least
