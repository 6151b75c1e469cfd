"""A page of the dock: an algorithm's form above a run panel."""

from __future__ import annotations

from typing import Any, ClassVar

from qgis.core import QgsProject
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QFrame, QScrollArea, QVBoxLayout, QWidget

from ..plugin.algorithm import Algorithm, Work
from ..plugin.common import tr
from ..plugin.loading import load_run
from ..plugin.sections import show_sections_flat
from .drawing.bar import DrawingBar
from .form import Form
from .run_panel import RunPanel


class Page(QWidget):
    algorithm_class: ClassVar[type[Algorithm]]
    position: ClassVar[int]  # in the dock's list
    hidden: ClassVar[tuple[str, ...]] = ("LOAD",)
    initial: ClassVar[dict[str, Any]] = {"REALIZATIONS": 10}

    def __init__(self, iface: Any) -> None:
        super().__init__()
        self.iface = iface
        self.algorithm = self.algorithm_class().create()
        self.form, self.panel = Form(self.algorithm, iface, self.hidden), RunPanel()
        self.form.set_values(self.initial)
        self.drawing = {name: DrawingBar(self, name) for name in ("BLOCKS", "POINTS") if name in self.form.wrappers}
        self.scroll_area = QScrollArea()
        self.scroll_area.setWidgetResizable(True)
        self.scroll_area.setFrameShape(QFrame.Shape.NoFrame)
        self.scroll_area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.scroll_area.setWidget(self.form)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.scroll_area, 1)
        layout.addWidget(self.panel)
        self.panel.run_button.clicked.connect(lambda: self.panel.start(self.begin, self.show_outcome))

    @classmethod
    def title(cls) -> str:
        return cls.algorithm_class.title

    def parameters(self) -> dict[str, Any]:
        return self.form.values()

    def begin(self) -> Work:
        show_sections_flat(QgsProject.instance())
        return self.algorithm.begin(self.parameters(), self.form.context)

    def show_outcome(self, outcome: Any) -> None:
        group = load_run(outcome, self.algorithm.shapes, warn=self.panel.note)
        for node in group.findLayers():
            if node.layer().isSpatial() and node.name() != tr("Misfit"):
                self.bring_into_view(node.layer())
                break

    def bring_into_view(self, layer: Any) -> None:
        """Zoom to a result that is off the map, or a speck on it."""
        canvas = self.iface.mapCanvas()
        extent, view = canvas.mapSettings().layerExtentToOutputExtent(layer, layer.extent()), canvas.extent()
        if not view.intersects(extent) or max(extent.width() / view.width(), extent.height() / view.height()) < 0.1:
            extent.scale(1.05)
            canvas.setExtent(extent)
            canvas.refresh()

    def shut_down(self) -> None:
        for bar in self.drawing.values():
            bar.shut_down()
        for panel in self.findChildren(RunPanel):
            panel.shut_down()
