"""The settings that were cross-validated, as a list with the best of each test on top."""

from __future__ import annotations

import html
from collections.abc import Sequence

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QAbstractItemView, QHeaderView, QSizePolicy, QTableWidget, QTableWidgetItem

from ...core.diagnostics.cross_validation.ranking import Trial, distinction, ranked
from ...plugin.common import tr
from ...plugin.layers.styles.rasters import rounded

_COLUMNS = {
    "Rank": "Settings share the first rank when chance can explain the difference between them.",
    "Settings": "The method, and what sets this trial apart from others of that method.",
    "Score": "The error at the hidden data: the CRPS, or the Brier score of facies. Lower is better.",
    "Skill": "How much lower the score is than that of a guess that ignores positions.",
    "Spread": "Whether the uncertainty that the realizations state can be believed.",
}
_HONESTY = {"honest": "Honest", "too sure": "Too sure", "too cautious": "Too wide", "unclear": "Unclear"}
_POSITION = Qt.ItemDataRole.UserRole
_MOST_LINES = 20


class RankingTable(QTableWidget):
    def __init__(self) -> None:
        super().__init__(0, len(_COLUMNS))
        self.setAccessibleName(tr("Ranking"))
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.setVerticalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.setTabKeyNavigation(False)
        self.setTextElideMode(Qt.TextElideMode.ElideNone)
        self.verticalHeader().hide()
        header = self.horizontalHeader()
        header.setHighlightSections(False)
        for column, (title, tip) in enumerate(_COLUMNS.items()):
            self.setHorizontalHeaderItem(column, QTableWidgetItem(tr(title)))
            self.horizontalHeaderItem(column).setToolTip(f"<p>{tr(tip)}</p>")
        header.setSectionResizeMode(1, QHeaderView.ResizeMode.Stretch)
        header.sectionResized.connect(lambda *_: self._fit())

    @property
    def chosen(self) -> int | None:
        """The position of the selected trial."""
        return next((item.data(_POSITION) for item in self.selectedItems()), None)

    def show_trials(self, trials: Sequence[Trial], chosen: int) -> None:
        self.blockSignals(True)
        self.clearSpans()
        self.setRowCount(0)
        for positions in ranked(trials):
            rivals = [trials[position] for position in positions]
            best = rivals[0]
            self._add_heading(f"{best.heading}. {tr('A guess scores {}.').format(rounded(best.baseline))}")
            for rank, (position, trial) in enumerate(zip(positions, rivals), 1):
                self._add_trial(position, 1 if trial.ties_with(best) else rank, trial, distinction(trial, rivals))
                if position == chosen:
                    self.selectRow(self.rowCount() - 1)
        self.blockSignals(False)
        for column in (0, 2, 3, 4):
            cells = [self.horizontalHeaderItem(column)]
            cells += [self.item(row, column) for row in range(self.rowCount()) if self.columnSpan(row, 0) == 1]
            self.setColumnWidth(column, 10 + max(self.fontMetrics().horizontalAdvance(cell.text()) for cell in cells))
        self._fit()
        self.itemSelectionChanged.emit()

    def _add_heading(self, text: str) -> None:
        row, item = self.rowCount(), QTableWidgetItem(text)
        font = item.font()
        font.setItalic(True)
        item.setFont(font)
        item.setFlags(Qt.ItemFlag.ItemIsEnabled)
        self.insertRow(row)
        self.setItem(row, 0, item)
        self.setSpan(row, 0, 1, len(_COLUMNS))

    def _add_trial(self, position: int, rank: int, trial: Trial, apart: str) -> None:
        name = "\n".join(filter(None, (tr(trial.method), apart if len(apart) <= 140 else f"{apart[:139]}…")))
        texts = str(rank), name, rounded(trial.score), f"{100 * trial.skill:.0f} %", tr(_HONESTY[trial.honesty])
        tip = "<br>".join(html.escape(f"{label}: {value}") for label, value in trial.settings.items())
        self.insertRow(row := self.rowCount())
        for column, text in enumerate(texts):
            item = QTableWidgetItem(text)
            item.setData(_POSITION, position)
            item.setToolTip(f"<p>{tip}</p>")
            self.setItem(row, column, item)

    def _fit(self) -> None:
        """Qt measures a cell that spans columns by its first column alone."""
        metrics, widths = self.fontMetrics(), [self.columnWidth(column) for column in range(len(_COLUMNS))]
        for row in range(self.rowCount()):
            spans = self.columnSpan(row, 0) > 1
            if (item := self.item(row, 0 if spans else 1)) is not None:
                width = (sum(widths) if spans else widths[1]) - 10
                box = metrics.boundingRect(0, 0, width, 0, int(Qt.TextFlag.TextWordWrap), item.text())
                self.setRowHeight(row, box.height() + 6)
        rows = min(sum(map(self.rowHeight, range(self.rowCount()))), _MOST_LINES * metrics.lineSpacing())
        self.setFixedHeight(self.horizontalHeader().sizeHint().height() + rows + 2 * self.frameWidth())
