"""A nested covariance model as a table of boxes: one column for each structure."""

from __future__ import annotations

import math
from typing import Any

from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QValidator
from qgis.PyQt.QtWidgets import QComboBox, QDoubleSpinBox, QGridLayout, QLabel, QSizePolicy, QWidget

from ....core.gaussian.covariance.fit_record import edited
from ....core.gaussian.covariance.kinds import KINDS
from ....core.gaussian.covariance.model import Covariance, Model, Nested, Nugget, checked_model
from ....core.grids.variable import captioned
from ....plugin.common import tr

STRUCTURES = 3
_ROWS = {
    "kind": "Structure",
    "sill": "Sill",
    "major": "Major scale",
    "minor": "Minor scale",
    "vertical": "Vertical scale",
    "shape": "Shape",
    "azimuth": "Azimuth",
    "dip": "Dip",
    "roll": "Roll",
    "range": "Practical range",
}
_ANGLES = ("azimuth", "dip", "roll")
_ENDLESS = 1e300


class NumberBox(QDoubleSpinBox):
    """A number of any magnitude, 'inf' included. It steps by 5 %, or by 5 if it is an angle."""

    def __init__(self, angle: bool = False) -> None:
        super().__init__()
        self.angle, self.first_step, self.earlier = angle, 0.01, 0.0
        self.setDecimals(60)
        self.setRange(-360 if angle else 0, 360 if angle else _ENDLESS)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setKeyboardTracking(False)

    def number(self) -> float:
        return math.inf if self.value() >= 0.99 * _ENDLESS else float(self.value())

    def textFromValue(self, value: float) -> str:
        return "inf" if value >= 0.99 * _ENDLESS else f"{value:.6g}"

    def valueFromText(self, text: str) -> float:
        return min(float(text.replace(",", ".")), _ENDLESS)

    def validate(self, text: str, position: int) -> Any:
        try:
            whole = self.minimum() <= self.valueFromText(text) <= self.maximum()
        except ValueError:
            whole = False
        return QValidator.State.Acceptable if whole else QValidator.State.Intermediate, text, position

    def stepBy(self, steps: int) -> None:
        if self.angle:
            self.setValue(self.value() + 5 * steps)
        else:
            self.setValue(self.value() * 1.05**steps or self.first_step * (steps > 0))

    def wheelEvent(self, event: Any) -> None:
        if self.hasFocus():
            super().wheelEvent(event)
        else:
            event.ignore()  # the page scrolls instead


