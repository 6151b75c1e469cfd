"""What the training image of a form allows for a shape that has just been drawn."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from qgis.core import QgsWkbTypes

from ....core.data.blocks.blocks import Blocks
from ....core.data.images.training import Training
from ....core.errors import InputError, count, listing
from ....core.grids.grid import Grid
from ....core.methods.multipoint.blocks.reach import reachable_means
from ....core.progress import Task, Work
from ....core.workers import Workers
from ...common import tr
from ...layers.reading.vectors import Features
from ...layers.sections import onto
from ..inputs.data import BLOCK_VARIABLE, mean_power
from ..inputs.grid import GridInputs
from ..inputs.values import Values
from .section_inputs import SectionInputs, image_or_sections


class Advice(NamedTuple):
    text: str
    lowest: float
    highest: float
    categories: tuple[float, ...] | None = None  # the only values that a point may have


def advise(values: Values, geometry: Any, crs: Any) -> Work:
    """Snapshot the form, and return the work that gives the Advice."""
    images, context = image_or_sections(values), values.context.transformContext()
    if isinstance(images, SectionInputs):
        if geometry.type() != QgsWkbTypes.GeometryType.PointGeometry:
            raise InputError("A run from sections cannot honour blocks. Use a 3-D training image for them.")
        return lambda monitor: Workers(monitor).one(lambda task: _for_point(images.read().training))
    if geometry.type() == QgsWkbTypes.GeometryType.PointGeometry:
        return lambda monitor: Workers(monitor).one(lambda task: _for_point(Training.of(images.read())))
    area = GridInputs(values, values.raster("KNOWN") or values.raster("COARSE") or images.first)
    shape = Features(tr("drawing"), ["target"], [[1.0]], [geometry], ["1"], geometry.type(), crs, context, ())
    power, variable = mean_power(values), values.declared("BLOCK_VARIABLE", BLOCK_VARIABLE) - 1

    def work(task: Task) -> Advice:
        training = Training.of(images.read())
        if variable >= len(training.variables):
            raise InputError(f"{training.subject} has no variable {variable + 1}. Choose another for the blocks.")
        block, inside = _block(shape, area.read(task.note, training.images[0][0].grid))
        reach = reachable_means(training, variable, block.with_mean(power))
        text = tr(
            "Over this shape ({}), the training image has means from {:.4g} to {:.4g}. "
            "Nine in ten lie between {:.4g} and {:.4g}, and the median is {:.4g}."
        ).format(count(reach.cells, "cell"), reach.lowest, reach.highest, reach.low, reach.high, reach.median)
        if reach.cropped:
            text += " " + tr("The image is too small for the shape, so these are for its middle part.")
        if not inside:
            text += " " + tr("The shape lies outside the grid: set the extent before you run.")
        return Advice(text, reach.lowest, reach.highest)

    return lambda monitor: Workers(monitor).one(work)


def _block(shape: Features, grid: Grid) -> tuple[Blocks, bool]:
    """The shape's cells, and whether they are the grid's own: the extent may not be set yet."""
    shape = onto(grid, shape)
    box, (west, south, east, north) = shape.geometries[0].boundingBox(), grid.bounds
    inside = box.xMinimum() < east and box.xMaximum() > west and box.yMinimum() < north and box.yMaximum() > south
    if not inside:
        nx, ny = (int(span / size) + 1 for span, size in zip((box.width(), box.height()), grid.cell))
        grid = replace(grid, nx=nx, ny=ny, origin=(box.xMinimum(), box.yMinimum(), *grid.origin[2:]), mask=None)
    return shape.blocks(grid, "target", None, 0), inside


def _for_point(training: Training) -> Advice:
    variable, cells = training.variables[0], training.stack()[0]
    lowest, highest = float(np.nanmin(cells)), float(np.nanmax(cells))
    if variable.categories is None:
        return Advice(
            tr("The training image has values from {:.4g} to {:.4g}.").format(lowest, highest), lowest, highest
        )
    labels = {f"{code:g}": variable.label(code) for code in variable.categories}
    names = (code if label == code else f"{code} ({label})" for code, label in labels.items())
    text = tr("The training image has the facies {}.").format(listing(names, 24))
    return Advice(text, lowest, highest, variable.categories)
