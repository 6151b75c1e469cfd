"""georealize:fitmodel"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

from qgis.core import QgsProcessingOutputNumber, QgsProcessingOutputString, QgsProcessingParameterFileDestination

from ....core.errors import InputError
from ....core.gaussian.covariance.coregionalization import marginals
from ....core.gaussian.covariance.fit_record import FITTED_KINDS, TREND, FitOptions
from ....core.gaussian.covariance.model import model_lines
from ....core.gaussian.fitting.envelope import Envelope
from ....core.gaussian.fitting.fit import Samples
from ....core.gaussian.fitting.model_check import ModelCheck
from ....core.gaussian.fitting.variography import Lags, Variograms
from ....core.methods.gaussian.estimation import LeftOut, leave_one_out
from ....core.parameters import Parameter
from ....core.progress import Monitor, Task, Work
from ....core.workers import Workers
from ...common import tr
from ..algorithm import Algorithm
from ..inputs.data import samples_section
from ..inputs.definitions import Section, define, described, from_declarations
from ..inputs.values import Values
from .inputs import DECLUSTERING, normal_scores
from .samples import SampleInputs, drift_section, with_sample_details

_NAMES = tuple(kind.replace("_", " ") for kind in FITTED_KINDS)
_SETTINGS = {
    "NORMAL_SCORES": Parameter(
        "Fit normal scores",
        bool,
        True,
        "Turn it on to simulate through normal scores, and off to krige the raw values.",
    ),
    "ANISOTROPIC": Parameter(
        "Always fit an anisotropy",
        bool,
        False,
        "An azimuth and a ratio of the horizontal scales are fitted even where the data give little evidence for them.",
        advanced=True,
    ),
    "FIND_ANISOTROPY": Parameter(
        "Look for an anisotropy",
        bool,
        True,
        "The fit keeps a direction of greater continuity, and in 3-D a dip, if the data support it. Least squares "
        "cannot tell.",
        added_later=True,
    ),
    "FIT_METHOD": Parameter(
        "Fit by",
        str,
        "likelihood",
        "The likelihood uses every sample where it lies, and states the uncertainty best; the lag classes then shape "
        "only the plot. Least squares follows the dots of the experimental variogram.",
        choices=("likelihood", "least squares"),
        advanced=True,
        added_later=True,
    ),
    "KIND": Parameter(
        "Structure",
        str,
        "automatic",
        "Automatic lets the data choose one or two structures.",
        choices=("automatic", *_NAMES),
        advanced=True,
    ),
    "SECOND_KIND": Parameter(
        "Second structure",
        str,
        "none",
        "It is nested with the first structure, which you must then choose too.",
        choices=("none", *_NAMES),
        advanced=True,
    ),
    "NUGGET": Parameter(
        "Fit a nugget", bool, True, "The nugget is the jump of the variogram at distance 0.", advanced=True
    ),
    "DECLUSTERING": DECLUSTERING,
}
_FIGURES = {
    "mean_error": "Cross-validation: mean error",
    "rmse": "Cross-validation: root mean squared error",
    "variance_ratio": "Cross-validation: squared error over kriging variance",
}


class Fitted(NamedTuple):
    samples: Any  # None for a model that came with a project
    normal_scores: bool
    variograms: list[Variograms]  # by variable
    model: Any
    validation: LeftOut | None = None
    path: str = ""
    envelopes: Sequence[Envelope] = ()  # by variable; none for a model that came with a project

    @property
    def text(self) -> str:
        return " + ".join(model_lines(self.model, self.normal_scores))

    def checked(self, variable: int = 0) -> ModelCheck:
        envelope = self.envelopes[variable] if self.envelopes else None
        return ModelCheck(self.variograms[variable], marginals(self.model)[variable], envelope)

    def validated(self, task: Task, variable: int = 0) -> Fitted:
        return self._replace(validation=leave_one_out(self.samples, self.model, variable, task))


class FitModelAlgorithm(Algorithm):
    key = "fitmodel"
    title = "Variogram and model"
    subject = "Gaussian"
    summary = (
        "Computes the experimental variogram of points, fits a covariance model to one variable or several, with "
        "any covariates, checks it by leaving out each sample in turn, and saves it as a small text file for the "
        "simulations and for kriging. The dock also plots the variogram and lets you adjust the model by hand."
    )

    def sections(self) -> list[Section]:
        settings = [*(define(name, parameter) for name, parameter in _SETTINGS.items()), *from_declarations(Lags)]
        file = QgsProcessingParameterFileDestination("OUTPUT", tr("Model file"), tr("Text files (*.txt)"))
        output = described(file, "The fitted model is saved as text that you can edit.")
        return [
            with_sample_details(samples_section(True)),
            drift_section(),
            Section("Variogram", settings),
            Section("Run", [output]),
        ]

    def outputs(self) -> list[Any]:
        figures = (QgsProcessingOutputNumber(name.upper(), tr(label)) for name, label in _FIGURES.items())
        drift = QgsProcessingOutputString("COEFFICIENTS", tr("The drift's coefficients, with their standard errors"))
        return [QgsProcessingOutputString("MODEL_TEXT", tr("The model as text")), *figures, drift]

    def snapshot(self, values: Values) -> Work:
        inputs, trend = SampleInputs(values), values.declared("TREND", TREND)
        if inputs.features is None:
            raise InputError("Points: choose the layer of the samples.", about="POINTS")
        scores, always, look, method, first, second, nugget, cell = (
            values.declared(*item) for item in _SETTINGS.items()
        )
        if first == "automatic" and second != "none":
            raise InputError(
                "A second structure needs a chosen first one. Choose both, or leave the second at none.",
                about=("KIND", "SECOND_KIND"),
            )
        kinds = [name.replace(" ", "_") for name in (first, second) if name in _NAMES] or None
        anisotropic = True if always else None if look else False
        options = FitOptions(kinds, anisotropic, nugget, method.replace(" ", "_"), **values.arguments(Lags))
        path = values.destination("OUTPUT")

        def solve(task: Task) -> Fitted:
            points = inputs.points()
            samples = Samples(
                points, normal_scores(points, cell, {}) if scores else None, inputs.covariates(), trend, task
            )
            model = samples.fit(options)
            envelopes = [Envelope(samples, options, index) for index in range(len(points))]
            variograms = [envelope.variograms for envelope in envelopes]
            return Fitted(samples, scores, variograms, model, None, path, envelopes).validated(task)

        def work(monitor: Monitor) -> Fitted:
            monitor.stage("Fitting")
            fitted = Workers(monitor).one(solve, monitor.progress)
            fitted.model.save(path, scores)
            return fitted

        return work

    def publish(self, outcome: Fitted, context: Any, feedback: Any) -> dict[str, Any]:
        check = outcome.checked()
        feedback.pushInfo(f"{outcome.model}\n{check.verdict(check.has_directions).text}".strip())
        figures = {name.upper(): getattr(outcome.validation, name) for name in _FIGURES}
        return {
            "OUTPUT": outcome.path,
            "MODEL_TEXT": outcome.text,
            **figures,
            "COEFFICIENTS": outcome.model.fit.describe_drift(),
        }
