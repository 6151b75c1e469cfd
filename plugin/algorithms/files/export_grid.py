"""georealize:exportgrid"""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProcessing, QgsProcessingParameterFileDestination, QgsProcessingParameterMultipleLayers

from ....core.data.raster import Raster
from ....core.errors import InputError
from ....core.formats.grids.bands import BANDS
from ....core.formats.grids.limits import require_room
from ....core.formats.grids.rasters import write_variables
from ....core.progress import Monitor, Task, Work
from ....core.workers import Workers
from ...common import tr
from ..algorithm import Algorithm
from ..inputs.definitions import Section, define, described
from ..inputs.values import Values
from .inputs import output_path

_BANDS_HELP = "The bands of a raster become several variables of the file, or the layers of a 3-D grid, top first."


class ExportGridAlgorithm(Algorithm):
    key = "exportgrid"
    title = "Export grid (GSLIB, VTK, NetCDF, ASCII)"
    subject = "Files"
    summary = (
        "Writes rasters that have the same cells, such as the realizations of a run, as the variables of one GSLIB, "
        "NetCDF or legacy VTK file. A 3-D raster keeps its layers and elevations. An ESRI ASCII grid holds one map."
    )

    def sections(self) -> list[Section]:
        layers = QgsProcessingParameterMultipleLayers("INPUT", tr("Rasters"), QgsProcessing.SourceType.TypeRaster)
        kinds = tr(
            "GSLIB (*.gslib);;VTK for ParaView (*.vtk);;NetCDF (*.nc);;ESRI ASCII grid (*.asc);;"
            "SGeMS (*.sgems);;Geo-EAS (*.eas);;GSLIB (*.dat)"
        )
        output = QgsProcessingParameterFileDestination("OUTPUT", tr("Grid file"), kinds)
        return [
            Section(
                "Export",
                [
                    described(layers, "Each becomes a variable of the file, or several if its bands are variables."),
                    described(define("BANDS", BANDS), _BANDS_HELP),
                    described(output, "Its suffix chooses the format: .vtk, .nc, .asc, .gslib, .sgems, .eas or .dat."),
                ],
            )
        ]

    def snapshot(self, values: Values) -> Work:
        layers, meaning = values.rasters("INPUT"), values.declared("BANDS", BANDS)
        if not layers:
            raise InputError("Choose at least one raster to export.")
        require_room([*layers[0].size, sum(len(layer.kept) for layer in layers)], layers[0].subject)
        target = output_path(values, "FileOutput", [layer.source for layer in layers])

        def export(task: Task) -> Path:
            named: list[tuple[str, Raster]] = []
            for number, layer in enumerate(layers):
                task.update(0.3 * number / len(layers))
                bands = layer.read(None if meaning == "automatic" else False)
                own = bands.as_variables(False) if meaning != "layers" else {layer.name: bands.as_layers(False)}
                prefix = f"{layer.name} " if len(layers) > 1 and len(own) > 1 else ""
                named.extend((prefix + name, raster) for name, raster in own.items())
            names, rasters = zip(*named)
            write_variables(target, rasters, names, task.note, task.part(0.3, 1).update)
            return target

        def work(monitor: Monitor) -> Path:
            monitor.stage("Writing the grid")
            return Workers(monitor).one(export, monitor.progress)

        return work

    def publish(self, outcome: Path, context: Any, feedback: Any) -> dict[str, Any]:
        return {"OUTPUT": str(outcome)}
