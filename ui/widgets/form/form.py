"""An algorithm's parameters as a form, which shows what a first run needs and the rest when it applies."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import Any

from qgis.core import QgsMapLayer, QgsProcessingUtils, QgsProject
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QVBoxLayout, QWidget

from ....plugin.algorithms.inputs.data import USUAL_FIELDS
from ....plugin.algorithms.inputs.definitions import ADVANCED, OPTIONAL
from ....plugin.common import tr
from ....plugin.layers.rays import holds_times
from ....plugin.layers.reading.vectors import is_null
from ....plugin.project.settings import plain
from .boxes import Box, Row
from .elevations import elevation_fields
from .fields import Fields, value_of
from .hints import Hints
from .number_field import NumberField
from .subjects import fields_about

_LAYERS = ("raster", "vector", "source", "layer")
_CHOICES_OF_LAYER = (*_LAYERS, "field")  # these start with whatever the project holds
_MANY, _FEW = 100, 10  # realizations that a page starts with, and that a first fit to travel times can afford
_EMPTY: tuple[Any, ...] = (None, "", [])


class Form(QWidget):
    changed = pyqtSignal()

    def __init__(
        self,
        algorithm: Any,
        iface: Any,
        hidden: Collection[str] = (),
        rare: Collection[str] = (),
        folded: Collection[str] = (),
    ) -> None:
        """The page supplies the hidden parameters itself. The rare ones go under More, as the advanced ones do."""
        super().__init__()
        self.algorithm, self.fields = algorithm, Fields(self, iface.mapCanvas())
        sections = {title: [name for name in names if name not in hidden] for title, names in algorithm.layout}
        self.sections = {title: names for title, names in sections.items() if names}
        self.definitions = {name: algorithm.parameterDefinition(name) for names in sections.values() for name in names}
        self.wrappers = {name: self.fields.make(definition) for name, definition in self.definitions.items()}
        self.rows: dict[str, Row] = {}
        self.boxes: dict[str, Box] = {}
        self.column = QVBoxLayout(self)
        self.column.setContentsMargins(0, 0, 4, 0)
        self.column.setSpacing(3)
        self._rare = {name for name in self.definitions.keys() & set(rare) if not self.is_required_input(name)}
        self._usual = {
            name
            for name, item in self.definitions.items()
            if not (name in self._rare or item.flags() & ADVANCED or item.metadata().get("three_d"))
        }
        self._folded = [
            title for title, names in self.sections.items() if title in folded or not self._usual & {*names}
        ]
        self._used: set[str] = set()  # rows that have held a value or an error stay, so that nothing acts unseen
        self._lead = ""  # the parameter that a job has put first
        self._offered: dict[str, bool] = {}
        self._filling = False
        for title, names in self.sections.items():
            self._add_box(title, names)
        self.column.addStretch()
        self._link_fields()
        self.defaults = {
            name: None if self.definitions[name].type() in _CHOICES_OF_LAYER else wrapper.parameterValue()
            for name, wrapper in self.wrappers.items()
        }
        for box in self.boxes.values():
            box.switched.connect(self._show_rows)
        self.hints = Hints(self)
        self.tidy()
        self._show_rows()
        self.hints.show()

    @property
    def context(self) -> Any:
        return self.fields.context

    def values(self) -> dict[str, Any]:
        """What is filled in, as Processing parameters. A field whose layer is not chosen is left out."""
        return {name: value_of(wrapper) for name, wrapper in self.wrappers.items() if self._applies(name)}

    def set_values(self, values: dict[str, Any]) -> None:
        self._filling = True
        try:
            for name, wrapper in self.wrappers.items():  # in the form's order, so a layer comes before its fields
                if name in values:
                    self.fields.set(wrapper, values[name])
            for title, names in self.sections.items():
                if self.boxes[title].isCollapsed() and any(map(self.differs, values.keys() & names)):
                    self.boxes[title].unfold()
        finally:
            self._filling = False
        self._update()

    def tidy(self) -> None:
        """Fold what a first run does not need. Setting values shows again what they fill."""
        self._filling = True
        for title, box in self.boxes.items():
            box.more.setChecked(False)
            if title in self._folded and self._lead not in self.sections[title]:
                box.setCollapsed(True)
        self._filling = False
        self._used.clear()
        self.unmark()

    def follow(self, refresher: Any) -> None:
        """Show in the empty fields the defaults that this work takes."""
        self.hints.sources.append(refresher.chosen)
        refresher.arrived.connect(self._show_hints)

    def _show_hints(self) -> None:
        self.hints.show()

    def showEvent(self, event: Any) -> None:
        self.hints.show()

    def lead_with(self, name: str, label: str) -> None:
        """Put the box of this parameter first, and call the parameter so. Without a name, undo that."""
        if name == self._lead:
            return
        former, self._lead = self._lead, name
        if former:
            self.rows[former].label.setText(self.definitions[former].description())
            title = self._title_of(former)
            self.column.removeWidget(self.boxes[title])
            self.column.insertWidget(list(self.boxes).index(title), self.boxes[title])
            if title in self._folded and not any(map(self.differs, self.sections[title])):
                self.boxes[title].setCollapsed(True)
        if name:
            self.rows[name].label.setText(label)
            self.column.removeWidget(self._box_of(name))
            self.column.insertWidget(0, self._box_of(name))
            self._box_of(name).unfold()

    def counterparts(self, other: Form) -> dict[str, str]:
        """By the parameters of another form, those of this one that mean the same."""

        def meaning(form: Form, name: str) -> tuple[Any, ...]:
            item = form.definitions[name]
            if item.type() in _CHOICES_OF_LAYER:
                return (item.type(),)
            tuning = name in form.sections.get("Parameters", ())  # such as neighbours, which each method counts its way
            return item.type(), item.description(), item.defaultValue(), item.help() * tuning

        shared = (name for name in other.definitions if name in self.definitions)
        pairs = {name: name for name in shared if meaning(self, name) == meaning(other, name)}
        theirs, mine = next(iter(other.definitions)), next(iter(self.definitions))
        if (
            theirs not in pairs
            and mine not in pairs
            and other.is_required_input(theirs)
            and self.is_required_input(mine)
        ):
            pairs.update({theirs: mine} if meaning(other, theirs) == meaning(self, mine) else {})
        return {name: own for name, own in pairs.items() if not self.definitions[own].isDestination()}

    def offer(self, **shown: bool) -> None:
        """Hide the fields that the page knows not to apply, and show again those that do."""
        self._offered.update(shown)
        self._show_rows()

    def mark(self, error: str) -> list[Row]:
        """Unfold and mark the rows that an error is about, and return them."""
        names = [name for name in fields_about(error, self) if self._offered.get(name, True)]
        if names == ["POINTS"] and self._lead and not any(map(self.differs, ("POINTS", self._lead))):
            names = [self._lead]  # the data that this job lacks
        self._used.update(names)
        for name in names:
            self.rows[name].mark(True)
            self._box_of(name).unfold()
        self._show_rows()
        return [self.rows[name] for name in names]

    def unmark(self) -> None:
        for row in self.rows.values():
            row.mark(False)

    def differs(self, name: str) -> bool:
        """From the default."""
        value, default = plain(self.wrappers[name].parameterValue()), plain(self.defaults[name])
        return self._applies(name) and value != default and not (value in _EMPTY and default in _EMPTY)

    def losses(self, values: dict[str, Any]) -> Iterator[str]:
        """After set_values: what the values name, and the project no longer has."""
        for name, wrapper in self.wrappers.items():
            definition, wanted, held = wrapper.parameterDefinition(), plain(values.get(name)), wrapper.parameterValue()
            source = wanted["selection"] if isinstance(wanted, dict) else wanted
            if not source:
                continue
            if definition.type() in _LAYERS and QgsProcessingUtils.mapLayerFromString(source, self.context) is None:
                text = tr("{}: the layer is no longer in the project. Choose it again.")
            elif definition.type() == "multilayer" and isinstance(wanted, list) and len(held or ()) < len(wanted):
                text = tr("{}: a layer is no longer in the project. Choose them again.")
            elif isinstance(wanted, dict) and plain(held) != wanted:
                text = tr("{}: only selected features were used, but none is selected now. Select them again.")
            elif definition.type() == "field" and plain(held) != wanted:
                text = tr("{}: the field is no longer in the layer. Choose another.")
            elif definition.type() == "number" and isinstance(wanted, int) and held != wanted:
                text = tr("{}: the field cannot hold the number that was used. Check it.")
            else:
                continue
            yield text.format(definition.description())

    def layer(self, name: str) -> Any:
        """The project's layer that is chosen for a parameter, if it is one."""
        value: Any = self.wrappers[name].parameterValue() if name in self.wrappers else None
        if hasattr(value, "selectedFeaturesOnly"):
            value = value.source.staticValue()
        if isinstance(value, QgsMapLayer):
            return value
        return QgsProject.instance().mapLayer(value) if isinstance(value, str) else None

    def add_below(self, name: str, widget: Any) -> None:
        """Put a widget of the page's own under a parameter, as wide as its box."""
        column = self._box_of(name).column
        column.insertWidget(column.indexOf(self.rows[name]) + 1, widget)

    def add_last(self, widget: Any) -> None:
        """Put a widget of the page's own under all the boxes."""
        self.column.insertWidget(self.column.count() - 1, widget)

    def _box_of(self, name: str) -> Box:
        return self.boxes[self._title_of(name)]

    def _title_of(self, name: str) -> str:
        return next(title for title, names in self.sections.items() if name in names)

    def is_required_input(self, name: str) -> bool:
        return self.definitions[name].type() in (*_LAYERS, "file") and not self.definitions[name].flags() & OPTIONAL

    def _add_box(self, title: str, names: list[str]) -> None:
        box = self.boxes[title] = Box(tr(title))
        for name in names:
            definition = self.definitions[name]
            text = "" if definition.type() == "boolean" else definition.description()  # a check box has its own
            self.rows[name] = Row(text, self.wrappers[name].wrappedWidget())
            box.column.addWidget(self.rows[name])
        self.column.addWidget(box)

    def _link_fields(self) -> None:
        stock = [wrapper for wrapper in self.wrappers.values() if not isinstance(wrapper, NumberField)]
        parents = [self.fields.vectors_of(own) if own.parameterDefinition().type() == "layer" else own for own in stock]
        for wrapper in stock:
            wrapper.postInitialize(parents)
        for wrapper in self.wrappers.values():
            wrapper.widgetValueHasChanged.connect(self._edited)
        for name in USUAL_FIELDS.keys() & self.wrappers.keys():
            parent = self.wrappers.get(self.definitions[name].parentLayerParameterName())
            if parent is not None:
                parent.widgetValueHasChanged.connect(self._choose_usual_fields)
        if {"BLOCKS", "BLOCK_BENT"} <= self.wrappers.keys():
            self._blocks_seen = None
            self.wrappers["BLOCKS"].widgetValueHasChanged.connect(self._bend_travel_times)

    def _choose_usual_fields(self, parent: Any) -> None:
        source = parent.parameterDefinition().name()
        layer = self.layer(source)
        for name, field in USUAL_FIELDS.items():
            wrapper = self.wrappers.get(name)
            if layer is None or wrapper is None or wrapper.parameterDefinition().parentLayerParameterName() != source:
                continue
            if field in layer.fields().names() and not wrapper.parameterValue():
                wrapper.setParameterValue(field, self.context)

    def _bend_travel_times(self) -> None:
        """Once for each choice of a layer, so that the box can be unticked."""
        layer = self.layer("BLOCKS")
        if (key := None if layer is None else layer.id()) != self._blocks_seen:
            self._blocks_seen = key
            timed = layer is not None and holds_times(layer.fields().names())
            self.wrappers["BLOCK_BENT"].setParameterValue(timed, self.context)
            if timed and (total := self.wrappers.get("REALIZATIONS")) and total.parameterValue() == _MANY:
                total.setParameterValue(_FEW, self.context)

    def _applies(self, name: str) -> bool:
        metadata = self.wrappers[name].parameterDefinition().metadata()
        if metadata.get("hidden_with") in self.wrappers and self._filled(metadata["hidden_with"]):
            return False
        parents = [parent for parent in metadata.get("shown_with", []) if parent in self.wrappers]
        return not parents or any(map(self._filled, parents))

    def _filled(self, name: str) -> bool:
        value = self.wrappers[name].parameterValue()
        return not is_null(value) and value != ""

    def _edited(self, wrapper: Any) -> None:
        if self.rows[wrapper.parameterDefinition().name()].marked:
            self.unmark()
        self._update()

    def _update(self) -> None:
        if not self._filling:
            self._used.update(filter(self.differs, self.wrappers.keys() - self._usual))
            self._show_rows()
            self.hints.show()
            self.changed.emit()

    def _show_rows(self) -> None:
        if self._filling:
            return
        values = self.values()
        in_view = self._usual | self._used | (elevation_fields(self, values) - self._rare)
        for title, names in self.sections.items():
            box, applying = self.boxes[title], [n for n in names if n in values and self._offered.get(n, True)]
            further = [name for name in applying if name not in in_view] if self._usual & {*names} else []
            for name in names:
                self.rows[name].setVisible(name in applying and (name not in further or box.more.isChecked()))
                self.rows[name].fit()
            box.offer_more([self.definitions[name].description() for name in further])
