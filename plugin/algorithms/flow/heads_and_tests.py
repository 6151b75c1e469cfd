"""georealize:headsandtests"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from qgis.core import QgsProcessingOutputRasterLayer

from ....core.data.aquifer.aquifer import PRECISION, RADIUS, RECHARGE, TEST_ERROR, Aquifer
from ....core.data.aquifer.boundaries import SIDES
from ....core.data.measurements import Measurements
from ....core.errors import InputError
from ....core.formats.flow_units import Units
from ....core.formats.units import METRES, crs_unit
from ....core.forward.flow.units import DURATIONS
from ....core.grids.crs import crs_text
from ....core.parameters import Parameter
from ....core.progress import Monitor, Task, Work
from ...common import tr
from ...layers.loading import load_on_completion
from ...layers.results import run_folder
from ..inputs.definitions import Section, define, marked, raster_input
from ..inputs.values import Values
from .base import Gather, Gathered, MeasurementAlgorithm, conductivity_arguments, conductivity_definitions
from .drawdown_table import drawdown_features
from .first_run import SIZES, FirstRun, run_section
from .flow_layers import LAYERS, FlowLayer, layer_definitions, read_heads, read_supply, read_tests

_TIME_UNIT = Parameter(
    "Unit of time",
    str,
    "days",
    "The conductivities, the recharge and all fields are in map units and this unit of time. A field whose name states "
    "another unit, such as 'Q (L/s)', 't_min' or 's (cm)', is converted.",
    choices=tuple(DURATIONS),
)
_WETTEST = 10 / DURATIONS["years"]  # metres a second; more recharge than this is rather a rate in other units
_HEAD_ERROR = Parameter(
    "Error of the heads",
    float,
    0.05,
    "This standard deviation must also cover what the flow model gets wrong, such as the seasons.",
    minimum=1e-9,
    unit="height",
)
_FLOW_ERROR = Parameter(
    "Relative error of the inflows", float, 0.2, "It is a share of each inflow.", minimum=0.001, advanced=True
)
_SIDES = {
    side: Parameter(
        f"Head in the {side}",
        float,
        None,
        "That side of the grid keeps this head.",
        advanced=True,
        unit="height",
        unset="no flow",
    )
    for side in SIDES
}
_TEST_OPTIONS = {"ERROR": TEST_ERROR, "PRECISION": PRECISION, "RADIUS": RADIUS}


class HeadsAndTestsAlgorithm(MeasurementAlgorithm):
    key = "headsandtests"
    title = "Heads and pumping tests"
    summary = (
        "Draws maps of conductivity that reproduce heads and pumping tests in a confined aquifer. It also gathers "
        "them into a file of measurements. Any simulation that is given the file solves the flow on "
        "its own cells, and fits each realization to them. It needs no other program."
    )

    def input_sections(self) -> list[Section]:
        tests = [define(name, item, ("DRAWDOWNS",)) for name, item in _TEST_OPTIONS.items()]
        varying = "Choose a raster instead of one number, where the recharge varies."
        boundaries = [
            *layer_definitions("FIXED"),
            *layer_definitions("RIVERS"),
            *layer_definitions("SUPPLY"),
            marked(define("RECHARGE", RECHARGE), unit="speed"),
            raster_input("RECHARGE_MAP", "Map of recharge", varying, advanced=True),
            *(define(side.upper(), item) for side, item in _SIDES.items()),
            define("FLOW_ERROR", _FLOW_ERROR),
        ]
        sizes = [define(name.upper(), item, ("DRAWDOWNS",) * (name == "storage")) for name, item in SIZES.items()]
        return [
            Section("Heads", [*layer_definitions("HEADS"), define("HEAD_ERROR", _HEAD_ERROR, ("HEADS",))]),
            Section("Pumping tests", [*layer_definitions("DRAWDOWNS"), *layer_definitions("PUMPED"), *tests]),
            Section("Boundaries", boundaries),
            Section("Aquifer", [define("TIME_UNIT", _TIME_UNIT, tuple(LAYERS)), *conductivity_definitions(), *sizes]),
        ]

    def run_section(self) -> Section:
        return run_section(super().run_section().definitions)

    def outputs(self) -> list[Any]:
        return [*super().outputs(), QgsProcessingOutputRasterLayer("MEAN", tr("Mean of the log conductivity"))]

    def snapshot(self, values: Values) -> Work:
        gather = super().snapshot(values)
        first = self._first

        def work(monitor: Monitor) -> Gathered:
            gathered: Gathered = gather(monitor)
            return gathered._replace(run=first.drawn(monitor))

        return work

    def publish(self, outcome: Gathered, context: Any, feedback: Any) -> dict[str, Any]:
        results = {**super().publish(outcome, context, feedback), "RUN": None, "MEAN": None}
        if outcome.run is not None:
            load_on_completion(outcome.run, None, context)
            folder = run_folder(outcome.run)
            results.update(RUN=str(folder.path), MEAN=str(folder.summary("mean")))
        return results

    def snapshot_inputs(self, values: Values, calls: int) -> Gather:
        if values.given("DRAWDOWNS") and not values.given("PUMPED"):
            raise InputError(
                "Pumped wells: the drawdowns need them. Choose the layer with their names and rates.", about="PUMPED"
            )
        read = {name: drawdown_features(values) if name == "DRAWDOWNS" else values.features(name) for name in LAYERS}
        chosen = {name: found for name, found in read.items() if found is not None}
        lengths = (crs_unit(crs_text(features.crs)) for features in chosen.values())
        units = Units(
            next((unit for unit in lengths if unit in METRES), "metres"), values.declared("TIME_UNIT", _TIME_UNIT)
        )
        layers = {name: FlowLayer(values, name, features, units) for name, features in chosen.items()}
        first = self._first = FirstRun(values, list(chosen.values()), units)
        arguments = conductivity_arguments(values)
        arguments.update(first.sizes)
        sides = {
            side: values.declared(side.upper(), item) for side, item in _SIDES.items() if values.given(side.upper())
        }
        recharge, varying = values.declared("RECHARGE", RECHARGE), values.raster("RECHARGE_MAP")
        if recharge is not None and varying is not None:
            raise InputError("Recharge: give one number or a map, not both.", about=("RECHARGE", "RECHARGE_MAP"))
        options = {name.lower(): values.declared(name, item) for name, item in _TEST_OPTIONS.items()}
        head_error, flow_error = values.declared("HEAD_ERROR", _HEAD_ERROR), values.declared("FLOW_ERROR", _FLOW_ERROR)

        def gather(task: Task) -> Measurements:
            if (wet := (recharge or 0) * METRES[units.length] / DURATIONS[units.time]) > _WETTEST:
                task.note(
                    f"Recharge: {recharge:g} {units.length} per {units.time[:-1]} is "
                    f"{1000 * wet * DURATIONS['years']:,.0f} mm a year. Check its unit."
                )
            crs = next((crs_text(layers[name].features.crs) for name in ("FIXED", "RIVERS") if name in layers), None)
            fixed, rivers = (
                layers[name].boundaries(crs, task) if name in layers else {} for name in ("FIXED", "RIVERS")
            )
            aquifer = Aquifer(
                fixed_heads={**sides, **{name: item for name, (item, _) in fixed.items()}},
                rivers={name: item for name, (item, _) in rivers.items()},
                recharge=recharge if varying is None else varying.read(False).as_layers(False),
                wells=read_supply(layers["SUPPLY"], task) if "SUPPLY" in layers else None,
                crs=crs,
                **arguments,
            )
            parts = [read_heads(aquifer, layers["HEADS"], head_error, task)] if "HEADS" in layers else []
            if "DRAWDOWNS" in layers:
                parts += read_tests(aquifer, layers["DRAWDOWNS"], layers["PUMPED"], options, task)
            if flows := {name: flow for name, (_, flow) in {**fixed, **rivers}.items() if not np.isnan(flow)}:
                parts.append(aquifer.flows(flows, flow_error * np.abs(list(flows.values()))))
            if not parts:
                raise InputError(
                    "Heads: there is nothing to fit. Choose a layer of heads, or one of drawdowns.", about="HEADS"
                )
            whole = sum(parts[1:], parts[0])
            kinds = [f"{kind} ({first.length})" if kind in ("head", "drawdown") else kind for kind in whole.kinds]
            return first.completed(replace(whole, calls=calls, kinds=kinds), task)

        return gather
