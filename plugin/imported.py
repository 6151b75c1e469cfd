"""How an imported grid is first shown. Left alone, QGIS would draw three layers or variables as red, green and blue."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import QgsProcessingLayerPostProcessorInterface

from ..core.model.raster import Raster
from ..core.model.variable import Variable
from . import styles


def appearance(raster: Raster) -> Variable:
    """Classes for facies, and a ramp for anything else."""
    if raster.categorical:
        return Variable(categories=raster.categories, legend=raster.legend)
    known = raster.values[~np.isnan(raster.values)]
    return Variable(legend=styles.ramp_legend(styles.VALUES, *((known.min(), known.max()) if known.size else (0, 1))))


def paint(layer: Any, variable: Variable) -> None:
    if variable.categorical:
        styles.paint_categories(layer, 1, variable)
    elif variable.legend:
        styles.paint_ramp(layer, 1, variable.legend)


class _Painter(QgsProcessingLayerPostProcessorInterface):
    alive: list[_Painter] = []  # noqa: RUF012 (QGIS holds only the C++ half)

    def __init__(self, variable: Variable) -> None:
        super().__init__()
        self.variable = variable
        self.alive.append(self)

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        paint(layer, self.variable)


def style_on_completion(context: Any, output: str, name: str, variable: Variable | None = None) -> None:
    """If Processing is to load the output, it is called after its file, and painted."""
    if context.willLoadLayerOnCompletion(output):
        details = context.layerToLoadOnCompletionDetails(output)
        details.name = name
        if variable is not None:
            details.setPostProcessor(_Painter(variable))
