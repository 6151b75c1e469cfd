"""Contour lines over a map of elevations, depths or thicknesses."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import (
    QgsLineSymbol,
    QgsProject,
    QgsRasterContourRenderer,
    QgsRasterDataProvider,
    QgsRasterLayer,
    QgsRasterPipe,
)

from ....core.grids.grid import round_size
from ....core.grids.variable import Variable
from ...common import tr
from ..tree import MAP_OF

CONTOURS_OF = "georealize/contours_of"  # of a layer of contours: the id of its map
_LINES, _BOLD = 15, 5  # at most so many lines, of which one in so many is bold


def add_contours(layer: Any, variable: Variable, values: np.ndarray) -> None:
    """As a second view of the map's file, directly over the map. A layer that is not in the project gets none."""
    project, known = QgsProject.instance(), values[np.isfinite(values)]
    node = project.layerTreeRoot().findLayer(layer.id())
    if node is None or variable.kind not in ("elevation", "depth", "thickness") or values.ndim != 2 or not len(known):
        return
    if not (relief := np.ptp(np.percentile(known, (1, 99))) or np.ptp(known)):
        return
    interval = round_size(relief / _LINES, up=True)
    lines = QgsRasterLayer(layer.source(), tr("{}, contours every {}").format(layer.name(), variable.amount(interval)))
    lines.setCrs(layer.crs())
    # Otherwise the lines would run along the edges of the cells.
    lines.setResamplingStage(QgsRasterPipe.ResamplingStage.Provider)
    lines.dataProvider().setZoomedInResamplingMethod(QgsRasterDataProvider.ResamplingMethod.Bilinear)
    renderer = QgsRasterContourRenderer(lines.dataProvider())
    renderer.setContourInterval(interval)
    renderer.setContourIndexInterval(_BOLD * interval)
    renderer.setContourSymbol(QgsLineSymbol.createSimple({"color": "#202020", "width": "0.15"}))
    renderer.setContourIndexSymbol(QgsLineSymbol.createSimple({"color": "#202020", "width": "0.45"}))
    renderer.setDownscale(2)
    lines.setRenderer(renderer)
    lines.setCustomProperty(CONTOURS_OF, layer.id())
    lines.setCustomProperty(MAP_OF, layer.customProperty(MAP_OF, ""))
    project.addMapLayer(lines, False)
    own = node.parent().insertLayer(node.parent().children().index(node), lines)
    own.setItemVisibilityChecked(node.itemVisibilityChecked())
    own.setExpanded(False)
