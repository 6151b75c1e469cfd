"""georealize:quantities"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from qgis.core import (
    QgsFillSymbol,
    QgsGeometry,
    QgsProcessing,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterFileDestination,
    QgsSingleSymbolRenderer,
    QgsWkbTypes,
)

from ....core.errors import InputError
from ....core.formats.boreholes.facies_groups import parse_classes
from ....core.formats.tables.table import parse_number
from ....core.formats.tables.writing import Sheet
from ....core.grids.variable import UNNAMED
from ....core.parameters import Parameter
from ....core.plotting.figures import require_picture, save_figures
from ....core.progress import Task, Work
from ....core.results.quantities.comparing import side_by_side
from ....core.results.quantities.measuring import measure
from ....core.results.quantities.request import PERCENTILES, Request, facies_source
from ....core.results.quantities.result import Quantities, require_table_file, save_sheets
from ....core.results.sources import SOURCES, facies_group
from ....core.runs.ensemble.ensemble import Ensemble
from ....core.workers import Workers
from ...common import tr
from ...layers.new_layers import Content, apply_style_on_completion, fields_of
from ...layers.reading.vectors import Features, is_null
from ...layers.styles.blocks import label_with
from ..algorithm import Algorithm
from ..inputs.definitions import Section, define, described, field_input, marked, raster_input, text_input
from ..inputs.values import Values
from .inputs import SUBJECT, SourceInputs, end_fields, number_list, placed_on, run_section, source_section

TABLES = "Excel workbooks (*.xlsx);;CSV files (*.csv)"
PLOTS = "PNG files (*.png);;PDF files (*.pdf);;SVG files (*.svg)"
DEPTH = Parameter(
    "Depth", float, None, "It gives a 2-D run its volume, and is in the unit of the run's elevations.", 0, unit="height"
)
DENSITY = Parameter("Density (t/m³)", float, None, "This dry bulk density gives the tonnes, also on a grid in feet.", 0)


def quantity_sections() -> list[Section]:
    polygons = QgsProcessingParameterFeatureSource(
        "POLYGONS", tr("Polygons"), [QgsProcessing.SourceType.TypeVectorPolygon], optional=True
    )
    usual = ", ".join(map(str, PERCENTILES))
    what = [
        marked(
            text_input("THRESHOLDS", "Thresholds", "The ground above each is measured. Separate them with spaces."),
            unit="value",
        ),
        text_input("FACIES", "Facies", "Each is measured. Put commas between their labels. The default is all."),
        text_input("BY", "Facies variable", "The grades are given by the facies in this variable of the run.", True),
        text_input("UNIT", "Unit of the values", "Give it if the run lacks it. Contained mass needs ppm, g/t or %."),
        text_input(
            "PERCENTILES",
            "Percentiles",
            f"The default is {usual}. P10 is the low figure, which a tenth of the realizations fall below.",
            True,
        ),
    ]
    where = [
        described(polygons, "These may be parcels or pits. Their total and the whole site are measured too."),
        field_input("NAME", "Name field", "POLYGONS", "It names the rows. Polygons of one name are added up."),
        *end_fields(),
        text_input("DEPTH_RANGES", "Depth ranges", "Give their ends below the ground, as in 0 1 3.", True),
        text_input("ELEVATION_RANGES", "Elevation ranges (3-D)", "Give their ends, such as those of benches.", True),
    ]
    amounts = [
        marked(define("DEPTH", DEPTH), hidden_with="DEPTH_RASTER"),
        raster_input("DEPTH_RASTER", "Depth raster", "It stands for the depth, where that varies.", advanced=True),
        marked(define("DENSITY", DENSITY), hidden_with="DENSITY_RASTER"),
        raster_input(
            "DENSITY_RASTER", "Density raster", "It stands for the density, where that varies.", advanced=True
        ),
        text_input(
            "DENSITIES", "Density by facies", "Write 'clay: 1.8; sand: 1.6'. Other facies take the density.", True
        ),
        text_input(
            "LENGTH_UNIT",
            "Unit of length",
            "A run without a CRS needs m or ft here to give tonnes. With 'km, m', x and y are in km and depths in m.",
        ),
    ]
    return [source_section(), Section("What", what), Section("Where", where), Section("Volume and tonnes", amounts)]


class QuantityInputs:
    """The values of quantity_sections, taken on the window's thread."""

    def __init__(self, values: Values) -> None:
        self.source, self.features = SourceInputs(values), values.features("POLYGONS")
        self.fields = [values.text(name) for name in ("NAME", "BOTTOM", "TOP")]
        self.rasters = {name: values.raster(f"{name.upper()}_RASTER") for name in ("depth", "density")}
        self.densities = {
            facies: parse_number(",".join(words), f"Density by facies: {facies}")
            for facies, words in parse_classes(values.text("DENSITIES") or "").items()
        }
        self.request = Request(
            number_list(values, "THRESHOLDS"),
            depth=values.declared("DEPTH", DEPTH),
            density=values.declared("DENSITY", DENSITY),
            depth_ranges=number_list(values, "DEPTH_RANGES"),
            elevation_ranges=number_list(values, "ELEVATION_RANGES"),
            percentiles=number_list(values, "PERCENTILES") or PERCENTILES,
            by=values.text("BY"),
            unit=values.text("UNIT"),
            length_unit=values.text("LENGTH_UNIT"),
        )
        for name, raster in self.rasters.items():
            if raster is not None and (
                getattr(self.request, name) is not None or (name == "density" and self.densities)
            ):
                raise InputError(f"{name.capitalize()} raster: the {name} is also given in numbers. Clear one of them.")

    def names(self) -> list[str]:
        """Of the polygons. A bare number would not say what it counts."""
        features, field = self.features, self.fields[0]
        if features is None:
            return []
        usual = [tr("Polygon {}").format(label) if label.isdigit() else label for label in features.labels]
        if not field:
            return usual
        if field not in features.fields:
            raise InputError(f"{features.subject} has no field '{field}'. Choose another name field.")
        cells = (row[features.fields.index(field)] for row in features.rows)
        texts = ("" if is_null(cell) else f"{cell:.15g}" if isinstance(cell, float) else str(cell) for cell in cells)
        return [text.strip() or other for text, other in zip(texts, usual)]

    def request_for(self, run: Ensemble, task: Task) -> Request:
        request, ground = self.request, run.record.ground or run.grid
        for name, snapshot in self.rasters.items():
            if snapshot is not None:
                first, *more = snapshot.rasters_on(ground)
                if more:
                    raise InputError(f"{snapshot.subject} has several bands, but the {name} needs one. Choose another.")
                request = replace(request, **{name: replace(first, name=snapshot.name)})  # type: ignore[arg-type]
        text = None if SOURCES[self.source.name].takes_facies else self.source.facies
        request = replace(request, facies=text, density=self.densities or request.density)
        if (holder := facies_source(run, request)) is not None:
            request = replace(request, facies=text and facies_group(holder, text))
            if self.densities and self.request.density is not None:
                own = {holder.shown.code_of(name): value for name, value in self.densities.items()}
                request = replace(
                    request, density={**dict.fromkeys(holder.categories or (), self.request.density), **own}
                )
        if self.features is None:
            return request
        placed = placed_on(ground, self.features, task)
        spans = placed.spans(self.fields[1], self.fields[2], task.note)
        return replace(request, polygons=placed.polygons(task.note), z_ranges=spans, names=self.names())

    def measure(self, task: Task) -> list[Quantities]:
        """Those of the run, and of the other run if they are compared."""
        runs = self.source.read(task)
        return [
            measure(run, self.request_for(run, task), task.part(done / len(runs), (done + 1) / len(runs)))
            for done, run in enumerate(runs)
        ]


