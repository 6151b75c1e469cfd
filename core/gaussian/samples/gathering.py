"""Point data as kriging needs them: with values, in the targets' CRS, and no two in one place."""

from __future__ import annotations

from collections.abc import Container, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...data.boreholes.boreholes import Boreholes
from ...data.conditioning import Conditioning, hard_cells, points_in_cells
from ...data.points import Points, require_points
from ...errors import InputError, about, count, listing
from ...grids.grid import Grid
from ...grids.variable import Variable
from ...progress import Note
from ..sites import Sites, box, clusters, coinciding, same_place
from ..transforms.normal_scores import NormalScores


def by_name(given: Any, names: Sequence[str], subject: str, kind: type) -> list[Any]:
    """An item or None for each variable, from a dict by name. An item without a name belongs to the first."""
    named = {str(key): item for key, item in given.items()} if isinstance(given, Mapping) else {names[0]: given}
    if len(names) == len(named) == 1:
        named = dict(zip(names, named.values()))
    for name, item in named.items():
        if name not in names:
            raise InputError(f"{subject}: there is no variable '{name}'. The variables are {listing(names, 8)}.")
        if item is not None and not isinstance(item, kind):
            raise InputError(f"{subject} must be given as {kind.__name__}, not as {type(item).__name__}.")
    if len(names) > 1:  # so that messages tell the variables apart
        named = {
            key: replace(item, name=key) if isinstance(item, Points) and not item.name else item
            for key, item in named.items()
        }
    return [named.get(name) for name in names]


def transforms_of(transform: Any, names: Sequence[str]) -> list[NormalScores | None]:
    if transform is not None and not isinstance(transform, (NormalScores, Mapping)):
        raise InputError(f"transform must be NormalScores.from_points(points), not {transform!r}.")
    if isinstance(transform, NormalScores) and len(names) > 1:
        raise InputError(f"Each variable needs a transform of its own. Give a dict for {listing(names, 8)}.")
    return by_name(transform, names, "transform", NormalScores)


def composited(points: Points, grid: Grid | None = None) -> Points:
    """Logged intervals as samples of one length, or as those of a grid's cells. Other points stay as they are."""
    if not isinstance(points, Boreholes):
        return points
    return points.points() if grid is None else points.in_cells(grid)


@about("points")
def checked_points(
    points: Points, note: Note, crs: str | None = None, ndim: int | None = None, accepts: Container[str] = ()
) -> Points:
    """What Conditioning.on does for a run, and duplicates merged. Points of one elevation are 2-D unless told."""
    require_points(points)
    points = composited(points)
    points.require_exact("This tool", accepts)
    ndim = ndim or (3 if np.ptp(points.coordinates[:, 2:], axis=0).any() else 2)
    cleaned = Conditioning(points.coded_as(Variable())).on(Grid(1, 1, ndim - 1, crs=crs), note).points
    return merged(cleaned, note)  # type: ignore[arg-type]


def merged(points: Points, note: Note) -> Points:
    """Points in one place become one, with the mean of their values.

    Exact values outrank those with errors, which are weighted by them; a bound counts only against a value that
    it excludes.
    """
    from scipy.spatial import cKDTree

    distinct, place = np.unique(points.coordinates, axis=0, return_inverse=True)
    pairs = cKDTree(distinct).query_pairs(same_place(distinct), output_type="ndarray")
    group = clusters(pairs[:, 0], pairs[:, 1], len(distinct))[place.ravel()]
    _, first, sizes = np.unique(group, return_index=True, return_counts=True)
    if len(first) == len(points):
        return points
    lower, upper = points.limits()
    mixed = np.bincount(group, (lower != lower[first][group]) | (upper != upper[first][group])) > 0
    shared = sizes[group] > 1
    how = f", averaging conflicting values at {count(int(mixed.sum()), 'place')}" if mixed.any() else ""
    note(
        f"{points.subject}: merged {count(int(shared.sum()), 'duplicate point')} ({listing(points.labels[shared])}) "
        f"into {int((sizes > 1).sum()):,}{how}."
    )
    if points.lower is not None or points.errors is not None:
        return _merged_uncertain(points, group).select(np.sort(first))
    means = np.where(mixed, np.bincount(group, points.values) / sizes, points.values[first])
    return replace(points, values=means[group]).select(np.sort(first))


