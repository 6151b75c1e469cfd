"""The pages that gather measurements into a file, and carry it to a simulation."""

from __future__ import annotations

from collections import Counter
from typing import Any, ClassVar

from qgis.core import QgsProject, QgsRectangle
from qgis.PyQt.QtWidgets import QLabel

from ....core.data.aquifer.boundaries import SIDES
from ....core.forward.flow.units import DURATIONS
from ....core.progress import Work
from ....plugin.algorithms.flow.heads_and_tests import HeadsAndTestsAlgorithm
from ....plugin.algorithms.flow.modflow_observations import PACKAGE, ModflowObservationsAlgorithm
from ....plugin.algorithms.gaussian.turning_bands import TurningBandsAlgorithm
from ....plugin.algorithms.plurigaussian.simulation import PlurigaussianAlgorithm
from ....plugin.algorithms.training_images.direct_sampling import DirectSamplingAlgorithm
from ....plugin.algorithms.training_images.quick_sampling import QuickSamplingAlgorithm
from ....plugin.algorithms.units.unit_model import UnitModelAlgorithm
from ....plugin.common import tr
from ....plugin.layers.loading import load_run
from ....plugin.project.files import short_path
from ....plugin.project.settings import CONSENT
from ....plugin.setup.dependencies import missing_packages
from ...install_dialog import InstallDialog
from ...widgets.form.boxes import result_box
from ...widgets.use_button import UseButton
from ..page import Page

_EDGES = ("FIXED", "RIVERS")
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
        measurements, self.path, run = outcome
        kinds = ", ".join(f"{total:,} × {kind}" for kind, total in Counter(measurements.kinds.tolist()).items())
        text = tr("{} are kept in {}. Now use them in a simulation.")
        if run is not None:
            text = tr("{} are kept in {}. For facies, layers or conductivities at wells, use them in another method.")
            self.show_run(run)
        self.summary.setText(text.format(kinds, short_path(QgsProject.instance(), self.path)))
        self.reveal(self.box)

    def show_run(self, run: Any) -> None:
        group = load_run(run, None, warn=self.panel.note)
        self.panel.tell_place(run.folder)
        self.bring_into_view(group.findLayers()[-1].layer())

    def use_in(self, key: str) -> None:
        form = self.dock.open_page(key).form
        form.set_values(self.carried(form))

    def carried(self, form: Any) -> dict[str, Any]:
        return {"MEASUREMENTS": self.path}


class HeadsAndTestsPage(MeasurementPage):
    algorithm_class = HeadsAndTestsAlgorithm
    initial: ClassVar[dict[str, Any]] = {"REALIZATIONS": 10}
    rare = (*Page.rare, "RUN", "SCALE")

    def __init__(self, iface: Any) -> None:
        super().__init__(iface)
        self.form.hints.own_units = self._units
        self.form.hints.show()

    def _units(self, length: str) -> dict[str, str]:
        time = list(DURATIONS)[self.form.wrappers["TIME_UNIT"].parameterValue() or 0]
        length = length or tr("map units")
        return {"speed": f"{length}/{time[:-1]}", "rate": f"{length}³/{time[:-1]}"}

    def _has_sides(self) -> bool:
        return any(self.form.differs(side.upper()) for side in SIDES)

    def show_outcome(self, outcome: Any) -> None:
        super().show_outcome(outcome)
        if self._has_sides():
            text = tr("Set its extent yourself, since the heads of the sides hold at the edges of its grid.")
            self.summary.setText(f"{self.summary.text()} {text}")

    def carried(self, form: Any) -> dict[str, Any]:
        """A grid that has no extent yet gets one that holds the boundaries, and the wells with some room."""
        layers = {name: self.form.layer(name) for name in ("HEADS", "DRAWDOWNS", "PUMPED", "SUPPLY", *_EDGES)}
        layers = {name: layer for name, layer in layers.items() if layer is not None and layer.isSpatial()}
        codes = {layer.crs().authid() for layer in layers.values()}
        if form.differs("EXTENT") or len(codes) != 1 or self._has_sides():
            return super().carried(form)
        box, code = QgsRectangle(next(iter(layers.values())).extent()), codes.pop()
        for layer in layers.values():
            box.combineExtentWith(layer.extent())
        if not layers.keys() & _EDGES:
            box.grow(max(box.width(), box.height()) / 4)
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
