"""The pages that prepare the inputs of the methods that copy a training image."""

from __future__ import annotations

from typing import Any, ClassVar

from qgis.core import QgsProcessingContext, QgsProcessingFeedback, QgsProject, QgsRasterLayer

from ....plugin.algorithms.training_images.annealing import AnnealingAlgorithm
from ....plugin.algorithms.training_images.direct_sampling import DirectSamplingAlgorithm
from ....plugin.algorithms.training_images.preparing.cut_into_facies import CutIntoFaciesAlgorithm
from ....plugin.algorithms.training_images.preparing.directions import OUTPUTS, DirectionsAlgorithm
from ....plugin.algorithms.training_images.quick_sampling import QuickSamplingAlgorithm
from ....plugin.common import tr
from ....plugin.layers.new_layers import apply_style
from ....plugin.layers.tree import insert
from ...widgets.use_button import UseButton
from ..layer_page import LayerPage

_SAMPLING = (QuickSamplingAlgorithm, DirectSamplingAlgorithm)


class PreparingPage(LayerPage):
    """What it has made is carried to another page, beside Run. By default that is a training image."""

    users: ClassVar[tuple[Any, ...]] = (*_SAMPLING, AnnealingAlgorithm, DirectionsAlgorithm)

    def __init__(self, iface: Any) -> None:
        super().__init__(iface)
        self.carried: dict[str, Any] = {}
        self.use_button = UseButton(self.use_in, self.users)
        self.use_button.setToolTip(tr("Opens that page with what was made here filled in."))
        self.use_button.hide()
        self.layout().insertWidget(self.layout().indexOf(self.panel), self.use_button)

    def begin(self) -> Any:
        self._given = self.parameters()
        return super().begin()

    def given(self, *names: str) -> dict[str, Any]:
        """Those of these parameters that the last run had."""
        return {name: self._given[name] for name in names if self._given.get(name)}

    def show_result(self, result: dict[str, Any] | None) -> None:
        self.use_button.hide()

    def show_outcome(self, outcome: Any) -> None:
        super().show_outcome(outcome)
        self.carried = {"TRAINING_IMAGE": self.made, **self.given("POINTS", "POINT_VALUE", "POINT_Z")}
        self.use_button.show()

    def use_in(self, key: str) -> None:
        page = self.dock.open_page(key)
        page.form.set_values(self.carried)
        for text in page.form.losses(self.carried):
            page.panel.note(text, error=True)


class CutIntoFaciesPage(PreparingPage):
    algorithm_class = CutIntoFaciesAlgorithm

    def layer_name(self) -> str:
        source = self.form.layer("INPUT")
        return super().layer_name() if source is None else tr("{}, facies").format(source.name())


class DirectionsPage(PreparingPage):
    algorithm_class = DirectionsAlgorithm
    users = _SAMPLING
    rare = tuple(OUTPUTS)
    folded = ("Trend",)

    def show_outcome(self, outcome: Any) -> None:
        paths = self.algorithm.deliver(outcome, QgsProcessingContext(), QgsProcessingFeedback())
        project, layers = QgsProject.instance(), {}
        for name, (_, paint) in reversed(self.algorithm.layers(outcome).items()):
            layer = QgsRasterLayer(paths[name], tr(OUTPUTS[name][0]))
            insert(project, layer).setItemVisibilityChecked(name == "OUTPUT")
            apply_style(layer, paint, project)
            layers[name] = layer.id()
        self.bring_into_view(layer)
        grid = {"GRID_RASTER": layers["OUTPUT"], "EXTENT": None, "CELL_SIZE": None, "CELL_HEIGHT": None}
        self.carried = {
            **grid,
            "ROTATION": 0,
            "ROTATION_RASTER": layers["OUTPUT"],
            **self.given("TRAINING_IMAGE", "MASK"),
        }
        if "PROPORTIONS" in layers:
            self.carried.update(PROPORTIONS="", PROPORTION_RASTER=layers["PROPORTIONS"])
        self.use_button.show()

    def use_in(self, key: str) -> None:
        """The rotation would show around the results."""
        if (node := QgsProject.instance().layerTreeRoot().findLayer(self.carried["ROTATION_RASTER"])) is not None:
            node.setItemVisibilityChecked(False)
        super().use_in(key)
