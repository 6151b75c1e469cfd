"""The base of the algorithms that simulate a Gaussian field on a grid."""

from __future__ import annotations

from typing import Any, ClassVar

from qgis.core import QgsProcessingOutputRasterLayer

from ....core.errors import InputError
from ....core.gaussian.covariance.coregionalization import names_of
from ....core.gaussian.covariance.model import SavedModel
from ....core.gaussian.fitting.times import fit_to_times
from ....core.grids.variable import Variable
from ....core.notes import Aside
from ....core.progress import Task
from ....core.runs.ensemble.ensemble import Ensemble
from ...common import tr
from ...layers.results import run_folder
from ..inputs.area import AreaInputs, area_section
from ..inputs.data import DataInputs, blocks_section, points_section
from ..inputs.definitions import Section, define, described, from_declarations
from ..inputs.grid import ReadGrid
from ..inputs.values import Values
from ..simulation import Build, SimulationAlgorithm
from .inputs import THRESHOLD, ModelInputs, model_section
from .samples import SampleInputs, drift_section, with_sample_details

_CATEGORICAL = ("MOST_LIKELY", "ENTROPY", "PROBABILITIES")
_BEGINNINGS = [
    "POINTS",
    "KNOWN",
    "BLOCKS",
    "TESTS",
    "COARSE",
    "MODEL",
    "MODEL_TEXT",
    "GRID_POINTS",
    "GRID_RASTER",
    "EXTENT",
    "MASK",
]


def _area(values: Values, data: DataInputs) -> AreaInputs:
    if not any(map(values.given, _BEGINNINGS)):  # samples would give the grid too, so ask for them first
        raise InputError(
            "Choose the layer of your samples, rays or means. Without data, give a model and a grid.", about="POINTS"
        )
    return AreaInputs(values, data.known, [data.coarse, data.points, data.polygons])


class GaussianAlgorithm(SimulationAlgorithm):
    subject = "Gaussian"
    of_values = True
    own_help: ClassVar[dict[str, str]] = {
        "BLOCK_MEAN": (
            "This is the kind of mean that the targets are. A mean other than the arithmetic needs normal scores "
            "of positive values. Without those, simulate the logarithms, whose arithmetic mean is that of a "
            "geometric one."
        )
    }

    def parameter_definitions(self) -> list[Any]:
        definitions = [
            item for item in from_declarations(self.method_class) if item.name() != "TREND"
        ]  # with the covariates
        for definition in definitions:
            shown_with = {"TOLERANCE_SIGMAS": ("BLOCKS", "COARSE", "TESTS"), "SNAP": ("POINTS",)}.get(
                definition.name(), ()
            )
            described(definition, definition.help(), shown_with=shown_with)
        return [define("THRESHOLD", THRESHOLD), *definitions]

    def method_arguments(self, values: Values) -> dict[str, Any]:
        return values.arguments(self.method_class)

    def input_sections(self) -> list[Section]:
        method = Section("Parameters", self.parameter_definitions())
        return [
            with_sample_details(points_section()),
            drift_section(),
            model_section(),
            blocks_section(),
            area_section(),
            method,
        ]

    def outputs(self) -> list[Any]:
        usual = [output for output in super().outputs() if output.name() not in _CATEGORICAL]
        return [*usual, QgsProcessingOutputRasterLayer("EXCEEDANCE", tr("Probability above the threshold"))]

    def read_threshold(self, values: Values) -> None:
        threshold = values.declared("THRESHOLD", THRESHOLD)
        self.thresholds = () if threshold is None else (threshold,)

    def snapshot_grid(self, values: Values) -> ReadGrid | None:
        return _area(values, DataInputs(values)).grid

    def snapshot_inputs(self, values: Values) -> Build:
        data, model, arguments = DataInputs(values), ModelInputs(values), self.method_arguments(values)
        area = _area(values, data)
        samples, data.points = SampleInputs(values), None
        self.read_threshold(values)

        def build(task: Task) -> dict[str, Any]:
            grid = area.grid(task)
            points, covariates = model.named(samples.points(grid)), samples.covariates()
            names = names_of(model.saved.model) if model.saved else tuple(points) or ("value",)
            given = data.read(grid, list(map(Variable, names)))
            timed = [blocks for blocks in given.get("blocks", {}).values() if blocks.has_times]
            if timed and not points and model.saved is None:
                model.saved = SavedModel(fit_to_times(timed[0], task), False)
                task.note(Aside(f"No model was given, so this one was fitted to the travel times: {model.saved.model}"))
            method = self.method_class(
                **model.arguments(points, covariates, bool(points or given), grid, task), **arguments
            )
            return {"method": method, "grid": grid, **given, "points": points or None, "covariates": covariates}

        return build

    def publish(self, outcome: Ensemble, context: Any, feedback: Any) -> dict[str, Any]:
        results = super().publish(outcome, context, feedback)
        results["EXCEEDANCE"] = str(run_folder(outcome).exceedance(*self.thresholds)) if self.thresholds else None
        return {name: value for name, value in results.items() if name not in _CATEGORICAL}
