"""georealize:importpoints"""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import (
    Qgis,
    QgsFeature,
    QgsFeatureSink,
    QgsField,
    QgsFields,
    QgsGeometry,
    QgsPoint,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterString,
    QgsWkbTypes,
)
from qgis.PyQt import QtCore

from ....core.errors import Cancelled, InputError
from ....core.formats.tables.sheets import Sheet, as_sheet
from ....core.formats.tables.table import TABLE_FILES, read_table
from ....core.grids.crs import crs_text
from ....core.progress import Monitor, Task, Work
from ....core.workers import Workers
from ...common import tr
from ...layers.crs import qgis_crs
from ...layers.imported import style_on_completion
from ...layers.results import log_warning
from ...layers.sections import show_sections_flat
from ...project.imports import keep_import
from ..algorithm import Algorithm
from ..inputs.definitions import Section, define, described, text_input
from ..inputs.values import Values
from .inputs import (
    NODATA,
    censoring,
    censoring_inputs,
    chosen_column,
    crs_input,
    file_input,
    input_path,
    refuse_overwriting,
    table_inputs,
    table_options,
)
from .project_crs import ProjectCrs

_COLUMN = "Give the column's name, or its number from 1. By default, it is the column with a name such as {}."
_AXES = {
    "X": ("X column", _COLUMN.format("x, easting or longitude")),
    "Y": ("Y column", _COLUMN.format("y, northing or latitude") + " Give 0 for a transect without y."),
    "Z": ("Z column", _COLUMN.format("z or elevation") + " Give 0 for points without z."),
}
_VALUE = "The three fields below apply to this column, whose limits are then written as <0.5."


class ImportPointsAlgorithm(Algorithm):
    key = "importpoints"
    title = "Import points (CSV, Excel, GSLIB)"
    subject = "Files"
    summary = (
        "Makes a point layer, with all columns, from delimited text, an Excel or ODS workbook, or a GSLIB, SGeMS or "
        "Geo-EAS point set. "
        "It finds the encoding, the separator, the decimal mark and the header, and turns NA and no-data codes into "
        "NULL. A table without coordinates becomes a layer without geometries."
    )

    def sections(self) -> list[Section]:
        reading = table_inputs("Name the sheet of a workbook. By default, the first one that has coordinates is read.")
        definitions = [
            file_input("Table", TABLE_FILES, "Its content tells the format, whatever its name."),
            *(
                described(QgsProcessingParameterString(name, tr(label), optional=True), text)
                for name, (label, text) in _AXES.items()
            ),
            crs_input(),
            define("NODATA", NODATA),
            reading.pop("DECIMAL"),
            reading.pop("ENCODING"),
            described(
                QgsProcessingParameterFeatureSink("OUTPUT", tr("Points")), "The new layer has one feature for each row."
            ),
            *reading.values(),
            text_input("VALUE", "Value column", _VALUE, advanced=True),
            *censoring_inputs(),
        ]
        return [Section("Table", definitions)]

    def snapshot(self, values: Values) -> Work:
        self.source = source = input_path(values)
        self.given = {"OUTPUT": "TEMPORARY_OUTPUT", **values.parameters}
        target = self.given["OUTPUT"]
        refuse_overwriting(Path(str(target.sink.staticValue() if hasattr(target, "sink") else target)), [source])
        axes, nodata = [values.text(name) for name in _AXES], values.declared("NODATA", NODATA)
        options, crs = table_options(values), values.read("Crs", "CRS") if values.given("CRS") else None
        value, flags, limits = values.text("VALUE"), values.text("FLAGS"), censoring(values)
        of_project = ProjectCrs(values.context)

        def read(task: Task) -> Sheet:
            with task.part(0, 0.6).following():
                table = read_table(source, note=task.note, **options)
            task.update(0.6)
            x, y, z = (chosen_column(table, text) for text in axes)
            own = replace(limits, flags=chosen_column(table, flags))

            def sheet(crs: Any, task: Task) -> Sheet:
                return as_sheet(table, x, y, z, crs, nodata, task.note, chosen_column(table, value), own)

            return of_project.read(sheet, crs_text(crs), f"'{source.name}'", task)

        def work(monitor: Monitor) -> Sheet:
            monitor.stage("Reading the table")
            return Workers(monitor).one(read, monitor.progress)

        return work

    def publish(self, outcome: Sheet, context: Any, feedback: Any) -> dict[str, Any]:
        fields, shape = layout(outcome)
        sink, output = self.parameterAsSink(
            self.given,
            "OUTPUT",
            context,
            fields,
            shape,
            qgis_crs(outcome.crs),
            QgsFeatureSink.SinkFlag.RegeneratePrimaryKey,
        )
        if sink is None:
            raise InputError(self.invalidSinkError(self.given, "OUTPUT"))
        for row, feature in enumerate(features(outcome, fields)):
            if feedback.isCanceled():
                raise Cancelled
            if not sink.addFeature(feature, QgsFeatureSink.Flag.FastInsert):
                raise InputError(f"'{output}' did not take row {row + 1} ({sink.lastError()}). Choose a GeoPackage.")
        sink.flushBuffer()
        style_on_completion(context, output, self.source.stem, _settle)
        return {"OUTPUT": output}


def _settle(layer: Any, project: Any) -> None:
    if problem := keep_import(layer, project):
        log_warning(problem)
    show_sections_flat(project)


def layout(sheet: Sheet) -> tuple[Any, Any]:
    """The fields and the geometry type of a layer for the sheet."""
    if Qgis.QGIS_VERSION_INT >= 33800:
        types = {
            int: QtCore.QMetaType.Type.Int,
            float: QtCore.QMetaType.Type.Double,
            str: QtCore.QMetaType.Type.QString,
        }
    else:
        types = {int: QtCore.QVariant.Int, float: QtCore.QVariant.Double, str: QtCore.QVariant.String}
    fields = QgsFields()
    for name, kind in zip(sheet.names, sheet.kinds):
        fields.append(QgsField(name, types[kind]))
    if sheet.coordinates is None:
        return fields, QgsWkbTypes.Type.NoGeometry
    return fields, QgsWkbTypes.Type.PointZ if sheet.coordinates.shape[1] == 3 else QgsWkbTypes.Type.Point


def features(sheet: Sheet, fields: Any) -> Any:
    for row, attributes in enumerate(zip(*sheet.columns)):
        feature = QgsFeature(fields)
        feature.setAttributes(list(attributes))
        if sheet.coordinates is not None and not np.isnan(sheet.coordinates[row]).any():
            feature.setGeometry(QgsGeometry(QgsPoint(*sheet.coordinates[row].tolist())))
        yield feature
