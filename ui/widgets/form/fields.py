"""Processing's own widgets for parameters, adapted to a narrow dock."""

from __future__ import annotations

import html
import math
import re
from typing import Any

from qgis.core import (
    QgsMapLayerProxyModel,
    QgsProcessingContext,
    QgsProcessingParameterNumber,
    QgsProcessingParameterVectorLayer,
    QgsProcessingUtils,
    QgsProject,
    QgsVectorLayer,
)
from qgis.gui import (
    QgsExtentWidget,
    QgsGui,
    QgsMapLayerComboBox,
    QgsProcessingContextGenerator,
    QgsProcessingGui,
    QgsProcessingParametersGenerator,
    QgsProcessingParameterWidgetContext,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QEvent, QObject, Qt
from qgis.PyQt.QtWidgets import QAbstractSpinBox, QCheckBox, QComboBox, QLineEdit, QSpinBox, QToolButton, QWidget

from ....plugin.common import tr
from .number_field import NumberField

_POINTS_OR_TABLES = QgsMapLayerProxyModel.Filter.PointLayer | QgsMapLayerProxyModel.Filter.NoGeometry
_LARGEST_INTEGER = 2**31 - 1
_EXTENT = "QgsExtentWidget"
_LONGEST_EXTENT = 44  # characters, which fit across the dock in a smaller font


class Fields(QObject):
    """Makes the fields of one form, and sets their values."""

    def __init__(self, form: Any, canvas: Any) -> None:
        super().__init__(form)
        self._contexts, self._parameters = _Contexts(), _Parameters(form)
        self._twins: list[Any] = []  # definitions, which their wrappers do not own
        self._surroundings = QgsProcessingParameterWidgetContext()
        self._surroundings.setProject(QgsProject.instance())
        self._surroundings.setMapCanvas(canvas)

    @property
    def context(self) -> Any:
        return self._contexts.processingContext()

    def make(self, definition: Any) -> Any:
        """A widget wrapper of Processing, or what answers as one."""
        real = QgsProcessingParameterNumber.Type.Double
        if definition.type() == "number" and (definition.dataType() == real or definition.defaultValue() is None):
            wrapper = NumberField(definition, self)
        else:
            wrapper = self._stock(definition)
        widget = wrapper.wrappedWidget()
        widget.setAccessibleName(definition.description())
        widget.setToolTip(
            f"<p><b>{html.escape(definition.description())}</b></p><p>{html.escape(definition.help())}</p>"
        )
        return wrapper

    def vectors_of(self, wrapper: Any) -> Any:
        """A hidden twin of a choice of any layer, which holds no raster: listing its fields would crash QGIS."""
        definition = QgsProcessingParameterVectorLayer(wrapper.parameterDefinition().name(), optional=True)
        self._twins.append(definition)
        twin = self._stock(definition)
        twin.wrappedWidget().hide()

        def follow() -> None:
            value = wrapper.parameterValue()
            layer = QgsProcessingUtils.mapLayerFromString(value, self.context) if isinstance(value, str) else value
            self.set(twin, value if isinstance(layer, QgsVectorLayer) else None)

        wrapper.widgetValueHasChanged.connect(follow)
        follow()
        return twin

    def _stock(self, definition: Any) -> Any:
        wrapper = QgsGui.processingGuiRegistry().createParameterWidgetWrapper(
            definition, QgsProcessingGui.WidgetType.Standard
        )
        wrapper.setParent(self)
        wrapper.setWidgetContext(self._surroundings)
        wrapper.registerProcessingContextGenerator(self._contexts)
        wrapper.registerProcessingParametersGenerator(self._parameters)
        widget = wrapper.createWrappedWidget(self.context)
        widget.setParent(self.parent())  # or Python deletes it before it has a row
        for choice in _layer_choices(widget):
            choice.setShowCrs(False)  # the name needs the room
            if definition.metadata().get("points"):
                choice.setFilters(_POINTS_OR_TABLES)
        if isinstance(widget, QSpinBox) and definition.maximum() > _LARGEST_INTEGER:
            widget.setMaximum(_LARGEST_INTEGER)  # Processing's own limit is below many seeds of release 0.1.0
        for child in [widget, *widget.findChildren(QWidget)]:
            if isinstance(child, (QComboBox, QAbstractSpinBox)):
                self.guard(child)
            elif isinstance(child, QCheckBox) and definition.type() == "source":
                child.setVisible(child.isEnabled())  # "selected features only" takes a row only if there are some
                child.installEventFilter(self)
            elif isinstance(child, QToolButton) and definition.type() == "source" and child.menu() is None:
                # "Iterate over this layer" and the wrench are for Processing's own dialog. The dock keeps neither.
                child.setVisible(child.icon().isNull())
        if definition.isDestination():
            _adapt_destination(definition, widget)
        if definition.type() == "extent":
            extent_entry(widget).deselect()
            wrapper.widgetValueHasChanged.connect(_shorten_extent)
        return wrapper

    def guard(self, field: Any) -> None:
        """Scrolling the form must not change the values that pass under the mouse."""
        field.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        field.installEventFilter(self)

    def eventFilter(self, watched: Any, event: Any) -> bool:
        if event.type() == QEvent.Type.Wheel and not watched.hasFocus():
            event.ignore()
            return True
        if isinstance(watched, QCheckBox) and event.type() == QEvent.Type.EnabledChange:
            watched.setVisible(watched.isEnabled())
        return False

    def set(self, wrapper: Any, value: Any) -> None:
        widget = wrapper.wrappedWidget()
        hints = [(entry, entry.placeholderText()) for entry in widget.findChildren(QLineEdit)]
        for choice in _layer_choices(widget):  # a file, or the id of a layer that is gone, would stay chosen
            choice.setAdditionalItems([])
        wrapper.setParameterValue(value, self.context)
        for entry, hint in hints:  # a destination would put its own in place of the page's
            entry.setPlaceholderText(hint)
            entry.deselect()
        if isinstance(widget, QLineEdit):
            widget.setCursorPosition(0)
        elif widget.inherits(_EXTENT):
            _shorten_extent(wrapper)


def value_of(wrapper: Any) -> Any:
    """A list of layers names their sources. Their ids stay true when the files move."""
    value = wrapper.parameterValue()
    if wrapper.parameterDefinition().type() != "multilayer" or not isinstance(value, list):
        return value
    ids = {layer.source(): key for key, layer in QgsProject.instance().mapLayers().items()}
    return [ids.get(item, item) if isinstance(item, str) else item for item in value]


def width_to_show(field: Any) -> int:
    """The pixels that the choice or the extent in a field needs, with its buttons. For any other field, 0."""
    if field.inherits(_EXTENT):
        text, frame = extent_entry(field).text() or extent_entry(field).placeholderText(), 28
    elif (choice := field if isinstance(field, QComboBox) else field.findChild(QComboBox)) is not None:
        text, frame = choice.currentText(), 30 if choice.itemIcon(choice.currentIndex()).isNull() else 50
    else:
        return 0
    buttons = [b for b in field.findChildren(QToolButton) if b.isVisible() and not isinstance(b.parent(), QLineEdit)]
    return int(field.fontMetrics().horizontalAdvance(text) + frame + sum(b.sizeHint().width() + 6 for b in buttons))


def extent_entry(field: Any) -> Any:
    """The one line of an extent, which also has a hidden one for each side."""
    return next(entry for entry in field.findChildren(QLineEdit) if entry.isVisibleTo(field))


def _shorten_extent(wrapper: Any) -> None:
    """QGIS writes four decimals, even zeros. It keeps the value elsewhere, so the text can be one that fits."""
    field = wrapper.wrappedWidget()
    entry = extent_entry(field)
    if entry.isModified():  # it is being typed
        return
    text = _without_zeros(entry.text())
    if len(text) > _LONGEST_EXTENT and (span := sip.cast(field, QgsExtentWidget).outputExtent().width()) > 0:
        decimals = max(0, 3 - math.floor(math.log10(span)))
        text = _without_zeros(re.sub(r"\d+\.\d+", lambda number: f"{float(number[0]):.{decimals}f}", text))
    entry.setText(text)
    entry.setCursorPosition(0)
    font = field.font()
    font.setPointSizeF(font.pointSizeF() * min(1, max(0.8, 0.84 * _LONGEST_EXTENT / max(len(text), 1))))
    entry.setFont(font)


def _without_zeros(text: str) -> str:
    return re.sub(r"\.0*(?!\d)|(\.\d*[1-9])0+(?!\d)", r"\1", text)


def _layer_choices(widget: Any) -> list[Any]:
    found = (choice for choice in widget.findChildren(QComboBox) if choice.inherits("QgsMapLayerComboBox"))
    return [sip.cast(choice, QgsMapLayerComboBox) for choice in found]


def _adapt_destination(definition: Any, widget: Any) -> None:
    for box in widget.findChildren(QCheckBox):
        box.hide()  # "open after running", which the dock always does
    if definition.createByDefault():
        folder = definition.type() == "folderDestination"
        for entry in widget.findChildren(QLineEdit):
            entry.setPlaceholderText(tr("[A new numbered folder]") if folder else tr("[A new file]"))


class _Contexts(QgsProcessingContextGenerator):
    def __init__(self) -> None:
        super().__init__()
        self.context = QgsProcessingContext()
        self.context.setProject(QgsProject.instance())

    def processingContext(self) -> Any:
        self.context.setTransformContext(QgsProject.instance().transformContext())
        return self.context


class _Parameters(QgsProcessingParametersGenerator):
    def __init__(self, form: Any) -> None:
        super().__init__()
        self.form = form

    def createProcessingParameters(self, *flags: Any) -> dict[str, Any]:
        return self.form.values()  # type: ignore[no-any-return]
