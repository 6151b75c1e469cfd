"""The drawing buttons under a form's blocks or points, and what happens to the shapes drawn with them."""

from __future__ import annotations

from functools import partial
from typing import Any

from qgis.core import QgsGeometry, QgsProcessingUtils, QgsProject
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QHBoxLayout, QLabel, QToolButton, QVBoxLayout, QWidget

from ...core.grids.crs import crs_text, length_symbol
from ...core.notes import Aside
from ...plugin.algorithms.algorithm import EXPECTED_ERRORS, explain
from ...plugin.algorithms.inputs.values import Values
from ...plugin.algorithms.training_images.reach import advise
from ...plugin.common import tr
from ...plugin.layers.crs import transformer
from ...plugin.layers.sections import is_placed, show_sections_flat
from ...plugin.project import drawings
from ...plugin.project.files import short_path
from ...plugin.project.settings import plain
from ...plugin.setup.check import require_packages
from ..widgets.form.boxes import label_width
from ..widgets.form.prompt import Prompt
from ..worker import Worker
from .tools import (
    AxisTool,
    AzimuthTool,
    DiscTool,
    LakeTool,
    PointTool,
    PolygonTool,
    RayTool,
    RiverTool,
    ShapeTool,
    ShoreTool,
    WellTool,
)

TOOLS: dict[str, tuple[type[ShapeTool], ...]] = {
    "BLOCKS": (PolygonTool, DiscTool, RayTool),
    "POINTS": (PointTool,),
    "FIXED": (ShoreTool, LakeTool),
    "RIVERS": (RiverTool,),
    "SUPPLY": (WellTool,),
    "AXIS": (AxisTool,),
    "AZIMUTHS": (AzimuthTool,),
}
# What the prompt asks for, which is also the field's name in a drawn layer, and the parameter that names the field.
_FIELDS = {
    "BLOCKS": {"target": "BLOCK_TARGET", "tolerance": "BLOCK_TOLERANCE"},
    "POINTS": {"value": "POINT_VALUE", "z": "POINT_Z"},
    "FIXED": {"head": "FIXED_VALUE"},
    "RIVERS": {"stage": "RIVERS_VALUE", "conductance": "RIVERS_BED"},
    "SUPPLY": {"rate": "SUPPLY_VALUE"},
    "AXIS": {},
    "AZIMUTHS": {"azimuth": "AZIMUTHS_VALUE"},
}
_OTHER_FIELDS = {"BLOCKS": ("BLOCK_BOTTOM", "BLOCK_TOP"), "POINTS": ("POINT_MORE_VALUES",)}


