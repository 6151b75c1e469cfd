"""georealize:importtraveltimes"""

from __future__ import annotations

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessing,
    QgsProcessingParameterFile,
    QgsProcessingParameterString,
)

from ....core.errors import InputError
from ....core.formats.tables import read_table
from ....core.progress import Task, Work
from ....core.surveys.travel_times import ERROR, SURFACE, VERTICAL, rays_of_table
from ....core.workers import Workers
from ...common import tr
from ...layers.new_layers import Content
from ...layers.rays import ray_content
from ..inputs.definitions import Section, define, described
from ..inputs.values import Values
from ..layer_algorithm import VectorAlgorithm

COLUMNS = {
    "SOURCE_X_COLUMN": ("Source x", "The position of the source along the section."),
    "SOURCE_Z_COLUMN": ("Source depth", "The depth or the elevation of the source."),
    "RECEIVER_X_COLUMN": ("Receiver x", "The position of the receiver along the section."),
    "RECEIVER_Z_COLUMN": ("Receiver depth", "The depth or the elevation of the receiver."),
    "TIME_COLUMN": ("Time", "The travel time. In ns, with positions in m, it gives slownesses in ns/m."),
    "ERROR_COLUMN": ("Error of the time", "In the units of the time, such as its standard deviation."),
}


class ImportTravelTimesAlgorithm(VectorAlgorithm):
    key = "importtraveltimes"
    title = "Import travel times"
    product = "Rays"
    source_type = QgsProcessing.TypeVectorLine
    summary = (
        "Makes straight rays in a vertical section from a table of crosshole travel times. A ray's target is its "
        "time over its length, and its tolerance is the time's error over its length. Repeated rays are merged."
    )

    def input_sections(self) -> list[Section]:
        table = described(QgsProcessingParameterFile("TABLE", tr("Table")), "A CSV, text, GSLIB or Geo-EAS file.")
        columns = [
            described(
                QgsProcessingParameterString(name, tr(label), optional=name == "ERROR_COLUMN"),
                f"{text} Give the column's name, or its number from 1.",
            )
            for name, (label, text) in COLUMNS.items()
        ]
        meaning = [define("VERTICAL", VERTICAL), define("SURFACE", SURFACE), define("ERROR", ERROR)]
        return [Section("Travel times", [table]), Section("Columns", columns), Section("Depths and errors", meaning)]

    def snapshot(self, values: Values) -> Work:
        path, chosen = values.text("TABLE"), {name: values.text(name) for name in COLUMNS}
        if path is None:
            raise InputError("Choose a table of travel times.")
        for name in list(COLUMNS)[:5]:
            if chosen[name] is None:
                raise InputError(f"Travel times: choose the column for '{values.label(name)}'.")
        vertical, surface = values.declared("VERTICAL", VERTICAL), values.declared("SURFACE", SURFACE)
        error = values.declared("ERROR", ERROR)

        def work(task: Task) -> Content:
            table, texts = read_table(path), [text.strip() for text in chosen.values() if text]
            columns = [int(text) if text.isdecimal() else text for text in texts]
            rays = rays_of_table(table, columns, vertical, surface, error, task.note)  # type: ignore[arg-type]
            return ray_content(rays, QgsCoordinateReferenceSystem())

        return lambda monitor: Workers(monitor).one(work)
