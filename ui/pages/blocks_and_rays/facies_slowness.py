"""The Facies to slowness page: a table with a row for each facies of the chosen raster."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import QHeaderView, QTableWidget, QTableWidgetItem

from ....core.errors import InputError
from ....core.grids.variable import Legend
from ....plugin.algorithms.algorithm import EXPECTED_ERRORS, explain
from ....plugin.algorithms.blocks_and_rays.facies_slowness import FaciesToSlownessAlgorithm, read_facies
from ....plugin.algorithms.inputs.values import Values
from ....plugin.common import tr
from ....plugin.setup.check import require_packages
from ...widgets.form.prompt import typed_number
from ..layer_page import LayerPage

_MOST_CELLS = 10_000_000  # reading more would hold up the window


class FaciesSlownessPage(LayerPage):
    algorithm_class = FaciesToSlownessAlgorithm
    hidden = ("VELOCITIES",)

    def __init__(self, iface: Any) -> None:
        super().__init__(iface)
        self.codes: list[float] = []
        self._source: Any = None
        self.table = QTableWidget(0, 3)
        self.table.setHorizontalHeaderLabels([tr("Facies"), tr("Velocity"), tr("Slowness")])
        self.table.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.table.horizontalHeader().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self.table.verticalHeader().hide()
        self.table.setToolTip(self.algorithm.parameterDefinition("VELOCITIES").help())
        self.table.cellChanged.connect(self._show_slowness)
        self.form.add_below("FACIES", self.table)
        self.form.changed.connect(self._list_facies)
        self._list_facies()

    def parameters(self) -> dict[str, Any]:
        cells: list[Any] = []
        for row, code in enumerate(self.codes):
            text = self.table.item(row, 1).text()
            cells += [repr(code), text if (velocity := typed_number(text)) is None else repr(velocity)]
        return {**super().parameters(), "VELOCITIES": cells}

    def fill(self, values: dict[str, Any]) -> None:
        super().fill(values)
        cells = values.get("VELOCITIES") or []
        typed = {float(code): str(velocity) for code, velocity in zip(cells[::2], cells[1::2])}
        for row, code in enumerate(self.codes):
            self.table.item(row, 1).setText(typed.get(code, ""))

    def _list_facies(self) -> None:
        source = self.form.values().get("FACIES")
        if source == self._source:
            return
        self._source = source
        self.panel.messages.clear()
        try:
            entries = self._legend().entries
        except EXPECTED_ERRORS as error:
            entries = ()
            self.panel.note(explain(error))
        typed = {code: self.table.item(row, 1).text() for row, code in enumerate(self.codes)}
        self.codes = [code for code, _, _ in entries]
        self.table.setRowCount(len(entries))
        for row, (code, colour, label) in enumerate(entries):
            facies = QTableWidgetItem(label if label == f"{code:g}" else f"{code:g}: {label}")
            facies.setData(Qt.ItemDataRole.DecorationRole, QColor(colour))
            for column, item in ((0, facies), (2, QTableWidgetItem())):
                item.setFlags(Qt.ItemFlag.ItemIsEnabled)
                self.table.setItem(row, column, item)
            self.table.setItem(row, 1, QTableWidgetItem(typed.get(code, "")))

    def _legend(self) -> Legend:
        require_packages()
        layer = Values(self.algorithm, self.form.values(), self.form.context).raster("FACIES")
        if layer is None:
            return Legend(())
        if layer.provider.xSize() * layer.provider.ySize() * layer.provider.bandCount() > _MOST_CELLS:
            raise InputError(f"Layer '{layer.name}' is too large to list its facies here. Use the Processing toolbox.")
        return read_facies(layer).legend or Legend(())

    def _show_slowness(self, row: int, column: int) -> None:
        if column == 1:
            velocity = typed_number(self.table.item(row, 1).text())
            self.table.item(row, 2).setText(f"{1 / velocity:.6g}" if velocity and velocity > 0 else "")