class Measurement(NamedTuple):
    found: list[Quantities]
    comparison: dict[str, Sheet] | None
    content: Content | None  # the polygons with the figures of the first run

    @property
    def layer_name(self) -> str:
        first = self.found[0]
        ground = "".join(f" {name}" for name in first.classes if len(first.classes) == 1)
        of = f", {first.curves.grade.called}" if first.curves and first.curves.grade.called not in UNNAMED else ""
        return f"{first.measures[first.main].label}{ground}{of}, median ({first.ends})"

    def save(self, path: str) -> None:
        if self.comparison is None:
            self.found[0].save(path)
        else:
            save_sheets(self.comparison, path)

    def save_plot(self, path: str, place: int | None = None, quantity: str | None = None) -> None:
        from matplotlib.figure import Figure

        figure, first = Figure((7, 4.2), 150, constrained_layout=True), self.found[0]
        place = first.total if place is None else place
        first.draw(figure.subplots(), place, quantity or first.main, *self.found[1:])
        save_figures([figure], path)


def paint_quantities(layer: Any) -> None:
    outline = {"style": "no", "outline_color": "#d9480f", "outline_width": "0.5"}
    layer.setRenderer(QgsSingleSymbolRenderer(QgsFillSymbol.createSimple(outline)))
    label_with(layer, '"label"')


