"""georealize:faciestoslowness"""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import Any

from qgis.core import QgsProcessingParameterMatrix

from ....core.data.blocks.slowness import convert
from ....core.data.raster import Raster
from ....core.errors import InputError
from ....core.formats.tables.table import parse_number
from ....core.grids.variable import Legend, Variable
from ....core.progress import Task, Work
from ....core.workers import Workers
from ...common import tr
from ...layers.new_layers import Paint
from ...layers.reading.rasters import RasterSnapshot
from ...layers.reading.vectors import is_null
from ...layers.styles import rasters as styles
from ..inputs.definitions import Section, described, raster_input
from ..inputs.values import Values
from ..layer_algorithm import RasterAlgorithm


class FaciesToSlownessAlgorithm(RasterAlgorithm):
    key = "faciestoslowness"
    title = "Facies to slowness"
    product = "Slowness"
    summary = (
        "Replaces each facies code by one over its velocity, and keeps its colour and label. The result is a "
        "training image for rays, whose targets are mean slownesses."
    )

    def input_sections(self) -> list[Section]:
        text = "This raster holds the facies codes. Several bands are the layers of a 3-D image."
        table = QgsProcessingParameterMatrix("VELOCITIES", tr("Velocities"), 2, False, [tr("Facies"), tr("Velocity")])
        rows = (
            "Give a row for each facies, with its code or label and its velocity in the units of the rays, such "
            "as m/ns."
        )
        return [Section("Facies", [raster_input("FACIES", "Facies raster", text, False), described(table, rows)])]

    def snapshot(self, values: Values) -> Work:
        layer = values.raster("FACIES")
        if layer is None:
            raise InputError("Choose a facies raster.")
        velocities = _velocities(values.read("Matrix", "VELOCITIES") if values.given("VELOCITIES") else [])

        def work(task: Task) -> Raster:
            return convert(read_facies(layer), velocities, task.note)

        return lambda monitor: Workers(monitor).one(work)

    def painter(self, outcome: Raster) -> Paint:
        return partial(styles.paint_categories, band=1, variable=Variable("", outcome.categories, outcome.legend))


def read_facies(layer: RasterSnapshot) -> Raster:
    """With the colour that each facies has on the map, be it from a palette or from a ramp."""
    facies = layer.read(True).as_layers(True)
    variable = Variable(facies.name, facies.categories, facies.legend)
    colours = (colour.name() for colour in styles.category_colours(variable))
    entries = tuple(zip(facies.categories, colours, map(variable.label, facies.categories)))
    return replace(facies, legend=Legend(entries))


def _velocities(cells: list[Any]) -> dict[Any, float]:
    texts = ["" if is_null(cell) else str(cell).strip() for cell in cells]
    if len(texts) % 2:
        raise InputError("Velocities: the table needs two cells in each row. Give a facies and its velocity.")
    velocities: dict[Any, float] = {}
    for facies, text in zip(texts[::2], texts[1::2]):
        velocity = parse_number(text, f"Velocities, facies {facies}")
        try:
            key: Any = float(facies)
        except ValueError:
            key = facies
        if key in velocities:
            raise InputError(f"Velocities: facies {facies} has two rows. Keep one.")
        if not math.isnan(velocity):
            velocities[key] = velocity
    return velocities
