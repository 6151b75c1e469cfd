"""The training images that are cross-validated in turn, each with the same other settings."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from qgis.core import QgsProject, QgsRasterLayer
from qgis.gui import QgsCheckableComboBox
from qgis.PyQt.QtCore import Qt

from ...core.errors import InputError
from ...plugin.common import tr
from ...plugin.project.run_groups import all_run_groups
from .form.boxes import Row


class CandidateImages(Row):
    def __init__(self) -> None:
        choice, label = QgsCheckableComboBox(), tr("Images to compare")
        choice.setAccessibleName(label)
        choice.setDefaultText(tr("Only that of the page"))
        choice.setToolTip(tr("Each of these takes the place of the page's training image in turn, and all are ranked."))
        super().__init__(label, choice)
        self.hide()

    def chosen(self) -> list[str]:
        """The ids of the layers."""
        rows = () if self.isHidden() else range(self.field.count())
        return [self.field.itemData(row) for row in rows if self.field.itemCheckState(row) == Qt.CheckState.Checked]

    def offer(self, shown: bool) -> None:
        """List the rasters of the project, but for the results of runs."""
        chosen = self.chosen()
        self.field.deselectAllOptions()
        self.field.clear()
        project = QgsProject.instance()
        results = {key for _, group in all_run_groups(project) for key in group.findLayerIds()}
        for node in project.layerTreeRoot().findLayers():
            if isinstance(node.layer(), QgsRasterLayer) and node.layerId() not in results:
                state = Qt.CheckState.Checked if node.layerId() in chosen else Qt.CheckState.Unchecked
                self.field.addItem(node.name(), node.layerId())
                self.field.setItemCheckState(self.field.count() - 1, state)
        self.field.setCheckedItems([])  # this only brings its text up to date
        self.setVisible(shown)


@contextmanager
def candidate_in(page: Any, layers: list[str]) -> Iterator[None]:
    """The page has this training image for a moment, if the list holds one."""
    if not layers:
        yield
        return
    if QgsProject.instance().mapLayer(layers[0]) is None:
        raise InputError("Images to compare: one is no longer in the project. Choose them again.")
    own = page.form.values()["TRAINING_IMAGE"]
    page.form.set_values({"TRAINING_IMAGE": layers[0]})
    try:
        yield
    finally:
        page.form.set_values({"TRAINING_IMAGE": own})
