"""The units from the top down, in their colours, with what is inside the one that is selected."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QIcon, QPixmap
from qgis.PyQt.QtWidgets import QComboBox, QHBoxLayout, QHeaderView, QLabel, QPushButton, QVBoxLayout, QWidget

from ....plugin.algorithms.units.inside import AUTOMATIC, EMPTY
from ....plugin.algorithms.units.unit_model import USUAL_LAYERING
from ....plugin.common import tr
from ..form.boxes import Row
from .facies_table import EntryTable

_LAYERINGS = {
    "top": "Follow its top",
    "bottom": "Follow its base",
    "proportional": "Between its top and base",
    "level": "Those of the grid",
}
_NAME, _ERODES, _INSIDE = range(3)


class UnitColumn(QWidget):
    reordered = pyqtSignal(list)  # the names from the top down, or none for the order of the logs
    eroded = pyqtSignal(list)
    edited = pyqtSignal()  # what is inside

    def __init__(self) -> None:
        super().__init__()
        self.units: list[str] = []
        self.inside: dict[str, list[str]] = {}  # the layering, the facies and the property; empty where automatic
        self._runs: dict[str, str] = {}  # the names of the project's runs, by their folders
        self._logged = False, False  # whether there are data of facies, and of the property
        self.table = EntryTable([tr("Unit"), tr("Erodes"), tr("What is inside")], 3)
        self.table.setAccessibleName(tr("Units from the top down"))
        self.table.setSelectionBehavior(EntryTable.SelectionBehavior.SelectRows)
        self.table.setSelectionMode(EntryTable.SelectionMode.SingleSelection)
        self.table.setToolTip(tr("The youngest unit is on top. Tick a unit whose base cuts into the older ones."))
        for column in (_NAME, _ERODES):
            self.table.horizontalHeader().setSectionResizeMode(column, QHeaderView.ResizeMode.ResizeToContents)
        self.up, self.down, self.reset = (QPushButton(tr(text)) for text in ("Move up", "Move down", "As logged"))
        self.reset.setToolTip(tr("Take the order that the fewest holes contradict."))
        self.remarks, self.choices = QLabel(), [QComboBox(), QComboBox(), QComboBox()]
        self.remarks.setWordWrap(True)
        self.remarks.setTextFormat(Qt.TextFormat.PlainText)
        for key, text in _LAYERINGS.items():
            self.choices[0].addItem(tr(text), key)
        self.choices[0].activated.connect(self._take_inside)
        for choice, kind in zip(self.choices[1:], (tr("the name of one facies"), tr("a number"))):
            choice.setEditable(True)
            choice.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
            choice.setToolTip(tr("Leave it to the data, type {}, or choose the method of another run.").format(kind))
            choice.activated.connect(self._take_inside)
            choice.lineEdit().editingFinished.connect(self._take_inside)
        self.rows = [
            Row(tr(text), own) for text, own in zip(("Its layers", "Its facies", "Its property"), self.choices)
        ]
        column, buttons = QVBoxLayout(self), QHBoxLayout()
        column.setContentsMargins(0, 2, 0, 2)
        column.setSpacing(2)
        column.addWidget(self.table)
        column.addLayout(buttons)
        for button in (self.up, self.down, self.reset):
            buttons.addWidget(button)
        for widget in (*self.rows, self.remarks):
            column.addWidget(widget)
        self.up.clicked.connect(lambda: self._move(-1))
        self.down.clicked.connect(lambda: self._move(1))
        self.reset.clicked.connect(lambda: self.reordered.emit([]))
        self.table.itemChanged.connect(self._take_erosion)
        self.table.itemSelectionChanged.connect(self._show_selected)
        self.hide()

    @property
    def selected(self) -> str:
        return self.units[max(self.table.currentRow(), 0)] if self.units else ""

    def show_units(self, colours: Mapping[str, str], eroding: Sequence[str], remarks: Sequence[str]) -> None:
        """The colours are by name, from the top down."""
        selected, self.units = self.selected, list(colours)
        self.table.show_rows([[name, "", ""] for name in self.units])
        self.table.blockSignals(True)
        for row, (name, colour) in enumerate(colours.items()):
            for column in range(3):
                self.table.item(row, column).setFlags(Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable)
            swatch, erodes = QPixmap(14, 14), self.table.item(row, _ERODES)
            swatch.fill(QColor(colour))
            picture = QIcon(swatch)
            picture.addPixmap(swatch, QIcon.Mode.Selected)  # or the selection tints it
            self.table.item(row, _NAME).setIcon(picture)
            if row < len(colours) - 1:  # the lowest has no base
                erodes.setFlags(erodes.flags() | Qt.ItemFlag.ItemIsUserCheckable)
                erodes.setCheckState(Qt.CheckState.Checked if name in eroding else Qt.CheckState.Unchecked)
        self.table.setCurrentCell(self.units.index(selected) if selected in self.units else 0, _NAME)
        self.table.blockSignals(False)
        self.remarks.setText(" ".join(remarks))
        self.remarks.setVisible(bool(remarks))
        self.setVisible(bool(self.units))
        self._show_selected()

    def offer(self, facies: bool, measured: bool, runs: Mapping[str, str]) -> None:
        """Say which data there are, and which runs may lend their methods."""
        if ((facies, measured), runs) != (self._logged, self._runs):
            self._logged, self._runs = (facies, measured), dict(runs)
            self._show_selected()

    def cells(self) -> list[str]:
        """The table as the algorithm takes it. Units of other logs are kept here, but not passed on."""
        rows = ([unit, *own] for unit, own in self.inside.items() if any(own) and unit in (self.units or [unit]))
        return [cell for row in rows for cell in row]

    def set_cells(self, cells: Sequence[Any]) -> None:
        texts = ["" if cell is None else str(cell) for cell in cells]
        self.inside = {texts[at]: texts[at + 1 : at + 4] for at in range(0, len(texts) - 3, 4)}
        self._show_selected()

    def _text(self, given: str) -> str:
        if Path(given).is_absolute():
            return tr("like {}").format(self._runs.get(given, Path(given).name))
        return given or tr(AUTOMATIC)

    def _show_selected(self) -> None:
        layering, *given = self.inside.get(self.selected, ["", "", ""])
        self.choices[0].setCurrentIndex(self.choices[0].findData(layering or USUAL_LAYERING))
        for choice, own in zip(self.choices[1:], given):
            choice.clear()
            for item in dict.fromkeys(["", EMPTY, *self._runs, own]):
                choice.addItem(self._text(item), item)
            choice.setCurrentIndex(choice.findData(own))
        self.up.setEnabled(self.selected not in self.units[:1])
        self.down.setEnabled(self.selected not in self.units[-1:])
        self._summarize()

    def _summarize(self) -> None:
        rows = [self.inside.get(unit, ["", "", ""])[1:] for unit in self.units]
        used = [logged or any(row[at] for row in rows) for at, logged in enumerate(self._logged)]
        self.table.blockSignals(True)
        for row, given in enumerate(rows):
            kinds = zip((tr("facies"), tr("property")), given, self._logged, used)
            texts = [f"{kind} {self._text(own) if own else '?'}" for kind, own, data, on in kinds if own or on > data]
            text = "; ".join(texts) or tr(AUTOMATIC) * any(used)
            self.table.item(row, _INSIDE).setText(text)
            self.table.item(row, _INSIDE).setToolTip(text)
        self.table.blockSignals(False)

    def _take_inside(self) -> None:
        layering, given = self.choices[0].currentData(), []
        for choice in self.choices[1:]:
            found = choice.findText(text := choice.currentText().strip())
            given.append(text if found < 0 else choice.itemData(found))
        now = ["" if layering == USUAL_LAYERING else layering, *given]
        if self.units and now != self.inside.get(self.selected, ["", "", ""]):
            self.inside[self.selected] = now
            self._summarize()
            self.edited.emit()

    def _take_erosion(self) -> None:
        states = (self.table.item(row, _ERODES).checkState() for row in range(len(self.units)))
        self.eroded.emit([unit for unit, state in zip(self.units, states) if state == Qt.CheckState.Checked])

    def _move(self, step: int) -> None:
        order, at = list(self.units), self.units.index(self.selected)
        order.insert(at + step, order.pop(at))
        self.reordered.emit(order)
