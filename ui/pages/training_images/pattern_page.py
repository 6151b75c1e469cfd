"""The base of the pages that scale a pattern histogram. It shows the proportions and the histogram as they change."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QLabel

from ....core.data.proportions import target_proportions
from ....core.data.raster import Raster
from ....core.errors import InputError
from ....core.methods.annealing.pattern_histogram import PatternHistogram
from ....core.progress import Task, Work
from ....core.workers import Workers
from ....plugin.algorithms.inputs.proportions import TITLE
from ....plugin.algorithms.inputs.values import Values
from ....plugin.algorithms.training_images.pattern_inputs import PatternInputs, pattern_sections
from ....plugin.common import tr
from ....plugin.setup.check import require_packages
from ...refresher import Refresher
from ...widgets.editors.proportion_table import IMAGE, SCALED, TARGET, ProportionTable
from ...widgets.form.boxes import ERROR_COLOUR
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
    rare = (*Page.rare, "KIND", "TEMPLATE", "LEVELS", "SCALING", "SWEEPS")
    _waiting = ""  # targets for which the table has no rows yet: those come once the image is read

    def __init__(self, iface: Any) -> None:
        super().__init__(iface)
        self.table, self.remark = ProportionTable(), QLabel()
        self.plot: Any = None  # built with the first histogram, since it needs matplotlib
        self.remark.setWordWrap(True)
        self.remark.setTextFormat(Qt.TextFormat.PlainText)
        self.column = self.form.boxes[TITLE].column
        self.column.insertWidget(0, self.table)
        self.column.addWidget(self.remark)
        self._watched = {item.name() for section in pattern_sections(local=True) for item in section.definitions}
        self.refresher = Refresher(self, self._pattern_values, self._begin_preview, 200)
        self.refresher.arrived.connect(self._show)
        self.form.changed.connect(self.refresher.schedule)
        self.table.edited.connect(self.refresher.schedule)
        if self.preview is not None:
            self.table.edited.connect(self.preview.schedule)
        self.refresher.schedule()

    @property
    def previewing(self) -> bool:
        return self.refresher.busy

    def parameters(self) -> dict[str, Any]:
        values = super().parameters()
        return values if _from_layer(values) else {**values, "PROPORTIONS": self._waiting or self.table.text()}

    def fill(self, values: dict[str, Any]) -> None:
        self._waiting, self.refresher.done = values.get("PROPORTIONS") or "", None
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
        self.refresher.shut_down()
        super().shut_down()

    def _pattern_values(self) -> dict[str, Any]:
        return {name: value for name, value in self.parameters().items() if name in self._watched}

    def _has_image(self) -> bool:
        return self.form.differs("TRAINING_IMAGE") or self.form.differs("HISTOGRAM")

    def _begin_preview(self) -> Work:
        values = self._pattern_values()
        self.table.lock(_from_layer(values))
        if not self._has_image():
            raise InputError(tr("Choose a training image to see its proportions and patterns."))
        require_packages()
        inputs = PatternInputs(Values(self.algorithm, values, self.form.context))
        return lambda monitor: Workers(monitor).one(lambda task: preview(inputs, task))

    def _show(self, result: Preview | None, error: str) -> None:
        problem, notes = (error, []) if result is None else (result.problem, result.notes)
        remark = problem or " ".join(notes)
        self.remark.setText(remark)
        self.remark.setStyleSheet(f"color: {ERROR_COLOUR}" if problem and self._has_image() else "")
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
            self.column.addWidget(self.plot)
        self.plot.show_histograms(result.before, result.after)
        if self._waiting and self.refresher.done is not None:
            waiting, self._waiting = self._waiting, ""
            self._type(waiting)


def _from_layer(values: dict[str, Any]) -> bool:
    return bool(values.get("PROPORTION_RASTER") or values.get("PROPORTION_POINTS"))
