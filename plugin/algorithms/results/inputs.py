"""A finished run as the input of a summary or a check."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingParameterFile, QgsProcessingParameterString

from ....core.errors import InputError
from ....core.formats.tables.table import parse_number
from ....core.grids.grid import Grid
from ....core.grids.variable import UNNAMED
from ....core.notes import Grave
from ....core.progress import Task
from ....core.results.sources import DIFFERENCE, SOURCE, from_source
from ....core.runs.ensemble.derivation import DOWN_TO
from ....core.runs.ensemble.ensemble import Ensemble
from ....core.runs.ensemble.reading import open_run
from ....core.runs.storage.folder import RunFolder
from ...common import tr
from ...layers.reading.vectors import Features
from ...layers.sections import onto
from ..inputs.definitions import Section, define, described, field_input, marked, text_input
from ..inputs.values import Values

SUBJECT = "Results"


def run_section(label: str = "Run folder", text: str = ("Choose the folder that a simulation wrote.")) -> Section:
    folder = QgsProcessingParameterFile("RUN", tr(label), QgsProcessingParameterFile.Behavior.Folder)
    variable = QgsProcessingParameterString("VARIABLE", tr("Variable"), optional=True)
    about = "In a run of several variables, name the one that you want. The default is the first."
    return Section("Run", [described(folder, text), described(variable, about, advanced=True)])


def facies_input() -> Any:
    facies = QgsProcessingParameterString("FACIES", tr("Facies"), optional=True)
    return described(facies, "In a run of facies, give the label or the code of one.")


def end_fields() -> list[Any]:
    return [
        field_input(
            "BOTTOM",
            "Bottom field (3-D)",
            "POLYGONS",
            "This field holds the elevation of each polygon's underside. The default is the grid's bottom.",
            advanced=True,
        ),
        field_input(
            "TOP",
            "Top field (3-D)",
            "POLYGONS",
            "This field holds the elevation of each polygon's top. The default is the grid's top.",
            advanced=True,
        ),
    ]


def source_section() -> Section:
    other = QgsProcessingParameterFile(
        "OTHER_RUN", tr("Compare with"), QgsProcessingParameterFile.Behavior.Folder, optional=True
    )
    blocks = (
        "Each realization is first averaged into blocks of this size, such as those that are dug or mined. Give one "
        "number, or the sizes along x, y and z with spaces between them."
    )
    corner = "Give a corner of any block, with spaces. By default the corners lie at multiples of the size."
    definitions = [
        define("SOURCE", SOURCE),
        define("DOWN_TO", DOWN_TO),
        marked(text_input("BLOCK_SIZE", "Block size", blocks, unset="one cell"), unit="length"),
        text_input("BLOCK_ORIGIN", "Block origin", corner, True, ("BLOCK_SIZE",)),
        described(other, "The map of this other run is subtracted, and its quantities stand beside the first run's."),
    ]
    return Section("Source", definitions)


def number_list(values: Values, name: str) -> list[float] | None:
    """Spaces, semicolons or commas part them. A comma between digits must not pass for a decimal mark, or thousands."""
    numbers: list[float] = []
    text = (values.text(name) or "").strip(" ,;")
    spaced = re.findall(r"\d+\s0\d\d\b", text)  # thousands, as in 1 000
    for word in (*spaced, *re.split(r",?[\s;×]+|(?<=\d)x(?=\d)", text)):
        if spaced or word.count(",") == 1 or re.fullmatch(r"-?\d{1,3}(,\d{3})+(\.\d*)?", word):
            raise InputError(
                f"{values.label(name)}: '{word}' may be one number or several. Put spaces between numbers, and write "
                "each as in 1500 or 0.5."
            )
        numbers += [parse_number(part, values.label(name)) for part in word.split(",") if part]
    return numbers or None


def placed_on(grid: Grid, features: Features, task: Task) -> Features:
    """In the grid's CRS, with what that had to say told."""
    placed = onto(grid, features)
    for text in placed.notes:
        task.note(text)
    return placed


def run_thresholds(run: Ensemble) -> list[float]:
    """Those that the run was given, which concern its first variable."""
    return run.store.thresholds() if isinstance(run.store, RunFolder) and run.position == 0 else []


def named_after(product: str, subject: str) -> str:
    """'Next samples: zinc'."""
    return tr(product) if subject in UNNAMED else f"{tr(product)}: {subject}"


class RunInputs:
    def __init__(self, values: Values) -> None:
        folder, self.variable = values.text("RUN"), values.text("VARIABLE")
        if not folder:
            raise InputError(f"{values.label('RUN')}: choose the folder of a run.")
        self.folder = folder

    def read(self, task: Task) -> Ensemble:
        return open_run(self.folder, self.variable, task.note)


class SourceInputs:
    """The values of run_section and source_section, and FACIES."""

    def __init__(self, values: Values) -> None:
        self.run, self.other, self.facies = RunInputs(values), values.text("OTHER_RUN"), values.text("FACIES")
        self.name, self.down_to = values.declared("SOURCE", SOURCE), values.declared("DOWN_TO", DOWN_TO)
        self.block, self.origin = number_list(values, "BLOCK_SIZE"), number_list(values, "BLOCK_ORIGIN")
        self.runs: list[Ensemble] = []  # as they are stored, once they are read

    @property
    def run_names(self) -> list[str]:
        return [Path(run.folder or "").name for run in self.runs]

    def read(self, task: Task) -> list[Ensemble]:
        """What is summarized: one Ensemble, or two that are compared."""
        self.runs = [first := self.run.read(task)]
        if self.other:
            other = open_run(self.other, None, task.note)
            if len(other.variables) > 1:
                alike = (item.name for item in other.record.variables if item.called == first.shown.called)
                other = other.variable(next(alike, first.shown.name))
            if other.shown.categorical != first.shown.categorical:
                raise InputError("Compare with: one run holds facies and the other does not. Choose a run of one kind.")
            if other.shown.called != first.shown.called:
                task.note(Grave(f"The run of {first.shown.called} is compared with one of {other.shown.called}."))
            if self.name == DIFFERENCE and other.seed == first.seed:
                task.note("The two runs have one seed, so their differences vary less than those of independent runs.")
            self.runs.append(other)
        return from_source(self.runs, self.name, self.facies, self.block, self.origin, self.down_to)
