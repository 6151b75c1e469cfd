"""Moving the map to what the dock has added."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProject, QgsRectangle


def zoom_to(canvas: Any, extent: Any) -> None:
    if not extent.isEmpty():
        extent.scale(1.1)
        canvas.setExtent(extent)
        canvas.refresh()


def zoom_to_layers(canvas: Any, ids: list[str]) -> None:
    extent = QgsRectangle()
    for layer in filter(None, map(QgsProject.instance().mapLayer, ids)):
        extent.combineExtentWith(canvas.mapSettings().layerExtentToOutputExtent(layer, layer.extent()))
    zoom_to(canvas, extent)


def bring_into_view(canvas: Any, layer: Any) -> None:
    """Zoom to a result that is off the map, or a speck on it."""
    extent, view = canvas.mapSettings().layerExtentToOutputExtent(layer, layer.extent()), canvas.extent()
    if (
        view.isEmpty()
        or not view.intersects(extent)
        or max(extent.width() / view.width(), extent.height() / view.height()) < 0.1
    ):
        zoom_to(canvas, extent)
