"""georealize:suggestparameters"""

from __future__ import annotations

import io
from collections.abc import Callable
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingOutputNumber, QgsProcessingParameterFileDestination

from ....core.formats.atomic import write_atomically
from ....core.methods.multipoint.direct_sampling import DirectSampling
from ....core.methods.multipoint.quick_sampling import QuickSampling
from ....core.methods.multipoint.suggestion import Suggestion, suggest
from ....core.parameters import Parameter
from ....core.progress import Monitor, Work
from ....core.workers import Workers
from ...common import tr
from ..algorithm import Algorithm
from ..inputs.definitions import Section, define, described
from ..inputs.values import Values
from .inputs import TrainingInputs, training_section

_METHODS = {"quick sampling": QuickSampling, "direct sampling": DirectSampling}
METHOD = Parameter(
    "Method", str, "quick sampling", "The parameters of this method are suggested.", choices=tuple(_METHODS)
)
_OUTPUTS = {"neighbors": "Neighbours", "k": "Candidates (k)", "alpha": "Kernel decay (alpha)", "threshold": "Threshold"}


def suggesting(read_method: Callable[[], Any]) -> Work:
    def work(monitor: Monitor) -> Suggestion:
        monitor.stage("Trying parameters")
        return Workers(monitor).one(lambda task: suggest(read_method(), 0, task), monitor.preparing)

    return work


class SuggestParametersAlgorithm(Algorithm):
    key = "suggestparameters"
    title = "Suggest parameters"
    subject = "Training images"
    summary = (
        "Hides cells of a training image, predicts them from other parts of it with many settings, and gives the "
        "neighbours, k and alpha (or threshold) that predict best. In a model, link them to the simulation."
    )

    def sections(self) -> list[Section]:
        curve = QgsProcessingParameterFileDestination("OUTPUT", tr("Error curve"), "PNG (*.png)")
        return [
            training_section(),
            Section(
                "Trial",
                [
                    define("METHOD", METHOD),
                    described(curve, "The plot shows the errors of the settings that were tried."),
                ],
            ),
        ]

    def outputs(self) -> list[Any]:
        return [QgsProcessingOutputNumber(name.upper(), tr(label)) for name, label in _OUTPUTS.items()]

    def snapshot(self, values: Values) -> Work:
        training, method = TrainingInputs(values), _METHODS[values.declared("METHOD", METHOD)]
        self.path = Path(values.destination("OUTPUT"))
        return suggesting(lambda: method(training.read()))

    def publish(self, outcome: Suggestion, context: Any, feedback: Any) -> dict[str, Any]:
        from matplotlib.figure import Figure

        figure, picture = Figure(constrained_layout=True), io.BytesIO()
        outcome.plot(figure.subplots())
        figure.savefig(picture, format="png")
        write_atomically(self.path, picture.getvalue())
        return {"OUTPUT": str(self.path), **{name.upper(): outcome.parameters.get(name) for name in _OUTPUTS}}
