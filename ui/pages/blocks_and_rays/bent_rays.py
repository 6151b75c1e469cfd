"""The Bent rays page, which plots the computed times against the measured ones."""

from __future__ import annotations

from typing import Any

import numpy as np

from ....plugin.algorithms.blocks_and_rays.bent_rays import BentRaysAlgorithm
from ....plugin.common import tr
from .run_page import RunPage


class BentRaysPage(RunPage):
    algorithm_class = BentRaysAlgorithm
    plot: Any = None

    def show_outcome(self, outcome: Any) -> None:
        from ...widgets.plot import Plot  # matplotlib loads with the first plot

        super().show_outcome(outcome)
        times, computed, residuals, deviations = (
            np.array([row[outcome.fields.indexOf(name)] for row in outcome.rows])
            for name in ("time", "computed_time", "residual", "deviations")
        )
        if self.plot is None:
            self.plot = Plot(260)
            self.form.add_below("REALIZATION", self.plot)
        axes = self.plot.fresh_axes()
        axes.axline((times.mean(),) * 2, slope=1, color="grey", linewidth=0.8)
        axes.scatter(times, computed, s=6, c=np.where(np.abs(deviations) > 4, "#d7191c", "#2166ac"))
        axes.set(xlabel=tr("Measured time"), ylabel=tr("Computed time"))
        title = tr("RMS residual {:.3g}; {:.0%} miss by over one deviation")
        axes.set_title(title.format(np.sqrt(np.mean(residuals**2)), np.mean(np.abs(deviations) > 1)), fontsize=9)
        self.reveal(self.plot)
