"""A page of the dock: an algorithm's form above a run panel."""

from __future__ import annotations

import json
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

from qgis.core import QgsMapLayer, QgsProject, QgsRectangle
from qgis.PyQt.QtCore import QEvent, Qt, QTimer
from qgis.PyQt.QtWidgets import QApplication, QFrame, QScrollArea, QVBoxLayout, QWidget

from ...core.progress import Work
from ...plugin.algorithms.algorithm import EXPECTED_ERRORS, Algorithm, destination_text, explain
from ...plugin.algorithms.simulation import Simulation, SimulationAlgorithm
from ...plugin.common import tr
from ...plugin.examples.catalog import EXAMPLES, open_example
from ...plugin.layers.loading import load_run
from ...plugin.layers.sections import show_sections_flat
from ...plugin.layers.sources import reload_layers
from ...plugin.project.files import after_moves, lasting_path, new_run_folder
from ..drawing.bar import DrawingBar
from ..runs.panel import RunPanel
from ..warming import Warming
from ..widgets.curve_editor import CurveEditor
from ..widgets.form import Form
from ..widgets.live_preview import LivePreview

RESULT = "RESULT"  # among a page's settings: its result, as a JSON text
_SUFFIXES = {"rasterDestination": ".tif", "sink": ".gpkg", "vectorDestination": ".gpkg"}


