"""The runs of a project as a table, with what each takes on disk."""

from __future__ import annotations

import time
from pathlib import Path
from typing import Any

from qgis.core import QgsFileUtils
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QHeaderView, QTreeWidget, QTreeWidgetItem

from ...core.errors import InputError
from ...plugin.common import tr
from ...plugin.project.files import profile_folder, unsaved_folder
from ...plugin.project.stored_runs import stored_runs

_FOLDER = Qt.ItemDataRole.UserRole


class RunList(QTreeWidget):
    chosen = pyqtSignal(str)

    def __init__(self) -> None:
        super().__init__()
        self.setRootIsDecorated(False)
        self.setAccessibleName(tr("Past Runs"))
        self.setHeaderLabels([tr("Folder"), tr("Seed"), tr("Realizations"), tr("Date"), tr("On disk")])
        self.header().setStretchLastSection(False)
        self.header().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.header().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self.itemSelectionChanged.connect(self._tell)

    def list_runs(self, project: Any) -> dict[Path, int]:
        """Return the bytes of each."""
        self.clear()
        sizes = {}
        for folder in stored_runs(project):
            try:
                seed, finished, sizes[folder.path] = folder.read_record().seed, len(folder.finished()), folder.size()
                date = time.strftime("%Y-%m-%d %H:%M", time.localtime(folder.manifest.stat().st_mtime))
            except (InputError, OSError):
                continue
            left = profile_folder() in folder.path.parents and unsaved_folder(project) not in folder.path.parents
            name = tr("{} (of an unsaved project)").format(folder.path.name) if left else folder.path.name
            size = QgsFileUtils.representFileSize(sizes[folder.path])
            item = QTreeWidgetItem(self, [name, str(seed), f"{finished:,}", date, size])
            item.setData(0, _FOLDER, str(folder.path))
            item.setToolTip(0, str(folder.path))
            for column in (1, 2, 4):
                item.setTextAlignment(column, Qt.AlignmentFlag.AlignRight)
        return sizes

    def mark(self, folder: Path) -> None:
        items = map(self.topLevelItem, range(self.topLevelItemCount()))
        self.blockSignals(True)
        self.setCurrentItem(next((item for item in items if Path(item.data(0, _FOLDER)) == folder), None))
        self.blockSignals(False)

    def _tell(self) -> None:
        for item in self.selectedItems():
            self.chosen.emit(item.data(0, _FOLDER))
