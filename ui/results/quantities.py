"""The tab that gives areas, volumes, tonnes and grades, as a table and as curves."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from qgis.core import QgsProject
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QHBoxLayout,
    QHeaderView,
    QLabel,
    QPushButton,
    QTableWidget,
    QTableWidgetItem,
    QVBoxLayout,
    QWidget,
)

from ...core.errors import present
from ...core.formats.boreholes.facies_groups import format_classes
from ...core.progress import Work
from ...core.results.quantities.result import figure
from ...core.runs.ensemble.ensemble import Ensemble
from ...core.workers import Workers
from ...plugin.algorithms.results.quantities import PLOTS, TABLES, Measurement, QuantitiesAlgorithm, paint_quantities
from ...plugin.common import tr
from ...plugin.layers.new_layers import apply_style
from ...plugin.project.files import lasting_path
from ...plugin.project.run_groups import put_on_top
from ..widgets.editors.facies_table import EntryTable
from ..widgets.form.boxes import lay_out
from ..widgets.form.form import Form
from ..widgets.saving import ask_for_file
from .source import SourceFields, choice_row, facies_text
from .tab import RUN_PARAMETERS, Tab

_OWN = ("FACIES", "BY", "DENSITIES", "PLOT", "LAYER")  # lists, a table and buttons stand for these
_MOST_LINES = 12  # of the table, before it scrolls


class QuantitiesTab(Tab):
    title = "Quantities"
    action = "Measure"
    about = "Sums the area, volume and tonnes in each realization, and gives their range."
    kept = ("other_run", "by", "facies", "typed")

    def __init__(self, page: Any) -> None:
        super().__init__(page)
        self.algorithm = QuantitiesAlgorithm.for_dock()
        self.form = Form(self.algorithm, page.iface, (*RUN_PARAMETERS, *SourceFields.hidden, *_OWN))
        self.source = SourceFields(page, self.form)
        self.other_run = self.source.runs
        self.facies, self._facies_row = choice_row(tr("Facies"), self.form, "THRESHOLDS", tr("Each of them"))
        self.by, self._by_row = choice_row(tr("By facies of"), self.form, "THRESHOLDS")
        self.densities = EntryTable([tr("Facies"), tr("Its own density")], 1)
        self.densities.setAccessibleName(tr("Density by facies"))
        self.form.add_below("DENSITY_RASTER", self.densities)
        self.typed: dict[str, str] = {}  # densities by facies, so that the next run need not be typed again
        self.outcome: Measurement | None = None
        self.column.addWidget(self.form)
        self.column.addWidget(self._results())
        self._shown = QTimer(self, singleShot=True, interval=80)
        self._shown.timeout.connect(self._scroll_to_results)
        self.densities.itemChanged.connect(lambda: self.typed.update({row[0]: row[1] for row in self.densities.rows()}))
        self.by.currentIndexChanged.connect(self._list_facies)
        self.form.changed.connect(self._offer)

    def _results(self) -> QWidget:
        self.results, self.answer, self.quantity, self.table = QWidget(), QLabel(), QComboBox(), QTableWidget()
        self.answer.setTextFormat(Qt.TextFormat.PlainText)
        self.answer.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.answer.setWordWrap(True)
        self.quantity.setAccessibleName(tr("Quantity"))
        self.quantity.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.quantity.activated.connect(self._fill_table)
        self.table.setAccessibleName(tr("Quantities"))
        self.table.setToolTip(tr("Click a row to plot its polygon."))
        self.table.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.table.setSelectionBehavior(QTableWidget.SelectionBehavior.SelectRows)
        self.table.setSelectionMode(QTableWidget.SelectionMode.SingleSelection)
        self.table.verticalHeader().hide()
        self.table.horizontalHeader().setHighlightSections(False)
        self.table.itemSelectionChanged.connect(self._draw)
        self.table_button, self.plot_button = QPushButton(tr("Save table…")), QPushButton(tr("Save plot…"))
        self.layer_button = QPushButton(tr("Add to map"))
        self.table_button.clicked.connect(lambda: self._ask("quantities.xlsx", TABLES, self.save_table))
        self.plot_button.clicked.connect(lambda: self._ask("quantities.png", PLOTS, self.save_plot))
        self.layer_button.clicked.connect(self.add_layer)
        column, buttons = QVBoxLayout(self.results), QHBoxLayout()
        column.setContentsMargins(0, 0, 0, 0)
        for button in (self.table_button, self.plot_button, self.layer_button):
            buttons.addWidget(button)
        for widget in (self.answer, self.quantity, self.table):
            column.addWidget(widget)
        column.addLayout(buttons)
        return self.results

    def suits(self, view: Ensemble | None) -> bool:
        return view is None or not view.record.targets

    def show_run(self, view: Ensemble | None) -> None:
        super().show_run(view)
        self.outcome = None
        self.results.hide()
        self.by.clear()
        if view is not None and not view.shown.categorical:
            self.by.addItem(tr("No variable"))
            for variable in (item for item in view.record.variables if item.categorical):
                self.by.addItem(variable.called, variable.name)
        self.source.list_runs()
        self._list_facies()

    def _list_facies(self) -> None:
        view, name = self.page.view, self.by.currentData()
        view = view.variable(name) if view is not None and name in view.variables else view
        names = [] if view is None else list(map(view.shown.label, view.categories or ()))
        self.facies.clear()
        self.facies.addItems(names)
        self.densities.show_rows([[name, self.typed.get(name, "")] for name in names])
        self._offer()

    def _applying(self) -> dict[str, bool]:
        view, derived = self.page.view, self.source.takes_facies
        if view is None:
            return {}
        values, layered = derived or not view.shown.categorical, view.grid.ndim == 3 and not derived
        layered = layered or (view.record.ground is not None and view.record.ground.ndim == 3)
        return {
            "THRESHOLDS": values,
            "UNIT": values and not derived and not view.shown.unit,
            "LENGTH_UNIT": not view.grid.crs,
            **dict.fromkeys(("DEPTH", "DEPTH_RASTER"), not layered and not derived),
            **dict.fromkeys(("DENSITY", "DENSITY_RASTER", "DEPTH_RANGES"), not derived),
            **dict.fromkeys(("BOTTOM", "TOP", "ELEVATION_RANGES"), layered),
        }

    def _offer(self) -> None:
        self.source.offer()
        self.form.offer(**self._applying())
        self.form.boxes["Volume and tonnes"].setVisible(
            not self.source.takes_facies or self._applying().get("LENGTH_UNIT", True)
        )
        self._by_row.setVisible(self.by.count() > 1)
        self._facies_row.setVisible(self.facies.count() > 0)
        self.facies.setDefaultText(tr("Tick one or more") if self.source.takes_facies else tr("Each of them"))
        self.densities.setVisible(self.facies.count() > 0 and not self.source.takes_facies)

    def parameters(self) -> dict[str, Any]:
        """Those of the Processing tool, but for its outputs."""
        self.setFocus()  # ends an edit in the table
        given = {name: value for name, value in self.form.values().items() if self._applying().get(name, True)}
        rows = [] if self.densities.isHidden() else self.densities.rows()
        given["DENSITIES"] = format_classes({name: [text] for name, text in rows if text})
        given.update(FACIES=facies_text(self.facies.checkedItems()), BY=self.by.currentData())
        return {**given, **self.source.values(), **self.page.run_parameters()}

    def begin(self) -> Work:
        return self.algorithm.begin(self.parameters(), self.form.context)  # type: ignore[no-any-return]

    def show_outcome(self, outcome: Measurement) -> None:
        self.outcome, first = outcome, outcome.found[0]
        self.quantity.clear()
        for name, item in first.measures.items():
            if all(name in found.measures for found in outcome.found):
                self.quantity.addItem(item.caption, name)
        self.quantity.setCurrentIndex(max(0, self.quantity.findData(first.main)))
        runs = ["A. ", "B. "] if outcome.comparison else [""]
        self.answer.setText(
            "\n".join(run + text for run, item in zip(runs, outcome.found) for text in item.answers()[:4])
        )
        self.layer_button.setVisible(outcome.content is not None)
        self.results.show()
        self.table.setRowCount(0)
        self._fill_table()
        notes = [row[0] for row in outcome.comparison["Notes"].rows] if outcome.comparison else first.remarks
        self.caption.setText(" ".join(text for text in notes if text != first.unsampled))
        if first.unsampled:
            self.page.panel.note(first.unsampled)
        self._shown.start()

    def _scroll_to_results(self) -> None:
        lay_out()
        self._fit_table()
        lay_out()
        self.verticalScrollBar().setValue(self.results.y())

    def _fill_table(self) -> None:
        found, table, row = present(self.outcome).found, self.table, self.table.currentRow()
        first, names = found[0], found[0].statistic_names[:-1]
        tables = [(item if len(found) == 1 else item.banded).figures() for item in found]
        keys = [key for key in tables[0] if key[-1] == self.quantity.currentData()]
        heads = names if len(found) == 1 else [f"{run}\n{first.ends}" for run in (tr("A: median"), tr("B: median"))]
        table.blockSignals(True)
        table.setColumnCount(1 + len(heads))
        table.setHorizontalHeaderLabels([first.classes[0] if len(first.classes) == 1 else "", *heads])
        table.setRowCount(len(keys))
        for position, key in enumerate(keys):
            place, span, ground, _ = key
            words = [first.places[place], first.ranges[span].removeprefix("depth ") * (span > 0), ground]
            words = words[not first.polygons and len(keys) > 1 :][: -1 if len(first.classes) == 1 else None]
            each = [list(map(figure, own[key][1][:-1])) if key in own else ["–"] * 3 for own in tables]
            texts = each[0] if len(found) == 1 else [f"{middle}\n{low} to {high}" for low, middle, high in each]
            for column, text in enumerate([", ".join(filter(None, words)) or first.ranges[span], *texts]):
                item = QTableWidgetItem(text)
                item.setData(Qt.ItemDataRole.UserRole, place)
                if column:
                    item.setTextAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
                table.setItem(position, column, item)
        table.selectRow(row if row >= 0 else [key[0] for key in keys].index(first.total))
        table.blockSignals(False)
        self._fit_table()
        self._draw()

    def _fit_table(self) -> None:
        table, header = self.table, self.table.horizontalHeader()
        table.resizeColumnsToContents()
        header.setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        table.verticalHeader().setMinimumSectionSize(self.fontMetrics().lineSpacing() + 4)
        table.resizeRowsToContents()
        rows = min(table.verticalHeader().length(), _MOST_LINES * (self.fontMetrics().lineSpacing() + 4))
        table.setFixedHeight(header.sizeHint().height() + rows + 2 * table.frameWidth())

    def _plotted(self) -> tuple[int, str]:
        places = (item.data(Qt.ItemDataRole.UserRole) for item in self.table.selectedItems())
        return next(places, present(self.outcome).found[0].total), self.quantity.currentData()

    def _draw(self) -> None:
        if self.outcome is not None:
            first, *others = self.outcome.found
            first.draw(self.fresh_axes()[0], *self._plotted(), *others)
            self._settled.stop()  # the table must stay where it was clicked

    def _ask(self, name: str, kinds: str, save: Callable[[str], None]) -> None:
        if path := ask_for_file(self, name, kinds):
            save(path)

    def save_table(self, path: str) -> None:
        outcome = present(self.outcome)
        self.page.panel.start(
            lambda: lambda monitor: Workers(monitor).one(lambda task: outcome.save(path), monitor.progress),
            lambda _: self._tell_saved(path),
        )

    def save_plot(self, path: str) -> None:
        with self.page.reporting():
            present(self.outcome).save_plot(path, *self._plotted())
            self._tell_saved(path)

    def _tell_saved(self, path: str) -> None:
        self.page.panel.status.setText(tr("Saved to {}.").format(path))

    def add_layer(self) -> None:
        outcome, project = present(self.outcome), QgsProject.instance()
        with self.page.reporting():
            layer = present(outcome.content).save(lasting_path(project, "quantities", ".gpkg"), outcome.layer_name)
            put_on_top(project, self.page.group(), layer)
            apply_style(layer, paint_quantities, project)
