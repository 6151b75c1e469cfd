"""The question that follows a drawn shape: its target and tolerance, or its value."""

from __future__ import annotations

import math
from typing import Any

from qgis.PyQt.QtCore import QLocale, Qt
from qgis.PyQt.QtWidgets import QDialog, QDialogButtonBox, QFormLayout, QLabel, QLineEdit

from ....core.grids.variable import captioned, same_code
from ....core.wording import measure
from ....plugin.algorithms.training_images.reach import Advice
from ....plugin.common import tr

_LABELS = {
    "name": "Name",
    "target": "Target mean",
    "tolerance": "Tolerance",
    "value": "Value",
    "z": "Elevation",
    "head": "Head",
    "stage": "Stage",
    "conductance": "Conductance per unit of length",
    "azimuth": "Azimuth",
    "rate": "Rate taken out",
}
_UNITS = {
    **dict.fromkeys(("target", "tolerance", "value"), "value"),
    **dict.fromkeys(("z", "head", "stage"), "height"),
    "azimuth": "angle",
    "conductance": "speed",
    "rate": "rate",
}


def typed_number(text: str) -> float | None:
    """A point or the user's decimal mark; never a thousands separator, which would misread the other."""
    for locale in (QLocale.c(), QLocale()):
        locale.setNumberOptions(QLocale.NumberOption.RejectGroupSeparator)
        number, good = locale.toDouble(text.strip().replace("−", "-"))
        if good and math.isfinite(number):
            return float(number)
    return None


class Prompt(QDialog):
    def __init__(
        self,
        parent: Any,
        title: str,
        texts: dict[str, str],
        ray_length: float | None = None,
        units: dict[str, str] | None = None,
    ) -> None:
        """The keys of texts are the entries to ask for, out of those that have labels here. Units are a form's."""
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setMinimumWidth(self.fontMetrics().averageCharWidth() * 60)
        self.advice: Advice | None = None
        self.ray_length, self.units = ray_length, {"angle": "°", **(units or {})}
        self.entries = {key: QLineEdit(text) for key, text in texts.items()}
        self.reach, self.remark = QLabel(), QLabel()
        self.buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel)
        self.ok_button = self.buttons.button(QDialogButtonBox.StandardButton.Ok)
        rows = QFormLayout(self)
        for key, entry in self.entries.items():
            name = tr("Mean slowness" if ray_length and key == "target" else _LABELS[key])
            rows.addRow(captioned(name, self.units.get(_UNITS.get(key, ""), "")), entry)
            entry.textChanged.connect(self._check)
        for label in (self.reach, self.remark):
            label.setTextFormat(Qt.TextFormat.PlainText)
            label.setWordWrap(True)
            rows.addRow(label)
        self.reach.hide()
        rows.addRow(self.buttons)
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)
        next(entry for key, entry in self.entries.items() if key != "name").setFocus()
        self._check()

    def answers(self) -> dict[str, Any]:
        return {
            key: entry.text().strip() if key == "name" else typed_number(entry.text())
            for key, entry in self.entries.items()
        }

    def show_reach(self, text: str, advice: Advice | None = None) -> None:
        self.advice = advice
        self.reach.setText(text)
        self.reach.show()
        self._check()

    def _check(self) -> None:
        answers = self.answers()
        problem = self._problem(answers)
        self.ok_button.setEnabled(problem is None)
        self.remark.setText(problem or self._remark(answers))
        self.resize(self.width(), max(self.height(), self.heightForWidth(self.width())))

    def _problem(self, answers: dict[str, Any]) -> str | None:
        for key, answer in answers.items():
            if answer is None:
                return tr("Type a number for: {}.").format(tr(_LABELS[key]).lower())
        return tr("The tolerance cannot be negative.") if answers.get("tolerance", 0) < 0 else None

    def _remark(self, answers: dict[str, Any]) -> str:
        number, advice, remarks = answers.get("target", answers.get("value", 0)), self.advice, []
        if self.ray_length and number > 0:
            text = tr("Over a length of {}, that is a time of {:.4g} and a velocity of {:.4g}.")
            length = measure(self.ray_length, self.units.get("length", ""), 4)
            remarks.append(text.format(length, number * self.ray_length, 1 / number))
        if advice and advice.categories:
            if not any(same_code(code, number) for code in advice.categories):
                remarks.append(tr("⚠ That is not one of its facies, and the run will refuse it."))
        elif advice and max(advice.lowest - number, number - advice.highest) > answers.get("tolerance", 0):
            remarks.append(tr("⚠ That is out of the training image's reach."))
        return " ".join(remarks)
