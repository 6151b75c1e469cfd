"""Vector layers in: points, and polygons or lines as blocks."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from qgis.core import (
    QgsFeatureRequest,
    QgsGeometry,
    QgsPoint,
    QgsProcessingFeatureSource,
    QgsProject,
    QgsWkbTypes,
)
from qgis.PyQt.QtGui import QTransform

from ....core.data.blocks.blocks import Blocks, assemble
from ....core.data.boreholes.boreholes import Boreholes
from ....core.data.bounds import side_of
from ....core.data.points import Points
from ....core.errors import InputError, about, count, listing
from ....core.formats.nodata import refuse_codes
from ....core.formats.tables.cells import Censoring, caption_of, has_names, holds_numbers, in_unit_of, read_values
from ....core.formats.tables.delimited import axis_columns
from ....core.formats.tables.points import Column, axis_scales, converting, crs_of, find_axes
from ....core.formats.tables.table import Table, find_column
from ....core.formats.units import elevation_unit, length_unit, map_unit
from ....core.grids.crs import crs_text, elevation_scale, reproject, scale_notes
from ....core.grids.footprints import line_footprint, polygon_footprints
from ....core.grids.grid import Grid
from ....core.notes import Aside
from ....core.progress import Note
from ..crs import qgis_crs, transformer
from .tables import attribute_table, is_null, layer_table, plain_value

INTERVAL_FIELDS = ("hole", "depth_from", "depth_to", "span_x", "span_y", "span_z")
CAPTION_FIELDS = ("measured", "value_unit")  # of boreholes whose values are numbers
_NAME_FIELDS = ("name", "label", "id")


@about()
@dataclass(frozen=True)
class Features:
    """A copy of a layer's features, with its filter, selection and unsaved edits, for use on any thread."""

    name: str
    fields: list[str]
    rows: list[list[Any]]
    geometries: list[Any]
    labels: list[str]
    kind: Any  # point, line or polygon
    crs: Any
    context: Any
    notes: tuple[str, ...]
    headings: tuple[str, ...] = ()  # of a table layer whose header QGIS took for data
    axes: tuple[int | None, ...] = ()  # the fields that a table layer's coordinates come from
    units: tuple[str, ...] = ()  # under its headings
    z_scale: float = 1.0  # takes the elevations in its fields to the unit of its CRS, if it was reprojected
    first_crs: str | None = None  # before that
    input_name: str = ""  # the parameter that it came from, which its errors are about
    field_inputs: dict[str | None, str] | None = None  # those that chose its fields

    @classmethod
    def of_table(
        cls, source: Any, context: Any = None, x: Column = None, y: Column = None, crs: Any = None
    ) -> Features:
        """Points from the coordinate fields of a layer without geometries."""
        name, fields, features = source.sourceName(), source.fields().names(), list(source.getFeatures())
        table, notes = layer_table(source, features), []  # type: ignore[var-annotated]
        if x is None and not axis_columns(table.names, "x"):
            raise InputError(
                f"Layer '{name}' has no geometries, and no fields called x and y among {listing(table.names, 20)}. "
                "Rename its coordinate fields, or use Create points layer from table."
            )
        axes = find_axes(table, x, y, None, notes.append, crs)
        if axes[2:] and not (table.is_numeric(axes[2] + 1) and all(table.text(axes[2] + 1))):  # type: ignore[operator]
            notes.append(f"{table.about(axes.pop())} lacks some numbers, so it does not serve as z.")  # type: ignore[arg-type]
        columns = [np.zeros(len(table)) if index is None else table.numbers(index + 1, []) for index in axes]
        for index, column in zip(axes, columns):
            refuse_codes(
                column, table.about(index or 0), "A point needs its coordinates: correct or filter those rows."
            )
        places = np.column_stack(columns)
        placed = ~np.isnan(places).any(axis=1)
        if not placed.any():
            raise InputError(f"Layer '{name}' has no row with coordinates. Check its filter and its selection.")
        if not placed.all():
            notes.append(f"Layer '{name}': dropped {count(int((~placed).sum()), 'row')} without coordinates.")
        crs = crs_of(table, axes, crs, notes.append)
        places *= axis_scales(table, axes, crs, notes.append)
        kept = [features[line - 2] for line in table.lines[placed]]
        rows = [feature.attributes() for feature in kept]
        labels = _labels(list(table.names), rows) or [str(feature.id()) for feature in kept]
        geometries = [QgsGeometry(QgsPoint(*place)) for place in places[placed].tolist()]
        own, header = qgis_crs(crs_text(crs)), (table.names, tuple(axes), table.units)
        context = QgsProject.instance().transformContext() if context is None else context
        kind = QgsWkbTypes.GeometryType.PointGeometry
        return cls(name, fields, rows, geometries, labels, kind, own, context, tuple(notes), *header)

    @classmethod
    def of_source(cls, source: Any, context: Any = None) -> Features:
        if source.wkbType() == QgsWkbTypes.Type.NoGeometry:
            return cls.of_table(source, context)
        name, fields = source.sourceName(), source.fields().names()
        if isinstance(source, QgsProcessingFeatureSource):  # it would stop at, or skip, an invalid polygon
            features = list(source.getFeatures(QgsFeatureRequest(), source.FlagSkipGeometryValidityChecks))
        else:
            features = list(source.getFeatures())
        placed = [feature for feature in features if not feature.geometry().isEmpty()]
        if not placed:
            raise InputError(f"Layer '{name}' has no feature with a geometry. Check its filter and its selection.")
        lost = len(features) - len(placed)
        notes = (f"Layer '{name}': dropped {count(lost, 'feature')} without a geometry.",) if lost else ()
        rows, geometries = [feature.attributes() for feature in placed], [feature.geometry() for feature in placed]
        labels = _labels(fields, rows) or [str(feature.id()) for feature in placed]
        context = QgsProject.instance().transformContext() if context is None else context
        kinds = {geometry.type() for geometry in geometries}  # a GeoJSON or DXF layer may not declare one
        if len(kinds) > 1:
            raise InputError(f"Layer '{name}' mixes points, lines or polygons. Filter it by geometry type.")
        kind = kinds.pop()
        return cls(name, fields, rows, geometries, labels, kind, source.sourceCrs(), context, notes)

    @property
    def subject(self) -> str:
        return f"Layer '{self.name}'"

    def in_crs(self, crs: str | None) -> Features:
        target = qgis_crs(crs)
        if not target.isValid() and self.crs.isGeographic():
            text = (
                f"{self.subject} is in degrees, but the grid has no CRS, so its coordinates were used as they are. "
                "Give the grid a projected CRS, such as the UTM zone."
            )
            return replace(self, notes=(*self.notes, text))
        if not target.isValid() or not self.crs.isValid() or target == self.crs:
            return self
        geometries = [_straightened(geometry) for geometry in self.geometries]
        scale = elevation_scale(crs_text(self.crs), crs)
        with transformer(self.crs, target, self.context, self.subject) as transform:
            for geometry in geometries:
                geometry.transform(transform)
                if scale != 1:
                    geometry.transform(QTransform(), 0, scale)
        solid = any(geometry.constGet().is3D() for geometry in geometries)
        notes = self.notes + (scale_notes(crs_text(self.crs), crs, self.subject) if solid else ())
        first, scale = self.first_crs or crs_text(self.crs), self.z_scale * scale
        return replace(self, geometries=geometries, crs=target, notes=notes, z_scale=scale, first_crs=first)

    def column(self, field: str | None, role: str) -> np.ndarray:
        """A field as numbers, NaN where it is NULL. With no field named, the only one there is."""
        index = self._index(field, role)
        with self._of_field(field):
            values = self._numbers(index)
            refuse_codes(values, self._about(index), "Replace it by a value or NULL, or filter those features out.")
        return values

    def names(self, field: str | None, role: str) -> list[str]:
        """A field as text, empty where it is NULL. Whole numbers have no decimals."""
        return [re.sub(r"^(-?\d+)\.0$", r"\1", text.strip()) for text in self._text(self._index(field, role))]

    def _index(self, field: str | None, role: str) -> int:
        names = list(self.headings) if self.headings and field not in self.fields else self.fields
        if field is None and role == "value" and self.holds_intervals:
            field = "value"
        if field is None:
            choices = [name for name in names if name.lower() not in ("fid", *_NAME_FIELDS)]
            if len(choices) > 1:
                plan = {names[index] for axis in "xy" for index in axis_columns(names, axis)}
                choices = [name for name in choices if name not in plan]
            if len(choices) > 1:
                choices = [name for name in choices if names.index(name) not in self.axes]
            if len(choices) != 1:
                with self._of_field(None):
                    raise InputError(f"{self.subject}: choose the {role} field. It has {listing(names, 20) or 'none'}.")
            field = choices[0]
        with self._of_field(field):
            return find_column(names, field, self.subject)

    def _of_field(self, field: str | None) -> about:
        return about((self.field_inputs or {}).get(field, ""))

    def _about(self, index: int) -> str:
        return f"{self.subject}, field '{self.fields[index]}'"

    def _text(self, index: int) -> list[str]:
        return ["" if is_null(row[index]) else str(plain_value(row[index])) for row in self.rows]

    @cached_property
    def table(self) -> Table:
        names = [*self.headings, *self.fields[len(self.headings) :]]
        return replace(attribute_table(self.name, names, self.rows, self.labels, bool(self.axes)), units=self.units)

    def elevations(self, field: str, note: Note) -> np.ndarray:
        """A field in the unit that elevations have beside the CRS, from the one that its name or the layer gives."""
        index, crs = self._index(field, "elevation"), crs_text(self.crs)
        own = length_unit(self.table.names[index], self.table.unit(index), self._about(index))
        if not own and self.z_scale != 1:
            note(Aside(f"{self._about(index)} was converted from the unit of the layer's CRS to that of the grid's."))
        wanted = elevation_unit(crs) if crs else map_unit(own)
        scale = converting(self.table, index, own, wanted, note) if own else self.z_scale
        return self.column(field, "elevation") * scale

    def spans(self, bottom: str | None, top: str | None, note: Note) -> np.ndarray | None:
        """The (feature, 2) elevations from and to which they reach, without end where a field is NULL or not named."""
        if not (bottom or top):
            return None
        ends = [self.elevations(field, note) if field else np.full(len(self.rows), math.nan) for field in (bottom, top)]
        return np.where(np.isnan(ends).T, [-math.inf, math.inf], np.transpose(ends))

    def _numbers(self, index: int) -> np.ndarray:
        cells = [row[index] for row in self.rows]
        if all(isinstance(cell, (int, float)) or is_null(cell) for cell in cells):
            return np.array([math.nan if is_null(cell) else cell for cell in cells], float)
        return self.table.parse(index, list(self.table.cells[index]))

    def _values(self, index: int, categorical: bool, nodata: Any, censoring: Any, note: Note) -> dict[str, np.ndarray]:
        words = {row[index] for row in self.rows if isinstance(row[index], str)}
        if not categorical and has_names(words) and not any(side_of(word) or holds_numbers([word]) for word in words):
            raise InputError(
                f"{self._about(index)} holds names ({listing(sorted(words))}), where numbers are needed. Choose "
                "another field. To map facies, use Plurigaussian simulation, or a training image of facies."
            )
        return read_values(self.table, index, note, categorical=categorical, nodata=nodata, censoring=censoring)

    def points(
        self,
        value: str | None,
        z: str | None = None,
        categorical: bool = False,
        nodata: Any = None,
        errors: str | None = None,
        censoring: Censoring | None = None,
    ) -> Points:
        """Each part of a multipoint is a point. With `categorical`, a text field gives named facies."""
        if self.kind != QgsWkbTypes.GeometryType.PointGeometry:
            raise InputError(f"{self.subject} does not hold points. Choose a point layer.")
        parts = [_vertices(geometry) for geometry in self.geometries]
        owners = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
        coordinates, index = np.vstack(parts), self._index(value, "value")
        notes = list(self.notes)
        if z is not None:
            coordinates[:, 2] = self.elevations(z, notes.append)[owners]
        elif np.isnan(coordinates[:, 2]).all() or index in self.axes[2:]:
            coordinates = coordinates[:, :2]
        with self._of_field(value):
            columns = self._values(index, categorical, nodata, censoring, notes.append)
        columns["labels"] = np.array(self.labels)
        if errors is not None:
            stated, own = self.column(errors, "error"), self._index(errors, "error")
            columns["errors"] = in_unit_of(self.table, own, stated, index, notes.append, columns["values"])
        data: dict[str, Any] = {name: column[owners] for name, column in columns.items()}
        data.update(caption_of(self.table, index))
        if self.holds_intervals and self.fields[index] == "value" and set(CAPTION_FIELDS) <= set(self.fields):
            data.update(zip(("title", "unit"), (self._text(self.fields.index(name))[0] for name in CAPTION_FIELDS)))
        if self.holds_intervals and coordinates.shape[1] == 3:
            return self._boreholes(coordinates, owners, tuple(notes), data, categorical)
        return Points(coordinates, crs=self.crs, name=self.name, notes=tuple(notes), **data)

    @property
    def holds_intervals(self) -> bool:
        """Whether this is a layer of imported boreholes."""
        return set(INTERVAL_FIELDS) <= set(self.fields)

    def _boreholes(self, places: np.ndarray, owners: np.ndarray, notes: Any, data: Any, categorical: bool) -> Boreholes:
        hole, *measures = map(self.fields.index, INTERVAL_FIELDS)
        top, bottom, *spans = (self._numbers(index)[owners] for index in measures)
        data.update(groups=np.array(self._text(hole))[owners], spans=np.column_stack(spans), depths=(top + bottom) / 2)
        if "source" in self.fields:
            data["labels"] = np.array(self._text(self.fields.index("source")))[owners]
        holes = Boreholes(places, crs=self.crs, name=self.name, notes=notes, categorical=categorical, **data)
        if self.first_crs:  # the spans and the depths are still as they were there
            before = reproject(places, holes.crs, self.first_crs, self.subject)
            moved: Any = replace(holes, coordinates=before, crs=self.first_crs).in_crs(holes.crs)
            holes = replace(holes, spans=moved.spans, depths=moved.depths)
        return holes.select(np.lexsort((holes.depths, holes.hole_numbers)))

    def blocks(
        self,
        grid: Grid,
        target: str | None,
        tolerance_field: str | None,
        tolerance: float | None,
        bottom: str | None = None,
        top: str | None = None,
        weighted: bool = False,
    ) -> Blocks:
        targets = self.column(target, "target")
        if tolerance_field is None and tolerance is None:
            raise InputError(
                f"{self.subject}: the blocks need a tolerance. Give a number, or choose a field.",
                about=("TOLERANCE", "BLOCK_TOLERANCE"),
            )
        tolerances = self._filled(tolerance_field, math.nan if tolerance is None else tolerance)
        if self.kind == QgsWkbTypes.GeometryType.PointGeometry:
            raise InputError(f"{self.subject} holds points, but blocks are polygons or lines. Choose such a layer.")
        if self.kind == QgsWkbTypes.GeometryType.LineGeometry:
            if bottom or top:
                raise InputError(
                    f"{self.subject}: lines take their elevations from z. Clear the bottom and top fields."
                )
            footprints = [line_footprint(grid, self._paths(geometry, grid), weighted) for geometry in self.geometries]
            return assemble(grid, footprints, targets, tolerances, self.name, self.labels).noting(*self.notes)
        notes = list(self.notes)
        return Blocks.from_polygons(
            grid,
            self.polygons(notes.append),
            targets,
            tolerances,
            z_ranges=self.spans(bottom, top, notes.append),
            weighted=weighted,
            name=self.name,
            labels=self.labels,
        ).noting(*notes)

    def covered(self, grid: Grid, note: Callable[[str], None]) -> np.ndarray:
        """The (row, column) cells whose centres lie in a polygon."""
        inside = np.zeros(grid.nx * grid.ny, bool)
        for footprint in polygon_footprints(grid, self.in_crs(grid.crs).polygons(note), self.subject):
            inside[footprint.cells] = True
        for text in self.notes:
            note(text)
        return inside.reshape(grid.ny, grid.nx)

    def _filled(self, field: str | None, default: float) -> np.ndarray:
        values = np.full(len(self.rows), math.nan) if field is None else self.column(field, "")
        return np.where(np.isnan(values), default, values)

    def lines(self) -> list[list[np.ndarray]]:
        """The parts of each feature, seen from above."""
        return [self._paths(geometry, Grid(1, 1)) for geometry in self.geometries]

    def _paths(self, geometry: Any, grid: Grid) -> list[np.ndarray]:
        paths = [_vertices(part)[:, : grid.ndim] for part in _straightened(geometry).asGeometryCollection()]
        if any(np.isnan(path).any() or len(path) < 2 for path in paths):
            raise InputError(
                f"{self.subject}: each line needs two vertices with {grid.ndim} coordinates. Correct them."
            )
        return paths

    def polygons(self, note: Callable[[str], None]) -> list[dict[str, Any]]:
        if self.kind != QgsWkbTypes.GeometryType.PolygonGeometry:
            raise InputError(f"{self.subject} does not hold polygons. Choose a polygon layer.")
        shapes, repaired = [], []
        for geometry, label in zip(map(_straightened, self.geometries), self.labels):
            if not geometry.isGeosValid():
                geometry = geometry.makeValid()
                repaired.append(label)
            pieces = [piece for part in geometry.asGeometryCollection() for piece in part.asGeometryCollection()]
            parts = [piece.asPolygon() for piece in pieces if piece.type() == QgsWkbTypes.GeometryType.PolygonGeometry]
            if not parts:
                raise InputError(f"{self.subject}: polygon {label} has no area. Correct or remove it.")
            rings = [[[(point.x(), point.y()) for point in ring] for ring in part] for part in parts]
            shapes.append({"type": "MultiPolygon", "coordinates": rings})
        if repaired:
            note(f"{self.subject}: repaired {count(len(repaired), 'invalid polygon')} ({listing(repaired)}).")
        return shapes


def _labels(fields: list[str], rows: list[list[Any]]) -> list[str] | None:
    """The features' own names, where a field plainly holds them."""
    lowered = [field.lower() for field in fields]
    for index in (lowered.index(name) for name in _NAME_FIELDS if name in lowered):
        names = [str(row[index]) for row in rows if not is_null(row[index])]
        if len(set(names)) == len(rows):
            return names
    return None


def _straightened(geometry: Any) -> Any:
    """A copy without arcs."""
    return QgsGeometry(geometry.constGet().segmentize())


def _vertices(geometry: Any) -> np.ndarray:
    return np.array([(point.x(), point.y(), point.z()) for point in geometry.vertices()]).reshape(-1, 3)
