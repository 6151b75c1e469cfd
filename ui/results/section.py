"""The tab that cuts a vertical section along a line drawn on the map, and the panel that shows it."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsGeometry,
    QgsPointXY,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProject,
    QgsRasterLayer,
)
from qgis.gui import QgsDockWidget, QgsRubberBand
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import QComboBox, QFileDialog, QHBoxLayout, QPushButton, QSizePolicy

from ...core.errors import InputError
from ...core.plotting.sections import SectionView
from ...core.progress import Work
from ...core.runs.ensemble.ensemble import Ensemble
from ...plugin.algorithms.boreholes.cross_section import PICTURES, CrossSectionAlgorithm, save_picture
from ...plugin.common import tr
from ...plugin.layers.boreholes import is_borehole_layer
from ...plugin.project.drawings import RAYS
from ..drawing.tools import ShapeTool
from ..widgets.form.form import Form
from .tab import Tab


class LineTool(ShapeTool):
    title, kind, clicks = "Line", RAYS, None
    hint = "Click along the section, and right-click to finish. Backspace takes a point back."

    def shape(self, corners: list[Any]) -> Any:
        return QgsGeometry.fromPolylineXY(corners)

    def _end(self) -> None:
        if len(self.corners) >= 2:
            self._finish()
        else:
            self.clear()


class SectionTab(Tab):
    title = "Section"
    action = "Cut section"

    def __init__(self, page: Any) -> None:
        super().__init__(page)
        self.canvas, self.algorithm = page.iface.mapCanvas(), CrossSectionAlgorithm.for_dock()
        self.form = Form(self.algorithm, page.iface, ("INPUT", "OUTPUT", "PICTURE"))
        self.layers, self.draw_button = QComboBox(), QPushButton(tr("Draw a line on the map"))
        self.layers.setAccessibleName(tr("What to cut"))
        self.layers.setToolTip(
            tr("Maps that you add under Maps, and the realization shown under Browse, are here too.")
        )
        self.layers.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.draw_button.setCheckable(True)
        self.picture_button, self.raster_button = QPushButton(tr("Save picture…")), QPushButton(tr("Save raster…"))
        saving = QHBoxLayout()
        for button in (self.picture_button, self.raster_button):
            saving.addWidget(button)
        for widget in (self.layers, self.draw_button, self.form):
            self.column.addWidget(widget)
        self.column.addLayout(saving)
        self.view: SectionView | None = None
        self.panel: Any = None
        self.trace: Any = None
        self.tool = LineTool(self.canvas)
        self.tool.drawn.connect(self._drawn)
        self.tool.deactivated.connect(lambda: self.draw_button.setChecked(False))
        self.draw_button.clicked.connect(self._pick)
        self.layers.activated.connect(self._cut_again)
        self.picture_button.clicked.connect(lambda: self._ask("section.png", PICTURES, self.save_picture))
        self.raster_button.clicked.connect(lambda: self._ask("section.tif", "GeoTIFF (*.tif)", self.save_raster))

    def suits(self, view: Ensemble | None) -> bool:
        return view is not None and view.grid.nz > 1

    def show_run(self, view: Ensemble | None) -> None:
        super().show_run(view)
        self._put_away()
        self.layers.clear()
        if self.isVisible():
            self.list_layers()

    def showEvent(self, event: Any) -> None:
        self.list_layers()
        super().showEvent(event)

    def list_layers(self) -> None:
        """The run's 3-D layers. At first the probability of sand is chosen, and the project's boreholes."""
        view, chosen = self.page.view, self.layers.currentData()
        self.layers.clear()
        if view is None or not self.suits(view):
            return
        with self.page.reporting():
            for layer in (node.layer() for node in self.page.group().findLayers()):
                if isinstance(layer, QgsRasterLayer) and layer.isValid() and layer.bandCount() >= view.grid.nz:
                    self.layers.addItem(layer.name(), layer.id())
        sand = self.layers.findText(tr("Probability of {}").format("sand"), Qt.MatchFlag.MatchFixedString)
        self.layers.setCurrentIndex(max(0, sand if self.layers.findData(chosen) < 0 else self.layers.findData(chosen)))
        if chosen is None and self.form.layer("LOGS") is None:
            logs = [layer for layer in QgsProject.instance().layerTreeRoot().layerOrder() if is_borehole_layer(layer)]
            self.form.set_values({"LOGS": logs[0].id()} if logs else {})

    def _pick(self, on: bool) -> None:
        (self.canvas.setMapTool if on else self.canvas.unsetMapTool)(self.tool)
        self.caption.setText(tr(self.tool.hint) if on else "")

    def _drawn(self, line: Any) -> None:
        self.tool.clear()
        with self.page.reporting():
            points = [self.page.browse.reprojected(point, to_map=False) for point in line.asPolyline()]
            text = ", ".join(f"{point.x():.9g} {point.y():.9g}" for point in points)
            self.form.set_values({"COORDINATES": text, "LINE": None})
            self.page.start(self)

    def _cut_again(self) -> None:
        if self.view is not None:
            self.page.start(self)

    def begin(self) -> Work:
        self.list_layers()
        if self.layers.currentData() is None:
            raise InputError("The run's layer group has no 3-D layer left. Open its folder again from More.")
        return self.algorithm.begin({**self.form.values(), "INPUT": self.layers.currentData()}, self.form.context)  # type: ignore[no-any-return]

    def show_outcome(self, outcome: SectionView) -> None:
        self._put_away()
        self.view, self.trace = outcome, QgsRubberBand(self.canvas, RAYS.geometry_type)
        points = [self.page.browse.reprojected(QgsPointXY(*place), to_map=True) for place in outcome.vertices.tolist()]
        self.trace.setToGeometry(QgsGeometry.fromPolylineXY(points), None)
        self.trace.setStrokeColor(QColor("#e5484d"))
        self.trace.setWidth(3)
        if self.panel is None:
            self._open_panel()
        outcome.draw(self.panel.widget().fresh_axes())
        self.panel.setUserVisible(True)
        for button in (self.picture_button, self.raster_button):
            button.setEnabled(True)
        holes = 0 if outcome.holes is None else len(outcome.holes.names)
        self.caption.setText(
            tr("The section is {:,.0f} long. Logs on it: {}.").format(outcome.section.grid.bounds[2], holes)
        )

    def _open_panel(self) -> None:
        """A section is wide, so it goes under the map."""
        from ..widgets.plot import Plot  # matplotlib loads with the first section

        plot, window = Plot(), self.page.iface.mainWindow()
        plot.setMaximumHeight(16_777_215)
        plot.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Expanding)
        self.panel = QgsDockWidget(tr("Section"), window)
        self.panel.setObjectName("GeoRealizeSection")
        self.panel.setWidget(plot)
        self.page.iface.addDockWidget(Qt.DockWidgetArea.BottomDockWidgetArea, self.panel)
        window.resizeDocks([self.panel], [int(0.38 * window.height())], Qt.Orientation.Vertical)

    def _ask(self, name: str, kinds: str, save: Any) -> None:
        start = str(Path(QgsProject.instance().homePath(), name))
        if path := QFileDialog.getSaveFileName(self, tr("Save the section"), start, tr(kinds))[0]:
            with self.page.reporting():
                save(path if Path(path).suffix else path + Path(name).suffix)
                self.page.panel.status.setText(tr("Saved to {}.").format(path))

    def save_picture(self, path: str) -> None:
        if self.view is not None:
            save_picture(self.view, path)

    def save_raster(self, path: str) -> None:
        self.algorithm.output["OUTPUT"] = path
        self.algorithm.publish(self.view, QgsProcessingContext(), QgsProcessingFeedback())

    def _put_away(self) -> None:
        if self.trace is not None:
            self.canvas.scene().removeItem(self.trace)
        if self.panel is not None:
            self.panel.hide()
        self.view = self.trace = None
        for button in (self.picture_button, self.raster_button):
            button.setEnabled(False)

    def shut_down(self) -> None:
        if self.draw_button.isChecked():
            self.canvas.unsetMapTool(self.tool)
        self._put_away()
        if self.panel is not None:
            self.page.iface.removeDockWidget(self.panel)
            self.panel.deleteLater()
            self.panel = None
