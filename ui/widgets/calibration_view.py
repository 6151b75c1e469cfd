"""The calibration of a page's survey on its wells, which follows the form."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QLabel, QVBoxLayout, QWidget

from ...core.data.soft.soft_data import SoftData
from ...core.progress import Work
from ...plugin.algorithms.inputs.soft import calibrating
from ...plugin.algorithms.inputs.values import Values
from ...plugin.common import tr
from ...plugin.project.settings import plain
from ...plugin.setup.check import require_packages
from ..refresher import Refresher

_DECISIVE = "SURVEY", "SOUNDING", "POINT", "FACIES"  # the names of those parameters begin so


class CalibrationView(QWidget):
    def __init__(self, page: Any) -> None:
        super().__init__()
        self.page, self.sentence = page, QLabel()
        self.plot: Any = None
        self.sentence.setWordWrap(True)
        self.sentence.setTextFormat(Qt.TextFormat.PlainText)
        self.column = QVBoxLayout(self)
        self.column.setContentsMargins(0, 0, 0, 0)
        self.column.addWidget(self.sentence)
        self.refresher = Refresher(self, self._inputs, self._begin, 300)
        self.refresher.started.connect(lambda: self._show(None, tr("Calibrating…")))
        self.refresher.arrived.connect(self._show)
        page.form.add_below("SOUNDING_Z", self)
        page.form.changed.connect(self._follow)
        self._follow()

    def _follow(self) -> None:
        values = self.page.form.values()
        self.setVisible(bool(values.get("SURVEY") or values.get("SOUNDINGS")))
        self.refresher.schedule()

    def showEvent(self, event: Any) -> None:
        self.refresher.schedule()

    def _inputs(self) -> Any:
        given = self.page.form.values().items() if self.isVisible() else ()
        return {name: plain(value) for name, value in given if name.startswith(_DECISIVE)} or None

    def _begin(self) -> Work:
        require_packages()
        algorithm = type(self.page.algorithm)().create()
        return calibrating(Values(algorithm, self.page.parameters(), self.page.form.context))

    def _show(self, soft: SoftData | None, text: str) -> None:
        self.sentence.setText(soft.summary if soft else text)
        if soft and self.plot is None:
            from .plot import Plot  # matplotlib loads with the first survey

            self.plot = Plot(190)
            self.column.insertWidget(0, self.plot)
        if self.plot is not None:
            self.plot.setVisible(soft is not None)
        if soft:
            soft.plot(self.plot.fresh_axes())
