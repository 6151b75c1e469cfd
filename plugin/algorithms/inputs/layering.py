"""The top, the bottom and the layering of a 3-D grid, and the boreholes that it may follow from."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from qgis.core import QgsProcessing, QgsProcessingParameterMapLayer, QgsWkbTypes

from ....core.data.boreholes.boreholes import Boreholes, as_boreholes
from ....core.errors import InputError
from ....core.grids.layering import LAYERING
from ....core.parameters import Parameter
from ...common import tr
from ...layers.reading.rasters import RasterSnapshot
from ...layers.reading.vectors import Features
from .definitions import define, described, field_input, marked
from .values import Values

TOP = Parameter(
    "Top elevation (3-D)",
    float,
    None,
    "The model gets a level top at this elevation. With boreholes, the default top is kriged from the collars.",
    advanced=True,
    unit="height",
    unset="from the data",
)


def layering_definitions() -> list[Any]:
    kinds, definitions = (
        [QgsProcessing.SourceType.TypeRaster, QgsProcessing.SourceType.TypeVectorPoint],
        [define("TOP", TOP)],
    )
    for name, label, example in (("TOP", "Top", "the ground"), ("BOTTOM", "Bottom", "the base of the aquifer")):
        layer = QgsProcessingParameterMapLayer(
            f"{name}_SURFACE", tr(f"{label} surface (3-D)"), optional=True, types=kinds
        )
        text = (
            f"It holds elevations, such as those of {example}, as a raster or as points that are kriged. "
            "No cell lies beyond it."
        )
        field = (
            "This field holds the elevations of the points of that surface. By default, their z is used, or the "
            "collars of a layer of boreholes."
        )
        definitions.append(described(marked(layer, three_d=True), text, advanced=True))
        definitions.append(field_input(f"{name}_FIELD", f"{label} elevation field", f"{name}_SURFACE", field, True))
    return [*definitions, define("LAYERING", replace(LAYERING, label="Layering (3-D)", advanced=True))]


class LayeringInputs:
    def __init__(self, values: Values) -> None:
        self.layering, self.top = values.declared("LAYERING", LAYERING), values.declared("TOP", TOP)
        self.surfaces = {
            name: (values.layer(f"{name}_SURFACE"), values.text(f"{name}_FIELD")) for name in ("TOP", "BOTTOM")
        }
        for name, (layer, _) in self.surfaces.items():
            if layer is not None and values.given(name):
                raise InputError(
                    f"Grid: the {name.lower()} is given as a surface and as an elevation. Clear one.",
                    about=(name, f"{name}_SURFACE"),
                )
        self.fields = values.text("POINT_VALUE"), values.text("POINT_Z")
        source = values.read("Source", "POINTS") if values.given("POINTS") else None
        flat = source is None or (
            source.wkbType() in (QgsWkbTypes.Type.Point, QgsWkbTypes.Type.MultiPoint) and not self.fields[1]
        )
        self.points = None if flat else values.features("POINTS")

    @property
    def given(self) -> bool:
        layers = [layer for layer, _ in self.surfaces.values()]
        return self.layering != LAYERING.default or self.top is not None or layers != [None, None]

    @property
    def imported(self) -> bool:
        return self.points is not None and self.points.holds_intervals

    def holes(self, crs: str | None) -> Boreholes | None:
        """The points, if they are logs."""
        if self.points is None:
            return None
        try:
            return as_boreholes(self.points.in_crs(crs).points(*self.fields, categorical=True))
        except InputError:
            if self.imported:
                raise
            return None  # whoever reads them as data says what is wrong

    def ends(self, bottom: float | None) -> tuple[Any, Any]:
        """The top and the bottom as Grid.between takes them."""
        top, base = (_surface(*self.surfaces[name]) for name in ("TOP", "BOTTOM"))
        return self.top if top is None else top, bottom if base is None else base


def _surface(layer: RasterSnapshot | Features | None, field: str | None) -> Any:
    if layer is None:
        return None
    if isinstance(layer, RasterSnapshot):
        return layer.read(False).as_layers(False)
    if field is not None or not layer.geometries[0].constGet().is3D():
        return layer.points(field)
    rows = [[*row, 0] for row in layer.rows]
    points = replace(layer, fields=[*layer.fields, "(none)"], rows=rows).points("(none)")
    return points.surface() if isinstance(points, Boreholes) else replace(points, values=points.coordinates[:, 2])
