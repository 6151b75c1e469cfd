"""georealize:summarymap"""

from __future__ import annotations

from functools import partial

import numpy as np

from ....core.diagnostics.summaries import QUANTILE, STATISTIC, THRESHOLD, summary_map
from ....core.model.raster import Raster
from ....core.model.variable import Legend, Variable
from ....core.progress import Work
from ....core.workers import Workers
from ...layers import styles
from ...layers.new_layers import Paint
from ...layers.results import paint_shares
from ..inputs.definitions import Section, define, described
from ..inputs.values import Values
from ..layer_algorithm import RasterAlgorithm
from .inputs import SUBJECT, RunInputs, facies_input, run_section


class SummaryMapAlgorithm(RasterAlgorithm):
    key = "summarymap"
    title = "Summary map"
    product = "Summary map"
    subject = SUBJECT
    summary = (
        "Makes one map from all realizations of a run: a quantile, the probability of exceeding a threshold, the "
        "probability of one or more facies, or one of the usual summaries. A 3-D run gives a band for each layer, top "
        "first, or a single map of the thickness of some facies or of the depth to them."
    )

    def input_sections(self) -> list[Section]:
        numbers = [define("QUANTILE", QUANTILE), define("THRESHOLD", THRESHOLD)]
        facies = described(
            facies_input(), "In a run of facies, give the label or the code of one, or several with commas."
        )
        return [run_section(), Section("Map", [define("STATISTIC", STATISTIC), *numbers, facies])]

    def snapshot(self, values: Values) -> Work:
        run, statistic = RunInputs(values), values.declared("STATISTIC", STATISTIC)
        given = {
            "quantile": values.declared("QUANTILE", QUANTILE),
            "threshold": values.declared("THRESHOLD", THRESHOLD),
            "facies": values.text("FACIES"),
        }
        self.statistic = statistic
        return lambda monitor: Workers(monitor).one(
            lambda task: summary_map(run.read(task), statistic, task, **given), monitor.progress
        )

    def painter(self, outcome: Raster) -> Paint:
        if outcome.categorical:
            return partial(styles.paint_categories, band=1, variable=Variable("", outcome.categories, outcome.legend))
        if self.statistic in ("exceedance", "probability"):
            return partial(paint_shares, band=1)
        low, high = np.nanmin(outcome.values), np.nanmax(outcome.values)
        if self.statistic in ("standard deviation", "entropy"):
            legend = styles.ramp_legend(styles.UNCERTAINTY, 0, high)
        elif outcome.legend is None:
            legend = styles.ramp_legend(styles.VALUES, low, high)
        else:
            legend = Legend(outcome.legend.entries, "linear") if outcome.legend.blend == "exact" else outcome.legend
        return partial(styles.paint_ramp, band=1, legend=legend)
