"""georealize:modflowobservations"""

from __future__ import annotations

from collections import Counter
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
from ....core.errors import InputError, about, count, listing
from ....core.formats.flow_units import Units
from ....core.formats.nodata import refuse_codes
from ....core.formats.tables.table import Table, find_column
from ....core.forward.flow.modflow_runs import observations, program_path
from ....core.forward.flow.units import DURATION, LENGTH, RATE, Quantity
from ....core.forward.flow.user_model import UserModel
from ....core.parameters import Parameter
from ....core.progress import Task
from ...common import tr
from ...layers.reading.tables import layer_table
from ...setup.check import require_packages
from ..inputs.definitions import Section, define, described, field_input
from ..inputs.values import Values
from .base import Gather, MeasurementAlgorithm, conductivity_arguments, conductivity_definitions, usual_field

PACKAGE = "flopy"
_LEVELS = {"head", "drawdown", "stage"}
_FIELDS = {
    "name": ("Name field", "It holds the names of the observations in the model's OBS files. The default is 'name'."),
    "value": ("Value field", "It holds what was measured. The default is 'value'."),
    "error": ("Error field", "It holds standard deviations. The default is 'error'."),
    "time": ("Time field", "It holds the model's times. The default is 'time'. Without one, values hold at the end."),
}
_ERROR = Parameter(
    "Error of the values",
    float,
    None,
    "This standard deviation, in the model's units, serves the values that have none in a field.",
    minimum=1e-12,
)


def _columns(table: Table, chosen: dict[str, str | None]) -> dict[str, int]:
    names = {key: name or usual_field(table.names, key) for key, name in chosen.items()}
    if lacking := next((key for key in ("name", "value") if not names[key]), None):
        raise InputError(
            f"{_FIELDS[lacking][0]}: the measured values have no field called '{lacking}'. Choose one.", about=lacking
        )
    return {key: find_column(table.names, name, "Measured values") for key, name in names.items() if name}


def _observed(table: Table, at: dict[str, int], model: UserModel, task: Task) -> tuple[dict[Any, float], np.ndarray]:
    """The values by name and time, and their errors, in the model's units."""
    units = Units(model.length_units.replace("meters", "metres"), model.time_units)

    def column(key: str, holds: Quantity | None) -> np.ndarray:
        if (index := at.get(key)) is None:
            return np.full(len(table), np.nan)
        about = f"Measured values, field '{table.names[index]}'"
        factor, text = units.factor(table.names[index], table.unit(index), holds, about) if holds else (1.0, "")
        if text:
            task.note(text)
        refuse_codes(found := table.numbers(index + 1), about, "Replace it by a value or NULL.")
        return found * factor

    names, known = np.array(table.text(at["name"] + 1)), observations(model)
    kinds = {item.kind for name in names for item in known.get(name.strip().upper(), ())}
    levels = kinds & _LEVELS
    holds = LENGTH if levels == kinds else None if levels else RATE  # no one unit fits heads and flows
    values, errors, times = column("value", holds), column("error", holds), column("time", DURATION)
    if (empty := np.isnan(values)).any():
        task.note(
            f"Measured values: dropped {count(int(empty.sum()), 'row')} without a value ({listing(names[empty])})."
        )
    if not all(names[~empty]):
        raise InputError(
            "Name field: some measured values have no name. Give each that of its observation.", about="NAME"
        )
    if "time" in at and (untimed := np.isnan(times) & ~empty).any():
        task.note(f"Measured values: {listing(names[untimed])} came without a time, and so holds at the model's end.")
    keys = [
        name if np.isnan(time) else (name, time) for name, time in zip(names[~empty].tolist(), times[~empty].tolist())
    ]
    if twice := [key for key, total in Counter(keys).items() if total > 1]:
        raise InputError(
            f"Measured values: {listing(twice)} has several rows. Choose a time field, or keep one row.", about="TIME"
        )
    return dict(zip(keys, values[~empty])), errors[~empty]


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
            define("OTHER_ERROR", _ERROR),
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
            raise InputError("Folder of the model: choose the one that holds mfsim.nam.", about="MODEL")
        if source is None:
            raise InputError(
                "Measured values: choose a table with the names, values and errors of the observations.",
                about="OBSERVED",
            )
        table, program = layer_table(source, list(source.getFeatures())), values.text("PROGRAM")
        at, error = (
            _columns(table, {key: values.text(key.upper()) for key in _FIELDS}),
            values.declared("OTHER_ERROR", _ERROR),
        )
        arguments, crs = conductivity_arguments(values), values.read("Crs", "CRS") if values.given("CRS") else None

        def gather(task: Task) -> Measurements:
            with about("PROGRAM"):
                program_path(program or "")
            observed, errors = _observed(table, at, UserModel(folder), task)
            if (lacking := np.isnan(errors)).any() and error is None:
                raise InputError(
                    f"{_ERROR.label}: {count(int(lacking.sum()), 'value')} of {len(errors)} came without an error. "
                    "Give a standard deviation here, or choose an error field.",
                    about="OTHER_ERROR",
                )
            errors[lacking] = error
            return Measurements.from_modflow(
                folder, observed, errors, calls=calls, crs=crs, program=program, **arguments
            )

        return gather
