"""georealize:importtraveltimes"""

from __future__ import annotations

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessing,
    QgsProcessingParameterFile,
    QgsProcessingParameterString,
)

from ....core.errors import InputError
from ....core.formats.tables.travel_times import ERROR, SURFACE, VERTICAL, read_rays
from ....core.progress import Task, Work
from ....core.workers import Workers
from ...common import tr
from ...layers.new_layers import Content
from ...layers.rays import ray_content
from ..files.inputs import NODATA, table_inputs, table_options
from ..inputs.definitions import ADVANCED, Section, define, described, text_input
from ..inputs.values import Values
from ..layer_algorithm import VectorAlgorithm

COLUMNS = {
    "SOURCE_X_COLUMN": ("Source x", "This column holds the position of the source along the section."),
    "SOURCE_Z_COLUMN": ("Source depth", "This column holds the depth or the elevation of the source."),
    "RECEIVER_X_COLUMN": ("Receiver x", "This column holds the position of the receiver along the section."),
    "RECEIVER_Z_COLUMN": ("Receiver depth", "This column holds the depth or the elevation of the receiver."),
    "TIME_COLUMN": (
        "Time",
        "This column holds the travel time. Times in ns with positions in m give slownesses in ns/m.",
    ),
    "ERROR_COLUMN": ("Error of the time", "This column holds the standard deviation of each time, in its units."),
    "SOURCE_Y_COLUMN": (
        "Source y (3-D)",
        "This column holds the northing of the source, for boreholes that are not in one plane.",
    ),
    "RECEIVER_Y_COLUMN": (
        "Receiver y (3-D)",
        "This column holds the northing of the receiver, for boreholes that are not in one plane.",
    ),
}
_UNITS = {
    "LENGTH_UNIT": (
        "Unit of length",
        "Positions whose header states a unit are converted to this one, such as m or ft. The default is metres, or "
        "feet if x is in feet.",
    ),
    "TIME_UNIT": (
        "Unit of time",
        "Times and errors whose header states a unit are converted to this one, such as ns. By default the times keep "
        "theirs.",
    ),
}
# In the order that the reader takes them.
SOLID = [f"{end}_{axis}_COLUMN" for end in ("SOURCE", "RECEIVER") for axis in "XYZ"] + ["TIME_COLUMN", "ERROR_COLUMN"]
FLAT = [name for name in SOLID if "_Y_" not in name]


class ImportTravelTimesAlgorithm(VectorAlgorithm):
    key = "importtraveltimes"
    title = "Import travel times"
    product = "Rays"
    source_type = QgsProcessing.SourceType.TypeVectorLine
    summary = (
        "Makes rays, in a vertical section or in 3-D, from a table of crosshole travel times or a pyGIMLi file. "
        "Every method takes the errors of the times as standard deviations. Repeated rays are merged."
    )

    def input_sections(self) -> list[Section]:
        kinds = (
            "Choose a CSV, text, GSLIB or Geo-EAS file, or a workbook. A pyGIMLi file is read too, and needs no "
            "columns."
        )
        table = described(QgsProcessingParameterFile("TABLE", tr("Table")), kinds)
        columns = [
            described(
                QgsProcessingParameterString(name, tr(label), optional=True),
                f"{text} Give the column's name, or its number from 1.",
            )
            for name, (label, text) in COLUMNS.items()
        ]
        meaning = [define("VERTICAL", VERTICAL), define("SURFACE", SURFACE), define("ERROR", ERROR)]
        reading = table_inputs("Name the sheet of a workbook. By default, the first table is read.", True)
        more = [
            define("NODATA", NODATA),
            *(text_input(name, label, text) for name, (label, text) in _UNITS.items()),
        ]
        for definition in (*reading.values(), *more):
            definition.setFlags(definition.flags() | ADVANCED)
        return [
            Section("Travel times", [table, *reading.values()]),
            Section("Columns", columns),
            Section("Depths and errors", [*meaning, *more]),
        ]

    def snapshot(self, values: Values) -> Work:
        path, chosen = values.text("TABLE"), {name: values.text(name) for name in COLUMNS}
        if path is None:
            raise InputError("Choose a table of travel times.")
        order = SOLID if chosen["SOURCE_Y_COLUMN"] or chosen["RECEIVER_Y_COLUMN"] else FLAT
        for name in order[:-1] if any(chosen.values()) else ():
            if chosen[name] is None:
                raise InputError(f"Travel times: choose the column for '{values.label(name)}'.")
        vertical, surface = values.declared("VERTICAL", VERTICAL), values.declared("SURFACE", SURFACE)
        error, units = values.declared("ERROR", ERROR), (values.text("LENGTH_UNIT"), values.text("TIME_UNIT"))
        reading = table_options(values), values.declared("NODATA", NODATA), units

        def work(task: Task) -> Content:
            texts = [text.strip() for name in order if (text := chosen[name])]
            columns = [int(text) if text.isdecimal() else text for text in texts]
            rays = read_rays(path, columns or None, vertical, surface, error, task.note, *reading)  # type: ignore[arg-type]
            return ray_content(rays, QgsCoordinateReferenceSystem())

        return lambda monitor: Workers(monitor).one(work)
