"""Says which packages are missing, and installs them when the user agrees, or says why that would not help."""

from __future__ import annotations

import sys
from html import escape
from typing import Any

import numpy as np
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QTextCursor
from qgis.PyQt.QtWidgets import (
    QApplication,
    QDialog,
    QDialogButtonBox,
    QLabel,
    QPlainTextEdit,
    QProgressBar,
    QVBoxLayout,
)

from ..plugin.common import tr
from ..plugin.setup.check import obstacle
from ..plugin.setup.dependencies import FOR_THE_DOCK, WANTED, missing_packages, packages_folder
from ..plugin.setup.installer import Installer, command_by_hand


class InstallDialog(QDialog):
    installed = pyqtSignal()

    def __init__(self, parent: Any, feature: tuple[str, ...] = ()) -> None:
        """For the packages of the dock, or for those that only one feature needs."""
        super().__init__(parent)
        self.needed, self.wanted = feature or FOR_THE_DOCK, feature or WANTED
        self.setWindowTitle(tr("Install the packages for GeoRealize"))
        self.offer, self.status, self.bar = QLabel(), QLabel(), QProgressBar()
        self.log, self.command = QPlainTextEdit(), QPlainTextEdit()
        self.offer.setTextFormat(Qt.TextFormat.RichText)
        self.status.setTextFormat(Qt.TextFormat.PlainText)
        self.bar.setRange(0, 0)
        for label in (self.offer, self.status):
            label.setWordWrap(True)
        for box, name in ((self.log, tr("Output of pip")), (self.command, tr("Command to run by hand"))):
            box.setReadOnly(True)
            box.setAccessibleName(name)
        self.command.setMaximumHeight(self.fontMetrics().height() * 7)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.install_button = buttons.addButton(tr("Install"), QDialogButtonBox.ButtonRole.ActionRole)
        self.copy_button = buttons.addButton(tr("Copy the command"), QDialogButtonBox.ButtonRole.ActionRole)
        layout = QVBoxLayout(self)
        for widget in (self.offer, self.log, self.bar, self.status, self.command, buttons):
            layout.addWidget(widget)
        self.setMinimumWidth(self.fontMetrics().averageCharWidth() * 90)

        self.installer = Installer(self)
        self.installer.printed.connect(self._print)
        self.installer.ended.connect(self._end)
        self.install_button.clicked.connect(self._install)
        self.copy_button.clicked.connect(lambda: QApplication.clipboard().setText(self.command.toPlainText()))
        buttons.rejected.connect(self.reject)
        self.rejected.connect(self.installer.cancel)

    def ask(self) -> None:
        if not self.installer.running:
            text = tr(
                "<p>GeoRealize needs Python packages that this QGIS lacks: <b>{}</b>.</p>"
                "<p>Install downloads them, and what they depend on, with pip. They take {} in your QGIS "
                "profile. numpy and the other packages of QGIS stay as they are.</p><p>Folder: {}</p>"
            )
            missing = missing_packages(self.wanted)
            size = tr("some 220 MB") if self.wanted == WANTED else tr("a few MB")
            self.offer.setText(text.format(", ".join(missing), size, escape(str(packages_folder()))))
            if reason := obstacle(FOR_THE_DOCK):
                self.offer.setText(escape(reason))
            self.install_button.setVisible(not reason)
            self.log.hide()
            self._show_state("")
            self.adjustSize()
        self.show()
        self.raise_()

    def _install(self) -> None:
        if not missing_packages(self.needed):  # installed by hand in the meantime
            return self._end(True)
        self.log.clear()
        self.log.show()
        self._show_state(tr("Installing. You can go on working in QGIS."), busy=True)
        self.installer.start(missing_packages(self.wanted))

    def _print(self, text: str) -> None:
        self.log.moveCursor(QTextCursor.MoveOperation.End)
        self.log.insertPlainText(text)

    def _end(self, success: bool) -> None:
        if success:
            self.accept()
            self.installed.emit()
            return
        self.command.setPlainText(command_by_hand(self.installer.names))
        text = tr(
            "The install failed. Check the network and press Install again, or run this in a terminal "
            "(on Windows, the OSGeo4W Shell). Behind a proxy, add --proxy and its address."
        )
        if self.installer.found_no_release():
            text = tr(
                "The install failed, because no ready-built release suits this computer and the Python {}.{} and "
                "numpy {} of this QGIS. The output above names the package. Use the long-term release of QGIS, or "
                "install QGIS and these packages together from conda-forge."
            ).format(*sys.version_info[:2], np.__version__)
        self._show_state(text, failed=True)

    def _show_state(self, text: str, busy: bool = False, failed: bool = False) -> None:
        self.status.setText(text)
        self.bar.setVisible(busy)
        self.install_button.setEnabled(not busy)
        self.command.setVisible(failed)
        self.copy_button.setVisible(failed)
        self.resize(self.size().expandedTo(self.sizeHint()))