def _merged_uncertain(points: Points, group: np.ndarray) -> Points:
    """Every point with what its group knows."""
    errors, measured = np.zeros(len(points)) if points.errors is None else points.errors, ~points.bounded
    counted = measured | (np.bincount(group, measured) == 0)[group]
    exact = np.bincount(group, counted & (errors == 0)) > 0
    with np.errstate(divide="ignore", invalid="ignore"):
        weights = counted * np.where(exact[group], errors == 0, errors**-2.0)
    totals = np.bincount(group, weights)
    values = np.bincount(group, np.where(weights > 0, points.values, 0) * weights) / totals
    allowed = np.where(measured, values[group], np.clip(values[group], *points.limits()))
    values = values + np.bincount(group, allowed - values[group]) / np.bincount(group)
    ends = np.full((2, len(totals)), np.inf)
    np.minimum.at(ends[0], group, -points.limits()[0])
    np.minimum.at(ends[1], group, points.limits()[1])
    merged_errors = np.where(exact, 0, totals**-0.5)
    return replace(
        points, values=values[group], lower=-ends[0, group], upper=ends[1, group], errors=merged_errors[group]
    )


@about("points")
def require_nearby(points: Points, sites: Sites) -> None:
    """Data far beyond the targets are nearly always in another CRS."""
    (centre, half), (middle, spread) = box(sites), box(points.coordinates)
    if (np.abs(centre - middle) - half - spread)[:2].max() > 20 * (half.max() + spread.max()) > 0:
        raise InputError(
            f"{points.subject} (around x {middle[0]:.10g}, y {middle[1]:.10g}) lie far from the targets "
            f"(around x {centre[0]:.10g}, y {centre[1]:.10g}). Check their CRS, or move the grid."
        )


def _labels_of(cells: np.ndarray, grid: Grid, snapped: Points | None) -> np.ndarray:
    """Messages name a cell after a point that moved into it."""
    if snapped is None:
        return np.full(len(cells), "a cell")
    named = dict(zip(grid.locate(snapped.coordinates).tolist(), map(str, snapped.labels)))
    return np.array([named.get(cell, "a cell") for cell in cells.tolist()])


def gathered(sites: Sites, data: Conditioning, snap: bool, note: Note) -> Points | None:
    """The points and the known cells as one set. With snap, points move to the centres of their cells."""
    points = data.points
    if points is not None and snap and isinstance(sites, Grid):
        if points.lower is None and points.errors is None:
            points = None  # hard_data places them
        else:
            points, cells = points_in_cells(sites, points, note)
            points = replace(points, coordinates=sites.centres(cells))
    if points is not None:
        require_nearby(points, sites)
        points, data = merged(points, note), replace(data, points=None)
    if not isinstance(sites, Grid) or (data.known is None and data.points is None):
        return points
    cells, values = hard_cells(sites, data, Variable(), note)
    if points is not None:
        under, shared = coinciding(sites, points.coordinates)
        _, rows, hits = np.intersect1d(cells, under, return_indices=True)
        if clashes := np.count_nonzero(np.abs(values[rows] - points.values[shared[hits]]) > 0):
            note(f"The points disagree with the known raster in {count(clashes, 'cell')}. The points were kept.")
        cells, values = np.delete(cells, rows), np.delete(values, rows)
    if not len(cells):
        return points
    added = Points(sites.centres(cells), values, labels=_labels_of(cells, sites, data.points))
    if points is None:
        return added
    columns = {"coordinates": np.vstack([points.coordinates, added.coordinates]), "groups": None}
    columns.update(values=np.append(points.values, added.values), labels=np.append(points.labels, added.labels))
    for name in ("lower", "upper", "errors"):
        if (own := getattr(points, name)) is not None:
            columns[name] = np.append(own, added.values * np.nan)
    return replace(points, **columns)  # type: ignore[arg-type]
