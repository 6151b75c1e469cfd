"""georealize:nextsamples"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from qgis.core import (
    QgsGeometry,
    QgsMarkerSymbol,
    QgsPoint,
    QgsProcessing,
    QgsProcessingParameterFeatureSource,
    QgsSingleSymbolRenderer,
    QgsWkbTypes,
)

from ....core.data.points import Points
from ....core.progress import Task, Work
from ....core.results import sources
from ....core.results.sampling.proposals import COUNT, THRESHOLD, proposed
from ....core.workers import Workers
from ...common import tr
from ...layers.crs import qgis_crs
from ...layers.new_layers import Content, Paint, fields_of
from ...layers.styles.blocks import label_with
from ..inputs.definitions import Section, define, described
from ..inputs.values import Values
from ..layer_algorithm import VectorAlgorithm
from .inputs import SUBJECT, RunInputs, facies_input, named_after, placed_on, run_section

SOURCE = replace(
    sources.SOURCE,
    help="This is what the samples are to tell about. In a 3-D run, each sample is a vertical hole through the model.",
    choices=tuple(name for name, item in sources.SOURCES.items() if item.argument != "run"),
)


class NextSamplesAlgorithm(VectorAlgorithm):
    key = "nextsamples"
    title = "Where to sample next"
    product = "Next samples"
    subject = SUBJECT
    source_type = QgsProcessing.SourceType.TypeVectorPoint
    summary = (
        "Proposes the places where further samples or holes would tell the most about a threshold, a facies or the "
        "mean, for a run of any method. Each point has its rank, the percentage of the uncertainty that it should "
        "remove, and the sum of those so far."
    )

    def input_sections(self) -> list[Section]:
        kinds = [QgsProcessing.SourceType.TypeVectorPolygon]
        within = QgsProcessingParameterFeatureSource("WITHIN", tr("Only within"), kinds, optional=True)
        definitions = [
            define("SOURCE", SOURCE),
            define("THRESHOLD", THRESHOLD),
            described(facies_input(), "Give one facies, or several with commas. The default is to tell all apart."),
            define("COUNT", COUNT),
            described(within, "Places are proposed only inside these polygons, such as the land that you may enter."),
        ]
        return [run_section(), Section("Samples", definitions)]

    def snapshot(self, values: Values) -> Work:
        run, within, source = RunInputs(values), values.features("WITHIN"), values.declared("SOURCE", SOURCE)
        count, threshold = values.declared("COUNT", COUNT), values.declared("THRESHOLD", THRESHOLD)
        named = values.text("FACIES")

        def propose(task: Task) -> Points:
            (ensemble,) = sources.from_source([run.read(task)], source, named)
            shapes = None if within is None else placed_on(ensemble.grid, within, task).polygons(task.note)
            self.holds = named_after(self.product, ensemble.shown.called)
            facies = sources.facies_group(ensemble, named) if named and source == sources.VALUES else None
            return proposed(ensemble, count, threshold, facies, shapes, task)

        return lambda monitor: Workers(monitor).one(propose, monitor.progress)

    def painter(self, outcome: Any) -> Paint:
        return paint_proposals

    def publish(self, outcome: Points, context: Any, feedback: Any) -> dict[str, Any]:  # type: ignore[override]
        gains, places = 100 * outcome.values, outcome.coordinates.tolist()
        content = Content(
            QgsWkbTypes.Type.Point,
            qgis_crs(outcome.crs),
            fields_of("rank:integer x:double y:double gain_pct:double total_pct:double"),
            [QgsGeometry(QgsPoint(*place)) for place in places],
            [
                (rank, *place, gain, total)
                for rank, (place, gain, total) in enumerate(zip(places, gains.tolist(), gains.cumsum().tolist()), 1)
            ],
        )
        return super().publish(content, context, feedback)


def paint_proposals(layer: Any) -> None:
    style = {"name": "triangle", "color": "#ffffff", "outline_color": "#000000", "outline_width": "0.5", "size": "4.2"}
    layer.setRenderer(QgsSingleSymbolRenderer(QgsMarkerSymbol.createSimple(style)))
    label_with(layer, '"rank"')
