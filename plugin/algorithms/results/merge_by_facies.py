"""georealize:mergebyfacies"""

from __future__ import annotations

from typing import Any, ClassVar

from qgis.core import (
    QgsProcessing,
    QgsProcessingOutputRasterLayer,
    QgsProcessingParameterFolderDestination,
    QgsProcessingParameterMultipleLayers,
)

from ....core.progress import Task, Work
from ....core.results.merging import merge_by_facies
from ....core.runs.ensemble.ensemble import Ensemble
from ....core.runs.ensemble.reading import open_run
from ....core.workers import Workers
from ...common import tr
from ...layers.loading import load_on_completion
from ...layers.results import run_folder
from ..algorithm import Algorithm
from ..inputs.definitions import Section, define, described
from ..inputs.values import Values
from ..simulation import LOAD
from .inputs import SUBJECT, RunInputs, run_section

_MAPS = {"MEAN": "Mean", "STD": "Standard deviation", "FIRST_REALIZATION": "First realization"}


class MergeByFaciesAlgorithm(Algorithm):
    key = "mergebyfacies"
    title = "Merge properties by facies"
    subject = SUBJECT
    summary = (
        "Fills each realization of a facies run with a property, such as permeability. Every cell takes its value "
        "from the run that was made for its facies, in the realization of the same number. The result is a run too."
    )
    own_help: ClassVar[dict[str, str]] = {
        "VARIABLE": "Name the facies variable if the facies run has several. The default is the first.",
        "LOAD": "The summaries and the first realizations of the merged run are added to the project.",
    }

    def sections(self) -> list[Section]:
        runs = QgsProcessingParameterMultipleLayers(
            "PROPERTY_RUNS", tr("Property runs"), QgsProcessing.SourceType.TypeFile
        )
        text = (
            "Choose one run on the same grid for each facies, in the order of their codes. Give its folder or its "
            "run.json."
        )
        folder = QgsProcessingParameterFolderDestination("OUTPUT", tr("Run folder"))
        return [
            run_section("Facies run", "Choose the folder of a run of facies."),
            Section("Properties", [described(runs, text)]),
            Section(
                "Output", [define("LOAD", LOAD), described(folder, "Choose a new or empty folder for the merged run.")]
            ),
        ]

    def outputs(self) -> list[Any]:
        return [QgsProcessingOutputRasterLayer(name, tr(label)) for name, label in _MAPS.items()]

    def snapshot(self, values: Values) -> Work:
        facies, folders = RunInputs(values), values.read("FileList", "PROPERTY_RUNS")
        output, self.load = values.destination("OUTPUT"), values.declared("LOAD", LOAD)

        def merge(task: Task) -> Ensemble:
            properties = [open_run(folder, None, task.note) for folder in folders]
            return merge_by_facies(facies.read(task), properties, output, task)

        return lambda monitor: Workers(monitor).one(merge, monitor.progress)

    def publish(self, outcome: Ensemble, context: Any, feedback: Any) -> dict[str, Any]:
        folder = run_folder(outcome)
        if self.load:
            load_on_completion(outcome, None, context)
        paths = folder.path, folder.summary("mean"), folder.summary("std"), folder.realization(outcome.indices[0])
        return dict(zip(("OUTPUT", *_MAPS), map(str, paths)))
