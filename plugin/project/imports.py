"""Imported points and tables, which QGIS would hold in memory and forget when it closes."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

from qgis.core import QgsProcessingException

from ..common import tr
from ..layers.new_layers import Content
from ..layers.sources import set_source
from .files import lasting_path


def keep_import(layer: Any, project: Any) -> str:
    """Give a new scratch layer a file, and return what went wrong, if anything.

    Saving the project would be too late: the file adds a field, and forms hold their fields by position.
    """
    if layer.providerType() != "memory":
        return ""
    crs, features, path = layer.crs(), list(layer.getFeatures()), None
    shapes, rows = [item.geometry() for item in features], [item.attributes() for item in features]
    try:
        path = lasting_path(project, layer.name(), ".gpkg")
        Content(layer.wkbType(), crs, layer.fields(), shapes, rows).save(path, "")
    except (OSError, QgsProcessingException) as error:
        if path is not None:
            with suppress(OSError):
                path.unlink()
        return tr("'{}' is a temporary copy, so export it to keep it. {}").format(layer.name(), error)
    set_source(layer, str(path), "ogr")
    return ""
