"""The base of the algorithms that draw an ensemble."""

from __future__ import annotations

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from itertools import count
from typing import Any

from qgis.core import (
    QgsProcessingOutputMultipleLayers,
    QgsProcessingOutputNumber,
    QgsProcessingOutputRasterLayer,
    QgsProcessingOutputVectorLayer,
    QgsProcessingParameterFolderDestination,
)

from ...core.errors import InputError, listing
from ...core.parameters import Parameter, chose, declared
from ...core.progress import Monitor, Task, Work
from ...core.runs.ensemble.ensemble import Ensemble
from ...core.runs.execution.runner import plan, run
from ...core.runs.job import Job
from ...core.runs.storage.folder import OtherRun, RunFolder
from ...core.workers import Workers
from ..common import tr
from ..layers.loading import load_on_completion
from ..layers.results import run_folder
from ..project.run_settings import RunSettings
from .algorithm import Algorithm
from .inputs.blocks import block_shapes
from .inputs.definitions import Section, define, described, from_declarations, text_input
from .inputs.measurement_file import MeasurementFile, measurement_section
from .inputs.own_function import FunctionInputs, function_section
from .inputs.soft import SoftInputs, soft_section
from .inputs.values import Values

# Runs on a worker, and returns method, grid and the data as arguments of Job.
Build = Callable[[Task], "dict[str, Any]"]

LOAD = Parameter(
    "Load the results as a layer group",
    bool,
    True,
    "The summaries, the first realizations and the block table are added to the project. Turn it off where a model "
    "only passes the outputs on.",
)
_SUMMARIES = {
    "mean": "Mean (continuous)",
    "std": "Standard deviation (continuous)",
    "most_likely": "Most likely facies (categorical)",
    "entropy": "Entropy (categorical)",
    "velocity": "Mean velocity (travel times)",
}


def tell_caption(job: Job) -> None:
    chose("TITLE", job.variables[0].called)
    chose("UNIT", job.variables[0].unit)


class Simulation:
    """The work of a simulation algorithm. It can also stop at the job, for a run file."""

    def __init__(self, build: Build, settings: dict[str, Any], page: RunSettings) -> None:
        self.build, self.settings, self.page = build, settings, page
        self.takes_next_folder = False  # where the named one holds another run. A script must get the one it named.
        self.labels: dict[str, str] = {}  # of the parameters, by their names in Python

    def job(self, monitor: Monitor) -> Job:
        monitor.stage("Reading the layers")
        workers = Workers(monitor)
        typed = {name: value for name, value in self.settings.items() if value or name != "title"}
        job = workers.one(lambda task: Job(**{**self.build(task), **typed}))
        tell_caption(job)
        return replace(job, notes=tuple(workers.notes))

    def __call__(self, monitor: Monitor) -> Ensemble:
        job = self.job(monitor)
        if self.takes_next_folder:
            job = Workers(monitor).one(lambda task: self._in_free_folder(job, task))
            self.settings["output"] = job.output
        folder = RunFolder(self.settings["output"])
        new = not folder.manifest.exists()
        try:
            return run(job, monitor, job.notes)
        finally:
            with suppress(OSError):  # the run matters more
                if new and folder.manifest.exists():
                    self.page.write(folder)

    def _in_free_folder(self, job: Job, task: Task) -> Job:
        """After 'run' come 'run_2' and 'run_3'. One that holds this same run is resumed."""
        try:
            plan(job, Task())
            return job
        except OtherRun as error:
            named, changed = RunFolder(self.settings["output"]).path, error.changed
        parts = re.fullmatch(r"(.*?)(\d+)", named.name)
        stem, digits = parts.groups() if parts else (f"{named.name}_", "1")
        for number in count(int(digits) + 1):
            job = replace(job, output=named.with_name(f"{stem}{number:0{len(digits)}d}"))
            with suppress(InputError):
                plan(job, Task())
                break
        labelled = (self.labels.get(name, name) + "".join(rest) for name, *rest in (t.partition(" (") for t in changed))
        text = tr("'{}' holds a run that differs in: {}. It is kept, and this run goes into {}.")
        task.note(text.format(named.name, listing(labelled), job.output))
        return job


