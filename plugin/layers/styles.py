"""Colours: read from the training layer, and put on the results."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from qgis.core import (
    QgsColorRampShader,
    QgsFillSymbol,
    QgsGraduatedSymbolRenderer,
    QgsMarkerSymbol,
    QgsPalettedRasterRenderer,
    QgsRasterShader,
    QgsRendererRange,
    QgsSingleBandGrayRenderer,
    QgsSingleBandPseudoColorRenderer,
    QgsWkbTypes,
)
from qgis.PyQt.QtGui import QColor

from ...core.model.variable import Legend, Variable

VALUES = ("#440154", "#3b528b", "#21918c", "#5ec962", "#fde725")
UNCERTAINTY = ("#fff7ec", "#fdd49e", "#fc8d59", "#d7301f", "#7f0000")
PROBABILITY = ("#f7fbff", "#c6dbef", "#6baed6", "#2171b5", "#08306b")
_BLENDS = {
    "linear": QgsColorRampShader.Interpolated,
    "discrete": QgsColorRampShader.Discrete,
    "exact": QgsColorRampShader.Exact,
}
_HUGE = 1e300  # the last class of a discrete ramp ends at infinity, which JSON lacks


def legend_of(layer: Any) -> dict[int, Legend]:
    """The layer's colours, by the index of the band that they show."""
    renderer = layer.renderer()
    legend = None
    if isinstance(renderer, QgsPalettedRasterRenderer):
        legend = _legend(renderer.classes(), "exact")
    elif isinstance(renderer, QgsSingleBandPseudoColorRenderer) and renderer.shader():
        ramp = renderer.shader().rasterShaderFunction()
        if isinstance(ramp, QgsColorRampShader):
            blend = next(name for name, kind in _BLENDS.items() if kind == ramp.colorRampType())
            legend = _legend(ramp.colorRampItemList(), blend)
    elif isinstance(renderer, QgsSingleBandGrayRenderer) and renderer.contrastEnhancement():
        stretch = renderer.contrastEnhancement()
        greys = ("#000000", "#ffffff")[:: 1 if renderer.gradient() == QgsSingleBandGrayRenderer.BlackToWhite else -1]
        if stretch.minimumValue() < stretch.maximumValue():
            legend = ramp_legend(greys, stretch.minimumValue(), stretch.maximumValue())
    return {renderer.usesBands()[0] - 1: legend} if legend and legend.entries else {}


def _legend(items: Sequence[Any], blend: str) -> Legend:
    entries = ((float(np.clip(item.value, -_HUGE, _HUGE)), item.color.name(), item.label or "") for item in items)
    return Legend(tuple(sorted(entries)), blend)


def ramp_legend(colours: Sequence[str], low: float, high: float) -> Legend:
    values = np.linspace(low, high if high > low else low + 1, len(colours)).tolist()
    return Legend(tuple((value, colour, "") for value, colour in zip(values, colours)), "linear")


def _shader(legend: Legend) -> Any:
    values = [value for value, _, _ in legend.entries if abs(value) < _HUGE] or [0.0]
    shader = QgsColorRampShader(min(values), max(values), None, _BLENDS[legend.blend])
    shader.setColorRampItemList(
        [
            QgsColorRampShader.ColorRampItem(
                value if value < _HUGE else np.inf, QColor(colour), label or f"{value:.4g}"
            )
            for value, colour, label in legend.entries
        ]
    )
    return shader


def category_colours(variable: Variable) -> list[Any]:
    """The legend's colour for each category, and a distinct one where it has none."""
    legend, colours = variable.legend or Legend(()), []
    for category, colour in zip(variable.categories or (), map(QColor, variable.colours())):
        if legend.blend != "exact" and (shade := _shader(legend).shade(category))[0]:
            colour = QColor(*shade[1:4])
        colours.append(colour)
    return colours


def paint_categories(layer: Any, band: int, variable: Variable) -> None:
    single = layer.dataProvider().dataTypeSize(band) == 4
    classes = [
        QgsPalettedRasterRenderer.Class(float(np.float32(code)) if single else code, colour, variable.label(code))
        for code, colour in zip(variable.categories or (), category_colours(variable))
    ]
    layer.setRenderer(QgsPalettedRasterRenderer(layer.dataProvider(), band, classes))


def paint_ramp(layer: Any, band: int, legend: Legend) -> None:
    ramp, shader = _shader(legend), QgsRasterShader()
    renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), band)
    renderer.setClassificationMin(ramp.minimumValue())
    renderer.setClassificationMax(ramp.maximumValue())
    shader.setRasterShaderFunction(ramp)
    renderer.setShader(shader)
    layer.setRenderer(renderer)


def paint_classes(layer: Any, field: str, legend: Legend) -> None:
    """One class for each colour of the ramp: points are filled with it, and polygons outlined."""
    edges = np.linspace(legend.entries[0][0], legend.entries[-1][0], len(legend.entries) + 1)
    slack = 1e-9 * (edges[-1] - edges[0])  # a table may be rounded
    classes = []
    for low, high, (_, colour, _) in zip(edges, edges[1:], legend.entries):
        if layer.geometryType() == QgsWkbTypes.PointGeometry:
            symbol = QgsMarkerSymbol.createSimple({"color": colour, "outline_color": "#555555"})
        else:
            symbol = QgsFillSymbol.createSimple({"style": "no", "outline_color": colour, "outline_width": "0.9"})
        classes.append(QgsRendererRange(low - slack, high + slack, symbol, f"{low:.4g} – {high:.4g}"))
    layer.setRenderer(QgsGraduatedSymbolRenderer(field, classes))


def show_band(layer: Any, band: int) -> None:
    """Draw another band in the same colours. A renderer of several bands is left alone."""
    renderer = layer.renderer()
    if isinstance(renderer, QgsPalettedRasterRenderer):  # it has no setter before QGIS 3.38
        other = QgsPalettedRasterRenderer(layer.dataProvider(), band, renderer.classes())
        other.copyCommonProperties(renderer)
        layer.setRenderer(other)
    elif isinstance(renderer, (QgsSingleBandPseudoColorRenderer, QgsSingleBandGrayRenderer)):
        setter = next(name for name in ("setInputBand", "setBand", "setGrayBand") if hasattr(renderer, name))
        getattr(renderer, setter)(band)
    layer.triggerRepaint()
