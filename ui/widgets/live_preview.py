"""A small realization under the form, drawn again whenever the form changes."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsSettings, QgsVectorLayer
from qgis.PyQt.QtCore import QRectF, QSizeF, Qt, QTimer
from qgis.PyQt.QtGui import QImage, QPainter
from qgis.PyQt.QtWidgets import QCheckBox, QHBoxLayout, QLabel, QSizePolicy, QToolButton, QVBoxLayout, QWidget

from ...plugin.algorithms.algorithm import EXPECTED_ERRORS, explain
from ...plugin.algorithms.preview import Picture, previewing
from ...plugin.common import icon, tr
from ...plugin.project.settings import plain
from ..worker import Worker

SWITCH = "GeoRealize/preview"  # in the user's settings
_IGNORED = ("REALIZATIONS", "THREADS", "OUTPUT", "SIMULATED")
_RUNNING: set[Worker] = set()  # a QThread must outlive its work, even if its page does not


class LivePreview(QWidget):
    def __init__(self, page: Any) -> None:
        super().__init__()
        self.page = page
        self.worker: Worker | None = None
        self.picture: Picture | None = None
        self._drawn: Any = None  # what the picture shows, or the worker is drawing
        self._turn, self._edits, self._closed = 0, 0, False
        self._watched: set[str] = set()
        self.switch, self.another = QCheckBox(tr("Preview")), QToolButton()
        self.view, self.caption = _View(), QLabel()
        self.switch.setToolTip(tr("A small realization that follows the settings. It writes no file."))
        self.another.setIcon(icon("another"))
        self.another.setAutoRaise(True)
        self.another.setToolTip(tr("Another realization"))
        self.another.setAccessibleName(tr("Another realization"))
        self.caption.setWordWrap(True)
        self.caption.setTextFormat(Qt.TextFormat.PlainText)
        self.caption.setAlignment(Qt.AlignmentFlag.AlignTop)
        row, column, head = QHBoxLayout(self), QVBoxLayout(), QHBoxLayout()
        row.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        head.addWidget(self.switch)
        head.addWidget(self.another)
        head.addStretch()
        column.addLayout(head)
        column.addWidget(self.caption, 1)
        row.addLayout(column, 1)
        row.addWidget(self.view, 1)
        self.view.hide()
        self._pause = QTimer(self, singleShot=True, interval=300, timeout=self._refresh)
        self.switch.clicked.connect(self._switched)
        self.another.clicked.connect(self._next)
        page.form.changed.connect(self.schedule)
        page.panel.ended.connect(self.schedule)

    @property
    def busy(self) -> bool:
        return self.worker is not None or self._pause.isActive()

    def schedule(self) -> None:
        if self.isVisible() and not self._closed:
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

    def showEvent(self, event: Any) -> None:
        self._switch(QgsSettings().value(SWITCH, True, type=bool))

    def hideEvent(self, event: Any) -> None:
        self.interrupt()

    def _switched(self, on: bool) -> None:
        QgsSettings().setValue(SWITCH, on)
        self._switch(on)

    def _switch(self, on: bool) -> None:
        self.switch.setChecked(on)
        self.caption.setVisible(on)
        for widget in (self.view, self.another):
            widget.setVisible(on and self.picture is not None)
        self.interrupt()
        self.schedule()

    def _next(self) -> None:
        self._turn += 1
        self._refresh()

    def _edited(self) -> None:
        self._edits += 1
        self.schedule()

    def _refresh(self) -> None:
        if not self.switch.isChecked() or self.page.panel.worker is not None:  # a run gets all the cores
            return
        parameters = {name: value for name, value in self.page.parameters().items() if name not in _IGNORED}
        wanted = {name: plain(value) for name, value in parameters.items()}, self._turn, self._edits
        if wanted == self._drawn:
            return
        self.view.fade()
        if self.worker is not None:  # its end brings us back
            self._drawn = None
            self.worker.requestInterruption()
            return
        self._drawn = wanted
        self._watch_layers(parameters)
        seed = int(parameters.get("SEED") or 0) + self._turn
        try:
            self.worker = Worker(previewing(self.page.algorithm_class, parameters, self.page.form.context, seed))
        except EXPECTED_ERRORS as error:
            self._show(None, explain(error))
            return
        _RUNNING.add(self.worker)
        self.caption.setText(tr("Drawing… The first time takes longer."))
        self.worker.finished.connect(self._arrived)
        self.worker.start()

    def _watch_layers(self, parameters: dict[str, Any]) -> None:
        for layer in map(self.page.form.layer, parameters):
            if isinstance(layer, QgsVectorLayer) and layer.id() not in self._watched:
                self._watched.add(layer.id())
                for signal in (layer.layerModified, layer.afterRollBack, layer.subsetStringChanged):
                    signal.connect(self._edited)
                layer.selectionChanged.connect(self._edited)

    def _arrived(self) -> None:
        worker, self.worker = self.worker, None
        if worker is None:
            return
        worker.wait()
        _RUNNING.discard(worker)
        if worker.cancelled:
            self._drawn = None
            self.caption.setText(tr("Paused."))
        elif isinstance(worker.outcome, Picture):
            self._show(worker.outcome, worker.outcome.caption)
        else:
            self._show(None, worker.error or "")
        self.schedule()

    def _show(self, picture: Picture | None, text: str) -> None:
        self.picture = picture
        self.caption.setText(text)
        self.view.show_picture(picture)
        for widget in (self.view, self.another):
            widget.setVisible(picture is not None and self.switch.isChecked())


class _View(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.image, self.aspect, self.stale = QImage(), 1.0, False
        self.setAccessibleName(tr("Preview"))
        self.setFixedHeight(7 * self.fontMetrics().lineSpacing())
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    def show_picture(self, picture: Picture | None) -> None:
        self.image, self.stale = QImage(), False
        if picture is not None:
            (rows, columns), self.aspect = picture.values.shape, min(max(picture.aspect, 0.2), 8.0)
            data = picture.pixels.tobytes()
            self.image = QImage(data, columns, rows, 4 * columns, QImage.Format.Format_RGBA8888).copy()
        self.update()

    def fade(self) -> None:
        self.stale = True
        self.update()

    def paintEvent(self, event: Any) -> None:
        size = QSizeF(self.aspect, 1).scaled(QSizeF(self.size()), Qt.AspectRatioMode.KeepAspectRatio)
        painter = QPainter(self)
        painter.setOpacity(0.4 if self.stale else 1)
        painter.drawImage(QRectF(self.width() - size.width(), 0, size.width(), size.height()), self.image)
        painter.end()
