"""georealize:writemodflow"""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingOutputNumber, QgsProcessingParameterFolderDestination, QgsProcessingParameterString

from ....core.errors import InputError
from ....core.formats.boreholes.facies_groups import parse_classes
from ....core.formats.modflow import SIDES
from ....core.formats.numerals import parse_number
from ....core.parameters import Parameter
from ....core.progress import Task, Work
from ....core.results.flow_model import HEAD, RECHARGE, SCALES, FlowOptions, export, tidily
from ....core.workers import Workers
from ...common import tr
from ..algorithm import Algorithm
from ..inputs.definitions import Section, define, described, from_declarations, marked, raster_input
from ..inputs.values import Values
from ..results.inputs import RunInputs, run_section
from .import_boreholes import SUBJECT

SCALE = Parameter(
    "The run holds",
    str,
    "values",
    "A continuous run may hold the conductivities themselves, their logarithms to the base 10, or their natural ones.",
    choices=tuple(SCALES),
)
_HEADS = {
    side: replace(
        HEAD,
        label=f"Head in the {side}",
        help="That side of the model is kept at this head. With no head at all, you add the boundary conditions "
        "yourself.",
    )
    for side in SIDES
}


def parse_conductivities(text: str) -> dict[str, Any]:
    """From 'sand: 10; clay: 0.01 / 0.001'. A comma in a number is its decimal mark."""
    if doubt := re.search(r"[\d.]+(?:\s+,\s*|,\s+)[\d.]+|(?<![\d.])[1-9]\d{0,2},\d{3}(?![\deE])", text):
        raise InputError(
            f"Conductivity by facies: '{doubt[0]}' can be read in two ways. Write a horizontal and a vertical one as "
            "in '10 / 1', and a single number as in '1000' or '1.25'."
        )
    found = {}
    for facies, words in parse_classes(text).items():
        numbers = [parse_number(part.strip(), f"The conductivity of {facies}") for part in ".".join(words).split("/")]
        found[facies] = numbers[0] if len(numbers) == 1 else numbers
    return found


class WriteModflowAlgorithm(Algorithm):
    key = "writemodflow"
    title = "Write MODFLOW 6 models"
    subject = SUBJECT
    summary = (
        "Writes a steady, confined MODFLOW 6 model for each realization of a 3-D run: the grid with its true "
        "elevations and inactive cells, and the conductivity by facies or from the simulated values. Layers may be "
        "merged, or be each realization's stratigraphic units. Recharge may be added, and fixed heads on the sides "
        "make the models ready to solve."
    )

    def sections(self) -> list[Section]:
        by_facies = described(
            QgsProcessingParameterString("CONDUCTIVITY", tr("Conductivity by facies"), optional=True),
            "For a run of facies, give the conductivity of each, as in 'sand: 10; clay: 0.01 / 0.001'. A second "
            "number is the vertical conductivity.",
        )
        folder = described(
            QgsProcessingParameterFolderDestination("OUTPUT", tr("Folder")),
            "Choose a new or empty folder. It gets a folder with a whole model for each realization.",
        )
        varying = raster_input(
            "RECHARGE_MAP", "Map of recharge", "Choose a raster instead of one number, where the recharge varies."
        )
        return [
            run_section(),
            Section("Conductivity", [by_facies, define("SCALE", SCALE), *from_declarations(FlowOptions)]),
            Section("Fixed heads", [define(f"HEAD_{side.upper()}", head) for side, head in _HEADS.items()]),
            Section("Recharge", [define("RECHARGE", RECHARGE), marked(varying, added_later=True)]),
            Section("Output", [folder]),
        ]

    def outputs(self) -> list[Any]:
        return [QgsProcessingOutputNumber("MODELS", tr("Number of models"))]

    def snapshot(self, values: Values) -> Work:
        run, options, folder = (
            RunInputs(values),
            FlowOptions(**values.arguments(FlowOptions)),
            values.destination("OUTPUT"),
        )
        table, scale = parse_conductivities(values.text("CONDUCTIVITY") or ""), values.declared("SCALE", SCALE)
        heads = {side: values.declared(f"HEAD_{side.upper()}", head) for side, head in _HEADS.items()}
        rate, rates = values.declared("RECHARGE", RECHARGE), values.raster("RECHARGE_MAP")
        if rate is not None and rates is not None:
            raise InputError("Recharge: give one number or a map, not both.")

        def write(task: Task) -> list[Path]:
            ensemble = run.read(task)
            if ensemble.shown.categorical and scale != SCALE.default:
                raise InputError(f"The run holds facies, not {scale}. Give the conductivities themselves.")
            conductivity = table if table or ensemble.shown.categorical else scale
            recharge = rate if rates is None else rates.read(False).as_layers(False)
            return export(ensemble, Path(folder), conductivity, heads, recharge, options, task)

        return lambda monitor: tidily(Workers(monitor), write)

    def publish(self, outcome: list[Path], context: Any, feedback: Any) -> dict[str, Any]:
        return {"OUTPUT": str(outcome[0].parent), "MODELS": len(outcome)}
