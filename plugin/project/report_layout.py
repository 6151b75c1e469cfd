"""The maps of a report as layers, and as a print layout with a page for each."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import (
    QgsLayoutItemLabel,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsLayoutItemPage,
    QgsLayoutItemPicture,
    QgsLayoutItemScaleBar,
    QgsLayoutPoint,
    QgsLayoutSize,
    QgsLegendRenderer,
    QgsLegendStyle,
    QgsMapLayerLegendUtils,
    QgsPrintLayout,
    QgsProcessingContext,
    QgsProcessingUtils,
    QgsRasterLayer,
    QgsRectangle,
    QgsTextFormat,
    QgsUnitTypes,
)
from qgis.PyQt.QtCore import QSizeF
from qgis.PyQt.QtGui import QFont

from ...core.data.raster import Raster
from ...core.formats.grids.geotiff import write_geotiff
from ...core.plotting.colour_scale import capitalized
from ...core.progress import Note
from ...core.results.report.background import crs_name
from ...core.results.report.maps import Map
from ...core.results.report.printed_map import bar_length, extent_of, north_bearing
from ...core.results.report.writer import Report
from ..common import tr
from ..layers.crs import qgis_crs
from ..layers.new_layers import Styler, free_path
from ..layers.overlays import overlay_layers
from ..layers.sections import forget_stand_in
from ..layers.styles import rasters as styles
from ..layers.tree import show_heading
from .files import record_made

_A4, _MARGIN, _KEYS = (210.0, 297.0), 12.0, 48.0  # millimetres; the keys stand right of the map
_ARROW = ":/images/north_arrows/layout_default_north_arrow.svg"


def write_maps(report: Report, note: Note) -> list[Path]:
    """Into a new folder beside the report, so that an earlier layout keeps its own."""
    if not isinstance(report.maps[0].source, Raster):
        note(tr("The run is at scattered points, so there is no layout. The report has its maps."))
        return []
    folder = free_path(report.path.parent, f"{report.path.stem} maps", "")
    folder.mkdir()
    paths = [folder / f"map_{number}.tif" for number, _ in enumerate(report.maps, 1)]
    for path, item in zip(paths, report.maps):
        write_geotiff(path, item.source.values[None], item.source.grid, [item.title], kind=item.source.kind)
    return paths


def add_layout_on_completion(report: Report, context: Any, note: Note) -> None:
    """Processing loads the first map on the window's thread, where alone a layout may be built."""
    if paths := write_maps(report, note):
        details = QgsProcessingContext.LayerDetails("Map", context.project(), "", QgsProcessingUtils.LayerHint.Raster)
        details.setPostProcessor(Styler(lambda layer, project: add_layout(report, paths, project, layer)))
        context.addLayerToLoadOnCompletion(str(paths[0]), details)


def add_layout(report: Report, paths: Sequence[Path], project: Any, first_layer: Any = None) -> Any:
    """Its layers go into a group of their own, which is switched off."""
    manager, folder = project.layoutManager(), paths[0].parent
    names = (report.heading if number == 1 else f"{report.heading} ({number})" for number in count(1))
    name = next(name for name in names if manager.layoutByName(name) is None)
    if project.homePath() and Path(project.homePath()) == folder.parent:
        record_made(project, folder)
    overlays, proposals = overlay_layers(report.overlay, folder)
    rasters = [first_layer or QgsRasterLayer(str(paths[0])), *(QgsRasterLayer(str(path)) for path in paths[1:])]
    for layer, item in zip(rasters, report.maps):
        layer.setName(capitalized(item.title))
        forget_stand_in(layer)
        styles.painter_of(item.source.variable, item.scale, as_text(item.subject))(layer)
    _add_group(project, tr("Report: {}").format(name), [*proposals, *overlays, *rasters])
    layout = QgsPrintLayout(project)
    layout.setName(name)
    pages = [(capitalized(item.title), item, [*overlays, layer]) for item, layer in zip(report.maps, rasters)]
    if proposals:
        pages.append((tr("Where to sample next"), report.maps[0], [*proposals, *overlays, rasters[0]]))
    for page in pages:
        _Page(layout, report).fill(*page)
    manager.addLayout(layout)
    return layout


def _add_group(project: Any, name: str, layers: Sequence[Any]) -> None:
    group = project.layerTreeRoot().addGroup(name)
    for layer in layers:
        earlier = project.layerTreeRoot().findLayer(layer.id())
        project.addMapLayer(layer, False)
        show_heading(group.addLayer(layer))
        if earlier is not None:
            earlier.parent().removeChildNode(earlier)
    group.setItemVisibilityChecked(False)
    group.setExpanded(False)


def as_text(text: str) -> str:
    """A layout evaluates what stands in [% %], and a date. A space without width keeps it from seeing them."""
    return text.replace("[%", "[\u200b%").replace("$CURRENT_DATE", "$\u200bCURRENT_DATE")


def _font(size: float, bold: bool = False) -> Any:
    font = QFont()
    font.setPointSizeF(size)
    font.setBold(bold)
    return font


