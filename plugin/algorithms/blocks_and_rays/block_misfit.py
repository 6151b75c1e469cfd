"""georealize:blockmisfit"""

from __future__ import annotations

from qgis.core import QgsProcessing, QgsProcessingParameterFeatureSource, QgsProcessingParameterFile

from ....core.errors import InputError
from ....core.progress import Task, Work
from ....core.runs.ensemble.ensemble import Ensemble
from ....core.runs.storage.folder import RunFolder
from ....core.workers import Workers
from ...common import tr
from ...layers.misfit import misfit_content
from ...layers.new_layers import Content, Paint
from ...layers.styles.blocks import paint_misfit
from ..inputs.definitions import Section, described
from ..inputs.values import Values
from ..layer_algorithm import VectorAlgorithm


class BlockMisfitAlgorithm(VectorAlgorithm):
    key = "blockmisfit"
    title = "Block misfit"
    product = "Misfit"
    source_type = QgsProcessing.SourceType.TypeVectorAnyGeometry
    summary = (
        "Makes a layer of a run's blocks or rays, coloured by how far the realizations are from their intervals. "
        "A misfit between -1 and 1 is within the interval; a negative one is too low."
    )

    def input_sections(self) -> list[Section]:
        kinds = [QgsProcessing.SourceType.TypeVectorPolygon, QgsProcessing.SourceType.TypeVectorLine]
        run = QgsProcessingParameterFile("RUN", tr("Run folder"), QgsProcessingParameterFile.Behavior.Folder)
        shapes = QgsProcessingParameterFeatureSource("SHAPES", tr("Polygons or rays"), kinds, optional=True)
        text = (
            "Choose the layer that the run took its blocks from. Without it, each block is drawn as the outline "
            "of its cells."
        )
        return [
            Section("Run", [described(run, "Choose the folder of a run with block data."), described(shapes, text)])
        ]

    def snapshot(self, values: Values) -> Work:
        folder, shapes = values.text("RUN"), values.features("SHAPES")
        if folder is None:
            raise InputError("Block misfit: choose the folder of a run.")

        def work(task: Task) -> Content:
            store = RunFolder(folder)
            ensemble = Ensemble(store.read_record(), store)
            if len(ensemble) == 0:
                raise InputError(f"The run in '{folder}' has no finished realization. Run it again to resume it.")
            if len(ensemble) < ensemble.record.realizations:
                task.note(f"The run in '{folder}' was stopped; the misfit is that of its {len(ensemble)} finished.")
            ensemble.tally(task)
            return misfit_content(ensemble, [] if shapes is None else [shapes], task.note)

        return lambda monitor: Workers(monitor).one(work, monitor.progress)

    def painter(self, outcome: Content) -> Paint:
        return paint_misfit
