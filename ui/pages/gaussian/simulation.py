"""The pages of the Gaussian simulations and of kriging."""

from __future__ import annotations

from typing import Any, ClassVar

from qgis.core import QgsProject, QgsRasterLayer

from ....core.wording import measure
from ....plugin.algorithms.gaussian.circulant_embedding import CirculantEmbeddingAlgorithm
from ....plugin.algorithms.gaussian.kriging import MAPS, KrigingAlgorithm, kriged_layer
from ....plugin.algorithms.gaussian.turning_bands import TurningBandsAlgorithm
from ....plugin.algorithms.gaussian.turning_bands_points import TurningBandsPointsAlgorithm
from ....plugin.common import tr
from ....plugin.layers.tree import insert
from ..jobs import Job
from ..page import Page


class GaussianPage(Page):
    rare = (*Page.rare, "POINT_MORE_VALUES", "TRANSFORM", "SNAP", "TOLERANCE_SIGMAS", "DISCRETIZATION_Z")
    folded: ClassVar[tuple[str, ...]] = ("Covariates", "Model", "Block data")  # samples alone give a model
    initial: ClassVar[dict[str, Any]] = {"REALIZATIONS": 100}

    def __init__(self, iface: Any) -> None:
        super().__init__(iface)
        self._asked: tuple[Any, Any] = None, None  # the value field, and the threshold that it has
        self._warning = ""
        self.form.changed.connect(self._watch_threshold)

    def serve(self, job: Job) -> None:
        """The unit is asked for with the values, unless those are not the job's data."""
        super().serve(job)
        self.form.add_below("REALIZATIONS" if job.data == "BLOCKS" else "POINT_VALUE", self.form.rows["UNIT"])

    def fill(self, values: dict[str, Any]) -> None:
        self._asked = None, None
        super().fill(values)

    def _watch_threshold(self) -> None:
        """On a small screen it is out of sight, and the limit of one metal would serve for the next."""
        values, (before, kept) = self.form.values(), self._asked
        if not (field := values.get("POINT_VALUE")):
            return
        self._asked = field, values.get("THRESHOLD")
        stale = before not in (None, field) and isinstance(kept, float) and kept == self._asked[1]
        if stale or (self._warning in self.panel.messages.notes and kept != self._asked[1]):
            self.panel.clear()
        if stale:
            text = tr("The threshold for a risk map is still {}, as for {}. Check that it suits {}.")
            self._warning = text.format(measure(kept, values.get("UNIT") or "", 6), before, field)
            self.panel.note(self._warning)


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
    folded = (*GaussianPage.folded, "Run")

    def show_outcome(self, outcome: dict[str, Any]) -> None:
        for index in reversed(range(len(outcome["variables"]))):
            for key in reversed(MAPS):
                name, paint = kriged_layer(outcome, key, index)
                paint(layer := QgsRasterLayer(outcome[key], name, "gdal"))
                insert(QgsProject.instance(), layer)
        self.bring_into_view(layer)
