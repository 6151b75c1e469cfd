"""The base of the pages that scale a pattern histogram. It shows the proportions and the histogram as they change."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtWidgets import QLabel

from ....core.errors import InputError
from ....core.methods.annealing.pattern_histogram import PatternHistogram
from ....core.model.proportions import target_proportions
from ....core.model.raster import Raster
from ....core.progress import Task, Work
from ....core.workers import Workers
from ....plugin.algorithms.algorithm import EXPECTED_ERRORS, explain
from ....plugin.algorithms.inputs.proportions import TITLE
from ....plugin.algorithms.inputs.values import Values
from ....plugin.algorithms.training_images.pattern_inputs import PatternInputs, pattern_sections
from ....plugin.common import tr
from ....plugin.setup.check import require_packages
from ...widgets.proportion_table import IMAGE, SCALED, TARGET, ProportionTable
from ...worker import Worker
from ..page import Page


@dataclass
class Preview:
    """As much as the inputs allow: a bad target still leaves the image's histogram."""

    before: PatternHistogram
    targets: dict[float, float] | None = None
    after: PatternHistogram | None = None
    problem: str = ""
    notes: list[str] = field(default_factory=list)


def preview(inputs: PatternInputs, task: Task) -> Preview:
    result = Preview(inputs.read(task))
    task.note, variable = result.notes.append, result.before.variable
    try:
        given = inputs.proportions.read(None, variable, task.note)
        if given is not None:
            if inputs.proportions.raster:
                given = {code: _mean(raster) for code, raster in given.items()}
                task.note(tr("Shown for the mean of the raster. The run scales each part of the grid to its own."))
            result.targets = dict(zip(result.before.categories, target_proportions(given, variable).tolist()))
            result.after = inputs.scaled(result.before, result.targets, task)
    except InputError as error:
        result.problem = str(error)
    return result


def _mean(raster: Raster) -> float:
    if np.isnan(raster.values).all():
        raise InputError(f"Proportion raster '{raster.name}' has no data. Choose another.")
    return float(np.nanmean(raster.values))


class PatternPage(Page):
    hidden = ("LOAD", "PROPORTIONS")
    _waiting = ""  # targets for which the table has no rows yet: those come once the image is read

    def __init__(self, iface: Any) -> None:
        super().__init__(iface)
        self.table, self.remark = ProportionTable(), QLabel()
        self.plot: Any = None  # built with the first histogram, since it needs matplotlib
        self.previewer: Worker | None = None
        self.remark.setWordWrap(True)
        self.remark.setTextFormat(Qt.TextFormat.PlainText)
        # Inside the box's body, since opening the box shows all its own children.
        self.rows = self.form.boxes[TITLE].layout().itemAt(0).widget().layout()
        self.rows.insertRow(0, self.table)
        self.rows.addRow(self.remark)
        self._watched = {item.name() for section in pattern_sections(local=True) for item in section.definitions}
        self._previewed: dict[str, Any] | None = None
        self._pause = QTimer(self, singleShot=True, interval=200, timeout=self._refresh)
        self.form.changed.connect(self._changed)
        self.table.edited.connect(self._changed)
        if self.preview is not None:
            self.table.edited.connect(self.preview.schedule)
        self._changed()

    @property
    def previewing(self) -> bool:
        return self.previewer is not None or self._pause.isActive()

    def parameters(self) -> dict[str, Any]:
        values = super().parameters()
        return values if _from_layer(values) else {**values, "PROPORTIONS": self._waiting or self.table.text()}

    def fill(self, values: dict[str, Any]) -> None:
        self._waiting, self._previewed = values.get("PROPORTIONS") or "", None
        self._type("")
        super().fill(values)

    def _type(self, text: str) -> None:
        typed = {code.strip(): share.strip() for code, _, share in (part.partition(":") for part in text.split(";"))}
        self.table.typed = {code: typed.get(f"{code:.9g}", "") for code in self.table.codes}
        if not self.table.locked:
            self.table._fill(TARGET, self.table.typed)

    def begin(self) -> Work:
        self.table.setCurrentItem(None)  # takes a target that is still being typed
        return super().begin()

    def shut_down(self) -> None:
        self._pause.blockSignals(True)
        if self.previewer is not None:
            self.previewer.requestInterruption()
            self.previewer.wait()
        super().shut_down()

    def _changed(self) -> None:
        self._pause.start()

    def _refresh(self) -> None:
        values = {name: value for name, value in self.parameters().items() if name in self._watched}
        if values == self._previewed:
            return
        if self.previewer is not None:  # its end brings us back
            self.previewer.requestInterruption()
            return
        self._previewed = values
        self.table.lock(_from_layer(values))
        if not (values.get("TRAINING_IMAGE") or values.get("HISTOGRAM")):
            self._show(None, tr("Choose a training image to see its proportions and patterns."))
            return
        try:
            require_packages()
            inputs = PatternInputs(Values(self.algorithm, values, self.form.context))
        except EXPECTED_ERRORS as error:
            self._show(None, explain(error), error=True)
            return
        self.previewer = Worker(lambda monitor: Workers(monitor).one(lambda task: preview(inputs, task)))
        self.previewer.finished.connect(self._arrived)
        self.previewer.start()

    def _arrived(self) -> None:
        worker, self.previewer = self.previewer, None
        if worker is None:
            return
        worker.wait()
        if isinstance(result := worker.outcome, Preview):
            self._show(result, result.problem or " ".join(result.notes), bool(result.problem))
        elif worker.cancelled:
            self._previewed = None
        else:
            self._show(None, worker.error or "", error=True)
        self._changed()

    def _show(self, result: Preview | None, remark: str, error: bool = False) -> None:
        self.remark.setText(remark)
        self.remark.setStyleSheet("color: #e5484d" if error else "")
        self.remark.setVisible(bool(remark))
        self.table.show_facies(result.before.variable if result else None)
        if self.plot is not None:
            self.plot.setVisible(result is not None)
        if result is None:
            return
        self.table.show_shares(IMAGE, result.before.proportions)
        self.table.show_shares(SCALED, result.after.proportions if result.after else None)
        if self.table.locked:
            self.table.show_shares(TARGET, result.targets)
        if self.plot is None:
            from ...widgets.pattern_plot import PatternPlot

            self.plot = PatternPlot()
            self.rows.addRow(self.plot)
        self.plot.show_histograms(result.before, result.after)
        if self._waiting and self._previewed is not None:
            waiting, self._waiting = self._waiting, ""
            self._type(waiting)


def _from_layer(values: dict[str, Any]) -> bool:
    return bool(values.get("PROPORTION_RASTER") or values.get("PROPORTION_POINTS"))
