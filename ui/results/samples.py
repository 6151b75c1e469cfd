"""The tab that proposes further samples, and shows what they would gain."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsVectorLayer

from ...core.data.points import Points
from ...core.results.sampling.proposals import draw_gains
from ...core.results.sources import SOURCES
from ...core.runs.ensemble.ensemble import Ensemble
from ...plugin.algorithms.results.next_samples import SOURCE, NextSamplesAlgorithm
from ...plugin.common import tr
from .source import chosen_in, offer_choices
from .summaries import LayerTab


class SamplesTab(LayerTab):
    title = "Samples"
    action = "Propose samples"
    about = "Proposes the places where further samples would tell the most, and plots what each would gain."
    algorithm_class = NextSamplesAlgorithm

    def __init__(self, page: Any) -> None:
        super().__init__(page)
        self.proposals: Points | None = None
        self.form.add_below("SOURCE", self.facies_row)

    def _derives(self) -> bool:
        return SOURCES[chosen_in(self.form, "SOURCE", SOURCE)].takes_facies

    def applying(self) -> dict[str, bool]:
        facies = self.page.view is not None and self.page.view.shown.categorical
        return {"FACIES": facies, "THRESHOLD": self._derives() or not facies}

    def _offer(self) -> None:
        if (view := self.page.view) is not None:
            suited = [name for name in SOURCE.choices if SOURCES[name].suits(view)]
            offer_choices(self.form, "SOURCE", SOURCE, suited, SOURCE.default)
            self.form.offer(SOURCE=len(suited) > 1)
        super()._offer()

    def own_parameters(self) -> dict[str, Any]:
        return {"FACIES": None if self.facies.currentData() else self.facies.currentText()}

    def show_run(self, view: Ensemble | None) -> None:
        super().show_run(view)
        self.proposals = None
        if self.facies.count() > 2:
            self.facies.addItem(tr("All facies"), True)

    def show_outcome(self, outcome: Points) -> None:
        self.proposals = outcome
        self.add_layer(outcome, outcome, QgsVectorLayer, self.algorithm.holds)
        self.caption.setText(draw_gains(self.fresh_axes()[0], outcome, tr))