class ModelEditor(QWidget):
    changed = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.ndim, self._filling = 2, False
        self._given: Any = None
        self._given_parts: tuple[Any, ...] = ()
        self.grid, self.nugget = QGridLayout(self), NumberBox()
        self.grid.setContentsMargins(0, 0, 0, 0)
        self.grid.setSpacing(2)
        self.labels = {key: QLabel(tr(label)) for key, label in _ROWS.items()}
        for row, label in enumerate([*self.labels.values(), QLabel(tr("Nugget"))]):
            self.grid.addWidget(label, row, 0)
        self.columns = [self._column(index) for index in range(STRUCTURES)]
        self._place(self.nugget, len(_ROWS), 1, tr("Nugget"))
        self.nugget.valueChanged.connect(self._edited)

    def _place(self, widget: Any, row: int, column: int, name: str) -> None:
        widget.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        widget.setAccessibleName(name)
        self.grid.addWidget(widget, row, column)

    def _column(self, index: int) -> dict[str, Any]:
        boxes: dict[str, Any] = {key: NumberBox(key in _ANGLES) for key in list(_ROWS)[1:-1]}
        for key in boxes.keys() - {"major"}:
            boxes[key].valueChanged.connect(self._edited)
        boxes.update(kind=QComboBox(), range=QLabel())
        boxes["kind"].addItem(tr("None"), None)
        for kind in KINDS:
            boxes["kind"].addItem(tr(kind.replace("_", " ").capitalize()), kind)
        boxes["kind"].currentIndexChanged.connect(lambda: self._choose(boxes))
        boxes["major"].valueChanged.connect(lambda: self._keep_ratios(boxes))
        boxes["minor"].setToolTip(tr("The a of the formula, in map units. Type inf for a zonal anisotropy."))
        for row, key in enumerate(_ROWS):
            self._place(boxes[key], row, index + 1, f"{tr(_ROWS[key])} {index + 1}")
        return boxes

    def set_model(self, model: Model, ndim: int, distance: float) -> None:
        """The distance suggests the scale of a structure that is added by hand."""
        self.ndim, self._filling = ndim, True
        spare = Covariance("spherical", 0.1 * model.total_sill, distance / 2)
        for index, boxes in enumerate(self.columns):
            part = model.structures[index] if index < len(model.structures) else spare
            boxes["kind"].setCurrentIndex(0 if part is spare else boxes["kind"].findData(part.kind))
            keys, numbers = ("sill", "shape", "major", "minor", "vertical", *_ANGLES), (part.sill, part.shape or 0)
            for key, number in zip(keys, (*numbers, *part.scales, *part.angles)):
                boxes[key].setValue(min(number, _ENDLESS))
            boxes["sill"].first_step = 0.01 * model.total_sill
        self.nugget.setValue(model.nugget)
        self.nugget.first_step, self._filling = 0.01 * model.total_sill, False
        self._given, self._given_parts = model, self._parts()
        self._edited()

    def show_units(self, units: dict[str, str]) -> None:
        """Those of a 'length' and of a 'height'."""
        own = {**dict.fromkeys(("major", "minor", "range"), units["length"]), "vertical": units["height"]}
        for key, unit in {**own, **dict.fromkeys(_ANGLES, "°")}.items():
            self.labels[key].setText(captioned(tr(_ROWS[key]), unit))

    def model(self) -> Model:
        """What the boxes say, or an InputError. It keeps the mean, the units and the drift of the given model."""
        parts = self._parts()
        if parts == self._given_parts:
            return self._given
        return checked_model(Nested(parts, edited(self._given and self._given.fit)), tr("The model"))

    def _parts(self) -> tuple[Any, ...]:
        parts: list[Any] = []
        for boxes in self.columns:
            boxes["range"].clear()
            if kind := boxes["kind"].currentData():
                scale = tuple(boxes[key].number() for key in ("major", "minor", "vertical")[: self.ndim])
                angles = tuple(boxes[key].number() for key in _ANGLES[: 1 if self.ndim == 2 else 3])
                shape = boxes["shape"].number() if KINDS[kind].shapes else None
                part = Covariance(
                    kind, boxes["sill"].number(), scale[: self.ndim if len(set(scale)) > 1 else 1], shape, angles
                )
                boxes["range"].setText(f" {part.practical_range:.4g}" if math.isfinite(part.practical_range) else " –")
                parts.append(part)
        if self.nugget.value():
            parts.append(Nugget(self.nugget.number()))
        return tuple(parts)

    def _keep_ratios(self, boxes: dict[str, Any]) -> None:
        """The other scales follow the major one while they equal it, so an isotropic structure stays so."""
        major, filling, self._filling = boxes["major"], self._filling, True
        for key in ("minor", "vertical"):
            if not filling and boxes[key].value() == major.earlier and major.number() < math.inf:
                boxes[key].setValue(major.value())
        major.earlier, self._filling = major.value(), filling
        self._edited()

    def _choose(self, boxes: dict[str, Any]) -> None:
        kind = boxes["kind"].currentData()
        if kind and (shapes := KINDS[kind].shapes):
            boxes["shape"].setValue(shapes[1])
        self._edited()

    def _edited(self) -> None:
        if self._filling:
            return
        kinds = [boxes["kind"].currentData() for boxes in self.columns]
        shaped = [bool(kind and KINDS[kind].shapes) for kind in kinds]
        for column, kind in enumerate(kinds, 1):
            self.grid.setColumnStretch(column, 3 if kind else 2)
        for key, label in self.labels.items():
            shown = any(shaped) if key == "shape" else self.ndim == 3 or key not in ("vertical", "dip", "roll")
            label.setVisible(shown)
            for boxes, kind, has_shape in zip(self.columns, kinds, shaped):
                boxes[key].setVisible(shown and (key == "kind" or (has_shape if key == "shape" else bool(kind))))
        self.changed.emit()
