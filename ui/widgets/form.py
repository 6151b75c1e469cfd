"""An algorithm's parameters as a form, made of Processing's own widgets."""

from __future__ import annotations

import html
from collections.abc import Iterator
from typing import Any

from qgis.core import (
    QgsMapLayer,
    QgsMapLayerProxyModel,
    QgsProcessingContext,
    QgsProcessingParameterNumber,
    QgsProcessingUtils,
    QgsProject,
)
from qgis.gui import (
    QgsCollapsibleGroupBoxBasic,
    QgsGui,
    QgsMapLayerComboBox,
    QgsProcessingContextGenerator,
    QgsProcessingGui,
    QgsProcessingParametersGenerator,
    QgsProcessingParameterWidgetContext,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QEvent, Qt, pyqtSignal
from qgis.PyQt.QtWidgets import (
    QAbstractSpinBox,
    QCheckBox,
    QComboBox,
    QFormLayout,
    QLabel,
    QLineEdit,
    QSizePolicy,
    QSpinBox,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from ...plugin.algorithms.inputs.data import USUAL_FIELDS
from ...plugin.algorithms.inputs.definitions import ADVANCED
from ...plugin.common import icon, tr
from ...plugin.layers.rays import holds_times
from ...plugin.layers.vectors import is_null
from ...plugin.project.settings import plain
from .number_field import NumberField

_LAYERS = ("raster", "vector", "source", "layer")
_CHOICES_OF_LAYER = (*_LAYERS, "field")  # these start with whatever the project holds
_POINTS_OR_TABLES = QgsMapLayerProxyModel.PointLayer | QgsMapLayerProxyModel.NoGeometry
_EMPTY: tuple[Any, ...] = (None, "", [])
_LARGEST_INTEGER = 2**31 - 1


class Form(QWidget):
    changed = pyqtSignal()

    def __init__(self, algorithm: Any, iface: Any, hidden: tuple[str, ...] = ()) -> None:
        """The page supplies the hidden parameters itself, or leaves them at their defaults."""
        super().__init__()
        self.algorithm = algorithm
        self.wrappers: dict[str, Any] = {}
        self.labels: dict[str, Any] = {}
        self.boxes: dict[str, Any] = {}
        self._contexts, self._parameters = _Contexts(), _Parameters(self)
        self._surroundings = QgsProcessingParameterWidgetContext()
        self._surroundings.setProject(QgsProject.instance())
        self._surroundings.setMapCanvas(iface.mapCanvas())
        self.column = QVBoxLayout(self)
        self.column.setContentsMargins(0, 0, 4, 0)
        self._rows: dict[str, Any] = {}
        self._names: dict[str, list[str]] = {}  # of the parameters in each box
        self._headings: list[tuple[Any, list[str]]] = []
        self._filling, self._arrows = False, (icon("unfolded"), icon("folded"))
        advanced = {}
        for title, names in algorithm.layout:
            definitions = [algorithm.parameterDefinition(name) for name in names if name not in hidden]
            self._add_box(title, {"": [item for item in definitions if not item.flags() & ADVANCED]})
            advanced[title] = [item for item in definitions if item.flags() & ADVANCED]
        self._add_box("Advanced", advanced)
        self.fold("Advanced")
        self.column.addStretch()
        stock = [wrapper for wrapper in self.wrappers.values() if not isinstance(wrapper, NumberField)]
        for wrapper in stock:
            wrapper.postInitialize(stock)
        for wrapper in self.wrappers.values():
            wrapper.widgetValueHasChanged.connect(self._update)
        for name in USUAL_FIELDS.keys() & self.wrappers.keys():
            parent = self.wrappers.get(self.wrappers[name].parameterDefinition().parentLayerParameterName())
            if parent is not None:
                parent.widgetValueHasChanged.connect(self._choose_usual_fields)
        if {"BLOCKS", "BLOCK_BENT"} <= self.wrappers.keys():
            self._blocks_seen = None
            self.wrappers["BLOCKS"].widgetValueHasChanged.connect(self._bend_travel_times)
        self.defaults = {
            name: None if wrapper.parameterDefinition().type() in _CHOICES_OF_LAYER else wrapper.parameterValue()
            for name, wrapper in self.wrappers.items()
        }
        self._update()

    @property
    def context(self) -> Any:
        return self._contexts.processingContext()

    def values(self) -> dict[str, Any]:
        """What is filled in, as Processing parameters. A field whose layer is not chosen is left out."""
        return {name: _value_of(wrapper) for name, wrapper in self.wrappers.items() if self._applies(name)}

    def set_values(self, values: dict[str, Any]) -> None:
        self._filling = True
        try:
            for name, wrapper in self.wrappers.items():  # in the form's order, so a layer comes before its fields
                if name in values:
                    self._set(wrapper, values[name])
        finally:
            self._filling = False
        for title, names in self._names.items():
            box = self.boxes[title]
            if title != "Advanced" and box.isCollapsed() and any(map(self._differs, values.keys() & names)):
                box.setScrollOnExpand(False)
                box.setCollapsed(False)
                box.setScrollOnExpand(True)
        self._update()

    def _set(self, wrapper: Any, value: Any) -> None:
        widget = wrapper.wrappedWidget()
        hints = [(entry, entry.placeholderText()) for entry in widget.findChildren(QLineEdit)]
        for choice in widget.findChildren(QComboBox):
            if choice.inherits("QgsMapLayerComboBox"):  # a file, or the id of a layer that is gone, would stay chosen
                sip.cast(choice, QgsMapLayerComboBox).setAdditionalItems([])
        wrapper.setParameterValue(value, self.context)
        for entry, hint in hints:  # a destination would put its own in place of the page's
            entry.setPlaceholderText(hint)
            entry.deselect()
        if isinstance(widget, QLineEdit):
            widget.setCursorPosition(0)

    def fold(self, *titles: str) -> None:
        for title in self.boxes.keys() & titles:
            self.boxes[title].setCollapsed(True)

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
        rows = self._rows[name]
        rows.insertRow(rows.getWidgetPosition(self.wrappers[name].wrappedWidget())[0] + 1, widget)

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

    def _add_box(self, title: str, parts: dict[str, list[Any]]) -> None:
        """Each part gets a heading, unless its title is empty."""
        parts = {heading: definitions for heading, definitions in parts.items() if definitions}
        if not parts:
            return
        self._names[title] = [item.name() for definitions in parts.values() for item in definitions]
        box = self.boxes[title] = QgsCollapsibleGroupBoxBasic(tr(title))
        arrow = box.findChild(QToolButton)
        arrow.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        arrow.setAccessibleName(tr("Fold or unfold: {}").format(tr(title)))
        arrow.installEventFilter(self)
        body = QWidget()  # opening the box shows all its children; inside the body, rows can stay hidden
        outer, rows = QVBoxLayout(box), QFormLayout(body)
        outer.setContentsMargins(6, 2, 6, 4)
        outer.addWidget(body)
        rows.setContentsMargins(0, 0, 0, 0)
        rows.setVerticalSpacing(2)
        rows.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        for heading, definitions in parts.items():
            if heading and len(parts) > 1:
                label = QLabel(f"<i>{html.escape(tr(heading))}</i>")
                label.setContentsMargins(0, 4, 0, 0)
                rows.addRow(label)
                self._headings.append((label, [item.name() for item in definitions]))
            for definition in definitions:
                self._add_row(rows, definition)
        self.column.addWidget(box)

    def _wrap(self, definition: Any) -> tuple[Any, Any]:
        if definition.type() == "number" and definition.dataType() == QgsProcessingParameterNumber.Double:
            field = NumberField(definition, self)
            return field, field.entry
        wrapper = QgsGui.processingGuiRegistry().createParameterWidgetWrapper(definition, QgsProcessingGui.Standard)
        wrapper.setParent(self)
        wrapper.setWidgetContext(self._surroundings)
        wrapper.registerProcessingContextGenerator(self._contexts)
        wrapper.registerProcessingParametersGenerator(self._parameters)
        widget = wrapper.createWrappedWidget(self.context)
        if definition.metadata().get("points"):
            sip.cast(widget.findChild(QComboBox), QgsMapLayerComboBox).setFilters(_POINTS_OR_TABLES)
        return wrapper, widget

    def _add_row(self, rows: Any, definition: Any) -> None:
        name, (wrapper, widget) = definition.name(), self._wrap(definition)
        label = QLabel("" if definition.type() == "boolean" else definition.description().replace("3-D", "3\u2011D"))
        label.setWordWrap(True)
        label.setFixedWidth(self.fontMetrics().averageCharWidth() * 18)
        label.setBuddy(widget)
        widget.setAccessibleName(definition.description())
        widget.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        tip = f"<p><b>{html.escape(definition.description())}</b></p><p>{html.escape(definition.help())}</p>"
        label.setToolTip(tip)
        widget.setToolTip(tip)
        if isinstance(widget, QSpinBox) and definition.maximum() > _LARGEST_INTEGER:
            widget.setMaximum(_LARGEST_INTEGER)  # Processing's own limit is below many seeds of release 0.1.0
        for child in [widget, *widget.findChildren(QWidget)]:
            if isinstance(child, (QComboBox, QAbstractSpinBox)):
                child.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
                child.installEventFilter(self)
            elif isinstance(child, QCheckBox) and definition.type() == "source":
                child.setVisible(child.isEnabled())  # "selected features only" takes a row only if there are some
                child.installEventFilter(self)
            elif isinstance(child, QToolButton) and child.isCheckable():
                child.hide()  # "iterate over this layer", which only Processing's own dialog does
        if definition.isDestination():
            self._adapt_destination(definition, widget)
        if definition.type() == "boolean":  # its text needs the whole width
            label.setParent(widget)
            label.setFixedHeight(0)
            rows.addRow(widget)
        else:
            rows.addRow(label, widget)
        self.wrappers[name], self.labels[name], self._rows[name] = wrapper, label, rows

    def _adapt_destination(self, definition: Any, widget: Any) -> None:
        for box in widget.findChildren(QCheckBox):
            box.hide()  # "open after running", which the dock always does
        if definition.createByDefault():
            folder = definition.type() == "folderDestination"
            for entry in widget.findChildren(QLineEdit):
                entry.setPlaceholderText(tr("[A new numbered folder]") if folder else tr("[A new file]"))

    def eventFilter(self, watched: Any, event: Any) -> bool:
        """Scrolling the form must not change the values that pass under the mouse."""
        if event.type() == QEvent.Type.Wheel and not watched.hasFocus():
            event.ignore()
            return True
        if isinstance(watched, QCheckBox) and event.type() == QEvent.Type.EnabledChange:
            watched.setVisible(watched.isEnabled())
        if isinstance(watched, QToolButton):
            self._apply_style_arrow(watched, event)
        return False

    def _apply_style_arrow(self, arrow: Any, event: Any) -> None:
        """QGIS's own arrow is lost on a dark theme, and does not show that it has the focus."""
        box = arrow.parentWidget()
        if event.type() == QEvent.Type.Paint:
            if arrow.icon().cacheKey() != (own := self._arrows[box.isCollapsed()]).cacheKey():
                arrow.setIcon(own)
        elif event.type() in (QEvent.Type.FocusIn, QEvent.Type.FocusOut):
            box.setTitle(
                f"[ {box.title()} ]" if event.gotFocus() else box.title().removeprefix("[ ").removesuffix(" ]")
            )

    def _applies(self, name: str) -> bool:
        metadata = self.wrappers[name].parameterDefinition().metadata()
        if metadata.get("hidden_with") in self.wrappers and self._filled(metadata["hidden_with"]):
            return False
        parents = [parent for parent in metadata.get("shown_with", []) if parent in self.wrappers]
        return not parents or any(map(self._filled, parents))

    def _filled(self, name: str) -> bool:
        value = self.wrappers[name].parameterValue()
        return not is_null(value) and value != ""

    def _differs(self, name: str) -> bool:
        value, default = plain(self.wrappers[name].parameterValue()), plain(self.defaults[name])
        return self._applies(name) and value != default and not (value in _EMPTY and default in _EMPTY)

    def _update(self) -> None:
        if self._filling:
            return
        for name, wrapper in self.wrappers.items():
            applies = self._applies(name)
            wrapper.wrappedWidget().setVisible(applies)
            self.labels[name].setVisible(applies)
        for label, names in self._headings:
            label.setVisible(any(map(self._applies, names)))
        if "Advanced" in self.boxes:  # what is folded away must not act unseen
            changed = sum(map(self._differs, self._names["Advanced"]))
            self.boxes["Advanced"].setTitle(tr("Advanced ({} changed)").format(changed) if changed else tr("Advanced"))
        self.changed.emit()


def _value_of(wrapper: Any) -> Any:
    """A list of layers names their sources. Their ids stay true when the files move."""
    value = wrapper.parameterValue()
    if wrapper.parameterDefinition().type() != "multilayer" or not isinstance(value, list):
        return value
    ids = {layer.source(): key for key, layer in QgsProject.instance().mapLayers().items()}
    return [ids.get(item, item) if isinstance(item, str) else item for item in value]


class _Contexts(QgsProcessingContextGenerator):
    def __init__(self) -> None:
        super().__init__()
        self.context = QgsProcessingContext()
        self.context.setProject(QgsProject.instance())

    def processingContext(self) -> Any:
        self.context.setTransformContext(QgsProject.instance().transformContext())
        return self.context


class _Parameters(QgsProcessingParametersGenerator):
    def __init__(self, form: Form) -> None:
        super().__init__()
        self.form = form

    def createProcessingParameters(self, *flags: Any) -> dict[str, Any]:
        return self.form.values()
