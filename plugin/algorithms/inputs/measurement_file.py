"""A file of measurements, as the input of a simulation."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingParameterFile

from ....core.errors import InputError, about
from ....core.runs.storage.run_file import read_measurements
from ...common import tr
from ...project.settings import CONSENT
from .definitions import Section, described, marked
from .own_function import AGREED
from .values import Values

MEASUREMENT_FILES = "Measurements (*.geomeas)"


def measurement_section() -> Section:
    label = tr("File of measurements")
    file = QgsProcessingParameterFile("MEASUREMENTS", label, optional=True, fileFilter=tr(MEASUREMENT_FILES))
    text = "Each realization is fitted to them. 'Heads and pumping tests' and 'MODFLOW observations' write such files."
    return Section("Heads and other measurements", [marked(described(file, text, advanced=True), added_later=True)])


@about("MEASUREMENTS")
class MeasurementFile:
    def __init__(self, values: Values) -> None:
        self.path, self.agreed = values.text("MEASUREMENTS"), values.declared(CONSENT, AGREED)

    def added_to(self, arguments: dict[str, Any]) -> dict[str, Any]:
        """The arguments of a job, with these measurements."""
        if self.path is None:
            return arguments
        measurements = read_measurements(Path(self.path))
        if measurements.function.runs_code and not self.agreed:
            raise InputError(
                f"{AGREED.label}: '{self.path}' starts a program, such as MODFLOW. If you made the file, or trust "
                f"whoever did, tick this box ({CONSENT}).",
                about=CONSENT,
            )
        return {**arguments, "measurements": measurements.trusted()}
