"""A layer of wells, each with a conductivity and a radius, as block data."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

import numpy as np
from qgis.core import QgsWkbTypes

from ....core.data.blocks.blocks import Blocks
from ....core.data.blocks.pumping_tests import LOGARITHMS
from ....core.errors import InputError, about, listing
from ....core.formats.boreholes.facies_groups import parse_classes
from ....core.formats.numerals import parse_number
from ....core.formats.units import METRES, crs_unit, length_ratio, length_unit
from ....core.forward.flow.units import SPEED, size_of
from ....core.grids.crs import crs_text
from ....core.grids.grid import Grid
from ....core.grids.variable import Variable
from ....core.notes import Aside
from ....core.parameters import Parameter
from ....core.progress import Note
from ...layers.reading.vectors import Features
from ...layers.sections import is_placed, onto
from .definitions import define, described, field_input, marked, point_input, text_input
from .values import Values

FACTOR = Parameter(
    "Within a factor of",
    float,
    1.5,
    "The conductivity over each disc should end between that of the test divided by this, and multiplied by it.",
    minimum=1,
    added_later=True,
)
SCALE = Parameter(
    "The run holds",
    str,
    "log10",
    "The tests are plain conductivities. The run may simulate their logarithms to the base 10, their natural ones, or "
    "the values themselves.",
    choices=(*LOGARITHMS, "values"),
    added_later=True,
)
_SHOWN = ("TESTS",)


def parse_conductivities(text: str) -> dict[str, Any]:
    """From 'sand: 10; clay: 0.01 / 0.001'. A comma in a number is its decimal mark."""
    if doubt := re.search(r"[\d.]+(?:\s+,\s*|,\s+)[\d.]+|(?<![\d.])[1-9]\d{0,2},\d{3}(?![\deE])", text):
        raise InputError(
            f"Conductivity by facies: '{doubt[0]}' can be read in two ways. Write a horizontal and a vertical one as "
            "in '10 / 1', and a single number as in '1000' or '1.25'.",
            about=("TEST_FACIES", "CONDUCTIVITY"),
        )
    found = {}
    for facies, words in parse_classes(text).items():
        numbers = [parse_number(part.strip(), f"The conductivity of {facies}") for part in ".".join(words).split("/")]
        found[facies] = numbers[0] if len(numbers) == 1 else numbers
    return found


def pumping_definitions(facies: bool) -> list[Any]:
    def field(name: str, label: str, text: str, advanced: bool = False) -> Any:
        return field_input(f"TEST_{name}", label, "TESTS", text, advanced)

    wells = "Each point is a tested well. Its conductivity is the geometric mean over a disc around it."
    radius = (
        "This field holds the distance that each test reached. It is in the unit that its name states, as in "
        "'radius_ft', or else in that of the layer's CRS, or in metres beside degrees. The default is 'radius'."
    )
    table = "For a run of facies, give the conductivity of each, as in 'sand: 10; clay: 0.01'."
    own = "The tests are in this unit, such as m/s. By default, it is the one in the name of their field."
    wanted = "The tests are converted to this unit, such as m/day, before any logarithm is taken."
    definitions = [
        described(point_input("TESTS", "Pumping tests"), wells),
        field("VALUE", "Conductivity field", "This field holds the plain hydraulic conductivity that each test gave."),
        field("RADIUS", "Radius field", radius),
        define("TEST_FACTOR", FACTOR, _SHOWN),
        field("FACTORS", "Factor field", "This field holds each test's own factor, where it has one.", True),
        define("TEST_SCALE", SCALE, _SHOWN),
        *[text_input("TEST_FACIES", "Conductivity by facies", table, True, _SHOWN)] * facies,
        text_input("TEST_UNIT", "Unit of the tests", own, True, _SHOWN),
        text_input("TEST_RUN_UNIT", "Unit of the run's conductivity", wanted, True, _SHOWN),
        field("BOTTOM", "Screen bottom (3-D)", "This field holds the lowest elevation that each test reached.", True),
        field("TOP", "Screen top (3-D)", "This field holds the highest elevation that each test reached.", True),
    ]
    return [marked(definition, added_later=True) for definition in definitions]


@about("TESTS")
class PumpingInputs:
    def __init__(self, values: Values, layer: Features, others: list[Features]) -> None:
        """The other layers of blocks may use the same names."""
        if layer.kind != QgsWkbTypes.GeometryType.PointGeometry:
            raise InputError(f"Pumping tests: '{layer.name}' holds no points. Choose it under Polygons or rays.")
        if several := [
            label for label, shape in zip(layer.labels, layer.geometries) if shape.constGet().nCoordinates() > 1
        ]:
            raise InputError(f"{layer.subject}: a test has one well, but {listing(several)} has more. Split it.")
        if {*layer.labels} & {label for other in others for label in other.labels}:
            layer = replace(layer, labels=[f"{layer.name}: {label}" for label in layer.labels])
        names = ("VALUE", "RADIUS", "FACTORS", "FACIES", "UNIT", "RUN_UNIT", "BOTTOM", "TOP")
        self.layer, self.texts = layer, {name: values.text(f"TEST_{name}") for name in names}
        self.factor, self.scale = values.declared("TEST_FACTOR", FACTOR), values.declared("TEST_SCALE", SCALE)
        self.run_unit = values.text("UNIT") or ""

    @classmethod
    def of(cls, values: Values, others: list[Features]) -> PumpingInputs | None:
        layer = values.features("TESTS")
        return None if layer is None else cls(values, layer, others)

    def _radii(self, crs: str | None, note: Note) -> np.ndarray:
        """In the unit of a CRS."""
        layer = self.layer
        field = self.texts["RADIUS"] or next((name for name in layer.fields if name.lower() == "radius"), None)
        if field is None:
            raise InputError(
                f"{layer.subject}: choose the radius field. It has {listing(layer.fields, 20)}.", about="TEST_RADIUS"
            )
        radii, subject = layer.column(field, "radius"), f"{layer.subject}, field '{field}'"
        own = length_unit(field, "", subject) or crs_unit(crs_text(layer.crs) if is_placed(layer.crs) else crs)
        own, wanted = (unit if unit in METRES else "metres" for unit in (own, crs_unit(crs)))
        if (ratio := length_ratio(own, wanted)) != 1:
            note(Aside(f"{subject} was converted from {own} to {wanted}."))
        return radii * ratio

    def discs(self) -> Features:
        """For the extent and the map of misfits. Beside degrees they stay points."""
        layer = self.layer
        if layer.crs.isGeographic() and is_placed(layer.crs):
            return layer
        radii = self._radii(crs_text(layer.crs) if is_placed(layer.crs) else None, lambda _: None)
        shapes = [well.buffer(radius, 32) if radius > 0 else well for well, radius in zip(layer.geometries, radii)]
        return replace(layer, geometries=shapes, kind=QgsWkbTypes.GeometryType.PolygonGeometry)

    def blocks(self, grid: Grid, variable: Variable, weighted: bool) -> Blocks:
        layer, texts, notes = onto(grid, self.layer), self.texts, list[str]()
        tests = layer.points(texts["VALUE"])
        stated = next((unit for unit in (self.run_unit, variable.unit) if size_of(unit, SPEED)), None)
        tails = re.findall(r"[ _](?=(.+))", texts["VALUE"] or "")  # as the m_s of K_m_s
        own = texts["UNIT"] or tests.unit or next((tail for tail in tails if size_of(tail, SPEED)), "")
        tests = replace(tests, unit=own, coordinates=tests.coordinates[:, :2])
        if texts["UNIT"] and not (texts["RUN_UNIT"] or stated):
            raise InputError(
                "Unit of the run's conductivity: give it too, so that the tests can be converted.",
                about="TEST_RUN_UNIT",
            )
        return Blocks.from_pumping_tests(
            grid,
            tests,
            self._radii(grid.crs, notes.append),
            parse_conductivities(texts["FACIES"] or "") or self.scale,
            factor=layer._filled(texts["FACTORS"], self.factor),
            unit=texts["RUN_UNIT"] or (stated if tests.unit else None),
            image=variable,
            z_ranges=layer.spans(texts["BOTTOM"], texts["TOP"], notes.append),
            weighted=weighted,
        ).noting(*notes)
