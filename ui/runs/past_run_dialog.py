"""Choose a run folder, see what it holds, and open, extend or repeat it."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

from qgis.gui import QgsFileWidget
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QCheckBox, QDialog, QDialogButtonBox, QFormLayout, QLabel, QSpinBox, QWidget

from ...core.errors import InputError
from ...core.parameters import declared
from ...core.runs.folder import RunFolder
from ...core.runs.job import Job
from ...plugin.common import tr


class PastRunDialog(QDialog):
    open_asked, copy_asked = pyqtSignal(str), pyqtSignal(str)
    extend_asked = pyqtSignal(str, int)  # the folder, and the realizations in all
    repeat_asked = pyqtSignal(str, int, str, bool)  # the same, then the new folder and whether to draw a new seed

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Past Run"))
        self.setMinimumWidth(self.fontMetrics().averageCharWidth() * 80)
        self.source, self.target = _folder_field(), _folder_field()
        self.target.lineEdit().setPlaceholderText(tr("[Temporary folder]"))
        self.summary, self.total, self.new_seed = QLabel(), QSpinBox(), QCheckBox(tr("Repeat with a new seed"))
        self.summary.setTextFormat(Qt.TextFormat.PlainText)
        self.summary.setWordWrap(True)
        self.total.setRange(1, int(declared(Job)["realizations"].maximum or 1))
        self.buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        self.buttons.rejected.connect(self.reject)
        self.open_button = self._button(tr("Open"), tr("Load its layers."), self.open_asked.emit)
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
        rows = QFormLayout(self)
        rows.addRow(tr("Run folder"), self.source)
        rows.addRow(self.summary)
        rows.addRow(tr("Realizations in all"), self.total)
        rows.addRow(tr("Repeat into"), self.target)
        rows.addRow("", self.new_seed)
        rows.addRow(self.buttons)
        self.source.fileChanged.connect(self._describe)

    def choose(self, folder: Path | None) -> None:
        if folder is not None:
            self.source.setFilePath(str(folder))
        self._describe()

    def _button(self, title: str, tip: str, act: Callable[[str], None]) -> Any:
        button = self.buttons.addButton(title, QDialogButtonBox.ButtonRole.ActionRole)
        button.setToolTip(tip)
        button.clicked.connect(self.accept)
        button.clicked.connect(lambda: act(self.source.filePath()))
        return button

    def _describe(self) -> None:
        folder, finished, has_job = RunFolder(self.source.filePath()), 0, False
        text = tr("Choose the folder of a run: the one that holds its run.json.")
        if self.source.filePath() and folder.manifest.exists():
            try:
                record = folder.read_record()
                finished, has_job = len(folder.finished()), folder.job_file.exists()
                text = tr("{}, seed {}: {:,} of {:,} realizations are finished.")
                text = text.format(record.title, record.seed, finished, record.realizations)
                text += "" if has_job else " " + tr("The folder does not keep the inputs.")
                self.total.setValue(record.realizations)
            except (InputError, OSError) as error:
                text = str(error)
        self.summary.setText(text)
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
