"""The cells that are annealed: the grid and a buffer around it, with opposite sides joined.

Scaled frequencies need not fit together as those of one image do. At an open edge the misfit acts as a force that
lines the edge with one facies, so the domain has no edges, or has them far from the mask.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter

from ...data.images.stacked import filled

# Whose proportions a cell counts for. The buffer has its own, so that it cannot make up for the grid's.
GRID, BUFFER, NOBODY = range(3)


class Domain(NamedTuple):
    """Arrays of int8 (layer, row, column). Zones and roles are -1 where no placement is centred."""

    zones: np.ndarray
    roles: np.ndarray
    hard: np.ndarray  # facies numbers; -1 where there is no datum

    def coarsened(self, factors: np.ndarray) -> Domain:
        return Domain(*(thinned(labels, factors) for labels in self))


def buffered(
    zones: np.ndarray, hard: np.ndarray, reach: np.ndarray, factors: np.ndarray
) -> tuple[Domain, tuple[slice, ...]]:
    """The domain, and where the grid lies in it. Zones are -1 at the cells that have no target.

    Reach and factors are those of the coarsest level: how far its template extends, and the size of its cells.
    """
    shape = np.array(zones.shape)
    width = np.where(reach > 0, np.maximum(2 * reach, np.minimum(np.maximum(4 * reach, 16), shape // 2)), 0)
    width += -(shape + width) % factors
    padding = [(size // 2, size - size // 2) for size in width]
    zones, hard = (np.pad(labels, padding, constant_values=-1) for labels in (zones, hard))
    own = zones >= 0
    near = maximum_filter(own, 2 * width + 1, mode="wrap")
    nearest = filled(zones, ~own) if zones.max() > 0 else 0
    # Known cells without a target matter only where a template joins them to a cell that can change.
    near &= own | maximum_filter(near & (hard < 0), 2 * reach + 1, mode="wrap")
    roles = np.select([own, ~near, hard < 0], [GRID, -1, BUFFER], NOBODY).astype(np.int8)
    inner = tuple(slice(before, before + size) for (before, _), size in zip(padding, shape))
    return Domain(np.where(near, nearest, -1).astype(np.int8), roles, hard), inner


def thinned(labels: np.ndarray, factors: np.ndarray) -> np.ndarray:
    """One label for each block of cells: the one nearest to its centre that is not -1, if there is any."""
    if (factors == 1).all():
        return labels
    coarse = np.full(-(-np.array(labels.shape) // factors), -1, labels.dtype)
    for place in sorted(np.ndindex(*factors), key=lambda place: ((2 * np.array(place) + 1 - factors) ** 2).sum()):
        own = labels[tuple(slice(first, None, factor) for first, factor in zip(place, factors))]
        blocks = coarse[tuple(map(slice, own.shape))]
        np.copyto(blocks, own, where=blocks < 0)
    return coarse
