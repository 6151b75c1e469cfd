"""The logs, faults, further contacts and geological map from which stratigraphic units are drawn."""

from __future__ import annotations

import csv
from dataclasses import replace
from typing import Any

import numpy as np
from qgis.core import QgsProcessing, QgsProcessingParameterFeatureSource, QgsWkbTypes

from ....core.data.points import Points
from ....core.errors import InputError, about, listing, present
from ....core.methods.stratigraphy.method import TOPS, Stratigraphy
from ....core.progress import Note, Task
from ...common import tr
from ...layers.reading.vectors import Features
from ..inputs.area import places_of
from ..inputs.definitions import Section, define, described, elevation_field, field_input, point_input, text_input
from ..inputs.values import Values


def unit_sections() -> list[Section]:
    def source(name: str, label: str, kind: Any, text: str) -> Any:
        return described(QgsProcessingParameterFeatureSource(name, tr(label), [kind], None, True), text)

    logs = [
        described(
            point_input("POINTS", "Boreholes", False), "Choose a layer of imported boreholes, whose values are units."
        ),
        field_input("POINT_VALUE", "Unit field", "POINTS", "This field names the units. Imported boreholes need none."),
        elevation_field(),
        define("TOPS", TOPS),
        text_input(
            "ORDER",
            "Order of the units",
            "Name all the units from the top down, separated by commas. By default, the order is the one that the "
            "fewest holes contradict, and the run says which.",
        ),
        text_input(
            "ERODING",
            "Eroding units",
            "Name the units whose bases cut into the older ones, separated by commas. Add 'ground' if the present "
            "ground does that too.",
        ),
    ]
    further = [
        source(
            "FAULTS",
            "Faults",
            QgsProcessing.SourceType.TypeVectorLine,
            "Each line is a vertical fault, which dies out at an end inside the model. Faults cut all the bases, or "
            "only those under the highest eroding unit.",
        ),
        field_input(
            "FAULT_THROW",
            "Throw field",
            "FAULTS",
            "This field says how far the side to the right of each line has gone down. Without a value, the throw is "
            "fitted.",
        ),
        described(point_input("CONTACTS", "Points on bases"), "Each point lies on the base of a unit."),
        field_input(
            "CONTACT_UNIT", "Unit field of the points", "CONTACTS", "This field names the unit above each point."
        ),
        field_input(
            "CONTACT_Z",
            "Elevation field of the points",
            "CONTACTS",
            "This field holds the elevation of each point. By default, the z of the geometries is used.",
        ),
        source(
            "OUTCROPS",
            "Geological map",
            QgsProcessing.SourceType.TypeVectorPolygon,
            "Each polygon says which unit is at the ground.",
        ),
        field_input("OUTCROP_UNIT", "Unit field of the map", "OUTCROPS", "This field names the unit of each polygon."),
    ]
    return [Section("Units", logs), Section("Faults and other data", further)]


@about("units")
class UnitInputs:
    def __init__(self, values: Values) -> None:
        self.layers = {name: values.features(name) for name in ("POINTS", "FAULTS", "CONTACTS", "OUTCROPS")}
        names = "POINT_VALUE", "POINT_Z", "ORDER", "ERODING", "FAULT_THROW", "CONTACT_UNIT", "CONTACT_Z", "OUTCROP_UNIT"
        self.texts = {name: values.text(name) for name in names}
        self.tops = values.declared("TOPS", TOPS)

    def method(self, crs: str | None, task: Task) -> Stratigraphy:
        layers = {name: layer and layer.in_crs(crs) for name, layer in self.layers.items()}
        holes = present(layers.pop("POINTS")).points(self.texts["POINT_VALUE"], self.texts["POINT_Z"], True)
        for text in (text for layer in layers.values() if layer for text in layer.notes):
            task.note(text)
        readers: Any = self._faults, self._contacts, self._outcrops
        further = (layer and read(layer, task.note) for read, layer in zip(readers, layers.values()))
        faults, contacts, outcrops = further
        order, eroding = (_names(self.texts[name]) for name in ("ORDER", "ERODING"))
        return Stratigraphy(holes, order, eroding, faults, contacts, outcrops, self.tops)

    def _faults(self, layer: Features, note: Note) -> list[Any]:
        if layer.kind != QgsWkbTypes.GeometryType.LineGeometry:
            raise InputError(f"{layer.subject} does not hold lines. Choose a layer with the traces of the faults.")
        field = self.texts["FAULT_THROW"]
        throws = layer.elevations(field, note).tolist() if field else [None] * len(layer.rows)
        return [(path, throw) for paths, throw in zip(layer.lines(), throws) for path in paths]

    def _contacts(self, layer: Features, note: Note) -> dict[str, Points]:
        places = places_of(layer, self.texts["CONTACT_Z"])
        if places.coordinates.shape[1] < 3:
            raise InputError(f"{layer.subject} has no z. Choose the elevation field of the points.")
        points = replace(places, values=places.coordinates[:, 2])
        units = _by_unit(layer, self.texts["CONTACT_UNIT"], note)
        return {unit: points.select(np.isin(places.values, rows)) for unit, rows in units.items()}

    def _outcrops(self, layer: Features, note: Note) -> dict[str, list[Any]]:
        shapes, units = layer.polygons(note), _by_unit(layer, self.texts["OUTCROP_UNIT"], note)
        return {unit: [shapes[row] for row in rows] for unit, rows in units.items()}


def _names(text: str | None) -> list[str]:
    """A name that holds a comma stands in quotes."""
    return [
        name.strip()
        for row in csv.reader((text or "").splitlines(), skipinitialspace=True)
        for name in row
        if name.strip()
    ]


def _by_unit(layer: Features, field: str | None, note: Note) -> dict[str, list[int]]:
    rows: dict[str, list[int]] = {}
    for row, name in enumerate(layer.names(field, "unit")):
        rows.setdefault(name, []).append(row)
    if blank := rows.pop("", None):
        note(f"{layer.subject}: left out the features without a unit ({listing(layer.labels[row] for row in blank)}).")
    return rows
