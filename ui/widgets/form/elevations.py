"""Which of a form's 3-D fields its data call for."""

from __future__ import annotations

import re
from typing import Any

from qgis.core import QgsRasterLayer, QgsVectorLayer, QgsWkbTypes

from ....core.formats.grids.bands import BANDS, LAYERS_TAG
from ....plugin.layers.boreholes import is_borehole_layer

_VECTORS = ("POINTS", "BLOCKS", "RAYS", "SAMPLES", "GRID_POINTS")
_RASTERS = ("TRAINING_IMAGE", "KNOWN", "GRID_RASTER", "RASTER", "REFERENCE")
_SAYING_SO = ("POINT_Z", "SECTION_XZ", "SECTION_YZ", "TOP_SURFACE", "BLOCK_TOP", "BLOCK_BOTTOM", "TRANSITIONS_Z")
_ELEVATION = re.compile(r"z(_?(coord|loc|m))?|elev.*|depth.*|height|altitude|rl", re.IGNORECASE)


def elevation_fields(form: Any, values: dict[str, Any]) -> set[str]:
    """All of them if the data have z. A column that may hold elevations only brings the field that would choose it."""
    marked = {name for name, item in form.definitions.items() if item.metadata().get("three_d")}
    if not marked:
        return marked
    points = form.layer("POINTS")
    if _is_solid(form, values):
        return marked - {"POINT_Z"} if is_borehole_layer(points) else marked
    suspect = isinstance(points, QgsVectorLayer) and any(map(_ELEVATION.fullmatch, points.fields().names()))
    return marked & {"POINT_Z"} if suspect else set()


def _is_solid(form: Any, values: dict[str, Any]) -> bool:
    if any(map(values.get, _SAYING_SO)) or (values.get("LAYERS") or 1) > 1:
        return True
    if values.get("BANDS") == BANDS.choices.index("layers"):
        return True
    return any(map(_has_z, map(form.layer, (*_VECTORS, *_RASTERS))))


def _has_z(layer: Any) -> bool:
    if isinstance(layer, QgsRasterLayer):
        return layer.bandCount() > 1 and LAYERS_TAG in layer.dataProvider().htmlMetadata()
    return isinstance(layer, QgsVectorLayer) and bool(QgsWkbTypes.hasZ(layer.wkbType()))
