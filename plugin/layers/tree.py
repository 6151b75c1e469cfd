"""Where a new layer goes in the Layers panel, and what its legend is headed with there."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import takewhile
from typing import Any

from qgis.core import (
    QgsLayerTree,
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
    root, place = project.layerTreeRoot(), 0
    if isinstance(layer, QgsRasterLayer) and group is None:
        group, place = below_overlays(root)
    elif isinstance(layer, QgsRasterLayer):
        place = len(list(takewhile(lambda node: _is_overlay(_layer_of(node)), group.children())))
    project.addMapLayer(layer, False)
    node = (root if group is None else group).insertLayer(place, layer)
    show_heading(node)
    return node


def lower(project: Any, layer: Any) -> None:
    """Move a raster that Processing has put at the top of the project under the user's wells."""
    root = project.layerTreeRoot()
    if isinstance(layer, QgsRasterLayer) and (node := root.findLayer(layer.id())) is not None and node.parent() is root:
        group, place = below_overlays(root, layer)
        if group is not root or place > root.children().index(node) + 1:
            group.insertChildNode(place, node.clone())
            root.removeChildNode(node)


def below_overlays(root: Any, own: Any = None, run: str = "", grid: Grid | None = None) -> tuple[Any, int]:
    """A group and a place in it, under the points, lines and outlines that can be seen, and under maps of that run.

    What hides nothing is passed over: a layer that is off or see-through, and a raster off the run's grid, as a
    training image may be. Where a group of the user's holds wells over a map, the place is between the two.
    """
    found = root, 0

    def pass_through(group: Any) -> bool:
        nonlocal found
        for position, node in enumerate(group.children(), 1):
            layer, before = _layer_of(node), found
            if (layer is not None and (layer is own or (run and layer.customProperty(MAP_OF) == run))) or _is_overlay(
                layer
            ):
                found = group, position
            elif not node.itemVisibilityChecked():
                continue
            elif _is_users_group(node):
                if not pass_through(node):
                    return False
                found = before if found is before else (group, position)
            elif not _hides_nothing(layer, grid):
                return False
        return True

    pass_through(root)
    return found


def groups_in(parent: Any) -> Iterator[Any]:
    for child in filter(QgsLayerTree.isGroup, parent.children()):
        yield child
        yield from groups_in(child)


def _layer_of(node: Any) -> Any:
    return node.layer() if isinstance(node, QgsLayerTreeLayer) else None


def _is_users_group(node: Any) -> bool:
    ours = any(key.startswith("georealize") for key in node.customProperties())
    return QgsLayerTree.isGroup(node) and not (ours or node.isMutuallyExclusive())


def _hides_nothing(layer: Any, grid: Grid | None) -> bool:
    if isinstance(layer, QgsVectorLayer):
        return not layer.isSpatial() or layer.opacity() < 1
    return grid is not None and _lies_off(layer, grid)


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
