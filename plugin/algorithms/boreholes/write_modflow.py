"""georealize:writemodflow"""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingOutputNumber,
    QgsProcessingParameterCrs,
    QgsProcessingParameterFile,
    QgsProcessingParameterFolderDestination,
    QgsProcessingParameterString,
)

from ....core.errors import InputError
from ....core.formats.modflow import SIDES
from ....core.forward.flow.conductivity import SCALES
from ....core.parameters import Parameter
from ....core.progress import Task, Work
from ....core.results.flow_model import HEAD, RECHARGE, THICKNESS, FlowOptions, export, tidily
from ....core.results.onto_model import Onto
from ....core.workers import Workers
from ...common import tr
from ...setup.check import require_packages
from ..algorithm import Algorithm
from ..inputs.definitions import Section, define, described, from_declarations, marked, raster_input, text_input
from ..inputs.pumping_tests import parse_conductivities
from ..inputs.values import Values
from ..results.inputs import RunInputs, number_list, run_section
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


def _onto_section() -> Section:
    file = QgsProcessingParameterFile("ONTO", tr("Simulation"), optional=True, fileFilter="MODFLOW 6 (*.nam)")
    own = (
        "Choose the mfsim.nam of your own MODFLOW 6 model, with a DIS or DISV grid. Each realization gets a copy of it "
        "with upscaled conductivities. Your folder is only read."
    )
    layers = "Only these of its layers are filled, as in '2, 3'. By default, all that the run reaches are."
    names = "Where the simulation has several flow models, name those to fill."
    crs = "The model's coordinates are in this CRS. The default is the one that it states, or else that of the run."
    definitions = [
        described(file, own),
        text_input("MODEL_LAYERS", "Layers to fill", layers, False, ("ONTO",)),
        text_input("ONTO_MODELS", "Flow models", names, True, ("ONTO",)),
        described(QgsProcessingParameterCrs("ONTO_CRS", tr("CRS of the model"), optional=True), crs, True, ("ONTO",)),
    ]
    return Section("Your own model", [marked(definition, added_later=True) for definition in definitions])


class WriteModflowAlgorithm(Algorithm):
    key = "writemodflow"
    title = "Write MODFLOW 6 models"
    subject = SUBJECT
    summary = (
        "Writes a steady, confined MODFLOW 6 model for each realization of a run: the grid with its true "
        "elevations and inactive cells, and the conductivity by facies or from the simulated values. Layers may be "
        "merged, or be each realization's stratigraphic units. Recharge may be added, and fixed heads on the sides "
        "make the models ready to solve. With your own model, each realization is upscaled into a copy of it instead."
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
            _onto_section(),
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

        if values.given("ONTO"):
            require_packages(("flopy",))
        names = [name for name in re.split(r"[\s,;]+", values.text("ONTO_MODELS") or "") if name]
        crs = values.read("Crs", "ONTO_CRS") if values.given("ONTO_CRS") else None
        layers = number_list(values, "MODEL_LAYERS")
        onto = Onto(values.text("ONTO"), names or None, layers or None, crs if crs and crs.isValid() else None)

        def write(task: Task) -> list[Path]:
            ensemble = run.read(task)
            if ensemble.shown.categorical and scale != SCALE.default:
                raise InputError(f"The run holds facies, not {scale}. Give the conductivities themselves.")
            conductivity = table if table or ensemble.shown.categorical else scale
            return export(ensemble, Path(folder), conductivity, heads, recharge(), thickness(), onto, options, task)

        return lambda monitor: tidily(Workers(monitor), write)

    def publish(self, outcome: list[Path], context: Any, feedback: Any) -> dict[str, Any]:
        return {"OUTPUT": str(outcome[0].parent), "MODELS": len(outcome)}
