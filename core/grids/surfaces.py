"""A top or a bottom surface at given places, from a number, a raster or points."""

from __future__ import annotations

from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np

from ..errors import InputError, titled
from ..progress import Task
from .crs import converted_elevations

_UNIQUE = 1500  # with more points, each place is kriged from its nearest
_NEAREST = 48


def surface_at(source: Any, places: np.ndarray, crs: str | None, subject: str, task: Task | None = None) -> np.ndarray:
    """The elevations at places (n, 2), in the unit of their CRS. They are NaN where a raster has no data."""
    if isinstance(source, Real) and not isinstance(source, bool) and np.isfinite(float(source)):
        return np.full(len(places), float(source))
    if hasattr(source, "cell_under"):
        subject = titled(subject, source.name)
        return converted_elevations(_sampled(source, places, crs, subject), source.grid.crs, crs, subject)
    if hasattr(source, "coordinates"):
        subject = titled(subject, source.name)
        heights = _kriged(source.in_crs(crs), places, subject, task or Task())
        return converted_elevations(heights, source.crs, crs, subject)
    raise InputError(f"{subject} must be a Raster, Points or a number, not {source!r}.")


def _sampled(raster: Any, places: np.ndarray, crs: str | None, subject: str) -> np.ndarray:
    """Bilinear, so that a coarse raster leaves no steps in a finer grid."""
    from scipy.ndimage import map_coordinates

    grid = raster.grid
    if grid.ndim == 3:
        raise InputError(f"{subject} has {grid.nz} bands, but a surface has one. Choose one band.")
    places = grid.own_coordinates(places, crs, subject)
    cells = grid.locate(places)
    nearest = np.where(cells >= 0, raster.values.ravel()[cells], np.nan)
    if np.isnan(nearest).all():
        raise InputError(
            f"{subject} ({grid.describe_extent()}) has no data where it is needed. Check its CRS and its extent."
        )
    across, up = (grid.in_cells(places) - 0.5).T
    blended = map_coordinates(raster.values, [grid.ny - 1 - up, across], order=1, mode="nearest")
    return np.where(np.isnan(blended + nearest), nearest, blended)


def _kriged(points: Any, places: np.ndarray, subject: str, task: Task) -> np.ndarray:
    """Ordinary kriging with a linear variogram, which needs no scale and hardly overshoots."""
    informed = ~np.isnan(points.values)
    if points.legend is not None or not informed.any():
        raise InputError(f"{subject}: the points must have elevations as their values. Choose such a field.")
    sites, site = np.unique(points.coordinates[informed, :2], axis=0, return_inverse=True)
    heights = np.bincount(site.ravel(), points.values[informed]) / np.bincount(site.ravel())
    if not np.ptp(heights):
        return np.full(len(places), heights[0])
    nearest = None if len(sites) <= _UNIQUE else _NEAREST
    kriging = _interpolator(sites - sites[0], heights, nearest)
    return np.concatenate(task.slices(lambda part: kriging(places[part] - sites[0]), len(places), 4096))


def _interpolator(sites: np.ndarray, heights: np.ndarray, nearest: int | None) -> Callable[[np.ndarray], np.ndarray]:
    try:
        from scipy.interpolate import RBFInterpolator
    except ImportError:  # before scipy 1.7
        return plain_interpolator(sites, heights, nearest)
    return RBFInterpolator(sites, heights, nearest, kernel="linear", degree=0)


def plain_interpolator(
    sites: np.ndarray, heights: np.ndarray, nearest: int | None
) -> Callable[[np.ndarray], np.ndarray]:
    from scipy.linalg import solve
    from scipy.spatial import cKDTree
    from scipy.spatial.distance import cdist

    def among(chosen: Any) -> Callable[[np.ndarray], np.ndarray]:
        system = np.pad(cdist(sites[chosen], sites[chosen]), (0, 1), constant_values=1)
        system[-1, -1] = 0
        weights = solve(system, np.append(heights[chosen], 0))
        return lambda places: cdist(places, sites[chosen]) @ weights[:-1] + weights[-1]

    if nearest is None:
        return among(slice(None))
    tree = cKDTree(sites)
    return lambda places: np.array(
        [among(chosen)(place[None])[0] for place, chosen in zip(places, tree.query(places, nearest)[1])]
    )
