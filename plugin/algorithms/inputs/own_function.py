"""Measurements that a user's Python function computes: its file and name, the user's consent, and a layer of values."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import QgsProcessingParameterFile

from ....core.data.measurements import CALLS, Measurements
from ....core.errors import InputError, about
from ....core.parameters import Parameter
from ...common import tr
from ...project.settings import CONSENT
from .definitions import Section, define, described, field_input, marked, point_input, text_input
from .values import Values

AGREED = Parameter(
    "I trust this file, and agree to run it",
    bool,
    False,
    "A Python file, or a program that a file of measurements names, can do anything on this computer. "
    "Projects and stored runs do not remember this box.",
    advanced=True,
    added_later=True,
)
_FIELDS = {
    "VALUE": ("Measured value field", "It holds what was measured."),
    "ERROR": ("Field of its error", "It holds standard deviations, which must also cover the function's own faults."),
    "LABEL": ("Label field", "Notes and plots call each measurement by it."),
    "KIND": ("Kind field", "Measurements of one kind, such as heads, are plotted and judged together."),
}


def function_section() -> Section:
    file = QgsProcessingParameterFile("FUNCTION_FILE", tr("Python file"), optional=True, fileFilter="Python (*.py)")
    layer, shown = point_input("MEASURED", "Measured values"), ("FUNCTION_FILE",)
    definitions = [
        described(file, "Each realization is fitted to measurements that a function in this file computes.", True),
        text_input("FUNCTION_NAME", "Function", "It gets a realization as an array, and returns numbers.", True, shown),
        text_input("FUNCTION_VARIABLE", "Variable that it gets", "Name it if the run has several.", True, shown),
        define(CONSENT, AGREED, (*shown, "MEASUREMENTS")),
        described(layer, "It has a point for each number that the function returns, in order.", True, shown),
        *(field_input(f"MEASURED_{key}", label, "MEASURED", text, True) for key, (label, text) in _FIELDS.items()),
        define("FUNCTION_CALLS", CALLS, shown),
    ]
    return Section("Your own forward model", [marked(item, added_later=True) for item in definitions])


@about("FUNCTION_FILE")
class FunctionInputs:
    def __init__(self, values: Values) -> None:
        self.file, self.name = values.text("FUNCTION_FILE"), values.text("FUNCTION_NAME")
        self.layer, self.variable = values.features("MEASURED"), values.text("FUNCTION_VARIABLE")
        self.fields = {key: values.text(f"MEASURED_{key}") for key in _FIELDS}
        self.calls = values.declared("FUNCTION_CALLS", CALLS)
        if not self.file and self.layer is None:
            return
        for name in ("FUNCTION_FILE", "FUNCTION_NAME", "MEASURED", "MEASURED_VALUE", "MEASURED_ERROR"):
            if not values.given(name):
                raise InputError(
                    f"{values.label(name)}: your own forward model needs it. Fill it in ({name}).", about=name
                )
        if not values.declared(CONSENT, AGREED):
            raise InputError(f"{values.label(CONSENT)}: tick this box ({CONSENT}) to run '{self.file}'.", about=CONSENT)

    def added_to(self, arguments: dict[str, Any], task: Any) -> dict[str, Any]:
        """The arguments of a job, with these measurements beside any that it has."""
        if (layer := self.layer) is None:
            return arguments
        layer, fields = layer.in_crs(arguments["grid"].crs), self.fields
        for text in layer.notes:
            task.note(text)
        texts = {f"{key.lower()}s": layer.names(fields[key], key.lower()) for key in ("LABEL", "KIND") if fields[key]}
        middles = [shape.centroid().asPoint() if not shape.isEmpty() else None for shape in layer.geometries]
        own = Measurements(
            f"{self.file}:{self.name}",
            layer.column(fields["VALUE"], "value"),
            layer.column(fields["ERROR"], "error"),
            self.calls,
            self.variable,
            places=[(np.nan, np.nan) if point is None else (point.x(), point.y()) for point in middles],
            **texts,  # type: ignore[arg-type]
        )
        return {**arguments, "measurements": arguments["measurements"] + own if arguments.get("measurements") else own}
