"""Colours: read from the training layer, and put on the results."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from qgis.core import (
    QgsBasicNumericFormat,
    QgsColorRampLegendNodeSettings,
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

from ....core.grids.palettes import KINDS, VALUES
from ....core.grids.variable import Legend, Variable, captioned
from ....core.wording import measure
from ...common import tr
from ..tree import set_heading

_BLENDS = {
    "linear": QgsColorRampShader.Type.Interpolated,
    "discrete": QgsColorRampShader.Type.Discrete,
    "exact": QgsColorRampShader.Type.Exact,
}
_GREYS = ("#000000", "#ffffff")
OWN_AZIMUTH = "georealize/azimuth"  # a property of a made image's layer, which its style file keeps
_HUGE = 1e300  # the last class of a discrete ramp ends at infinity, which JSON lacks


def rounded(value: float) -> str:
    return f"{value:,.0f}" if 1e3 <= abs(value) < 1e12 else f"{value:.4g}"


def to_precision(value: float, spread: float) -> str:
    """Three digits, or as many as show two of the spread."""
    more = math.log10(abs(value) / spread) if value and spread > 0 and math.isfinite(value) else 0
    return measure(value, digits=min(12, max(3, math.floor(more) + 2))).replace("−", "-")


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
        greys = _GREYS[:: 1 if renderer.gradient() == QgsSingleBandGrayRenderer.Gradient.BlackToWhite else -1]
        if stretch.minimumValue() < stretch.maximumValue():
            legend = ramp_legend(greys, stretch.minimumValue(), stretch.maximumValue())
    return {renderer.usesBands()[0] - 1: legend} if legend and legend.entries else {}


def _legend(items: Sequence[Any], blend: str) -> Legend:
    entries = ((float(np.clip(item.value, -_HUGE, _HUGE)), item.color.name(), item.label or "") for item in items)
    return Legend(tuple(sorted(entries)), blend)


def ramp_legend(colours: Sequence[str], low: float, high: float) -> Legend:
    values = np.linspace(low, high if high > low else low + 1, len(colours)).tolist()
    return Legend(tuple((value, colour, "") for value, colour in zip(values, colours)), "linear")


def legend_for(values: np.ndarray, kind: str = "value") -> Legend:
    """The ramp of that kind of map, with round ends."""
    low, high = KINDS[kind].ends(values)
    if low < high:
        digits = 1 - math.floor(math.log10(high - low))
        low, high = (
            round(way(end * 10.0**digits) / 10.0**digits, digits) for way, end in ((math.floor, low), (math.ceil, high))
        )
    return ramp_legend(KINDS[kind].ramp, low, high)


def whole_legend(values: np.ndarray) -> Legend:
    """A ramp over all the values, since a feature beyond the classes of its layer is not drawn."""
    return ramp_legend(VALUES, *np.nan_to_num([np.fmin.reduce(values), np.fmax.reduce(values)]))


def value_legend(own: Legend | None, values: np.ndarray, kind: str = "value") -> Legend:
    """The colours of the layer that continuous values came from, or else a ramp for them."""
    if own is None:
        return legend_for(values, kind)
    return Legend(own.entries, "linear") if own.blend == "exact" else own


def painter_of(variable: Variable, values: np.ndarray, heading: str = "", subject: str = "") -> Callable[..., None]:
    """What paints a layer of such values, given the layer and perhaps another band than the first.

    The heading serves where the kind of the values brings none. The subject goes before one that it brings.
    """
    if variable.categorical:
        return partial(paint_categories, band=1, variable=variable, heading=heading)
    legend = value_legend(variable.legend, values, variable.kind)
    own = tr(KINDS[variable.kind].heading)
    heading = (f"{subject}: {own.lower()}" if own and subject else own) or heading or variable.title or tr("Value")
    return partial(paint_ramp, band=1, legend=legend, heading=captioned(heading, variable.unit))


def _shader(legend: Legend) -> Any:
    values = [value for value, _, _ in legend.entries if abs(value) < _HUGE] or [0.0]
    shader = QgsColorRampShader(min(values), max(values), None, _BLENDS[legend.blend])
    shader.setColorRampItemList(
        [
            QgsColorRampShader.ColorRampItem(
                value if value < _HUGE else np.inf, QColor(colour), label or rounded(value)
            )
            for value, colour, label in legend.entries
        ]
    )
    return shader


def _rounded_labels(low: float, high: float) -> Any:
    """Three significant digits, or as many as tell the ends apart."""
    settings, numbers = QgsColorRampLegendNodeSettings(), QgsBasicNumericFormat()
    size = max(abs(low), abs(high))
    numbers.setRoundingType(QgsBasicNumericFormat.RoundingType.SignificantFigures)
    numbers.setNumberDecimalPlaces(3 + (max(0, math.floor(math.log10(size / (high - low)))) if high > low else 0))
    settings.setNumericFormat(numbers)
    return settings


def category_colours(variable: Variable) -> list[Any]:
    """The legend's colour for each category, and a distinct one where it has none."""
    legend, colours = variable.legend or Legend(()), []
    # QGIS shows any new raster from black to white. Nobody chose that, and it would hide whatever is drawn in black.
    shaded = legend.blend != "exact" and sorted(colour for _, colour, _ in legend.entries) != list(_GREYS)
    for category, colour in zip(variable.categories or (), map(QColor, variable.colours())):
        if shaded and (shade := _shader(legend).shade(category))[0]:
            colour = QColor(*shade[1:4])
        colours.append(colour)
    return colours


