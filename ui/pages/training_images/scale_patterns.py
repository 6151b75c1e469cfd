"""The page that scales a pattern histogram and saves it."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProject, QgsVectorLayer

from ....plugin.algorithms.training_images.scale_patterns import TABLE_NAME, ScalePatternsAlgorithm
from ....plugin.common import tr
from ....plugin.project.files import short_path
from .pattern_page import PatternPage


class ScalePatternsPage(PatternPage):
    algorithm_class = ScalePatternsAlgorithm

    def show_outcome(self, outcome: dict[str, Any]) -> None:
        QgsProject.instance().addMapLayer(QgsVectorLayer(outcome["TABLE"], tr(TABLE_NAME), "ogr"))
        self.panel.note(
            tr("The scaled histogram is in {}.").format(short_path(QgsProject.instance(), outcome["OUTPUT"]))
        )