class SimulationAlgorithm(Algorithm):
    thresholds: tuple[float, ...] = ()  # for exceedance maps; snapshot_inputs may set them
    takes_function = True  # whether it offers to fit measurements, from a file or by a user's function
    takes_soft = False  # whether it offers a survey or probabilities of facies
    of_values = False  # whether it never simulates facies, so that a unit is always worth asking for

    def input_sections(self) -> list[Section]:
        raise NotImplementedError

    def snapshot_inputs(self, values: Values) -> Build:
        raise NotImplementedError

    def sections(self) -> list[Section]:
        folder = described(
            QgsProcessingParameterFolderDestination("OUTPUT", tr("Run folder")),
            "The realizations and their summaries are written here. If you leave it empty, the dock makes a numbered "
            "one beside the project, and Processing a temporary one, which is copied there if the project is saved "
            "with its layers. A folder that holds the same run is resumed or extended. If it holds another, the dock "
            "starts the next folder, and Processing stops.",
        )
        run = [*from_declarations(Job), *self.caption_inputs(), define("LOAD", LOAD), folder]
        return [
            *self.input_sections(),
            *[soft_section()] * self.takes_soft,
            *[measurement_section(), function_section()] * self.takes_function,
            Section("Run", run),
        ]

    def caption_inputs(self) -> list[Any]:
        unit = "Legends and reports show this unit, such as ppm. By default, it is the one that the data state."
        title = "Legends and reports call the variable by this name. By default, it is that of the value field."
        return [
            text_input(
                "UNIT",
                "Unit of the values",
                unit,
                not self.of_values,
                ("POINTS", "BLOCKS") * self.of_values,
                "from the data",
            ),
            text_input("TITLE", "Name of the variable", title, True, unset="from the data"),
        ]

    def outputs(self) -> list[Any]:
        return [
            *(QgsProcessingOutputRasterLayer(name.upper(), tr(label)) for name, label in _SUMMARIES.items()),
            QgsProcessingOutputMultipleLayers("PROBABILITIES", tr("Facies probabilities (categorical)")),
            QgsProcessingOutputRasterLayer("FIRST_REALIZATION", tr("First realization")),
            QgsProcessingOutputMultipleLayers("ALL_REALIZATIONS", tr("All realizations")),
            QgsProcessingOutputVectorLayer("BLOCK_TABLE", tr("Block table")),
            QgsProcessingOutputNumber("SEED_USED", tr("Seed used")),
        ]

    def snapshot(self, values: Values) -> Work:
        inputs, function = self.snapshot_inputs(values), FunctionInputs(values) if self.takes_function else None
        file = MeasurementFile(values) if self.takes_function else None

        soft = SoftInputs(values) if self.takes_soft else None

        def build(task: Task) -> dict[str, Any]:
            given = soft.added_to(inputs(task)) if soft else inputs(task)
            return function.added_to(file.added_to(given), task) if function and file else given

        settings = {name: values.declared(name.upper(), parameter) for name, parameter in declared(Job).items()}
        self.shapes = block_shapes(values)  # as they are now, for the misfit layer
        self.load = values.declared("LOAD", LOAD)
        settings.update(title=values.text("TITLE"), unit=values.text("UNIT"))
        settings.update(thresholds=self.thresholds, output=values.destination("OUTPUT"))
        simulation = Simulation(build, settings, RunSettings.of(self, values.parameters, values.context.project()))
        simulation.labels = {item.name().lower(): item.description() for item in self.parameterDefinitions()}
        return simulation

    def publish(self, outcome: Ensemble, context: Any, feedback: Any) -> dict[str, Any]:
        folder, names = run_folder(outcome), outcome.summary_names()
        realizations = [str(folder.realization(index)) for index in outcome.indices]
        if self.load:
            load_on_completion(outcome, self.shapes, context)
        return {
            "OUTPUT": str(folder.path),
            **{name.upper(): str(folder.summary(name)) if name in names else None for name in _SUMMARIES},
            "PROBABILITIES": [str(folder.summary(name)) for name in names if name.startswith("probability")],
            "FIRST_REALIZATION": realizations[0],
            "ALL_REALIZATIONS": realizations,
            "BLOCK_TABLE": str(folder.block_table) if outcome.record.goals else None,
            "SEED_USED": outcome.seed,
        }
