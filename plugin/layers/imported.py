"""How an imported grid is first shown. Left alone, QGIS would draw three layers or variables as red, green and blue."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from ...core.data.raster import Raster
from ...core.grids.variable import Variable
from .new_layers import Styler
from .styles import rasters as styles

IMPORTED = "georealize/imported"  # marks a layer whose temporary file is copied beside the project when that is saved


def appearance(raster: Raster) -> Variable:
    """Classes for facies, and a ramp for anything else."""
    if raster.categorical:
        return Variable(categories=raster.categories, legend=raster.legend)
    return Variable(legend=styles.legend_for(raster.values))


def paint(layer: Any, variable: Variable) -> None:
    if variable.categorical:
        styles.paint_categories(layer, 1, variable)
    elif variable.legend:
        styles.paint_ramp(layer, 1, variable.legend)


def style_on_completion(context: Any, output: str, name: str, style: Callable[[Any, Any], None]) -> None:
    """If Processing is to load the output, it is called after its file, and style gets it with its project."""

    def finish(layer: Any, project: Any) -> None:
        layer.setCustomProperty(IMPORTED, True)
        style(layer, project)

    if context.willLoadLayerOnCompletion(output):
        details = context.layerToLoadOnCompletionDetails(output)
        details.name = name
        details.setPostProcessor(Styler(finish))
