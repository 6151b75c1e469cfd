"""The runs of a project as a table: a picture of each, its name, what it holds, and what it takes on disk."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsFileUtils
from qgis.PyQt.QtCore import QSize, Qt, QTimer, pyqtSignal
from qgis.PyQt.QtWidgets import QHeaderView, QTreeWidget, QTreeWidgetItem

from ...core.errors import InputError
from ...core.runs.ensemble.ensemble import Ensemble
from ...plugin.common import tr
from ...plugin.layers.styles.first_sight import variable_captions
from ...plugin.project.files import profile_folder, unsaved_folder
from ...plugin.project.run_names import name_of
from ...plugin.project.stored_runs import stored_runs
from .thumbnails import thumbnails

_FOLDER = Qt.ItemDataRole.UserRole
_COLUMNS = ("", "Name", "Variable", "Method", "Realizations", "Date", "On disk")
_NAME = 1


class RunList(QTreeWidget):
    chosen = pyqtSignal(str)

    def __init__(self) -> None:
        super().__init__()
        self.setRootIsDecorated(False)
        self.setAccessibleName(tr("Past Runs"))
        self.setHeaderLabels([tr(title) if title else "" for title in _COLUMNS])
        self.setIconSize(QSize(4, 3) * self.fontMetrics().lineSpacing())
        self.setMinimumHeight(5 * self.iconSize().height())
        self.header().setStretchLastSection(False)
        self.header().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.header().setSectionResizeMode(_NAME, QHeaderView.ResizeMode.Stretch)
        self._undrawn: list[tuple[Any, Ensemble]] = []
        self._drawing = QTimer(self, interval=0, timeout=self._draw_next)  # a long list opens at once
        self.itemSelectionChanged.connect(self._tell)

    def list_runs(self, project: Any) -> dict[Path, int]:
        """Return the bytes of each."""
        self.clear()
        sizes, self._undrawn = {}, []
        for folder in stored_runs(project):
            try:
                run = Ensemble(folder.read_record(), folder)
                date, sizes[folder.path] = folder.date(), folder.size()
            except (InputError, OSError):
                continue
            left = profile_folder() in folder.path.parents and unsaved_folder(project) not in folder.path.parents
            name = name_of(run, project) + ("\n" + tr("(of an unsaved project)")) * left
            facts = variable_captions(run, folder), tr(run.record.title), f"{len(run):,}", date
            item = QTreeWidgetItem(self, ["", name, *facts, QgsFileUtils.representFileSize(sizes[folder.path])])
            item.setData(0, _FOLDER, str(folder.path))
            item.setSizeHint(0, self.iconSize() + QSize(8, 4))
            item.setToolTip(_NAME, str(folder.path))
            for column in (4, 6):
                item.setTextAlignment(column, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
            self._undrawn += [(item, run)] * bool(len(run))
        self._drawing.start()
        return sizes

    def mark(self, folder: Path) -> None:
        self.blockSignals(True)
        self.setCurrentItem(self._item(folder))
        self.blockSignals(False)

    def show_name(self, folder: Path, name: str) -> None:
        if (item := self._item(folder)) is not None:
            item.setText(_NAME, name)

    def _item(self, folder: Path) -> Any:
        items = map(self.topLevelItem, range(self.topLevelItemCount()))
        return next((item for item in items if Path(item.data(0, _FOLDER)) == folder), None)

    def _draw_next(self) -> None:
        if not self._undrawn:
            self._drawing.stop()
            return
        item, run = self._undrawn.pop(0)
        [icon] = thumbnails(run, range(1), self.iconSize())
        icon.addPixmap(icon.pixmap(self.iconSize()), icon.Mode.Selected)  # or Qt would tint it
        item.setIcon(0, icon)

    def _tell(self) -> None:
        for item in self.selectedItems():
            self.chosen.emit(item.data(0, _FOLDER))
