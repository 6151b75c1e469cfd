"""The page that imports boreholes, with the table that groups their codes into facies."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

from qgis.core import QgsProject
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QComboBox

from ....core.errors import InputError, MissingPackage
from ....core.formats.boreholes.ends import value_column
from ....core.formats.boreholes.exchange.files import logged_columns
from ....core.formats.boreholes.facies_groups import format_classes, parse_classes
from ....core.formats.boreholes.intervals import are_measurements, logged_lengths
from ....core.formats.boreholes.sources import log_table, open_tables
from ....core.grids.crs import length_symbol
from ....core.progress import Task
from ....plugin.algorithms.algorithm import EXPECTED_ERRORS, explain
from ....plugin.algorithms.boreholes.import_boreholes import ImportBoreholesAlgorithm, is_categorical, sources
from ....plugin.algorithms.gaussian.kriging import KrigingAlgorithm
from ....plugin.algorithms.gaussian.turning_bands import TurningBandsAlgorithm
from ....plugin.algorithms.inputs.values import Values
from ....plugin.algorithms.plurigaussian.simulation import PlurigaussianAlgorithm
from ....plugin.algorithms.training_images.direct_sampling import DirectSamplingAlgorithm
from ....plugin.algorithms.training_images.quick_sampling import QuickSamplingAlgorithm
from ....plugin.common import tr
from ....plugin.project.settings import plain
from ....plugin.setup.check import require_packages
from ...install_dialog import InstallDialog
from ...widgets.editors.facies_table import FaciesTable
from ...widgets.form.boxes import Row
from ...widgets.use_button import UseButton
from ..layer_page import LayerPage
from .file_list import FileList

_ASK = "Logged column: choose the one that holds the facies, the units or the measured values."
_SAMPLE = 20  # files that are read to list what they hold, while the window waits


class _Role(NamedTuple):
    """One of the places that logs have on the page of units."""

    title: str
    key: str  # that of the page, and the parameter


_UNITS = _Role("A model of units, as its units", "unitmodel POINTS")
_FACIES = _Role("A model of units, as its facies", "unitmodel FACIES")
_PROPERTY = _Role("A model of units, as its property", "unitmodel PROPERTY")
# The algorithms that take boreholes, by whether their values are facies.
_USES = {
    True: (PlurigaussianAlgorithm, QuickSamplingAlgorithm, DirectSamplingAlgorithm, _UNITS, _FACIES),
    False: (TurningBandsAlgorithm, KrigingAlgorithm, QuickSamplingAlgorithm, DirectSamplingAlgorithm, _PROPERTY),
}


class ImportBoreholesPage(LayerPage):
    algorithm_class = ImportBoreholesAlgorithm
    hidden = ("VALUE", "CLASSES", "FILES")

    def __init__(self, iface: Any) -> None:
        self.column, self.facies = QComboBox(), FaciesTable()
        self._value: str | None = None  # as the user chose it
        self._chosen = False  # whether that was here, and not in stored settings
        self._classes = self._unit = ""
        self._installing: Any = None
        kinds = f"{tr('Logs')} (*.ags *.gef *.las *.AGS *.GEF *.LAS);;{tr('All files (*.*)')}"
        self.files = FileList(tr("Log files"), kinds)
        super().__init__(iface)
        self.files.setToolTip(self.algorithm.parameterDefinition("FILES").help())
        self.files.chosen.connect(self._take_files)
        self._read: Any = None  # the settings that the table is of
        self.column.setAccessibleName(tr("Logged column"))
        self.column.setToolTip(self.algorithm.parameterDefinition("VALUE").help())
        self.column_row = Row(tr("Logged column"), self.column)
        self.column_row.hide()
        self.form.add_below("INTERVALS", self.column_row)
        self.form.add_below("INTERVALS", Row(tr("Log files"), self.files))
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
        return {**self.form.values(), "VALUE": self._value, "CLASSES": self._classes, "FILES": self.files.paths}

    def fill(self, values: dict[str, Any]) -> None:
        super().fill(values)
        self._value, self._classes, self._read = values.get("VALUE"), values.get("CLASSES") or "", None
        files = values.get("FILES") or []
        self.files.set([files] if isinstance(files, str) else files)
        self._chosen = False
        self.use_button.hide()
        self._pause.start()

    def _choose_column(self, index: int) -> None:
        self._value, self._classes, self._chosen = self.column.itemData(index), "", True
        self.list_codes()

    def _take_files(self) -> None:
        if self.files.paths:
            self.form.set_values({"INTERVALS": None})
        self._value = None
        self.list_codes()

    def _take_classes(self) -> None:
        self._classes = format_classes(self.facies.classes())

    def list_codes(self) -> None:
        """Read the tables again if another was chosen. The classes that fit none of its codes are forgotten."""
        self._pause.stop()
        if self.form.values().get("INTERVALS"):  # it was chosen after the files
            self.files.set([])
        settings = {
            name: plain(value) for name, value in self.parameters().items() if name not in ("CLASSES", "OUTPUT")
        }
        if settings == self._read or self.panel.worker is not None:
            return
        self._read, lengths = settings, {}
        self.form.unmark()
        self.panel.clear()
        try:
            require_packages()
            lengths = self._lengths()
            classes = parse_classes(self._classes)
            if not any(code in lengths for codes in classes.values() for code in codes):
                self._classes, classes = "", {}
            self.facies.show_codes(lengths, classes, self._unit)
        except MissingPackage as error:
            self.facies.show_codes({}, {})
            self._offer(error.package)
        except EXPECTED_ERRORS as error:
            self.column_row.mark(open_choice := self._asks_for_column(explain(error)))
            self.panel.note(tr(_ASK) if open_choice else explain(error))
            self.facies.show_codes({}, {})

    def _asks_for_column(self, error: str) -> bool:
        return self.column.count() > 0 and any("value" in names for names in getattr(error, "inputs", ()))

    def _lengths(self) -> dict[str, float]:
        """Of the codes, if the logged column holds facies."""
        self.column.clear()
        self.column_row.hide()
        self.column_row.mark(False)
        values = Values(self.algorithm, self.parameters(), self.form.context)
        (logs, collars, surveys, given), categorical = sources(values), is_categorical(values)
        if logs is None:
            return {}
        files = isinstance(logs, list)
        first = logs[:_SAMPLE] if files else logs
        names, usual = logged_columns(first, given.encoding) if files else (log_table(logs, given).names, None)
        # Files know a quantity by several names, and those beyond the first may have others.
        self._value = self._value if self._value in names or (files and not self._chosen) else None
        for name in dict.fromkeys([*names, *filter(None, [self._value])]):
            self.column.addItem(name, name)
        self.column.setCurrentIndex(self.column.findData(self._value or usual))
        self.column_row.show()
        given = replace(given, value=self._value)
        tables = open_tables(first, collars, surveys, given, Task())
        self._unit = length_symbol(tables.given.crs, vertical=True)
        if not files:
            self.column.setCurrentIndex(value_column(tables.intervals, tables.given))
        if are_measurements(tables) if categorical is None else not categorical:
            return {}
        return logged_lengths(tables if first == logs else open_tables(logs, collars, surveys, given, Task()))

    def _offer(self, package: str) -> None:
        if self._installing is None:
            self._installing = InstallDialog(self, (package,))
            self._installing.installed.connect(self._read_again)
        self._installing.ask()

    def _read_again(self) -> None:
        self._read = None
        self.list_codes()

    def begin_with(self, paths: list[str]) -> None:
        """Begin anew with files that were dropped."""
        self.replace({"FILES": paths})
        self.list_codes()

    def begin(self) -> Any:
        self.setFocus()  # ends an edit in the table
        self.list_codes()
        if self.column_row.marked:
            raise InputError(tr(_ASK), about="value")
        return super().begin()

    def _point_at(self, error: str) -> None:
        if not self._asks_for_column(error):
            super()._point_at(error)

    def layer_name(self) -> str:
        """Further columns of the same holes must be told apart."""
        name, column = super().layer_name(), self.column.currentData()
        return f"{name} ({column})" if column and QgsProject.instance().mapLayersByName(name) else name

    def show_outcome(self, outcome: Any) -> None:
        super().show_outcome(outcome)
        self.use_button.offer(_USES[self.algorithm.variable.categorical])
        self.use_button.show()

    def use_in(self, key: str) -> None:
        """Open another page with the new layer as its points."""
        page, _, role = key.partition(" ")
        values = {role: self.made} if role else {"POINTS": self.made, "POINT_VALUE": "value"}
        self.dock.open_page(page).form.set_values(values)

    def shut_down(self) -> None:
        self._pause.stop()
        if self._installing is not None:
            self._installing.reject()
        super().shut_down()
