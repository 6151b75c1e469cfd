"""From logged intervals to composites: one value for each cell of a grid, or for each length of hole."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError, count, listing
from ..grids.crs import length_symbol
from ..grids.grid import Grid
from ..grids.variable import Variable
from ..notes import Aside
from ..wording import measure
from .points import Points

_FAR = 2.0  # between a collar and the ground, in metres or feet
_LOST = 0.25  # a facies that loses more of its share than this is named


class Pieces(NamedTuple):
    """Parts of intervals, each between two fractions of its interval's length."""

    interval: np.ndarray
    start: np.ndarray
    end: np.ndarray

    @classmethod
    def known(cls, holes: Any) -> Pieces:
        intervals = np.flatnonzero(~np.isnan(holes.values) | holes.bounded)
        if not len(intervals):
            raise InputError(f"{holes.subject}: no interval has a value. Choose another field, or group more codes.")
        return cls(intervals, np.zeros(len(intervals)), np.ones(len(intervals)))

    def places(self, holes: Any, fractions: Any = None) -> np.ndarray:
        """The coordinates at fractions of the intervals, or else in the middle of the pieces."""
        fractions = (self.start + self.end) / 2 if fractions is None else fractions
        return holes.coordinates[self.interval] + (fractions[:, None] - 0.5) * holes.spans[self.interval]

    def lengths(self, holes: Any) -> np.ndarray:
        return holes.lengths[self.interval] * (self.end - self.start)

    def select(self, keep: np.ndarray) -> Pieces:
        return Pieces(*(part[keep] for part in self))

    def cut(self, first: np.ndarray, last: np.ndarray, most: float = np.inf) -> Pieces:
        """Split where a quantity, linear from its first to its last value, is a whole number from 0 to most."""
        low = np.clip(np.floor(np.minimum(first, last) + 1e-6) + 1, 0, most + 1)
        high = np.clip(np.ceil(np.maximum(first, last) - 1e-6) - 1, -1, most)
        sizes = np.nan_to_num(np.maximum(high - low + 1, 0)).astype(np.int64) + 1
        owner = np.repeat(np.arange(len(sizes)), sizes)
        rank = np.arange(len(owner)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
        whole = np.where((last > first)[owner], low[owner] + rank, high[owner] - rank)
        final = rank == sizes[owner] - 1
        ends = np.where(final, 1, (whole - first[owner]) / np.where(final, 1, (last - first)[owner]))
        starts, width = np.where(rank == 0, 0, np.roll(ends, 1)), (self.end - self.start)[owner]
        return Pieces(self.interval[owner], self.start[owner] + starts * width, self.start[owner] + ends * width)


def pieces_in_cells(holes: Any, grid: Grid) -> tuple[Pieces, np.ndarray]:
    """The known intervals cut at the faces of the cells, and the simulated cell of each piece, or -1."""
    pieces = Pieces.known(holes)

    def ends(axis: int) -> np.ndarray:
        return np.array([pieces.places(holes, fractions)[:, axis] for fractions in (pieces.start, pieces.end)])

    for axis, size in enumerate((grid.nx, grid.ny)):
        first, last = (ends(axis) - grid.origin[axis]) / grid.cell[axis]
        pieces = pieces.cut(first, last, size)
    if grid.ndim == 3:
        columns, under = grid.columns, grid.column_of(pieces.places(holes))
        first, last = (columns.unbounded(ends(2), under) - grid.origin[2]) / grid.cell[2]
        pieces = pieces.cut(first, last, grid.nz)
        under = grid.column_of(pieces.places(holes))
        with np.errstate(divide="ignore", invalid="ignore"):
            first, last = (ends(2) - columns.bottom[under]) / (columns.top - columns.bottom)[under]
            pieces = pieces.cut(np.where(columns.filled[under], first, np.nan), last, 1)
    cells = grid.locate(pieces.places(holes))
    return pieces, np.where((cells >= 0) & grid.active.ravel()[cells], cells, -1)


def majority(group: np.ndarray, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """For the groups 0, 1, 2, …, a member with the value of the greatest total weight. The first one wins a tie."""
    kinds = np.unique(values, return_inverse=True)[1].ravel()
    keys, first, key = np.unique(group.astype(np.int64) * len(values) + kinds, return_index=True, return_inverse=True)
    owners, totals = keys // len(values), np.bincount(key.ravel(), weights)
    order = np.lexsort((first, -np.round(totals / np.bincount(group, weights)[owners], 6), owners))
    return first[order[np.r_[True, np.diff(owners[order]) > 0]]]


def _floored(lower: np.ndarray, upper: np.ndarray, group: np.ndarray) -> np.ndarray:
    """Beside a measured value or '>100', '<0.1' must not leave the mean without a lower bound."""
    stated = np.r_[lower[np.isfinite(lower)], upper[np.isfinite(upper)]]
    if (stated >= 0).all():
        floor, needing = 0.0, np.isfinite(lower)
    else:  # nothing stops at 0, so only a mean that would have no bound at all gets one, well below all that is logged
        floor, needing = stated.min() - np.ptp(stated), np.isinf(upper)
    return np.where(np.bincount(group, needing)[group] > 0, np.maximum(lower, floor), lower)


def _merged(holes: Any, pieces: Pieces, group: np.ndarray, places: np.ndarray, categorical: bool) -> Points:
    """One point for each group of pieces: the facies with the most length, or the mean weighted by length."""
    lengths, values = pieces.lengths(holes), holes.values[pieces.interval]
    weights, extra = lengths / np.bincount(group, lengths)[group], {}
    chosen = pieces.interval[majority(group, values if categorical else pieces.interval, lengths)]
    if holes.lower is not None:
        bounded = holes.bounded[pieces.interval]
        lower, upper = (np.where(bounded, side[pieces.interval], values) for side in (holes.lower, holes.upper))
        lower = _floored(lower, upper, group)
        extra = {"lower": np.bincount(group, weights * lower), "upper": np.bincount(group, weights * upper)}
    if holes.errors is not None:
        extra["errors"] = np.bincount(group, weights * holes.errors[pieces.interval])
    merged = holes.values[chosen]
    if not categorical:  # as deviations, so that a constant value keeps its bits
        merged = merged + np.bincount(group, weights * (values - merged[group]))
    kept: dict[str, Any] = {"groups": holes.groups[chosen], "title": holes.title, "unit": holes.unit, **extra}
    return Points(places, merged, holes.crs, holes.name, holes.labels[chosen], holes.notes, holes.legend, **kept)


def along_holes(holes: Any, length: float) -> Points:
    """Composites of one length, measured from each collar, at the centroids of what is known in them."""
    if holes.lengths.sum() / length > 5e6:
        raise InputError(f"{holes.subject}: a length of {length:g} gives over five million composites. Use more.")
    pieces = Pieces.known(holes)
    tops, sizes = (holes.depths - holes.lengths / 2) / length, holes.lengths / length
    pieces = pieces.cut(tops[pieces.interval], (tops + sizes)[pieces.interval])
    steps = np.floor(tops[pieces.interval] + sizes[pieces.interval] * (pieces.start + pieces.end) / 2)
    group = np.unique(np.column_stack([holes.hole_numbers[pieces.interval], steps]), axis=0, return_inverse=True)[1]
    group, lengths, middles = group.ravel(), pieces.lengths(holes), pieces.places(holes)
    first = middles[np.unique(group, return_index=True)[1]]  # offsets keep a vertical hole's x and y exact
    moments = [np.bincount(group, lengths * offsets) for offsets in (middles - first[group]).T]
    return _merged(holes, pieces, group, first + (moments / np.bincount(group, lengths)).T, holes.categorical)


def in_cells(holes: Any, grid: Grid, categorical: bool) -> Points:
    """A composite at the centre of each cell that the logs pass through. Its notes say what that did to them."""
    holes = holes.in_crs(grid.crs)
    pieces, cells = pieces_in_cells(holes, grid)
    if (cells < 0).all():
        low, high = holes.coordinates.min(axis=0), holes.coordinates.max(axis=0)
        span = ", ".join(f"{axis} {a:.10g} to {b:.10g}" for axis, a, b in zip("xyz", low, high))
        raise InputError(
            f"{holes.subject} ({span}) pass through no cell of the grid ({grid.describe_extent()}). "
            "Check their CRS and their elevations, or move the grid."
        )
    notes = [*holes.notes, *_outside(holes, pieces, cells < 0)]
    if grid.ndim == 2:
        notes.append(f"{holes.subject}: the grid is 2-D, so each whole log gives one value. Give it layers for 3-D.")
    elif grid.top is not None:
        notes += _far_from_top(holes, grid)
    pieces = pieces.select(cells >= 0)
    occupied, group = np.unique(cells[cells >= 0], return_inverse=True)
    points = _merged(holes, pieces, group, grid.centres(occupied), categorical)
    notes += _changes(holes, pieces, group, points, categorical)
    columns = occupied[group] % (grid.nx * grid.ny)
    return replace(points, notes=tuple(notes), groups=_joined(holes, pieces, columns, points.groups))


def _joined(holes: Any, pieces: Pieces, columns: np.ndarray, groups: Any) -> np.ndarray:
    """The groups of the composites, with one name for all holes that stay in the same column of cells.

    The grid has one log for them, whose composites mix them, so none can be hidden or resampled without the others.
    """
    hole, first, rank = np.unique(holes.hole_numbers[pieces.interval], return_index=True, return_inverse=True)
    inclined = np.bincount(rank, columns != columns[first][rank]) > 0
    _, leader, family = np.unique(np.where(inclined, -1 - hole, columns[first]), return_index=True, return_inverse=True)
    names = holes.names[hole]
    return names[leader[family]][np.searchsorted(names, groups)]


def _far_from_top(holes: Any, grid: Grid) -> list[str]:
    """A top that most collars miss is some buried surface, and says nothing about them."""
    collars = holes.surface()
    ground = np.where(grid.plan().locate(collars.coordinates) < 0, np.nan, 0)
    ground += grid.top.ravel()[grid.column_of(collars.coordinates)]
    near = np.abs(collars.values - ground) <= _FAR
    return far_collars(collars, ground, holes.subject, "the grid's top") if near.mean() >= 0.5 else []


def far_collars(collars: Points, ground: np.ndarray, subject: str, surface: str) -> list[str]:
    """A note on the collars that are off a surface by more than 2 units and a twentieth of its relief."""
    offsets, known = collars.values - ground, ground[~np.isnan(ground)]
    far = np.flatnonzero(np.abs(offsets) > max(_FAR, 0.05 * np.ptp(known)))
    if not len(far):
        return []
    far = far[np.argsort(-np.abs(offsets[far]))]
    which = listing(f"{collars.labels[i]}: {abs(offsets[i]):.3g} {'above' if offsets[i] > 0 else 'below'}" for i in far)
    return [
        f"{subject}: {count(len(far), 'collar lies', 'collars lie')} far from {surface} ({which}). "
        "If that is the ground, check their elevations and the datum."
    ]


def _outside(holes: Any, pieces: Pieces, outside: np.ndarray) -> list[str]:
    lengths = pieces.lengths(holes)
    lost = np.bincount(holes.hole_numbers[pieces.interval], lengths * outside, len(holes.names))
    if lost.sum() <= 1e-6 * lengths.sum():
        return []
    unit = length_symbol(holes.crs, vertical=True)
    which = listing(f"{holes.names[hole]}: {measure(lost[hole], unit)}" for hole in np.argsort(-lost) if lost[hole] > 0)
    return [
        f"{holes.subject}: a length of {measure(lost.sum(), unit, 4)} out of {measure(lengths.sum(), unit, 4)} lies "
        f"outside the model, and was left out ({which})."
    ]


def _changes(holes: Any, pieces: Pieces, group: np.ndarray, points: Points, categorical: bool) -> list[str]:
    lengths, values = pieces.lengths(holes), holes.values[pieces.interval]
    filled, cells = np.bincount(group, lengths), count(len(points), "cell")
    if holes.lower is not None or np.allclose(values, points.values[group], rtol=1e-9, atol=0):
        return []
    if not categorical:
        mean = np.average(values, weights=lengths)
        before, after = (np.average((v - mean) ** 2, weights=lengths) ** 0.5 for v in (values, points.values[group]))
        return [
            f"{holes.subject}: each of {cells} takes the mean of the logs in it, weighted by length. That lowers "
            f"their standard deviation from {before:.4g} to {after:.4g}."
        ]
    codes, label = np.unique(values), Variable(legend=holes.legend).label
    before = np.array([lengths[values == code].sum() for code in codes]) / lengths.sum()
    after = np.array([filled[points.values == code].sum() for code in codes]) / lengths.sum()
    shares = listing((f"{label(c)} from {b:.1%} to {a:.1%}" for c, b, a in zip(codes, before, after)), 12)
    text = f"{holes.subject}: each of {cells} takes the facies with the most length in it. That changes {shares}."
    if thin := [label(code) for code in codes[after < (1 - _LOST) * before]]:
        text += f" Thin beds of {listing(thin)} are lost; thinner layers keep more of them."
    return [text if thin or np.abs(after - before).max() > 0.01 else Aside(text)]
