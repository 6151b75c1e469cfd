"""A small realization under the form, drawn again whenever the form changes."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsSettings, QgsVectorLayer
from qgis.PyQt.QtCore import QRectF, QSizeF, Qt
from qgis.PyQt.QtGui import QImage, QPainter
from qgis.PyQt.QtWidgets import QCheckBox, QHBoxLayout, QLabel, QSizePolicy, QToolButton, QVBoxLayout, QWidget

from ...core.progress import Work
from ...plugin.algorithms.preview import Picture, previewing
from ...plugin.common import icon, tr
from ...plugin.project.settings import plain
from ..refresher import Refresher

SWITCH = "GeoRealize/preview"  # in the user's settings
_IGNORED = ("REALIZATIONS", "THREADS", "OUTPUT", "SIMULATED")
_LINES = 6  # of text, which the preview is as high as when there is room


class LivePreview(QWidget):
    def __init__(self, page: Any) -> None:
        super().__init__()
        self.page = page
        self.picture: Picture | None = None
        self._turn, self._edits = 0, 0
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
        self.caption.setMinimumHeight(1)
        row, column, head = QHBoxLayout(self), QVBoxLayout(), QHBoxLayout()
        self.head = head
        row.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        head.addWidget(self.switch)
        head.addWidget(self.another)
        head.addStretch()
        column.addLayout(head)
        column.addWidget(self.caption, 1)
        row.addLayout(column, 3)
        row.addWidget(self.view, 2)
        self.view.hide()
        self.refresher = Refresher(self, self._inputs, self._begin, 300)
        self.refresher.started.connect(self._fade)
        self.refresher.interrupted.connect(lambda: self.caption.setText(tr("Paused.")))
        self.refresher.arrived.connect(self._show)
        self.switch.clicked.connect(self._switched)
        self.another.clicked.connect(self._next)
        page.form.follow(self.refresher)
        page.form.changed.connect(self.schedule)
        page.panel.ended.connect(self.schedule)

    @property
    def busy(self) -> bool:
        return self.refresher.busy

    def schedule(self) -> None:
        if self.isVisible():
            self.refresher.schedule()

    def keep_within(self, pixels: int) -> None:
        """On a small screen the preview shrinks, down to its switch and one line."""
        line = self.fontMetrics().lineSpacing()
        head = max(self.switch.sizeHint().height(), self.another.sizeHint().height())
        lines = max((min(pixels, _LINES * line) - head) // line, 1)
        height = head + lines * line
        self.caption.setMaximumHeight(lines * line)  # whole lines; its tooltip has the rest
        self.setMaximumHeight(height)
        self.view.setFixedHeight(height)

    def showEvent(self, event: Any) -> None:
        self._switch(QgsSettings().value(SWITCH, True, type=bool))

    def hideEvent(self, event: Any) -> None:
        self.refresher.interrupt()

    def _switched(self, on: bool) -> None:
        QgsSettings().setValue(SWITCH, on)
        self._switch(on)

    def _switch(self, on: bool) -> None:
        self.switch.setChecked(on)
        self.caption.setVisible(on)
        for widget in (self.view, self.another):
            widget.setVisible(on and self.picture is not None)
        self.refresher.interrupt()
        self.schedule()

    def _next(self) -> None:
        self._turn += 1
        self.refresher.refresh()

    def _edited(self) -> None:
        self._edits += 1
        self.schedule()

    def _parameters(self) -> dict[str, Any]:
        return {name: value for name, value in self.page.parameters().items() if name not in _IGNORED}

    def _inputs(self) -> Any:
        if not (self.isVisible() and self.switch.isChecked()) or self.page.panel.worker is not None:
            return None  # a run gets all the cores
        return {name: plain(value) for name, value in self._parameters().items()}, self._turn, self._edits

    def _begin(self) -> Work:
        parameters = self._parameters()
        self._watch_layers(parameters)
        return self._work(parameters, int(parameters.get("SEED") or 0) + self._turn)

    def _work(self, parameters: dict[str, Any], seed: int) -> Work:
        return previewing(self.page.algorithm_class, parameters, self.page.form.context, seed)

    def _fade(self) -> None:
        self.view.fade()
        self.caption.setText(tr("Drawing… The first time takes longer."))

    def _watch_layers(self, parameters: dict[str, Any]) -> None:
        for layer in map(self.page.form.layer, parameters):
            if isinstance(layer, QgsVectorLayer) and layer.id() not in self._watched:
                self._watched.add(layer.id())
                for signal in (layer.layerModified, layer.afterRollBack, layer.subsetStringChanged):
                    signal.connect(self._edited)
                layer.selectionChanged.connect(self._edited)

    def _show(self, picture: Picture | None, error: str) -> None:
        self.picture = picture
        self.caption.setText(error if picture is None else picture.caption)
        self.caption.setToolTip(self.caption.text())
        self.view.show_picture(picture)
        for widget in (self.view, self.another):
            widget.setVisible(picture is not None and self.switch.isChecked())


class _View(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.image, self.aspect, self.stale = QImage(), 1.0, False
        self.setAccessibleName(tr("Preview"))
        self.setFixedHeight(_LINES * self.fontMetrics().lineSpacing())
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
