"""Run and Cancel, the progress bar, and what a run has to say."""

from __future__ import annotations

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from qgis.core import QgsFileUtils, QgsProject
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QGridLayout, QLabel, QProgressBar, QPushButton, QWidget

from ...core.errors import count
from ...core.progress import TimeLeft, Work
from ...core.runs.storage.folder import RunFolder
from ...plugin.algorithms.algorithm import EXPECTED_ERRORS, explain
from ...plugin.common import tr
from ...plugin.project.files import short_path, unsaved_folder
from ..worker import Worker
from .menu import RunMenu
from .notes import NoteBox


class RunPanel(QWidget):
    began = pyqtSignal()
    failed = pyqtSignal(object)  # as str, an error would lose the inputs that it is about
    ended = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.worker: Worker | None = None
        self.run_button, self.cancel_button = QPushButton(tr("Run")), QPushButton(tr("Cancel"))
        self.bar, self.status, self.messages = QProgressBar(), QLabel(), NoteBox()
        self.results_button = QPushButton(tr("Results…"))  # in the place of Cancel, once there is a run
        self.results_button.setToolTip(tr("Maps, quantities, checks and a report of this run"))
        self.menu = RunMenu(self)
        self._needs = ""
        self.cancel_text = tr("Cancelled. Finished realizations are kept in the run folder.")
        self.status.setTextFormat(Qt.TextFormat.PlainText)
        self.status.setWordWrap(True)
        self.status.setMinimumWidth(1)  # a long path must not widen the dock
        self.messages.setMaximumHeight(7 * self.fontMetrics().lineSpacing())
        layout = QGridLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.messages, 0, 0, 1, 4)
        layout.addWidget(self.status, 1, 0, 1, 4)
        for column, widget in enumerate((self.bar, self.cancel_button, self.run_button, self.menu)):
            layout.addWidget(widget, 2, column)
        layout.addWidget(self.results_button, 2, 1)
        self.cancel_button.clicked.connect(self.cancel)
        # Results of the old project's layers do not belong in the next one.
        QgsProject.instance().cleared.connect(self.cancel)
        self._rest(0)

    def showEvent(self, event: Any) -> None:
        self.menu.setVisible(self.menu.page is not None)
        super().showEvent(event)

    def start(self, begin: Callable[[], Work], finish: Callable[[Any], None]) -> None:
        """Call begin here, its work on a thread, and then finish here with the outcome."""
        if self.worker is not None:
            return
        self.messages.clear()
        self.began.emit()
        try:
            work = begin()
        except EXPECTED_ERRORS as error:
            self._fail(explain(error))
            self.ended.emit()
            return
        self._finish, self._began, self._needs = finish, time.monotonic(), ""
        self.menu.remember(work)
        self.worker = Worker(work)
        self.worker.staged.connect(self._show_stage)
        self.worker.progressed.connect(self._show_progress)
        self.worker.noted.connect(self.note)
        self.worker.informed.connect(self._show_needs)
        self.worker.finished.connect(self._end)
        self.run_button.setEnabled(False)
        self.cancel_button.setEnabled(True)
        self.offer_results(False)
        self._show_stage("Starting")
        self.worker.start()

    def cancel(self) -> None:
        if self.worker is not None:
            self._finish = self._keep
            self.worker.requestInterruption()
            self.cancel_button.setEnabled(False)

    def shut_down(self) -> None:
        """Stop and wait, since destroying a running QThread aborts QGIS."""
        self.menu.shut_down()
        if self.worker is not None:
            self.cancel()
            self.worker.wait()

    def clear(self) -> None:
        """Take away what the last run said. One that still runs keeps its progress."""
        self.messages.clear()
        if self.worker is None:
            self.status.clear()
            self._rest(0)

    def note(self, text: str, error: bool = False) -> None:
        self.messages.add(text, error)

    def offer_results(self, offered: bool) -> None:
        self.cancel_button.setVisible(not offered)
        self.results_button.setVisible(offered)

    def tell_place(self, folder: Path) -> None:
        """Add to the status where a run is kept, and what it takes."""
        project, size = QgsProject.instance(), QgsFileUtils.representFileSize(RunFolder(folder).size())
        if unsaved_folder(project) in folder.parents:
            text = tr("The run ({}) moves beside the project when the project is saved.").format(size)
        else:
            text = tr("The run ({}) is in {}.").format(size, short_path(project, folder))
        self.status.setText(f"{self.status.text()} {text}")

    def _keep(self, outcome: Any) -> None:
        self.note(tr("The work had already finished. Its output is kept, but was not loaded."))

    def _show_stage(self, name: str) -> None:
        self._stage, self._time_left = tr(name), TimeLeft()
        self._show_status("")
        self.bar.setRange(0, 0)

    def _show_needs(self, text: str) -> None:
        self._needs = text
        self._show_status("")

    def _show_status(self, time_left: str) -> None:
        self.status.setText("\n".join(filter(None, (f"{self._stage}… {time_left}".strip(), self._needs))))

    def _show_progress(self, fraction: float) -> None:
        self.bar.setRange(0, 1000)
        self.bar.setValue(round(1000 * fraction))
        self._show_status(self._time_left.text(fraction))

    def _end(self) -> None:
        worker, self.worker = self.worker, None
        if worker is None:
            return
        worker.wait()
        if worker.cancelled:
            self._rest(0)
            self.status.setText(self.cancel_text)
        elif worker.error is not None:
            self._fail(worker.error)
        else:
            self._rest(1)
            warned = self.messages.warnings
            text = tr("Finished in {:.1f} s, with {}.") if warned else tr("Finished in {:.1f} s.")
            self.status.setText(text.format(time.monotonic() - self._began, count(warned, "warning")))
            try:
                self._finish(worker.outcome)
            except EXPECTED_ERRORS as error:
                self.note(explain(error), error=True)
        self.ended.emit()

    def _fail(self, text: str) -> None:
        self._rest(0)
        self.status.setText(tr("Stopped."))
        self.note(text, error=True)
        self.failed.emit(text)

    def _rest(self, done: int) -> None:
        self.bar.setRange(0, 1)
        self.bar.setValue(done)
        self.run_button.setEnabled(True)
        self.cancel_button.setEnabled(False)
        self.offer_results(False)
