"""georealize:summarymap"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ....core.data.raster import Raster
from ....core.errors import InputError
from ....core.plotting.colour_scale import capitalized
from ....core.progress import Task, Work
from ....core.results.sources import SOURCES, VALUES
from ....core.results.summaries import QUANTILE, STATISTIC, THRESHOLD, compared_map
from ....core.workers import Workers
from ...layers.new_layers import Paint
from ...layers.results import run_folder
from ...layers.styles import rasters as styles
from ...layers.styles.contours import add_contours
from ...layers.styles.first_sight import variable_name
from ...layers.tree import MAP_OF
from ..inputs.definitions import Section, define, described
from ..inputs.values import Values
from ..layer_algorithm import RasterAlgorithm
from .inputs import SUBJECT, SourceInputs, facies_input, run_section, run_thresholds, source_section

_LIMIT = "The exceedance counts the realizations that are above it. The default is the run's own threshold."


class SummaryMapAlgorithm(RasterAlgorithm):
    key = "summarymap"
    title = "Summary map"
    product = "Summary map"
    subject = SUBJECT
    summary = (
        "Makes one map from all realizations of a run: a quantile, the probability of exceeding a threshold, the "
        "probability of one or more facies, or one of the usual summaries. Each can also be made of the thickness of "
        "some facies, of the depth to them, of larger blocks, or as the difference from another run. A 3-D map has a "
        "band for each layer, top first."
    )

    def input_sections(self) -> list[Section]:
        numbers = [define("QUANTILE", QUANTILE), described(define("THRESHOLD", THRESHOLD), _LIMIT)]
        facies = described(
            facies_input(), "In a run of facies, give the label or the code of one, or several with commas."
        )
        return [run_section(), source_section(), Section("Map", [define("STATISTIC", STATISTIC), *numbers, facies])]

    def snapshot(self, values: Values) -> Work:
        source, statistic = SourceInputs(values), values.declared("STATISTIC", STATISTIC)
        given = {
            "quantile": values.declared("QUANTILE", QUANTILE),
            "threshold": values.declared("THRESHOLD", THRESHOLD),
            "facies": None if SOURCES[source.name].takes_facies else source.facies,
        }

        def make(task: Task) -> Raster:
            runs = source.read(task)
            stored, own = source.runs[0], source.name == VALUES
            self.folder, self.exact = str(stored.folder), bool(stored.stack)
            self.heading = variable_name(stored, run_folder(stored)) if own else runs[0].shown.called
            usual = run_thresholds(stored)[:1] if own and statistic == "exceedance" else []
            inherited = {"threshold": usual[0]} if usual and given["threshold"] is None else {}
            found = compared_map(runs, statistic, task, **{**given, **inherited})
            if np.isnan(found.values).all() and runs[0].shown.kind == "depth":
                raise InputError("Every column lacks that facies in too many realizations. Choose a low quantile.")
            words = [found.title or found.name]
            if len(source.runs) > 1:
                words.append(" less ".join(source.run_names))
            if source.block:
                sizes = " × ".join(f"{size:g}" for size in source.block)
                words.append(f"blocks of {sizes} {stored.grid.length_unit}".strip())
            self.holds = capitalized(", ".join(words))
            if stored.position and stored.shown.called.lower() not in self.holds.lower():
                self.holds += f" ({stored.shown.called})"
            return replace(found, title=", ".join(words)) if words[1:] else found

        return lambda monitor: Workers(monitor).one(make, monitor.progress)

    def painter(self, outcome: Raster) -> Paint:
        style = styles.painter_of(outcome.variable, outcome.values, self.heading)

        def paint(layer: Any) -> None:
            style(layer)
            layer.setCustomProperty(MAP_OF, self.folder)  # a model may load the run later, which must not cover it
            if self.exact:  # lengths that are rounded to layers have only steps to show
                add_contours(layer, outcome.variable, outcome.values)

        return paint
