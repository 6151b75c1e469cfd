"""georealize:importboreholes"""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterCrs,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterString,
)

from ....core.errors import InputError, count
from ....core.formats.boreholes.facies_groups import parse_classes
from ....core.formats.boreholes.intervals import LogTables
from ....core.formats.tables.table import Table, read_table
from ....core.grids.variable import Variable
from ....core.parameters import Parameter
from ....core.progress import Monitor, Task, Work
from ....core.workers import Workers
from ...common import tr
from ...layers.boreholes import borehole_content, paint_boreholes, placed_table
from ...layers.new_layers import Content, Paint
from ...layers.sections import is_placed
from ..inputs.definitions import Section, define, described, raster_input
from ..inputs.values import Values
from ..layer_algorithm import VectorAlgorithm

SUBJECT = "Boreholes"
LIMITS = Parameter(
    "Tops and bottoms are",
    str,
    "automatic",
    "Depths are measured along the hole from its collar. Automatic takes numbers that grow downwards for depths.",
    choices=("automatic", "depths", "elevations"),
    advanced=True,
)
KIND = Parameter(
    "Values are",
    str,
    "automatic",
    "Automatic takes texts for facies, and numbers for measurements. Choose facies where the codes are numbers.",
    choices=("automatic", "facies", "measurements"),
)
_COLUMNS = {
    "HOLE": ("Hole column", "This column names the hole, in all the tables."),
    "TOP": ("Top column", "This column says where each interval begins."),
    "BOTTOM": ("Bottom column", "This column says where each interval ends."),
    "SURFACE": (
        "Collar elevation column",
        "This column holds the elevation of the top of each hole. It is in the collar table if there is one.",
    ),
    "X": (
        "X column",
        "This column holds the easting of each hole. It is in the collar table if there is one. A point layer "
        "needs none.",
    ),
    "Y": ("Y column", "This column holds the northing of each hole."),
}
_TEXT_FILES = (".csv", ".txt", ".tsv", ".dat")


def _source(name: str, label: str, text: str, optional: bool = True) -> Any:
    source = QgsProcessingParameterFeatureSource(name, tr(label), [QgsProcessing.TypeVector], optional=optional)
    source.setMetadata({"points": True})
    return described(source, text)


def _text(name: str, label: str, text: str, advanced: bool = False) -> Any:
    return described(QgsProcessingParameterString(name, tr(label), optional=True), text, advanced)


def _table(values: Values, name: str) -> tuple[Table | None, Any]:
    """A text file is read directly, which finds its separator, its decimal mark and its encoding."""
    if not values.given(name):
        return None, None
    given = values.parameters[name]
    if isinstance(given, str) and Path(given).suffix.lower() in _TEXT_FILES and Path(given).is_file():
        return read_table(given, note=lambda text: None), None
    source = values.read("Source", name)
    if source is None:
        raise InputError(f"{values.label(name)}: {given!r} cannot be opened. Choose a table or a point layer.")
    return placed_table(source)


def interval_table(values: Values) -> Table | None:
    return _table(values, "INTERVALS")[0]


def log_tables(values: Values) -> LogTables:
    intervals, placed = _table(values, "INTERVALS")
    if intervals is None:
        raise InputError("Choose the table of intervals, as a file or as a layer.")
    collars, own = _table(values, "COLLARS")
    placed, names = (
        placed if collars is None else own,
        {name.lower(): values.text(name) for name in ("VALUE", *_COLUMNS)},
    )
    crs = values.read("Crs", "CRS") if values.given("CRS") else None
    crs = crs if crs is not None and is_placed(crs) else None
    if placed is not None and names["x"] is None and names["y"] is None:
        if crs is not None and placed[2] is not None and crs != placed[2]:
            raise InputError("The layer that places the holes has another CRS. Clear the CRS, or name x and y columns.")
        names["x"], names["y"], crs = placed[0], placed[1], placed[2] or crs
    elevations = {"depths": False, "elevations": True}.get(values.declared("LIMITS", LIMITS))
    surveys = _table(values, "SURVEYS")[0]
    return LogTables(intervals, **names, collars=collars, surveys=surveys, crs=crs, elevations=elevations)


def is_categorical(values: Values) -> bool | None:
    return {"facies": True, "measurements": False}.get(values.declared("KIND", KIND))


class ImportBoreholesAlgorithm(VectorAlgorithm):
    key = "importboreholes"
    title = "Import boreholes"
    product = "Boreholes"
    subject = SUBJECT
    source_type = QgsProcessing.TypeVectorPoint
    summary = (
        "Turns a table of logged intervals, alone or with tables of collars and surveys, into a layer of boreholes. "
        "Logged codes may be grouped into facies. Every simulation takes the layer as its points, and builds a 3-D "
        "grid round it. Gaps, overlaps, reversed intervals and stray collars are reported by hole and line."
    )
    variable = Variable()  # of the last import

    def input_sections(self) -> list[Section]:
        usual = " By default, it is found by its name."
        logs = [
            _source(
                "INTERVALS",
                "Intervals",
                "This table has a row for each interval, with its hole, top, bottom and what was logged. Without a "
                "collar table it also holds x, y and the collar's elevation. Samples with x, y and z will do too.",
                optional=False,
            ),
            _text("VALUE", "Logged column", f"This column holds the codes or the measured values.{usual}"),
            define("KIND", KIND),
            _text(
                "CLASSES",
                "Facies",
                "List the codes of each facies, as in 'sand: Z, G; clay: K, L'. Other codes count as unknown. By "
                "default, each code is a facies.",
            ),
        ]
        crs = QgsProcessingParameterCrs("CRS", tr("CRS"), optional=True)
        places = [
            described(crs, "The coordinates in the table are in this CRS. A point layer has its own."),
            _source("COLLARS", "Collars", "This table or point layer has a row for each hole, with its x, y and z."),
            _source("SURVEYS", "Surveys", "Deviated holes need this table of hole, depth, dip and azimuth."),
            raster_input(
                "DEM",
                "Elevation model",
                "Collars are checked against it, and it supplies the elevations that they lack.",
            ),
        ]
        columns = [_text(name, label, text + usual, True) for name, (label, text) in _COLUMNS.items()]
        return [
            Section("Logs", logs),
            Section("Places", places),
            Section("Columns", [*columns, define("LIMITS", LIMITS)]),
        ]

    def snapshot(self, values: Values) -> Work:
        tables, dem, categorical = log_tables(values), values.raster("DEM"), is_categorical(values)
        classes = parse_classes(values.text("CLASSES") or "") or None

        def read(task: Task, inform: Any) -> Content:
            ground = None if dem is None else dem.read(False).band(1, False)
            holes = replace(tables, dem=ground).read(task.note, classes, categorical)
            self.variable = holes.variable
            inform(f"{count(len(holes.names), 'hole')}, with a length of {holes.lengths.sum():.6g}.")
            return borehole_content(holes)

        def work(monitor: Monitor) -> Content:
            monitor.stage("Reading the logs")
            told: list[str] = []
            content = Workers(monitor).one(lambda task: read(task, told.append))
            monitor.inform(told[0])
            return content  # type: ignore[no-any-return]

        return work

    def painter(self, outcome: Content) -> Paint:
        return partial(paint_boreholes, variable=self.variable)
