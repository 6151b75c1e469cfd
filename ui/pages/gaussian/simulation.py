"""The pages of the Gaussian simulations and of kriging."""

from __future__ import annotations

from pathlib import Path
from typing import Any, ClassVar

from qgis.core import QgsProject, QgsRasterLayer

from ....core.formats.grids.geotiff import read_values
from ....core.grids.variable import Variable
from ....plugin.algorithms.gaussian.circulant_embedding import CirculantEmbeddingAlgorithm
from ....plugin.algorithms.gaussian.kriging import MAPS, KrigingAlgorithm
from ....plugin.algorithms.gaussian.turning_bands import TurningBandsAlgorithm
from ....plugin.algorithms.gaussian.turning_bands_points import TurningBandsPointsAlgorithm
from ....plugin.common import tr
from ....plugin.layers.styles import rasters as styles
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
        names = outcome["variables"] or [""]
        for index, name in reversed(list(enumerate(names))):
            for key, kind in (("VARIANCE", "variance"), ("ESTIMATE", "value")):
                title = tr(MAPS[key][0]) + f": {name}" * bool(name)
                layer, values = QgsRasterLayer(outcome[key], title, "gdal"), read_values(Path(outcome[key]))
                values = values[index] if len(names) > 1 else values
                heading = name or self.form.values().get("POINT_VALUE") or ""
                styles.painter_of(Variable(kind=kind), values, heading)(layer, band=index + 1)
                insert(QgsProject.instance(), layer)
        self.bring_into_view(layer)
