"""A grid that can follow from the data, or from the centres of its cells."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from qgis.core import (
    QgsRectangle,
)

from ....core.data.boreholes.grid import grid_text
from ....core.data.lattice import grid_of_centres
from ....core.data.points import Points
from ....core.errors import InputError
from ....core.grids.crs import crs_text, in_degrees, length_symbol
from ....core.grids.grid import Grid, round_size
from ....core.notes import Aside
from ....core.progress import Task
from ....core.wording import measure
from ...layers.crs import transformer
from ...layers.reading.vectors import Features
from ...layers.sections import is_placed
from .data import point_source
from .definitions import Section
from .grid import GridInputs, grid_section
from .ray_layers import numbers_for_rays
from .values import Values

_DEFAULT_CELLS = 200  # along the longer side, about
_LEAST_CELLS = 50  # along each side of a grid that copies an image


def area_section() -> Section:
    centres = point_source(
        "GRID_POINTS",
        "Copy from cell centres",
        "These points lie on a regular lattice, as those of a block model do. They give the whole grid and its mask, "
        "so leave the other fields of the grid empty.",
        optional=True,
    )
    section = grid_section(
        "the data or the mask",
        "a round number that gives a few hundred cells along the longer side",
        "raster that gives the grid",
    )
    return Section("Grid", [centres, *section.definitions])


def places_of(features: Features, z: str | None = None) -> Points:
    """The vertices of a point layer, with the position of each one's feature as its value."""
    rows = [[*row, position] for position, row in enumerate(features.rows)]
    return replace(features, fields=[*features.fields, "(feature)"], rows=rows).points("(feature)", z)


class AreaInputs:
    def __init__(self, values: Values, raster: Any, layers: list[Any]) -> None:
        """The raster, or else the first of the layers, gives the area when the user gives none."""
        self.centres, self.raster, self.layers = values.features("GRID_POINTS"), raster, layers
        if self.centres is not None:
            filled = (item for item in grid_section().definitions if values.given(item.name()))
            others = [item.name() for item in filled if values.parameters[item.name()] != item.defaultValue()]
            if others:
                raise InputError(
                    f"Grid: the cell centres give the whole grid. Clear '{values.label(others[0])}'.", about=others[0]
                )
            return
        mask = values.layer("MASK")
        layer = next((item for item in [mask, *layers] if item is not None), None)
        self.inputs = GridInputs(values, raster or (_Surroundings(layer) if isinstance(layer, Features) else layer))

    def grid(self, task: Task) -> Grid:
        note = task.note
        if self.centres is not None:
            for text in self.centres.notes:
                note(text)
            return grid_of_centres(places_of(self.centres))
        if self.raster is not None:
            return self.inputs.read(note, self.raster.tagged_grid())
        free = self.inputs.template is None and not self.inputs.on_logs and not self.inputs.layering.given
        if free and (chosen := numbers_for_rays(self.layers, self.inputs.numbers)):
            self.inputs.numbers.update(chosen)
            grid = self.inputs.read(note)
            if grid.ndim == 3:
                note(Aside(grid_text(grid)))
            return grid
        if self.inputs.template is not None or self.inputs.numbers["CELL_SIZE"] is not None or self.inputs.on_logs:
            return self.inputs.read(note)
        inputs, extent = self.inputs, self.inputs.extent
        if inputs.extent_crs and inputs.extent_crs.isValid() and inputs.extent_crs != inputs.crs:
            with transformer(inputs.extent_crs, inputs.crs, inputs.context, "Grid: the extent") as transform:
                extent = transform.transformBoundingBox(extent)
        rough = max(extent.width(), extent.height()) / _DEFAULT_CELLS or 1.0
        decade = 10.0 ** math.floor(math.log10(rough))
        return self.inputs.read(note, Grid(1, 1, cell=decade * max(k for k in (1, 2, 5) if k * decade <= rough * 1.01)))


class _Surroundings:
    def __init__(self, features: Features, margin: float = 0.02) -> None:
        self.features, self.crs, self.margin = features, features.crs, margin

    @property
    def extent(self) -> Any:
        boxes = [geometry.boundingBox() for geometry in self.features.geometries]
        corners = np.array([(box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()) for box in boxes])
        low, high = corners[:, :2].min(axis=0), corners[:, 2:].max(axis=0)
        margin = self.margin * (high - low).max()
        return QgsRectangle(*(low - margin), *(high + margin))


class ImageArea:
    """The grid of a method that copies an image. The image gives the cells, and the area only if it holds the data."""

    def __init__(self, values: Values, image: Any, raster: Any, layers: list[Any]) -> None:
        """A raster of data gives the area as it is. Otherwise a mask or the layers do."""
        self.usual = GridInputs(values, raster or image)
        free = raster is None and not (values.given("EXTENT") or values.given("GRID_RASTER"))
        layers = [self.usual.mask] if self.usual.mask is not None else [item for item in layers if item is not None]
        self.layers = (
            layers
            if free and image is not None and not (self.usual.layering.imported and not self.usual.placed)
            else []
        )
        if self.layers:
            # An image's cells are lengths, so data in degrees are better brought to its CRS.
            degrees = self.layers[0].crs.isGeographic() and image.crs and is_placed(image.crs)
            self.of_data = GridInputs(values, image if degrees else self.layers[0])

    def read(self, note: Callable[[str], None], like: Grid | None) -> Grid:
        if not self.layers or self.usual.extent.contains(self._box(self.usual)):
            return self.usual.read(note, like)
        inputs, box = self.of_data, self._box(self.of_data)
        longest, cell = max(box.width(), box.height()), inputs.numbers["CELL_SIZE"]
        if cell is None and like is not None:
            if longest > 0 and (not like.has_units or inputs.crs.isGeographic() != in_degrees(like.crs)):
                inputs.numbers["CELL_SIZE"] = round_size(longest / max(like.nx, like.ny), up=True)
                size = measure(inputs.numbers["CELL_SIZE"], length_symbol(crs_text(inputs.crs)) or "map units")
                note(
                    f"The training image has no size of cells that suits the data, so each was taken to be {size}. "
                    "That sets how large the patterns are. Give the cell size if you know it."
                )
            cell = inputs.numbers["CELL_SIZE"] or like.cell[0]
        if self.usual.mask is None:  # a few wells, or a row of them, must leave room for a pattern
            across, along = (
                max(0.02 * longest, (_LEAST_CELLS * (cell or 0) - side) / 2) for side in (box.width(), box.height())
            )
            box = QgsRectangle(
                box.xMinimum() - across, box.yMinimum() - along, box.xMaximum() + across, box.yMaximum() + along
            )
        inputs.extent, inputs.extent_crs = box, None
        return inputs.read(note, like)

    def _box(self, inputs: GridInputs) -> Any:
        """Around all the layers, in the CRS of that grid."""
        corners = []
        for layer in self.layers:
            box = _Surroundings(layer, 0).extent if isinstance(layer, Features) else layer.extent
            if is_placed(layer.crs) and is_placed(inputs.crs) and layer.crs != inputs.crs:
                with transformer(layer.crs, inputs.crs, inputs.context, layer.subject) as transform:
                    box = transform.transformBoundingBox(box)
            corners += [(box.xMinimum(), box.yMinimum()), (box.xMaximum(), box.yMaximum())]
        return QgsRectangle(*np.min(corners, axis=0), *np.max(corners, axis=0))
