"""Boreholes as a layer: a point in the middle of each interval, with its hole, its depths and its span."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsFeatureRequest,
    QgsGeometry,
    QgsMarkerSymbol,
    QgsPoint,
    QgsRendererCategory,
    QgsSingleSymbolRenderer,
    QgsWkbTypes,
)

from ...core.data.boreholes.boreholes import Boreholes
from ...core.formats.tables.cells import as_written, holds_numbers
from ...core.formats.tables.table import Table
from ...core.grids.variable import Variable
from ...core.progress import Task
from ..common import tr
from .crs import qgis_crs
from .new_layers import Content, fields_of
from .reading.tables import is_null, layer_table
from .reading.vectors import CAPTION_FIELDS, INTERVAL_FIELDS
from .sections import is_placed
from .styles.rasters import category_colours

_GEOMETRY = ("x of the point", "y of the point", "z")


def placed_table(source: Any) -> tuple[Table, Any]:
    """A layer's attributes. For points, also their coordinates, with the names of those columns and the CRS."""
    features = list(source.getFeatures())
    table = layer_table(source, features)
    if QgsWkbTypes.geometryType(source.wkbType()) != QgsWkbTypes.GeometryType.PointGeometry:
        return table, None
    vertices = [features[line - 2].geometry().vertexAt(0) for line in table.lines]
    places = np.array([(point.x(), point.y(), point.z()) for point in vertices])
    axes = 2 if np.isnan(places[:, 2]).all() or "z" in map(str.casefold, table.names) else 3
    # The attributes may have decimal commas, and an exponent form without a mark reads alike under both.
    columns = [["" if np.isnan(value) else f"{round(value * 1e9)}e-9" for value in axis] for axis in places.T[:axes]]
    table = replace(table, names=(*table.names, *_GEOMETRY[:axes]), cells=(*table.cells, *columns))
    return table, (*_GEOMETRY[:2], source.sourceCrs() if is_placed(source.sourceCrs()) else None)


def is_borehole_layer(layer: Any) -> bool:
    return hasattr(layer, "fields") and set(INTERVAL_FIELDS) <= set(layer.fields().names())


def logs_for(project: Any, variable: Variable | None) -> Any:
    """The highest layer of boreholes that logs this variable, or else the highest of all."""

    def likeness(layer: Any) -> float:
        if variable is None or (field := layer.fields().indexOf("value")) < 0:
            return 0
        logged = {str(value) for value in layer.uniqueValues(field, 100) if not is_null(value)}
        if variable.categories is None:
            title = layer.fields().indexOf(CAPTION_FIELDS[0])
            return holds_numbers(list(logged)) + (title >= 0 and variable.called in layer.uniqueValues(title, 1))
        own = set(map(variable.label, variable.categories))
        return len(own & logged) / len(own | logged)

    return max(filter(is_borehole_layer, project.layerTreeRoot().layerOrder()), key=likeness, default=None)


def borehole_content(holes: Boreholes, task: Task | None = None) -> Content:
    values: list[Any] = holes.values.tolist()
    if holes.categorical:
        variable = holes.variable
        names = {code: variable.label(code) for code in variable.categories or ()}
        values = list(map(names.get, values))
    elif holes.lower is not None:
        values = as_written({"values": holes.values, "lower": holes.lower, "upper": holes.upper})
    kind = "string" if holes.categorical or holes.lower is not None else "double"
    hole, *numbers = INTERVAL_FIELDS
    caption = [holes.title, holes.unit] * (holes.variable.caption != "value" and not holes.categorical)
    texts = (f"{name}:string" for name in ("source", *CAPTION_FIELDS[: len(caption)]))
    fields = fields_of(" ".join([f"{hole}:string value:{kind}", *(f"{name}:double" for name in numbers), *texts]))
    measures = np.column_stack(
        [np.round(holes.depths + np.outer((-0.5, 0.5), holes.lengths), 6).T, holes.spans]
    ).tolist()
    rows = [
        [str(name), value, *own, str(label), *caption]
        for name, value, own, label in zip(holes.groups, values, measures, holes.labels)
    ]
    geometries = [
        QgsGeometry(QgsPoint(*place))
        for first, last in (task or Task()).chunks(len(holes))
        for place in holes.coordinates[first:last].tolist()
    ]
    return Content(QgsWkbTypes.Type.PointZ, qgis_crs(holes.crs), fields, geometries, rows)


def paint_boreholes(layer: Any, variable: Variable) -> None:
    def marker(colour: str) -> Any:
        return QgsMarkerSymbol.createSimple({"color": colour, "outline_color": "#202020", "size": "2"})

    if variable.categories is None:
        layer.setRenderer(QgsSingleSymbolRenderer(marker("#ffffff")))
        return
    names, colours = map(variable.label, variable.categories), category_colours(variable)
    classes = [QgsRendererCategory(name, marker(colour.name()), name) for name, colour in zip(names, colours)]
    if any(is_null(value) or value == "" for value in layer.uniqueValues(layer.fields().indexOf("value"))):
        classes.append(QgsRendererCategory("", marker("#ffffff"), tr("not described")))  # or a hole could vanish
    renderer = QgsCategorizedSymbolRenderer("value", classes)

    order = QgsFeatureRequest.OrderBy(
        [QgsFeatureRequest.OrderByClause("depth_from", False)]
    )  # the map shows the top of each hole
    renderer.setOrderBy(order)
    renderer.setOrderByEnabled(True)
    layer.setRenderer(renderer)
