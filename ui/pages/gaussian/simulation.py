"""The pages of the Gaussian simulations and of kriging."""

from __future__ import annotations

from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from qgis.core import QgsProject, QgsRasterLayer

from ....core.formats.geotiff import read_values
from ....plugin.algorithms.gaussian.circulant_embedding import CirculantEmbeddingAlgorithm
from ....plugin.algorithms.gaussian.kriging import MAPS, KrigingAlgorithm
from ....plugin.algorithms.gaussian.turning_bands import TurningBandsAlgorithm
from ....plugin.algorithms.gaussian.turning_bands_points import TurningBandsPointsAlgorithm
from ....plugin.common import tr
from ....plugin.layers import styles
from ....plugin.layers.results import below_overlays
from ..page import Page


class TurningBandsPage(Page):
    algorithm_class = TurningBandsAlgorithm
    position = 31
    folded = ("Covariates", "Block data")
    initial: ClassVar[dict[str, Any]] = {"REALIZATIONS": 100}


class CirculantEmbeddingPage(Page):
    algorithm_class = CirculantEmbeddingAlgorithm
    position = 33
    folded = ("Covariates", "Block data")
    initial: ClassVar[dict[str, Any]] = {"REALIZATIONS": 100}


class TurningBandsPointsPage(Page):
    algorithm_class = TurningBandsPointsAlgorithm
    position = 32
    folded = ("Covariates",)
    hidden = ("SIMULATED",)  # the dock loads the run's own point table
    initial: ClassVar[dict[str, Any]] = {"REALIZATIONS": 100}


class KrigingPage(Page):
    algorithm_class = KrigingAlgorithm
    position = 34
    folded = ("Covariates", "Block data")

    def show_outcome(self, outcome: dict[str, Any]) -> None:
        root, names = QgsProject.instance().layerTreeRoot(), outcome["variables"] or [""]
        for index, name in reversed(list(enumerate(names))):
            for key, colours in (("VARIANCE", styles.UNCERTAINTY), ("ESTIMATE", styles.VALUES)):
                title = tr(MAPS[key][0]) + f": {name}" * bool(name)
                layer, values = QgsRasterLayer(outcome[key], title, "gdal"), read_values(Path(outcome[key]))
                values = values[index] if len(names) > 1 else values
                styles.paint_ramp(layer, index + 1, styles.ramp_legend(colours, np.nanmin(values), np.nanmax(values)))
                QgsProject.instance().addMapLayer(layer, False)
                root.insertLayer(below_overlays(root), layer)
        self.bring_into_view(layer)
