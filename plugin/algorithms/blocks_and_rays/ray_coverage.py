"""georealize:raycoverage"""

from __future__ import annotations

from collections.abc import Iterator
from typing import ClassVar

from qgis.core import QgsProcessing, QgsProcessingParameterFeatureSource, QgsReferencedRectangle, QgsWkbTypes

from ....core.data.blocks.rays import coverage
from ....core.data.raster import Raster
from ....core.errors import InputError
from ....core.grids.footprints import Footprint, line_footprint
from ....core.grids.grid import Grid
from ....core.parameters import Parameter
from ....core.progress import Task, Work
from ....core.workers import Workers
from ...common import tr
from ...layers.new_layers import Paint
from ...layers.reading.vectors import Features
from ...layers.sections import onto
from ...layers.styles import rasters as styles
from ..inputs.definitions import Section, define, described
from ..inputs.grid import GridInputs, ReadGrid, grid_section
from ..inputs.values import Values
from ..layer_algorithm import RasterAlgorithm

MEASURE = Parameter(
    "Show",
    str,
    "number of rays",
    "The map shows how many rays cross each cell, or their total length in it.",
    choices=("number of rays", "length of rays"),
)


class RayCoverageAlgorithm(RasterAlgorithm):
    key = "raycoverage"
    title = "Ray coverage"
    product = "Ray coverage"
    summary = (
        "Maps how many rays cross each cell of a grid, or their length in it. Where it is 0, the rays say nothing, "
        "and the realizations follow the model alone. With no extent, the grid covers the rays."
    )
    own_help: ClassVar[dict[str, str]] = {
        "CELL_SIZE": "The side of a cell is given in map units. It is needed unless a raster gives the grid.",
    }

    def input_sections(self) -> list[Section]:
        rays = QgsProcessingParameterFeatureSource("RAYS", tr("Rays"), [QgsProcessing.SourceType.TypeVectorLine])
        inputs = [described(rays, "Choose a line layer. It needs no targets."), define("MEASURE", MEASURE)]
        return [Section("Rays", inputs), grid_section("the rays", stack="raster that gives the grid")]

    def snapshot_grid(self, values: Values) -> ReadGrid:
        if values.given("RAYS") and not values.given("EXTENT") and not values.given("GRID_RASTER"):
            rays = values.read("Source", "RAYS")
            extent = QgsReferencedRectangle(rays.sourceExtent(), rays.sourceCrs())
            values = Values(self, {**values.parameters, "EXTENT": extent}, values.context)
        area = GridInputs(values)
        return lambda task: area.read(task.note)

    def snapshot(self, values: Values) -> Work:
        rays, by_length = values.features("RAYS"), values.declared("MEASURE", MEASURE) == "length of rays"
        if rays is None or rays.kind != QgsWkbTypes.GeometryType.LineGeometry:
            raise InputError("Ray coverage: choose a line layer with the rays.")
        read_grid = self.snapshot_grid(values)

        def draw(task: Task) -> Raster:
            grid = read_grid(task)
            for text in rays.notes:
                task.note(text)
            return coverage(grid, _footprints(onto(grid, rays), grid, by_length, task), rays.subject, task.note)

        return lambda monitor: Workers(monitor).one(draw, monitor.progress)

    def painter(self, outcome: Raster) -> Paint:
        return styles.painter_of(outcome.variable, outcome.values)


def _footprints(rays: Features, grid: Grid, by_length: bool, task: Task) -> Iterator[Footprint]:
    for done, geometry in enumerate(rays.geometries):
        task.update(done / len(rays.geometries))
        yield line_footprint(grid, rays._paths(geometry, grid), by_length)
