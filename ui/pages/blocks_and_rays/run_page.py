"""The base of the pages that make a layer from a finished run."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProject
from qgis.PyQt.QtWidgets import QComboBox

from ....plugin.common import tr
from ....plugin.project.run_groups import run_groups
from ...widgets.form.boxes import Row
from ..layer_page import LayerPage


class RunPage(LayerPage):
    """It offers the project's runs by name, since the user seldom knows their folders."""

    def __init__(self, iface: Any) -> None:
        super().__init__(iface)
        self.runs, self._listed = QComboBox(), set[str]()
        self.runs.setPlaceholderText(tr("None chosen"))
        self.runs.setToolTip(tr("A run that is in the Layers panel. For any other, give its folder below."))
        self.form.fields.guard(self.runs)
        self.form.boxes["Run"].column.insertWidget(0, Row(tr("Run"), self.runs))
        self.runs.activated.connect(lambda: self.form.set_values({"RUN": self.runs.currentData()}))
        self.form.changed.connect(self._follow_folder)

    def showEvent(self, event: Any) -> None:
        super().showEvent(event)
        groups = run_groups(QgsProject.instance())
        self.runs.clear()
        for folder, group in groups.items():
            self.runs.addItem(group.name(), folder)
        newest = next(iter(groups), None)
        if newest and (not self.form.differs("RUN") or (self._listed and newest not in self._listed)):
            self.form.set_values({"RUN": newest})
        self._listed = set(groups)
        self._follow_folder()

    def _follow_folder(self) -> None:
        self.runs.setCurrentIndex(self.runs.findData(self.form.values()["RUN"]))
