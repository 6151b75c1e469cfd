"""The page that goes from logs to units, and to the facies and the property inside them."""

from __future__ import annotations

import csv
import html
import io
from typing import Any, ClassVar

from qgis.core import QgsProject
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QBoxLayout, QComboBox

from ....core.progress import Task, Work
from ....core.workers import Workers
from ....plugin.algorithms.inputs.values import Values
from ....plugin.algorithms.units.inputs import UnitInputs, unit_sections
from ....plugin.algorithms.units.live_section import Sketch, sketching
from ....plugin.algorithms.units.unit_model import FACIES, PROPERTY, UnitModelAlgorithm
from ....plugin.common import tr
from ....plugin.project.run_groups import run_groups
from ....plugin.project.settings import plain
from ....plugin.setup.check import require_packages
from ...refresher import Refresher
from ...widgets.editors.unit_column import UnitColumn
from ...widgets.live_preview import LivePreview
from ..page import Page

_LEVELS = {"Units": (FACIES, PROPERTY), "Facies": (PROPERTY,), "Property": ()}  # and the columns that each leaves out


class LiveSection(LivePreview):
    """It draws no more than the variable that it shows."""

    def __init__(self, page: Any) -> None:
        super().__init__(page)
        self.level = QComboBox()
        self.level.setAccessibleName(tr("Variable of the section"))
        for name, left_out in _LEVELS.items():
            self.level.addItem(tr(name), left_out)
        self.level.currentIndexChanged.connect(self.schedule)
        self.head.insertWidget(1, self.level)
        self.layout().setDirection(QBoxLayout.Direction.TopToBottom)
        self.layout().setSpacing(2)
        self.switch.setText(tr("Section"))

    def keep_within(self, pixels: int) -> None:
        line = self.fontMetrics().lineSpacing()
        self.caption.setMaximumHeight(2 * line)
        self.view.setFixedHeight(max(5 * line, min(pixels - 4 * line, 8 * line)))

    def _parameters(self) -> dict[str, Any]:
        parameters = super()._parameters()
        cells = list(parameters["INSIDE"])
        for column in self.level.currentData():
            parameters.pop("FACIES" if column == FACIES else "PROPERTY", None)
            cells[column + 2 :: 4] = [""] * (len(cells) // 4)
        return {**parameters, "INSIDE": cells if len(self.level.currentData()) < 2 else []}

    def _work(self, parameters: dict[str, Any], seed: int) -> Work:
        return sketching(parameters, self.page.form.context, seed)

    def _show(self, sketch: Sketch | None, error: str) -> None:  # type: ignore[override]
        self.caption.setTextFormat(Qt.TextFormat.PlainText)
        super()._show(sketch and sketch.picture, error)
        self.view.aspect = max(self.width(), 1) / self.view.height()
        if sketch and sketch.keys:
            keys = (f'<font color="{colour}">■</font>&nbsp;{html.escape(name)}' for name, colour in sketch.keys.items())
            self.caption.setTextFormat(Qt.TextFormat.RichText)
            self.caption.setText(" ".join(keys))


class UnitModelPage(Page):
    algorithm_class = UnitModelAlgorithm
    preview_class = LiveSection
    hidden = ("LOAD", "INSIDE")
    rare = (*Page.rare, "POINT_VALUE", "ORDER", "ERODING")
    folded = ("Faults and other data", "Grid", "Soft data")
    initial: ClassVar[dict[str, Any]] = {"REALIZATIONS": 30}

    def __init__(self, iface: Any) -> None:
        self.column = UnitColumn()
        super().__init__(iface)
        self._of_units = [item.name() for section in unit_sections() for item in section.definitions]
        self._others: list[str] = []  # of the eroding, which are no units: the ground
        self._failed = False  # whether the messages tell why the units could not be read
        for choice in self.column.choices:
            self.form.fields.guard(choice)
        self.form.add_below("POINTS", self.column)
        self.drawing.pop("POINTS").hide()  # logs are not drawn by hand
        self.reader = Refresher(self, self._unit_inputs, self._begin_reading, 100)
        self.reader.arrived.connect(self._show_units)
        self.form.changed.connect(self._follow_form)
        self.column.reordered.connect(lambda names: self.form.set_values({"ORDER": _listed(names)}))
        self.column.eroded.connect(lambda names: self.form.set_values({"ERODING": _listed([*names, *self._others])}))
        self.column.edited.connect(self.form.changed)

    def parameters(self) -> dict[str, Any]:
        return {**self.form.values(), "INSIDE": self.column.cells()}

    def fill(self, values: dict[str, Any]) -> None:
        self.column.set_cells(values.get("INSIDE") or [])
        super().fill(values)

    def begin(self) -> Work:
        self.setFocus()  # ends an edit
        return super().begin()

    def showEvent(self, event: Any) -> None:
        super().showEvent(event)
        self._follow_form()

    def _follow_form(self) -> None:
        runs = {folder: group.name() for folder, group in run_groups(QgsProject.instance()).items()}
        values = self.form.values()
        self.column.offer(bool(values.get("FACIES")), bool(values.get("PROPERTY")), runs)
        self.reader.schedule()

    def _unit_inputs(self) -> Any:
        values = self.form.values()
        return {name: plain(values.get(name)) for name in self._of_units} if self.isVisible() else None

    def _begin_reading(self) -> Work:
        require_packages()
        values = Values(self.algorithm, self.form.values(), self.form.context)
        if not values.given("POINTS"):
            return lambda monitor: None
        inputs = UnitInputs(values)

        def read(task: Task) -> Any:
            method = inputs.method(None, task)
            return method.variables[0], method.eroding, method.remarks

        return lambda monitor: Workers(monitor).one(read)

    def _show_units(self, found: Any, error: str) -> None:
        values = self.form.values()
        typed = bool(error or values.get("CONTACTS") or values.get("OUTCROPS"))  # these may name further units
        if (error or self._failed) and self.panel.worker is None:
            self.panel.clear()
            if error:
                self.panel.note(error)
        self._failed = bool(error)
        if found is None:
            self.form.offer(ORDER=typed, ERODING=typed)
            self.column.show_units({}, (), ())
            return
        variable, eroding, remarks = found
        colours = dict(zip(variable.categories, variable.colours()))
        names = {variable.label(code).casefold(): variable.label(code) for code in variable.stack}
        self._others = [name for name in eroding if name.casefold() not in names]
        self.form.offer(ORDER=typed, ERODING=typed or bool(self._others) or not eroding)
        ticked = [names.get(name.casefold(), name) for name in eroding]
        self.column.show_units({variable.label(code): colours[code] for code in variable.stack}, ticked, remarks)

    def shut_down(self) -> None:
        self.reader.shut_down()
        super().shut_down()


def _listed(names: list[str]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="").writerows([names] if names else [])
    return text.getvalue()
