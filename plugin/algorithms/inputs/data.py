"""Conditioning data: points, known cells and blocks."""

from __future__ import annotations

import operator
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np
from qgis.core import QgsProcessing, QgsProcessingParameterFeatureSource

from ....core.data.blocks.blocks import Blocks
from ....core.errors import InputError, about, count
from ....core.forward.means import MEANS, POWER
from ....core.grids.grid import Grid
from ....core.grids.variable import Variable
from ....core.parameters import Parameter
from ...common import tr
from ...layers.rays import layer_blocks
from ...layers.reading.vectors import Features
from ...layers.sections import onto
from .blocks import BENT, MEASURED, block_layers, more_blocks_input
from .definitions import Section, define, described, elevation_field, field_input, point_input, raster_input
from .pumping_tests import PumpingInputs, pumping_definitions
from .values import Values

TOLERANCE = Parameter(
    "Tolerance",
    float,
    None,
    "Each block's mean should end within an interval of twice this length, in the units of the values. It serves the "
    "blocks that have none of their own.",
    minimum=0,
    unit="value",
    unset="from the blocks",
)
WEIGHTED = Parameter(
    "Weight cells by length or area",
    bool,
    False,
    "Each cell counts by the length of the ray, or the area of the polygon, in it. Otherwise all cells that a ray "
    "crosses, or whose centres a polygon holds, count alike.",
    added_later=True,
)
MEAN = Parameter(
    "Kind of mean",
    str,
    "arithmetic",
    "This is the kind of mean that the targets are. Permeability averages geometrically in an even medium, and "
    "harmonically across layers. For logarithms and slownesses, keep arithmetic. The Gaussian methods take another "
    "kind only with normal scores of positive data.",
    choices=(*MEANS, "power"),
    advanced=True,
    added_later=True,
)
KNOWN_VARIABLE = Parameter(
    "Variable of the known raster",
    int,
    1,
    "The known raster's first band stands for this band of the training image. Further bands follow in order.",
    minimum=1,
    advanced=True,
)
BLOCK_VARIABLE = Parameter(
    "Variable of the blocks",
    int,
    1,
    "The targets are means of this band of the training image.",
    minimum=1,
    advanced=True,
)
_ANY_BLOCKS = ("BLOCKS", "MORE_BLOCKS", "COARSE")
_OR_TESTS = (*_ANY_BLOCKS, "TESTS")
# The fields of the layers that are drawn or imported. The dock chooses them by itself.
USUAL_FIELDS = {
    "BLOCK_TARGET": "target",
    "BLOCK_TOLERANCE": "tolerance",
    "POINT_VALUE": "value",
    "TEST_RADIUS": "radius",
}


def points_section(several_variables: bool = False) -> Section:
    points = point_input("POINTS", "Points")
    known = (
        "Its cells with data are kept, and the rest are simulated. For a covariate, give the training image a band "
        "for it, and enter that band's number as the variable of the known raster."
        if several_variables
        else "This raster holds the cells where the simulated variable itself is already known. They are copied "
        "into every realization, and only the rest are simulated. A raster of another quantity does not "
        "belong here."
    )
    definitions = [
        described(points, "Every realization honours these wells or samples."),
        field_input(
            "POINT_VALUE", "Value field", "POINTS", "This field holds what was measured or observed at each point."
        ),
        elevation_field(),
        raster_input("KNOWN", "Known raster", known, advanced=True),
    ]
    if several_variables:
        text = "These fields hold the second and further variables, in order."
        definitions.insert(3, field_input("POINT_MORE_VALUES", "More value fields", "POINTS", text, True, True))
        definitions.append(define("KNOWN_VARIABLE", KNOWN_VARIABLE, ("KNOWN",)))
    return Section("Hard data", definitions)


def point_source(name: str, label: str, text: str, optional: bool = False) -> Any:
    return described(point_input(name, label, optional), text)


