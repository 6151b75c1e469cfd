"""The plugin object that QGIS loads."""

from __future__ import annotations

from typing import Any

from qgis.core import Qgis, QgsApplication
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QAction, QPushButton

from ..core.compiled.engine import consent, interpreter
from .batch_results import BatchResults
from .common import icon, tr
from .provider import Provider
from .setup.check import obstacle
from .setup.dependencies import FOR_THE_DOCK, WANTED, missing_packages, use_profile_packages


class GeoRealizePlugin:
    def __init__(self, iface: Any) -> None:
        self.iface = iface
        self.provider: Provider | None = None
        self.action: Any = None
        self.dock: Any = None
        self.file_drop: Any = None
        self.save_watcher: Any = None
        self.removal_guard: Any = None
        self.batch_results: Any = None
        self.notice: Any = None
        self.install_dialog: Any = None
        use_profile_packages()

    def initProcessing(self) -> None:
        if self.provider is None:
            self.provider = Provider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        from ..ui.file_drop import FileDrop
        from .project.saving import SaveWatcher
        from .project.view_window import RemovalGuard

        self.initProcessing()
        consent.questions.append(self._ask_to_copy)
        self.file_drop, self.save_watcher = FileDrop(self.iface, self._shown_dock), SaveWatcher(self.iface)
        self.removal_guard, self.batch_results = RemovalGuard(self.iface), BatchResults()
        self.action = QAction(icon(), tr("GeoRealize"), self.iface.mainWindow())
        self.action.setObjectName("GeoRealizeAction")
        self.action.setToolTip(tr("GeoRealize: geostatistical simulation"))
        self.action.triggered.connect(self.show_dock)
        self.iface.addToolBarIcon(self.action)
        self.iface.addPluginToRasterMenu("GeoRealize", self.action)
        if missing_packages(FOR_THE_DOCK):
            self._show_notice()

    def show_dock(self) -> None:
        interpreter.permitted(ask_again=True)
        if missing_packages(FOR_THE_DOCK) or obstacle(FOR_THE_DOCK):
            return self._offer_install()
        self._remove_notice()
        if self.dock is None:
            from ..ui.dock import Dock

            self.dock = Dock(self.iface)
            self.iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.dock)
        self.dock.setUserVisible(True)

    def _shown_dock(self) -> Any:
        self.show_dock()
        return self.dock

    def close_dock(self) -> None:
        if self.dock is not None:
            self.dock.shut_down()
            self.iface.removeDockWidget(self.dock)
            self.dock.deleteLater()
        self.dock = None

    def unload(self) -> None:
        self._remove_notice()
        if self.install_dialog is not None:
            self.install_dialog.reject()
            self.install_dialog.deleteLater()
        self.close_dock()
        if self.action is not None:
            consent.questions.remove(self._ask_to_copy)
            self.file_drop.shut_down()
            self.save_watcher.shut_down()
            self.removal_guard.shut_down()
            self.batch_results.shut_down()
            self.iface.removePluginRasterMenu("GeoRealize", self.action)
            self.iface.removeToolBarIcon(self.action)
            self.action.deleteLater()
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider("georealize")
        self.provider = self.action = self.file_drop = self.save_watcher = self.install_dialog = None

    def _ask_to_copy(self) -> bool | None:
        from ..ui.copy_question import ask_to_copy

        return ask_to_copy(self.iface.mainWindow())

    def _show_notice(self) -> None:
        text = tr("These Python packages are missing: {}.").format(", ".join(missing_packages(WANTED)))
        self.notice = self.iface.messageBar().createMessage("GeoRealize", text)
        button = QPushButton(tr("Install…"))
        button.clicked.connect(self.show_dock)
        self.notice.layout().addWidget(button)
        self.iface.messageBar().pushWidget(self.notice, Qgis.MessageLevel.Warning, 0)

    def _remove_notice(self) -> None:
        if self.notice is not None and not sip.isdeleted(self.notice):
            self.iface.messageBar().popWidget(self.notice)
        self.notice = None

    def _offer_install(self) -> None:
        if self.install_dialog is None:
            from ..ui.install_dialog import InstallDialog

            self.install_dialog = InstallDialog(self.iface.mainWindow())
            self.install_dialog.installed.connect(self.show_dock)
            QgsApplication.instance().aboutToQuit.connect(self.install_dialog.reject)
        self.install_dialog.ask()