class _Page:
    """A4, upright or on its side as suits the site."""

    def __init__(self, layout: Any, report: Report) -> None:
        self.layout, self.report, self.grid = layout, report, report.maps[0].source.grid
        west, east, south, north = self.extent = extent_of(report.maps[0].source, report.overlay)
        self.width, self.height = _A4 if north - south > east - west else _A4[::-1]
        page = QgsLayoutItemPage(layout)
        page.setPageSize(QgsLayoutSize(self.width, self.height))
        layout.pageCollection().addPage(page)
        self.number = layout.pageCollection().pageCount() - 1

    def fill(self, title: str, item: Map, layers: Sequence[Any]) -> None:
        across, bottom = self.width - 2 * _MARGIN, self.height - _MARGIN
        self._label(self.report.heading, 15, _MARGIN, 8, bold=True)
        self._label(title, 11, _MARGIN + 8, 7)
        frame = self._map(layers, (_MARGIN, _MARGIN + 16, across - _KEYS, bottom - 29 - _MARGIN - 16))
        self._legend(frame, layers, self.width - _MARGIN - _KEYS + 2, _MARGIN + 14)
        middle = np.array([frame.extent().center().x(), frame.extent().center().y()])
        self._scale_bar(frame, middle, bottom - 27)
        if north_bearing(self.grid.crs, middle) is not None:
            self._north_arrow(frame, _MARGIN + across - _KEYS - 9, bottom - 27)
        about = tr("{} CRS: {}.").format(self.report.byline, crs_name(self.grid.crs))
        self._label(f"{item.text}\n{about}", 8, bottom - 14, 14)

    def _place(self, item: Any, left: float, top: float, *size: float) -> Any:
        self.layout.addLayoutItem(item)
        if size:
            item.attemptResize(QgsLayoutSize(*size))
        item.attemptMove(QgsLayoutPoint(left, top), page=self.number)
        return item

    def _label(self, text: str, size: float, top: float, height: float, bold: bool = False) -> None:
        label, room = QgsLayoutItemLabel(self.layout), self.width - 2 * _MARGIN
        label.setText(as_text(text))
        if height < 10:  # one line, which a long text must fit into
            size = max(6, min(size, 4.2 * room / max(1, len(text))))
        _set_font(label, _font(size, bold))
        self._place(label, _MARGIN, top, room, height)

    def _map(self, layers: Sequence[Any], box: tuple[float, float, float, float]) -> Any:
        frame = self._place(QgsLayoutItemMap(self.layout), *box)
        if self.grid.crs:
            frame.setCrs(qgis_crs(self.grid.crs))
        frame.setLayers(list(layers))
        frame.setKeepLayerSet(True)
        frame.setFrameEnabled(True)
        west, east, south, north = self.extent
        extent = QgsRectangle(west, south, east, north)
        extent.scale(1.12 if self.report.overlay.lines else 1.05)  # with room for their letters
        frame.zoomToExtent(extent)
        return frame

    def _legend(self, frame: Any, layers: Sequence[Any], left: float, top: float) -> None:
        legend = QgsLayoutItemLegend(self.layout)
        legend.setLinkedMap(frame)
        legend.setAutoUpdateModel(False)
        root = legend.model().rootGroup()
        root.clear()
        for layer in reversed(layers):
            node = root.addLayer(layer)
            if isinstance(layer, QgsRasterLayer):  # the page's title says what it is
                QgsLegendRenderer.setNodeLegendStyle(node, QgsLegendStyle.Style.Hidden)
                show_heading(node)
                if hasattr(layer.renderer(), "shader"):  # the ramp follows its heading
                    QgsMapLayerLegendUtils.setLegendNodeSymbolSize(node, 1, QSizeF(7, 36))
                legend.model().refreshLayerLegend(node)
        for style in (QgsLegendStyle.Style.SymbolLabel, QgsLegendStyle.Style.Subgroup):
            _set_font(legend.rstyle(style), _font(9))
        legend.setBackgroundEnabled(False)
        self._place(legend, left, top)

    def _scale_bar(self, frame: Any, middle: np.ndarray, top: float) -> None:
        """In map units, since without an ellipsoid QGIS takes the metres of Web Mercator for true ones."""
        bar, length, words = (
            QgsLayoutItemScaleBar(self.layout),
            *bar_length(self.grid.crs, middle, frame.extent().width(), self.report.overlay.unit),
        )
        number, _, unit = words.partition(" ")
        bar.setLinkedMap(frame)
        bar.setStyle("Single Box")
        bar.setUnits(QgsUnitTypes.DistanceUnit.DistanceUnknownUnit)
        bar.setNumberOfSegmentsLeft(0)
        bar.setNumberOfSegments(2)
        bar.setUnitsPerSegment(length / 2)
        bar.setMapUnitsPerScaleBarUnit(length / float(number.replace(",", "").replace("−", "-")))
        bar.setUnitLabel(unit)
        bar.setHeight(1.8)
        bar.setLabelBarSpace(1)
        bar.setTextFormat(QgsTextFormat.fromQFont(_font(8)))
        self._place(bar, _MARGIN, top).resizeToMinimumWidth()

    def _north_arrow(self, frame: Any, left: float, top: float) -> None:
        arrow = QgsLayoutItemPicture(self.layout)
        arrow.setPicturePath(_ARROW)
        self._place(arrow, left, top, 9, 11)
        arrow.setLinkedMap(frame)
        arrow.setNorthMode(QgsLayoutItemPicture.NorthMode.TrueNorth)


def _set_font(owner: Any, font: Any) -> None:
    """Later releases of QGIS take a text format."""
    if hasattr(owner, "setTextFormat"):
        owner.setTextFormat(QgsTextFormat.fromQFont(font))
    else:
        owner.setFont(font)
