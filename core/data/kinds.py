"""The kinds of data that a run takes. Each says how it is checked, landed on a grid, flattened and cut.

The job, the preview and cross-validation loop over KINDS. A new kind is one class here, and a field of Conditioning.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from numbers import Real
from typing import Any, ClassVar

import numpy as np

from ..errors import InputError, count, titled
from ..grids.crs import in_degrees
from ..grids.grid import Grid
from ..grids.variable import Variable
from ..notes import Grave
from ..progress import Note
from ..wording import enumerated, measure, shares_of
from .blocks.blocks import Blocks
from .measurements import Measurements
from .points import Points
from .raster import Raster
from .soft.soft_data import SoftData

MAX_BLOCKS = 1_000_000  # of one variable
Cut = tuple[slice, ...]  # of a grid's layers, rows and columns


class DataKind:
    name: ClassVar[str]  # the argument of simulate, and the field of Conditioning
    expected: ClassVar[type]
    needs_cells = False  # whether it cannot go with scattered targets, or onto other cells

    def by_variable(self, given: Any, names: list[str]) -> Mapping[str, Any]:
        """Data given without a variable's name belong to the first."""
        return given if isinstance(given, Mapping) else {names[0]: given}

    def argument(self, by_variable: dict[str, Any], given: Any) -> Any:
        """The reverse, in the form of the argument that was given."""
        return (by_variable or None) if isinstance(given, Mapping) else next(iter(by_variable.values()), None)

    def stored(self, data: Any, variable: Variable, grid: Grid | None) -> Any:
        """The form in which a job keeps them. Scattered targets have no grid."""
        return data

    def checked(self, data: Any, variable: Variable) -> Any:
        if not isinstance(data, self.expected):
            wanted = "a dict" if self.expected is Mapping else self.expected.__name__
            raise InputError(f"{self.name} must be given as {wanted}, not as {type(data).__name__}.")
        return data

    @property
    def demand(self) -> tuple[str, str]:
        """What a method must accept to honour any of this kind, with the words that end 'It cannot honour …'."""
        return self.name, f"{self.name}. Leave them out, or use another method."

    def demands(self, data: Any) -> Iterator[tuple[str, str]]:
        """That, and what these data demand besides."""
        yield self.demand

    def caption(self, data: Any) -> tuple[str, str]:
        """What they call the variable that they measure, and its unit."""
        return "", ""

    def in_words(self, data: Any, variable: Variable) -> str:
        """What they are, for a report."""
        return f"The run honours {self.name}."

    def on(self, data: Any, grid: Grid, note: Note) -> Any:
        """In the grid's CRS and cells."""
        return data

    def flattened(self, data: Any, grid: Grid) -> Any:
        """From a grid between surfaces to grid.flat."""
        return data

    def within(self, data: Any, grid: Grid, part: Grid, cut: Cut) -> Any:
        """Of data on a grid, those that lie wholly in a part of it, or None."""
        return data

    def cells(self, data: Any, grid: Grid) -> np.ndarray:
        """The flat indices of the cells that they measure."""
        return np.empty(0, np.int64)


