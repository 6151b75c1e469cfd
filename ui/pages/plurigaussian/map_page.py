"""The base of the pages that make a truncation map: an editor, and the ways to open, save and pass on its map."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import QgsProject
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QFileDialog, QHBoxLayout, QPushButton

from ....core.errors import InputError
from ....core.methods.plurigaussian.fitting.estimation import Estimation
from ....core.methods.plurigaussian.maps.truncation_map import TruncationMap
from ....core.runs.storage.codec import decode, encode
from ....plugin.algorithms.plurigaussian.inputs import MAP_FILES
from ....plugin.algorithms.plurigaussian.score import ScorePlurigaussianAlgorithm
from ....plugin.algorithms.plurigaussian.simulation import PlurigaussianAlgorithm
from ....plugin.common import tr
from ....plugin.project.files import lasting_path
from ...widgets.form.boxes import result_box
from ...widgets.use_button import UseButton
from ..page import Page


class MapPage(Page):
    hidden = ("OUTPUT",)

    def __init__(self, iface: Any) -> None:
        super().__init__(iface)
        self.editor: Any = None
        (self.box, column), buttons = result_box(tr("Truncation map")), QHBoxLayout()
        self.open_button, self.save_button = QPushButton(tr("Open…")), QPushButton(tr("Save…"))
        self.use_button = UseButton(self.use_in, (PlurigaussianAlgorithm, ScorePlurigaussianAlgorithm))
        for button in (self.open_button, self.save_button, self.use_button):
            buttons.addWidget(button)
        column.addLayout(buttons)
        self.form.add_last(self.box)
        self.open_button.clicked.connect(self._ask_to_open)
        self.save_button.clicked.connect(self._ask_to_save)
        self.allow_edits(True)

    @property
    def has_map(self) -> bool:
        return self.editor is not None and not self.editor.isHidden()

    def result(self) -> dict[str, Any] | None:
        return {"map": encode(self.editor.rule, np.ndarray.tolist)} if self.has_map else None

    def show_result(self, result: dict[str, Any] | None) -> None:
        if result is not None:
            self.show_map(decode(result["map"], np.array))
        elif self.editor is not None:
            self.editor.hide()
            self.allow_edits(self.panel.worker is None)

    def show_map(self, rule: TruncationMap, estimation: Estimation | None = None, final: bool = True) -> None:
        if self.editor is None:
            from ...widgets.editors.map_editor import MapEditor  # matplotlib loads with the first map

            self.editor = MapEditor()
            self.editor.canvas.refused.connect(self.panel.status.setText)
            self.box.layout().insertWidget(0, self.editor)
        self.editor.show()
        self.editor.show_map(rule, estimation)
        if final or self.open_button.isEnabled():  # as a run begins and ends, once the layout has made room
            QTimer.singleShot(200, self._reveal)
        self.allow_edits(final)

    def _reveal(self) -> None:
        self.scroll_area.verticalScrollBar().setValue(self.box.y())

    def allow_edits(self, allowed: bool) -> None:
        self.open_button.setEnabled(allowed)
        widgets = () if self.editor is None else (self.editor.canvas, self.editor.facies)
        for widget in (self.save_button, self.use_button, *widgets):
            widget.setEnabled(allowed and self.has_map)

    def _ask_to_open(self) -> None:
        path = QFileDialog.getOpenFileName(self, tr("Open a truncation map"), "", tr(MAP_FILES))[0]
        if path:
            self.open(path)

    def open(self, path: str) -> None:
        try:
            self.show_map(TruncationMap.read(path))
        except InputError as error:
            self.panel.note(str(error), error=True)

    def _ask_to_save(self) -> None:
        path = QFileDialog.getSaveFileName(self, tr("Save the truncation map"), "map.json", tr(MAP_FILES))[0]
        if path and self.save(path):
            self.panel.status.setText(tr("Saved to {}.").format(path))

    def save(self, path: str) -> bool:
        try:
            self.editor.rule.write(path)
        except OSError as error:
            self.panel.note(tr("'{}': {}. Choose another place.").format(path, error.strerror), error=True)
            return False
        return True

    def use_in(self, key: str) -> None:
        """Open another page with this map and its points filled in."""
        path = str(lasting_path(QgsProject.instance(), "truncation map", ".json"))
        given = self.parameters()
        points = {name: given.get(name) for name in ("POINTS", "POINT_VALUE", "POINT_Z") if given.get("POINTS")}
        if self.save(path):
            self.dock.open_page(key).form.set_values({**points, "MAP": path})
