"""The project's layers of section lines: one for those that were drawn, and one that shows those from elsewhere."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
from qgis.core import QgsWkbTypes

from ...core.errors import InputError
from ...core.grids.section import free_letter, letters, section_name
from ..layers.crs import qgis_crs, transformer
from ..layers.sections import is_placed
from ..layers.views.lines import FIELDS, line_geometry, paint_lines
from .drawings import Kind, add_feature, new_layer

LINES = Kind("Section lines", "", QgsWkbTypes.Type.LineString, FIELDS)
_ROLE = "georealize/section_lines"
_DRAWN, _COPIED = "drawn", "copied"


def drawn_lines(project: Any, role: str = _DRAWN) -> Any:
    """The layer, or None."""
    layers = project.mapLayers().values()
    return next((layer for layer in layers if layer.customProperty(_ROLE) == role and layer.isValid()), None)


def add_line(project: Any, vertices: np.ndarray, crs: str | None) -> str:
    """Return its letter."""
    with _editing(project, _DRAWN, crs) as layer:
        letter = free_letter(_letters(layer).values())
        _add(project, layer, letter, vertices, crs)
    return letter


def remove_line(project: Any, letter: str) -> None:
    with _editing(project, _DRAWN, None) as layer:
        layer.deleteFeatures([key for key, own in _letters(layer).items() if own == letter])


def show_lines(project: Any, lines: Mapping[str, np.ndarray], crs: str | None, source: Any) -> None:
    """Have the map show the lines under the letters that their sections have. The source is their layer, or None."""
    role = _DRAWN if source is not None and source is drawn_lines(project) else _COPIED
    with _editing(project, role, crs) as layer:
        if role == _COPIED:
            layer.deleteFeatures(layer.allFeatureIds())
            for letter, vertices in lines.items():
                _add(project, layer, letter, vertices, crs)
        else:  # the user may have added or renamed some with the tools of QGIS
            for key, letter in _letters(layer).items():
                if layer.getFeature(key)["name"] != section_name(letter):
                    layer.changeAttributeValue(key, layer.fields().lookupField("name"), section_name(letter))
    for other in (drawn_lines(project, name) for name in (_DRAWN, _COPIED)):
        if other is not None and (node := project.layerTreeRoot().findLayer(other.id())) is not None:
            node.setItemVisibilityChecked(other is layer)


def _letters(layer: Any) -> dict[int, str]:
    features = list(layer.getFeatures())
    return dict(zip((item.id() for item in features), letters([item["name"] or None for item in features])))


def _add(project: Any, layer: Any, letter: str, vertices: np.ndarray, crs: str | None) -> None:
    shape = line_geometry(vertices)
    if crs and is_placed(layer.crs()) and layer.crs() != qgis_crs(crs):
        with transformer(qgis_crs(crs), layer.crs(), project.transformContext(), "The line") as transform:
            shape.transform(transform)
    add_feature(layer, shape, {"name": section_name(letter)})


@contextmanager
def _editing(project: Any, role: str, crs: str | None) -> Iterator[Any]:
    """The changes are saved at once, unless the user is editing the layer."""
    layer = drawn_lines(project, role)
    if layer is None:
        layer = new_layer(LINES, qgis_crs(crs), project)
        layer.setCustomProperty(_ROLE, role)
        paint_lines(layer)
    own = layer.startEditing()
    yield layer
    if own and not layer.commitChanges():
        raise InputError(f"Layer '{layer.name()}' could not be saved: {' '.join(layer.commitErrors())}")
    layer.triggerRepaint()
