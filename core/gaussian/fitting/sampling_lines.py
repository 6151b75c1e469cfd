"""Finds the boreholes among 3-D samples, so that lags can follow them whichever way they run."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...data.points import Points

_LINK = 3  # times the usual spacing; samples this close are taken for one hole's
_DIRECTIONS = 12


class Holes(NamedTuple):
    of_point: np.ndarray
    order: np.ndarray  # of the points: hole by hole, and along each
    spacing: float  # the usual one down a hole
    length: float  # the usual one
    directions: np.ndarray  # unit vectors that stand for those of all holes


def holes_of(points: Points) -> Holes | None:
    """From the points' groups, or else from chains of close samples. None unless most samples lie along lines."""
    hole = _chains(points.coordinates) if points.groups is None else np.unique(points.groups, return_inverse=True)[1]
    sizes = np.bincount(hole)
    centred = points.coordinates - np.array([np.bincount(hole, axis) / sizes for axis in points.coordinates.T]).T[hole]
    moments = np.zeros((len(sizes), 3, 3))
    np.add.at(moments, hole, centred[:, :, None] * centred[:, None])
    spreads, axes = np.linalg.eigh(moments)
    straight = (sizes >= 4) & (spreads[:, 1] < 0.05 * spreads[:, 2])
    if sizes[straight].sum() < len(points) / 2:
        return None
    along = (centred * axes[hole, :, 2]).sum(axis=1)
    order = np.lexsort((along, hole))
    gaps = np.diff(along[order])[(np.diff(hole[order]) == 0) & straight[hole[order][1:]]]
    typical = hole[order][straight[hole[order]]]  # each hole counts as often as it has samples
    directions = axes[typical[((np.arange(_DIRECTIONS) + 0.5) / _DIRECTIONS * len(typical)).astype(np.int64)], :, 2]
    length = float(np.median(np.sqrt(12 * spreads[typical, 2] / sizes[typical])))
    return Holes(hole, order, float(np.median(gaps[gaps > 0])), length, directions)


def _chains(coordinates: np.ndarray) -> np.ndarray:
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import cKDTree

    gaps, nearest = cKDTree(coordinates).query(coordinates, 5)
    first, rank = np.nonzero(gaps <= _LINK * np.median(gaps[:, 1]))
    links = coo_matrix((np.ones(len(first)), (first, nearest[first, rank])), (len(coordinates),) * 2)
    return connected_components(links, directed=False)[1]
