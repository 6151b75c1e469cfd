"""Contour lines over a map of elevations, depths or thicknesses."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import (
    QgsAnnotationLayer,
    QgsAnnotationPointTextItem,
    QgsLineSymbol,
    QgsPointXY,
    QgsProject,
    QgsRasterContourRenderer,
    QgsRasterDataProvider,
    QgsRasterLayer,
    QgsRasterPipe,
    QgsTextBufferSettings,
    QgsTextFormat,
)
from qgis.PyQt.QtCore import Qt

from ....core.grids.grid import round_size
from ....core.grids.variable import Variable
from ...common import tr
from ..tree import CONTOURS_OF, MAP_OF

_LINES, _BOLD = 15, 5  # at most so many lines, of which one in so many is bold
_ALONG, _ACROSS = 0.4, 0.09  # of the map's size, between labels of one level and between any two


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
    for added in (lines, _labels(layer, values, interval)):
        added.setCustomProperty(CONTOURS_OF, layer.id())
        added.setCustomProperty(MAP_OF, layer.customProperty(MAP_OF, ""))
        project.addMapLayer(added, False)
        shown = node.itemVisibilityChecked()
        node = node.parent().insertLayer(node.parent().children().index(node), added)
        node.setItemVisibilityChecked(shown)
        node.setExpanded(False)


def _labels(layer: Any, values: np.ndarray, interval: float) -> Any:
    """QGIS cannot label the contours of a raster. These texts are kept in the project, so they need no file."""
    options = QgsAnnotationLayer.LayerOptions(QgsProject.instance().transformContext())
    labels, box = QgsAnnotationLayer(tr("{}, labels of the contours").format(layer.name()), options), layer.extent()
    labels.setCrs(layer.crs())
    style, halo = QgsTextFormat(), QgsTextBufferSettings()
    halo.setEnabled(True)
    halo.setSize(0.7)
    style.setBuffer(halo)
    style.setSize(8)
    cell = box.width() / values.shape[1], box.height() / values.shape[0]
    for east, south, level in _label_places(values, cell, interval):
        text = QgsAnnotationPointTextItem(f"{level:.10g}", QgsPointXY(box.xMinimum() + east, box.yMaximum() - south))
        text.setFormat(style)
        text.setAlignment(Qt.AlignmentFlag.AlignHCenter)
        labels.addItem(text)
    return labels


def _label_places(values: np.ndarray, cell: tuple[float, float], interval: float) -> list[np.ndarray]:
    """Places on the contours, from the north-west corner, with their levels."""
    rows, columns = np.indices(values.shape) + 0.5
    nodes, found = np.dstack([columns * cell[0], rows * cell[1], values]), []
    for first, second in ((nodes[1:-1, :-1], nodes[1:-1, 1:]), (nodes[:-1, 1:-1], nodes[1:, 1:-1])):
        low, high = np.minimum(first[..., 2], second[..., 2]), np.maximum(first[..., 2], second[..., 2])
        level = np.floor(high / interval) * interval
        crossed = low < level
        start, step = first[crossed], (second - first)[crossed]
        found.append(start + step * ((level[crossed] - start[:, 2]) / step[:, 2])[:, None])
    spots = np.random.default_rng(0).permutation(np.vstack(found))
    spots[:, 2] = np.round(spots[:, 2] / interval) * interval + 0.0
    size, chosen = max(values.shape[1] * cell[0], values.shape[0] * cell[1]), []
    while len(spots):
        chosen.append(spots[0])
        apart = np.linalg.norm(spots[:, :2] - spots[0, :2], axis=1)
        spots = spots[apart > size * np.where(spots[:, 2] == spots[0, 2], _ALONG, _ACROSS)]
    return chosen
