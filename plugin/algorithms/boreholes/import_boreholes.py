"""georealize:importboreholes"""

from __future__ import annotations

import os
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from qgis.core import QgsProcessing, QgsProcessingParameterCrs, QgsProcessingParameterMultipleLayers

from ....core.errors import InputError, MissingPackage, about, count
from ....core.formats.boreholes.exchange.files import SUFFIXES, log_paths
from ....core.formats.boreholes.facies_groups import parse_classes
from ....core.formats.boreholes.given import DIPS, PLACES, Given
from ....core.formats.boreholes.intervals import read_logs
from ....core.formats.boreholes.sources import open_tables
from ....core.grids.crs import crs_text, length_symbol
from ....core.grids.variable import Variable
from ....core.parameters import Parameter
from ....core.progress import Monitor, Task, Work
from ....core.wording import measure
from ....core.workers import Workers
from ...common import tr
from ...layers.boreholes import borehole_content, paint_boreholes, placed_table
from ...layers.new_layers import Content, Paint
from ...layers.sections import is_placed
from ...setup.check import require_packages
from ..files.inputs import NODATA, censoring, censoring_inputs, table_inputs, table_options
from ..files.project_crs import ProjectCrs
from ..inputs.definitions import Section, define, described, marked, point_input, raster_input, text_input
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
_IN_COLLARS = "It is in the collar table if there is one."
_OF_DIRECTION = "It is in the survey table, or else in the collar table."
# By box. Each is the field of Given that has its name.
_COLUMNS = {
    "Columns of the logs": {
        "HOLE": ("Hole column", "This column names the hole. For LAS files, give WELL, UWI or another entry."),
        "TOP": ("Top column", "This column says where each interval begins."),
        "BOTTOM": ("Bottom column", "This column says where each interval ends."),
        "THICKNESS": ("Thickness column", "This column says how long each interval is."),
        "DEPTH": ("Depth column", "This column holds the depth of each sample."),
        "Z": ("Z column", "This column holds the elevation of each row, where rows have their own places."),
    },
    "Columns of the collars and surveys": {
        "COLLAR_HOLE": ("Collar hole column", "This column of the collar table names the hole."),
        "SURFACE": ("Collar elevation column", f"Depths are measured from the elevations in it. {_IN_COLLARS}"),
        "X": ("X column", f"This column holds the easting of each hole. {_IN_COLLARS} A point layer needs none."),
        "Y": ("Y column", "This column holds the northing of each hole."),
        "TOTAL_DEPTH": ("Total depth column", f"This column says how long each hole is. {_IN_COLLARS}"),
        "SURVEY_HOLE": ("Survey hole column", "This column of the survey table names the hole."),
        "SURVEY_DEPTH": ("Survey depth column", "This column holds the depth of each station along its hole."),
        "DIP": ("Dip column", f"This column holds the dip or the inclination. {_OF_DIRECTION}"),
        "AZIMUTH": ("Azimuth column", f"This column holds the degrees clockwise from north. {_OF_DIRECTION}"),
    },
}
_OF_FILES = {
    "COLLAR_SHEET": ("Sheet of the collars", "Without a collar table, it is in the workbook of the logs."),
    "SURVEY_SHEET": ("Sheet of the surveys", "Without a survey table, it is in the workbook of the logs. 0 is none."),
    "DEPTH_UNIT": ("Unit of the depths", "Give one such as ft or m, if the logs state none or a wrong one."),
}
_OWN_FILES = (".csv", ".txt", ".tsv", ".dat", ".xlsx", ".xlsm", ".xls", ".ods")


def _source(name: str, label: str, text: str) -> Any:
    return described(point_input(name, label), text)


def _texts(declarations: dict[str, tuple[str, str]], more: str = "") -> list[Any]:
    unset = "found by its name" if more else ""
    return [text_input(name, label, text + more, True, unset=unset) for name, (label, text) in declarations.items()]


