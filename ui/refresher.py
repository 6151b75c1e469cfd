"""Work that follows a form: it is done again on a thread whenever its inputs have changed and come to rest."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from ..core.parameters import recording
from ..core.progress import Work
from ..plugin.algorithms.algorithm import EXPECTED_ERRORS, explain
from .worker import Worker

_RUNNING: set[Worker] = set()  # a QThread must outlive its work, even if its page does not


class Refresher(QObject):
    started = pyqtSignal()
    interrupted = pyqtSignal()
    arrived = pyqtSignal(object, str)  # the outcome, or None and the error

    def __init__(self, parent: Any, inputs: Callable[[], Any], begin: Callable[[], Work], pause: int) -> None:
        """The inputs are plain values to compare, or None while no work is wanted. The pause is in milliseconds."""
        super().__init__(parent)
        self._inputs, self._begin, self._closed = inputs, begin, False
        self.worker: Worker | None = None
        self.done: Any = None  # the inputs of the last outcome, or of the work under way
        self._chosen: dict[str, Any] = {}
        self._pause = QTimer(self, singleShot=True, interval=pause, timeout=self.refresh)

    @property
    def busy(self) -> bool:
        return self.worker is not None or self._pause.isActive()

    def chosen(self) -> dict[str, Any]:
        """The defaults that the last work took, while its inputs stand."""
        return self._chosen if self._chosen and self.worker is None and self._inputs() == self.done else {}

    def schedule(self) -> None:
        if not self._closed:
            self._pause.start()

    def interrupt(self) -> None:
        self._pause.stop()
        if self.worker is not None:
            self.worker.requestInterruption()

    def shut_down(self) -> None:
        self._closed = True
        self.interrupt()
        if self.worker is not None:
            self.worker.wait()

    def refresh(self) -> None:
        wanted = self._inputs()
        if wanted is None or wanted == self.done:
            return
        self.started.emit()
        if self.worker is not None:  # its end brings us back
            self.done = None
            self.worker.requestInterruption()
            return
        self.done, self._chosen = wanted, {}
        try:
            with recording(self._chosen):
                self.worker = Worker(self._begin())
        except EXPECTED_ERRORS as error:
            self.arrived.emit(None, explain(error))
            return
        _RUNNING.add(self.worker)
        self.worker.finished.connect(self._end)
        self.worker.start()

    def _end(self) -> None:
        worker, self.worker = self.worker, None
        if worker is None:
            return
        worker.wait()
        _RUNNING.discard(worker)
        if self._closed:
            return
        if worker.cancelled:
            self.done = None
            self.interrupted.emit()
        else:
            self.arrived.emit(worker.outcome, worker.error or "")
        self.schedule()
