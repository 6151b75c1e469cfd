"""A field for many files. That of Processing forgets every file that is no layer when it is filled in."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QFileDialog, QHBoxLayout, QLineEdit, QToolButton, QWidget

from ....core.errors import listing
from ....plugin.common import tr


class FileList(QWidget):
    chosen = pyqtSignal()  # by the user

    def __init__(self, label: str, kinds: str) -> None:
        super().__init__()
        self.paths: list[str] = []
        self._label, self._kinds = label, kinds
        self.names = QLineEdit(readOnly=True, placeholderText=tr("Choose or drop AGS, GEF or LAS files"))
        self.browse, self.clear = QToolButton(text="…"), QToolButton()
        self.clear.setIcon(QgsApplication.getThemeIcon("/mIconClearText.svg"))
        line = QHBoxLayout(self)
        line.setContentsMargins(0, 0, 0, 0)
        for widget, name in ((self.names, label), (self.browse, tr("Choose files")), (self.clear, tr("Clear"))):
            widget.setAccessibleName(name)
            line.addWidget(widget)
        self.setFocusProxy(self.browse)
        self.browse.clicked.connect(self._ask)
        self.clear.clicked.connect(lambda: self.choose([]))
        self.set([])

    def set(self, paths: list[str]) -> None:
        self.paths = list(paths)
        names = listing((Path(path).name for path in paths), 3)
        self.names.setText(tr("{:,} files: {}").format(len(paths), names) if len(paths) > 1 else names)
        self.names.setCursorPosition(0)
        self.clear.setVisible(bool(paths))

    def choose(self, paths: list[str]) -> None:
        self.set(paths)
        self.chosen.emit()

    def _ask(self) -> None:
        folder = str(Path(self.paths[0]).parent) if self.paths else QgsProject.instance().homePath()
        if paths := QFileDialog.getOpenFileNames(self, self._label, folder, self._kinds)[0]:
            self.choose(paths)
