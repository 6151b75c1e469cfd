"""The pages that gather measurements into a file, and carry it to a simulation."""

from __future__ import annotations

from collections import Counter
from typing import Any, ClassVar

from qgis.core import QgsProject, QgsRectangle
from qgis.PyQt.QtWidgets import QLabel

from ....core.progress import Work
from ....plugin.algorithms.flow.heads_and_tests import HeadsAndTestsAlgorithm
from ....plugin.algorithms.flow.modflow_observations import PACKAGE, ModflowObservationsAlgorithm
from ....plugin.algorithms.gaussian.turning_bands import TurningBandsAlgorithm
from ....plugin.algorithms.plurigaussian.simulation import PlurigaussianAlgorithm
from ....plugin.algorithms.training_images.direct_sampling import DirectSamplingAlgorithm
from ....plugin.algorithms.training_images.quick_sampling import QuickSamplingAlgorithm
from ....plugin.algorithms.units.unit_model import UnitModelAlgorithm
from ....plugin.common import tr
from ....plugin.project.files import short_path
from ....plugin.project.settings import CONSENT
from ....plugin.setup.dependencies import missing_packages
from ...install_dialog import InstallDialog
from ...widgets.form.boxes import result_box
from ...widgets.use_button import UseButton
from ..page import Page

_USERS = (
    TurningBandsAlgorithm,
    QuickSamplingAlgorithm,
    DirectSamplingAlgorithm,
    PlurigaussianAlgorithm,
    UnitModelAlgorithm,
)


class MeasurementPage(Page):
    initial: ClassVar[dict[str, Any]] = {}

    def __init__(self, iface: Any) -> None:
        super().__init__(iface)
        self.path = ""
        (self.box, column), self.summary = result_box(tr("Measurements")), QLabel()
        self.summary.setWordWrap(True)
        self.use_button = UseButton(self.use_in, _USERS)
        column.addWidget(self.summary)
        column.addWidget(self.use_button)
        self.form.add_last(self.box)
        self.box.hide()
        self.form.changed.connect(self.box.hide)  # the file no longer holds what the form says

    def show_outcome(self, outcome: Any) -> None:
        measurements, self.path = outcome
        kinds = ", ".join(f"{total:,} × {kind}" for kind, total in Counter(measurements.kinds.tolist()).items())
        text = tr("{} are kept in {}. Now use them in a simulation.")
        self.summary.setText(text.format(kinds, short_path(QgsProject.instance(), self.path)))
        self.reveal(self.box)

    def use_in(self, key: str) -> None:
        form = self.dock.open_page(key).form
        form.set_values(self.carried(form))

    def carried(self, form: Any) -> dict[str, Any]:
        return {"MEASUREMENTS": self.path}


class HeadsAndTestsPage(MeasurementPage):
    algorithm_class = HeadsAndTestsAlgorithm

    def carried(self, form: Any) -> dict[str, Any]:
        """A grid that has no extent yet gets one that holds the wells and the boundaries."""
        layers = [self.form.layer(name) for name in ("HEADS", "DRAWDOWNS", "PUMPED", "FIXED", "RIVERS", "SUPPLY")]
        layers = [layer for layer in layers if layer is not None and layer.isSpatial()]
        if form.differs("EXTENT") or len({layer.crs().authid() for layer in layers}) != 1:
            return super().carried(form)
        box, code = QgsRectangle(layers[0].extent()), layers[0].crs().authid()
        for layer in layers:
            box.combineExtentWith(layer.extent())
        extent = f"{box.xMinimum()},{box.xMaximum()},{box.yMinimum()},{box.yMaximum()}" + f" [{code}]" * bool(code)
        return {**super().carried(form), "EXTENT": extent}


class ModflowObservationsPage(MeasurementPage):
    algorithm_class = ModflowObservationsAlgorithm
    _installing: Any = None

    def begin(self) -> Work:
        if missing_packages((PACKAGE,)):
            self._installing = self._installing or InstallDialog(self, (PACKAGE,))
            self._installing.ask()
        return super().begin()

    def carried(self, form: Any) -> dict[str, Any]:
        return {**super().carried(form), CONSENT: True}  # the user has just chosen the model and the program
