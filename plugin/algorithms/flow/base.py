"""The base of the algorithms that write a file of measurements."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from qgis.core import QgsProcessingOutputNumber, QgsProcessingParameterFileDestination

from ....core.data.measurements import CALLS, Measurements
from ....core.formats.units import without_unit
from ....core.forward.flow.conductivity import ANISOTROPY, SCALES
from ....core.parameters import Parameter
from ....core.progress import Monitor, Task, Work
from ....core.runs.ensemble.ensemble import Ensemble
from ....core.runs.storage.run_file import write_measurements
from ....core.workers import Workers
from ...common import tr
from ..algorithm import Algorithm
from ..inputs.definitions import Section, define, described, marked, text_input
from ..inputs.measurement_file import MEASUREMENT_FILES
from ..inputs.pumping_tests import parse_conductivities
from ..inputs.values import Values

Gather = Callable[[Task], Measurements]
SCALE = Parameter(
    "The run will hold",
    str,
    "log10",
    "A run of values may hold the conductivities themselves, their logarithms to the base 10, or their natural ones. "
    "A table by facies takes its place.",
    choices=tuple(SCALES),
)


class Gathered(NamedTuple):
    measurements: Measurements
    path: str
    run: Ensemble | None = None


def usual_field(names: Sequence[str], usual: str) -> str | None:
    """The field of that name, in any letter case, with or without a unit."""
    found = (name for plain in (str, without_unit) for name in names if plain(name).strip().lower() == usual)
    return next(found, None) if usual else None


def conductivity_definitions() -> list[Any]:
    table = (
        "For a run of facies, give the conductivity of each, as in 'sand: 10; clay: 0.01 / 0.001'. A second number is "
        "the vertical conductivity. All inputs must share one unit of time."
    )
    variable = "Name the variable that gives the conductivities, if the run has several that could."
    return [
        text_input("CONDUCTIVITY", "Conductivity by facies", table),
        marked(define("SCALE", SCALE), hidden_with="CONDUCTIVITY"),
        define("ANISOTROPY", ANISOTROPY),
        text_input("VARIABLE", "Variable of the run", variable, True),
    ]


def conductivity_arguments(values: Values) -> dict[str, Any]:
    table = parse_conductivities(values.text("CONDUCTIVITY") or "")
    return {
        "conductivity": table or values.declared("SCALE", SCALE),
        "anisotropy": values.declared("ANISOTROPY", ANISOTROPY),
        "variable": values.text("VARIABLE"),
    }


class MeasurementAlgorithm(Algorithm):
    subject = "Groundwater flow"
    calls = CALLS

    def input_sections(self) -> list[Section]:
        raise NotImplementedError

    def snapshot_inputs(self, values: Values, calls: int) -> Gather:
        raise NotImplementedError

    def sections(self) -> list[Section]:
        return [*self.input_sections(), self.run_section()]

    def run_section(self) -> Section:
        file = QgsProcessingParameterFileDestination("OUTPUT", tr("File of measurements"), tr(MEASUREMENT_FILES))
        text = "Give this file to a simulation, which then fits each realization to the measurements."
        return Section("Run", [define("CALLS", self.calls), described(file, text)])

    def outputs(self) -> list[Any]:
        return [QgsProcessingOutputNumber("COUNT", tr("Number of measurements"))]

    def snapshot(self, values: Values) -> Work:
        gather, path = self.snapshot_inputs(values, values.declared("CALLS", self.calls)), values.destination("OUTPUT")

        def write(task: Task) -> Gathered:
            measurements = gather(task)
            write_measurements(Path(path), measurements, task)
            return Gathered(measurements, path)

        def work(monitor: Monitor) -> Any:
            monitor.stage("Reading the layers")
            return Workers(monitor).one(write)

        return work

    def publish(self, outcome: Gathered, context: Any, feedback: Any) -> dict[str, Any]:
        return {"OUTPUT": outcome.path, "COUNT": len(outcome.measurements)}
