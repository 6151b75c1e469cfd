"""A window that shows the manual."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtCore import Qt, QUrl
from qgis.PyQt.QtGui import QDesktopServices, QImage, QKeySequence, QTextCursor
from qgis.PyQt.QtWidgets import QDialog, QHBoxLayout, QLineEdit, QPushButton, QTextBrowser, QVBoxLayout

from ..plugin.common import icon, tr
from ..plugin.manual import IMAGE_WIDTH, page_path


class _Browser(QTextBrowser):
    def loadResource(self, kind: int, url: Any) -> Any:
        """Qt would shrink a screenshot by dropping pixels, which garbles its text."""
        if url.path().endswith(".png") and not (image := QImage(url.toLocalFile())).isNull():
            width = min(image.width(), round(IMAGE_WIDTH * self.devicePixelRatioF()))
            return image.scaledToWidth(width, Qt.TransformationMode.SmoothTransformation)
        return super().loadResource(kind, url)


class ManualWindow(QDialog):
    def __init__(self, parent: Any) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("GeoRealize manual"))
        self.setWindowIcon(icon())
        self.browser, self.search = _Browser(), QLineEdit()
        self.browser.setOpenLinks(False)
        self.browser.document().setDocumentMargin(14)
        self.browser.anchorClicked.connect(self._follow)
        self.search.setPlaceholderText(tr("Find in this page"))
        self.search.setAccessibleName(tr("Find in this page"))
        self.search.returnPressed.connect(self._find)
        row, column = QHBoxLayout(), QVBoxLayout(self)
        back = self._add_button(row, tr("Back"), self.browser.backward)
        back.setShortcut(QKeySequence(QKeySequence.StandardKey.Back))
        back.setEnabled(False)
        self.browser.backwardAvailable.connect(back.setEnabled)
        self._add_button(row, tr("Contents"), lambda: self.show_topic("index"))
        row.addWidget(self.search, 1)
        self._add_button(row, tr("Open in browser"), lambda: QDesktopServices.openUrl(self.browser.source()))
        column.addLayout(row)
        column.addWidget(self.browser)
        self.resize(850, 640)

    def show_topic(self, topic: str) -> None:
        self.browser.setSource(QUrl.fromLocalFile(str(page_path(topic))))
        self.show()
        self.raise_()
        self.activateWindow()
        self.browser.setFocus()

    def _add_button(self, row: Any, title: str, action: Any) -> Any:
        button = QPushButton(title)
        button.setAutoDefault(False)  # Enter belongs to the search
        button.clicked.connect(lambda: action())
        row.addWidget(button)
        return button

    def _follow(self, link: Any) -> None:
        url = self.browser.source().resolved(link)
        if url.isLocalFile():
            self.browser.setSource(url)
        else:
            QDesktopServices.openUrl(url)

    def _find(self) -> None:
        if not self.browser.find(self.search.text()):
            self.browser.moveCursor(QTextCursor.MoveOperation.Start)
            self.browser.find(self.search.text())
