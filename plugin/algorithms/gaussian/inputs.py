"""The inputs of the Gaussian algorithms: the model and the transform."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from qgis.core import (
    QgsProcessingParameterFile,
    QgsProcessingParameterString,
)

from ....core.data.conditioning import Conditioning
from ....core.data.declustering import declustering_weights
from ....core.data.points import Points
from ....core.errors import InputError, about, listing, present
from ....core.gaussian.covariance.coregionalization import AnyModel, marginals, names_of, parse_any_model
from ....core.gaussian.covariance.fit_record import TREND, FitOptions
from ....core.gaussian.covariance.model_file import read_text
from ....core.gaussian.covariance.units import scales_in
from ....core.gaussian.fitting.fit import Samples
from ....core.gaussian.samples.gathering import checked_points, composited
from ....core.gaussian.transforms.normal_scores import NormalScores
from ....core.grids.grid import Grid
from ....core.methods.gaussian.estimation import MEAN
from ....core.methods.gaussian.method import MODEL_MEAN
from ....core.notes import Aside, Grave
from ....core.parameters import Parameter, chose
from ....core.progress import Task
from ...common import tr
from ..inputs.definitions import Section, define, described, from_declarations, marked
from ..inputs.values import Values

TRANSFORM = Parameter(
    "Transform",
    str,
    "automatic",
    "Normal scores make the realizations follow the declustered histogram of each variable's points. Automatic "
    "uses them if the model says that it is of normal scores, or if it is fitted here.",
    choices=("automatic", "normal scores", "none"),
)
KRIGING = Parameter(
    "Kriging",
    str,
    "automatic",
    "Simple kriging uses a known mean, and ordinary kriging estimates it from the data. Automatic is simple for "
    "normal scores or with a mean, and otherwise ordinary. An intrinsic model always uses intrinsic kriging.",
    choices=("automatic", "simple", "ordinary"),
    advanced=True,
)
DECLUSTERING = Parameter(
    "Declustering cell size",
    float,
    None,
    "Points that crowd into one such cell share its weight in the histogram. The default is the spacing of the "
    "sparsest points, and 0 gives all points the same weight.",
    minimum=0,
    advanced=True,
    unit="length",
    unset="from the data",
)
THRESHOLD = Parameter(
    "Threshold for a risk map",
    float,
    None,
    "The run adds a map of the share of realizations in which the first variable is above this value.",
    unit="value",
    unset="none",
)
_SIMULATED_MEAN = replace(
    MEAN,
    help="This is the mean of the values, where there is no transform. If you leave it empty, the field Kriging "
    "says how it is found. A run without data takes the mean of a fitted model, or else 0.",
)


def model_section(simulation: bool = True) -> Section:
    definitions = [
        described(
            QgsProcessingParameterFile("MODEL", tr("Model file"), optional=True),
            "Choose a file that Variogram and model saved. With neither a file nor a text, one is fitted to the "
            "points.",
        ),
        described(
            marked(
                QgsProcessingParameterString("MODEL_TEXT", tr("Or the model as text"), optional=True),
                unset="from the data",
            ),
            "Type a model such as: spherical sill=0.9 range=50/20 angles=30 + nugget sill=0.1",
        ),
        define("MEAN", _SIMULATED_MEAN if simulation else MEAN),
    ]
    if simulation:
        definitions.insert(2, define("TRANSFORM", TRANSFORM))
        definitions += [define("KRIGING", KRIGING), define("DECLUSTERING", DECLUSTERING)]
        definitions += from_declarations(NormalScores)
    return Section("Model", definitions)


@about("values")
def normal_scores(points: dict[str, Points], cell: Any, tails: dict[str, Any], space: Grid | None = None) -> Any:
    """The transform of each variable. What cleaning the points has to say, the fit or the run says."""
    crs, ndim = (None, None) if space is None else (space.crs, space.ndim)
    cleaned = {
        name: checked_points(item, lambda text: None, crs, ndim, ("bounds", "errors")) for name, item in points.items()
    }
    return {name: NormalScores.from_points(item, cell, **tails) for name, item in cleaned.items()}


@about("model")
class ModelInputs:
    def __init__(self, values: Values) -> None:
        path, text = values.text("MODEL"), values.text("MODEL_TEXT")
        if path and text:
            raise InputError("Model: both a file and a text are given. Clear one of them.")
        self.saved = parse_any_model(*read_text(path)) if path else parse_any_model(text) if text else None
        self.mean, self.kriging = values.declared("MEAN", MEAN), values.declared("KRIGING", KRIGING)
        self.transform, self.trend = values.declared("TRANSFORM", TRANSFORM), values.declared("TREND", TREND)
        self.cell, self.tails = values.declared("DECLUSTERING", DECLUSTERING), values.arguments(NormalScores)

    def named(self, points: dict[str, Points]) -> dict[str, Points]:
        """The points by the names of the model's variables, instead of by those of their fields."""
        names = names_of(self.saved.model) if self.saved else tuple(points) if len(points) > 1 else ("value",)
        if len(names) == 1 and len(points) <= 1:
            return dict(zip(names, points.values()))
        if len(names) == 1:
            raise InputError(
                f"Model: it describes one variable, but {listing(points, 8)} are given. Fit a model to them all, "
                "or clear the model."
            )
        if not set(points) <= set(names):
            raise InputError(
                f"Model: its variables are {listing(names, 8)}, but the fields are {listing(points, 8)}. Choose "
                "those fields, or change the names in the model."
            )
        return points

    def model(self, data: dict[str, Conditioning], transform: Any, task: Task) -> AnyModel:
        """The given model, or one fitted to the points."""
        scores = transform is not None
        if self.saved is not None:
            if self.saved.normal_scores not in (None, scores) and data:
                has, needs = ("normal scores", "raw values")[:: 1 if self.saved.normal_scores else -1]
                raise InputError(
                    f"Model: it describes {has}, but this run works on {needs}. Fit a model to those, or clear it."
                )
            return chose("MODEL_TEXT", self.saved.model)
        if not data:
            raise InputError("Model: give a model file or a text, or points to fit one to.")
        points, covariates = {name: item.points for name, item in data.items()}, next(iter(data.values())).covariates
        model = Samples(points, transform, covariates, self.trend, task).fit(FitOptions())
        fitted, unit = "normal scores" if scores else "values", scales_in(present(next(iter(points.values()))).crs)
        task.note(Aside(f"No model was given, so this one was fitted to the {fitted}: {model}{unit}"))
        return chose("MODEL_TEXT", model)

    def arguments(
        self, points: dict[str, Points], covariates: Any, has_data: bool, space: Grid, task: Task
    ) -> dict[str, Any]:
        """The model, transform and mean of a method. The space is a grid, or that of scattered targets."""
        data = as_simulated(points, covariates, space)
        points = {name: item.points for name, item in data.items() if item.points is not None}
        automatic = bool(points) and (self.saved is None or bool(self.saved.normal_scores))
        transform = None
        if self.transform == "normal scores" or (self.transform == "automatic" and automatic):
            if not points:
                raise InputError(
                    "Normal scores take their histogram from points. Choose some, or use no transform.",
                    about="TRANSFORM",
                )
            transform = normal_scores(points, self.cell, self.tails, space)
        elif (self.tails["minimum"], self.tails["maximum"]) != (None, None):
            raise InputError(
                "A least and a greatest value need normal scores. Choose that transform, or clear them.",
                about=("TRANSFORM", "MINIMUM", "MAXIMUM"),
            )
        model = self.model(data, transform, task)
        if (
            self.saved
            and self.saved.normal_scores
            and (bare := [name for name in names_of(model) if name not in points])
        ):
            which = f" of {listing(bare, 8)}" if points else ""
            task.note(
                Grave(
                    f"The model is of normal scores, but no points give a histogram{which}, so the results are scores."
                )
            )
        return {"model": model, "transform": transform, "mean": self._mean(model, points, transform, has_data, task)}

    def given_mean(self, model: AnyModel) -> float | None:
        if self.mean is not None and len(names_of(model)) > 1:
            raise InputError(
                "One mean cannot serve several variables. Clear it; the model or the data give theirs.", about="MEAN"
            )
        return self.mean

    def _mean(self, model: AnyModel, points: dict[str, Points], transform: Any, has_data: bool, task: Task) -> Any:
        given = self.given_mean(model)
        if self.kriging == "ordinary":
            if given is not None:
                raise InputError(
                    "Ordinary kriging estimates the mean. Clear the mean, or choose simple kriging.",
                    about=("MEAN", "KRIGING"),
                )
            return None
        if given is not None:
            return given
        if transform is not None or not has_data or 0 < len(points) < len(names_of(model)):
            return MODEL_MEAN
        if self.kriging == "automatic":
            return None
        if all(item.mean is not None for item in marginals(model)):
            return MODEL_MEAN
        if not points:
            raise InputError(
                "Simple kriging needs a mean. Give one, or choose ordinary kriging.", about=("MEAN", "KRIGING")
            )
        means = {name: self._declustered_mean(item) for name, item in points.items()}
        task.note(Aside(f"Simple kriging uses the mean of the points, {listing(means.values(), 8)}."))
        return means

    def _declustered_mean(self, points: Points) -> float:
        points.require_exact("The mean of the points, which simple kriging needs here,", ("errors",))
        points = checked_points(points, lambda text: None, accepts=("errors",))
        weights = None if self.cell == 0 else declustering_weights(points.coordinates, self.cell)
        return float(np.average(points.values, weights=weights))


def as_simulated(points: dict[str, Points], covariates: Any, space: Grid) -> dict[str, Conditioning]:
    """The data where a method sees them: logs as composites, and flattened where the layers follow a surface."""
    grid = space if space.size > 2 else None  # that of scattered targets has one cell in each layer
    data = {name: Conditioning(composited(item, grid), covariates=covariates) for name, item in points.items()}
    return {name: item.on(space, lambda text: None) for name, item in data.items()}
