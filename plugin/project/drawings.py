"""The layers that the map tools draw into."""

from __future__ import annotations

from itertools import count
from typing import Any, NamedTuple

from qgis.core import QgsGeometry, QgsVectorDataProvider, QgsVectorLayerUtils, QgsWkbTypes

from ...core.errors import InputError
from ..common import tr
from ..layers.new_layers import Content, fields_of
from ..layers.styles.blocks import label_with, label_with_values, paint_blocks
from ..layers.tree import insert
from .files import lasting_path

_MARK = "georealize/drawn"


class Kind(NamedTuple):
    title: str
    prefix: str  # of the features' names
    wkb: Any
    fields: str

    @property
    def geometry_type(self) -> Any:
        return QgsWkbTypes.geometryType(self.wkb)


POLYGONS = Kind("Drawn blocks", "B", QgsWkbTypes.Type.Polygon, "name:string target:double tolerance:double")
RAYS = Kind("Drawn rays", "R", QgsWkbTypes.Type.LineString, "name:string target:double tolerance:double")
POINTS = Kind("Drawn points", "P", QgsWkbTypes.Type.Point, "name:string value:double")
LAKES = Kind("Drawn fixed heads", "F", QgsWkbTypes.Type.Polygon, "name:string head:double")
SHORES = LAKES._replace(wkb=QgsWkbTypes.Type.LineString)
RIVERS = Kind("Drawn rivers", "R", QgsWkbTypes.Type.LineString, "name:string stage:double conductance:double")
WELLS = Kind("Drawn supply wells", "W", QgsWkbTypes.Type.Point, "name:string rate:double")
AXES = Kind("Drawn axis", "A", QgsWkbTypes.Type.LineString, "name:string")
AZIMUTHS = Kind("Drawn azimuths", "A", QgsWkbTypes.Type.Point, "name:string azimuth:double")


def new_layer(kind: Kind, crs: Any, project: Any, more_fields: str = "") -> Any:
    """An empty, labelled GeoPackage layer on top of the project."""
    names = (kind.title if number == 1 else f"{kind.title} {number}" for number in count(1))
    name = next(name for name in map(tr, names) if not project.mapLayersByName(name))
    content = Content(kind.wkb, crs, fields_of(f"{kind.fields} {more_fields}".strip()))
    layer = content.save(lasting_path(project, kind.title, ".gpkg"), name)
    layer.setCustomProperty(_MARK, True)
    paint_blocks(layer)
    if kind in (POLYGONS, RAYS, POINTS):
        label_with_values(layer)
    else:
        figures = "".join(f""", ': ' || "{field}" """ for field in content.fields.names()[1:2])
        label_with(layer, f'concat("name"{figures})')
    insert(project, layer)
    return layer


def is_drawn(layer: Any) -> bool:
    return bool(layer.customProperty(_MARK))


def takes(layer: Any, kind: Kind) -> bool:
    """Whether shapes of a kind can be added to a layer."""
    if layer is None or not layer.isValid() or layer.readOnly() or layer.geometryType() != kind.geometry_type:
        return False
    return bool(layer.dataProvider().capabilities() & QgsVectorDataProvider.Capability.AddFeatures)


def next_name(layer: Any, kind: Kind) -> str:
    index = -1 if layer is None else layer.fields().lookupField("name")
    used = set(map(str, layer.uniqueValues(index))) if index >= 0 else set()
    return next(name for number in count(1) if (name := f"{kind.prefix}{number}") not in used)


def add_feature(layer: Any, geometry: Any, attributes: dict[str, Any]) -> None:
    """One step on the layer's own undo stack. The geometry is in the layer's CRS."""
    cells = {}
    for name, value in attributes.items():
        index = layer.fields().lookupField(name)
        field = layer.fields().at(index)
        if field.isNumeric() and value is not None:
            if isinstance(value, str):
                continue  # a name, where the layer numbers its features
            if field.convertCompatible(value) != value:
                raise InputError(f"Layer '{layer.name()}': the field '{name}' cannot hold {value:g}. Choose another.")
        cells[index] = value
    if not layer.isEditable() and not layer.startEditing():
        raise InputError(f"Layer '{layer.name()}' cannot be edited. Clear it from the form to draw into a new one.")
    shape = QgsGeometry(geometry).coerceToType(layer.wkbType())[0]
    layer.beginEditCommand(tr("Draw {}").format(attributes.get("name", "")).strip())
    if not layer.addFeature(QgsVectorLayerUtils.createFeature(layer, shape, cells)):
        layer.destroyEditCommand()
        raise InputError(f"Layer '{layer.name()}' refused the feature. Clear it from the form to draw into a new one.")
    layer.endEditCommand()
    layer.triggerRepaint()


def save_drawings(project: Any) -> list[str]:
    """Write what was drawn into its files, and return what went wrong. The user's own layers are theirs to save."""
    edited = [layer for layer in project.mapLayers().values() if is_drawn(layer) and layer.isModified()]
    return [
        tr("Layer '{}' could not be saved: {}").format(layer.name(), " ".join(layer.commitErrors()))
        for layer in edited
        if not layer.commitChanges()
    ]
