"""A grid that can follow from the data, or from the centres of its cells."""

from __future__ import annotations

import math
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
from ....core.grids.grid import Grid
from ....core.notes import Aside
from ....core.progress import Task
from ...layers.crs import transformer
from ...layers.reading.vectors import Features
from .data import point_source
from .definitions import Section
from .grid import GridInputs, grid_section
from .ray_layers import numbers_for_rays
from .values import Values

_DEFAULT_CELLS = 200  # along the longer side, about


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
                raise InputError(f"Grid: the cell centres give the whole grid. Clear '{values.label(others[0])}'.")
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
    def __init__(self, features: Features) -> None:
        self.features, self.crs = features, features.crs

    @property
    def extent(self) -> Any:
        boxes = [geometry.boundingBox() for geometry in self.features.geometries]
        corners = np.array([(box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()) for box in boxes])
        low, high = corners[:, :2].min(axis=0), corners[:, 2:].max(axis=0)
        margin = 0.02 * (high - low).max()
        return QgsRectangle(*(low - margin), *(high + margin))
