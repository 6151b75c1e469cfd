"""The looks of blocks, rays and hard data."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsFeatureRequest,
    QgsFillSymbol,
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsRuleBasedRenderer,
    QgsSimpleLineSymbolLayer,
    QgsSingleSymbolRenderer,
    QgsTextBufferSettings,
    QgsTextFormat,
    QgsVectorLayerSimpleLabeling,
    QgsWkbTypes,
)
from qgis.PyQt.QtGui import QColor

from ...common import tr

_MANY = 100  # more features than this are drawn faintly, so that the map shows through
_INK = "#202020"
_INSIDE = '"inside" = 1'
_MISFITS = (
    ('"inside" < 1 AND "misfit" > 2', "#d7191c", "Far too high (above 2)"),
    ('"inside" < 1 AND "misfit" > 1 AND "misfit" <= 2', "#f58634", "Too high (1 to 2)"),
    ('"inside" < 1 AND abs("misfit") <= 1', "#ffe12b", "Outside in some realizations"),
    (_INSIDE, _INK, "Inside in all realizations"),
    ('"inside" < 1 AND "misfit" < -1 AND "misfit" >= -2', "#67a9cf", "Too low (−2 to −1)"),
    ('"inside" < 1 AND "misfit" < -2', "#2166ac", "Far too low (below −2)"),
)


def _symbol(layer: Any, colour: str, width: float, opacity: float = 1.0) -> Any:
    if layer.geometryType() == QgsWkbTypes.GeometryType.PointGeometry:
        return QgsMarkerSymbol.createSimple({"color": "white", "outline_color": colour, "size": "2.4"})
    if layer.geometryType() == QgsWkbTypes.GeometryType.LineGeometry:
        symbol = QgsLineSymbol.createSimple({"color": colour, "width": str(width)})
    else:
        symbol = QgsFillSymbol.createSimple({"style": "no", "outline_color": colour, "outline_width": str(width)})
    if opacity == 1:  # a pale edge, so that the line shows on any colour. Many faint lines need none.
        edge = QgsSimpleLineSymbolLayer(QColor(255, 255, 255, 200), width + 0.5)
        symbol.insertSymbolLayer(0, edge)
    symbol.setOpacity(opacity)
    return symbol


def paint_blocks(layer: Any) -> None:
    """Outlines, which leave the results under them visible."""
    symbol = _symbol(layer, _INK, 0.08, 0.25) if layer.featureCount() > _MANY else _symbol(layer, _INK, 0.35)
    layer.setRenderer(QgsSingleSymbolRenderer(symbol))


def label_with_values(layer: Any) -> None:
    """Label a drawn layer with its names and its values, or its targets and tolerances."""
    points = layer.geometryType() == QgsWkbTypes.GeometryType.PointGeometry
    figures = """': ' || "value" """ if points else """': ' || "target", ' ± ' || "tolerance" """
    label_with(layer, f'concat("name", {figures})')


def label_with(layer: Any, expression: str) -> None:
    settings, style, halo = QgsPalLayerSettings(), QgsTextFormat(), QgsTextBufferSettings()
    points = layer.geometryType() == QgsWkbTypes.GeometryType.PointGeometry
    settings.fieldName, settings.isExpression = expression, True
    if layer.geometryType() == QgsWkbTypes.GeometryType.LineGeometry:
        settings.placement = QgsPalLayerSettings.Placement.Line
    settings.dist = 1.5 if points else 0
    halo.setEnabled(True)
    halo.setSize(0.8)
    style.setBuffer(halo)
    style.setSize(9)
    settings.setFormat(style)
    layer.setLabeling(QgsVectorLayerSimpleLabeling(settings))
    layer.setLabelsEnabled(True)


def paint_misfit(layer: Any) -> None:
    root = QgsRuleBasedRenderer.Rule(None)
    for condition, colour, label in _MISFITS:
        # A miss must be wider than the input's own black outline, which lies over it.
        among_many, width = ((0.1, 0.3), 0.5) if condition == _INSIDE else ((0.25, 0.9), 1.8)
        symbol = _symbol(layer, colour, *among_many) if layer.featureCount() > _MANY else _symbol(layer, colour, width)
        root.appendChild(QgsRuleBasedRenderer.Rule(symbol, 0, 0, condition, tr(label)))
    renderer = QgsRuleBasedRenderer(root)
    renderer.setOrderBy(QgsFeatureRequest.OrderBy([QgsFeatureRequest.OrderByClause('abs("misfit")')]))
    renderer.setOrderByEnabled(True)  # the worst on top
    layer.setRenderer(renderer)


def paint_bent_rays(layer: Any) -> None:
    root, many = QgsRuleBasedRenderer.Rule(None), layer.featureCount() > _MANY
    for condition, symbol, label in (
        ('coalesce(abs("deviations"), 0) <= 4', _symbol(layer, _INK, *((0.1, 0.3) if many else (0.35,))), "Rays"),
        ('abs("deviations") > 4', _symbol(layer, "#d7191c", 0.4, 0.9), "Missed by over 4 deviations"),
    ):
        root.appendChild(QgsRuleBasedRenderer.Rule(symbol, 0, 0, condition, tr(label)))
    layer.setRenderer(QgsRuleBasedRenderer(root))
