"""The model of a unit that was given none. It is fitted to the unit's data, and borrows what they are too few for."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...data.conditioning import Conditioning
from ...data.points import Points
from ...errors import InputError, count
from ...gaussian.covariance.fit_record import FitOptions
from ...gaussian.covariance.model import Covariance, Model, Nested, Nugget
from ...gaussian.fitting.fit import Samples
from ...gaussian.transforms.normal_scores import NormalScores
from ...grids.grid import Grid
from ...grids.variable import Variable
from ...progress import Task
from ..gaussian.turning_bands import TurningBands
from ..plurigaussian.method import Plurigaussian

ENOUGH, ENOUGH_SITES = 30, 5  # data, and holes or other places on the map, for a model of the unit's own
_MOST_FITTED = 2000  # known cells that stand in for points
_BORROWED = 4  # how many of the unit's own sites the spread within the other units is worth
_FLATNESS = 20  # of the horizontal to the vertical range, where nothing tells


class Choice(NamedTuple):
    child: Any  # a method or a constant
    data: Conditioning  # with what was settled, such as the proportions by layer
    words: str


def samples_of(data: Conditioning, grid: Grid, variable: Variable) -> Points | None:
    """The points, or else some of the known cells."""
    if data.points is not None or data.known is None:
        return data.points
    cells = np.flatnonzero(~np.isnan(data.known.values))
    cells = np.random.default_rng(0).permutation(cells)[:_MOST_FITTED]
    return Points(grid.centres(cells), data.known.values.ravel()[cells], grid.crs, legend=variable.legend)


class Chooser:
    """It is asked for the units with the most data first, since the others borrow from those."""

    def __init__(self, variable: Variable, samples: Mapping[str, Points]) -> None:
        """The samples are those of each unit that has any, by its name."""
        self.variable, self.samples = variable, samples
        self.lender = ""
        self.lent: Model | None = None

    def choose(self, unit: str, data: Conditioning, grid: Grid, task: Task) -> Choice:
        points = self.samples.get(unit)
        seen = np.concatenate([_typical(own) for own in (self.samples.values() if points is None else [points])])
        few = "there are no data" if points is None else f"{_amount(points)} are too few for a model of their own"
        enough = points is not None and len(points) >= ENOUGH and _sites(points) >= ENOUGH_SITES
        even = np.ptp(seen) == 0 and (points is None or points.lower is None)
        if even and (self.variable.categorical or enough or not self._spread()[0]):
            value = self.variable.label(seen[0]) if self.variable.categorical else f"{seen[0]:g}"
            if not enough:
                task.note(f"{few.capitalize()}. It is {value} throughout, like all {'other ' * (not points)}data.")
            return Choice(float(seen[0]), data, f"{value} throughout")
        if points is not None and enough:
            try:
                return self._fitted(unit, points, data, grid, task)
            except InputError as error:
                few = f"no model could be fitted ({str(error).rstrip('.')})"
        make = self._few_facies if self.variable.categorical else self._few_values
        method, origin = make(points, seen, self.lent or _guess(grid))
        scales = f"those of {self.lender}" if self.lent else "a guess"
        task.note(
            f"{few[0].upper()}{few[1:]}. {origin}, and the ranges are {scales}. Give it a model if you know better."
        )
        return Choice(method, replace(data, covariates=None), f"drawn with ranges that are {scales}")

    def _fitted(self, unit: str, points: Points, data: Conditioning, grid: Grid, task: Task) -> Choice:
        method: Any
        if self.variable.categorical:
            method, settled = Plurigaussian(points).settled(grid.flat, Conditioning(points), task)
            model, data = method.models[0], replace(data, proportions=settled.proportions, covariates=None)
            words = "plurigaussian"
        else:
            transform = NormalScores.from_points(points)
            model = Samples(points, transform, data.covariates, 0, task).fit(FitOptions())
            method, words = (
                TurningBands(model, transform=transform, snap=True),
                f"Gaussian in normal scores ({Nested(model.parts)})",
            )
        if self.lent is None:
            self.lender, self.lent = unit, Nested(model.scaled(1 / model.total_sill).parts)
        return Choice(method, data, f"{words}, from {_amount(points)}")

    def _few_facies(self, points: Points | None, seen: np.ndarray, model: Any) -> tuple[Any, str]:
        if points is None:  # only their shares and their contacts count
            places = np.vstack([own.coordinates for own in self.samples.values()])
            pooled = Points(places, seen, legend=self.variable.legend)
            return Plurigaussian(Plurigaussian(pooled).rule, (model, model)), "The shares are those of all units"
        return Plurigaussian(Plurigaussian(points).rule, (model, model)), "The shares are those of the data"

    def _few_values(self, points: Points | None, seen: np.ndarray, model: Any) -> tuple[Any, str]:
        """A normal or lognormal law about the unit's own mean, widened by how little that is known."""
        if points is None:
            places = np.vstack([own.coordinates for own in self.samples.values()])
            transform = NormalScores.from_points(Points(places, seen), 0)
            return TurningBands(model, transform=transform, snap=True), "The histogram is that of all units"
        (pooled, positive), sites = self._spread(), _sites(points)
        own = np.log(seen) if positive else seen
        pooled = pooled or 1.0  # where all data are one bound
        variance = (_BORROWED * pooled + (sites - 1) * own.var()) / (_BORROWED + sites - 1) * (1 + 1 / sites)
        reach = max(4.0, 1 + np.abs(own - own.mean()).max() / np.sqrt(variance))
        scores = np.linspace(-reach, reach, 81)
        values = own.mean() + np.sqrt(variance) * scores
        values = np.exp(values) if positive else values
        if not positive and all((_typical(item) >= 0).all() for item in self.samples.values()):
            values = np.maximum(values, 0)
        method = TurningBands(model, transform=NormalScores(values, scores), snap=True)
        return method, "The mean is theirs, the spread leans on that within all units"

    def _spread(self) -> tuple[float, bool]:
        """The variance within the units, and whether it is that of the logarithms, as where all values are positive."""
        sets = [_typical(own) for own in self.samples.values()]
        positive = all((own > 0).all() for own in sets)
        sets = [np.log(own) if positive else own for own in sets]
        within = sum(own.var() * len(own) for own in sets) / max(sum(len(own) - 1 for own in sets), 1)
        between = np.concatenate(sets).var()
        return float(within if within > 1e-12 * between else between * (np.ptp(np.concatenate(sets)) > 0)), positive


def _typical(points: Points) -> np.ndarray:
    """The values, with a bound in the place of one that is known only by it."""
    lower, upper = points.limits()
    with np.errstate(invalid="ignore"):
        middle = (lower + upper) / 2
    return np.where(np.isinf(lower), upper, np.where(np.isinf(upper), lower, middle))


def _sites(points: Points) -> int:
    logged = points.groups is not None and points.coordinates.shape[1] == 3
    return len(np.unique(points.groups) if logged else np.unique(points.coordinates[:, :2], axis=0))


def _amount(points: Points) -> str:
    where = f" in {count(_sites(points), 'hole')}" if _sites(points) < len(points) else ""
    return count(len(points), "datum", "data") + where


def _guess(grid: Grid) -> Model:
    """A third of the area across, and flat beds."""
    across = max(grid.nx * grid.cell[0], grid.ny * grid.cell[1]) / 3
    if grid.ndim == 2:
        return Covariance("spherical", 0.9, across) + Nugget(0.1)
    down = float(np.clip(across / _FLATNESS, 2 * grid.cell[2], max(grid.nz / 3, 2) * grid.cell[2]))
    return Covariance("spherical", 0.9, (across, across, down)) + Nugget(0.1)
