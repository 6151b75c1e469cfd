"""georealize:directions"""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterRasterDestination,
    QgsWkbTypes,
)

from .....core.data.images.directions import AZIMUTH, SMOOTHING, WIDTH, Directions, along
from .....core.data.images.grain import image_azimuth
from .....core.data.proportions import facies_of, target_proportions
from .....core.data.raster import Raster
from .....core.errors import InputError
from .....core.grids.grid import Grid
from .....core.progress import Task, Work
from .....core.workers import Workers
from ....common import tr
from ....layers.new_layers import Paint
from ....layers.styles import rasters as styles
from ...algorithm import Algorithm
from ...inputs.area import AreaInputs, ImageArea
from ...inputs.data import point_source
from ...inputs.definitions import ADVANCED, Section, define, described, field_input, raster_input, text_input
from ...inputs.grid import ReadGrid, grid_section
from ...inputs.values import Values
from ...layer_algorithm import write_styled
from .make_image import typed_shares

OUTPUTS = {  # the name of each layer, and its help
    "OUTPUT": ("Rotation", "This is the Rotation raster of the methods that copy a training image."),
    "TREND": ("Trend across the valley", "It runs from 0 on the axis to 1 at the edge. Points give none."),
    "PROPORTIONS": ("Shares across the valley", "This is their Proportion raster, if you give shares."),
}
_ENDS = {"ON_AXIS": "Shares on the axis", "AT_EDGE": "Shares at the edge"}


