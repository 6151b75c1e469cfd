"""georealize:view3d"""

from __future__ import annotations

from typing import Any, NamedTuple

from qgis.core import QgsProcessing, QgsProcessingParameterFeatureSink

from ....core.plotting.block_diagram import BlockDiagram
from ....core.plotting.figures import save_figures
from ....core.plotting.scene import ABOVE, AZIMUTH, Scene, scene_of
from ....core.plotting.sections import EXAGGERATION
from ....core.progress import Task, Work
from ....core.results.sources import facies_names
from ....core.workers import Workers
from ...common import tr
from ...layers.views.scene import BASE, Part, scene_parts
from ..algorithm import Algorithm
from ..inputs.definitions import Section, define, described, text_input
from ..inputs.values import Values
from ..inputs.views import Sources, depth_inputs, picture_output, source_inputs
from ..layer_algorithm import write_features
from .import_boreholes import SUBJECT

_OUTPUTS = {
    "BODIES": ("Bodies", "TypeVectorPolygon", "This layer holds the bodies with their volumes, or the cut-away block."),
    "FENCES": ("Fences", "TypeVectorPolygon", "This layer is made if there are lines."),
    "HOLES": ("Holes", "TypeVectorLine", "This layer is made if there are boreholes."),
}


class Built(NamedTuple):
    scene: Scene
    parts: list[Part]
    diagram: BlockDiagram | None


class View3DAlgorithm(Algorithm):
    key = "view3d"
    title = "3-D view"
    subject = SUBJECT
    summary = (
        "Makes styled layers for the 3-D view of QGIS from a realization or a summary of a 3-D run: bodies of facies "
        "or of values above a limit, fences along lines, and the logs. Without bodies or lines it shows the whole "
        "model, with a quarter cut away. It can also draw them as a block diagram."
    )
    bodies_apart = False  # the dock gives each a layer

    def sections(self) -> list[Section]:
        raster, *others = source_inputs()
        definitions = [
            raster,
            text_input("FACIES", "Bodies of facies", "Name the facies to show as bodies, as in 'clay, peat'."),
            define("ABOVE", ABOVE),
            *others,
            *depth_inputs(),
            define("EXAGGERATION", EXAGGERATION),
            define("AZIMUTH", AZIMUTH),
            define("BASE", BASE),
        ]
        outputs = [
            described(
                QgsProcessingParameterFeatureSink(name, tr(label), getattr(QgsProcessing.SourceType, kind), None, True),
                text,
            )
            for name, (label, kind, text) in _OUTPUTS.items()
        ]
        picture = picture_output("Block diagram", "This picture shows the same, with scales and a legend.")
        return [Section("3-D view", definitions), Section("Output", [*outputs, picture])]

    def snapshot(self, values: Values) -> Work:
        sources, facies, base = Sources(values), values.text("FACIES"), values.declared("BASE", BASE)
        declared = {"above": ABOVE, "exaggeration": EXAGGERATION, "azimuth": AZIMUTH}
        settings = {name: values.declared(name.upper(), parameter) for name, parameter in declared.items()}
        self.output = {name: values.parameters.get(name, "TEMPORARY_OUTPUT") for name in _OUTPUTS}
        self.picture, apart = sources.picture, self.bodies_apart

        def build(task: Task) -> Built:
            raster, lines, holes = sources.read(task.part(0, 0.2))
            codes = raster.variable.categories or ()
            wanted = facies_names(facies, list(map(raster.variable.label, codes))) if facies else None
            given = {"lines": lines or None, "holes": holes, "depths": sources.depths, **settings}
            scene = scene_of(raster, wanted, **given, task=task.part(0.2, 0.5))
            parts = scene_parts(scene, base, task.part(0.5, 0.7), apart)
            return Built(scene, parts, BlockDiagram(scene, task.part(0.7, 1)) if sources.picture else None)

        return lambda monitor: Workers(monitor).one(build, monitor.progress)

    def publish(self, outcome: Built, context: Any, feedback: Any) -> dict[str, Any]:
        if self.picture and outcome.diagram is not None:
            save_figures([outcome.diagram.figure()], self.picture)
        results: dict[str, Any] = {"PICTURE": self.picture}
        for part in (part for part in outcome.parts if self.output[part.output]):
            results[part.output] = write_features(self, part.output, part.content, part.paint, context)
        return results