class Page(QWidget):
    algorithm_class: ClassVar[type[Algorithm]]
    position: ClassVar[int]  # in the dock's list
    hidden: ClassVar[tuple[str, ...]] = ("LOAD",)
    initial: ClassVar[dict[str, Any]] = {"REALIZATIONS": 10}
    folded: ClassVar[tuple[str, ...]] = ()  # the boxes that few need; they open when they are filled in

    def __init__(self, iface: Any) -> None:
        super().__init__()
        self.iface = iface
        self.algorithm = self.algorithm_class.for_dock()
        self.form, self.panel = Form(self.algorithm, iface, self.hidden), RunPanel()
        self.form.set_values(self.initial)
        self.form.fold(*self.folded)
        self.earlier: dict[str, Any] = {}  # the settings that an example or a reset replaced
        self._destinations: dict[str, str] = {}  # of the last run
        self._revealed: set[Any] = set()
        self.preview = LivePreview(self) if isinstance(self.algorithm, SimulationAlgorithm) else None
        self.warming = Warming(self.algorithm.key)
        self.drawing = {name: DrawingBar(self, name) for name in ("BLOCKS", "POINTS") if name in self.form.wrappers}
        self.curve = CurveEditor(self) if {"PROPORTION_CURVE", "POINTS"} <= self.form.wrappers.keys() else None
        self.scroll_area = QScrollArea()
        self.scroll_area.setWidgetResizable(True)
        self.scroll_area.setFrameShape(QFrame.Shape.NoFrame)
        self.scroll_area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.scroll_area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.scroll_area.setWidget(self.form)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.scroll_area, 1)
        if self.preview is not None:
            layout.addWidget(self.preview)
        layout.addWidget(self.panel)
        self.panel.messages.document().documentLayout().documentSizeChanged.connect(self._fit_messages)
        self.panel.run_button.setToolTip(tr("Ctrl+Enter"))
        self.panel.run_button.clicked.connect(lambda: self._run())
        self.panel.ended.connect(self._return_focus)

    @classmethod
    def title(cls) -> str:
        return cls.algorithm_class.title

    def parameters(self) -> dict[str, Any]:
        return self.form.values()

    def settings(self) -> dict[str, Any]:
        """What is saved with the project: the form, the hidden parameters that own widgets give, and the result."""
        result = self.result()
        return {
            **{name: value for name, value in self.parameters().items() if name in self.hidden},
            **self.form.values(),
            **({} if result is None else {RESULT: json.dumps(result)}),
        }

    def result(self) -> dict[str, Any] | None:
        """What the page has made that is in no layer or file, such as a fitted model, as values that JSON takes."""
        return None

    def show_result(self, result: dict[str, Any] | None) -> None:
        """Show again what result returned, or forget the result."""

    def fill(self, values: dict[str, Any]) -> None:
        """Show these settings, and the defaults for all others."""
        self.panel.clear()
        self.form.fold(*self.folded)
        self.form.set_values({**self.form.defaults, **self.initial, **values})
        for text in self.form.losses(values):
            self.panel.note(text, error=True)
        for box in self._revealed:
            box.hide()
        self.show_result(None)
        try:
            if values.get(RESULT):
                self.show_result(json.loads(values[RESULT]))
        except (ValueError, KeyError, TypeError) as error:
            self.show_result(None)
            self.panel.note(tr("The saved result of this page cannot be read ({}).").format(error), error=True)

    def replace(self, values: dict[str, Any]) -> None:
        """Fill the page in a way that can be taken back."""
        self.earlier = self.settings()
        self.fill(values)
        self.scroll_area.verticalScrollBar().setValue(0)

    def follow_moves(self) -> None:
        """Saving the project may have moved files that the page names."""
        project, settings = QgsProject.instance(), self.settings()
        self.earlier = {name: after_moves(project, value) for name, value in self.earlier.items()}
        moved = {name: after_moves(project, value) for name, value in settings.items()}
        if any(isinstance(value, (str, list)) and value != settings[name] for name, value in moved.items()):
            self.fill(moved)

    def open_example(self) -> None:
        project, key = QgsProject.instance(), self.algorithm.key
        earlier, empty = self.settings(), not project.count()  # new layers change the form by themselves
        QApplication.setOverrideCursor(Qt.CursorShape.WaitCursor)
        try:
            values = open_example(key, project, lambda name: lasting_path(project, name, ""))
        except EXPECTED_ERRORS as error:
            self.panel.note(explain(error), error=True)
            return
        finally:
            QApplication.restoreOverrideCursor()
        layers = {name: value for name, value in values.items() if isinstance(value, QgsMapLayer)}
        self.replace({**values, **{name: layer.id() for name, layer in layers.items()}})
        self.earlier = earlier
        if layers:
            if empty and (crs := next(iter(layers.values())).crs()).isValid():
                project.setCrs(crs)
            show_sections_flat(project)
            # QGIS zooms to the first layer of a project by itself, a moment later.
            QTimer.singleShot(50, partial(self._zoom_to, [layer.id() for layer in layers.values()]))
        if self.panel.worker is None:
            press = tr("Press {}.").format(self.panel.run_button.text())
            self.panel.status.setText(f"{tr(EXAMPLES[key].story)} {press}")
            self.panel.run_button.setFocus()

    def showEvent(self, event: Any) -> None:
        if self.panel.worker is None:
            self.warming.start()

    def hideEvent(self, event: Any) -> None:
        self.warming.stop()

    def _run(self) -> None:
        self.warming.stop()
        self.panel.start(self.begin, self._finish)
        self._return_focus()

    def _finish(self, outcome: Any) -> None:
        for path in map(Path, self._destinations.values()):
            if path.is_file():  # an earlier layer may show it
                reload_layers(QgsProject.instance(), path)
        self.show_outcome(outcome)
        if QgsProject.instance().count() or self.result() is not None:
            QgsProject.instance().setDirty(True)

    def _return_focus(self) -> None:
        if self.panel.hasFocus():
            (self.panel.run_button if self.panel.worker is None else self.panel.cancel_button).setFocus()

    def focusNextPrevChild(self, forward: bool) -> bool:
        """Run and Cancel turn themselves off. Qt would then pass the focus to some field, and scroll the form."""
        focused = QApplication.focusWidget()
        if focused is not None and not focused.isEnabled():
            self.panel.setFocus()
            return True
        return bool(super().focusNextPrevChild(forward))

    def _fit_messages(self, size: Any) -> None:
        """On a small screen, the form needs the room that a short message leaves."""
        self.panel.messages.setFixedHeight(min(int(size.height()) + 6, 6 * self.fontMetrics().lineSpacing()))

    def _zoom_to(self, ids: list[str]) -> None:
        canvas, extent = self.iface.mapCanvas(), QgsRectangle()
        for layer in filter(None, map(QgsProject.instance().mapLayer, ids)):
            extent.combineExtentWith(canvas.mapSettings().layerExtentToOutputExtent(layer, layer.extent()))
        if not extent.isEmpty():
            extent.scale(1.1)
            canvas.setExtent(extent)
            canvas.refresh()

    def begin(self) -> Work:
        if self.preview is not None:
            self.preview.interrupt()
        show_sections_flat(QgsProject.instance())
        parameters = self.parameters()
        self._destinations = self._lasting_destinations(parameters)
        work = self.algorithm.begin({**parameters, **self._destinations}, self.form.context)
        if isinstance(work, Simulation):
            work.takes_next_folder = True
        return work

    def _lasting_destinations(self, parameters: dict[str, Any]) -> dict[str, str]:
        """A temporary output would be gone from the project when QGIS is next opened."""
        project, paths = QgsProject.instance(), {}
        for definition in self.algorithm.destinationParameterDefinitions():
            name, kind = definition.name(), definition.type()
            path = destination_text(parameters.get(name))
            if name not in self.form.wrappers or not (path or definition.createByDefault()):
                continue
            if path in ("", "TEMPORARY_OUTPUT") or path.startswith("memory:"):
                if kind == "folderDestination":
                    path = str(new_run_folder(project, self.algorithm.title))
                else:
                    suffix = _SUFFIXES.get(kind, f".{definition.defaultFileExtension()}")
                    path = str(lasting_path(project, definition.description(), suffix))
            paths[name] = path
        return paths

    def show_outcome(self, outcome: Any) -> None:
        group = load_run(outcome, self.algorithm.shapes, warn=self.panel.note)
        self.panel.tell_place(outcome.folder)
        for node in group.findLayers():
            if node.layer().isSpatial() and node.name() != tr("Misfit"):
                self.bring_into_view(node.layer())
                break

    def reveal(self, box: Any) -> None:
        """Show a box of results, until the page is filled anew, and scroll to it."""
        self._revealed.add(box)
        box.show()
        for _ in range(6):  # each level of nested layouts makes room in a pass of its own
            QApplication.sendPostedEvents(None, QEvent.Type.LayoutRequest)
        self.scroll_area.verticalScrollBar().setValue(box.y())

    def bring_into_view(self, layer: Any) -> None:
        """Zoom to a result that is off the map, or a speck on it."""
        canvas = self.iface.mapCanvas()
        extent, view = canvas.mapSettings().layerExtentToOutputExtent(layer, layer.extent()), canvas.extent()
        if not view.intersects(extent) or max(extent.width() / view.width(), extent.height() / view.height()) < 0.1:
            extent.scale(1.05)
            canvas.setExtent(extent)
            canvas.refresh()

    def shut_down(self) -> None:
        self.warming.stop()
        if self.preview is not None:
            self.preview.shut_down()
        for bar in self.drawing.values():
            bar.shut_down()
        for panel in self.findChildren(RunPanel):
            panel.shut_down()
