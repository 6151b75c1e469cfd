"""A page of the dock: an algorithm's form above a run panel."""

from __future__ import annotations

from typing import Any, ClassVar

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QFrame, QScrollArea, QVBoxLayout, QWidget

from ..plugin.algorithm import Algorithm, Work
from ..plugin.results import add_ensemble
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
        return self.algorithm.begin(self.parameters(), self.form.context)

    def show_outcome(self, outcome: Any) -> None:
        group = add_ensemble(outcome, warn=self.panel.note)
        canvas, layers = self.iface.mapCanvas(), group.findLayers()
        if layers:
            extent = canvas.mapSettings().layerExtentToOutputExtent(layers[0].layer(), layers[0].layer().extent())
            if not canvas.extent().intersects(extent):
                canvas.setExtent(extent)
                canvas.refresh()

    def shut_down(self) -> None:
        for panel in self.findChildren(RunPanel):
            panel.shut_down()
