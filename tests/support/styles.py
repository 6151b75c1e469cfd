"""Whether a layer's style fits what it holds, judged from its renderer and its values as QGIS reads them."""

import colorsys
import re

import numpy as np
from qgis.core import (
    Qgis,
    QgsCategorizedSymbolRenderer,
    QgsExpressionContextUtils,
    QgsPalettedRasterRenderer,
    QgsProject,
    QgsRasterLayer,
    QgsRenderContext,
    QgsSingleBandPseudoColorRenderer,
    QgsVectorLayer,
    QgsWkbTypes,
)

from support.layers import legend_heading

FROM_ZERO = re.compile(r"standard deviation|variance|entropy|thickness|depth|coverage", re.I)
LENGTHS = re.compile(r"thickness|depth|base of", re.I)


def is_blue(colour):
    hue, _, saturation = colorsys.rgb_to_hls(*colour.getRgbF()[:3])
    return 170 < 360 * hue < 255 and saturation > 0.15


def values_of(layer, bands):
    blocks = [layer.dataProvider().block(band, layer.extent(), layer.width(), layer.height()) for band in bands]
    assert all(block.convert(Qgis.DataType.Float64) for block in blocks)
    values = np.concatenate([np.frombuffer(bytes(block.data())) for block in blocks])
    return values[~np.isnan(values) & (values != layer.dataProvider().sourceNoDataValue(bands[0]))]


def faults_of(layer):
    """Each in a few words."""
    if not layer.isValid():
        return ["it is not valid"]
    if isinstance(layer, QgsRasterLayer):
        return list(_raster_faults(layer))
    return list(_vector_faults(layer)) if isinstance(layer, QgsVectorLayer) and layer.isSpatial() else []


def _raster_faults(layer):
    renderer, name = layer.renderer(), layer.name()
    if renderer.type() == "contour":
        lines = np.ptp(values_of(layer, [1])) / renderer.contourInterval()
        yield from [f"it has {lines:.0f} contours"] * (not 2 <= lines <= 40)
        return
    if not isinstance(renderer, (QgsPalettedRasterRenderer, QgsSingleBandPseudoColorRenderer)):
        yield "it has QGIS's default greys"
        return
    values, heading = values_of(layer, renderer.usesBands()), legend_heading(layer)
    if not values.size:
        yield "the band that it shows is empty"
        return
    if heading.startswith("Band"):
        yield f"its legend is headed '{heading}'"
    if isinstance(renderer, QgsPalettedRasterRenderer):
        classes = renderer.classes()
        if not np.isin(values.astype(np.float32), np.float32([item.value for item in classes])).all():
            yield "some of its facies have no colour"
        yield from _facies_faults([(item.label, item.color) for item in classes])
        return
    low, high = renderer.classificationMin(), renderer.classificationMax()
    if re.search("probability", name, re.I):
        if (low, high) != (0, 1) or not 0 <= values.min() <= values.max() <= 1:
            yield f"a probability is drawn from {low} to {high}"
    elif re.search("difference", name, re.I):
        if low != -high:
            yield "a difference is not centred on 0"
    elif FROM_ZERO.search(name):
        if low != 0 or high > 5 * max(values.max(), 1e-300) > 1e-299:
            yield f"values up to {values.max():.3g} are drawn from {low} to {high}"
    elif len(np.unique(values)) <= 12 < values.size / 10 and (values % 1 == 0).all() and np.ptp(values):
        yield "facies are drawn with a ramp"
    elif 0 < np.ptp(values) < 0.15 * (high - low):
        yield f"its values ({values.min():.3g} to {values.max():.3g}) use little of the ramp ({low} to {high})"
    if np.mean((values < low) | (values > high)) > 0.25:
        yield f"over a quarter of its values lie beyond the ramp ({low} to {high})"
    if LENGTHS.search(name) and "probability" not in name.lower() and layer.crs().isValid() and "(" not in heading:
        yield f"the length '{heading}' has no unit"


def _facies_faults(keys):
    if len({colour.name() for _, colour in keys}) < len(keys):
        yield "two facies share a colour"
    for label, colour in keys:
        if is_blue(colour) and not re.search("water|blue", label):
            yield f"'{label}' looks like water"


def _vector_faults(layer):
    renderer, context = layer.renderer().clone(), QgsRenderContext()
    context.expressionContext().appendScopes(QgsExpressionContextUtils.globalProjectLayerScopes(layer))
    if renderer.type() == "nullSymbol":  # it has labels alone, or is for the 3-D view
        return
    renderer.startRender(context, layer.fields())
    hidden = 0
    for feature in layer.getFeatures():
        context.expressionContext().setFeature(feature)
        hidden += feature.hasGeometry() and not renderer.willRenderFeature(feature, context)
    renderer.stopRender(context)
    if hidden:
        yield f"{hidden} of its features are not drawn"
    if isinstance(renderer, QgsCategorizedSymbolRenderer):
        yield from _facies_faults([(item.label(), item.symbol().color()) for item in renderer.categories()])


def covered_points():
    """The names of the point layers that are switched on, and lie under a raster that is."""
    rasters, names = [], []
    for node in QgsProject.instance().layerTreeRoot().findLayers():
        if not node.isVisible() or (layer := node.layer()) is None:
            continue
        if isinstance(layer, QgsRasterLayer):
            rasters.append(layer)
        elif isinstance(layer, QgsVectorLayer) and layer.geometryType() == QgsWkbTypes.GeometryType.PointGeometry:
            of_run = node.parent().customProperty("georealize/run")  # a later run may cover an earlier one
            names += [layer.name()] * (not of_run and any(item.extent().intersects(layer.extent()) for item in rasters))
    return names