def samples_section(required: bool) -> Section:
    """Points without the known raster."""
    fields = [item for item in points_section().definitions if item.name() in ("POINT_VALUE", "POINT_Z")]
    return Section(
        "Hard data", [point_source("POINTS", "Points", "Choose the layer of samples or wells.", not required), *fields]
    )


def blocks_input(text: str, optional: bool = True) -> Any:
    kinds = [QgsProcessing.SourceType.TypeVectorPolygon, QgsProcessing.SourceType.TypeVectorLine]
    return described(QgsProcessingParameterFeatureSource("BLOCKS", tr("Polygons or rays"), kinds, None, optional), text)


def span_inputs() -> list[Any]:
    bottom = (
        "This field holds the elevation of each polygon's underside. By default, a polygon reaches the grid's "
        "bottom. Lines use their own z."
    )
    top = (
        "This field holds the elevation of each polygon's top. By default, a polygon reaches the grid's top. "
        "Lines use their own z."
    )
    return [
        field_input("BLOCK_BOTTOM", "Bottom field (3-D)", "BLOCKS", bottom, advanced=True),
        field_input("BLOCK_TOP", "Top field (3-D)", "BLOCKS", top, advanced=True),
    ]


@about("BLOCK_MEAN", "BLOCK_POWER")
def mean_power(values: Values) -> float:
    """The exponent of the blocks' kind of mean."""
    mean, power = values.declared("BLOCK_MEAN", MEAN), values.declared("BLOCK_POWER", POWER)
    if (mean == "power") != (power is not None):
        raise InputError("Blocks: a power mean needs an exponent, and no other kind takes one. Give both or neither.")
    return float(MEANS.get(mean, power))


def blocks_section(several_variables: bool = False) -> Section:
    text = "Each feature gives a target for the mean over the cells that it covers or crosses. They may overlap."
    definitions = [
        blocks_input(text),
        field_input(
            "BLOCK_TARGET",
            "Target field",
            "BLOCKS",
            "This field holds the target mean, which for a radar ray is the mean slowness. The default is the field "
            "'target'.",
        ),
        field_input(
            "BLOCK_TOLERANCE",
            "Tolerance field",
            "BLOCKS",
            "This field holds each block's own tolerance. Without it, the number under Tolerance is used, or else the "
            "field 'tolerance'.",
        ),
        more_blocks_input(),
        define("BLOCK_BENT", BENT, ("BLOCKS", "MORE_BLOCKS")),
        *span_inputs(),
        raster_input(
            "COARSE",
            "Coarse raster",
            "Each of its cells is the target mean of the grid cells in it. It needs a tolerance.",
        ),
        define("TOLERANCE", TOLERANCE, _ANY_BLOCKS),
        *pumping_definitions(facies=several_variables),
        define("BLOCK_WEIGHTED", WEIGHTED, ("BLOCKS", "MORE_BLOCKS", "TESTS")),
        define("BLOCK_MEASURED", MEASURED, _OR_TESTS),
        define("BLOCK_MEAN", MEAN, _OR_TESTS),
        define("BLOCK_POWER", POWER, _OR_TESTS),
    ]
    if several_variables:
        definitions.append(define("BLOCK_VARIABLE", BLOCK_VARIABLE, _OR_TESTS))
    return Section("Block data", definitions)


