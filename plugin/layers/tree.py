"""Where a new layer goes in the Layers panel, and what its legend is headed with there."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsLayerTreeLayer,
    QgsMapLayerLegendUtils,
    QgsProject,
    QgsRasterLayer,
    QgsRectangle,
    QgsRenderContext,
    QgsSimpleLegendNode,
    QgsSymbol,
    QgsVectorLayer,
)

from ...core.grids.grid import Grid
from .crs import qgis_crs

CONTOURS_OF = "georealize/contours_of"  # of a layer of contours or of their labels: the id of its map
MAP_OF = "georealize/map_of"  # of a layer that was made from a run: the run's folder
_HEADING = "georealize/heading"  # of a raster layer


def insert(project: Any, layer: Any, group: Any = None) -> Any:
    """Add a layer at the top of the group or the project, a raster under the outlines there. Return its node."""
    group = project.layerTreeRoot() if group is None else group
    project.addMapLayer(layer, False)
    node = group.insertLayer(below_overlays(group) if isinstance(layer, QgsRasterLayer) else 0, layer)
    show_heading(node)
    return node


def below_overlays(root: Any, own: Any = None, run: str = "", grid: Grid | None = None) -> int:
    """Points, lines and outlines at the top of the tree stay visible over the results, as do maps of that run.

    A raster among them that lies off the run's grid, as a training image may, hides nothing and is passed over.
    """
    place = 0
    for position, node in enumerate(root.children()):
        layer = node.layer() if isinstance(node, QgsLayerTreeLayer) else None
        of_run = layer is not None and (layer is own or (run and layer.customProperty(MAP_OF) == run))
        if of_run or _is_overlay(layer):
            place = position + 1
        elif grid is None or not _lies_off(layer, grid):
            break
    return place


def _is_overlay(layer: Any) -> bool:
    if not isinstance(layer, QgsVectorLayer) or layer.renderer() is None:
        return False
    parts = [part for symbol in layer.renderer().symbols(QgsRenderContext()) for part in symbol.symbolLayers()]
    return not any(
        part.type() == QgsSymbol.SymbolType.Fill and part.properties().get("style") != "no" for part in parts
    )


def _lies_off(layer: Any, grid: Grid) -> bool:
    """A raster in another CRS is taken to cover the grid."""
    if not isinstance(layer, QgsRasterLayer) or (layer.crs().isValid() and layer.crs() != qgis_crs(grid.crs)):
        return False
    return not layer.extent().intersects(QgsRectangle(*grid.bounds))


def set_heading(layer: Any, text: str) -> None:
    """In place of QGIS's 'Band 1: mean (Gray)'. The layer need not be in the project yet."""
    layer.setCustomProperty(_HEADING, text)
    if (node := QgsProject.instance().layerTreeRoot().findLayer(layer.id())) is not None:
        show_heading(node)


def show_heading(node: Any) -> None:
    """QGIS keeps the label of a legend's line with the node, not with the layer."""
    layer = node.layer()
    if (text := layer.customProperty(_HEADING)) and layer.legend() is not None:
        lines = layer.legend().createLayerTreeModelLegendNodes(node)
        if lines and isinstance(lines[0], QgsSimpleLegendNode):
            QgsMapLayerLegendUtils.setLegendNodeUserLabel(node, 0, text)
            layer.legend().itemsChanged.emit()
