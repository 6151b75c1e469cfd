"""The hidden data of a cross-validation, or a run's measurements, as points coloured by how far they were missed."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import QgsFeatureRequest, QgsGeometry, QgsMarkerSymbol, QgsPoint, QgsRuleBasedRenderer, QgsWkbTypes

from ...core.diagnostics.cross_validation.findings import Findings
from ..common import tr
from .crs import qgis_crs
from .new_layers import Content, fields_of

# A condition, a colour, a size in millimetres and a label.
_OF_VALUES = (
    ('"rank" < 0.025', "#b2182b", 3.6, "Predicted far too high"),
    ('"rank" >= 0.025 AND "rank" < 0.1', "#ef8a62", 2.8, "Predicted too high"),
    ('"rank" >= 0.1 AND "rank" <= 0.9', "#f7f7f7", 2.0, "Within P10 to P90"),
    ('"rank" > 0.9 AND "rank" <= 0.975', "#67a9cf", 2.8, "Predicted too low"),
    ('"rank" > 0.975', "#2166ac", 3.6, "Predicted far too low"),
)
_OF_FACIES = (
    ('"predicted" = "measured"', "#f7f7f7", 2.0, "The most likely facies"),
    ('"predicted" <> "measured" AND "error" <= 0.9', "#ef8a62", 2.8, "A less likely facies"),
    ('"predicted" <> "measured" AND "error" > 0.9', "#b2182b", 3.6, "A surprise, with under 10 %"),
)
_OF_MEASUREMENTS = (  # wide enough to show around the user's wells, which lie above
    ('"miss" > 4', "#b2182b", 7.0, "Over 4 errors too high"),
    ('"miss" > 2 AND "miss" <= 4', "#ef8a62", 6.0, "2 to 4 errors too high"),
    ('abs("miss") <= 2', "#f7f7f7", 4.4, "Within 2 errors"),
    ('"miss" < -2 AND "miss" >= -4', "#67a9cf", 6.0, "2 to 4 errors too low"),
    ('"miss" < -4', "#2166ac", 7.0, "Over 4 errors too low"),
)


def error_content(found: Findings) -> Content:
    points, predictions = found.points, found.predictions
    columns: dict[str, Any] = {"datum:string": points.labels.astype(str), "fold:integer": found.folds + 1}
    if found.variable.categorical:
        names = np.vectorize(found.variable.label)
        columns.update({"measured:string": names(points.values), "predicted:string": names(found.estimates)})
    else:
        first, last = predictions.ranks.T
        numbers = {
            "measured": points.values,
            "predicted": found.estimates,
            "p10": predictions.spread[:, 0],
            "p90": predictions.spread[:, 1],
            "rank": np.clip(0.5, first + (half := (last - first).min() / 2), last - half),  # a tie is no miss
        }
        columns.update({f"{name}:double": column for name, column in numbers.items()})
    columns.update({"error:double": found.errors, "score:double": predictions.scores})
    return Content(
        QgsWkbTypes.Type.PointZ if points.coordinates.shape[1] == 3 else QgsWkbTypes.Type.Point,
        qgis_crs(points.crs),
        fields_of(" ".join(columns)),
        [QgsGeometry(QgsPoint(*place)) for place in points.coordinates.tolist()],
        list(zip(*(column.tolist() for column in columns.values()))),
    )


def paint_errors(layer: Any) -> None:
    _paint(layer, _OF_VALUES if "rank" in layer.fields().names() else _OF_FACIES, '"score"')


def paint_misses(layer: Any) -> None:
    _paint(layer, _OF_MEASUREMENTS, 'abs("miss")')


def _paint(layer: Any, rules: Any, order: str) -> None:
    root = QgsRuleBasedRenderer.Rule(None)
    for condition, colour, size, label in rules:
        symbol = QgsMarkerSymbol.createSimple({"color": colour, "outline_color": "#555555", "size": str(size)})
        root.appendChild(QgsRuleBasedRenderer.Rule(symbol, 0, 0, condition, tr(label)))
    renderer = QgsRuleBasedRenderer(root)
    renderer.setOrderBy(QgsFeatureRequest.OrderBy([QgsFeatureRequest.OrderByClause(order)]))
    renderer.setOrderByEnabled(True)  # the worst on top
    layer.setRenderer(renderer)
