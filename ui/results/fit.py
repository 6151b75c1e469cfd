"""The computed values of a run against the measured ones."""

from __future__ import annotations

import numpy as np

from ...core.errors import count
from ...core.plotting.fits import draw_fit
from ...core.progress import Work
from ...core.runs.ensemble.ensemble import Ensemble
from ...core.workers import Workers
from ...plugin.common import tr
from .tab import Tab


class FitTab(Tab):
    title = "Fit"
    action = "Plot the fit"
    about = "Plots what the realizations give against what was measured, and names the worst misses."

    def suits(self, view: Ensemble | None) -> bool:
        return view is not None and view.record.measured is not None

    def begin(self) -> Work:
        view = self.page.chosen()
        return lambda monitor: Workers(monitor).one(lambda task: view.measurement_report())

    def show_outcome(self, outcome: np.ndarray) -> None:
        self.fresh_axes()
        for axes in draw_fit(self.plot.fresh_figure(), outcome, columns=1):
            self.plot.tint(axes)
        self.plot.setMinimumHeight(max(260, 170 * len(self.plot.figure.axes)))
        misses = np.abs(outcome["miss"])
        text = tr(
            "Of {}, {} are missed by more than two errors, and the worst is {}, by {:.1f}. The layer Misses maps them."
        )
        worst = int(np.argmax(np.nan_to_num(misses)))
        far = int((misses > 2).sum())
        self.caption.setText(
            text.format(count(len(misses), "measurement"), far, outcome["label"][worst], misses[worst])
        )
