"""The order in which the patches of a level are visited."""

from __future__ import annotations

import numpy as np

from .image.frame import Frame

TILE_CELLS = 4096  # patches are shuffled within tiles of about this many, which stay in the cache
JITTER = 1.5  # patches by which the front of a growing path is ragged. Unproven.


def anchors(frame: Frame, wanted: np.ndarray, patch: np.ndarray, shift: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The lattice of patches that begins a shift before the grid: their anchors, and which hold a wanted cell."""
    shift = shift % patch
    counts, first = -(-(frame.inner + shift) // patch), frame.margins - shift
    held = wanted.reshape(frame.shape)[tuple(slice(start, start + n) for start, n in zip(first, counts * patch))]
    for axis in np.flatnonzero(patch > 1):
        held = held.reshape(*held.shape[:axis], -1, patch[axis], *held.shape[axis + 1 :]).any(axis=axis + 1)
    z, y, x = ((first[i] + patch[i] // 2 + patch[i] * np.arange(counts[i], dtype=np.int64)) for i in range(3))
    return (z * frame.strides[0])[:, None, None] + (y * frame.strides[1])[:, None] + x, held


def shuffled(cells: np.ndarray, held: np.ndarray, generator: np.random.Generator) -> np.ndarray:
    """A random path, tile by tile."""
    shape = np.array(cells.shape, np.int64)
    tiles = -(-shape // int(TILE_CELLS ** (1 / max(1, np.count_nonzero(shape > 1))) + 0.5))
    sides = -(-shape // tiles)
    cells = np.pad(np.where(held, cells, -1), [(0, extra) for extra in tiles * sides - shape], constant_values=-1)
    cells = cells.reshape(np.column_stack([tiles, sides]).ravel()).transpose(0, 2, 4, 1, 3, 5).reshape(tiles.prod(), -1)
    path = cells[generator.permutation(len(cells))].take(generator.permutation(cells.shape[1]), axis=1).ravel()
    return path[path >= 0]


def growing(cells: np.ndarray, held: np.ndarray, generator: np.random.Generator, lattice: bool) -> np.ndarray:
    """A path that grows from a random corner, so that structures are continued and seldom have to meet.

    From a start inside the grid, the rim would always come last, and get what the histogram still lacks. A lattice
    does start there, since a patch that the rim cuts may not tell its phase. Its front is not ragged.
    """
    places, shape = np.argwhere(held), np.array(held.shape, np.int64)
    start = shape // 2 if lattice else generator.integers(2, size=3) * (shape - 1)
    distances = np.sqrt(((places - start) ** 2).sum(axis=1))
    jitter = 0 if lattice else JITTER * generator.random(len(places))
    return cells[held][np.argsort(distances + jitter, kind="stable")]
