"""georealize:modflowobservations"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterCrs,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterFile,
)

from ....core.data.measurements import CALLS, Measurements
from ....core.errors import InputError, listing
from ....core.formats.tables.table import find_column
from ....core.forward.flow.modflow_runs import program_path
from ....core.progress import Task
from ...common import tr
from ...layers.reading.tables import layer_table
from ...setup.check import require_packages
from ..inputs.definitions import Section, described, field_input
from ..inputs.values import Values
from .base import Gather, MeasurementAlgorithm, conductivity_arguments, conductivity_definitions

PACKAGE = "flopy"
_FIELDS = {
    "name": ("Name field", "It holds the names of the observations in the model's OBS files. The default is 'name'."),
    "value": ("Value field", "It holds what was measured. The default is 'value'."),
    "error": ("Error field", "It holds standard deviations. The default is 'error'."),
    "time": ("Time field", "It holds the model's times. The default is 'time'. Without one, values hold at the end."),
}


class ModflowObservationsAlgorithm(MeasurementAlgorithm):
    key = "modflowobservations"
    title = "MODFLOW observations"
    summary = (
        "Gathers the measured values of your own MODFLOW 6 model's observations into a file of measurements. A "
        "simulation that is given the file upscales each realization onto the model's cells, and fits it by solving "
        "copies of the model. It needs the package FloPy and the program mf6."
    )
    calls = replace(CALLS, default=500, advanced=False)

    def input_sections(self) -> list[Section]:
        folder = QgsProcessingParameterFile(
            "MODEL", tr("Folder of the model"), QgsProcessingParameterFile.Behavior.Folder
        )
        model = [
            described(folder, "It holds mfsim.nam. It is only read."),
            described(
                QgsProcessingParameterFile("PROGRAM", tr("Program mf6"), optional=True),
                "Choose it if it is not on the PATH. It comes from github.com/MODFLOW-ORG/modflow6/releases.",
            ),
            described(
                QgsProcessingParameterCrs("CRS", tr("CRS of the model"), optional=True),
                "It is that of the model's origin. By default it is the grid's.",
                advanced=True,
            ),
        ]
        table = QgsProcessingParameterFeatureSource(
            "OBSERVED", tr("Measured values"), [QgsProcessing.SourceType.TypeVector]
        )
        observed = [
            described(table, "This table or layer has a row for each measured value."),
            *(field_input(key.upper(), label, "OBSERVED", text) for key, (label, text) in _FIELDS.items()),
        ]
        return [
            Section("Model", model),
            Section("Observations", observed),
            Section("Aquifer", conductivity_definitions()),
        ]

    def snapshot_inputs(self, values: Values, calls: int) -> Gather:
        require_packages((PACKAGE,))
        folder, source = values.text("MODEL"), values.read("Source", "OBSERVED")
        if folder is None:
            raise InputError("Folder of the model: choose the one that holds mfsim.nam.")
        if source is None:
            raise InputError("Measured values: choose a table with the names, values and errors of the observations.")
        table, program = layer_table(source, list(source.getFeatures())), values.text("PROGRAM")
        timed = "time" in map(str.lower, table.names)
        chosen = {key: values.text(key.upper()) or (key if key != "time" or timed else None) for key in _FIELDS}
        arguments, crs = conductivity_arguments(values), values.read("Crs", "CRS") if values.given("CRS") else None

        def gather(task: Task) -> Measurements:
            program_path(program or "")
            at = {key: find_column(table.names, name, "Measured values") + 1 for key, name in chosen.items() if name}
            times = table.numbers(at["time"]) if "time" in at else np.full(len(table), np.nan)
            keys: list[Any] = [
                name if np.isnan(time) else (name, time) for name, time in zip(table.text(at["name"]), times.tolist())
            ]
            observed = dict(zip(keys, table.numbers(at["value"])))
            if len(observed) < len(keys):
                twice = listing(dict.fromkeys(key for key in keys if keys.count(key) > 1))
                raise InputError(f"Measured values: {twice} has several rows. Choose a time field, or keep one row.")
            errors = table.numbers(at["error"])
            return Measurements.from_modflow(
                folder, observed, errors, calls=calls, crs=crs, program=program, **arguments
            )

        return gather
