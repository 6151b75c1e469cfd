"""Layers of polygons and rays as block data."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from qgis.core import QgsProcessing, QgsProcessingParameterMultipleLayers, QgsWkbTypes

from ....core.errors import InputError, about
from ....core.parameters import Parameter
from ...common import tr
from ...layers.reading.vectors import Features
from .definitions import described
from .pumping_tests import PumpingInputs
from .values import Values

BENT = Parameter(
    "Bent rays (first arrivals)",
    bool,
    False,
    "Measured travel times are first arrivals, whose rays bend toward fast ground. Each realization then fits them "
    "through its own rays, which takes longer. The dock ticks this when you choose a layer of travel times.",
    added_later=True,
)
MEASURED = Parameter(
    "Tolerances are standard deviations",
    bool,
    False,
    "The targets are measurements, and a third of them should be missed by more than their tolerance. The errors of "
    "imported travel times are always taken so.",
    advanced=True,
    added_later=True,
)


def more_blocks_input() -> Any:
    kind = QgsProcessing.SourceType.TypeVectorAnyGeometry
    layers = QgsProcessingParameterMultipleLayers("MORE_BLOCKS", tr("More layers"), kind, optional=True)
    text = (
        "These layers hold further polygons or rays. Each layer needs the fields chosen above, or the fields "
        "'target' and 'tolerance'."
    )
    return described(layers, text, shown_with=("BLOCKS", "MORE_BLOCKS"))


def block_shapes(values: Values) -> list[Features]:
    """The layers of blocks, and the discs of the pumping tests."""
    layers = block_layers(values)
    tests = PumpingInputs.of(values, layers)
    discs = tests.discs() if tests else None
    return layers if discs is None or discs.kind == QgsWkbTypes.GeometryType.PointGeometry else [*layers, discs]


@about("blocks")
def block_layers(values: Values) -> list[Features]:
    """The layer of blocks and the further ones. Where they share names of features, each gets its layer's in front."""
    first, more = values.features("BLOCKS"), values.vectors("MORE_BLOCKS")
    layers = more if first is None else [first, *more]
    if len(layers) < 2:
        return layers
    contents = [(layer.name, layer.labels, layer.geometries[0].asWkb()) for layer in layers]
    for place, layer in enumerate(layers):
        if contents[place] in contents[:place]:
            raise InputError(f"{layer.subject} is chosen twice as block data. Take it out of the further layers.")
    labels = [label for layer in layers for label in layer.labels]
    if len(set(labels)) == len(labels):
        return layers
    names = [layer.name for layer in layers]
    names = names if len(set(names)) == len(names) else [f"layer {place + 1}" for place in range(len(names))]
    return [replace(layer, labels=[f"{name}: {own}" for own in layer.labels]) for name, layer in zip(names, layers)]