def paint_categories(layer: Any, band: int, variable: Variable, heading: str = "") -> None:
    single = layer.dataProvider().dataTypeSize(band) == 4
    colours = dict(zip(variable.categories or (), category_colours(variable)))
    classes = [
        QgsPalettedRasterRenderer.Class(
            float(np.float32(code)) if single else code, colours[code], variable.label(code)
        )
        for code in variable.listed
    ]
    layer.setRenderer(QgsPalettedRasterRenderer(layer.dataProvider(), band, classes))
    set_heading(layer, heading or tr("Facies"))


def paint_ramp(layer: Any, band: int, legend: Legend, heading: str = "") -> None:
    ramp, shader = _shader(legend), QgsRasterShader()
    ramp.setLegendSettings(_rounded_labels(ramp.minimumValue(), ramp.maximumValue()))
    renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), band)
    renderer.setClassificationMin(ramp.minimumValue())
    renderer.setClassificationMax(ramp.maximumValue())
    shader.setRasterShaderFunction(ramp)
    renderer.setShader(shader)
    layer.setRenderer(renderer)
    set_heading(layer, heading or tr("Value"))


def paint_classes(layer: Any, field: str, legend: Legend, unit: str = "") -> None:
    """One class for each colour of the ramp, or for each facies: points are filled with it, and polygons outlined."""
    edges = np.linspace(legend.entries[0][0], legend.entries[-1][0], len(legend.entries) + 1)
    slack = 1e-9 * (edges[-1] - edges[0])  # a table may be rounded
    classes, text = [], partial(to_precision, spread=edges[1] - edges[0])
    for low, high, (code, colour, label) in zip(edges, edges[1:], legend.entries):
        if layer.geometryType() == QgsWkbTypes.GeometryType.PointGeometry:
            symbol = QgsMarkerSymbol.createSimple({"color": colour, "outline_color": "#555555"})
        else:
            symbol = QgsFillSymbol.createSimple({"style": "no", "outline_color": colour, "outline_width": "0.9"})
        span = (
            (code, code, label)
            if legend.blend == "exact"
            else (low, high, f"{text(low)} – {text(high)} {unit}".strip())
        )
        classes.append(QgsRendererRange(span[0] - slack, span[1] + slack, symbol, span[2]))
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
