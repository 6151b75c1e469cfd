"""The page that imports boreholes, with the table that groups their codes into facies."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProject
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QComboBox

from ....core.formats.boreholes.facies_groups import format_classes, parse_classes
from ....plugin.algorithms.algorithm import EXPECTED_ERRORS, explain
from ....plugin.algorithms.boreholes.import_boreholes import (
    ImportBoreholesAlgorithm,
    interval_table,
    is_categorical,
    log_tables,
)
from ....plugin.algorithms.gaussian.kriging import KrigingAlgorithm
from ....plugin.algorithms.gaussian.turning_bands import TurningBandsAlgorithm
from ....plugin.algorithms.inputs.values import Values
from ....plugin.algorithms.plurigaussian.simulation import PlurigaussianAlgorithm
from ....plugin.algorithms.training_images.direct_sampling import DirectSamplingAlgorithm
from ....plugin.algorithms.training_images.quick_sampling import QuickSamplingAlgorithm
from ....plugin.common import tr
from ....plugin.project.settings import plain
from ....plugin.setup.check import require_packages
from ...widgets.editors.facies_table import FaciesTable
from ...widgets.use_button import UseButton
from ..layer_page import LayerPage

# The algorithms that take boreholes, by whether their values are facies.
_USES = {
    True: (PlurigaussianAlgorithm, QuickSamplingAlgorithm, DirectSamplingAlgorithm),
    False: (TurningBandsAlgorithm, KrigingAlgorithm, QuickSamplingAlgorithm, DirectSamplingAlgorithm),
}


class ImportBoreholesPage(LayerPage):
    algorithm_class = ImportBoreholesAlgorithm
    hidden = ("VALUE", "CLASSES")

    def __init__(self, iface: Any) -> None:
        self.column, self.facies = QComboBox(), FaciesTable()
        self._value: str | None = None  # as the user chose it
        self._classes = ""
        super().__init__(iface)
        self._read: Any = None  # the settings that the table is of
        self._layer = ""
        self.column.setAccessibleName(tr("Logged column"))
        self.column.setPlaceholderText(tr("Choose the logged column"))
        self.column.setToolTip(self.algorithm.parameterDefinition("VALUE").help())
        self.column.hide()
        self.form.add_below("INTERVALS", self.column)
        self.form.add_below("KIND", self.facies)
        self.use_button = UseButton(self.use_in)
        self.use_button.hide()
        self.layout().insertWidget(self.layout().count() - 1, self.use_button)
        self._pause = QTimer(self, singleShot=True, interval=300, timeout=self.list_codes)
        self.form.changed.connect(self._pause.start)
        self.column.activated.connect(self._choose_column)
        self.facies.edited.connect(self._take_classes)
        self._pause.start()

    def parameters(self) -> dict[str, Any]:
        return {**self.form.values(), "VALUE": self._value, "CLASSES": self._classes}

    def fill(self, values: dict[str, Any]) -> None:
        super().fill(values)
        self._value, self._classes, self._read = values.get("VALUE"), values.get("CLASSES") or "", None
        self.use_button.hide()
        self._pause.start()

    def _choose_column(self, index: int) -> None:
        self._value, self._classes = self.column.itemData(index), ""
        self.list_codes()

    def _take_classes(self) -> None:
        self._classes = format_classes(self.facies.classes())

    def list_codes(self) -> None:
        """Read the tables again if another was chosen. The classes that fit none of its codes are forgotten."""
        self._pause.stop()
        settings = {
            name: plain(value) for name, value in self.parameters().items() if name not in ("CLASSES", "OUTPUT")
        }
        if settings == self._read or self.panel.worker is not None:
            return
        self._read, lengths = settings, {}
        self.panel.clear()
        try:
            require_packages()
            lengths = self._lengths()
            classes = parse_classes(self._classes)
            if not any(code in lengths for codes in classes.values() for code in codes):
                self._classes, classes = "", {}
            self.facies.show_codes(lengths, classes)
        except EXPECTED_ERRORS as error:
            self.panel.note(explain(error))
            self.facies.show_codes({}, {})

    def _lengths(self) -> dict[str, float]:
        """Of the codes, if the logged column holds facies."""
        self.column.clear()
        table = interval_table(Values(self.algorithm, self.parameters(), self.form.context))
        self.column.setVisible(table is not None)
        if table is None:
            return {}
        for name in table.names:
            self.column.addItem(tr("Logged column: {}").format(name), name)
        self._value = self._value if self._value in table.names else None
        self.column.setCurrentIndex(self.column.findData(self._value))
        values = Values(self.algorithm, self.parameters(), self.form.context)
        tables, categorical = log_tables(values), is_categorical(values)
        self.column.setCurrentIndex(tables.value_column())
        return tables.code_lengths() if (not tables.holds_numbers() if categorical is None else categorical) else {}

    def begin(self) -> Any:
        self.setFocus()  # ends an edit in the table
        self.list_codes()
        return super().begin()

    def show_outcome(self, outcome: Any) -> None:
        project = QgsProject.instance()
        before = set(project.mapLayers())
        super().show_outcome(outcome)
        self._layer = (project.mapLayers().keys() - before).pop()
        self.use_button.offer(_USES[self.algorithm.variable.categorical])
        self.use_button.show()

    def use_in(self, key: str) -> None:
        """Open another page with the new layer as its points."""
        self.dock.open_page(key).form.set_values({"POINTS": self._layer, "POINT_VALUE": "value"})

    def shut_down(self) -> None:
        self._pause.stop()
        super().shut_down()
