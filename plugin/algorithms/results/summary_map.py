"""georealize:summarymap"""

from __future__ import annotations

from typing import Any

from ....core.data.raster import Raster
from ....core.progress import Task, Work
from ....core.results.summaries import QUANTILE, STATISTIC, THRESHOLD, summary_map
from ....core.workers import Workers
from ...layers.new_layers import Paint
from ...layers.results import run_folder
from ...layers.styles import rasters as styles
from ...layers.styles.first_sight import variable_name
from ...layers.tree import MAP_OF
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

        def make(task: Task) -> Raster:
            ensemble = run.read(task)
            self.folder, self.heading = str(ensemble.folder), variable_name(ensemble, run_folder(ensemble))
            return summary_map(ensemble, statistic, task, **given)

        return lambda monitor: Workers(monitor).one(make, monitor.progress)

    def painter(self, outcome: Raster) -> Paint:
        style = styles.painter_of(outcome.variable, outcome.values, self.heading)

        def paint(layer: Any) -> None:
            style(layer)
            layer.setCustomProperty(MAP_OF, self.folder)  # a model may load the run later, which must not cover it

        return paint
