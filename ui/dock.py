"""The dock: a choice of method above its page."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication
from qgis.gui import QgsDockWidget
from qgis.PyQt.QtWidgets import QComboBox, QStackedWidget, QVBoxLayout, QWidget

from ..plugin.common import classes_in, tr
from . import pages
from .page import Page


class Dock(QgsDockWidget):
    def __init__(self, iface: Any) -> None:
        super().__init__(tr("GeoRealize"), iface.mainWindow())
        self.setObjectName("GeoRealizeDock")
        self.iface = iface
        self.kinds = sorted(classes_in(pages, Page), key=lambda kind: kind.position)
        self.pages: dict[int, Page] = {}
        self.chooser, self.stack, body = QComboBox(), QStackedWidget(), QWidget()
        self.chooser.setAccessibleName(tr("Method"))
        self.chooser.addItems([tr(kind.title()) for kind in self.kinds])
        self.chooser.currentIndexChanged.connect(self._show)
        layout = QVBoxLayout(body)
        layout.setContentsMargins(4, 4, 4, 4)
        layout.addWidget(self.chooser)
        layout.addWidget(self.stack, 1)
        body.setMinimumWidth(self.fontMetrics().averageCharWidth() * 56)
        self.setWidget(body)
        QgsApplication.instance().aboutToQuit.connect(self.shut_down)
        self._show(0)

    def open_page(self, key: str) -> Page:
        """Show the page of the algorithm with this key."""
        self.chooser.setCurrentIndex([kind.algorithm_class.key for kind in self.kinds].index(key))
        return self.pages[self.chooser.currentIndex()]

    def shut_down(self) -> None:
        for page in self.pages.values():
            page.shut_down()

    def _show(self, index: int) -> None:
        if index not in self.pages:  # built on first use, which keeps opening the dock quick
            self.pages[index] = self.kinds[index](self.iface)
            self.stack.addWidget(self.pages[index])
        self.stack.setCurrentWidget(self.pages[index])
