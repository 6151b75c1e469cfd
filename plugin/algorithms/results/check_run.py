"""georealize:checkrun"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from qgis.core import (
    QgsProcessingOutputNumber,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterString,
)

from ....core.data.raster import Raster
from ....core.diagnostics.checks.reference import restored_model
from ....core.diagnostics.checks.report import Checks, write_report
from ....core.diagnostics.checks.run import LONGEST_LAG, THRESHOLD, run_checks
from ....core.diagnostics.html_page import report_path
from ....core.diagnostics.panels import BlockPanel
from ....core.errors import InputError, count
from ....core.formats.grids.bands import LAYERS_TAG
from ....core.gaussian.covariance.model import parse_model, read_model
from ....core.methods.plurigaussian.method import Plurigaussian
from ....core.progress import Monitor, Task, Work
from ....core.runs.ensemble.ensemble import Ensemble
from ....core.workers import Workers
from ...common import tr
from ...layers.reading.rasters import RasterSnapshot
from ...layers.sections import onto
from ..algorithm import Algorithm
from ..inputs.data import point_source
from ..inputs.definitions import Section, define, described, field_input, raster_input
from ..inputs.values import Values
from ..plurigaussian.inputs import MAP_FILES, read_map
from .inputs import SUBJECT, RunInputs, run_section

_REFERENCES = ("TRAINING_IMAGE", "MAP", "MODEL", "MODEL_TEXT")
_NUMBERS = {
    "HISTOGRAM_DIFFERENCE": "Difference of the histogram (RMS)",
    "VARIOGRAM_DIFFERENCE": "Difference of the variograms (RMS; the largest over the facies)",
    "BLOCKS_INSIDE": "Share of the block means within their intervals",
}


class CheckRunAlgorithm(Algorithm):
    key = "checkrun"
    title = "Check a run"
    subject = SUBJECT
    summary = (
        "Compares the realizations of a run with their training image or model: histogram, directional variograms, "
        "connectivity, Euler characteristic, third-order cumulants, verbatim copy, and block errors against their "
        "intervals. The report is one HTML file with its plots inside it."
    )

    def sections(self) -> list[Section]:
        file = QgsProcessingParameterFile("MODEL", tr("Model file"), optional=True)
        text = QgsProcessingParameterString("MODEL_TEXT", tr("Or the model as text"), optional=True)
        rule = QgsProcessingParameterFile("MAP", tr("Truncation map"), optional=True, fileFilter=tr(MAP_FILES))
        reference = [
            raster_input(
                "TRAINING_IMAGE",
                "Training image",
                "Choose any raster that the run should resemble. By default, the run's own image is used.",
            ),
            described(
                rule,
                "A plurigaussian run is compared with ten realizations of this map, without data. By default, the "
                "run's own map is used.",
            ),
            described(
                file,
                "The run is compared with this covariance model. A Gaussian run remembers its own, and needs none.",
                advanced=True,
            ),
            described(text, "Type a model such as: spherical sill=0.9 scale=50 + nugget sill=0.1", advanced=True),
            point_source(
                "SAMPLES", "Samples", "The run is compared with the declustered histogram of these points.", True
            ),
            field_input("SAMPLE_VALUE", "Value field", "SAMPLES", "This field holds the measured value or the facies."),
            field_input(
                "SAMPLE_Z",
                "Elevation field (3-D)",
                "SAMPLES",
                "This field holds the elevation of each point. By default, the z of the geometries is used.",
                True,
            ),
            define("THRESHOLD", THRESHOLD),
            define("LONGEST_LAG", LONGEST_LAG),
        ]
        report = QgsProcessingParameterFileDestination("OUTPUT", tr("Report"), tr("HTML files (*.html)"))
        output = described(report, "The report is one file that needs no other, so you can keep it or send it.")
        return [run_section(), Section("Compare with", reference), Section("Output", [output])]

    def outputs(self) -> list[Any]:
        return [QgsProcessingOutputNumber(name, tr(label)) for name, label in _NUMBERS.items()]

    def checking(self, values: Values) -> Callable[[Task], Checks]:
        """The checks without the report, which the dock saves on request."""
        run, read_reference = RunInputs(values), _reference(values)
        features, fields = values.features("SAMPLES"), (values.text("SAMPLE_VALUE"), values.text("SAMPLE_Z"))
        threshold, longest = values.declared("THRESHOLD", THRESHOLD), values.declared("LONGEST_LAG", LONGEST_LAG)

        def check(task: Task) -> Checks:
            ensemble = run.read(task)
            placed = onto(ensemble.grid, features) if features else None
            points = placed.points(*fields, ensemble.shown.categorical) if placed else None
            return run_checks(ensemble, read_reference(ensemble, task), points, threshold, longest, task)

        return check

    def snapshot(self, values: Values) -> Work:
        check, self.path = self.checking(values), report_path(values.destination("OUTPUT"))

        def work(monitor: Monitor) -> Checks:
            workers = Workers(monitor)
            monitor.stage("Checking")
            checks = workers.one(check, monitor.progress)
            monitor.stage("Writing the report")
            workers.one(lambda task: write_report(checks, self.path, task), monitor.progress)
            return checks

        return work

    def publish(self, outcome: Checks, context: Any, feedback: Any) -> dict[str, Any]:
        results: dict[str, Any] = {"OUTPUT": str(self.path), **dict.fromkeys(_NUMBERS)}
        for panel in outcome.panels:
            name = f"{panel.check.upper()}_DIFFERENCE"
            if name in results and panel.difference is not None:
                results[name] = max(results[name] or 0.0, panel.difference)
            if isinstance(panel, BlockPanel):
                results["BLOCKS_INSIDE"] = panel.inside
        return results


def _reference(values: Values) -> Callable[[Ensemble, Task], Any]:
    given = [values.label(name) for name in _REFERENCES if values.given(name)]
    if len(given) > 1:
        raise InputError(
            f"A run is compared with one reference, but '{given[0]}' and '{given[1]}' are given. Clear one."
        )
    layer, path, text = values.raster("TRAINING_IMAGE"), values.text("MODEL"), values.text("MODEL_TEXT")
    saved = read_model(path) if path else parse_model(text) if text else None
    rule = read_map(values) if values.given("MAP") else None

    def read(ensemble: Ensemble, task: Task) -> Any:
        recorded = ensemble.record.inputs.get("method", {})
        if rule is not None:
            return Plurigaussian(rule, [restored_model(model) for model in recorded.get("models") or ()] or None)
        if saved is None:
            return layer and _image(layer, ensemble)
        if recorded.get("transform") and saved.normal_scores is False:
            raise InputError("Model: it describes raw values, but the run worked on normal scores. Choose another.")
        if saved.normal_scores and not recorded.get("transform"):
            task.note(
                "The model is of normal scores, but the run has no transform. Its values are compared as they are."
            )
        return saved.model

    return read


def _image(layer: RasterSnapshot, ensemble: Ensemble) -> Raster:
    """The variable of the layer that stands where the one shown does in the run."""
    bands = layer.read()
    if ensemble.grid.ndim == 3 and LAYERS_TAG not in bands.tags:
        return bands.as_layers(False)
    rasters = list(bands.as_variables(False).values())
    simulated = sum(not variable.auxiliary for variable in ensemble.record.variables)
    if len(rasters) not in (1, simulated) or ensemble.shown.auxiliary:
        raise InputError(
            f"Layer '{layer.name}' has {count(len(rasters), 'variable')}, and none can be matched with "
            f"'{ensemble.shown.name}'. Choose the run's training image, or a raster of one band."
        )
    return rasters[ensemble.position if len(rasters) > 1 else 0]
