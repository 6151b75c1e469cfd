"""A field for a real or an optional number.

Processing's own has six decimals, which turn a permeability of 1e-8 into 0, and cannot show a default in grey.
"""

from __future__ import annotations

import re
from typing import Any

from qgis.core import QgsProcessingParameterNumber
from qgis.PyQt.QtCore import QObject, pyqtSignal
from qgis.PyQt.QtWidgets import QLineEdit

from ....plugin.layers.reading.vectors import is_null
from .prompt import typed_number


class NumberField(QObject):
    """It answers as Processing's widget wrappers do, as far as a form asks."""

    widgetValueHasChanged = pyqtSignal(object)

    def __init__(self, definition: Any, parent: Any) -> None:
        super().__init__(parent)
        self.definition, self.entry = definition, QLineEdit()
        self.setParameterValue(definition.defaultValue(), None)
        self.entry.setPlaceholderText(self.entry.text())  # what an empty field stands for
        self.entry.textChanged.connect(lambda: self.widgetValueHasChanged.emit(self))

    def parameterDefinition(self) -> Any:
        return self.definition

    def wrappedWidget(self) -> Any:
        return self.entry

    def parameterValue(self) -> float | str | None:
        """What is not a number stays text, which the run refuses by name."""
        text = self.entry.text().strip()
        if self.definition.dataType() == QgsProcessingParameterNumber.Type.Integer and re.fullmatch(
            "-?[0-9]{1,18}", text
        ):
            return int(text)
        number = typed_number(text)
        return (text or None) if number is None else number

    def setParameterValue(self, value: Any, context: Any) -> None:
        self.entry.setText("" if is_null(value) else f"{value:.15g}" if isinstance(value, float) else str(value))
