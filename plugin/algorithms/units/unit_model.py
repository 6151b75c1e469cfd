"""georealize:unitmodel"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ....core.methods.within.method import Within
from ....core.parameters import Parameter
from ....core.progress import Task
from ..inputs.area import area_section
from ..inputs.data import point_source
from ..inputs.definitions import Section, define, field_input, text_input
from ..inputs.values import Values
from ..simulation import Build
from .inputs import unit_sections
from .inside import InsideTable, inside_input, name_for
from .stratigraphy import StratigraphyAlgorithm

USUAL_LAYERING = "top"  # beds drape it, and weathering and compaction go down from it
FACIES, PROPERTY = range(2)  # the columns of the table
BY_FACIES = Parameter(
    "The property differs between the facies of a unit",
    bool,
    False,
    "Each facies of each unit then gets a model of its own. Otherwise a unit has one model for all its facies.",
)


class UnitModelAlgorithm(StratigraphyAlgorithm):
    key = "unitmodel"
    title = "Units, facies and properties"
    method_class = Within  # type: ignore[assignment]
    takes_soft = True
    summary = (
        "Draws stratigraphic units from boreholes, then the facies inside each unit, and then a property such as a "
        "conductivity or a penetration resistance. Each unit gets models that are fitted to its own data, on layers "
        "that follow its top in each realization. A constant, or the method of another run, may take their place."
    )

    def input_sections(self) -> list[Section]:
        units, *further = unit_sections()
        inside = [
            point_source("FACIES", "Logs of facies", "Choose imported boreholes whose values are facies.", True),
            field_input("FACIES_VALUE", "Facies field", "FACIES", "Imported boreholes need none.", advanced=True),
            point_source("PROPERTY", "Measured property", "Choose imported boreholes or 3-D points of numbers.", True),
            field_input("PROPERTY_VALUE", "Property field", "PROPERTY", "Imported boreholes need none.", advanced=True),
            field_input(
                "PROPERTY_Z",
                "Elevation field of the property",
                "PROPERTY",
                "This field holds the elevation of each point. By default, the z of the geometries is used.",
                advanced=True,
            ),
            define("BY_FACIES", BY_FACIES, ("FACIES",)),
            text_input("PROPERTY_NAME", "Name of the property", "By default, it is that of its column.", True),
            text_input("PROPERTY_UNIT", "Unit of the property", "By default, it is the one that the data state.", True),
            inside_input(("Facies", "Property"), "the name of one facies or a number"),
        ]
        return [units, Section("Inside the units", inside), *further, area_section()]

    def caption_inputs(self) -> list[Any]:
        return []

    def snapshot_inputs(self, values: Values) -> Build:
        build_units, table = super().snapshot_inputs(values), InsideTable(values, 2)
        logs, samples = values.features("FACIES"), values.features("PROPERTY")
        names = "FACIES_VALUE", "PROPERTY_VALUE", "PROPERTY_Z", "PROPERTY_NAME", "PROPERTY_UNIT"
        facies_field, field, z, name, unit = map(values.text, names)
        by_facies = values.declared("BY_FACIES", BY_FACIES)

        def build(task: Task) -> dict[str, Any]:
            arguments = build_units(task)
            method, crs, points = arguments["method"], arguments["grid"].crs, {}
            by, layering = [method.variables[0].name], table.layering(method.units, USUAL_LAYERING)
            if (children := table.children(FACIES, True, task)) or logs:
                facies = logs.in_crs(crs).points(facies_field, categorical=True) if logs else None
                method = Within(method, children, name_for(None, None, "facies", method), facies, layering)
                points[method.name], by = facies, by + [method.name] * by_facies
            if (children := table.children(PROPERTY, False, task)) or samples:
                measured = samples.in_crs(crs).points(field, z) if samples else None
                method = Within(
                    method, children, name_for(measured, name, "property", method), None, layering, tuple(by)
                )
                points[method.name] = measured and replace(measured, unit=unit or measured.unit)
            return {**arguments, "method": method, "points": {key: own for key, own in points.items() if own} or None}

        return build