class PointKind(DataKind):
    name, expected = "points", Points

    def stored(self, data: Any, variable: Variable, grid: Grid | None) -> Any:
        return data.for_run(variable, grid) if isinstance(data, Points) else data

    def checked(self, data: Any, variable: Variable) -> Points:
        return super().checked(data, variable).coded_as(variable)

    def demands(self, points: Points) -> Iterator[tuple[str, str]]:
        yield from super().demands(points)
        yield from points.uncertainties()

    def caption(self, points: Points) -> tuple[str, str]:
        return points.title, points.unit

    def in_words(self, points: Points, variable: Variable) -> str:
        values, bounded = points.values[~np.isnan(points.values)], int(points.bounded.sum())
        source = f" from '{points.name}'" * bool(points.name)
        text = f"The run has {count(len(values) + bounded, 'sample')}{source}."
        if points.groups is not None and points.coordinates.shape[1] == 3:
            holes = count(len(np.unique(points.groups)), "hole")
            text = f"The run has {holes}{source}, whose logs give {count(len(values) + bounded, 'datum', 'data')}."
        if values.size and variable.categorical:
            shares = {code: np.mean(values == code) for code in np.unique(values)}
            text += f" The data are {shares_of(shares, variable.label)}."
        elif values.size == 1:
            text += f" Its value is {measure(values[0], variable.unit, 4)}."
        elif values.size:
            ends = (values.min(), values.max(), np.median(values), values.mean())
            text += " They run from {} to {}, with a median of {} and a mean of {}.".format(
                *(measure(item, variable.unit, digits) for item, digits in zip(ends, (4, 4, 3, 3)))
            )
        text += f" Of them, {bounded:,} give only a bound, such as a detection limit." * (bounded > 0)
        return text + " Their measurement errors are allowed for." * (points.errors is not None)

    def on(self, points: Points, grid: Grid, note: Note) -> Points:
        """Points outside the grid stay: kriging can use them."""
        points = points.informed(note)
        if grid.crs is None and in_degrees(points.crs):
            note(
                Grave(
                    f"{points.subject} are in degrees, and the grid has no CRS. Give it a projected one, such as UTM."
                )
            )
        points = points.in_crs(grid.crs)
        if points.coordinates.shape[1] < grid.ndim:
            raise InputError(f"{points.subject} have no z, but the grid is 3-D. Give their elevations.")
        if points.coordinates.shape[1] > grid.ndim and np.ptp(points.coordinates[:, 2]) > 0:
            note(f"{points.subject}: their z is not used, since the grid is 2-D.")
        return replace(points, coordinates=points.coordinates[:, : grid.ndim])

    def flattened(self, points: Points, grid: Grid) -> Points:
        return grid.flatten(points)

    def within(self, points: Points, grid: Grid, part: Grid, cut: Cut) -> Points | None:
        cells = part.locate(points.coordinates)
        inside = (cells >= 0) & part.active.ravel()[cells]
        return points.select(inside) if inside.any() else None

    def cells(self, points: Points, grid: Grid) -> np.ndarray:
        cells = grid.locate(points.coordinates)
        return cells[cells >= 0]


class BlockKind(DataKind):
    name, expected, needs_cells = "blocks", Blocks, True

    def checked(self, data: Any, variable: Variable) -> Blocks:
        if len(super().checked(data, variable)) > MAX_BLOCKS:
            raise InputError(
                f"{data.subject}: {len(data):,} blocks are more than the limit of {MAX_BLOCKS:,}. "
                "Use larger blocks, or a smaller extent."
            )
        if data.holds and variable.categories and all(code >= 0 and code % 1 == 0 for code in variable.categories):
            raise InputError(
                f"{data.subject} are pumping tests for a run of {data.holds}, but this run holds the codes of facies. "
                "Give the conductivity by facies."
            )
        return data

    def caption(self, blocks: Blocks) -> tuple[str, str]:
        return "slowness" if blocks.has_times else "", ""

    def in_words(self, blocks: Blocks, variable: Variable) -> str:
        source = f" from '{blocks.name}'" * bool(blocks.name)
        if blocks.has_times:
            rays = "bent" if blocks.has_bent_rays else "straight"
            return f"The run has {count(len(blocks), 'travel time')}{source}, along {rays} rays."
        low, high = (measure(end, variable.unit) for end in (blocks.targets.min(), blocks.targets.max()))
        ends = f"{low}" if low == high else f"{low} to {high}"
        return f"The run has {count(len(blocks), 'mean')} over areas or lines{source}, of {ends}."

    def on(self, blocks: Blocks, grid: Grid, note: Note) -> Blocks:
        blocks = blocks.on(grid)
        for text in blocks.notes:
            note(text)
        return blocks

    def within(self, blocks: Blocks, grid: Grid, part: Grid, cut: Cut) -> Blocks | None:
        places = np.array(np.unravel_index(blocks.cells, grid.shape3d)).T - [axis.start for axis in cut]
        whole = np.logical_and.reduceat(((places >= 0) & (places < part.shape3d)).all(axis=1), blocks.starts)
        if not whole.any():
            return None
        cells = np.ravel_multi_index(tuple(places[np.repeat(whole, blocks.sizes)].T), part.shape3d)
        return replace(blocks.select(whole), shape=part.shape, grid=part, cells=cells.astype(blocks.cells.dtype))

    def cells(self, blocks: Blocks, grid: Grid) -> np.ndarray:
        return blocks.cells


