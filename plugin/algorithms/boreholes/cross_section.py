"""georealize:crosssection"""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessing, QgsProcessingParameterFeatureSink

from ....core.data.raster import Raster
from ....core.errors import InputError, listing
from ....core.plotting.sections import DISTANCE, EXAGGERATION, SectionView, save_sections, section_views
from ....core.progress import Task, Work
from ....core.workers import Workers
from ...common import tr
from ...layers.new_layers import Paint
from ...layers.styles import rasters as styles
from ...layers.views.lines import lines_content, paint_lines
from ..inputs.definitions import Section, define, described
from ..inputs.values import Values
from ..inputs.views import Sources, depth_inputs, picture_output, source_inputs
from ..layer_algorithm import RasterAlgorithm, write_features
from .import_boreholes import SUBJECT


class CrossSectionAlgorithm(RasterAlgorithm):
    key = "crosssection"
    title = "Cross-section"
    product = "Section"
    subject = SUBJECT
    summary = (
        "Cuts vertical sections through a realization or a summary of a 3-D run, along lines on the map. The picture "
        "shows them all, with the logs near each line. The raster holds the first in its whole depth, with the "
        "distance along the line as its x and the true elevation as its y."
    )

    def input_sections(self) -> list[Section]:
        lines = QgsProcessingParameterFeatureSink(
            "NAMED_LINES", tr("Section lines"), QgsProcessing.SourceType.TypeVectorLine, None, True, False
        )
        definitions = [
            *source_inputs(),
            define("DISTANCE", DISTANCE, ("LOGS",)),
            *depth_inputs(),
            define("EXAGGERATION", EXAGGERATION),
            picture_output(
                "Picture", "It shows the sections with their logs, to one scale. A PDF has a page for each."
            ),
            described(lines, "This layer shows the lines on the map, with the letters that they have in the picture."),
        ]
        return [Section("Section", definitions)]

    def snapshot(self, values: Values) -> Work:
        sources = Sources(values)
        if not sources.typed and sources.lines is None:
            raise InputError("A section needs a line. Draw it or type its points, or else choose a line layer.")
        settings = values.declared("DISTANCE", DISTANCE), values.declared("EXAGGERATION", EXAGGERATION), sources.depths
        self.picture, self.output["NAMED_LINES"] = sources.picture, values.parameters.get("NAMED_LINES")

        def cut(task: Task) -> list[SectionView]:
            raster, lines, holes = sources.read(task.part(0, 0.5))
            views = section_views(raster, lines, holes, *settings, task.part(0.5, 1))
            if holes is not None and (bare := [view.name for view in views if view.holes is None]):
                task.note(f"No hole lies near {listing(bare)}, so no log is drawn. A greater distance brings some in.")
            return views

        return lambda monitor: Workers(monitor).one(cut, monitor.progress)

    def painter(self, outcome: Raster) -> Paint:
        return styles.painter_of(outcome.variable, outcome.values)

    def publish(self, outcome: Any, context: Any, feedback: Any) -> dict[str, Any]:
        first, results = outcome[0], {"PICTURE": self.picture}
        if self.picture:
            save_sections(outcome, self.picture)
        if self.output.get("NAMED_LINES"):
            content = lines_content({view.letter: view.vertices for view in outcome}, first.source.grid.crs)
            results["NAMED_LINES"] = write_features(self, "NAMED_LINES", content, paint_lines, context)
        if len(outcome) > 1:
            feedback.pushInfo(tr("The raster holds {}. For that of another line, select it alone.").format(first.name))
        return {**super().publish(first.section, context, feedback), **results}
