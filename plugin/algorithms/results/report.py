"""georealize:report"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingOutputFile,
    QgsProcessingOutputString,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterFileDestination,
)

from ....core.diagnostics.html_page import report_path
from ....core.grids.variable import UNNAMED
from ....core.parameters import Parameter
from ....core.plotting.sections import DISTANCE, EXAGGERATION
from ....core.progress import Task, Work
from ....core.results.report.brief import Brief, renamed
from ....core.results.report.views import solid_of
from ....core.results.report.writer import Report, Writer
from ....core.results.sampling.proposals import COUNT
from ....core.results.sources import SOURCES, facies_group
from ....core.workers import Workers
from ...common import tr
from ...layers.results import run_folder
from ...layers.styles.first_sight import variable_name
from ...project.report_layout import add_layout_on_completion
from ..algorithm import Algorithm
from ..inputs.definitions import Section, define, described, text_input
from ..inputs.values import Values
from ..inputs.views import Cuts, depth_inputs, source_inputs
from .inputs import SUBJECT, placed_on, run_section
from .quantities import QuantityInputs, quantity_sections

VALIDATE = Parameter(
    "Cross-validate, unless done",
    bool,
    False,
    "A cross-validation that was made of this run is always used. With this, one is made if there is none, which takes "
    "about as long as five runs.",
)
SAMPLES = replace(COUNT, label="Samples to propose", default=None, help="The report says where they would tell most.")
LAYOUT = Parameter(
    "Add a layout of the maps",
    bool,
    False,
    "The project gets a print layout with a page for each map. Their files go into a folder beside the report.",
)


class ReportAlgorithm(Algorithm):
    key = "report"
    title = "Report"
    subject = SUBJECT
    summary = (
        "Writes a report for a client as one HTML file that prints well. It holds the answer with its range, maps, "
        "quantities, sections, the data, the model in plain words, the verdict of the cross-validation, the warnings, "
        "and how to repeat the run. It can also add a print layout of the maps to the project."
    )
    trials: Any = ()  # the dock's cross-validations
    proposals: Any = None  # the places that the dock has proposed

    def sections(self) -> list[Section]:
        within = QgsProcessingParameterFeatureSource(
            "WITHIN", tr("Propose only within"), [QgsProcessing.SourceType.TypeVectorPolygon], optional=True
        )
        own = [
            text_input(
                "HEADING",
                "Heading",
                "The report begins with it. The default is the question that it answers.",
                unset="the question",
            ),
            text_input(
                "TITLE", "Name of the variable", "Give it to replace the name that the run has.", unset="the run's"
            ),
            text_input(
                "UNIT",
                "Unit of the values",
                "Give it to replace the run's unit. No value is converted.",
                unset="the run's",
            ),
            define("VALIDATE", VALIDATE),
            define("SAMPLES", SAMPLES),
            described(within, "Samples are proposed only inside these polygons.", True, ("SAMPLES",)),
            define("LAYOUT", LAYOUT),
        ]
        asked = [
            Section(title, [item for item in definitions if item.name() != "UNIT"])
            for title, definitions in quantity_sections()
        ]
        cuts = [item for item in source_inputs() if item.name() != "INPUT"]
        cuts += [define("DISTANCE", DISTANCE), define("EXAGGERATION", EXAGGERATION), *depth_inputs()]
        for item in cuts[3:]:
            described(item, item.help(), True)
        report = QgsProcessingParameterFileDestination("OUTPUT", tr("Report"), tr("HTML files (*.html)"))
        output = described(report, "The report is one file that needs no other. A browser prints it to PDF.")
        return [run_section(), Section("Report", own), *asked, Section("Sections", cuts), Section("Output", [output])]

    def addParameter(self, definition: Any, createOutput: bool = True) -> bool:
        """An output of the type HTML ends a batch with an error on QGIS 3.22, so the report is a plain file."""
        return bool(super().addParameter(definition, createOutput and definition.name() != "OUTPUT"))

    def outputs(self) -> list[Any]:
        return [QgsProcessingOutputFile("OUTPUT", tr("Report")), QgsProcessingOutputString("ANSWER", tr("The answer"))]

    def snapshot(self, values: Values) -> Work:
        inputs, cuts, within = QuantityInputs(values), Cuts(values), values.features("WITHIN")
        heading, title, unit = (values.text(name) or "" for name in ("HEADING", "TITLE", "UNIT"))
        cutting = {"distance": values.declared("DISTANCE", DISTANCE), "depths": cuts.depths}
        cutting["exaggeration"] = values.declared("EXAGGERATION", EXAGGERATION)
        samples = values.declared("SAMPLES", SAMPLES) or self.proposals
        validate, trials = values.declared("VALIDATE", VALIDATE), self.trials
        self.with_layout, path = values.declared("LAYOUT", LAYOUT), report_path(values.destination("OUTPUT"))

        def write(task: Task) -> Report:
            notes: list[str] = []
            reading = task.part(0, 0)
            reading.note = notes.append
            source = inputs.source
            run, *others = source.read(reading)
            if others:
                notes.append("The report is of one run. To report on both, take their difference as the source.")
            stored = source.runs[0]  # an older one has no title, but its page knows the field
            usual = variable_name(stored, run_folder(stored)) if run.shown.called in UNNAMED else ""
            run = renamed(run, title or ("" if usual == tr("Value") else usual), unit)
            request = replace(inputs.request_for(run, reading), unit=None)
            if SOURCES[source.name].takes_facies:
                request = replace(request, facies=[facies_group(stored, source.facies)])
            brief = Brief(run, request, heading, cutting=cutting, samples=samples, validate=validate, trials=trials)
            if within is not None:
                brief = replace(brief, within=placed_on(run.grid, within, reading).polygons(reading.note))
            if (solid := solid_of(run)) is not None:
                lines, holes = cuts.on(solid.grid, solid.shown.categorical, reading)
                brief = replace(brief, lines=lines or None, holes=holes)
            elif cuts.lines is not None or cuts.typed:
                notes.append("The lines are not used, since only a 3-D run has sections.")
            return Writer(brief, task, notes).write(path)

        return lambda monitor: Workers(monitor).one(write, monitor.progress)

    def publish(self, outcome: Report, context: Any, feedback: Any) -> dict[str, Any]:
        feedback.pushInfo("\n".join(outcome.answers))
        if self.with_layout:
            add_layout_on_completion(outcome, context, feedback.pushWarning)
        return {"OUTPUT": str(outcome.path), "ANSWER": " ".join(outcome.answers)}
