"""What a form's empty fields stand for, shown in grey, and the units beside its numbers."""

from __future__ import annotations

from collections.abc import Callable
from numbers import Integral, Real
from typing import Any

from qgis.gui import QgsFilterLineEdit, QgsProjectionSelectionWidget
from qgis.PyQt import sip
from qgis.PyQt.QtWidgets import QLineEdit

from ....core.grids.crs import crs_text, length_symbol
from ....core.wording import measure
from ....plugin.common import tr
from ....plugin.layers.sections import is_placed
from .fields import extent_entry


class Hints:
    """The values come from work that ran the run's own code, and that recorded its defaults with `chose`."""

    def __init__(self, form: Any) -> None:
        self.form = form
        # Each gives values by parameter, or none if the form has changed since. The later ones know better.
        self.sources: list[Callable[[], dict[str, Any]]] = []
        self.shown: dict[str, str] = {}
        self.own_units: Callable[[str], dict[str, str]] = lambda length: {}  # a page's, given that of lengths
        self._run: dict[str, Any] = {}

    @property
    def units(self) -> dict[str, str]:
        """Those of a 'length', a 'height' and a 'value'."""
        units = self._units({**self._chosen(), **self._run})
        return {**units, **self.own_units(units["length"])}

    def follow_run(self, view: Any) -> None:
        """Take the units of a finished run, or of none."""
        self._run = {} if view is None else {"CRS": view.grid.crs, "UNIT": view.shown.unit}
        self.show()

    def show(self) -> None:
        chosen, units = self._chosen(), self.units
        for name, definition in self.form.definitions.items():
            marks, row = definition.metadata(), self.form.rows[name]
            if unit := marks.get("unit"):
                row.show_unit(units[unit] if unit in units else tr(unit))
            if word := marks.get("unset"):
                text = _spelled(chosen.get(name)) or tr(word)
                if text != self.shown.get(name):
                    self.shown[name] = text
                    _put(text, definition.type(), row.field)
                    row.fit()

    def _chosen(self) -> dict[str, Any]:
        return {name: value for source in self.sources for name, value in source().items()}

    def _units(self, known: dict[str, Any]) -> dict[str, str]:
        """Until the grid is known, lengths are in the unit of the first layer, as the grid will be."""
        layers = (layer for layer in map(self.form.layer, self.form.wrappers) if layer is not None)
        crs = known["CRS"] if "CRS" in known else next((crs_text(o.crs()) for o in layers if is_placed(o.crs())), None)
        typed = self.form.wrappers["UNIT"].parameterValue() if "UNIT" in self.form.wrappers else ""
        value = typed or known.get("UNIT") or ""
        return {"length": length_symbol(crs), "height": length_symbol(crs, vertical=True), "value": value}


def _spelled(value: Any) -> str:
    """As it could be typed into the field."""
    if isinstance(value, Real) and not isinstance(value, Integral):
        return measure(float(value), digits=4).replace(",", "").replace("−", "-")
    text = "" if value is None else str(value)
    return text.split('"')[1] if '["' in text else text  # a CRS without a code goes by its name


def _put(text: str, kind: str, field: Any) -> None:
    if kind == "crs":
        choice = (
            field if field.inherits("QgsProjectionSelectionWidget") else field.findChild(QgsProjectionSelectionWidget)
        )
        sip.cast(choice, QgsProjectionSelectionWidget).setNotSetText(f"({text})")
    elif kind == "extent":
        entry = sip.cast(extent_entry(field), QgsFilterLineEdit)
        empty = entry.isNull()
        entry.setNullValue("")
        if empty:
            entry.setText("")
        entry.setPlaceholderText(text)
    elif isinstance(field, QLineEdit):
        field.setPlaceholderText(text)
