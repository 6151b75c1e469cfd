"""The tab that cuts vertical sections along lines on the map, and the panel that shows them."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingContext, QgsProcessingFeedback, QgsProject
from qgis.gui import QgsDockWidget
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QHBoxLayout, QPushButton, QTabBar, QWidget

from ...core.plotting.sections import SectionView, save_sections
from ...core.runs.ensemble.ensemble import Ensemble
from ...core.wording import measure
from ...plugin.algorithms.boreholes.cross_section import CrossSectionAlgorithm
from ...plugin.algorithms.inputs.views import PICTURES
from ...plugin.common import tr
from ...plugin.project.section_lines import drawn_lines, remove_line, show_lines
from .view_tab import ViewTab


class SectionPanel(QgsDockWidget):
    """A section is wide, so it goes under the map. Each line has a tab."""

    def __init__(self, iface: Any) -> None:
        from ..widgets.plot import Plot  # matplotlib loads with the first section

        window, body = iface.mainWindow(), QWidget()
        super().__init__(tr("Section"), window)
        self.setObjectName("GeoRealizeSection")
        self.plot, self.names = Plot(grows=True), QTabBar()
        self.names.setShape(QTabBar.Shape.RoundedWest)
        self.names.setAutoHide(True)
        row = QHBoxLayout(body)
        row.setContentsMargins(0, 0, 0, 0)
        row.addWidget(self.names, 0, Qt.AlignmentFlag.AlignTop)
        row.addWidget(self.plot, 1)
        self.setWidget(body)
        iface.addDockWidget(Qt.DockWidgetArea.BottomDockWidgetArea, self)
        window.resizeDocks([self], [int(0.42 * window.height())], Qt.Orientation.Vertical)

    def offer(self, names: list[str], chosen: int) -> None:
        self.names.blockSignals(True)
        while self.names.count():
            self.names.removeTab(0)
        for name in names:
            self.names.addTab(name)
        self.names.setCurrentIndex(chosen)
        self.names.blockSignals(False)
        self.setUserVisible(True)


class SectionTab(ViewTab):
    title = "Section"
    action = "Cut section"
    algorithm_class = CrossSectionAlgorithm
    hidden = ("OUTPUT", "NAMED_LINES")

    def __init__(self, page: Any) -> None:
        super().__init__(page)
        self.views: list[SectionView] = []
        self.view: SectionView | None = None  # the one in the panel
        self.panel: Any = None
        self._letter = ""  # of the one to show next
        self.picture_button, self.raster_button = QPushButton(tr("Save picture…")), QPushButton(tr("Save raster…"))
        self.remove_button, saving = QPushButton(), QHBoxLayout()
        for button in (self.picture_button, self.raster_button):
            saving.addWidget(button)
        self.column.insertLayout(2, saving)
        self.form.add_below("LINE", self.remove_button)
        self.layers.activated.connect(self._cut_again)
        self.remove_button.clicked.connect(self._remove)
        self.picture_button.clicked.connect(lambda: self.ask_for_file("section.png", PICTURES, self.save_picture))
        self.raster_button.clicked.connect(
            lambda: self.ask_for_file("section.tif", "GeoTIFF (*.tif)", self.save_raster)
        )

    def usual_layer(self) -> str:
        return tr("Probability of {}").format("sand")

    def show_run(self, view: Ensemble | None) -> None:
        super().show_run(view)
        self._put_away()

    def line_added(self, letter: str) -> None:
        self._letter = letter
        self.page.start(self)

    def _cut_again(self) -> None:
        if self.views:
            self.page.start(self)

    def _remove(self) -> None:
        with self.page.reporting():
            remove_line(QgsProject.instance(), self._letter)
            self._put_away()
            if self.parameters()["LINE"]:
                self.page.start(self)

    def show_outcome(self, outcome: list[SectionView]) -> None:
        lines, project = {view.letter: view.vertices for view in outcome}, QgsProject.instance()
        source = self.form.layer("LINE")
        show_lines(project, lines, outcome[0].source.grid.crs, source)
        if self.panel is None:
            self.panel = SectionPanel(self.page.iface)
            self.panel.names.currentChanged.connect(self._show)
        self.views, chosen = outcome, list(lines).index(self._letter) if self._letter in lines else 0
        self.panel.offer([view.name for view in outcome], chosen)
        self._show(chosen)
        self.remove_button.setVisible(source is not None and source is drawn_lines(project))
        for button in (self.picture_button, self.raster_button):
            button.setEnabled(True)

    def _show(self, position: int) -> None:
        view = self.view = self.views[position]
        self._letter = view.letter
        view.draw(self.panel.plot.fresh_axes(), brief=True)
        self.remove_button.setText(tr("Remove the line {}").format(view.name))
        length = measure(view.true_length, view.source.grid.height_unit or tr("map units"), 4)
        holes = 0 if view.holes is None else len(view.holes.names)
        self.caption.setText(tr("{} is {} long. Logs on it: {}.").format(view.name, length, holes))

    def save_picture(self, path: str) -> None:
        save_sections(self.views, path)

    def save_raster(self, path: str) -> None:
        self.algorithm.output["OUTPUT"] = path
        self.algorithm.publish([self.view], QgsProcessingContext(), QgsProcessingFeedback())

    def _put_away(self) -> None:
        if self.panel is not None:
            self.panel.hide()
        self.views, self.view = [], None
        self.remove_button.hide()
        for button in (self.picture_button, self.raster_button):
            button.setEnabled(False)

    def shut_down(self) -> None:
        super().shut_down()
        if self.panel is not None:
            self.page.iface.removeDockWidget(self.panel)
            self.panel.deleteLater()
            self.panel = None
