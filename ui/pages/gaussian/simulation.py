"""The pages of the Gaussian simulations and of kriging."""

from __future__ import annotations

from typing import Any, ClassVar

from qgis.core import QgsProject, QgsRasterLayer

from ....plugin.algorithms.gaussian.circulant_embedding import CirculantEmbeddingAlgorithm
from ....plugin.algorithms.gaussian.kriging import MAPS, KrigingAlgorithm, kriged_layer
from ....plugin.algorithms.gaussian.turning_bands import TurningBandsAlgorithm
from ....plugin.algorithms.gaussian.turning_bands_points import TurningBandsPointsAlgorithm
from ....plugin.layers.tree import insert
from ..page import Page


class GaussianPage(Page):
    rare = (*Page.rare, "POINT_MORE_VALUES", "TRANSFORM", "SNAP", "TOLERANCE_SIGMAS", "DISCRETIZATION_Z")
    folded: ClassVar[tuple[str, ...]] = ("Covariates", "Model", "Block data")  # samples alone give a model
    initial: ClassVar[dict[str, Any]] = {"REALIZATIONS": 100}


class TurningBandsPage(GaussianPage):
    algorithm_class = TurningBandsAlgorithm


class CirculantEmbeddingPage(GaussianPage):
    algorithm_class = CirculantEmbeddingAlgorithm
    folded = ("Covariates", "Block data")


class TurningBandsPointsPage(GaussianPage):
    algorithm_class = TurningBandsPointsAlgorithm
    hidden = ("SIMULATED",)  # the dock loads the run's own point table


class KrigingPage(GaussianPage):
    algorithm_class = KrigingAlgorithm
    rare = (*GaussianPage.rare, *MAPS)

    def show_outcome(self, outcome: dict[str, Any]) -> None:
        for index in reversed(range(len(outcome["variables"]))):
            for key in reversed(MAPS):
                name, paint = kriged_layer(outcome, key, index)
                paint(layer := QgsRasterLayer(outcome[key], name, "gdal"))
                insert(QgsProject.instance(), layer)
        self.bring_into_view(layer)
