"""georealize:scalepatterns"""

from __future__ import annotations

from pathlib import Path
from typing import Any, ClassVar

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingOutputString,
    QgsProcessingParameterFileDestination,
    QgsProcessingUtils,
)

from ....core.errors import InputError
from ....core.methods.annealing.comparison import write_comparison
from ....core.parameters import Parameter
from ....core.progress import Monitor, Task, Work
from ....core.workers import Workers
from ...common import tr
from ..algorithm import Algorithm
from ..inputs.definitions import Section, define, described
from ..inputs.proportions import format_proportions
from ..inputs.values import Values
from .pattern_inputs import PATTERN_HELP, PatternInputs, pattern_sections

LOAD = Parameter("Load the table", bool, True, "The table of frequencies is added to the project.")
TABLE_NAME = "Pattern frequencies"


class ScalePatternsAlgorithm(Algorithm):
    key = "scalepatterns"
    title = "Scale pattern statistics"
    subject = "Training images"
    summary = (
        "Counts the patterns of a facies image and scales their frequencies to target proportions. It writes the "
        "scaled histogram, which annealing reads, and a table of each pattern's frequency before and after. "
        "Without targets it only counts."
    )
    own_help: ClassVar[dict[str, str]] = {
        **PATTERN_HELP,
        "TRAINING_IMAGE": "The patterns of this raster of facies are counted.",
        "PROPORTION_POINTS": (
            "The shares are taken from these wells or samples. They are declustered, so points count less where "
            "they crowd."
        ),
    }

    def sections(self) -> list[Section]:
        histogram = described(
            QgsProcessingParameterFileDestination("OUTPUT", tr("Scaled histogram"), tr("JSON files (*.json)")),
            "This file holds the scaled frequencies of all grid levels, for 'Annealing to pattern statistics'.",
        )
        table = described(
            QgsProcessingParameterFileDestination("TABLE", tr("Table"), tr("CSV files (*.csv)")),
            "The table lists each pattern with its level, its index, and its frequency before and after.",
        )
        return [*pattern_sections(local=False), Section("Output", [histogram, table, define("LOAD", LOAD)])]

    def outputs(self) -> list[Any]:
        return [
            QgsProcessingOutputString("IMAGE_PROPORTIONS", tr("Proportions before")),
            QgsProcessingOutputString("SCALED_PROPORTIONS", tr("Proportions after")),
        ]

    def snapshot(self, values: Values) -> Work:
        patterns, output, table = PatternInputs(values), values.destination("OUTPUT"), values.destination("TABLE")
        if Path(table).suffix.lower() != ".csv" or Path(table) == Path(output):
            raise InputError(f"The table '{table}' must be a .csv file of its own. Give it another name.")
        self.load = values.declared("LOAD", LOAD)

        def perform(workers: Workers, task: Task) -> dict[str, Any]:
            before = patterns.read(task)
            after = patterns.scaled(before, patterns.proportions.read(None, before.variable, task.note), task)
            with workers.writing(task):
                write_comparison(before, after, Path(table), task)
                after.save(output)
            return {
                "OUTPUT": output,
                "TABLE": table,
                "IMAGE_PROPORTIONS": format_proportions(before.proportions),
                "SCALED_PROPORTIONS": format_proportions(after.proportions),
            }

        def work(monitor: Monitor) -> dict[str, Any]:
            monitor.stage("Counting and scaling")
            workers = Workers(monitor)
            return workers.one(lambda task: perform(workers, task))

        return work

    def publish(self, outcome: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        if self.load:
            hint = QgsProcessingUtils.LayerHint.Vector
            details = QgsProcessingContext.LayerDetails(tr(TABLE_NAME), context.project(), "TABLE", hint)
            context.addLayerToLoadOnCompletion(outcome["TABLE"], details)
        return outcome
