"""georealize:crosssection"""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterString,
)

from ....core.data.boreholes.boreholes import as_boreholes
from ....core.data.raster import Raster
from ....core.errors import InputError
from ....core.formats.numerals import parse_number
from ....core.grids.grid import Grid
from ....core.grids.section import line_vertices
from ....core.grids.variable import Variable
from ....core.plotting.sections import DISTANCE, EXAGGERATION, SectionView
from ....core.progress import Task, Work
from ....core.runs.storage.folder import RunFolder
from ....core.workers import Workers
from ...common import tr
from ...layers.new_layers import Paint
from ...layers.reading.rasters import RasterSnapshot
from ...layers.reading.vectors import Features
from ...layers.sections import onto
from ...layers.styles import rasters as styles
from ..inputs.definitions import Section, define, described, point_input, raster_input
from ..inputs.values import Values
from ..layer_algorithm import RasterAlgorithm
from .import_boreholes import SUBJECT

PICTURES = "PNG files (*.png);;PDF files (*.pdf);;SVG files (*.svg)"


def parse_line(text: str) -> np.ndarray:
    """From 'x y, x y, x y'."""
    points = [part.split() for part in re.split(r"[,;]", text) if part.strip()]
    if any(len(point) != 2 for point in points):
        raise InputError(f"The line: cannot read {text[:60]!r}. Write its points as in '100 250, 900 300.5'.")
    return line_vertices([[parse_number(word, "The line") for word in point] for point in points])


def save_picture(view: SectionView, path: str) -> None:
    if Path(path).suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"'{path}' names no kind of picture. End it in .png, .pdf or .svg.")
    view.figure().savefig(path)


def _variable_in_run(path: Path, position: int) -> Variable | None:
    """What a realization or a map of the most likely facies holds. Its file alone names no facies."""
    found = re.fullmatch(r"realization_\d+\.tif|(?:variable(\d+)_)?most_likely\.tif", path.name)
    folder = RunFolder(path.parent)
    if found is None or not folder.manifest.is_file():
        return None
    position = int(found[1]) - 1 if found[1] else position
    return next(iter(folder.read_record().variables[position:]), None)


def _shown(layer: RasterSnapshot) -> Raster:
    """The variable that the layer shows, with its colours."""
    bands = layer.read_all()
    band, legend = next(iter(bands.legends.items()), (0, None))
    categorical = legend is not None and legend.blend == "exact"
    if bands.depth == 1:
        raise InputError(f"{layer.subject} has no layers with elevations. Choose a result of a 3-D run.")
    raster = list(bands.as_variables(False).values())[band // bands.depth]
    variable = None if categorical else _variable_in_run(layer.source, band // bands.depth)
    if variable is not None and variable.categorical:
        categorical, legend = True, variable.legend
    return replace(raster, categorical=categorical, name=layer.name, legend=legend)


def _line_of(features: Features, grid: Grid) -> np.ndarray:
    if len(features.geometries) != 1:
        raise InputError(f"{features.subject} holds {len(features.geometries)} lines. Select one, and use only that.")
    return line_vertices(onto(grid, features).geometries[0])


class CrossSectionAlgorithm(RasterAlgorithm):
    key = "crosssection"
    title = "Cross-section"
    product = "Section"
    subject = SUBJECT
    summary = (
        "Cuts a vertical section through a realization or a summary of a 3-D run, along a line on the map. The raster "
        "has the distance along the line as its x and the true elevation as its y. The picture also shows the logs "
        "near the line, with a vertical exaggeration."
    )

    def input_sections(self) -> list[Section]:
        lines = QgsProcessingParameterFeatureSource(
            "LINE", tr("Or a line layer"), [QgsProcessing.SourceType.TypeVectorLine], None, True
        )
        typed = QgsProcessingParameterString("COORDINATES", tr("Line"), optional=True)
        picture = QgsProcessingParameterFileDestination("PICTURE", tr("Picture"), tr(PICTURES), None, True, False)
        definitions = [
            raster_input("INPUT", "3-D raster", "Choose a realization or a summary of a 3-D run.", optional=False),
            described(typed, "Type the points of the line in the raster's CRS, as in '100 250, 900 300'."),
            described(lines, "Choose a layer that has one line, or in which one is selected. The line may bend."),
            described(
                point_input("LOGS", "Boreholes"),
                "Choose a layer from Import boreholes. Its logs near the line are drawn.",
            ),
            define("DISTANCE", DISTANCE, ("LOGS",)),
            define("EXAGGERATION", EXAGGERATION),
            described(picture, "The picture shows the section with its logs, legend and axes."),
        ]
        return [Section("Section", definitions)]

    def snapshot(self, values: Values) -> Work:
        layer, lines, logs = values.raster("INPUT"), values.features("LINE"), values.features("LOGS")
        typed = values.text("COORDINATES")
        if layer is None:
            raise InputError("Choose the 3-D raster to cut.")
        if bool(typed) == (lines is not None):
            raise InputError("A section needs one line. Draw it or type its points, or else choose a line layer.")
        settings = values.declared("DISTANCE", DISTANCE), values.declared("EXAGGERATION", EXAGGERATION)
        self.picture = values.destination("PICTURE") if values.given("PICTURE") else None

        def cut(task: Task) -> SectionView:
            raster, holes = _shown(layer), None
            if logs is not None:
                points = onto(raster.grid, logs).points(None, None, categorical=True)
                holes = as_boreholes(points)
                if holes is None:
                    raise InputError(f"{logs.subject} holds no logs. Choose a layer from Import boreholes.")
                holes = replace(holes, categorical=raster.categorical)
            view = SectionView.of(
                raster, _line_of(lines, raster.grid) if lines else parse_line(typed or ""), holes, *settings
            )
            if holes is not None and view.holes is None:
                task.note("No hole lies near the line, so no log is drawn. A greater distance brings some in.")
            return view

        return lambda monitor: Workers(monitor).one(cut)

    def painter(self, outcome: Raster) -> Paint:
        return styles.painter_of(outcome.variable, outcome.values)

    def publish(self, outcome: Any, context: Any, feedback: Any) -> dict[str, Any]:
        if self.picture:
            save_picture(outcome, self.picture)
        return {**super().publish(outcome.section, context, feedback), "PICTURE": self.picture}