class DataInputs:
    """Reads whichever of the two sections the algorithm has."""

    def __init__(self, values: Values) -> None:
        self.points, self.block_layers = values.features("POINTS"), block_layers(values)
        self.tests = PumpingInputs.of(values, self.block_layers)
        self.shapes = [*self.block_layers, *([self.tests.discs()] if self.tests else [])]
        self.polygons = self.shapes[0] if self.shapes else None
        self.bent, self.measured = values.declared("BLOCK_BENT", BENT), values.declared("BLOCK_MEASURED", MEASURED)
        self.known, self.coarse = values.raster("KNOWN"), values.raster("COARSE")
        self.point_fields = [values.text("POINT_VALUE"), *values.fields("POINT_MORE_VALUES")]
        self.point_z = values.text("POINT_Z")
        self.block_fields = [values.text(f"BLOCK_{part}") for part in ("TARGET", "TOLERANCE", "BOTTOM", "TOP")]
        self.tolerance = values.declared("TOLERANCE", TOLERANCE)
        self.weighted = values.declared("BLOCK_WEIGHTED", WEIGHTED)
        self.power = mean_power(values) if self.shapes or values.given("COARSE") else 1.0
        self.known_variable = values.declared("KNOWN_VARIABLE", KNOWN_VARIABLE) - 1
        self.block_variable = values.declared("BLOCK_VARIABLE", BLOCK_VARIABLE) - 1

    def read(self, grid: Grid, variables: Sequence[Variable]) -> dict[str, Any]:
        """The points, known and blocks arguments of a Job."""
        data: dict[str, Any] = {}
        if self.points is not None:
            points = onto(grid, self.points)
            skipped = int(self.point_fields[0] is None and len(self.point_fields) > 1)
            fields = _by_variable(variables, skipped, self.point_fields[skipped:], points.name)
            kinds = {variable.name: variable.categorical for variable in variables}
            data["points"] = {name: points.points(field, self.point_z, kinds[name]) for name, field in fields.items()}
        if self.known is not None:
            data["known"] = _by_variable(variables, self.known_variable, self.known.rasters_on(grid), self.known.name)
        blocks = self.blocks(grid, variables[min(self.block_variable, len(variables) - 1)])
        if blocks is not None:
            data["blocks"] = _by_variable(variables, self.block_variable, [blocks], blocks.name)
        return data

    @about("blocks")
    def blocks(self, grid: Grid, variable: Variable | None = None) -> Blocks | None:
        sets = [self._blocks_of(onto(grid, layer), grid, layer is self.polygons) for layer in self.block_layers]
        if self.bent and sets and not any(blocks.has_bent_rays for blocks in sets):
            raise InputError(
                "Bent rays are asked for, but no layer of blocks holds rays. Choose one, or untick that.",
                about="BLOCK_BENT",
            )
        if self.coarse is not None:
            if self.tolerance is None:
                raise InputError(
                    f"Coarse raster '{self.coarse.name}' needs a tolerance. Give one.", about=("COARSE", "TOLERANCE")
                )
            sets.append(Blocks.from_raster(grid, self.coarse.spanning(grid), self.tolerance))
        sets = [blocks.with_mean(self.power) for blocks in sets]
        if self.tests:
            tests = self.tests.blocks(grid, variable or Variable(), self.weighted)
            if self.power != 1 and tests.holds != "values":
                raise InputError(
                    "Kind of mean: pumping tests are arithmetic means of logarithms here. Choose that kind.",
                    about="BLOCK_MEAN",
                )
            sets.append(tests if self.power == 1 else tests.with_mean(self.power))
        if not sets:
            return None
        blocks = reduce(operator.add, sets)
        return replace(blocks, measured=np.ones(len(blocks), bool)) if self.measured else blocks

    def _blocks_of(self, layer: Features, grid: Grid, first: bool) -> Blocks:
        """The chosen fields are the first layer's. They serve a further one that has them."""
        target, tolerance, bottom, top = (name if first or name in layer.fields else None for name in self.block_fields)
        usual = {name: field for name, field in USUAL_FIELDS.items() if field in layer.fields}
        target = target or usual.get("BLOCK_TARGET")
        tolerance = tolerance or (usual.get("BLOCK_TOLERANCE") if self.tolerance is None or not first else None)
        return layer_blocks(layer, grid, target, tolerance, self.tolerance, bottom, top, self.weighted, self.bent)


def _by_variable(variables: Sequence[Variable], first: int, items: Sequence[Any], layer: str) -> dict[str, Any]:
    if first + len(items) > len(variables):
        raise InputError(
            f"Layer '{layer}' gives data for variable {first + len(items)}, but the run has "
            f"{count(len(variables), 'variable')}. Use fewer bands or fields, or another variable number."
        )
    return {variable.name: item for variable, item in zip(variables[first:], items)}