def _table(values: Values, name: str) -> tuple[Any, Any]:
    """A layer as a table. A file is left to the reader, which finds its separator, its sheets and its encoding."""
    if not values.given(name):
        return None, None
    given = values.parameters[name]
    if isinstance(given, str) and Path(given).suffix.lower() in _OWN_FILES and os.path.isfile(given):
        return given, None
    source = values.read("Source", name)
    if source is None:
        raise InputError(
            f"{values.label(name)}: {given!r} cannot be opened. Choose a table or a point layer.", about=name
        )
    return placed_table(source)


def _as_files(intervals: Any) -> list[Path] | None:
    """Log files may be given in the place of the table. The source of a layer may hold a '?' too."""
    is_path = isinstance(intervals, str) and (os.path.exists(intervals) or Path(intervals).suffix.lower() in SUFFIXES)
    return log_paths(intervals) if is_path or isinstance(intervals, list) else None


class Sources(NamedTuple):
    """What open_tables takes. The logs are None while none are chosen."""

    logs: Any
    collars: Any
    surveys: Any
    given: Given


@about("logs")
def sources(values: Values) -> Sources:
    if values.given("FILES") and values.given("INTERVALS"):
        raise InputError("Intervals and Log files are both given, but only one can be read. Clear the other.")
    files = values.parameters["FILES"] if values.given("FILES") else None
    logs, placed = _as_files(values.parameters.get("INTERVALS") or None), None
    if files is not None:
        logs = log_paths([files] if isinstance(files, str) else values.read("FileList", "FILES"))
    elif logs is None:
        logs, placed = _table(values, "INTERVALS")
    collars, own = _table(values, "COLLARS")
    placed = placed if collars is None else own
    texts = ("VALUE", *_OF_FILES, *(name for box in _COLUMNS.values() for name in box))
    names: dict[str, Any] = {name.lower(): values.text(name) for name in texts}
    crs = values.read("Crs", "CRS") if values.given("CRS") else None
    crs = crs if crs is not None and is_placed(crs) else None
    if placed is not None and names["x"] is None and names["y"] is None:
        if crs is not None and placed[2] is not None and crs != placed[2]:
            raise InputError(
                "The layer that places the holes has another CRS. Clear the CRS, or name x and y columns.", about="CRS"
            )
        names["x"], names["y"], crs = placed[0], placed[1], placed[2] or crs
    names.update(dips=values.declared("DIPS", DIPS), places=values.declared("PLACES", PLACES), crs=crs_text(crs))
    elevations = {"depths": False, "elevations": True}.get(values.declared("LIMITS", LIMITS))
    given = Given(**names, elevations=elevations, censoring=censoring(values), **table_options(values))
    return Sources(logs, collars, _table(values, "SURVEYS")[0], given)


def is_categorical(values: Values) -> bool | None:
    return {"facies": True, "measurements": False}.get(values.declared("KIND", KIND))


