"""The fields that say what a tab summarizes: what is derived, in which blocks, and beside which run."""

from __future__ import annotations

from collections.abc import Collection
from pathlib import Path
from typing import Any, ClassVar

from qgis.gui import QgsCheckableComboBox
from qgis.PyQt.QtWidgets import QComboBox

from ...core.parameters import Parameter
from ...core.results.sources import SOURCE, SOURCES, THICKNESS, Source
from ...plugin.common import tr
from ..widgets.form.boxes import Row
from ..widgets.form.form import Form


def chosen_in(form: Form, name: str, parameter: Parameter) -> str:
    return str(parameter.choices[form.values()[name] or 0])


def offer_choices(form: Form, name: str, parameter: Parameter, offered: Collection[str], usual: str) -> None:
    """Hide the other entries of a list. If one of them is chosen, the usual one takes its place."""
    box = form.wrappers[name].wrappedWidget()
    for row, choice in enumerate(parameter.choices):
        box.view().setRowHidden(row, choice not in offered)
        box.model().item(row).setEnabled(choice in offered)  # for the arrow keys
    if chosen_in(form, name, parameter) not in offered:
        form.set_values({name: parameter.choices.index(usual)})


def choice_row(label: str, form: Form, below: str, several: str = "") -> tuple[Any, Row]:
    """A list of the tab's own, under a parameter. With a text for 'none ticked', it takes several choices."""
    box = QgsCheckableComboBox() if several else QComboBox()
    if several:
        box.setDefaultText(several)
    box.setAccessibleName(label)
    box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    form.fields.guard(box)
    row = Row(label, box)
    form.add_below(below, row)
    return box, row


def facies_text(names: list[str]) -> str:
    """As the parameter FACIES takes them."""
    return names[0] if len(names) == 1 else ", ".join('"' + name.replace('"', '""') + '"' for name in names)


class SourceFields:
    """Keeps the box Source of a form to what suits the run, and lists the project's other runs in it."""

    hidden: ClassVar[tuple[str, ...]] = ("OTHER_RUN",)

    def __init__(self, page: Any, form: Form) -> None:
        self.page, self.form = page, form
        self.runs, self._row = choice_row(tr("Compare with"), form, "BLOCK_ORIGIN")
        self.runs.setToolTip(form.algorithm.parameterDefinition("OTHER_RUN").help())
        self.runs.addItem(tr("No other run"))
        page.runs_listed.connect(self.list_runs)

    @property
    def source(self) -> Source:
        return SOURCES[chosen_in(self.form, "SOURCE", SOURCE)]

    @property
    def takes_facies(self) -> bool:
        return self.source.takes_facies

    def offer(self) -> None:
        if (view := self.page.view) is not None:
            alone = self.runs.count() < 2
            suited = [
                name for name, item in SOURCES.items() if item.suits(view) and not (alone and item.argument == "run")
            ]
            offer_choices(self.form, "SOURCE", SOURCE, suited, SOURCE.default)
            self.form.offer(SOURCE=len(suited) > 1, DOWN_TO=self.source is SOURCES[THICKNESS])

    def list_runs(self) -> None:
        chosen, runs = self.runs.currentData(), self.page.runs
        self.runs.clear()
        self.runs.addItem(tr("No other run"))
        for row in (
            row
            for row in range(runs.count())
            if row != runs.currentIndex() and self.page.comparable(runs.itemData(row))
        ):
            self.runs.addItem(f"{runs.itemText(row)} ({Path(runs.itemData(row)).name})", runs.itemData(row))
        self.runs.setCurrentIndex(max(0, self.runs.findData(chosen)))
        self._row.setVisible(self.runs.count() > 1)
        self.offer()

    def values(self) -> dict[str, Any]:
        """What replaces the form's own."""
        return {
            "OTHER_RUN": self.runs.currentData(),
            **({} if self.source is SOURCES[THICKNESS] else {"DOWN_TO": None}),
        }
