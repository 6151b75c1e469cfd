"""Point data as kriging needs them: with values, in the targets' CRS, and no two in one place."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...errors import InputError, count, listing
from ...model.conditioning import Conditioning, Note, hard_data
from ...model.grid import Grid
from ...model.points import Points
from ...model.variable import Variable
from .sites import Sites, box, coinciding, same_place


def checked_points(points: Points, note: Note, crs: str | None = None, ndim: int | None = None) -> Points:
    """What Conditioning.on does for a run, and duplicates merged. Points of one elevation are 2-D unless told."""
    if not isinstance(points, Points):
        raise InputError(f"points must be given as Points, not as {type(points).__name__}.")
    points.require_exact("Kriging")
    ndim = ndim or (3 if np.ptp(points.coordinates[:, 2:], axis=0).any() else 2)
    cleaned = Conditioning(points.coded_as(Variable())).on(Grid(1, 1, ndim - 1, crs=crs), note).points
    return merged(cleaned, note)  # type: ignore[arg-type]


def merged(points: Points, note: Note) -> Points:
    """Points in one place become one, with the mean of their values."""
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import cKDTree

    distinct, place = np.unique(points.coordinates, axis=0, return_inverse=True)
    pairs = cKDTree(distinct).query_pairs(same_place(distinct), output_type="ndarray")
    links = coo_matrix((np.ones(len(pairs)), tuple(pairs.T)), (len(distinct),) * 2)
    group = connected_components(links, directed=False)[1][place.ravel()]
    _, first, sizes = np.unique(group, return_index=True, return_counts=True)
    if len(first) == len(points):
        return points
    mixed = np.bincount(group, points.values != points.values[first][group]) > 0
    shared = sizes[group] > 1
    how = f", averaging conflicting values at {count(int(mixed.sum()), 'place')}" if mixed.any() else ""
    note(
        f"{points.subject}: merged {count(int(shared.sum()), 'duplicate point')} ({listing(points.labels[shared])}) "
        f"into {int((sizes > 1).sum()):,}{how}."
    )
    means = np.where(mixed, np.bincount(group, points.values) / sizes, points.values[first])
    return replace(points, values=means[group]).select(np.sort(first))


def require_nearby(points: Points, sites: Sites) -> None:
    """Data far beyond the targets are nearly always in another CRS."""
    (centre, half), (middle, spread) = box(sites), box(points.coordinates)
    if (np.abs(centre - middle) - half - spread)[:2].max() > 20 * (half.max() + spread.max()) > 0:
        raise InputError(
            f"{points.subject} (around x {middle[0]:.10g}, y {middle[1]:.10g}) lie far from the targets "
            f"(around x {centre[0]:.10g}, y {centre[1]:.10g}). Check their CRS, or move the grid."
        )


def gathered(sites: Sites, data: Conditioning, snap: bool, note: Note) -> tuple[np.ndarray, np.ndarray]:
    """The coordinates and values of the points and the known cells. With snap, points move to cell centres."""
    coordinates, values = np.empty((0, len(box(sites)[0]))), np.empty(0)
    if data.points is not None and not snap:
        require_nearby(data.points, sites)
        points = merged(data.points, note)
        coordinates, values, data = points.coordinates, points.values, replace(data, points=None)
    if isinstance(sites, Grid) and (data.known is not None or data.points is not None):
        informed = hard_data(sites, data, Variable(), note).ravel()
        cells, shared = coinciding(sites, coordinates)
        if clashes := np.count_nonzero(np.abs(informed[cells] - values[shared]) > 0):
            note(f"The points disagree with the known raster in {count(clashes, 'cell')}. The points were kept.")
        informed[cells] = np.nan
        cells = np.flatnonzero(~np.isnan(informed))
        coordinates, values = np.vstack([coordinates, sites.centres(cells)]), np.append(values, informed[cells])
    return coordinates, values
