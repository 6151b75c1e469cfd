"""georealize:polygonstatistics"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFields,
    QgsGeometry,
    QgsProcessing,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsWkbTypes,
)

from ....core.diagnostics.panels import over_rows
from ....core.errors import InputError, listing
from ....core.grids.grid import Grid
from ....core.grids.variable import captioned
from ....core.progress import Task, Work
from ....core.results.summaries import THRESHOLD, PolygonStatistics, measure_polygons
from ....core.workers import Workers
from ...common import tr
from ...layers.new_layers import Content, Paint, fields_of
from ...layers.styles import rasters as styles
from ..inputs.definitions import Section, define, described
from ..inputs.values import Values
from ..layer_algorithm import VectorAlgorithm
from .inputs import SUBJECT, RunInputs, end_fields, facies_input, named_after, placed_on, run_section


class Measured(NamedTuple):
    found: PolygonStatistics
    labels: list[str]
    numbers: list[int]  # of the realizations, from 1
    threshold: float | None
    content: Content


class PolygonStatisticsAlgorithm(VectorAlgorithm):
    key = "polygonstatistics"
    title = "Polygon statistics"
    product = "Polygon statistics"
    subject = SUBJECT
    source_type = QgsProcessing.SourceType.TypeVectorPolygon
    summary = (
        "Tells how the mean of each polygon and its area above a threshold vary over the realizations, or the share "
        "and the area of a facies. The copy of the polygons gains the average, the standard deviation and the 5, 50 "
        "and 95 % quantiles of each. Cells count by the part that a polygon covers. In 3-D, areas are volumes."
    )

    def input_sections(self) -> list[Section]:
        polygons = QgsProcessingParameterFeatureSource(
            "POLYGONS", tr("Polygons"), [QgsProcessing.SourceType.TypeVectorPolygon]
        )
        definitions = [
            described(polygons, "These may be parcels, catchments or mining blocks, and they may overlap."),
            define("THRESHOLD", THRESHOLD),
            facies_input(),
            *end_fields(),
        ]
        return [run_section(), Section("Polygons", definitions)]

    def sections(self) -> list[Section]:
        kind = QgsProcessing.SourceType.TypeVector
        table = QgsProcessingParameterFeatureSink("TABLE", tr("Values by realization"), kind, None, True, False)
        sections = super().sections()
        sections[-1].definitions.append(
            described(table, "This table holds the whole distributions, with a row for each polygon and realization.")
        )
        return sections

    def snapshot(self, values: Values) -> Work:
        run, features = RunInputs(values), values.features("POLYGONS")
        if features is None:
            raise InputError("Polygon statistics: choose a layer of polygons.")
        source = values.read("Source", "POLYGONS")
        blank = Content(source.wkbType(), features.crs, source.fields(), features.geometries, features.rows)
        threshold, facies = values.declared("THRESHOLD", THRESHOLD), values.text("FACIES")
        bottom, top = values.text("BOTTOM"), values.text("TOP")
        self.output["TABLE"] = values.parameters.get("TABLE")

        def measure(task: Task) -> Measured:
            ensemble = run.read(task)
            placed = placed_on(ensemble.grid, features, task)
            shapes, spans = placed.polygons(task.note), placed.spans(bottom, top, task.note)
            found = measure_polygons(ensemble, shapes, threshold, facies, spans, task, features.labels)
            shown = ensemble.shown
            self.holds, self.unit = named_after(self.product, facies or shown.called), shown.unit
            units = {"mean": shown.unit, **dict.fromkeys(("area", "covered"), size_unit(ensemble.grid))}
            content = _extended(blank, _columns(found, threshold), task)
            self.aliases = {name: units[name.split("_")[0]] for name in _columns(found, None)}
            return Measured(found, features.labels, [index + 1 for index in ensemble.indices], threshold, content)

        return lambda monitor: Workers(monitor).one(measure, monitor.progress)

    def painter(self, outcome: Any) -> Paint:
        means = np.array([row[outcome.fields.indexOf("mean_avg")] for row in outcome.rows])
        legend = styles.whole_legend(means)

        def paint(layer: Any) -> None:
            styles.paint_classes(layer, "mean_avg", legend, self.unit)
            for name, unit in self.aliases.items():
                layer.setFieldAlias(layer.fields().indexOf(name), captioned(name, unit))

        return paint

    def publish(self, outcome: Any, context: Any, feedback: Any) -> dict[str, Any]:
        results, table = super().publish(outcome.content, context, feedback), None
        fields, nowhere = (
            fields_of("name:string realization:integer mean:double area:double"),
            QgsWkbTypes.Type.NoGeometry,
        )
        if self.output["TABLE"]:
            crs, (_, means, areas) = QgsCoordinateReferenceSystem(), outcome.found
            sink, table = self.parameterAsSink(self.output, "TABLE", context, fields, nowhere, crs)
            if sink is None:
                raise InputError(self.invalidSinkError(self.output, "TABLE"))
            areas = np.full(means.shape, np.nan) if areas is None else areas
            for label, *columns in zip(outcome.labels, means.T.tolist(), areas.T.tolist()):
                rows = [(label, *row) for row in zip(outcome.numbers, *columns)]
                Content(nowhere, crs, fields, [QgsGeometry()] * len(rows), rows).pour(sink, table)
        return {**results, "TABLE": table}


def size_unit(grid: Grid) -> str:
    """That of the areas, or in 3-D of the volumes."""
    across, upward = grid.length_unit, grid.height_unit
    if not across or grid.ndim == 2:
        return across and f"{across}²"
    return f"{across}³" if across == upward else f"{across}²·{upward}"


def _columns(found: PolygonStatistics, threshold: float | None) -> dict[str, np.ndarray]:
    columns = {"covered": found.covered}
    for name, values in (("mean", found.means), ("area", found.areas)):
        if values is not None:
            columns[f"{name}_avg"], columns[f"{name}_std"] = values.mean(axis=0), values.std(axis=0)
            for percent in (5, 50, 95):
                columns[f"{name}_p{percent:02d}"] = over_rows(np.quantile, values, percent / 100)
    if threshold is not None:
        columns["mean_above"] = np.heaviside(found.means - threshold, 0).mean(axis=0)
    return columns


def _extended(blank: Content, columns: dict[str, np.ndarray], task: Task) -> Content:
    """A GeoPackage numbers its features itself, so fid is left behind."""
    names = [name.lower() for name in blank.fields.names()]
    if replaced := [name for name in names if name in columns]:
        task.note(f"The copy of the polygons has new values in the fields {listing(replaced, 20)}.")
    kept, fields = [index for index, name in enumerate(names) if name not in ("fid", *columns)], QgsFields()
    for field in (*map(blank.fields.at, kept), *fields_of(" ".join(f"{name}:double" for name in columns))):
        fields.append(field)
    figures = np.column_stack(list(columns.values())).tolist()
    rows = [[*(row[index] for index in kept), *more] for row, more in zip(blank.rows, figures)]
    return blank._replace(fields=fields, rows=rows)
