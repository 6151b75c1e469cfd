"""georealize:crossholesurvey"""

from __future__ import annotations

from typing import Any

from qgis.core import QgsCoordinateReferenceSystem, QgsProcessing, QgsProcessingParameterFeatureSource

from ....core.data.blocks.rays import LARGEST_ANGLE, SPACING, crosshole_survey
from ....core.errors import InputError, count, listing
from ....core.parameters import Parameter
from ....core.progress import Work
from ...common import tr
from ...layers.rays import ray_content
from ...layers.reading.vectors import Features
from ...layers.sections import is_placed
from ..inputs.definitions import Section, define, described, marked
from ..inputs.values import Values
from ..layer_algorithm import VectorAlgorithm

_UPRIGHT = {
    "SOURCE_X": Parameter(
        "x of the sources",
        float,
        None,
        "The first borehole stands at this distance along the section.",
        unset="required",
    ),
    "RECEIVER_X": Parameter(
        "x of the receivers",
        float,
        None,
        "The second borehole stands at this distance along the section.",
        unset="required",
    ),
    "TOP": Parameter(
        "Top elevation",
        float,
        None,
        "The highest antenna position lies at this elevation. Below ground it is negative.",
        unset="required",
    ),
    "BOTTOM": Parameter("Bottom elevation", float, None, "No antenna position lies below it.", unset="required"),
}


class CrossholeSurveyAlgorithm(VectorAlgorithm):
    key = "crossholesurvey"
    title = "Crosshole survey"
    product = "Survey rays"
    source_type = QgsProcessing.SourceType.TypeVectorLine
    summary = (
        "Makes the straight rays between the antenna positions of two boreholes, in a vertical section whose y is "
        "elevation. Their targets are empty: Block means from raster fills them for a synthetic test."
    )

    def input_sections(self) -> list[Section]:
        lines = described(
            QgsProcessingParameterFeatureSource(
                "BOREHOLES", tr("Two lines"), [QgsProcessing.SourceType.TypeVectorLine], optional=True
            ),
            "Use a layer of two lines in place of the four numbers where the boreholes are inclined, bent or of "
            "different depths. The first line holds the sources. Antenna positions start at the upper end of each.",
        )
        numbers = [define(name, parameter) for name, parameter in _UPRIGHT.items()]
        for number in numbers:
            marked(number, hidden_with="BOREHOLES")
        return [
            Section("Boreholes", [lines, *numbers]),
            Section("Antennas", [define("SPACING", SPACING), define("LARGEST_ANGLE", LARGEST_ANGLE)]),
        ]

    def snapshot(self, values: Values) -> Work:
        lines, crs = values.features("BOREHOLES"), QgsCoordinateReferenceSystem()
        numbers = {name: values.declared(name, parameter) for name, parameter in _UPRIGHT.items()}
        if lines is None:
            first, second = _upright(numbers)
        elif any(number is not None for number in numbers.values()):
            raise InputError("Crosshole survey: give the boreholes either as lines or as numbers, not both.")
        else:
            (first, second), crs = _drawn(lines), lines.crs if is_placed(lines.crs) else crs
        spacing, angle = values.declared("SPACING", SPACING), values.declared("LARGEST_ANGLE", LARGEST_ANGLE)
        return lambda monitor: ray_content(crosshole_survey(first, second, spacing, angle), crs)


def _upright(numbers: dict[str, Any]) -> list[Any]:
    missing = [_UPRIGHT[name].label for name, number in numbers.items() if number is None]
    if missing:
        raise InputError(f"Crosshole survey: fill in {listing(missing)}, or choose a layer with the two boreholes.")
    if numbers["TOP"] < numbers["BOTTOM"]:
        raise InputError(
            "Crosshole survey: the top lies below the bottom. Give elevations: a depth of 12 is -12.",
            about=("TOP", "BOTTOM"),
        )
    return [[(numbers[x], numbers["TOP"]), (numbers[x], numbers["BOTTOM"])] for x in ("SOURCE_X", "RECEIVER_X")]


def _drawn(lines: Features) -> list[Any]:
    parts = [part for geometry in lines.geometries for part in geometry.asGeometryCollection()]
    if len(parts) != 2:
        raise InputError(f"{lines.subject} has {count(len(parts), 'line')}. Select the two boreholes, or filter it.")
    straight = [part.constGet().segmentize() for part in parts]  # held here: vertices() does not keep them alive
    paths = [[(point.x(), point.y()) for point in line.vertices()] for line in straight]
    return [path if path[0][1] >= path[-1][1] else path[::-1] for path in paths]
