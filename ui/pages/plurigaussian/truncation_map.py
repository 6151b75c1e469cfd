"""The pages that make a truncation map: by estimating it, or from proportions. Both let it be edited."""

from __future__ import annotations

import time
from typing import Any

from qgis.PyQt.QtCore import QTimer

from ....core.methods.plurigaussian.maps.truncation_map import TruncationMap
from ....core.progress import Work
from ....plugin.algorithms.plurigaussian.estimate_truncation_map import Estimated, EstimateTruncationMapAlgorithm
from ....plugin.algorithms.plurigaussian.rectangular_truncation_map import RectangularTruncationMapAlgorithm
from ....plugin.common import tr
from .map_page import MapPage


class EstimatePage(MapPage):
    algorithm_class = EstimateTruncationMapAlgorithm
    rare = (*MapPage.rare, "FACIES", "LAG_TOLERANCE")
    folded = ("Latent covariances", "Search")

    def __init__(self, iface: Any) -> None:
        super().__init__(iface)
        self.panel.run_button.setText(tr("Estimate"))
        self.watch = QTimer(self, interval=500, timeout=self._show_progress)
        self._shown: list[int] = []
        self.panel.ended.connect(self._stop_watching)

    def begin(self) -> Work:
        work = super().begin()
        self.watch.start()
        return work

    def _show_progress(self) -> None:
        estimation = self.algorithm.running
        done = [] if estimation is None else [chain.done for chain in estimation.chains]
        if any(done) and done != self._shown and self.panel.cancel_button.isEnabled():
            self._shown, began = done, time.thread_time()
            self.show_map(estimation.best().rule(), estimation, final=False)
            # Drawing takes the interpreter from the search, so a slow machine draws less often.
            self.watch.setInterval(int(min(2000, max(500, 15_000 * (time.thread_time() - began)))))

    def _stop_watching(self) -> None:
        """After Cancel, the best map so far stays to be edited or saved."""
        self.watch.stop()
        self.allow_edits(True)

    def show_outcome(self, outcome: Estimated) -> None:
        self.show_map(outcome.rule, outcome.estimation)


class RectangularPage(MapPage):
    algorithm_class = RectangularTruncationMapAlgorithm

    def show_outcome(self, outcome: tuple[TruncationMap, str]) -> None:
        self.show_map(outcome[0])
