"""What is known about one variable, brought onto the grid of a run. It does not depend on the method."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..errors import InputError, count, listing, titled
from ..grids.crs import in_degrees
from ..grids.grid import Grid
from ..grids.variable import Variable, category_index, same_code
from ..progress import Note
from .blocks.blocks import Blocks
from .colours import in_colours_of
from .compositing import majority
from .points import Points
from .raster import Raster


@dataclass(frozen=True, eq=False)
class Conditioning:
    points: Points | None = None
    blocks: Blocks | None = None
    known: Raster | None = None
    proportions: Mapping[Any, Any] | None = None
    covariates: Mapping[str, Raster] | None = None  # they keep their own cells, since points may lie beyond the grid

    def on(self, grid: Grid, note: Note) -> Conditioning:
        """The same data in the grid's CRS and cells. Points outside the grid stay: kriging can use them."""
        return replace(
            self,
            points=None if self.points is None else _points_on(grid, self.points, note),
            blocks=None if self.blocks is None else _blocks_on(grid, self.blocks, note),
            known=None if self.known is None else _known_on(grid, self.known, note),
        )


def checked_covariates(covariates: Any) -> dict[str, Raster] | None:
    """Rasters by name, or None for none."""
    if covariates is None:
        return None
    if not isinstance(covariates, Mapping):
        raise InputError(
            f"covariates must be a dict of Rasters, such as {{'elevation': raster}}, not {type(covariates).__name__}."
        )
    for name, raster in covariates.items():
        if not isinstance(raster, Raster):
            raise InputError(f"Covariate '{name}' must be given as a Raster, not as {type(raster).__name__}.")
    return {str(name): raster for name, raster in covariates.items()} or None


def known_everywhere(grid: Grid, data: Sequence[Conditioning]) -> bool:
    return all(item.known is not None and not np.isnan(item.known.values[grid.active]).any() for item in data)


def note_known_cells(grid: Grid, data: Sequence[Conditioning], note: Note) -> None:
    """Tell the signs of a known raster that holds another quantity, such as a covariate. The data are on the grid."""
    if known_everywhere(grid, data):
        subject = titled("Known raster", data[0].known.name)  # type: ignore[union-attr]
        note(
            f"{subject} gives a value to every cell, so nothing is left to simulate and each realization is a copy of "
            "it. Known cells are values of the simulated variable itself. If the raster holds another quantity, give "
            "it as a covariate (Gaussian methods) or as a second variable (training images)."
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
            f"{points.subject} (from {own.min():.4g} to {own.max():.4g}) plainly disagree with "
            f"{titled('the known raster', known.name)} (from {other.min():.4g} to {other.max():.4g}). Both must hold "
            "the same quantity in the same units. Check them, or leave the known raster out."
        )


def _points_on(grid: Grid, points: Points, note: Note) -> Points:
    points = points.informed(note)
    if grid.crs is None and in_degrees(points.crs):
        note(f"{points.subject} are in degrees, and the grid has no CRS. Give it a projected one, such as UTM.")
    points = points.in_crs(grid.crs)
    if points.coordinates.shape[1] < grid.ndim:
        raise InputError(f"{points.subject} have no z, but the grid is 3-D. Give their elevations.")
    if points.coordinates.shape[1] > grid.ndim and np.ptp(points.coordinates[:, 2]) > 0:
        note(f"{points.subject}: their z is not used, since the grid is 2-D.")
    return replace(points, coordinates=points.coordinates[:, : grid.ndim])


def _blocks_on(grid: Grid, blocks: Blocks, note: Note) -> Blocks:
    blocks = blocks.on(grid)
    for text in blocks.notes:
        note(text)
    return blocks


def _known_on(grid: Grid, known: Raster, note: Note) -> Raster:
    subject = titled("Known raster", known.name)
    if known.grid.ndim < grid.ndim:
        raise InputError(f"{subject} has one layer, but the grid has {grid.nz}. Give one band for each layer.")
    cells = known.cell_under(grid, subject)
    values = np.where(cells >= 0, known.values.ravel()[cells], np.nan)
    if not np.array_equal(cells.ravel(), np.arange(known.grid.size)):
        informed = ~np.isnan(known.values.ravel())
        informed[cells[cells >= 0]] = False
        note(
            f"{subject} has other cells than the grid, so it was read at the grid's cell centres; "
            f"that left out {count(int(informed.sum()), 'informed cell')}."
        )
    masked = ~np.isnan(values) & ~grid.active
    if masked.any():
        note(f"{subject}: dropped {count(int(masked.sum()), 'cell')} outside the mask.")
        values[masked] = np.nan
    if np.isnan(values).all():
        note(f"{subject} has no data over the grid, so it conditions nothing.")
    return replace(known, values=values, grid=grid)


def hard_data(grid: Grid, data: Conditioning, variable: Variable, note: Note) -> np.ndarray:
    """Points and known cells as one array on the grid, NaN where nothing is known."""
    values = np.full(grid.size, np.nan)
    if data.known is not None:
        known = in_colours_of(data.known, variable.legend)
        values = exact_codes(known.values.ravel(), variable, titled("Known raster", data.known.name)).copy()
    if data.points is not None:
        points, cells = points_in_cells(grid, data.points, note)
        points = replace(points, values=exact_codes(points.values, variable, points.subject))
        occupied, merged = _one_per_cell(points, cells, variable, note)
        clash = ~np.isnan(values[occupied]) & ~same_code(values[occupied], merged)
        if clash.any():
            which = listing(points.labels[np.isin(cells, occupied[clash])])
            text = f"{points.subject} disagree with the known raster in {count(int(clash.sum()), 'cell')} ({which})."
            if variable.categorical:
                raise InputError(f"{text} Correct one of the two.")
            note(f"{text} The points were kept.")
        values[occupied] = merged
    return values.reshape(grid.shape)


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


def exact_codes(values: np.ndarray, variable: Variable, subject: str) -> np.ndarray:
    """Facies codes as the model spells them. A facies that the model lacks is refused."""
    if variable.categories is None:
        return values
    index = category_index(values, variable.categories)
    foreign = (index < 0) & ~np.isnan(values)
    if foreign.any():
        raise InputError(
            f"{subject}: facies {listing(np.unique(values[foreign]).tolist())} ({count(int(foreign.sum()), 'value')}) "
            f"is not in '{variable.name}', which has {listing(map(variable.label_and_code, variable.categories), 12)}. "
            "Recode or remove those data, or mark their code as no data."
        )
    return np.where(index < 0, np.nan, np.array(variable.categories)[index])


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