class ImportBoreholesAlgorithm(VectorAlgorithm):
    key = "importboreholes"
    title = "Import boreholes"
    product = "Boreholes"
    subject = SUBJECT
    source_type = QgsProcessing.SourceType.TypeVectorPoint
    summary = (
        "Turns tables of logs, collars and surveys, or AGS, GEF and LAS files, into a layer of boreholes. "
        "Logged codes may be grouped into facies. Every simulation takes the layer as its points, and builds a 3-D "
        "grid round it. Gaps, overlaps, reversed intervals and stray collars are reported by hole and line."
    )
    variable = Variable()  # of the last import

    def input_sections(self) -> list[Section]:
        usual = " By default, it is found by its name."
        files = QgsProcessingParameterMultipleLayers(
            "FILES", tr("Log files"), QgsProcessing.SourceType.TypeFile, optional=True
        )
        logs = [
            _source(
                "INTERVALS",
                "Intervals",
                "This table has a row for each interval, with its hole, top, bottom and what was logged. Without a "
                "collar table it also holds x, y and the collar's elevation. Formation tops and samples will do too.",
            ),
            described(files, "Give AGS, GEF or LAS files, or a folder of them, in place of the table of intervals."),
            text_input(
                "VALUE",
                "Logged column",
                "This column holds the codes or the measured values. It may be an AGS heading such as GEOL_GEOL, a GEF "
                f"quantity such as qc, or a LAS curve.{usual}",
            ),
            define("KIND", KIND),
            text_input(
                "CLASSES",
                "Facies",
                "List the codes of each facies, as in 'sand: Z, G; clay: K, L'. Other codes count as unknown. By "
                "default, each code is a facies.",
            ),
            define("NODATA", replace(NODATA, advanced=True)),
            *censoring_inputs(),
        ]
        crs = marked(QgsProcessingParameterCrs("CRS", tr("CRS"), optional=True), unset="the file's, or the project's")
        places = [
            described(
                crs,
                "The coordinates in the table are in this CRS. A point layer has its own. Without either, the "
                "project's is taken if the coordinates suit it.",
            ),
            _source("COLLARS", "Collars", "This table or point layer has a row for each hole, with its x, y and z."),
            _source("SURVEYS", "Surveys", "Deviated holes need this table of hole, depth, dip and azimuth."),
            raster_input(
                "DEM",
                "Elevation model",
                "Collars are checked against it, and it supplies the elevations that they lack.",
            ),
        ]
        (of_logs, first), (of_places, second) = ((box, _texts(names, usual)) for box, names in _COLUMNS.items())
        text = "Give the sheet of the logs in a workbook, by its name or its number. By default, the headers tell."
        sheet, *reading = table_inputs(text, added_later=True).values()
        return [
            Section("Logs", logs),
            Section("Places", places),
            Section(of_logs, [*first, define("LIMITS", LIMITS), define("PLACES", PLACES)]),
            Section(of_places, [*second, define("DIPS", DIPS)]),
            Section("Sheets and units", [described(sheet, sheet.help(), True), *_texts(_OF_FILES), *reading]),
        ]

    def checkParameterValues(self, parameters: dict[str, Any], context: Any) -> Any:
        """Processing would refuse a log file in the place of the table, since it is no layer."""
        try:
            are_files = _as_files(parameters.get("INTERVALS") or None) is not None
        except InputError as error:
            return False, str(error)
        return super().checkParameterValues({**parameters, "INTERVALS": None} if are_files else parameters, context)

    def snapshot(self, values: Values) -> Work:
        logs, collars, surveys, given = sources(values)
        dem, categorical = values.raster("DEM"), is_categorical(values)
        if logs is None:
            raise InputError(
                "Choose the table of Intervals, as a file or as a layer, or choose Log files.", about="INTERVALS"
            )
        nodata = values.declared("NODATA", NODATA)
        classes = parse_classes(values.text("CLASSES") or "") or None

        of_project = ProjectCrs(values.context)

        @about("logs")
        def holes_in(crs: Any, task: Task) -> Any:
            ground = None if dem is None else dem.read(False).band(1, False)
            try:
                opened = open_tables(logs, collars, surveys, replace(given, dem=ground, crs=crs), task.part(0, 0.7))
            except MissingPackage as error:
                require_packages((error.package,))  # which says how to install it in QGIS
                raise
            return read_logs(opened, task.part(0.7, 1), classes, categorical, nodata)

        def read(task: Task, inform: Any) -> Content:
            holes = of_project.read(holes_in, given.crs, "The table of the holes", task.part(0, 0.7))
            length = measure(holes.lengths.sum(), length_symbol(holes.crs, vertical=True), 4)
            self.variable = holes.variable
            inform(f"{count(len(holes.names), 'hole')}, with a length of {length}.")
            return borehole_content(holes, task.part(0.7, 1))

        def work(monitor: Monitor) -> Content:
            monitor.stage("Reading the logs")
            told: list[str] = []
            content = Workers(monitor).one(lambda task: read(task, told.append), monitor.progress)
            monitor.inform(told[0])
            return content  # type: ignore[no-any-return]

        return work

    def painter(self, outcome: Content) -> Paint:
        return partial(paint_boreholes, variable=self.variable)