class KnownKind(DataKind):
    name, expected, needs_cells = "known", Raster, True

    def caption(self, known: Raster) -> tuple[str, str]:
        return "", known.unit

    def in_words(self, known: Raster, variable: Variable) -> str:
        cells = count(int((~np.isnan(known.values)).sum()), "cell")
        return f"{titled('The raster', known.name)} has {cells} whose values are known, and are copied."

    def on(self, known: Raster, grid: Grid, note: Note) -> Raster:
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
            note(Grave(f"{subject} has no data over the grid, so it conditions nothing."))
        return replace(known, values=values, grid=grid)

    def flattened(self, known: Raster, grid: Grid) -> Raster:
        return replace(known, grid=grid.flat)

    def within(self, known: Raster, grid: Grid, part: Grid, cut: Cut) -> Raster:
        return replace(known, values=known.values.reshape(grid.shape3d)[cut], grid=part)

    def cells(self, known: Raster, grid: Grid) -> np.ndarray:
        return np.flatnonzero(~np.isnan(known.values))


class _MapKind(DataKind):
    """A dict whose Rasters keep their own cells, since points may lie beyond the grid."""

    expected = Mapping
    subject: ClassVar[str]

    def argument(self, by_variable: dict[str, Any], given: Any) -> Any:
        return next(iter(by_variable.values()), None)

    def flattened(self, maps: Mapping[Any, Any], grid: Grid) -> dict[Any, Any]:
        return {
            key: replace(item, values=item.values_on(grid, f"{self.subject} '{key}'"), grid=grid.flat)
            if isinstance(item, Raster) and item.grid.ndim == 3
            else item
            for key, item in maps.items()
        }


class ProportionKind(_MapKind):
    name, subject = "proportions", "The proportion raster of"

    def by_variable(self, given: Any, names: list[str]) -> Mapping[str, Any]:
        return {names[0]: given}

    def in_words(self, shares: Mapping[Any, Any], variable: Variable) -> str:
        if not all(isinstance(share, Real) for share in shares.values()):
            return "The share of each facies is given too. It varies with the depth or from place to place."
        return f"These proportions take the place of the model's own: {shares_of(shares, variable.label)}."

    def within(self, shares: Mapping[Any, Any], grid: Grid, part: Grid, cut: Cut) -> dict[Any, Any]:
        return {key: share[cut[0]] if np.ndim(share) == 1 else share for key, share in shares.items()}


class CovariateKind(_MapKind):
    name, subject = "covariates", "Covariate"

    def by_variable(self, given: Any, names: list[str]) -> Mapping[str, Any]:
        return dict.fromkeys(names, given)

    def stored(self, data: Any, variable: Variable, grid: Grid | None) -> Any:
        return checked_covariates(data)

    def in_words(self, maps: Mapping[str, Raster], variable: Variable) -> str:
        return f"The mean is not constant. It follows {enumerated(maps)}, whose effects are estimated from the data."


class MeasurementKind(DataKind):
    """They concern the whole realization, and stand with its first variable. No method sees them when it prepares."""

    name, expected, needs_cells = "measurements", Measurements, True

    def by_variable(self, given: Any, names: list[str]) -> Mapping[str, Any]:
        return {names[0]: given}

    def argument(self, by_variable: dict[str, Any], given: Any) -> Any:
        return next(iter(by_variable.values()), None)

    def within(self, data: Any, grid: Grid, part: Grid, cut: Cut) -> None:
        return None

    def cells(self, data: Any, grid: Grid) -> np.ndarray:
        return np.flatnonzero(grid.active)


class SoftKind(DataKind):
    """On a grid they are Rasters of probabilities, which a part of it reads at its own cells."""

    name, expected = "soft", SoftData

    def checked(self, data: Any, variable: Variable) -> SoftData:
        super().checked(data, variable).codes_in(variable)
        return data  # type: ignore[no-any-return]

    @property
    def demand(self) -> tuple[str, str]:
        remedy = "They go with facies from a training image, from sections or by Plurigaussian."
        return self.name, f"soft data. {remedy} The Gaussian methods take a survey as a covariate."

    def in_words(self, soft: SoftData, variable: Variable) -> str:
        return f"{soft.summary} The run takes such soft data for a blurred and noisy view of the facies."

    def on(self, soft: SoftData, grid: Grid, note: Note) -> SoftData | None:
        return soft.on(grid, note)

    def flattened(self, soft: SoftData, grid: Grid) -> SoftData:
        return SoftData({key: replace(own, grid=grid.flat) for key, own in soft.probabilities.items()})


KINDS = POINTS, BLOCKS, KNOWN, PROPORTIONS, COVARIATES, MEASUREMENTS, SOFT = (
    PointKind(),
    BlockKind(),
    KnownKind(),
    ProportionKind(),
    CovariateKind(),
    MeasurementKind(),
    SoftKind(),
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
