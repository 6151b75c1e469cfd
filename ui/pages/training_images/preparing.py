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
from ..page import Page

_SAMPLING = (QuickSamplingAlgorithm, DirectSamplingAlgorithm)


def free_name(name: str) -> str:
    """With a number if it is taken, since the lists of layers tell them apart by their names alone."""
    taken = QgsProject.instance().mapLayersByName
    return next(own for own in (name, *(f"{name} {number}" for number in range(2, 10_000))) if not taken(own))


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
        if "POINTS" in self.carried:
            self.carried["WELLS"] = self.carried["POINTS"]  # as the page of directions calls them
        self.use_button.show()

    def use_in(self, key: str) -> None:
        page = self.dock.open_page(key)
        page.form.set_values(self.carried)
        for text in page.form.losses(self.carried):
            page.panel.note(text, error=True)


class CutIntoFaciesPage(PreparingPage):
    algorithm_class = CutIntoFaciesAlgorithm

    def follow(self, source: Page) -> None:
        """The raster that is selected in the Layers panel is the likeliest one to cut."""
        if isinstance(layer := self.iface.activeLayer(), QgsRasterLayer) and not self.made:
            self.form.set_values({"INPUT": layer.id()})

    def layer_name(self) -> str:
        source = self.form.layer("INPUT")
        return super().layer_name() if source is None else free_name(tr("{}, facies").format(source.name()))


class DirectionsPage(PreparingPage):
    algorithm_class = DirectionsAlgorithm
    users = _SAMPLING
    rare = tuple(OUTPUTS)
    folded = ("Trend",)

    def follow(self, source: Page) -> None:
        """The rotation's grid will take the place of the method's, so it starts as that one."""
        given = source.form.values()
        taken = {"WELLS": given.get("POINTS"), "TRAINING_IMAGE": given.get("TRAINING_IMAGE")}
        taken = {name: value for name, value in taken.items() if value}
        grid = {name: given.get(name) for name in ("GRID_RASTER", "EXTENT", "CELL_SIZE", "CRS", "MASK")}
        if any(map(source.form.differs, grid)) and not self._gave(grid["GRID_RASTER"]):
            taken.update(grid)
        self.form.set_values(taken)

    def _gave(self, layer: Any) -> bool:
        return bool(layer) and layer == self.carried.get("GRID_RASTER")

    def show_outcome(self, outcome: Any) -> None:
        paths = self.algorithm.deliver(outcome, QgsProcessingContext(), QgsProcessingFeedback())
        project, layers = QgsProject.instance(), {}
        for name, (_, paint) in reversed(self.algorithm.layers(outcome).items()):
            layer = QgsRasterLayer(paths[name], free_name(tr(OUTPUTS[name][0])))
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
