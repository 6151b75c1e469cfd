"""A row for each logged code: its length, and the facies that it belongs to."""

from __future__ import annotations

from collections.abc import Mapping

from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QHeaderView, QLabel, QSizePolicy, QTableWidget, QTableWidgetItem, QVBoxLayout, QWidget

from ....core.formats.boreholes.facies_groups import facies_of_codes
from ....plugin.common import tr

_MOST_ROWS = 10


class EntryTable(QTableWidget):
    """A table as high as its rows, whose first columns are fixed and whose others are typed in."""

    def __init__(self, titles: list[str], fixed: int) -> None:
        super().__init__(0, len(titles))
        self.fixed = fixed
        self.setHorizontalHeaderLabels(titles)
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().lineSpacing() + 8)
        self.setEditTriggers(QTableWidget.EditTrigger.AllEditTriggers)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    def show_rows(self, rows: list[list[str]]) -> None:
        self.blockSignals(True)
        self.setRowCount(len(rows))
        for row, texts in enumerate(rows):
            for column, text in enumerate(texts):
                item = QTableWidgetItem(text)
                if column < self.fixed:
                    item.setFlags(Qt.ItemFlag.ItemIsEnabled)
                self.setItem(row, column, item)
        self.blockSignals(False)
        height = min(len(rows), _MOST_ROWS) * self.verticalHeader().defaultSectionSize()
        self.setFixedHeight(height + self.horizontalHeader().sizeHint().height() + 2 * self.frameWidth())

    def rows(self) -> list[list[str]]:
        columns = range(self.columnCount())
        return [[self.item(row, column).text().strip() for column in columns] for row in range(self.rowCount())]


class FaciesTable(QWidget):
    edited = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.lengths: dict[str, float] = {}
        self._unit = ""
        self.table, self.totals = EntryTable([tr("Code"), tr("Length"), tr("Facies")], 2), QLabel()
        self.table.setAccessibleName(tr("Facies of each code"))
        self.table.setToolTip(tr("Give codes the same name to group them. A code without a name counts as unknown."))
        self.totals.setTextFormat(Qt.TextFormat.PlainText)
        self.totals.setWordWrap(True)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 2, 0, 0)
        column.addWidget(self.table)
        column.addWidget(self.totals)
        self.table.itemChanged.connect(self._take)
        self.hide()

    def show_codes(self, lengths: Mapping[str, float], classes: Mapping[str, list[str]], unit: str = "") -> None:
        """With no classes, each code is a facies."""
        self.lengths, self._unit = dict(lengths), f" {unit}".rstrip()
        names = facies_of_codes(classes, list(lengths)) if classes else list(lengths)
        self.table.show_rows(
            [[code, f"{length:,.1f}{self._unit}", name] for (code, length), name in zip(lengths.items(), names)]
        )
        self.setVisible(bool(lengths))
        self._add_up()

    def classes(self) -> dict[str, list[str]]:
        """Names that differ only in letter case are one facies, unless they are the codes themselves."""
        classes: dict[str, list[str]] = {}
        spelling: dict[str, str] = {}
        for code, (_, _, name) in zip(self.lengths, self.table.rows()):
            if name:
                classes.setdefault(name if name == code else spelling.setdefault(name.casefold(), name), []).append(
                    code
                )
        return classes

    def _take(self) -> None:
        self._add_up()
        self.edited.emit()

    def _add_up(self) -> None:
        whole = sum(self.lengths.values())
        totals = {name: sum(self.lengths[code] for code in codes) for name, codes in self.classes().items()}
        if (rest := whole - sum(totals.values())) > 1e-9 * whole:
            totals[tr("unknown")] = rest
        parts = [f"{name} {length:,.1f}{self._unit} ({length / whole:.0%})" for name, length in totals.items()]
        self.totals.setText(", ".join(parts[:12]) + ", …" * (len(parts) > 12))
