"""What a section and a 3-D view both take: a 3-D raster, lines, logs and a range of depths."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsProcessing, QgsProcessingParameterFeatureSource, QgsProcessingParameterFileDestination

from ....core.data.boreholes.boreholes import as_boreholes
from ....core.data.raster import Raster
from ....core.errors import InputError, about
from ....core.formats.numerals import parse_number
from ....core.grids.grid import Grid
from ....core.grids.section import depth_range, line_vertices
from ....core.grids.variable import Variable
from ....core.parameters import Parameter
from ....core.plotting.figures import require_picture
from ....core.progress import Task
from ....core.runs.storage.folder import RunFolder
from ...common import tr
from ...layers.reading.rasters import RasterSnapshot
from ...layers.sections import onto
from ...layers.views.lines import read_lines
from .definitions import define, described, point_input, raster_input, text_input
from .values import Values

PICTURES = "PNG files (*.png);;PDF files (*.pdf);;SVG files (*.svg)"
_DEPTHS = {
    name: Parameter(
        label,
        float,
        None,
        f"What lies {side} this depth under the top of the model is left out.",
        0,
        unit="height",
        unset="no limit",
    )
    for name, label, side in (("DEPTH_FROM", "From depth", "above"), ("DEPTH_TO", "To depth", "below"))
}


def source_inputs() -> list[Any]:
    lines = QgsProcessingParameterFeatureSource(
        "LINE", tr("Lines"), [QgsProcessing.SourceType.TypeVectorLine], None, True
    )
    return [
        raster_input("INPUT", "3-D raster", "Choose a realization or a summary of a 3-D run.", optional=False),
        described(
            lines,
            "Choose a layer of lines, which may bend. They are called A–A′, B–B′ and so on, unless a field 'name' "
            "gives them letters.",
        ),
        text_input("COORDINATES", "Or a typed line", "Type its points in the raster's CRS, as in '100 250, 900 300'."),
        described(point_input("LOGS", "Boreholes"), "Choose a layer from Import boreholes to show its logs."),
    ]


def depth_inputs() -> list[Any]:
    return [define(name, parameter) for name, parameter in _DEPTHS.items()]


def picture_output(label: str, text: str) -> Any:
    return described(QgsProcessingParameterFileDestination("PICTURE", tr(label), tr(PICTURES), None, True, False), text)


def parse_line(text: str) -> np.ndarray:
    """From 'x y, x y, x y'."""
    points = [part.split() for part in re.split(r"[,;]", text) if part.strip()]
    if any(len(point) != 2 for point in points):
        raise InputError(f"The line: cannot read {text[:60]!r}. Write its points as in '100 250, 900 300.5'.")
    return line_vertices([[parse_number(word, "The line") for word in point] for point in points])


@about("lines")
class Cuts:
    """The lines, the logs and the depths. They are taken on the layers' thread, and read on any."""

    def __init__(self, values: Values) -> None:
        self.lines, self.logs, self.typed = values.features("LINE"), values.features("LOGS"), values.text("COORDINATES")
        if self.typed and self.lines is not None:
            raise InputError("Both a line layer and a typed line are given. Clear one of them.")
        self.depths = tuple(values.declared(name, parameter) for name, parameter in _DEPTHS.items())
        depth_range(self.depths)

    def on(self, grid: Grid, categorical: bool, task: Task) -> tuple[dict[str, np.ndarray], Any]:
        """The lines by letter and the holes, in the grid's CRS."""
        lines, holes = {"A": parse_line(self.typed)} if self.typed else {}, None
        if self.lines is not None:
            lines = read_lines(self.lines, grid)
            for text in self.lines.notes:
                task.note(text)
        if self.logs is not None:
            holes = as_boreholes(onto(grid, self.logs).points(None, None, categorical=True))
            if holes is None:
                raise InputError(f"{self.logs.subject} holds no logs. Choose a layer from Import boreholes.")
            holes = replace(holes, categorical=categorical)
        return lines, holes


class Sources(Cuts):
    def __init__(self, values: Values) -> None:
        if (layer := values.raster("INPUT")) is None:
            raise InputError("Choose the 3-D raster to show.")
        super().__init__(values)
        self.layer, self.picture = layer, values.destination("PICTURE") if values.given("PICTURE") else None
        if self.picture:
            require_picture(self.picture)

    def read(self, task: Task) -> tuple[Raster, dict[str, np.ndarray], Any]:
        """The raster, with its lines and its holes."""
        raster = _shown(self.layer, task)
        return raster, *self.on(raster.grid, raster.categorical, task)


def _variable_in_run(path: Path, position: int) -> Variable | None:
    """That of a realization or of a usual summary. The file alone names neither the variable nor its facies."""
    found = re.fullmatch(r"realization_\d+\.tif|(?:variable(\d+)_)?(?:most_likely|mean|std)\.tif", path.name)
    folder = RunFolder(path.parent)
    if found is None or not folder.manifest.is_file():
        return None
    position = int(found[1]) - 1 if found[1] else position
    return next(iter(folder.read_record().variables[position:]), None)


def _shown(layer: RasterSnapshot, task: Task) -> Raster:
    """The variable that the layer shows, with its colours."""
    bands = layer.read_all(task.update)
    band, legend = next(iter(bands.legends.items()), (0, None))
    categorical = legend is not None and legend.blend == "exact"
    if bands.depth == 1:
        raise InputError(f"{layer.subject} has no layers with elevations. Choose a result of a 3-D run.")
    raster = list(bands.as_variables(False).values())[band // bands.depth]
    variable = _variable_in_run(layer.source, band // bands.depth)
    if variable is not None and variable.categorical and not categorical:
        categorical, legend = True, variable.legend
    elif variable is not None and not variable.categorical:
        raster = replace(raster, title=variable.summary(layer.name.lower()).title, unit=raster.unit or variable.unit)
    return replace(raster, categorical=categorical, name=layer.name, legend=legend)
