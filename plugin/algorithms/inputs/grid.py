"""The grid: an extent and a cell size, or a copy of a raster's."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessing,
    QgsProcessingParameterCrs,
    QgsProcessingParameterExtent,
    QgsProcessingParameterMapLayer,
)

from ....core.data.boreholes.boreholes import Boreholes
from ....core.data.boreholes.grid import grid_text, model_grid, usual_plan
from ....core.data.raster import Raster
from ....core.errors import InputError, about, present
from ....core.grids.crs import crs_text
from ....core.grids.grid import Grid, covering_grid
from ....core.notes import Aside
from ....core.parameters import Parameter
from ....core.progress import Task
from ...common import tr
from ...layers.crs import transformer
from ...layers.reading.rasters import RasterSnapshot
from ...layers.sections import is_placed
from .definitions import Section, define, described, marked, raster_input
from .layering import LayeringInputs, layering_definitions
from .values import Values

ReadGrid = Callable[[Task], Grid]  # runs on a worker

CELL_SIZE = Parameter(
    "Cell size",
    float,
    None,
    "The side of a cell is given in map units. By default, it is copied from the raster that gives the grid.",
    minimum=0,
    unit="length",
    unset="from the data",
)
CELL_HEIGHT = Parameter(
    "Cell size along y",
    float,
    None,
    "Give this size only for cells that are not square.",
    minimum=0,
    advanced=True,
    unit="length",
    unset="as along x",
)
LAYERS = Parameter(
    "Layers (3-D)",
    int,
    None,
    "By default, the grid has one layer, or as many as the raster that gives the grid.",
    minimum=1,
    advanced=True,
    unset="from the data",
)
BOTTOM = Parameter(
    "Bottom elevation (3-D)",
    float,
    None,
    "The underside of the lowest layer lies here. With boreholes, the default is the elevation that a tenth of them "
    "reach.",
    advanced=True,
    unit="height",
    unset="from the data",
)
THICKNESS = Parameter(
    "Layer thickness (3-D)",
    float,
    None,
    "It is given in the units of z. With boreholes, the default suits the thickness of their beds.",
    minimum=0,
    advanced=True,
    unit="height",
    unset="from the data",
)
_NUMBERS = {
    "CELL_SIZE": CELL_SIZE,
    "CELL_HEIGHT": CELL_HEIGHT,
    "LAYERS": LAYERS,
    "BOTTOM": BOTTOM,
    "THICKNESS": THICKNESS,
}


def mask_definition() -> Any:
    kinds = [QgsProcessing.SourceType.TypeRaster, QgsProcessing.SourceType.TypeVectorPolygon]
    text = "Only cells inside these polygons, or where this raster is neither 0 nor no data, are computed."
    return described(QgsProcessingParameterMapLayer("MASK", tr("Mask"), optional=True, types=kinds), text, True)


@about("MASK")
def masked(grid: Grid, layer: Any, note: Callable[[str], None], always: Any = False) -> Grid:
    """The grid with the mask that a raster or polygon layer gives, and with the cells that are always in."""
    if layer is None:
        return grid
    if isinstance(layer, RasterSnapshot):
        inside = np.nan_to_num(layer.rasters_on(grid)[0].values_on(grid, f"Mask '{layer.name}'")) != 0
    else:
        inside = layer.covered(grid, note)
    if not inside.any():
        raise InputError(f"Mask '{layer.name}' covers no cell of the grid. Check its CRS, or move the grid.")
    return replace(grid, mask=inside | always)


def grid_section(
    area: str = "the known raster, the coarse raster or the data. A training image gives it if all the data lie on it",
    cell: str = "that of the training image",
    stack: str = "training image",
) -> Section:
    """The texts say where the page finds the extent, the cell size and the layers, if no raster is copied."""
    numbers = {
        **_NUMBERS,
        "CELL_SIZE": replace(CELL_SIZE, help=f"{CELL_SIZE.help} Without one, it is {cell}."),
        "LAYERS": replace(
            LAYERS,
            help=f"By default, the grid has one layer, or as many as a 3-D {stack} has or as the boreholes need.",
        ),
    }
    return Section(
        "Grid",
        [
            raster_input(
                "GRID_RASTER",
                "Copy from raster",
                "The grid takes this raster's extent, cells and CRS, unless they are given below.",
            ),
            described(
                marked(QgsProcessingParameterExtent("EXTENT", tr("Extent"), optional=True), unset="from the data"),
                "The grid starts at the south-west corner of this area and covers it. By default, the extent comes "
                f"from the raster that gives the grid, or else from {area}.",
            ),
            *(define(name, parameter) for name, parameter in numbers.items()),
            *layering_definitions(),
            described(
                marked(QgsProcessingParameterCrs("CRS", tr("CRS"), optional=True), unset="from the data"),
                "The results are in this CRS, and layers in another are reprojected. By default, it comes from the "
                "raster that gives the grid, from the extent, or from the layer that gives the area.",
                advanced=True,
            ),
            mask_definition(),
        ],
    )


@about("grid")
class GridInputs:
    def __init__(self, values: Values, fallback: Any = None) -> None:
        """The extent and crs of the fallback give the area when the user gives none."""
        self.template = values.raster("GRID_RASTER")
        self.numbers = {name: values.declared(name, parameter) for name, parameter in _NUMBERS.items()}
        self.mask = values.layer("MASK")
        self.context = values.context.transformContext()
        self.layering, self.known = LayeringInputs(values), values.given("KNOWN")
        self.placed = any(map(values.given, ("GRID_RASTER", "EXTENT", "MASK", "KNOWN", "COARSE", "PROPORTION_RASTER")))
        self.area = area = self.template or fallback
        if values.given("EXTENT"):
            self.extent, self.extent_crs = values.read("Extent", "EXTENT"), values.read("ExtentCrs", "EXTENT")
            if not is_placed(self.extent_crs):
                self.extent_crs = None
        elif self.layering.imported and not self.placed:  # boreholes, not a training image, say where the model is
            area, self.extent_crs = self.layering.points, None
        elif area is not None:
            self.extent_crs = area.crs if area.crs and is_placed(area.crs) else None
        else:
            raise InputError("Grid: give an extent and a cell size, or a raster to copy them from.")
        # An extent drawn on a map in degrees does not make a grid in degrees, if there is a choice.
        drawn = self.extent_crs if self.extent_crs and not self.extent_crs.isGeographic() else None
        choices = [
            values.read("Crs", "CRS") if values.given("CRS") else None,
            self.template and self.template.crs,
            drawn,
            area and area.crs,
            self.extent_crs,
        ]
        self.crs = next((crs for crs in choices if crs and is_placed(crs)), QgsCoordinateReferenceSystem())

    @cached_property
    def extent(self) -> Any:
        """Where the user gives none. That of a large layer takes time, so it is left to the work."""
        return present(self.area).extent

    def read(self, note: Callable[[str], None], like: Grid | None = None) -> Grid:
        """The grid, with the cells and layers of `like` where the user gives none."""
        holes = self.holes(like)
        if holes is None and self.layering.imported and not self.placed and self._logs:
            plan = self._plan_of(self._logs, like if like and like.has_units else None)
        elif holes is None:
            plan = covering_grid(self._bounds(), self._cell(like), self.crs)
        else:
            plan = self._plan_of(holes, like if like and like.has_units else None)
        if holes is None and not self.layering.given:
            return masked(self._stacked(plan, like), self.mask, note)
        grid = self._layered(plan, like, holes)
        if None in (self.numbers["LAYERS"], self.numbers["THICKNESS"]):
            note(Aside(grid_text(grid)))
        return masked(grid, self.mask, note)

    @cached_property
    def _logs(self) -> Boreholes | None:
        return self.layering.holes(crs_text(self.crs))

    def holes(self, like: Grid | None = None) -> Boreholes | None:
        """The logs that a 3-D grid should follow from, where nothing else says what its layers are."""
        layers, solid = self.numbers["LAYERS"], like is not None and like.ndim == 3
        if layers == 1 or (solid and self.known) or (self.template and self.template.tagged_grid().ndim == 3):
            return None
        if not self.layering.imported and not self.layering.given and (layers or solid):
            return None
        asked = layers or self.layering.given or self.numbers["THICKNESS"] is not None
        return self._logs if like is None or solid or asked else None

    @property
    def on_logs(self) -> bool:
        """Whether boreholes give the cell size, if nothing else does."""
        return self.holes() is not None or (self.layering.imported and not self.placed)

    def _plan_of(self, holes: Boreholes, like: Grid | None) -> Grid:
        sized = self.numbers["CELL_SIZE"] is not None or self.template or like
        cell, bounds = self._cell(like) if sized else None, self._bounds() if self.placed else None
        top, bottom = self.layering.ends(self.numbers["BOTTOM"])
        holes = replace(holes, crs=self.crs if is_placed(self.crs) else None)
        if cell is None and bounds is None:
            return model_grid(holes, None, self.numbers["THICKNESS"], top, bottom, self.layering.layering).plan()
        plan = usual_plan(holes, cell[0] if cell else None, self.numbers["LAYERS"] or 100, bounds)
        return covering_grid(bounds or plan.bounds, cell or plan.cell, self.crs)

    @about("layers")
    def _layered(self, plan: Grid, like: Grid | None, holes: Boreholes | None) -> Grid:
        layers, floor, thickness = (self.numbers[name] for name in ("LAYERS", "BOTTOM", "THICKNESS"))
        (top, bottom), layering = self.layering.ends(floor), self.layering.layering
        if None not in (layers, floor, thickness) or (holes is None and (top is None or bottom is None)):
            top = holes.surface() if top is None and holes is not None else top
            return self._stacked(plan, like).flat.between(top, bottom, layering)
        if thickness is None and layers is None and like is not None and like.ndim == 3 and like.has_units:
            thickness = like.cell[2]
        return model_grid(holes, None, thickness, top, bottom, layering, plan, layers)

    def _bounds(self) -> tuple[float, ...]:
        extent = self.extent
        if self.extent_crs and is_placed(self.extent_crs) and self.extent_crs != self.crs:
            with transformer(self.extent_crs, self.crs, self.context, "Grid: the extent") as transform:
                extent = transform.transformBoundingBox(extent)
        return extent.xMinimum(), extent.yMinimum(), extent.xMaximum(), extent.yMaximum()

    def _cell(self, like: Grid | None) -> tuple[float, ...]:
        width, height = self.numbers["CELL_SIZE"], self.numbers["CELL_HEIGHT"]
        if width is not None:
            return width, width if height is None else height
        source = self.template.plan() if self.template else like
        if source is None:
            raise InputError("Grid: give a cell size, or a raster to copy it from.")
        return source.cell[0], source.cell[1] if height is None else height

    def _stacked(self, plan: Grid, like: Grid | None) -> Grid:
        layers, bottom, thickness = (self.numbers[name] for name in ("LAYERS", "BOTTOM", "THICKNESS"))
        solids = (self.template.tagged_grid() if self.template else None, like)
        solid = next((grid for grid in solids if grid and grid.ndim == 3), None)
        layers = layers or (solid.nz if solid else 1)
        if layers == 1 and (bottom, thickness) != (None, None):
            raise InputError(
                "Grid: a bottom and a thickness need several layers. Give their number, or clear the two.",
                about=("LAYERS", "THICKNESS"),
            )
        bottom = (solid.origin[2] if solid else 0.0) if bottom is None else bottom
        thickness = (solid.cell[2] if solid else 1.0) if thickness is None else thickness
        grid = replace(plan, nz=layers, cell=(*plan.cell, thickness), origin=(*plan.origin, bottom))
        if solid is None or solid.top is None or not (self.template or self.known) or self.layering.given:
            return grid
        if (layers, bottom, thickness) != (solid.nz, solid.origin[2], solid.cell[2]):
            return grid
        high, low = (Raster(item, solid.plan()).values_on(plan, "The surface") for item in (solid.top, solid.bottom))
        return replace(grid, top=high, bottom=low, layering=solid.layering)
