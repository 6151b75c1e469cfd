"""A model and its data on the way to kriging, for the simulations and for ``krige`` alike."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ...data.blocks.blocks import Blocks
from ...data.conditioning import Conditioning
from ...data.points import Points
from ...errors import InputError, listing
from ...gaussian.contradictions import note_blocks, note_points
from ...gaussian.covariance.coregionalization import Coregionalization, marginals, names_of
from ...gaussian.covariance.kinds import reach
from ...gaussian.covariance.units import crs_of_run, in_map_units
from ...gaussian.kriging.cokriging import JointSearch, MovingCokriging, UniqueCokriging
from ...gaussian.kriging.global_drift import GlobalDriftKriging
from ...gaussian.kriging.moving import MovingKriging
from ...gaussian.kriging.neighborhood import UNIQUE_PAIRS, drift_of, note_redundancy
from ...gaussian.kriging.unique import UniqueKriging
from ...gaussian.samples.drift import Covariates, Drift
from ...gaussian.samples.gathering import gathered
from ...gaussian.samples.joint import JointLaw
from ...gaussian.samples.observations import observed
from ...gaussian.samples.pairs import Terms
from ...gaussian.samples.truncated import TruncatedScores
from ...gaussian.sites import Sites, box, exact_sites, spacing
from ...grids.crs import length_symbol
from ...grids.grid import Grid
from ...grids.variable import Variable
from ...inversion.kriging import BlockGoals
from ...notes import Grave
from ...progress import Task
from ...wording import measure
from .method import GaussianMethod

_UNIQUE_COKRIGING_UP_TO = 3000  # data of all variables
_COKRIGING_NEIGHBORS = 48  # shared among the variables


class Problem:
    def __init__(
        self,
        method: GaussianMethod,
        sites: Sites,
        data: Sequence[Conditioning],
        snap: bool,
        task: Task,
        crs: str | None = None,
    ) -> None:
        """The CRS is that of scattered sites; a grid has its own."""
        self.method, self.sites, self.task, self.names = method, sites, task, names_of(method.model)
        grid, centre = sites if isinstance(sites, Grid) else None, box(sites)[0]
        crs = crs_of_run(grid.crs if grid else crs, data)
        self.length_unit = length_symbol(crs)
        self.model = in_map_units(method.model, crs, centre)
        self.model.check_dimension(len(centre))
        covariates = Covariates(data[0].covariates, crs, grid)
        self.has_drift = bool(method.trend or covariates.rasters)
        self._check_drift(covariates)
        points = [gathered(sites, item, snap, task.note) for item in data]
        points = [item and covariates.covered(item, task.note) for item in points]
        self.means = [0.0] * len(data) if self.has_drift else method.means
        self.data = observed(points, method.transforms, self.means, len(centre), task.note)
        if self.model.order > 0 and self.data.bounded.any():
            if np.isnan(self.data.values).any():
                raise InputError(f"A model of order {self.model.order} cannot honour bounds. Use one with a variogram.")
            self.data = self.data._replace(lower=self.data.scores, upper=self.data.scores)
        self.goals = self._goals(data[0].blocks)
        self.drift = self._drift(covariates)
        self._check_units()
        self._check_transform()
        self._check_classes(covariates)
        self._check_points(points)

    def _check_drift(self, covariates: Covariates) -> None:
        method, fit, given = self.method, self.model.fit, list(covariates.rasters)
        if fit and (missing := [name for name in fit.covariates if name not in given]):
            text = f"The model was fitted with the covariates {listing(fit.covariates)}, "
            text += f"but the run lacks {listing(missing)}."
            if len(given) < len(fit.covariates):
                raise InputError(
                    f"{text} It describes only what they leave unexplained. Give them, or fit without them."
                )
            self.task.note(f"{text} It uses {listing(given)} instead; check that those are the same maps.")
        if fit and fit.trend > (method.trend or 0):
            self.task.note(
                Grave("The model was fitted with a trend that this run lacks, so it understates the uncertainty.")
            )
        if self.has_drift and any(method.means) and method.mean != self.model.mean:
            self.task.note("The mean that was given is not used: with covariates or a trend, it comes from the data.")
        for model, transform in zip(marginals(self.model), method.transforms):
            if transform and not (self.has_drift or fit) and model.order < 0 and model.total_sill < 0.2:
                raise method.wrong_sill(model)

    def _goals(self, blocks: Blocks | None) -> BlockGoals | None:
        if blocks is None:
            return None
        if np.isnan(self.data.values).any():
            self.task.note(
                "The points that are known only as bounds take their values from the other points, without regard "
                "to the block data. The map may be too sure, and uneven, around those that lie in a block."
            )
        method = self.method
        return BlockGoals(blocks, method.tolerance_sigmas, self.means[0], method.model.total_sill, method.transform)

    def _drift(self, covariates: Covariates) -> Drift | None:
        """None where the kriging's own polynomials suffice."""
        ordinary = self.method.mean is None and self.model.order < 0
        if not (self.has_drift or ordinary):
            return None
        known = [self.data.coordinates[self.data.variable == index] for index in range(len(self.names))]
        if self.goals and isinstance(self.sites, Grid):
            covered = np.unique(self.goals.blocks.cells)
            centres = self.sites.centres(covered if self.has_drift else covered[:1])
            if (gaps := np.isnan(covariates.at(centres)).any(axis=0)).any():
                name = list(covariates.rasters)[int(gaps.argmax())]
                raise InputError(
                    f"Covariate '{name}' has gaps inside the blocks. Fill them, or leave those blocks out."
                )
            known[0] = np.vstack([known[0], centres])
        for name, coordinates in zip(self.names, known):
            if not len(coordinates):
                none = "there are none" + f" of '{name}'" * (len(self.names) > 1)
                if self.has_drift:
                    raise InputError(
                        f"The effects of covariates and of a trend come from the data, but {none}. Give points."
                    )
                raise InputError(f"Ordinary kriging takes the mean from the data, but {none}. Give a mean.")
        if not self.has_drift and len(self.names) == 1:
            return None
        drift = Drift(covariates, self.method.trend or 0, self.model.order, known)
        drift.note_gaps(self.sites, self.task)
        return drift if drift.size else None

    def _check_units(self) -> None:
        ranges = [max(part.scale) * reach(part.kind, part.shape, 0.05) for part in self.model.structures]
        if len(self.data.scores) < 10 or not ranges or max(ranges) > spacing(self.data.coordinates)[0] / 50:
            return
        if max(ranges) < spacing(self.sites).min() / 10:
            self.task.note(
                Grave(
                    f"The model's range, {measure(max(ranges), self.length_unit)}, is far below the distances between "
                    "the data, so the map will not follow them. Are its scales in degrees or kilometres? Give them in "
                    "map units."
                )
            )

    def _check_transform(self) -> None:
        """A mismatch is no error, since the user may have turned the data into scores by hand."""
        fit, transforms = self.model.fit, self.method.transforms
        if fit is None or fit.normal_scores in (None, any(transforms)):
            return
        for index, model in enumerate(marginals(self.model)):
            values = self.data.values[(self.data.variable == index) & ~np.isnan(self.data.values)]
            if fit.normal_scores and len(values) >= 5:
                if not (values.min() < 0 < values.max() and 0.4 < np.sqrt(np.mean(values**2)) < 2):
                    self.task.note(
                        Grave(
                            "The model was fitted to normal scores, but the data are used as they are, so the spread "
                            "of the results is wrong. Simulate with the transform of the fit, or fit without one."
                        )
                    )
            elif transforms[index] and (abs(model.mean or 0) > 0.75 or not (fit.has_drift or model.total_sill > 0.5)):
                self.task.note(
                    Grave(
                        "The model was fitted to raw values, but this run works on normal scores, so the spread of the "
                        "results is wrong. Give the same transform to the fit."
                    )
                )

    def _check_classes(self, covariates: Covariates) -> None:
        """Normal scores end at a least value, but raw values under a limit could be anything."""
        data = self.data
        raw = np.array([transform is None for transform in self.method.transforms])[data.variable]
        for (name, raster), codes in zip(covariates.rasters.items(), covariates.at(data.coordinates).T):
            for limit in (data.lower, data.upper) if raster.categorical else ():
                if open_ended := np.setdiff1d(codes[raw], codes[raw & np.isfinite(limit)]).tolist():
                    labels = listing(map(Variable(legend=raster.legend).label, open_ended))
                    self.task.note(
                        f"Covariate '{name}': all data of class {labels} are bounded on one side only, so its values "
                        "may stray far. Give them the other bound too, such as 0, or use normal scores."
                    )

    def _check_points(self, points: list[Points | None]) -> None:
        columns = self._unknown_means() if any(points) else np.empty(0)
        for index, (model, own) in enumerate(zip(marginals(self.model), points)):
            if own is not None:
                rows = self.data.variable == index
                note_points(model, own, self.data.select(rows), columns[rows], self.task.note)

    def _check_blocks(self, goals: BlockGoals, kriging: UniqueKriging) -> None:
        if not np.isnan(self.data.values).any():  # a bound gives no value to compare with
            means = goals.blocks.targets - self.means[0] if goals.transform is None else goals.scores
            scores, transformed = (self.data.scores, means), goals.transform is not None
            note_blocks(kriging.model, goals.blocks, kriging.system, scores, transformed, self.task.note)

    def _unknown_means(self) -> np.ndarray:
        """At the points, the functions of the mean whose coefficients come from the data."""
        data = self.data
        free = self.model.order >= 0 or (self.method.mean is None and self.drift is None)
        columns = [np.ones((len(data.scores), int(free)))]
        return np.hstack(columns + ([self.drift.at(data.coordinates, data.variable)] if self.drift else []))

    def exact_sites(self, sites: Sites) -> tuple[np.ndarray, np.ndarray]:
        """The flat indices, over (variable, site), at which every result is a measured value, and those values."""
        indices, rows = exact_sites(sites, self.data.coordinates, self.data.variable, self.data.exact)
        return indices, self.data.values[rows]

    @cached_property
    def terms(self) -> Terms:
        return Terms.of(self.model, self.data.coordinates.shape[1])

    @cached_property
    def law(self) -> JointLaw:
        """Of the points and known cells; blocks play no part."""
        return JointLaw(self.data, self._unknown_means(), self.terms, self.task)

    def truncated(self, kriging: Any) -> TruncatedScores | None:
        """What draws the scores of the bounded data. Simple kriging from all the points shares its factor with it."""
        if not self.data.bounded.any():
            return None
        simple = type(kriging) is UniqueKriging and not (self.goals or self.law.columns.size or kriging.system.added)
        return TruncatedScores(self.law, self.terms, kriging.system.whiten if simple else None)

    def kriging(self, targets: int, errors: np.ndarray) -> Any:
        """For data with these error variances; None without data."""
        model, data, search, task = self.model, self.data, self.method.neighborhood(), self.task
        degree = model.order if self.has_drift else drift_of(model, self.method.mean)
        if self.goals and isinstance(self.sites, Grid):
            blocks = self.sites, self.goals.blocks, self.goals.errors
            unique = UniqueKriging(model, data.coordinates, degree, task, *blocks, errors, self.drift)
            self._check_blocks(self.goals, unique)
            return unique
        if not len(data.scores):
            return None
        if isinstance(model, Coregionalization):
            kriging = self._cokriging(model, targets, errors)
        else:
            kriging = search.kriging(model, data.coordinates, degree, task, targets, errors, self.drift)
        if self.drift is None or not isinstance(kriging, MovingKriging):
            return kriging
        if model.order > 0:
            raise InputError(
                f"A model of order {model.order} takes a drift only with all data at once. Give 0 neighbours."
            )
        return GlobalDriftKriging(kriging, self.drift, self.law, self.terms, errors)

    def _cokriging(self, model: Coregionalization, targets: int, errors: np.ndarray) -> Any:
        data, search = self.data, self.method.neighborhood()
        few = len(data.scores) <= _UNIQUE_COKRIGING_UP_TO and len(data.scores) * targets <= 2 * UNIQUE_PAIRS
        if search.neighbors == 0 or (few and not search.asks_to_move):
            unique = UniqueCokriging(model, data.coordinates, data.variable, self.task, errors, self.drift)
            note_redundancy(unique, self.task)
            return unique
        each = search.neighbors or max(8, _COKRIGING_NEIGHBORS // len(self.names))
        joint = JointSearch(model, data.coordinates, data.variable, each, search.radius, search.octants)
        return MovingCokriging(model, data.coordinates, data.variable, joint, errors)
