"""How an imported grid is first shown. Left alone, QGIS would draw three layers or variables as red, green and blue."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ...core.data.raster import Raster
from ...core.grids.variable import Variable
from .new_layers import Styler
from .styles import rasters as styles

IMPORTED = "georealize/imported"  # marks a layer whose temporary file is copied beside the project when that is saved


def appearance(raster: Raster) -> Variable:
    """Classes for facies, and a ramp for anything else."""
    legend = raster.legend if raster.categorical else styles.legend_for(raster.values, raster.kind)
    return replace(raster.variable, legend=legend)


def paint(layer: Any, variable: Variable) -> None:
    styles.painter_of(variable, np.empty(0))(layer)  # its appearance has the colours already


def style_on_completion(context: Any, output: str, name: str, style: Callable[[Any, Any], None]) -> None:
    """If Processing is to load the output, it is called after its file, and style gets it with its project."""

    def finish(layer: Any, project: Any) -> None:
        layer.setCustomProperty(IMPORTED, True)
        style(layer, project)

    if context.willLoadLayerOnCompletion(output):
        details = context.layerToLoadOnCompletionDetails(output)
        details.name = name
        details.setPostProcessor(Styler(finish))
