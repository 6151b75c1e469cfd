"""The drift: a mean that follows covariates and a trend in the coordinates."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations_with_replacement

import numpy as np

from ...data.points import Points
from ...data.raster import Raster
from ...errors import InputError, count, listing
from ...grids.grid import Grid
from ...grids.variable import Variable
from ...notes import Grave
from ...progress import Note, Task
from ..array_store import ArrayStore
from ..sites import Sites, places, shape_of, slices, wanted

_TILE = 1 << 18  # sites
_FAR = 5  # times a covariate's range at the data; a summit above valley stations stays under this


class Covariates:
    """Rasters that are read at any place, as the value of the cell that holds it."""

    def __init__(self, rasters: Mapping[str, Raster] | None, crs: str | None, grid: Grid | None = None) -> None:
        self.rasters, self.crs = dict(rasters or {}), crs
        for name, raster in self.rasters.items():
            own = raster.grid
            if grid and not own.has_units and not any(own.origin):  # a plain array lies on the grid
                if own.shape == grid.shape:
                    self.rasters[name] = replace(raster, grid=grid)
                elif own.shape == grid.shape[1:]:
                    self.rasters[name] = replace(raster, grid=grid.plan())

    def at(self, coordinates: np.ndarray) -> np.ndarray:
        """(place, covariate), with NaN in gaps and beyond a raster."""
        table = np.empty((len(coordinates), len(self.rasters)))
        for column, (name, raster) in enumerate(self.rasters.items()):
            if raster.grid.ndim > coordinates.shape[1]:
                raise InputError(
                    f"Covariate '{name}' has {raster.grid.nz} layers, but the run is 2-D. Choose one band."
                )
            cells = raster.grid.locate(raster.grid.own_coordinates(coordinates, self.crs, f"Covariate '{name}'"))
            table[:, column] = np.where(cells >= 0, raster.values.ravel()[cells], np.nan)
        return table

    def covered(self, points: Points, note: Note) -> Points:
        """The points at which every covariate has a value."""
        gaps = np.isnan(self.at(points.coordinates))
        for (name, raster), lost in zip(self.rasters.items(), gaps.T):
            if lost.mean() > 0.5:
                raise InputError(
                    f"Covariate '{name}' ({raster.grid.describe_extent()}) has no value at {int(lost.sum()):,} of the "
                    f"{count(len(points), 'point')} ({listing(points.labels[lost])}). Check its CRS and extent, fill "
                    "its gaps, or leave it out."
                )
            if lost.any():
                note(
                    f"{points.subject}: dropped {count(int(lost.sum()), 'point')} ({listing(points.labels[lost])}) in "
                    f"gaps of the covariate '{name}' or beyond it. Fill or widen that raster to keep them."
                )
        return points.select(~gaps.any(axis=1))


class Basis:
    """The drift functions of one variable, centred and scaled on its data so that their system is well conditioned.

    Polynomials up to the order of an intrinsic model are left to the kriging.
    """

    def __init__(self, covariates: Covariates, trend: int, order: int, coordinates: np.ndarray) -> None:
        self.covariates, self.centre = covariates, coordinates.mean(axis=0)
        axes = [axis for axis in range(coordinates.shape[1]) if np.ptp(coordinates[:, axis]) > 0]
        self.powers = [
            list(term)
            for power in range(max(order, 0) + 1, trend + 1)
            for term in combinations_with_replacement(axes, power)
        ]
        self.constant, self.terms = order < 0, ["*".join("xyz"[axis] for axis in term) for term in self.powers]
        self.owners = ["the trend"] * len(self.terms)
        table = covariates.at(coordinates)
        self.ends = np.array([table.min(axis=0), table.max(axis=0)])
        self.classes: list[np.ndarray | None] = []
        for (name, raster), values in zip(covariates.rasters.items(), table.T):
            if np.ptp(values) == 0:
                raise InputError(
                    f"Covariate '{name}' is {values[0]:g} at all the data, so its effect cannot be told. Leave it out."
                )
            classes = np.unique(values) if raster.categorical else None
            label = Variable(legend=raster.legend).label
            terms = [name] if classes is None else [f"{name}={label(code)}" for code in classes[1:]]
            self.classes.append(classes)
            self.terms, self.owners = self.terms + terms, self.owners + [f"'{name}'"] * len(terms)
        self.means = np.zeros(len(self.terms))
        raw = self._raw(coordinates, table)
        self.means, self.spreads = raw.mean(axis=0), np.maximum(raw.std(axis=0), 1e-300)
        self._require_independent((raw - self.means) / self.spreads)

    def __len__(self) -> int:
        return self.constant + len(self.terms)

    def _raw(self, coordinates: np.ndarray, table: np.ndarray) -> np.ndarray:
        raw, first = np.empty((len(coordinates), len(self.terms))), len(self.powers)
        for column, term in enumerate(self.powers):
            raw[:, column] = (coordinates - self.centre)[:, term].prod(axis=1)
        for values, classes in zip(table.T, self.classes):
            part = slice(first, first := first + (1 if classes is None else len(classes) - 1))
            raw[:, part] = values[:, None] if classes is None else values[:, None] == classes[1:]
            if classes is not None:  # a class without data gets the average effect
                raw[~np.isin(values, classes), part] = self.means[part]
        raw[np.isnan(table).any(axis=1)] = np.nan
        return raw

    def _require_independent(self, columns: np.ndarray) -> None:
        if not self.terms:
            return
        if len(columns) < len(self) + 2:
            raise InputError(
                f"{count(len(columns), 'datum', 'data')} cannot fix a drift of {len(self)} terms. Add data, or use "
                "fewer covariates and a lower trend."
            )
        sizes, directions = np.linalg.eigh(columns.T @ columns / len(columns))
        if sizes[0] < 1e-8:  # rasters in single precision repeat each other only this well
            shares = np.abs(directions[:, 0])
            collinear = list(dict.fromkeys(np.array(self.owners)[shares > 0.01 * shares.max()].tolist()))
            remedy = (
                "Leave one of them out."
                if len(collinear) > 1
                else "The data lie on one line or plane; lower the trend."
            )
            raise InputError(
                f"The drift's terms from {' and '.join(collinear)} are collinear at the data: one follows from the "
                f"others, so their effects cannot be told apart. {remedy}"
            )

    def at(self, coordinates: np.ndarray, table: np.ndarray) -> np.ndarray:
        columns = (self._raw(coordinates, table) - self.means) / self.spreads
        return np.column_stack([np.ones(len(columns)), columns]) if self.constant else columns

    def coefficients(self, solved: np.ndarray, covariance: np.ndarray) -> list[tuple[str, float, float]]:
        """In the covariates' own units, with standard errors. Coordinates count from the middle of the data."""
        back = np.diag(np.append([1.0] * self.constant, 1 / self.spreads))
        if self.constant:
            back[0, 1:] = -self.means / self.spreads
        errors = np.sqrt(np.maximum(np.diag(back @ covariance @ back.T), 0))
        return list(zip(["constant"] * self.constant + self.terms, (back @ solved).tolist(), errors.tolist()))


