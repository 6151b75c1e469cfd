"""Choose a run folder, see what it holds, and open, extend, repeat or delete it."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

from qgis.core import QgsFileUtils, QgsProject
from qgis.gui import QgsFileWidget
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QLabel,
    QLineEdit,
    QMessageBox,
    QSpinBox,
    QWidget,
)

from ...core.errors import InputError
from ...core.parameters import declared
from ...core.runs.ensemble.ensemble import Ensemble
from ...core.runs.job import Job
from ...core.runs.storage.folder import RunFolder
from ...plugin.common import tr
from ...plugin.project.run_names import name_of, rename
from .run_list import RunList


class PastRunDialog(QDialog):
    open_asked, copy_asked = pyqtSignal(str), pyqtSignal(str)
    extend_asked = pyqtSignal(str, int)  # the folder, and the realizations in all
    repeat_asked = pyqtSignal(str, int, str, bool)  # the same, then the new folder and whether to draw a new seed

    def __init__(self, parent: QWidget, delete: Callable[[str], str]) -> None:
        """delete takes a folder, and returns what became of it."""
        super().__init__(parent)
        self.delete, self.runs, self.usage = delete, RunList(), QLabel()
        self.setWindowTitle(tr("Past Runs"))
        self.setMinimumWidth(self.fontMetrics().averageCharWidth() * 115)
        self.source, self.target = _folder_field(), _folder_field()
        self.target.lineEdit().setPlaceholderText(tr("[A new numbered folder]"))
        self.summary, self.total, self.new_seed = QLabel(), QSpinBox(), QCheckBox(tr("Repeat with a new seed"))
        self.name = QLineEdit()
        self.name.editingFinished.connect(self._rename)
        self._named: tuple[RunFolder, str] | None = None  # the run whose name is in that field, and the name
        for label in (self.summary, self.usage):
            label.setTextFormat(Qt.TextFormat.PlainText)
            label.setWordWrap(True)
        self.total.setRange(1, int(declared(Job)["realizations"].maximum or 1))
        self.buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        self.buttons.rejected.connect(self.reject)
        self.open_button = self._button(tr("Open"), tr("Load its layers, and fill in its page."), self.open_asked.emit)
        self.extend_button = self._button(
            tr("Extend"),
            tr("Draw the realizations that it lacks, in its own folder. Its layers are loaded anew."),
            lambda folder: self.extend_asked.emit(folder, self.total.value()),
        )
        self.repeat_button = self._button(
            tr("Repeat"),
            tr("Run it again from the inputs that it keeps, in another folder."),
            lambda folder: self.repeat_asked.emit(
                folder, self.total.value(), self.target.filePath(), self.new_seed.isChecked()
            ),
        )
        self.copy_button = self._button(tr("Copy as Python"), tr("Code that reproduces it."), self.copy_asked.emit)
        self.delete_button = self.buttons.addButton(tr("Delete…"), QDialogButtonBox.ButtonRole.ActionRole)
        self.delete_button.setToolTip(tr("Remove its layers from the project, and its files from the disk."))
        self.delete_button.setAutoDefault(False)
        self.delete_button.clicked.connect(self._delete)
        rows = QFormLayout(self)
        rows.addRow(self.runs)
        rows.addRow(self.usage)
        rows.addRow(tr("Run folder"), self.source)
        rows.addRow(tr("Name"), self.name)
        rows.addRow(self.summary)
        rows.addRow(tr("Realizations in all"), self.total)
        rows.addRow(tr("Repeat into"), self.target)
        rows.addRow("", self.new_seed)
        rows.addRow(self.buttons)
        self.source.fileChanged.connect(self._describe)
        self.runs.chosen.connect(self.source.setFilePath)

    def choose(self, folder: Path | None) -> None:
        """List the runs anew, and start on this one, or else on the first."""
        sizes = self.runs.list_runs(QgsProject.instance())
        total = QgsFileUtils.representFileSize(sum(sizes.values()))
        self.usage.setText(
            tr("Together they take {} on disk.").format(total) if sizes else tr("There are no runs yet.")
        )
        self.source.setFilePath(str(folder if folder is not None and folder.exists() else next(iter(sizes), "")))
        self._describe()

    def keyPressEvent(self, event: Any) -> None:
        """Enter ends the name, and must not open the run as well."""
        if not (self.name.hasFocus() and event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter)):
            super().keyPressEvent(event)

    def _rename(self) -> None:
        if self._named is None or self.name.text() == self._named[1]:
            return
        folder, self._named = self._named[0], (self._named[0], self.name.text())
        try:
            rename(folder, self.name.text(), QgsProject.instance())
        except (InputError, OSError) as error:
            self.summary.setText(tr("The name cannot be kept: {}").format(error))
        else:
            self.runs.show_name(folder.path, name_of(Ensemble(folder.read_record(), folder), QgsProject.instance()))

    def _delete(self) -> None:
        folder = RunFolder(self.source.filePath())
        question = tr("Delete the run in {} ({}) and its layers? This cannot be undone.")
        question = question.format(folder.path, QgsFileUtils.representFileSize(folder.size()))
        yes, no = QMessageBox.StandardButton.Yes, QMessageBox.StandardButton.No
        if QMessageBox.question(self, tr("Delete Run"), question, yes | no, no) == yes:
            outcome = self.delete(str(folder.path))
            self.choose(folder.path if folder.manifest.exists() else None)
            self.usage.setText(f"{outcome} {self.usage.text()}")

    def _button(self, title: str, tip: str, act: Callable[[str], None]) -> Any:
        button = self.buttons.addButton(title, QDialogButtonBox.ButtonRole.ActionRole)
        button.setToolTip(tip)
        button.clicked.connect(self.accept)
        button.clicked.connect(lambda: act(self.source.filePath()))
        return button

    def _describe(self) -> None:
        folder, finished, has_job = RunFolder(self.source.filePath()), 0, False
        self.runs.mark(folder.path)
        self.delete_button.setEnabled(False)
        self._named = None
        text = tr("Choose the folder of a run: the one that holds its run.json.")
        if self.source.filePath() and folder.manifest.exists():
            try:
                record = folder.read_record()
                finished, has_job = len(folder.finished()), folder.job_file.exists()
                text = tr("{}, seed {}: {:,} of {:,} realizations are finished.")
                text = text.format(record.title, record.seed, finished, record.realizations)
                text += "" if has_job else " " + tr("The folder does not keep the inputs.")
                self.total.setValue(record.realizations)
                self.delete_button.setEnabled(True)
                self._named = folder, name_of(Ensemble(record, folder), QgsProject.instance())
            except (InputError, OSError) as error:
                text = str(error)
        self.summary.setText(text)
        self.name.setText(self._named[1] if self._named else "")
        self.name.setEnabled(self._named is not None)
        self.open_button.setEnabled(finished > 0)
        for widget in (
            self.extend_button,
            self.repeat_button,
            self.copy_button,
            self.total,
            self.target,
            self.new_seed,
        ):
            widget.setEnabled(has_job)


def _folder_field() -> Any:
    field = QgsFileWidget()
    field.setStorageMode(QgsFileWidget.StorageMode.GetDirectory)
    return field
