"""The bases of the algorithms that make one styled layer, called OUTPUT."""

from __future__ import annotations

from typing import Any, ClassVar

from qgis.core import (
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterRasterDestination,
    QgsRasterLayer,
)

from ...core.data.raster import Raster
from ...core.errors import InputError
from ...core.formats.grids.rasters import write_raster
from ...core.progress import Work
from ..common import tr
from ..layers.new_layers import Content, Paint, apply_style_on_completion
from ..layers.styles.blocks import paint_blocks
from ..layers.styles.rasters import painter_of
from .algorithm import Algorithm
from .inputs.definitions import Section, described
from .inputs.values import Values


class LayerAlgorithm(Algorithm):
    subject = "Blocks and rays"
    product: ClassVar[str]  # the name of the layer
    suffix: ClassVar[str]  # of the file that the dock writes
    holds = ""  # a better name than the product, if the work has found one

    def input_sections(self) -> list[Section]:
        raise NotImplementedError

    def destination(self) -> Any:
        raise NotImplementedError

    def painter(self, outcome: Any) -> Paint:
        raise NotImplementedError

    def sections(self) -> list[Section]:
        text = (
            "The new layer is saved here. If you leave it empty, the dock writes a file beside the project, and "
            "Processing a temporary one."
        )
        return [*self.input_sections(), Section("Output", [described(self.destination(), text)])]

    def begin(self, parameters: dict[str, Any], context: Any) -> Work:
        self.output = {"OUTPUT": parameters.get("OUTPUT") or "TEMPORARY_OUTPUT"}
        return super().begin(parameters, context)


class VectorAlgorithm(LayerAlgorithm):
    """Its work returns Content."""

    suffix = ".gpkg"
    source_type: ClassVar[Any]

    def destination(self) -> Any:
        return QgsProcessingParameterFeatureSink("OUTPUT", tr(self.product), self.source_type)

    def painter(self, outcome: Content) -> Paint:
        return paint_blocks

    def publish(self, outcome: Content, context: Any, feedback: Any) -> dict[str, Any]:
        return {"OUTPUT": write_features(self, "OUTPUT", outcome, self.painter(outcome), context, self.holds)}


def write_features(algorithm: Any, name: str, content: Content, paint: Paint, context: Any, holds: str = "") -> str:
    """Into the destination that the algorithm's `output` holds under this name."""
    layout = content.fields, content.kind, content.crs
    sink, destination = algorithm.parameterAsSink(algorithm.output, name, context, *layout)
    if sink is None:
        raise InputError(algorithm.invalidSinkError(algorithm.output, name))
    content.pour(sink, destination)
    del sink  # closes the file
    apply_style_on_completion(destination, paint, context, holds)
    return str(destination)


class RasterAlgorithm(LayerAlgorithm):
    """Its work returns a Raster."""

    suffix = ".tif"

    def destination(self) -> Any:
        return QgsProcessingParameterRasterDestination("OUTPUT", tr(self.product))

    def painter(self, outcome: Raster) -> Paint:
        return painter_of(outcome.variable, outcome.values)

    def publish(self, outcome: Raster, context: Any, feedback: Any) -> dict[str, Any]:
        return {"OUTPUT": write_styled(self, "OUTPUT", outcome, self.painter(outcome), context, self.holds)}


def write_styled(algorithm: Any, name: str, raster: Any, paint: Paint, context: Any, holds: str = "") -> str:
    """A Raster, or a dict of them, into the destination that the algorithm's `output` holds under this name."""
    path = Values(algorithm, algorithm.output, context).read("OutputLayer", name)
    write_raster(raster, path)
    layer = QgsRasterLayer(path, "", "gdal")
    paint(layer)
    layer.saveNamedStyle(layer.styleURI())  # beside the file, so that the colours come with it into any project
    apply_style_on_completion(path, paint, context, holds)
    return str(path)
