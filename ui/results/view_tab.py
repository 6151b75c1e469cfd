"""What the tabs of sections and of the 3-D view share: a 3-D layer of the run, the logs, and lines drawn on the map."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, ClassVar

from qgis.core import QgsGeometry, QgsProject
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QComboBox, QPushButton

from ...core.errors import InputError
from ...core.grids.section import line_vertices, section_cells
from ...core.progress import Work
from ...core.runs.ensemble.ensemble import Ensemble
from ...plugin.common import tr
from ...plugin.layers.boreholes import logs_for
from ...plugin.project.run_groups import layers_of
from ...plugin.project.section_lines import LINES, add_line, drawn_lines
from ..drawing.tools import ShapeTool
from ..widgets.form.form import Form
from ..widgets.saving import ask_for_file
from .tab import Tab


class LineTool(ShapeTool):
    title, kind, clicks = "Line", LINES, None
    hint = "Click along the section, and right-click to finish. Backspace takes a point back."

    def shape(self, corners: list[Any]) -> Any:
        return QgsGeometry.fromPolylineXY(corners)

    def _end(self) -> None:
        if len(self.corners) >= 2:
            self._finish()
        else:
            self.clear()


class ViewTab(Tab):
    algorithm_class: ClassVar[Any]
    hidden: ClassVar[tuple[str, ...]]  # the parameters that the tab supplies
    rare: ClassVar[tuple[str, ...]] = ("COORDINATES", "DEPTH_FROM")
    kept: ClassVar[tuple[str, ...]] = ("layers", "offered")

    def __init__(self, page: Any) -> None:
        super().__init__(page)
        self.canvas, self.algorithm = page.iface.mapCanvas(), self.algorithm_class.for_dock()
        self.form = Form(self.algorithm, page.iface, ("INPUT", "PICTURE", *self.hidden), self.rare)
        self.offered: dict[str, str] = {}  # the layers that were filled in unasked, so that they can be cleared
        self.layers, self.draw_button = QComboBox(), QPushButton(tr("Draw a line on the map"))
        self.layers.setAccessibleName(tr("What to show"))
        self.layers.setToolTip(
            tr("Maps that you add under Maps, and the realization shown under Browse, are here too.")
        )
        self.layers.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.draw_button.setCheckable(True)
        for widget in (self.layers, self.draw_button, self.form):
            self.column.addWidget(widget)
        self.tool = LineTool(self.canvas)
        self.tool.drawn.connect(self._drawn)
        self.tool.deactivated.connect(lambda: self.draw_button.setChecked(False))
        self.draw_button.clicked.connect(self._pick)

    def usual_layer(self) -> str:
        """The name of the one that is chosen at first, if the run has it."""
        raise NotImplementedError

    def line_added(self, letter: str) -> None:
        raise NotImplementedError

    def suits(self, view: Ensemble | None) -> bool:
        return view is not None and view.grid.nz > 1

    def show_run(self, view: Ensemble | None) -> None:
        super().show_run(view)
        self.layers.clear()
        self.list_layers()

    @contextmanager
    def choices_kept(self) -> Iterator[None]:
        with super().choices_kept():
            yield
        if self.isVisible():  # only now, since what was offered is among the choices that come back
            self._offer_layers()

    def fill(self, values: dict[str, Any]) -> None:
        super().fill(values)
        if self.isVisible():
            self._offer_layers()

    def showEvent(self, event: Any) -> None:
        self.list_layers()
        self._offer_layers()
        super().showEvent(event)

    def list_layers(self) -> None:
        """The run's 3-D layers."""
        view, chosen = self.page.view, self.layers.currentData()
        self.layers.clear()
        if view is None or not self.suits(view):
            return
        with self.page.reporting():
            for layer in layers_of(self.page.group(), view):
                if layer.isValid() and layer.bandCount() >= view.grid.nz:
                    self.layers.addItem(layer.name(), layer.id())
        usual = self.layers.findText(self.usual_layer(), Qt.MatchFlag.MatchFixedString)
        self.layers.setCurrentIndex(max(0, usual if self.layers.findData(chosen) < 0 else self.layers.findData(chosen)))

    def _offer_layers(self) -> None:
        """Fill in the project's boreholes and its drawn lines, each once."""
        project = QgsProject.instance()
        logs = logs_for(project, None if self.page.view is None else self.page.view.shown)
        lines = None if self.form.values()["COORDINATES"] else drawn_lines(project)
        for name, layer in (("LOGS", logs), ("LINE", lines)):
            if layer is not None and layer.featureCount() and self.offered.get(name) != layer.id():
                chosen = self.form.layer(name)  # by the user, unless it is the last offer
                self.form.set_values(
                    {name: layer.id()} if chosen is None or chosen.id() == self.offered.get(name) else {}
                )
                self.offered[name] = layer.id()

    def _pick(self, on: bool) -> None:
        (self.canvas.setMapTool if on else self.canvas.unsetMapTool)(self.tool)
        self.caption.setText(tr(self.tool.hint) if on else "")

    def _drawn(self, line: Any) -> None:
        self.tool.clear()
        with self.page.reporting():
            grid, project = self.page.chosen().grid, QgsProject.instance()
            points = [self.page.browse.reprojected(point, to_map=False) for point in line.asPolyline()]
            vertices = line_vertices([(point.x(), point.y()) for point in points])
            section_cells(grid, vertices)  # a line that misses the model is not kept
            letter = add_line(project, vertices, grid.crs)
            self.form.set_values({"COORDINATES": None, "LINE": drawn_lines(project).id()})
            self.line_added(letter)

    def parameters(self) -> dict[str, Any]:
        given, lines = self.form.values(), self.form.layer("LINE")
        if lines is not None and lines is drawn_lines(QgsProject.instance()) and not lines.featureCount():
            given["LINE"] = None
        return {**given, "INPUT": self.layers.currentData()}

    def offered_parameters(self) -> dict[str, Any]:
        """As they would be if the tab were opened now."""
        self._offer_layers()
        return {name: value for name, value in self.parameters().items() if name != "INPUT"}

    def begin(self) -> Work:
        self.list_layers()
        if self.layers.currentData() is None:
            raise InputError("The run's layer group has no 3-D layer left. Open its folder again from More.")
        return self.algorithm.begin(self.parameters(), self.form.context)  # type: ignore[no-any-return]

    def ask_for_file(self, name: str, kinds: str, save: Callable[[str], None]) -> None:
        if path := ask_for_file(self, name, kinds):
            with self.page.reporting():
                save(path)
                if self.page.panel.worker is None:  # or it is still being drawn
                    self.page.panel.status.setText(tr("Saved to {}.").format(path))

    def shut_down(self) -> None:
        if self.draw_button.isChecked():
            self.canvas.unsetMapTool(self.tool)
