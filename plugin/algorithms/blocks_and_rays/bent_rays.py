"""georealize:bentrays"""

from __future__ import annotations

from qgis.core import QgsProcessing, QgsProcessingParameterFile

from ....core.errors import InputError, count
from ....core.parameters import Parameter
from ....core.progress import Task, Work
from ....core.runs.ensemble.ensemble import Ensemble
from ....core.runs.storage.folder import RunFolder
from ....core.workers import Workers
from ...common import tr
from ...layers.new_layers import Content, Paint
from ...layers.rays import bent_ray_content
from ...layers.styles.blocks import paint_bent_rays
from ..inputs.definitions import Section, define, described
from ..inputs.values import Values
from ..layer_algorithm import VectorAlgorithm

REALIZATION = Parameter("Realization", int, 1, "The rays are traced through the realization of this number.", minimum=1)


class BentRaysAlgorithm(VectorAlgorithm):
    key = "bentrays"
    title = "Bent rays and their times"
    product = "Bent rays"
    source_type = QgsProcessing.SourceType.TypeVectorLine
    summary = (
        "Traces the first arrivals through one realization of a run with travel times. Each ray has its measured "
        "time and its computed one. For a run with straight rays, it shows what the bending would have changed."
    )

    def input_sections(self) -> list[Section]:
        run = QgsProcessingParameterFile("RUN", tr("Run folder"), QgsProcessingParameterFile.Behavior.Folder)
        inputs = [described(run, "Choose the folder of a run with travel times."), define("REALIZATION", REALIZATION)]
        return [Section("Run", inputs)]

    def snapshot(self, values: Values) -> Work:
        folder, number = values.text("RUN"), values.declared("REALIZATION", REALIZATION)
        if folder is None:
            raise InputError("Bent rays: choose the folder of a run.")

        def work(task: Task) -> Content:
            store = RunFolder(folder)
            ensemble = Ensemble(store.read_record(), store)
            if number - 1 not in ensemble.indices:
                held = count(len(ensemble), "finished realization")
                raise InputError(f"The run in '{folder}' has {held}, and none with the number {number}.")
            return bent_ray_content(ensemble, ensemble.indices.index(number - 1), task)

        return lambda monitor: Workers(monitor).one(work)

    def painter(self, outcome: Content) -> Paint:
        return paint_bent_rays
