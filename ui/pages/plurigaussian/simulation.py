"""The pages that use a truncation map: simulating, and scoring."""

from __future__ import annotations

from typing import Any, ClassVar

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QLabel

from ....plugin.algorithms.plurigaussian.plots import draw_bars, draw_traces
from ....plugin.algorithms.plurigaussian.score import Scored, ScorePlurigaussianAlgorithm
from ....plugin.algorithms.plurigaussian.simulation import PlurigaussianAlgorithm
from ....plugin.common import tr
from ...widgets.form.boxes import result_box
from ..page import Page


class PlurigaussianPage(Page):
    algorithm_class = PlurigaussianAlgorithm
    folded = ("Truncation map", "Latent covariances", "Target proportions", "Parameters", "Soft data")
    initial: ClassVar[dict[str, Any]] = {"REALIZATIONS": 100}


class ScorePage(Page):
    algorithm_class = ScorePlurigaussianAlgorithm
    hidden = ("OUTPUT", "FIGURE")
    folded = ("Latent covariances", "Parameters")

    def __init__(self, iface: Any) -> None:
        super().__init__(iface)
        self.panel.run_button.setText(tr("Score"))
        self.box: Any = None
        self.lines: list[str] = []

    def _build(self) -> None:
        from ...widgets.plot import Plot  # matplotlib loads with the first score

        self.box, column = result_box(tr("Score"))
        self.bars, self.trace, self.scores = Plot(210), Plot(150), QLabel()
        self.scores.setWordWrap(True)
        self.scores.setTextFormat(Qt.TextFormat.PlainText)
        self.scores.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        for widget in (self.bars, self.trace, self.scores):
            column.addWidget(widget)
        self.form.add_last(self.box)

    def result(self) -> dict[str, Any] | None:
        return {"scores": self.lines[:8]} if self.lines else None

    def show_result(self, result: dict[str, Any] | None) -> None:
        self.lines = [] if result is None else list(result["scores"])
        if self.lines:
            if self.box is None:
                self._build()
            self._show_scores(plotted=False)

    def show_outcome(self, outcome: Scored) -> None:
        if self.box is None:
            self._build()
        settings, score = outcome.settings, outcome.score
        draw_bars(self.bars.fresh_axes(), score)
        draw_traces(self.trace.fresh_axes(), outcome.traces)
        text = tr("{:.3f} per observation (proportions alone: {:.3f}) for {}, with {}; {}.")
        self.lines.insert(0, text.format(score.per_observation, score.baseline, settings.rule.name, *settings.models))
        self._show_scores(plotted=True)

    def _show_scores(self, plotted: bool) -> None:
        self.bars.setVisible(plotted)
        self.trace.setVisible(plotted)
        self.scores.setText("\n\n".join(self.lines[:8]))  # the earlier ones stay, for comparing
        self.reveal(self.box)
