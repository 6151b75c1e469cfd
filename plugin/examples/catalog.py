"""The example of each page: its parameters, and the layers and files that they name."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from ..layers.tree import insert
from ..setup.check import require_packages
from . import braided, logs, sites, valley, well_field
from .aquifer import SITE, pumping_tests, river_image, tested_wells, wells

_MARK = "georealize/example"  # a layer's property: the name of the function that made it


class Example(NamedTuple):
    story: str
    parameters: dict[str, Any]  # a function stands for the layer or file that it makes in a folder
    beside: tuple[Callable[[Path], Any], ...] = ()  # further layers of the site, for the pages that follow


_SOIL = {"POINTS": sites.soil_samples, "POINT_VALUE": "zinc"}
_ROCKS = {"POINTS": sites.outcrops, "POINT_VALUE": "rock"}
_SAND = {"TRAINING_IMAGE": sites.channel_image, "PROPORTIONS": "1: 0.4"}
_WELLS = {"POINTS": sites.boreholes, "POINT_VALUE": "facies", "EXTENT": sites.extent_of(sites.PLAIN)}
EXAMPLES = {
    "directsampling": Example(
        "The permeability of a braided aquifer, from six pumping tests and 14 wells.",
        {
            "TRAINING_IMAGE": river_image,
            "TESTS": tested_wells,
            "TEST_VALUE": "k",
            "TEST_RADIUS": "radius",
            "TEST_FACTOR": 1.25,
            "POINTS": wells,
            "POINT_VALUE": "log_k",
            "EXTENT": sites.extent_of(SITE),
        },
    ),
    "quicksampling": Example(
        "Sand channels in clay, through 90 boreholes.", {"TRAINING_IMAGE": sites.channel_image, **_WELLS}
    ),
    "makeimage": Example(
        "Braided channels, with the facies and shares of 60 wells in a winding valley.",
        {
            "BODIES": 1,
            "WIDTH": 40,
            "CELL_SIZE": 10,
            "POINTS": braided.gravel_wells,
            "POINT_VALUE": "facies",
        },
        (braided.resistivity, braided.valley_outline, braided.valley_axis),
    ),
    "directions": Example(
        "Braided channels, turned along a winding valley.",
        {"TRAINING_IMAGE": braided.braided_image, "MASK": braided.valley_outline, "AXIS": braided.valley_axis},
    ),
    "cutintofacies": Example(
        "The permeability of a braided river, as bars of sand and channels of gravel.",
        {"INPUT": river_image, "NAMES": "sand, gravel", "THRESHOLDS": "-2.2"},
    ),
    "fillgaps": Example("A map of permeability with three holes.", {"INPUT": sites.map_with_gaps}),
    "downscale": Example(
        "A map of permeability in cells of 16 m, refined to 2 m.",
        {"COARSE": sites.coarse_map, "TRAINING_IMAGE": river_image, "REALIZATIONS": 4},
    ),
    "importboreholes": Example(
        "The logs of 30 boreholes, whose five codes are grouped into sand and clay.",
        {"INTERVALS": logs.log_table, "CLASSES": logs.CLASSES, "CRS": sites.CRS},
    ),
    "unitmodel": Example(
        "A buried valley in 45 boreholes, with its lithology and tests of its conductivity.",
        {
            "POINTS": valley.unit_logs,
            "FACIES": valley.lithology_logs,
            "PROPERTY": valley.conductivity_tests,
            "BY_FACIES": True,
            "CELL_SIZE": 25,
            "THICKNESS": 1,
            "REALIZATIONS": 20,
        },
    ),
    "fitmodel": Example("Zinc in 160 soil samples, in mg/kg.", _SOIL),
    "turningbands": Example(
        "Where zinc in the soil may exceed 300 mg/kg, from 160 samples.", {**_SOIL, "THRESHOLD": 300}
    ),
    "turningbandspoints": Example(
        "The risk of more than 300 mg/kg of zinc in 40 gardens.", {**_SOIL, "TARGETS": sites.gardens, "THRESHOLD": 300}
    ),
    "circulantembedding": Example(
        "Fields without data, stretched to the north-east.",
        {
            "MODEL_TEXT": "spherical sill=1 scale=500/150 angles=45",
            "EXTENT": sites.extent_of(sites.MEADOW),
            "CELL_SIZE": 10,
            "REALIZATIONS": 10,
        },
    ),
    "kriging": Example("The best estimate of zinc in the soil, from 160 samples.", _SOIL),
    "estimatetruncationmap": Example("Three rock types at 200 outcrops.", _ROCKS),
    "rectangulartruncationmap": Example(
        "Three rock types that all touch one another.",
        {
            "PROPORTIONS": "shale: 0.4, sandstone: 0.35, limestone: 0.25",
            "ORDER": "shale, (sandstone, limestone)",
            "FIRST_SCALE": 600,
        },
    ),
    "plurigaussian": Example(
        "Maps of three rock types that keep 200 outcrops.", {**_ROCKS, "MAP": sites.rock_map, "REALIZATIONS": 20}
    ),
    "scoreplurigaussian": Example(
        "How well a truncation map predicts 200 outcrops.", {**_ROCKS, "MAP": sites.rock_map}
    ),
    "annealing": Example(
        "Channels with 40 % sand, more than their image has.",
        {**_SAND, "EXTENT": sites.extent_of(sites.PLAIN), "REALIZATIONS": 3},
    ),
    "scalepatterns": Example("The patterns of the channels, scaled to 40 % sand.", _SAND),
    "importtraveltimes": Example(
        "Radar travel times between two boreholes in a gravel pit.", {"TABLE": sites.travel_times, "VERTICAL": 1}
    ),
    "faciestoslowness": Example(
        "Radar velocities, in m/ns, for five facies of a gravel pit.",
        {"FACIES": sites.pit_section, "VELOCITIES": [cell for row in enumerate(sites.VELOCITIES) for cell in row]},
    ),
    "headsandtests": Example(
        "The heads in 20 piezometers and three pumping tests, between a lake and a brook.",
        {
            "FIXED": well_field.lake,
            "RIVERS": well_field.brook,
            "DRAWDOWNS": well_field.drawdowns,
            "PUMPED": well_field.pumped_wells,
            "HEADS": well_field.piezometers,
            "FIXED_VALUE": "head",
            "RIVERS_VALUE": "stage",
            "RIVERS_BED": "conductance",
            "HEADS_VALUE": "head",
            "DRAWDOWNS_VALUE": "drawdown",
            "DRAWDOWNS_TEST": "pumped",
            "PUMPED_NAME": "name",
            "PUMPED_VALUE": "rate",
            "THICKNESS": well_field.THICKNESS,
            "RECHARGE": well_field.RECHARGE,
        },
    ),
    "crossvalidate": Example("Whether to trust the map of zinc from 160 soil samples, by turning bands.", {}),
    "blockmeans": Example(
        "What six pumping tests would measure in a known aquifer.",
        {"REFERENCE": sites.true_aquifer, "BLOCKS": pumping_tests},
    ),
}


def open_example(key: str, project: Any, new_folder: Callable[[str], Path]) -> dict[str, Any]:
    """Add the layers that the project lacks, and return the parameters with those layers in them."""
    require_packages()
    for make in EXAMPLES[key].beside:
        _provide(make, project, new_folder)
    return {
        name: _provide(value, project, new_folder) if callable(value) else value
        for name, value in EXAMPLES[key].parameters.items()
    }


def _provide(make: Callable[..., Any], project: Any, new_folder: Callable[[str], Path]) -> Any:
    for layer in project.mapLayers().values():
        if layer.customProperty(_MARK) == make.__name__ and layer.isValid():
            return layer
    # A folder of its own, since another project may still use, or have edited, an earlier copy.
    folder = new_folder(f"example {make.__name__}")
    folder.mkdir()
    made = make(folder)
    if isinstance(made, str):
        return made
    made.setCustomProperty(_MARK, make.__name__)
    insert(project, made).setExpanded(False)
    return made
