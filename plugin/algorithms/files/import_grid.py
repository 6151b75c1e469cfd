"""georealize:importgrid"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from qgis.core import QgsProcessingParameterRasterDestination, QgsProcessingParameterString, QgsRasterLayer

from ....core.errors import InputError
from ....core.formats.grids.bands import LAYERS_TAG, stacked
from ....core.formats.grids.rasters import GEOTIFF, read_grid_file, write_variables
from ....core.grids.crs import crs_text
from ....core.grids.grid import Grid
from ....core.grids.variable import Variable
from ....core.progress import Monitor, Task, Work
from ....core.workers import Workers
from ...common import tr
from ...layers.imported import appearance, paint, style_on_completion
from ..algorithm import Algorithm
from ..inputs.definitions import Section, define, described, marked, text_input
from ..inputs.values import Values
from .inputs import NODATA, crs_input, file_input, input_path, number_list, output_path
from .project_crs import ProjectCrs

_PLACEMENT = {
    "SIZE": (
        "Cells along x, y and z",
        "Give them, as in 250 200 1, for a GSLIB file whose header lacks them, or for NetCDF that is not a regular "
        "grid. The grid then has unit cells from 0, unless they are given below.",
    ),
    "CELL": ("Cell size", "Give one number, or one for each axis. It replaces the file's, which is 1 if it has none."),
    "ORIGIN": (
        "South-west (bottom) corner",
        "Give it as x y, or as x y z. It replaces the file's corner, which is 0 if it has none.",
    ),
}


class ImportGridAlgorithm(Algorithm):
    key = "importgrid"
    title = "Import grid (GSLIB, VTK, NetCDF, CSV)"
    subject = "Files"
    summary = (
        "Converts a GSLIB, SGeMS, geone, NetCDF, legacy VTK or .npy grid, a matrix, a table of x, y and values, or a "
        "painted picture to a GeoTIFF. "
        "Its bands are the variables; in 3-D, the layers of each variable, top first. A vertical section becomes a "
        "raster whose y is elevation."
    )

    def sections(self) -> list[Section]:
        kinds = (
            "Grids (*.gslib *.sgems *.SGEMS *.eas *.dat *.out *.vtk *.nc *.nc4 *.asc *.npy *.csv *.txt *.xyz *.xlsx "
            "*.ods *.png *.jpg *.jpeg *.bmp *.gif *.tif *.tiff *.zip *.gz)"
        )
        placement = [
            described(QgsProcessingParameterString(name, tr(label), optional=True), text, advanced=True)
            for name, (label, text) in _PLACEMENT.items()
        ]
        output = described(
            QgsProcessingParameterRasterDestination("OUTPUT", tr("Grid")), "The grid is saved as a GeoTIFF."
        )
        source = file_input("Grid file", kinds, "Its content tells the format, whatever its name.")
        one = text_input(
            "VARIABLE", "Only this variable", "By default, all variables on the file's main grid are read.", True
        )
        inputs = [source, define("NODATA", NODATA), crs_input(), *placement]
        return [Section("Grid file", [*inputs, output, marked(one, added_later=True)])]

    def snapshot(self, values: Values) -> Work:
        source, nodata = input_path(values), values.declared("NODATA", NODATA)
        self.target = target = output_path(values, "OutputLayer", [source])
        if target.suffix.lower() not in GEOTIFF:
            raise InputError(f"'{target}' is not the name of a GeoTIFF. End it in .tif.")
        size, cell, origin = (number_list(values, name) for name in _PLACEMENT)
        if size and len(size) not in (2, 3):
            raise InputError(f"{values.label('SIZE')}: give two or three whole numbers, such as 250 200 1.")
        sized = Grid(*size) if size else None  # type: ignore[arg-type]
        crs = crs_text(values.read("Crs", "CRS")) if values.given("CRS") else None
        variable, of_project = values.text("VARIABLE") or None, ProjectCrs(values.context)

        def convert(task: Task) -> Variable:
            reading, writing = task.part(0, 0.6).update, task.part(0.6, 1).update
            bands = read_grid_file(source, nodata, sized, task.note, reading, variable, crs).as_painted(None, task.note)
            own = stacked(bands.plan, bands.depth, bands.tags)
            changes: dict[str, Any] = {
                "cell": cell[0] if len(cell) == 1 else cell,
                "origin": origin,
                "crs": crs,
            }
            grid = replace(own, **{name: given for name, given in changes.items() if given not in (None, [])})
            if grid.crs is None:
                corners = [grid.bounds[:2], grid.bounds[2:]]
                grid = replace(grid, crs=of_project.taken(corners, f"'{source.name}'", task.note))
            bands = bands.placed(grid)
            rasters = [bands.named(variable, None)] if variable else list(bands.as_variables(None).values())
            names = [variable] if variable else bands.variable_names
            write_variables(target, rasters, names, task.note, writing, LAYERS_TAG in bands.tags)
            return appearance(rasters[0])

        def work(monitor: Monitor) -> Variable:
            monitor.stage("Reading the grid")
            return Workers(monitor).one(convert, monitor.progress)

        self.layer_name = source.stem
        return work

    def publish(self, outcome: Variable, context: Any, feedback: Any) -> dict[str, Any]:
        if outcome.categorical and outcome.legend:  # a GeoTIFF of real numbers holds no colours
            layer = QgsRasterLayer(str(self.target), "", "gdal")
            paint(layer, outcome)
            layer.saveNamedStyle(layer.styleURI())
        style_on_completion(context, str(self.target), self.layer_name, lambda layer, _: paint(layer, outcome))
        return {"OUTPUT": str(self.target)}