class DirectionsAlgorithm(Algorithm):
    key = "directions"
    title = "Directions from a line"
    subject = "Training images"
    summary = (
        "Makes the rotation raster that turns a training image along the axis of a valley, or along points with "
        "azimuths. An axis also gives a trend across the valley, and shares of the facies that follow it."
    )

    def sections(self) -> list[Section]:
        lines = [QgsProcessing.SourceType.TypeVectorLine]
        axis = [
            described(
                QgsProcessingParameterFeatureSource("AXIS", tr("Axis"), lines, optional=True),
                "These lines follow the middle of the valley and its branches. They may run either way.",
            ),
            point_source("AZIMUTHS", "Or points", "The bodies run along the azimuths at these points.", optional=True),
            field_input("AZIMUTHS_VALUE", "Azimuth field", "AZIMUTHS", "It holds degrees clockwise from north."),
            define("SMOOTHING", SMOOTHING),
        ]
        image = [
            raster_input(
                "TRAINING_IMAGE", "Training image", "This image is to be turned. It also gives the cell size."
            ),
            define("AZIMUTH", AZIMUTH),
        ]
        grid = grid_section("the outline, the axis or the points")
        plan = [
            item for item in grid.definitions if item.name() in ("GRID_RASTER", "EXTENT", "CELL_SIZE", "CRS", "MASK")
        ]
        plan[-1].setDescription(tr("Outline of the valley"))
        plan[-1].setFlags(plan[-1].flags() & ~ADVANCED)
        wells = "Without an extent or an outline, the grid covers these points as well as the axis."
        plan.append(point_source("WELLS", "Wells to cover", wells, optional=True))
        text = "Give the shares of the image's facies there, as in 'sand: 0.5'. One facies may be left out."
        trend = [define("WIDTH", WIDTH), *(text_input(name, label, text) for name, label in _ENDS.items())]
        outputs = [
            described(QgsProcessingParameterRasterDestination(name, tr(label), optional=name != "OUTPUT"), text)
            for name, (label, text) in OUTPUTS.items()
        ]
        return [
            Section("Valley", axis),
            Section("Image", image),
            Section("Grid", plan),
            Section("Trend", trend),
            Section("Output", outputs),
        ]

    def snapshot_grid(self, values: Values) -> ReadGrid:
        image = values.raster("TRAINING_IMAGE")
        layers = list(filter(None, map(values.features, ("WELLS", "AXIS", "AZIMUTHS"))))
        if image is None:
            return AreaInputs(values, None, layers).grid
        area = ImageArea(values, image, None, layers)
        return lambda task: area.read(task.note, image.plan()).plan()

    def snapshot(self, values: Values) -> Work:
        lines, points, layer = values.features("AXIS"), values.features("AZIMUTHS"), values.raster("TRAINING_IMAGE")
        if (lines is None) == (points is None):
            raise InputError("Axis: choose or draw either an axis or points with azimuths, and not both.", about="axis")
        if lines is not None and lines.kind != QgsWkbTypes.GeometryType.LineGeometry:
            raise InputError(f"Axis: {lines.subject} holds no lines. Draw the middle of the valley.", about="axis")
        azimuth, field = values.declared("AZIMUTH", AZIMUTH), values.text("AZIMUTHS_VALUE")
        if azimuth is None and layer is None:
            raise InputError(
                "Training image: choose the image that is to be turned, or give the azimuth in it.",
                about=("training_image", "azimuth"),
            )
        if azimuth is None:
            azimuth = values.read("RasterLayer", "TRAINING_IMAGE").customProperty(styles.OWN_AZIMUTH)
        ends = [
            typed_shares(text, label) for name, label in _ENDS.items() if (text := (values.text(name) or "").strip())
        ]
        if ends and (layer is None or len(ends) < 2 or not all(isinstance(end, dict) for end in ends)):
            raise InputError(
                "Shares on the axis: give both these and those at the edge by facies, and choose the image.",
                about="on_axis",
            )
        sizes = values.declared("WIDTH", WIDTH), values.declared("SMOOTHING", SMOOTHING)
        self.output = {name: values.parameters[name] for name in OUTPUTS if values.given(name)}
        self.output.setdefault("OUTPUT", "TEMPORARY_OUTPUT")
        read_grid = self.snapshot_grid(values)

        def work(task: Task) -> Directions:
            grid, own, shares = read_grid(task), azimuth, None
            if layer is not None and (own is None or ends):
                image = next(iter(layer.read().as_variables(None).values()))
                if own is None:
                    own = image_azimuth(image)
                    task.note(
                        f"The bodies of '{layer.name}' were measured to run at {own:.0f}°. If not, give the azimuth."
                    )
                names = list(map(image.variable.label, facies_of(image.variable))) if ends else []
                shares = [dict(zip(names, target_proportions(end, image.variable))) for end in ends] or None
            axis = _lines_on(grid, lines, task) if points is None else points.points(field)
            return along(axis, grid, float(own), *sizes, shares, task)

        return lambda monitor: Workers(monitor).one(work, monitor.progress)

    def layers(self, outcome: Directions) -> dict[str, tuple[Any, Paint]]:
        """By output, what was asked for and could be made, and how it is drawn."""
        made: dict[str, tuple[Any, Paint]] = {
            name: (own, _painter(own)) for name, own in zip(OUTPUTS, outcome[:2]) if own is not None
        }
        if outcome.proportions is not None:
            shares = list(outcome.proportions.values())
            band = int(np.argmax([np.nanstd(own.values) for own in shares]))  # the one that changes most is shown
            paint = _painter(replace(shares[band], title=tr("Share of {}").format(shares[band].name)))
            made["PROPORTIONS"] = outcome.proportions, partial(paint, band=band + 1)
        return {name: item for name, item in made.items() if name in self.output}

    def publish(self, outcome: Directions, context: Any, feedback: Any) -> dict[str, Any]:
        paths = {name: write_styled(self, name, *item, context) for name, item in self.layers(outcome).items()}
        return {name: paths.get(name) for name in OUTPUTS}


def _lines_on(grid: Grid, layer: Any, task: Task) -> list[Any]:
    layer = layer.in_crs(grid.crs)
    for text in layer.notes:
        task.note(text)
    return list(layer.lines())


def _painter(raster: Raster) -> Any:
    return styles.painter_of(raster.variable, raster.values)
