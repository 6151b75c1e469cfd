"""A survey as soundings, from a raster or from points, and its value at any place."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...errors import InputError, count, titled
from ...grids.crs import in_degrees
from ...progress import paced
from ..boreholes.boreholes import as_boreholes
from ..points import Points
from ..raster import Raster

NEAREST = 24  # soundings that are averaged
SKEWED = 0.5  # a positive survey is read in logarithms if its skewness is greater, and falls by that
_CHUNK = 20_000  # places at a time


class Survey:
    """Each column of a raster is a sounding. The values are standardized, after a logarithm if that suits them."""

    def __init__(self, source: Any) -> None:
        from scipy.spatial import cKDTree

        if not isinstance(source, (Raster, Points)):
            raise InputError(f"The survey must be a Raster, Points or soundings, not {type(source).__name__}.")
        self.subject, self.is_raster = titled("The survey", source.name), isinstance(source, Raster)
        if getattr(source, "categorical", False) or (isinstance(source, Points) and source.legend is not None):
            raise InputError(f"{self.subject} holds facies, not measured numbers. Choose another field or band.")
        if np.isnan(source.values).all() or np.nanmin(source.values) == np.nanmax(source.values):
            raise InputError(f"{self.subject} has no values that differ. Choose another field or band.")
        self.crs = source.grid.crs if isinstance(source, Raster) else source.crs
        plan, values, ends = _of_raster(source) if isinstance(source, Raster) else _of_points(source)
        self.notes: list[str] = []
        if _zeros_are_gaps(values):
            filled = values == 0
            self.notes.append(
                f"{self.subject} has 0 in {count(int(filled.sum()), 'place')}, far from its other values, so those "
                "were read as gaps. If they were measured, change them slightly."
            )
            plan, values, ends = plan[~filled], values[~filled], None if ends is None else ends[:, ~filled]
        self.logarithmic = bool(values.min() > 0 and _skew(values) > max(SKEWED, 2 * abs(_skew(np.log(values)))))
        values = np.log10(values) if self.logarithmic else values
        self.mean, self.deviation = float(values.mean()), float(values.std())
        values = (values - self.mean) / self.deviation
        places, owners = np.unique(plan @ (1, 1j), return_inverse=True)
        self.places = np.column_stack([places.real, places.imag])
        self.stretch = np.array([np.cos(np.radians(plan[:, 1].mean())) if in_degrees(self.crs) else 1.0, 1.0])
        self.tree, self.deep = cKDTree(self.places * self.stretch), ends is not None
        if ends is None:
            self.values = np.bincount(owners, values) / np.bincount(owners)
        else:  # the soundings follow each other along one axis, so that one search serves them all
            self.top, self.span = ends.max(), 3 * np.ptp(ends)
            order = np.lexsort((-ends[0], owners))
            self.starts, self.stops = owners[order] * self.span + self.top - ends[:, order]
            self.values, self.grounds = values[order], np.full(len(places), -np.inf)
            np.maximum.at(self.grounds, owners, ends[0])
        if isinstance(source, Raster):
            self.spacing = float(max(source.grid.cell[:2]))
        elif len(places) > 1:
            self.spacing = float(np.median(self.tree.query(self.tree.data, [2])[0]))
        else:
            raise InputError(f"{self.subject} lies in one place. Give soundings that cover the area.")

    def in_units(self, scores: np.ndarray) -> np.ndarray:
        values = self.mean + self.deviation * scores
        return 10**values if self.logarithmic else values

    def ground_at(self, places: np.ndarray) -> np.ndarray:
        """The top of the nearest sounding."""
        return self.grounds[self.tree.query(places[:, :2] * self.stretch)[1]]  # type: ignore[no-any-return]

    def at(self, places: np.ndarray, footprint: float, least_reach: float = 0.0) -> np.ndarray:
        """Means with Gaussian weights, whose standard deviation is the footprint. NaN is beyond the survey's reach."""
        from scipy.spatial import cKDTree

        kept = np.arange(len(self.places))
        if footprint > 2 * self.spacing:  # or the nearest ones would cover only a part of the footprint
            kept = np.unique(np.floor(self.tree.data / (0.6 * footprint)) @ (1, 1j), return_index=True)[1]
        tree = self.tree if len(kept) == len(self.places) else cKDTree(self.tree.data[kept])
        reach = 0.71 * self.spacing if self.is_raster else max(self.spacing, 1.5 * footprint, least_reach)
        plan, column = np.unique(places[:, :2] * self.stretch @ (1, 1j), return_inverse=True)
        plan, found = np.column_stack([plan.real, plan.imag]), np.full(len(places), np.nan)
        ranks = range(1, min(NEAREST if footprint else 1, len(kept)) + 1)
        distances, nearest = tree.query(plan, ranks)
        weights = np.exp(-0.5 * (distances**2 - distances[:, :1] ** 2) / (footprint or 1) ** 2)
        covered = np.flatnonzero((self.tree.query(plan)[0] <= reach)[column])
        for rows in paced(np.array_split(covered, 1 + len(covered) // _CHUNK)):
            soundings, own = kept[nearest[column[rows]]], weights[column[rows]]
            if self.deep:
                keys = soundings * self.span + np.clip(self.top - places[rows, 2:], -self.span / 3, self.span / 2)
                soundings = np.searchsorted(self.starts, keys, "right") - 1
                own = own * ((soundings >= 0) & (keys <= self.stops[soundings]))
            totals = own.sum(axis=1)
            found[rows] = (own * self.values[soundings]).sum(axis=1) / np.where(totals > 0.1, totals, np.nan)
        return found


def _zeros_are_gaps(values: np.ndarray) -> bool:
    """Exports often fill gaps with 0. A quantity that really ends at 0 has values just above it."""
    levels, counts = np.unique(values, return_counts=True)
    return bool(len(levels) > 30 and levels[0] == 0 and levels[1] > levels[6] - levels[1] and counts[0] > 3 * counts[1])


def _skew(values: np.ndarray) -> float:
    return float((((values - values.mean()) / values.std()) ** 3).mean())


def _of_raster(raster: Raster) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
    """The place, the value, and in 3-D the top and the bottom, of each informed cell."""
    grid, cells = raster.grid, np.flatnonzero(~np.isnan(raster.values))
    size, ends = grid.nx * grid.ny, None
    if grid.ndim == 3:
        ends = grid.interfaces().ravel()[[cells, cells + size]]
        present = ends[0] > ends[1]
        cells, ends = cells[present], ends[:, present]
    return grid.plan().centres(cells % size), raster.values.ravel()[cells], ends


def _of_points(points: Points) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
    """Points with one value at each place are a map, whatever their z."""
    logs = as_boreholes(points)
    points = points if logs is None else logs
    known = ~np.isnan(points.values)
    ends = None if logs is None else (logs.coordinates[:, 2] + [[0.5], [-0.5]] * np.abs(logs.spans[:, 2]))[:, known]
    return points.coordinates[known, :2], points.values[known], ends
