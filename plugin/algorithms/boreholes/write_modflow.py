"""georealize:writemodflow"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingOutputNumber, QgsProcessingParameterFolderDestination, QgsProcessingParameterString

from ....core.errors import InputError
from ....core.formats.modflow import SIDES
from ....core.parameters import Parameter
from ....core.progress import Task, Work
from ....core.results.flow_model import HEAD, RECHARGE, SCALES, THICKNESS, FlowOptions, export, tidily
from ....core.workers import Workers
from ...common import tr
from ..algorithm import Algorithm
from ..inputs.definitions import Section, define, described, from_declarations, marked, raster_input
from ..inputs.pumping_tests import parse_conductivities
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


def _number_or_map(values: Values, name: str, parameter: Parameter) -> Callable[[], Any]:
    number, raster = values.declared(name, parameter), values.raster(f"{name}_MAP")
    if number is not None and raster is not None:
        raise InputError(f"{name.capitalize()}: give one number or a map, not both.")
    return lambda: number if raster is None else raster.read(False).as_layers(False)


class WriteModflowAlgorithm(Algorithm):
    key = "writemodflow"
    title = "Write MODFLOW 6 models"
    subject = SUBJECT
    summary = (
        "Writes a steady, confined MODFLOW 6 model for each realization of a run: the grid with its true "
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
        thick = raster_input(
            "THICKNESS_MAP",
            "Map of thickness",
            "Choose a raster instead of one number. Where it is 0, cells are inactive.",
        )
        return [
            run_section(),
            Section("Thickness", [define("THICKNESS", THICKNESS), marked(thick, added_later=True)]),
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
        recharge, thickness = (
            _number_or_map(values, "RECHARGE", RECHARGE),
            _number_or_map(values, "THICKNESS", THICKNESS),
        )

        def write(task: Task) -> list[Path]:
            ensemble = run.read(task)
            if ensemble.shown.categorical and scale != SCALE.default:
                raise InputError(f"The run holds facies, not {scale}. Give the conductivities themselves.")
            conductivity = table if table or ensemble.shown.categorical else scale
            return export(ensemble, Path(folder), conductivity, heads, recharge(), thickness(), options, task)

        return lambda monitor: tidily(Workers(monitor), write)

    def publish(self, outcome: list[Path], context: Any, feedback: Any) -> dict[str, Any]:
        return {"OUTPUT": str(outcome[0].parent), "MODELS": len(outcome)}
