"""A row for each facies: its share of the image, and an editable target."""

from __future__ import annotations

from collections.abc import Mapping

from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QHeaderView, QSizePolicy, QTableWidget, QTableWidgetItem

from ....core.grids.variable import Variable
from ....plugin.common import tr
from ....plugin.layers.styles.rasters import category_colours

IMAGE, TARGET, SCALED = 1, 2, 3
_FIXED = Qt.ItemFlag.ItemIsEnabled
_EDITABLE = _FIXED | Qt.ItemFlag.ItemIsEditable | Qt.ItemFlag.ItemIsSelectable


class ProportionTable(QTableWidget):
    edited = pyqtSignal()

    def __init__(self) -> None:
        super().__init__(0, 4)
        self.codes: tuple[float, ...] = ()
        self.typed: dict[float, str] = {}  # kept while a layer gives the targets
        self.locked = False
        self.setAccessibleName(tr("Proportions"))
        self.setToolTip(tr("Type targets such as 0.4 or 40%. One facies may stay empty, and takes the rest."))
        self.setHorizontalHeaderLabels([tr("Facies"), tr("Image"), tr("Target"), tr("Scaled")])
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.horizontalHeader().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self.horizontalHeader().setMinimumSectionSize(self.fontMetrics().averageCharWidth() * 10)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().lineSpacing() + 8)
        self.setEditTriggers(QTableWidget.EditTrigger.AllEditTriggers)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.itemChanged.connect(self._take)
        self.hide()

    def text(self) -> str:
        """The typed targets, as the PROPORTIONS parameter."""
        return "; ".join(f"{code:.9g}: {text}" for code, text in self.typed.items() if text)

    def show_facies(self, variable: Variable | None) -> None:
        """Rows are rebuilt only for other facies, so that an edit under way goes on."""
        codes = (variable.categories if variable else None) or ()
        self.setVisible(bool(codes))
        if variable is None:
            return
        self.blockSignals(True)
        if codes != self.codes:
            self.codes, self.typed = codes, {}
            self.setRowCount(len(codes))
            for row in range(len(codes)):
                for column in range(self.columnCount()):
                    self.setItem(row, column, QTableWidgetItem())
                    self.item(row, column).setFlags(_EDITABLE if column == TARGET and not self.locked else _FIXED)
            rows = min(len(codes), 8) * self.verticalHeader().defaultSectionSize()
            self.setFixedHeight(rows + self.horizontalHeader().sizeHint().height() + 2 * self.frameWidth())
        for row, (code, colour) in enumerate(zip(codes, category_colours(variable))):
            self.item(row, 0).setText(variable.label(code))
            self.item(row, 0).setData(Qt.ItemDataRole.DecorationRole, colour)
        self.blockSignals(False)

    def show_shares(self, column: int, shares: Mapping[float, float] | None) -> None:
        self._fill(column, {code: f"{share:.3f}" for code, share in (shares or {}).items()})

    def lock(self, locked: bool) -> None:
        """While a layer gives the targets they cannot be typed. The typed ones come back afterwards."""
        if locked != self.locked:
            self.locked = locked
            self._fill(TARGET, {} if locked else self.typed)

    def _fill(self, column: int, texts: Mapping[float, str]) -> None:
        self.blockSignals(True)
        for row, code in enumerate(self.codes):
            self.item(row, column).setText(texts.get(code, ""))
            self.item(row, column).setFlags(_EDITABLE if column == TARGET and not self.locked else _FIXED)
        self.blockSignals(False)

    def _take(self, item: QTableWidgetItem) -> None:
        self.typed[self.codes[item.row()]] = item.text().strip()
        self.edited.emit()
