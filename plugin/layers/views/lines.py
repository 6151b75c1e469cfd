"""The lines of sections as a layer, with A and A′ at their ends."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from qgis.core import (
    QgsGeometry,
    QgsLineSymbol,
    QgsPalLayerSettings,
    QgsPointXY,
    QgsRuleBasedLabeling,
    QgsSimpleLineSymbolLayer,
    QgsSingleSymbolRenderer,
    QgsTextBufferSettings,
    QgsTextFormat,
    QgsWkbTypes,
)

from ....core.errors import InputError
from ....core.grids.grid import Grid
from ....core.grids.section import letters, line_vertices, section_name
from ..crs import qgis_crs
from ..new_layers import Content, fields_of
from ..reading.vectors import Features, is_null
from ..sections import onto

FIELDS = "name:string"
_LETTER = "trim(string_to_array(replace(\"name\", '–', '-'), '-')[0])"


def read_lines(features: Features, grid: Grid) -> dict[str, np.ndarray]:
    """The vertices by letter, in the grid's CRS."""
    if features.kind != QgsWkbTypes.GeometryType.LineGeometry:
        raise InputError(f"{features.subject} does not hold lines. Choose a line layer.")
    column = next((index for index, field in enumerate(features.fields) if field.lower() in ("name", "label")), None)
    names = [None if column is None or is_null(row[column]) else row[column] for row in features.rows]
    shapes = (QgsGeometry(geometry.constGet().segmentize()) for geometry in onto(grid, features).geometries)
    return dict(zip(letters(names), map(line_vertices, shapes)))


def line_geometry(vertices: np.ndarray) -> Any:
    return QgsGeometry.fromPolylineXY([QgsPointXY(*place) for place in vertices.tolist()])


def lines_content(lines: Mapping[str, np.ndarray], crs: str | None) -> Content:
    shapes, rows = list(map(line_geometry, lines.values())), [[section_name(letter)] for letter in lines]
    return Content(QgsWkbTypes.Type.LineString, qgis_crs(crs), fields_of(FIELDS), shapes, rows)


def paint_lines(layer: Any) -> None:
    symbol = QgsLineSymbol.createSimple({"color": "#ffffff", "width": "1.2"})  # a rim that shows on dark ground
    symbol.appendSymbolLayer(QgsSimpleLineSymbolLayer.create({"color": "#202020", "width": "0.5"}))
    layer.setRenderer(QgsSingleSymbolRenderer(symbol))
    style, halo, rules = QgsTextFormat(), QgsTextBufferSettings(), QgsRuleBasedLabeling.Rule(None)
    halo.setEnabled(True)
    style.setBuffer(halo)
    style.setSize(14)
    for end, mark in (("start_point", ""), ("end_point", "′")):
        settings = QgsPalLayerSettings()
        settings.fieldName, settings.isExpression = f"{_LETTER} || '{mark}'", True
        settings.geometryGenerator, settings.geometryGeneratorEnabled = f"{end}($geometry)", True
        settings.geometryGeneratorType = QgsWkbTypes.GeometryType.PointGeometry
        settings.dist = 1
        settings.setFormat(style)
        rules.appendChild(QgsRuleBasedLabeling.Rule(settings))
    layer.setLabeling(QgsRuleBasedLabeling(rules))
    layer.setLabelsEnabled(True)
