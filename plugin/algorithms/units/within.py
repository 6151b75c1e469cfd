"""georealize:within"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from qgis.core import QgsProcessing, QgsProcessingParameterFile, QgsProcessingParameterMapLayer

from ....core.errors import InputError, listing
from ....core.grids.grid import Grid
from ....core.grids.layering import LAYERING
from ....core.methods.within.method import Within
from ....core.notes import Grave
from ....core.parameters import Parameter
from ....core.progress import Task
from ....core.runs.ensemble.reading import open_run, require_grid
from ...common import tr
from ...layers.reading.rasters import RasterSnapshot
from ..inputs.area import AreaInputs, area_section
from ..inputs.data import samples_section
from ..inputs.definitions import Section, define, described, field_input, text_input
from ..inputs.values import Values
from ..simulation import Build, SimulationAlgorithm
from .inside import InsideTable, inside_input, name_for

OF_FACIES = Parameter(
    "The new variable holds facies",
    bool,
    False,
    "Tick it if the values of the points, and the constants, are the names or the codes of facies.",
)


class WithinAlgorithm(SimulationAlgorithm):
    key = "within"
    title = "Simulate within units or domains"
    subject = "Boreholes"
    method_class = Within
    takes_soft = True
    summary = (
        "Draws a new variable inside each unit or facies of an earlier run, or inside fixed domains from a raster or "
        "polygons. Each gets a model that is fitted to its own data, a constant, or the method of another run. The "
        "new run keeps the variables of the earlier one, and may be the parent of a further one."
    )

    def input_sections(self) -> list[Section]:
        folder = QgsProcessingParameterFile.Behavior.Folder
        kinds = [QgsProcessing.SourceType.TypeRaster, QgsProcessing.SourceType.TypeVectorPolygon]
        parent = [
            described(
                QgsProcessingParameterFile("PARENT", tr("Parent run"), folder, optional=True),
                "Its method, grid and data are taken over. With its seed, its realizations are repeated exactly.",
            ),
            text_input("BY", "Variable of the units", "By default, it is the parent's last one of facies.", True),
            described(
                QgsProcessingParameterMapLayer("DOMAINS", tr("Fixed domains"), optional=True, types=kinds),
                "In place of a parent run, choose a raster of codes or a layer of polygons.",
            ),
            field_input("DOMAIN_NAME", "Domain field", "DOMAINS", "This field names the domain of each polygon."),
        ]
        inside = [
            text_input("NAME", "Name of the new variable", "By default, it is that of the value field."),
            text_input("VALUE_UNIT", "Unit of its values", "By default, it is the one that the data state.", True),
            define("OF_FACIES", OF_FACIES),
            inside_input(("Inside",), "a number, the name of one facies"),
        ]
        return [Section("Parent", parent), samples_section(False), Section("Inside", inside), area_section()]

    def caption_inputs(self) -> list[Any]:
        return []

    def snapshot_inputs(self, values: Values) -> Build:
        folder, domains, samples = values.text("PARENT"), values.layer("DOMAINS"), values.features("POINTS")
        if (folder is None) == (domains is None):
            raise InputError("Parent: choose either a parent run or fixed domains.")
        placing = (item for item in area_section().definitions if values.given(item.name()))
        if folder and (given := [item for item in placing if values.parameters[item.name()] != item.defaultValue()]):
            raise InputError(f"Grid: the parent run gives the whole grid. Clear '{given[0].description()}'.")
        raster = domains if isinstance(domains, RasterSnapshot) else None
        area = None if folder else AreaInputs(values, raster, [None if raster else domains])
        table, of_facies = InsideTable(values, 1), values.declared("OF_FACIES", OF_FACIES)
        field, z, name, unit, by, domain_field = map(
            values.text, ("POINT_VALUE", "POINT_Z", "NAME", "VALUE_UNIT", "BY", "DOMAIN_NAME")
        )

        def build(task: Task) -> dict[str, Any]:
            if area is None:
                arguments = _of_run(str(folder), task)
            else:
                grid = area.grid(task)
                arguments = {"method": _domains(domains, domain_field, grid, task), "grid": grid, "points": {}}
            parent = arguments["method"]
            points = samples.in_crs(arguments["grid"].crs).points(field, z, of_facies) if samples else None
            called = name_for(points, name, "facies" if of_facies else "value", parent)
            method = Within(parent, table.children(0, of_facies, task), called, points if of_facies else None, by=by)
            units = method.layout.inherited[method.layout.by[0]]
            layering = table.layering(list(map(units.label, units.categories or ())), LAYERING.default)
            if points is not None:
                arguments["points"][called] = replace(points, unit=unit or points.unit)
            return {**arguments, "method": replace(method, layering=layering), "points": arguments["points"] or None}

        return build


def _of_run(folder: str, task: Task) -> dict[str, Any]:
    """Its arguments, with the points by variable."""
    run = open_run(folder, None, task.note)
    require_grid(run, "A parent")
    job = run.job()
    points = {name: item.points for name, item in zip(run.variables, job.conditioning) if item.points is not None}
    arguments = job.arguments()
    if job.measurements:
        task.note(
            Grave("The parent run was fitted to measurements, but is drawn anew without them. Give them again here.")
        )
    return {
        **{key: arguments[key] for key in arguments.keys() - {"realizations", "seed", "title", "unit", "measurements"}},
        "points": points,
    }


def _domains(layer: Any, field: str | None, grid: Grid, task: Task) -> Any:
    if isinstance(layer, RasterSnapshot):
        return layer.rasters_on(grid)[0]
    shapes: dict[str, list[Any]] = {}
    names = layer.names(field, "domain")
    for name, shape in zip(names, layer.in_crs(grid.crs).polygons(task.note)):
        shapes.setdefault(name, []).append(shape)
    if shapes.pop("", None):
        blank = listing(label for label, name in zip(layer.labels, names) if not name)
        task.note(f"{layer.subject}: left out the polygons without a name ({blank}).")
    for text in layer.notes:
        task.note(text)
    return shapes
