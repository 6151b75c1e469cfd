"""What is known about one variable, brought onto the grid of a run. It does not depend on the method."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..errors import InputError, about, count, listing, titled
from ..grids.grid import Grid
from ..grids.variable import Variable, same_code
from ..notes import Grave
from ..progress import Note
from .blocks.blocks import Blocks
from .colours import in_colours_of
from .compositing import majority
from .kinds import KINDS, Cut, DataKind
from .measurements import Measurements
from .points import Points, exact_codes
from .raster import Raster
from .soft.soft_data import SoftData


@dataclass(frozen=True, eq=False)
class Conditioning:
    points: Points | None = None
    blocks: Blocks | None = None
    known: Raster | None = None
    proportions: Mapping[Any, Any] | None = None
    covariates: Mapping[str, Raster] | None = None
    measurements: Measurements | None = None
    soft: SoftData | None = None

    def items(self) -> list[tuple[DataKind, Any]]:
        return [(kind, data) for kind in KINDS if (data := getattr(self, kind.name)) is not None]

    def each(self, change: Callable[[DataKind, Any], Any]) -> Conditioning:
        return Conditioning(**{kind.name: about(kind.name)(change)(kind, data) for kind, data in self.items()})

    def on(self, grid: Grid, note: Note) -> Conditioning:
        """As a method sees them: in the CRS and the cells of ``grid.flat``. All flattening of data happens here."""
        landed = self.each(lambda kind, data: kind.on(data, grid, note))
        return landed if grid.top is None else landed.each(lambda kind, data: kind.flattened(data, grid))

    def within(self, grid: Grid, part: Grid, cut: Cut) -> Conditioning:
        return self.each(lambda kind, data: kind.within(data, grid, part, cut))

    def cells(self, grid: Grid) -> np.ndarray:
        """For each cell of the grid that they are on, in array order, whether any of them measure it."""
        measured = np.zeros(grid.size, bool)
        for kind, data in self.items():
            measured[kind.cells(data, grid)] = True
        return measured


def known_everywhere(grid: Grid, data: Sequence[Conditioning]) -> bool:
    return all(item.known is not None and not np.isnan(item.known.values[grid.active]).any() for item in data)


def note_known_cells(grid: Grid, data: Sequence[Conditioning], note: Note) -> None:
    """Tell the signs of a known raster that holds another quantity, such as a covariate. The data are on the grid."""
    if known_everywhere(grid, data):
        subject = titled("Known raster", data[0].known.name)  # type: ignore[union-attr]
        note(
            Grave(
                f"{subject} gives a value to every cell, so nothing is left to simulate and each realization is a copy "
                "of it. Known cells are values of the simulated variable itself. If the raster holds another "
                "quantity, give it as a covariate (Gaussian methods) or as a second variable (training images)."
            )
        )
    for item in data:
        if item.known is not None and item.points is not None and not item.known.categorical:
            _note_disagreement(grid, item.points, item.known, note)


def _note_disagreement(grid: Grid, points: Points, known: Raster, note: Note) -> None:
    flat, cells = known.values.ravel(), grid.locate(points.coordinates)
    own, other = points.values[~np.isnan(points.values)], flat[~np.isnan(flat)]
    if len(own) < 3 or len(other) < 3:
        return
    misses = np.abs(points.values - np.where(cells >= 0, flat[cells], np.nan))
    misses = misses[~np.isnan(misses)]
    if len(misses) >= 3:
        plain = np.median(misses) > 0.75 * min(own.std(), other.std()) + 1e-6 * np.abs(own).max()
    else:  # they share no cells, so only their ranges can be compared
        plain = max(own.min() - other.max(), other.min() - own.max()) > min(np.ptp(own), np.ptp(other)) > 0
    if plain:
        note(
            Grave(
                f"{points.subject} (from {own.min():.4g} to {own.max():.4g}) plainly disagree with "
                f"{titled('the known raster', known.name)} (from {other.min():.4g} to {other.max():.4g}). Both must "
                "hold the same quantity in the same units. Check them, or leave the known raster out."
            )
        )


def hard_data(grid: Grid, data: Conditioning, variable: Variable, note: Note) -> np.ndarray:
    """Points and known cells as one array on the grid, NaN where nothing is known."""
    values = np.full(grid.size, np.nan)
    if data.known is not None:
        known = in_colours_of(data.known, variable.legend)
        with about("known"):
            values = exact_codes(known.values.ravel(), variable, titled("Known raster", data.known.name)).copy()
    if data.points is not None:
        points, cells = _coded_in_cells(grid, data.points, variable, note)
        occupied, merged = _one_per_cell(points, cells, variable, note)
        clash = ~np.isnan(values[occupied]) & ~same_code(values[occupied], merged)
        if clash.any():
            which = listing(points.labels[np.isin(cells, occupied[clash])])
            text = f"{points.subject} disagree with the known raster in {count(int(clash.sum()), 'cell')} ({which})."
            if variable.categorical:
                raise InputError(f"{text} Correct one of the two.", about=("points", "known"))
            note(f"{text} The points were kept.")
        values[occupied] = merged
    return values.reshape(grid.shape)


@about("points")
def hard_cells(grid: Grid, data: Conditioning, variable: Variable, note: Note) -> tuple[np.ndarray, np.ndarray]:
    """The cells of hard_data that have a value, in order, and those values. Points alone need no array of the grid."""
    if data.known is None and data.points is not None:
        cells, values = _one_per_cell(*_coded_in_cells(grid, data.points, variable, note), variable, note)
        return cells[~np.isnan(values)], values[~np.isnan(values)]
    values = np.empty(0) if data.known is None else hard_data(grid, data, variable, note).ravel()
    return (cells := np.flatnonzero(~np.isnan(values))), values[cells]


def _coded_in_cells(grid: Grid, points: Points, variable: Variable, note: Note) -> tuple[Points, np.ndarray]:
    points, cells = points_in_cells(grid, points, note)
    with about("points"):
        return replace(points, values=exact_codes(points.values, variable, points.subject)), cells


@about("points")
def points_in_cells(grid: Grid, points: Points, note: Note) -> tuple[Points, np.ndarray]:
    """The points that fall in simulated cells, and those cells."""
    cells = grid.locate(points.coordinates)
    outside = cells < 0
    masked = ~outside & ~grid.active.ravel()[cells]
    if outside.all():
        low, high = points.coordinates.min(axis=0), points.coordinates.max(axis=0)
        span = ", ".join(f"{axis} {a:.10g} to {b:.10g}" for axis, a, b in zip("xyz", low, high))
        raise InputError(
            f"{points.subject} ({span}) do not overlap the grid ({grid.describe_extent()}). "
            "Check their CRS, or move the grid."
        )
    if (outside | masked).all():
        raise InputError(f"{points.subject}: no point lies inside the mask. Widen it, or leave the points out.")
    for lost, area in ((outside, "grid"), (masked, "mask")):
        if lost.any():
            which = listing(points.labels[lost])
            note(f"{points.subject}: dropped {count(int(lost.sum()), 'point')} outside the {area} ({which}).")
    keep = ~(outside | masked)
    return points.select(keep), cells[keep]


def _one_per_cell(points: Points, cells: np.ndarray, variable: Variable, note: Note) -> tuple[np.ndarray, np.ndarray]:
    occupied, first, group, sizes = np.unique(cells, return_index=True, return_inverse=True, return_counts=True)
    mixed = np.bincount(group, points.values != points.values[first][group]) > 0
    if variable.categorical and mixed.any():
        winners = points.values[majority(group, points.values, np.ones(len(points)))]
        outvoted = points.values != winners[group]
        note(
            f"{points.subject}: conflicting facies share {count(int(mixed.sum()), 'cell')}. Each takes the facies of "
            f"most of its points, or of the first on a tie, which overrules {count(int(outvoted.sum()), 'point')} "
            f"({listing(points.labels[outvoted])}). Smaller cells keep distinct points apart."
        )
        return occupied, winners
    shared = sizes[group] > 1
    if shared.any():
        how = f", averaging conflicting values in {count(int(mixed.sum()), 'cell')}" if mixed.any() else ""
        note(
            f"{points.subject}: merged {count(int(shared.sum()), 'point')} ({listing(points.labels[shared])}) "
            f"into {count(int((sizes > 1).sum()), 'cell')}{how}. Smaller cells keep distinct points apart."
        )
    return occupied, np.where(mixed, np.bincount(group, points.values) / sizes, points.values[first])
