"""georealize:crossvalidate"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingOutputNumber,
    QgsProcessingOutputString,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFileDestination,
)

from ....core.diagnostics.cross_validation.folds import AREA_SIZE, FOLDS, HIDE
from ....core.diagnostics.cross_validation.ranking import Trial, store_trial
from ....core.diagnostics.cross_validation.report import CrossValidation, write_report
from ....core.diagnostics.cross_validation.run import REALIZATIONS, Design, run_folds
from ....core.diagnostics.html_page import report_path
from ....core.errors import InputError
from ....core.parameters import THREADS, Parameter
from ....core.progress import Monitor, Work
from ....core.runs.job import Job
from ....core.runs.storage.folder import RunFolder
from ....core.workers import Workers
from ...common import tr
from ...layers.new_layers import apply_style_on_completion
from ...layers.sections import crs_to_store
from ...layers.validation_errors import error_content, paint_errors
from ..algorithm import Algorithm, destination_text
from ..inputs.definitions import Section, define, described
from ..inputs.values import Values
from .inputs import SUBJECT, RunInputs, run_section

SEED = Parameter(
    "Seed", int, 1, "Settings that are tested with the same seed meet the same folds.", minimum=0, advanced=True
)
_NUMBERS = {
    "score": "Score (CRPS, or the Brier score of facies)",
    "baseline": "Score of a guess without positions",
    "skill": "Skill (1 less the score over that of the guess)",
    "coverage": "Share of the hidden values from P10 to P90",
    "rmse": "Root mean square error (continuous)",
    "accuracy": "Share where the most likely facies was right",
    "confidence": "Mean probability of the most likely facies",
}

Source = Callable[[Monitor], Job]


class StoredJob:
    """The Source that is a run's folder."""

    def __init__(self, folder: str) -> None:
        self.store = RunFolder(Path(folder).parent if Path(folder).name == "run.json" else folder)

    def __call__(self, monitor: Monitor) -> Job:
        monitor.stage("Reading the run")
        self.store.read_record()  # it says so if the folder holds no run
        return Workers(monitor).one(lambda _: self.store.read_job())


class CrossValidateAlgorithm(Algorithm):
    key = "crossvalidate"
    title = "Cross-validation"
    subject = SUBJECT
    summary = (
        "Tells whether to trust a map. It hides a part of the data, simulates without it, and compares the "
        "realizations with what was hidden. It says whether the map beats a guess that ignores positions, and whether "
        "its uncertainty can be believed. It works with every method, and fits an automatic model again in each fold."
    )

    def sections(self) -> list[Section]:
        test = {"HIDE": HIDE, "FOLDS": FOLDS, "REALIZATIONS": REALIZATIONS, "AREA_SIZE": AREA_SIZE}
        report = QgsProcessingParameterFileDestination("OUTPUT", tr("Report"), tr("HTML files (*.html)"))
        errors = QgsProcessingParameterFeatureSink(
            "ERRORS", tr("Cross-validation errors"), QgsProcessing.SourceType.TypeVectorPoint, optional=True
        )
        return [
            run_section(text="The method, grid and data of this run are tested. One realization is enough."),
            Section("Test", [define(*item) for item in {**test, "SEED": SEED, "THREADS": THREADS}.items()]),
            Section(
                "Output",
                [
                    described(report, "The report is one file that needs no other, so you can keep it or send it."),
                    described(errors, "This layer holds the hidden data, with what was predicted for each."),
                ],
            ),
        ]

    def outputs(self) -> list[Any]:
        numbers = [QgsProcessingOutputNumber(name.upper(), tr(label)) for name, label in _NUMBERS.items()]
        return [*numbers, QgsProcessingOutputString("VERDICT", tr("Whether to trust the map"))]

    def validating(self, values: Values, source: Source) -> Work:
        """The work for any job: that of a run, or that of a page of the dock."""
        design = Design(
            values.declared("FOLDS", FOLDS),
            values.declared("HIDE", HIDE),
            values.declared("AREA_SIZE", AREA_SIZE),
            values.text("VARIABLE"),
        )
        changes = {"realizations": REALIZATIONS, "seed": SEED, "threads": THREADS}
        settings = {name: values.declared(name.upper(), parameter) for name, parameter in changes.items()}
        self.path = path = report_path(values.destination("OUTPUT"))

        def work(monitor: Monitor) -> CrossValidation:
            found = run_folds(replace(source(monitor), **settings), design, monitor)
            monitor.stage("Writing the report")
            Workers(monitor).one(lambda task: write_report(found, path, task), monitor.progress)
            if isinstance(source, StoredJob):
                store_trial(source.store, Trial.of(found, found.verdict))
            return found

        return work

    def snapshot(self, values: Values) -> Work:
        self.errors = {"ERRORS": values.parameters["ERRORS"]} if values.given("ERRORS") else {}
        return self.validating(values, StoredJob(RunInputs(values).folder))

    def publish(self, outcome: CrossValidation, context: Any, feedback: Any) -> dict[str, Any]:
        verdict = " ".join(outcome.sentences(tr))
        feedback.pushInfo(verdict)
        numbers = {name.upper(): getattr(outcome, name) for name in _NUMBERS}
        errors = self._write_errors(outcome, context) if self.errors else None
        return {"OUTPUT": str(self.path), "ERRORS": errors, "VERDICT": verdict, **numbers}

    def _write_errors(self, found: CrossValidation, context: Any) -> str:
        content = error_content(found)
        crs = crs_to_store(content.crs, destination_text(self.errors["ERRORS"]))
        sink, destination = self.parameterAsSink(self.errors, "ERRORS", context, content.fields, content.kind, crs)
        if sink is None:
            raise InputError(self.invalidSinkError(self.errors, "ERRORS"))
        content.pour(sink, destination)
        del sink  # closes the file
        apply_style_on_completion(destination, paint_errors, context)
        return str(destination)
