"""What lies over the maps of a report, as layers: its polygons, data, section lines and proposed samples."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import (
    QgsFillSymbol,
    QgsGeometry,
    QgsMarkerSymbol,
    QgsPointXY,
    QgsSingleSymbolRenderer,
    QgsWkbTypes,
)

from ...core.results.report.printed_map import MOST_NAMES, Overlay
from ..common import tr
from .crs import qgis_crs
from .new_layers import Content, fields_of
from .styles.blocks import label_with
from .views.lines import lines_content, paint_lines

_INK = "#202020"


def overlay_layers(overlay: Overlay, folder: Path) -> tuple[list[Any], list[Any]]:
    """Those for every map with the top one first, and the one of the proposed samples if there are any."""
    crs, layers, proposals = qgis_crs(overlay.crs), [], []

    def points(places: np.ndarray, file: str, name: str, colour: str, size: float) -> Any:
        shapes = [QgsGeometry.fromPointXY(QgsPointXY(*place)) for place in places[:, :2].tolist()]
        rows = [[number] for number in range(1, len(shapes) + 1)]
        content = Content(QgsWkbTypes.Type.Point, crs, fields_of("number:integer"), shapes, rows)
        layer = content.save(folder / file, name)
        style = {"color": colour, "outline_color": _INK, "size": str(size)}
        layer.setRenderer(QgsSingleSymbolRenderer(QgsMarkerSymbol.createSimple(style)))
        return layer

    if overlay.lines:
        layers.append(lines_content(overlay.lines, overlay.crs).save(folder / "sections.gpkg", tr("Sections")))
        paint_lines(layers[-1])
    if len(overlay.places):
        size = float(np.clip(20 / np.sqrt(len(overlay.places)), 0.6, 1.6))
        layers.append(points(overlay.places, "data.gpkg", tr(overlay.noun), "#ffffff", size))
    if overlay.polygons:
        shapes = [
            QgsGeometry.fromMultiPolygonXY([[_ring(ring) for ring in part] for part in parts])
            for _, parts in overlay.polygons
        ]
        rows = [[name] for name, _ in overlay.polygons]
        content = Content(QgsWkbTypes.Type.MultiPolygon, crs, fields_of("name:string"), shapes, rows)
        layers.append(layer := content.save(folder / "polygons.gpkg", tr("Polygons")))
        outline, line = (  # a rim shows on dark ground
            QgsFillSymbol.createSimple({"style": "no", "outline_color": colour, "outline_width": width})
            for colour, width in (("#ffffff", "0.7"), (_INK, "0.3"))
        )
        outline.appendSymbolLayer(line.symbolLayer(0).clone())
        layer.setRenderer(QgsSingleSymbolRenderer(outline))
        label_with(layer, '"name"')
        layer.setLabelsEnabled(len(rows) <= MOST_NAMES)
    if overlay.proposals is not None:
        proposals.append(points(overlay.proposals.coordinates, "proposed.gpkg", tr("Proposed samples"), "#ffe14d", 3))
        label_with(proposals[0], '"number"')
    return layers, proposals


def _ring(corners: np.ndarray) -> list[Any]:
    return [QgsPointXY(*corner) for corner in np.vstack([corners, corners[:1]])[:, :2].tolist()]