class DrawingBar(QWidget):
    def __init__(self, page: Any, parameter: str) -> None:
        super().__init__()
        self.page, self.form, self.parameter = page, page.form, parameter
        self.canvas, self.project = page.iface.mapCanvas(), QgsProject.instance()
        self.prompt: Prompt | None = None
        self.tools: dict[str, ShapeTool] = {}
        self.buttons: dict[str, Any] = {}
        self._workers: list[Worker] = []
        self._made: dict[drawings.Kind, str] = {}  # layer ids
        self._last = ""  # the id of the layer last drawn into
        self._tolerance = ""  # the last one typed
        row, column = QHBoxLayout(), QVBoxLayout(self)
        label = QLabel(tr("Draw"))
        label.setFixedWidth(label_width(self) + 4)
        row.addWidget(label)
        for kind in TOOLS[parameter]:
            tool = self.tools[kind.title] = kind(self.canvas)
            tool.drawn.connect(partial(self._ask, tool))
            tool.refused.connect(self._say)
            tool.deactivated.connect(self._say)
            button = self._add_button(row, kind.title, kind.hint, partial(self._toggle, tool))
            button.setCheckable(True)
            tool.setButton(button)
        self._add_button(row, "Undo", "Take back the last corner, or the last change to the layer.", self.undo)
        row.addStretch()
        self.status = QLabel()
        self.status.setTextFormat(Qt.TextFormat.PlainText)
        self.status.setWordWrap(True)
        self.status.hide()
        row.setSpacing(2)
        column.setContentsMargins(2, 1, 0, 1)
        column.addLayout(row)
        column.addWidget(self.status)
        self.form.add_below(parameter, self)
        self.project.writeProject.connect(self._save)
        self.project.cleared.connect(self._put_away)

    def undo(self) -> None:
        layers = [self.form.layer(self.parameter), *self._further()]
        layer = next((item for item in layers if item is not None and item.id() == self._last), layers[0])
        if unfinished := [tool for tool in self.tools.values() if tool.corners]:
            unfinished[0].take_back()
        elif layer is not None and layer.undoStack().canUndo():
            self._say(tr("Undone: {}.").format(layer.undoStack().undoText()))
            layer.undoStack().undo()
            layer.triggerRepaint()
        else:
            self._say(tr("There is nothing to undo since the layer was last saved."))

    def shut_down(self) -> None:
        self._put_away()
        self._save()  # once the plugin is gone, saving the project no longer would
        for worker in self._workers:
            worker.requestInterruption()
            worker.wait()

    def hideEvent(self, event: Any) -> None:
        if not event.spontaneous():  # another page, not a minimized window
            self._put_away()

    def _add_button(self, row: Any, title: str, tip: str, action: Any) -> Any:
        button = self.buttons[title] = QToolButton()
        button.setText(tr(title))
        button.setToolTip(tr(tip))
        button.clicked.connect(lambda: action())
        row.addWidget(button)
        return button

    def _say(self, text: str = "") -> None:
        self.status.setText(text)
        self.status.setVisible(bool(text))

    def _toggle(self, tool: ShapeTool) -> None:
        if self.canvas.mapTool() is tool:
            self.canvas.unsetMapTool(tool)
        else:
            show_sections_flat(self.project)
            self.canvas.setMapTool(tool)
            self._say(tr(tool.hint))

    def _put_away(self) -> None:
        if self.prompt is not None:
            self.prompt.reject()
        for tool in self.tools.values():
            self.canvas.unsetMapTool(tool)

    def _save(self, *document: Any) -> None:
        for text in drawings.save_drawings(self.project):
            self.page.panel.note(text, error=True)

    def _destination(self, kind: drawings.Kind) -> tuple[Any, dict[str, str]]:
        """The layer to draw into, or None for a new one, and the field of each thing that the prompt asks for."""
        wanted = {key: name for key, name in _FIELDS[self.parameter].items() if name in self.form.wrappers}
        values, layer = self.form.values(), self.form.layer(self.parameter)
        chosen = {key: values[name] for key, name in wanted.items() if values.get(name)}
        if layer is not None and self.parameter not in _OTHER_FIELDS:  # these have usual names
            chosen = {**{key: key for key in wanted if layer.fields().lookupField(key) >= 0}, **chosen}
        if drawings.takes(layer, kind) and (not wanted or next(iter(wanted)) in chosen):
            return layer, chosen
        for layer in (*filter(drawings.is_drawn, self._further()), self.project.mapLayer(self._made.get(kind, ""))):
            if drawings.takes(layer, kind):
                return layer, {key: key for key in wanted if key in layer.fields().names()}
        solid = (values.get("LAYERS") or 1) > 1
        return None, {key: key for key in wanted if key != "z" or solid}

    def _further(self) -> list[Any]:
        """The project's layers among the form's further layers of blocks."""
        chosen = self.form.values().get("MORE_BLOCKS") if self.parameter == "BLOCKS" else None
        found = (QgsProcessingUtils.mapLayerFromString(item, self.form.context, False) for item in plain(chosen or []))
        return [layer for layer in found if layer is not None]

    def _ask(self, tool: ShapeTool, geometry: Any) -> None:
        geometry, crs = QgsGeometry(geometry), self.canvas.mapSettings().destinationCrs()
        layer, fields = self._destination(tool.kind)
        named = layer is None or layer.fields().lookupField("name") >= 0
        texts = {"name": drawings.next_name(layer, tool.kind)} if named else {}
        if not fields:  # the page wants shapes alone
            self._add(tool, geometry, crs, texts)
            tool.clear()
            return
        default = self.form.values().get("TOLERANCE")
        tolerance = self._tolerance or (f"{default:g}" if default else "")
        texts.update({key: tolerance if key == "tolerance" else "" for key in fields})
        length = geometry.length() if tool.kind is drawings.RAYS and not crs.isGeographic() else None
        units = {**self.form.hints.units, "length": length_symbol(crs_text(crs)) if is_placed(crs) else ""}
        prompt = self.prompt = Prompt(self, tr(tool.title), texts, length, units)
        prompt.finished.connect(partial(self._answered, tool, geometry, crs))
        self._advise(prompt, geometry, crs)
        prompt.open()

    def _answered(self, tool: ShapeTool, geometry: Any, crs: Any, accepted: int) -> None:
        prompt, self.prompt = self.prompt, None
        tool.clear()
        for worker in self._workers:
            worker.requestInterruption()
        if prompt is None:
            return
        if accepted:
            self._tolerance = prompt.entries["tolerance"].text() if "tolerance" in prompt.entries else ""
            self._add(tool, geometry, crs, prompt.answers())
        prompt.deleteLater()

    def _add(self, tool: ShapeTool, geometry: Any, crs: Any, answers: dict[str, Any]) -> None:
        (layer, fields), before, text = self._destination(tool.kind), self.form.layer(self.parameter), tr(tool.hint)
        try:
            if layer is None:
                layer = drawings.new_layer(tool.kind, crs, self.project, "z:double" if "z" in fields else "")
                self._made[tool.kind] = layer.id()
                text = tr("'{}' is kept in {}.").format(layer.name(), short_path(self.project, layer.source()))
            if is_placed(crs) and is_placed(layer.crs()):
                with transformer(crs, layer.crs(), self.project.transformContext(), "The shape") as transform:
                    geometry.transform(transform)
            drawings.add_feature(layer, geometry, {fields.get(key, key): answers[key] for key in answers})
        except EXPECTED_ERRORS as error:
            self.page.panel.note(explain(error), error=True)
            return
        self._last = layer.id()
        if before not in (None, layer) and self.parameter == "BLOCKS" and "MORE_BLOCKS" in self.form.wrappers:
            if layer not in self._further():
                self.form.set_values({"MORE_BLOCKS": [*plain(self.form.values().get("MORE_BLOCKS") or []), layer.id()]})
                self.page.panel.note(Aside(tr("'{}' has joined the run under More layers.").format(layer.name())))
        elif layer is not before:
            chosen = {name: fields.get(key) for key, name in _FIELDS[self.parameter].items()}
            self.form.set_values(
                {self.parameter: layer.id(), **dict.fromkeys(_OTHER_FIELDS.get(self.parameter, ())), **chosen}
            )
            if before is not None:
                note = tr("A run takes one layer here, so '{}' has replaced '{}' in the form.")
                self.page.panel.note(note.format(layer.name(), before.name()))
        self.page.iface.setActiveLayer(layer)  # so that Ctrl+Z and the vertex tool act on it
        self._say(text)

    def _advise(self, prompt: Prompt, geometry: Any, crs: Any) -> None:
        if "TRAINING_IMAGE" not in self.form.wrappers or self.parameter not in _OTHER_FIELDS:
            return
        try:
            require_packages()
            values = Values(self.page.algorithm, self.form.values(), self.form.context)
            worker = Worker(advise(values, QgsGeometry(geometry), crs))
        except EXPECTED_ERRORS as error:
            prompt.show_reach(explain(error))
            return
        prompt.show_reach(tr("Searching the training image…"))
        self._workers.append(worker)
        worker.finished.connect(self._advised)
        worker.start()

    def _advised(self) -> None:
        worker: Any = self.sender()
        worker.wait()
        if self.prompt is not None and worker is self._workers[-1] and not worker.cancelled:
            advice: Any = worker.outcome
            self.prompt.show_reach(worker.error or advice.text, advice)
        self._workers.remove(worker)
