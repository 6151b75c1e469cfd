"""The places where a field is wanted: the cells of a Grid, or scattered points as an (n, 2 or 3) array."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, Union

import numpy as np

from ..grids.grid import EDGE, Grid
from ..progress import Task

Sites = Union[Grid, np.ndarray]


def shape_of(sites: Sites) -> tuple[int, ...]:
    return sites.shape if isinstance(sites, Grid) else (len(sites),)


def places(sites: Sites, indices: np.ndarray) -> np.ndarray:
    """The coordinates of sites, by flat index."""
    return sites.centres(indices) if isinstance(sites, Grid) else sites[indices]


def wanted(sites: Sites) -> np.ndarray:
    """The flat indices of the sites that are not masked."""
    return np.flatnonzero(sites.active) if isinstance(sites, Grid) else np.arange(len(sites))


def wanted_count(sites: Sites) -> int:
    if not isinstance(sites, Grid):
        return len(sites)
    return sites.size if sites.mask is None else np.count_nonzero(sites.mask)


def full(shape: tuple[int, ...], value: float, task: Task) -> np.ndarray:
    """Filled on the task's threads. np.zeros would give small pages, whose first use costs several times as much."""
    flat = np.empty(math.prod(shape))
    task.slices(lambda part: flat[part].fill(value), len(flat), 1 << 18)
    return flat.reshape(shape)


def add_to(total: np.ndarray, more: np.ndarray, task: Task, factor: float = 1.0) -> None:
    """total += factor × more, on the task's threads. The total is contiguous."""
    flat, added = total.reshape(-1), more.reshape(-1)

    def add(part: slice) -> None:
        flat[part] += added[part] if factor == 1 else factor * added[part]

    task.slices(add, len(flat), 1 << 17)


def slices(total: int, size: int, task: Task) -> Iterator[slice]:
    """range(total) in pieces of a size, or of 1 at least. The work can be cancelled between them."""
    for first in range(0, total, size := max(1, size)):
        task.update()
        yield slice(first, min(first + size, total))


def box(sites: Sites, coordinates: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
    """The centre and the half sides of the box that holds the sites and further points."""
    if isinstance(sites, Grid):
        sites = np.add(sites.origin, np.outer((0, 1), np.multiply(sites.cell, sites.shape[::-1])))
    every = sites if coordinates is None else np.vstack([sites, coordinates])
    low, high = every.min(axis=0), every.max(axis=0)
    return (low + high) / 2, (high - low) / 2


def spacing(sites: Sites) -> np.ndarray:
    """The usual distance between neighbouring sites, along each axis."""
    if isinstance(sites, Grid):
        return np.array(sites.cell)
    from scipy.spatial import cKDTree

    gaps = cKDTree(sites).query(sites[:: 1 + len(sites) // 2000], 2)[0][:, 1]
    gaps = gaps[(gaps > 0) & np.isfinite(gaps)]
    return np.full(sites.shape[1], np.median(gaps) if len(gaps) else 1.0)


def same_place(coordinates: np.ndarray) -> float:
    """The distance under which two points differ by round-off only."""
    return max(1e-9 * float(np.ptp(coordinates, axis=0).max()), 1e-14 * float(np.abs(coordinates).max()), 1e-300)


def clusters(first: np.ndarray, second: np.ndarray, total: int) -> np.ndarray:
    """A number for each point, which those share that links from first to second join."""
    from scipy.sparse import coo_matrix, csgraph

    return csgraph.connected_components(coo_matrix((np.ones(len(first)), (first, second)), (total, total)), False)[1]


def coinciding(sites: Sites, coordinates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The flat indices of the sites that lie on one of the points, and the indices of those points."""
    if len(coordinates) == 0:
        return np.empty(0, np.int64), np.empty(0, np.int64)
    if isinstance(sites, Grid):
        cells = sites.locate(coordinates)
        hit = (cells >= 0) & (np.abs(sites.in_cells(coordinates) % 1 - 0.5) < EDGE).all(axis=1)
        return cells[hit], np.flatnonzero(hit)
    from scipy.spatial import cKDTree

    gaps, nearest = cKDTree(coordinates).query(sites, distance_upper_bound=max(same_place(coordinates), 1e-150))
    return np.flatnonzero(np.isfinite(gaps)), nearest[np.isfinite(gaps)]


def exact_sites(
    sites: Sites, coordinates: np.ndarray, variable: Any, exact: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The flat indices, over (variable, site), of the sites that lie on an exact datum, and those data."""
    found, size = [(np.empty(0, np.int64),) * 2], int(np.prod(shape_of(sites)))
    for index in np.unique(variable):
        own = np.flatnonzero((variable == index) & exact)
        cells, data = coinciding(sites, coordinates[own])
        found.append((cells + size * index, own[data]))
    indices, rows = map(np.concatenate, zip(*found))
    return indices, rows
