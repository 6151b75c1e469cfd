"""A finished run as the input of a summary or a check."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingParameterFile, QgsProcessingParameterString

from ....core.errors import InputError
from ....core.progress import Task
from ....core.runs.ensemble.ensemble import Ensemble
from ....core.runs.ensemble.reading import open_run
from ...common import tr
from ..inputs.definitions import Section, described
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


class RunInputs:
    def __init__(self, values: Values) -> None:
        folder, self.variable = values.text("RUN"), values.text("VARIABLE")
        if not folder:
            raise InputError(f"{values.label('RUN')}: choose the folder of a run.")
        self.folder = folder

    def read(self, task: Task) -> Ensemble:
        return open_run(self.folder, self.variable, task.note)