class Drift:
    """The drift functions of all variables, side by side. Each variable has its own coefficients."""

    def __init__(self, covariates: Covariates, trend: int, order: int, data: Sequence[np.ndarray]) -> None:
        """The data are the coordinates at which each variable is known."""
        self.covariates, self.bases = covariates, [Basis(covariates, trend, order, item) for item in data]
        ends = np.cumsum([0, *map(len, self.bases)]).tolist()
        self.parts, self.size = [slice(*pair) for pair in zip(ends, ends[1:])], ends[-1]

    def at(self, coordinates: np.ndarray, variable: np.ndarray | int = 0) -> np.ndarray:
        """(place, function), given the variable at each place."""
        columns, table = np.zeros((len(coordinates), self.size)), self.covariates.at(coordinates)
        for index, (basis, part) in enumerate(zip(self.bases, self.parts)):
            own = np.broadcast_to(variable == index, len(coordinates))
            columns[own, part] = basis.at(coordinates[own], table[own])
        return columns

    def note_gaps(self, sites: Sites, task: Task) -> None:
        """Tell where the covariates leave the targets without a value, or with one unlike any at the data."""
        indices, rasters = wanted(sites), self.covariates.rasters
        gaps = np.zeros(len(rasters), np.int64)
        unsampled: dict[str, set[float]] = {name: set() for name in rasters}
        extremes: dict[str, float] = {}
        for part in slices(len(indices) if rasters else 0, _TILE, task):
            table = self.covariates.at(places(sites, indices[part]))
            gaps += np.isnan(table).sum(axis=0)
            for basis in self.bases:
                for name, values, classes, ends in zip(rasters, table.T, basis.classes, basis.ends.T):
                    if classes is not None:
                        unsampled[name].update(np.setdiff1d(values[~np.isnan(values)], classes).tolist())
                    elif (far := np.abs(values - ends.mean()) > (_FAR + 0.5) * np.ptp(ends)).any():
                        extremes[name] = max(values[far].min(), values[far].max(), key=abs)
        noun = "cell" if isinstance(sites, Grid) else "target"
        for (name, raster), lost in zip(rasters.items(), gaps.tolist()):
            if lost == len(indices):
                raise InputError(
                    f"Covariate '{name}' ({raster.grid.describe_extent()}) has no value at any {noun}. Check its CRS "
                    "and extent."
                )
            if lost:
                task.note(
                    f"Covariate '{name}' has no value at {count(lost, noun)}, so the results have none there. Fill "
                    "its gaps, or mask that area."
                )
            if name in extremes:
                task.note(
                    Grave(
                        f"Covariate '{name}' reaches {extremes[name]:g}, far beyond its values at the data, so the "
                        "results there are extrapolated. If that number stands for no data, mark it so; else mask "
                        "that area."
                    )
                )
            if unsampled[name]:
                labels = listing(map(Variable(legend=raster.legend).label, sorted(unsampled[name])))
                task.note(
                    f"Covariate '{name}': no datum lies in class {labels}, which therefore gets the average effect "
                    "of the others. The uncertainty there is understated; merge it with a similar class."
                )


class DriftAtSites:
    """The drift functions at fixed sites, read once for all realizations."""

    def __init__(self, drift: Drift, sites: Sites, task: Task, array_store: ArrayStore) -> None:
        self.drift, self.array_store, self.size = drift, array_store, int(np.prod(shape_of(sites)))
        indices, self.tiles = wanted(sites), []
        for part in slices(len(indices), _TILE, task):
            coordinates = places(sites, indices[part])
            table = drift.covariates.at(coordinates)
            columns = [array_store.put(basis.at(coordinates, table)) for basis in drift.bases]
            self.tiles.append((array_store.put(indices[part]), columns))

    def add(self, coefficients: np.ndarray, values: np.ndarray) -> None:
        """Add the drift with these coefficients to the values of all variables at the sites."""
        for indices, columns in self.tiles:
            own = self.array_store.get(indices)
            for flat, handle, part in zip(values.reshape(-1, self.size), columns, self.drift.parts):
                flat[own] += self.array_store.get(handle) @ coefficients[part]
