"""A page whose algorithm makes one layer."""

from __future__ import annotations

from pathlib import Path
from typing import Any, ClassVar

from qgis.core import QgsProcessingContext, QgsProcessingFeedback, QgsProject, QgsRasterLayer, QgsVectorLayer

from ...core.errors import InputError
from ...core.notes import Aside
from ...core.progress import Work
from ...plugin.algorithms.layer_algorithm import RasterAlgorithm
from ...plugin.common import tr
from ...plugin.layers.new_layers import apply_style
from ...plugin.layers.sections import forget_stand_in
from ...plugin.layers.tree import insert
from ...plugin.project.files import short_path
from .page import Page


class LayerPage(Page):
    hidden: ClassVar[tuple[str, ...]] = ()
    initial: ClassVar[dict[str, Any]] = {}
    made = ""  # the id of the last layer

    def begin(self) -> Work:
        work = super().begin()
        path = self.algorithm.output["OUTPUT"]
        for layer in QgsProject.instance().mapLayers().values():
            if Path(layer.source().split("|")[0]) == Path(path):
                raise InputError(
                    f"Output '{path}' is the file of the layer '{layer.name()}'. Choose another name.", about="OUTPUT"
                )
        return work

    def layer_name(self) -> str:
        return tr(self.algorithm.product)

    def show_outcome(self, outcome: Any) -> None:
        project, context, name = QgsProject.instance(), QgsProcessingContext(), self.layer_name()
        path = self.algorithm.deliver(outcome, context, QgsProcessingFeedback())["OUTPUT"]
        raster = isinstance(self.algorithm, RasterAlgorithm)
        layer = QgsRasterLayer(path, name) if raster else QgsVectorLayer(path, name)
        if not layer.isValid():
            raise InputError(f"'{path}' was written, but cannot be loaded. Add it from the Layer menu.")
        if not raster:
            forget_stand_in(layer)  # before QGIS takes the project's CRS from it
        insert(project, layer)
        self.made = layer.id()
        apply_style(layer, self.algorithm.painter(outcome), project)
        self.bring_into_view(layer)
        size = "" if raster else tr(" ({:,} features)").format(layer.featureCount())
        self.panel.note(Aside(tr("'{}'{} is kept in {}.").format(name, size, short_path(project, path))))
