"""The plugin object that QGIS loads."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QAction

from .common import icon, tr
from .provider import Provider


class GeoRealizePlugin:
    def __init__(self, iface: Any) -> None:
        self.iface = iface
        self.provider: Provider | None = None
        self.action: Any = None
        self.dock: Any = None
        self.file_drop: Any = None

    def initProcessing(self) -> None:
        if self.provider is None:
            self.provider = Provider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        from ..ui.file_drop import FileDrop

        self.initProcessing()
        self.file_drop = FileDrop(self.iface)
        self.action = QAction(icon(), tr("GeoRealize"), self.iface.mainWindow())
        self.action.setObjectName("GeoRealizeAction")
        self.action.setToolTip(tr("GeoRealize: geostatistical simulation"))
        self.action.triggered.connect(self.show_dock)
        self.iface.addToolBarIcon(self.action)
        self.iface.addPluginToRasterMenu("GeoRealize", self.action)

    def show_dock(self) -> None:
        if self.dock is None:
            from ..ui.dock import Dock

            self.dock = Dock(self.iface)
            self.iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.dock)
        self.dock.setUserVisible(True)

    def unload(self) -> None:
        if self.dock is not None:
            self.dock.shut_down()
            self.iface.removeDockWidget(self.dock)
            self.dock.deleteLater()
        if self.action is not None:
            self.file_drop.shut_down()
            self.iface.removePluginRasterMenu("GeoRealize", self.action)
            self.iface.removeToolBarIcon(self.action)
            self.action.deleteLater()
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider("georealize")
        self.provider = self.action = self.dock = self.file_drop = None
