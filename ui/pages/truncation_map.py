"""The pages that make a truncation map: by estimating it, or from proportions. Both let it be edited."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtCore import QTimer

from ...core.plurigaussian.truncation_map import TruncationMap
from ...plugin.algorithm import Work
from ...plugin.algorithms.estimate_truncation_map import Estimated, EstimateTruncationMapAlgorithm
from ...plugin.algorithms.rectangular_truncation_map import RectangularTruncationMapAlgorithm
from ...plugin.common import tr
from ..map_page import MapPage


class EstimatePage(MapPage):
    algorithm_class = EstimateTruncationMapAlgorithm
    position = 40

    def __init__(self, iface: Any) -> None:
        super().__init__(iface)
        self.panel.run_button.setText(tr("Estimate"))
        self.watch = QTimer(self, interval=500, timeout=self._show_progress)
        self.panel.ended.connect(self._stop_watching)

    def begin(self) -> Work:
        work = super().begin()
        self.watch.start()
        return work

    def _show_progress(self) -> None:
        estimation = self.algorithm.running
        if estimation is not None and any(chain.done for chain in estimation.chains):
            self.show_map(estimation.best().rule(), estimation, final=False)

    def _stop_watching(self) -> None:
        """After Cancel, the best map so far stays to be edited or saved."""
        self.watch.stop()
        self.allow_edits(True)

    def show_outcome(self, outcome: Estimated) -> None:
        self.show_map(outcome.rule, outcome.estimation)


class RectangularPage(MapPage):
    algorithm_class = RectangularTruncationMapAlgorithm
    position = 41

    def show_outcome(self, outcome: tuple[TruncationMap, str]) -> None:
        self.show_map(outcome[0])