class QuantitiesAlgorithm(Algorithm):
    key = "quantities"
    title = "Quantities"
    subject = SUBJECT
    summary = (
        "Sums the area, volume, tonnes, mean grade and contained mass in each realization, above each threshold or for "
        "each facies. It gives their percentiles by polygon, by depth range and for the whole site, on the blocks that "
        "are dug or mined. With another run, the figures of the two stand side by side."
    )

    def sections(self) -> list[Section]:
        table = QgsProcessingParameterFileDestination("OUTPUT", tr("Table"), tr(TABLES))
        plot = QgsProcessingParameterFileDestination("PLOT", tr("Curves"), tr(PLOTS), None, True, False)
        kind = QgsProcessing.SourceType.TypeVectorPolygon
        layer = QgsProcessingParameterFeatureSink("LAYER", tr("Quantities by polygon"), kind, None, True, False)
        outputs = [
            described(table, "A workbook also holds the curves, the figures of each realization and the notes."),
            described(plot, "This picture shows the tonnes, or else the volume or the area, against the threshold."),
            described(layer, "This layer has a feature for each name and each threshold or facies."),
        ]
        return [run_section(), *quantity_sections(), Section("Output", outputs)]

    def snapshot(self, values: Values) -> Work:
        inputs = QuantityInputs(values)
        self.table, self.layer = values.destination("OUTPUT"), {"LAYER": values.parameters.get("LAYER")}
        self.plot = values.destination("PLOT") if values.given("PLOT") else None
        require_table_file(self.table)
        if self.plot:
            require_picture(self.plot)
        if values.given("LAYER") and inputs.features is None:
            raise InputError("Quantities by polygon: that layer needs polygons. Choose some, or skip the layer.")

        def work(task: Task) -> Measurement:
            found = inputs.measure(task)
            comparison = side_by_side(found, inputs.source.run_names) if len(found) > 1 else None
            content = None if inputs.features is None else _content(found[0], inputs.features, inputs.names())
            return Measurement(found, comparison, content)

        return lambda monitor: Workers(monitor).one(work, monitor.progress)

    def publish(self, outcome: Measurement, context: Any, feedback: Any) -> dict[str, Any]:
        outcome.save(self.table)
        if self.plot:
            outcome.save_plot(self.plot)
        destination, content = None, outcome.content
        if self.layer["LAYER"] and content is not None:
            layout = content.fields, content.kind, content.crs
            sink, destination = self.parameterAsSink(self.layer, "LAYER", context, *layout)
            if sink is None:
                raise InputError(self.invalidSinkError(self.layer, "LAYER"))
            content.pour(sink, destination)
            apply_style_on_completion(destination, paint_quantities, context, outcome.layer_name)
        for found in outcome.found:
            feedback.pushInfo("\n".join((*found.answers(), *found.basis)))
        return {"OUTPUT": self.table, "PLOT": self.plot, "LAYER": destination}


def _field(quantity: str, statistic: str) -> str:
    return f"{quantity}_{statistic.lower().replace('.', '_')}"


def _content(found: Quantities, features: Features, names: Sequence[str]) -> Content:
    parts: dict[str, list[Any]] = {}
    for name, geometry in zip(names, features.geometries):
        parts.setdefault(name, []).extend(QgsGeometry(geometry.constGet().segmentize()).asGeometryCollection())
    columns = (f"{_field(quantity, name)}:double" for quantity in found.measures for name in found.statistic_names)
    figures = np.concatenate([found.statistics(quantity)[:, :, 0] for quantity in found.measures])
    geometries, rows = [], []
    for place, name in enumerate(found.polygons):
        shape = QgsGeometry.collectGeometry(parts[name])
        shape.convertToMultiType()
        amounts = found.in_words(place)
        lines = (
            amounts[0].replace(" (", "\n(").splitlines()
            if len(amounts) == 1
            else [f"{a}: {b}" for a, b in zip(found.classes[:3], amounts)]
        )
        for position, ground in enumerate(found.classes):
            label = None if position else "\n".join((name, *lines))  # the features of a name lie on each other
            geometries.append(shape)
            rows.append([name, ground, label, *figures[:, place, position].tolist()])
    kind = QgsWkbTypes.multiType(geometries[0].wkbType())
    return Content(
        kind,
        features.crs,
        fields_of(f"name:string ground:string label:string(0) {' '.join(columns)}"),
        geometries,
        rows,
    )
