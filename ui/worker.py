"""The thread on which the dock's work runs."""

from __future__ import annotations

import traceback

from qgis.PyQt.QtCore import QThread, pyqtSignal

from ..core.errors import Cancelled
from ..core.parameters import CHOSEN, recording
from ..core.progress import Monitor, Work
from ..plugin.algorithms.algorithm import EXPECTED_ERRORS, explain
from ..plugin.common import tr
from ..plugin.layers.results import log_warning


class Worker(QThread):
    """Its work holds snapshots, never layers or widgets. When it has finished, read outcome, error and cancelled."""

    staged = pyqtSignal(str)
    progressed = pyqtSignal(float)
    noted = pyqtSignal(object)  # as str, a note would lose its gravity
    informed = pyqtSignal(str)

    def __init__(self, work: Work) -> None:
        super().__init__()
        self.work, self._record = work, CHOSEN.get()
        self.outcome: object = None
        self.error: str | None = None
        self.cancelled = False

    def run(self) -> None:
        try:
            with recording(self._record):
                self.outcome = self.work(_Signals(self))
        except Cancelled:
            self.cancelled = True
        except EXPECTED_ERRORS as error:
            self.error = explain(error)
        except Exception as error:  # one that escaped a QThread would abort QGIS
            log_warning(traceback.format_exc())
            self.error = tr("Unexpected error: {!r}. The message log has the details.").format(error)


class _Signals(Monitor):
    def __init__(self, worker: Worker) -> None:
        self.worker = worker

    def stage(self, name: str) -> None:
        self.current = name
        self.interlude(None)

    def interlude(self, name: str | None) -> None:
        self.worker.staged.emit(name or self.current)

    def progress(self, fraction: float) -> None:
        self.worker.progressed.emit(fraction)

    def note(self, text: str) -> None:
        self.worker.noted.emit(text)

    def inform(self, text: str) -> None:
        self.worker.informed.emit(text)

    def cancelled(self) -> bool:
        return bool(self.worker.isInterruptionRequested())
