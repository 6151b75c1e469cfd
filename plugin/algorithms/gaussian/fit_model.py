"""georealize:fitmodel"""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

from qgis.core import QgsProcessingOutputNumber, QgsProcessingOutputString, QgsProcessingParameterFileDestination

from ....core.errors import InputError
from ....core.methods.gaussian.covariance import Model, model_lines
from ....core.methods.gaussian.estimation import Validation, cross_validate
from ....core.methods.gaussian.fitting import FITTED_KINDS, fit
from ....core.methods.gaussian.kriging import Neighborhood
from ....core.methods.gaussian.normal_scores import NormalScores
from ....core.methods.gaussian.samples import checked_points
from ....core.methods.gaussian.variography import Lags, Variograms
from ....core.model.points import Points
from ....core.parameters import Parameter
from ....core.progress import Monitor, Task, Work
from ....core.workers import Workers
from ...common import tr
from ..algorithm import Algorithm
from ..inputs.definitions import Section, define, described, from_declarations
from ..inputs.values import Values
from .inputs import DECLUSTERING, samples_section

_NAMES = tuple(kind.replace("_", " ") for kind in FITTED_KINDS)
_SETTINGS = {
    "NORMAL_SCORES": Parameter(
        "Fit normal scores", bool, True, "On for simulating through normal scores; off for kriging the raw values."
    ),
    "ANISOTROPIC": Parameter(
        "Fit a horizontal anisotropy",
        bool,
        False,
        "Finds the azimuth and the ratio of the scales from four directions. It needs a few hundred points.",
    ),
    "KIND": Parameter(
        "Structure",
        str,
        "automatic",
        "Automatic takes the best one or two of spherical, exponential and Gaussian.",
        choices=("automatic", *_NAMES),
        advanced=True,
    ),
    "SECOND_KIND": Parameter(
        "Second structure", str, "none", "Nested with a chosen first one.", choices=("none", *_NAMES), advanced=True
    ),
    "NUGGET": Parameter("Fit a nugget", bool, True, "The jump of the variogram at distance 0.", advanced=True),
    "DECLUSTERING": DECLUSTERING,
}
_FIGURES = {
    "mean_error": "Cross-validation: mean error",
    "rmse": "Cross-validation: root mean squared error",
    "variance_ratio": "Cross-validation: squared error over kriging variance",
}


class Fitted(NamedTuple):
    points: Points  # as they were fitted: scores or values
    normal_scores: bool
    variograms: Variograms
    model: Model
    validation: Validation | None = None
    path: str = ""

    @property
    def text(self) -> str:
        return " + ".join(model_lines(self.model, self.normal_scores))

    def validated(self, task: Task) -> Fitted:
        """With the kriging that a simulation would use by default."""
        mean = 0.0 if self.normal_scores and self.model.order < 0 else None
        return self._replace(validation=cross_validate(self.model, self.points, mean, Neighborhood(), task))


class FitModelAlgorithm(Algorithm):
    key = "fitmodel"
    title = "Variogram and model"
    subject = "Gaussian"
    summary = (
        "Computes the experimental variogram of points, fits a nested covariance model, checks it by leave-one-out "
        "cross-validation, and saves it as a small text file for the simulations and for kriging. The dock also "
        "plots the variogram and lets you adjust the model by hand."
    )

    def sections(self) -> list[Section]:
        settings = [*(define(name, parameter) for name, parameter in _SETTINGS.items()), *from_declarations(Lags)]
        file = QgsProcessingParameterFileDestination("OUTPUT", tr("Model file"), tr("Text files (*.txt)"))
        output = described(file, "The fitted model, as text that can be edited.")
        return [samples_section(True), Section("Variogram", settings), Section("Run", [output])]

    def outputs(self) -> list[Any]:
        figures = (QgsProcessingOutputNumber(name.upper(), tr(label)) for name, label in _FIGURES.items())
        return [QgsProcessingOutputString("MODEL_TEXT", tr("The model as text")), *figures]

    def snapshot(self, values: Values) -> Work:
        features, fields = values.features("POINTS"), (values.text("POINT_VALUE"), values.text("POINT_Z"))
        if features is None:
            raise InputError("Points: choose the layer of the samples.")
        scores, anisotropic, first, second, nugget, cell = (values.declared(*item) for item in _SETTINGS.items())
        if first == "automatic" and second != "none":
            raise InputError("A second structure needs a chosen first one. Choose both, or leave the second at none.")
        kinds = [name.replace(" ", "_") for name in (first, second) if name in _NAMES] or None
        lags, path = Lags(**values.arguments(Lags)), values.destination("OUTPUT")

        def solve(task: Task) -> Fitted:
            if features.crs.isGeographic():
                task.note("The points are in degrees, and so are the model's scales. Reproject them, to UTM say.")
            points = replace(checked_points(features.points(*fields), task.note), notes=())
            if scores:
                points = NormalScores.from_points(points, cell).apply(points)
            variograms = lags.variograms(points, task)
            model = fit(variograms, kinds, anisotropic, nugget, scores, task)
            return Fitted(points, scores, variograms, model, path=path).validated(task)

        def work(monitor: Monitor) -> Fitted:
            monitor.stage("Fitting")
            fitted = Workers(monitor).one(solve)
            fitted.model.save(path, scores)
            return fitted

        return work

    def publish(self, outcome: Fitted, context: Any, feedback: Any) -> dict[str, Any]:
        feedback.pushInfo(str(outcome.model))
        figures = {name.upper(): getattr(outcome.validation, name) for name in _FIGURES}
        return {"OUTPUT": outcome.path, "MODEL_TEXT": outcome.text, **figures}
