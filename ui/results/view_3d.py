"""The tab that puts bodies, fences and logs into the 3-D view of QGIS, or saves them as a block diagram."""

from __future__ import annotations

import csv
import io
from typing import Any

from qgis.core import QgsPalettedRasterRenderer, QgsProject
from qgis.gui import QgsCheckableComboBox
from qgis.PyQt.QtWidgets import QPushButton

from ...core.grids.section import section_name
from ...core.plotting.figures import save_figures
from ...core.runs.ensemble.ensemble import Ensemble
from ...plugin.algorithms.boreholes.view_3d import Built, View3DAlgorithm
from ...plugin.algorithms.inputs.views import PICTURES
from ...plugin.common import tr
from ...plugin.project.scenes import add_scene
from ...plugin.project.view_window import open_view
from .view_tab import ViewTab


class View3DTab(ViewTab):
    title = "3-D"
    action = "Show in 3-D"
    algorithm_class = View3DAlgorithm
    hidden = ("FACIES", "BODIES", "FENCES", "HOLES")
    kept = (*ViewTab.kept, "facies")

    def __init__(self, page: Any) -> None:
        super().__init__(page)
        self.algorithm.bodies_apart = True
        self.group: Any = None  # the one that was made last
        self._picture: str | None = None  # asked for in place of the view
        self.facies, self.picture_button = QgsCheckableComboBox(), QPushButton(tr("Save block diagram…"))
        self.facies.setDefaultText(tr("Choose facies to show as bodies"))
        self.facies.setAccessibleName(tr("Bodies of facies"))
        self.column.insertWidget(1, self.facies)
        self.column.addWidget(self.picture_button)
        self.layers.currentIndexChanged.connect(self._offer)
        self.picture_button.clicked.connect(lambda: self.ask_for_file("block.png", PICTURES, self.save_picture))

    def usual_layer(self) -> str:
        return tr("Most likely facies")

    def show_run(self, view: Ensemble | None) -> None:
        super().show_run(view)
        self.facies.clear()
        if view is not None:
            self.facies.addItems([view.shown.label(code) for code in view.shown.listed])
        self._offer()

    def _holds_facies(self) -> bool:
        layer = QgsProject.instance().mapLayer(self.layers.currentData() or "")
        return layer is not None and isinstance(layer.renderer(), QgsPalettedRasterRenderer)

    def _offer(self) -> None:
        self.facies.setVisible(self._holds_facies())
        self.form.offer(ABOVE=not self._holds_facies())

    def line_added(self, letter: str) -> None:
        self.caption.setText(tr("{} will be a fence. Draw another, or press Show in 3-D.").format(section_name(letter)))

    def parameters(self) -> dict[str, Any]:
        given = {**super().parameters(), "PICTURE": self._picture}
        if not self._holds_facies():
            return given
        names = io.StringIO()
        csv.writer(names, lineterminator="").writerow(self.facies.checkedItems())
        return {**given, "ABOVE": None, "FACIES": names.getvalue()}

    def save_picture(self, path: str) -> None:
        self._picture = path
        try:
            self.page.start(self)
        finally:
            self._picture = None

    def show_outcome(self, outcome: Built) -> None:
        scene = outcome.scene
        if outcome.diagram is not None:
            save_figures([outcome.diagram.figure()], self.algorithm.picture)
            self.caption.setText(tr("Saved to {}.").format(self.algorithm.picture))
            return
        self.group = add_scene(QgsProject.instance(), scene, outcome.parts)
        self.caption.setText(tr("Drag in the view with Shift to turn it. Untick a layer to look behind it."))
        open_view(self.page.iface, scene, self.group, self.page.panel.note)
