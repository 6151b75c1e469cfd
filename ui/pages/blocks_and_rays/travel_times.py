"""The Import travel times page, which offers the table's columns with their first values."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingContext
from qgis.PyQt.QtWidgets import QComboBox, QVBoxLayout, QWidget

from ....core.errors import listing
from ....core.formats.tables.sensor_files import is_sensor_file
from ....core.formats.tables.table import read_table
from ....core.notes import Aside
from ....plugin.algorithms.algorithm import EXPECTED_ERRORS, explain
from ....plugin.algorithms.blocks_and_rays.travel_times import COLUMNS, FLAT, SOLID, ImportTravelTimesAlgorithm
from ....plugin.algorithms.files.inputs import table_options
from ....plugin.algorithms.gaussian.turning_bands import TurningBandsAlgorithm
from ....plugin.algorithms.inputs.values import Values
from ....plugin.algorithms.training_images.direct_sampling import DirectSamplingAlgorithm
from ....plugin.algorithms.training_images.quick_sampling import QuickSamplingAlgorithm
from ....plugin.common import tr
from ...widgets.form.boxes import Row
from ...widgets.use_button import UseButton
from ..layer_page import LayerPage

_USERS = (TurningBandsAlgorithm, DirectSamplingAlgorithm, QuickSamplingAlgorithm)
_READING = ("SHEET", "ENCODING", "SEPARATOR", "HEADER")
_LARGEST_PREVIEW = 5 * 2**20  # bytes; a larger table would hold up the window


class TravelTimesPage(LayerPage):
    algorithm_class = ImportTravelTimesAlgorithm
    hidden = tuple(COLUMNS)

    def __init__(self, iface: Any) -> None:
        super().__init__(iface)
        self.columns = {name: QComboBox() for name in COLUMNS}
        self._shown: Any = ("", ())  # the file, and how it was read
        body = QWidget()
        column = QVBoxLayout(body)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        self.rows = {}
        for name in SOLID:
            (title, tip), box = COLUMNS[name], self.columns[name]
            box.setToolTip(tr(tip))
            self.form.fields.guard(box)
            self.rows[name] = Row(tr(title), box, stacks=False)
            self.rows[name].setVisible(name in FLAT)
            column.addWidget(self.rows[name])
        self.form.add_below("TABLE", body)
        self.form.changed.connect(self._offer_columns)
        self.use_button = UseButton(self.use_in, _USERS)
        self.use_button.hide()
        self.layout().insertWidget(self.layout().count() - 1, self.use_button)

    def show_outcome(self, outcome: Any) -> None:
        super().show_outcome(outcome)
        self.use_button.show()

    def use_in(self, key: str) -> None:
        self.dock.open_page(key).form.set_values({"BLOCKS": self.made})

    def parameters(self) -> dict[str, Any]:
        return {**super().parameters(), **{name: box.currentData() for name, box in self.columns.items()}}

    def fill(self, values: dict[str, Any]) -> None:
        super().fill(values)
        self.use_button.hide()
        for name in self.columns.keys() & values.keys():
            self.columns[name].setCurrentIndex(max(0, self.columns[name].findData(values[name])))

    def _offer_columns(self) -> None:
        given = self.form.values()
        path, reading = str(given.get("TABLE") or ""), {name: given.get(name) for name in _READING}
        if (path, reading) == self._shown or not (path or self._shown[0]):
            return
        self._shown, choices = (path, reading), []
        self.panel.messages.clear()
        try:
            if Path(path).is_file() and is_sensor_file(Path(path)):
                self.panel.note(Aside(tr("This is a pyGIMLi file. It names its own columns, and holds elevations.")))
            elif Path(path).is_file():
                choices = _describe(Path(path), table_options(Values(self.algorithm, reading, QgsProcessingContext())))
        except EXPECTED_ERRORS as error:
            self.panel.note(explain(error), error=True)
        order = SOLID if len(choices) == len(SOLID) else FLAT
        for name, box in self.columns.items():
            place = order.index(name) + 1 if name in order else 0
            self.rows[name].setVisible(name in FLAT or len(choices) > len(FLAT))
            box.clear()
            box.addItem("", None)
            for number, text in enumerate(choices, 1):
                box.addItem(text, str(number))
            box.setCurrentIndex(place if place <= len(choices) else 0)
        if choices:
            self.panel.note(tr("The columns are taken in the table's order. Check them against their values."))


def _describe(path: Path, options: dict[str, Any]) -> list[str]:
    if path.stat().st_size > _LARGEST_PREVIEW:
        return [tr("Column {}").format(number) for number in range(1, 33)]
    table = read_table(path, **options)
    return [f"{name}: {listing(cells, 3)}" for name, cells in zip(table.names, table.cells)]
