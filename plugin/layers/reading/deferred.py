"""A large vector layer, whose features are read by the work that needs them and not on the window's thread."""

from __future__ import annotations

import threading
from typing import Any

from qgis.core import QgsFeatureRequest, QgsVectorLayer, QgsVectorLayerFeatureSource, QgsWkbTypes

from ....core.errors import about
from .vectors import Features

_FEW = 2_000  # features, which are read in a few hundredths of a second
_KINDS = (
    QgsWkbTypes.GeometryType.PointGeometry,
    QgsWkbTypes.GeometryType.LineGeometry,
    QgsWkbTypes.GeometryType.PolygonGeometry,
)


def is_large(layer: Any) -> bool:
    known_kind = isinstance(layer, QgsVectorLayer) and layer.geometryType() in _KINDS
    return known_kind and not 0 <= layer.featureCount() <= _FEW


class DeferredFeatures(Features):
    """Its rows and geometries are read when they are first asked for, as they were when it was made."""

    @classmethod
    def of_layer(cls, layer: Any, selected_only: bool, context: Any, origin: dict[str, Any] | None = None) -> Features:
        features, source = object.__new__(cls), _Source(layer, selected_only)
        known = {"name": layer.name(), "fields": layer.fields().names(), "kind": layer.geometryType()}
        vars(features).update(known, crs=layer.crs(), context=context, _source=source, _lock=threading.Lock())
        vars(features).update(origin or {})
        return features

    def __getattr__(self, name: str) -> Any:
        held = vars(self)
        if name in Features.__dataclass_fields__ and "_lock" in held:
            with held["_lock"]:
                if "_source" in held:
                    with about(self.input_name):
                        read = Features.of_source(held["_source"], held["context"])
                    held.update({**vars(read), "input_name": self.input_name, "field_inputs": self.field_inputs})
                    del held["_source"]
            return held[name]
        raise AttributeError(name)


class _Source:
    """What Features.of_source asks of a layer. QGIS draws layers on other threads from the same kind of copy."""

    def __init__(self, layer: Any, selected_only: bool) -> None:
        self.copy, self.request = QgsVectorLayerFeatureSource(layer), QgsFeatureRequest()
        if selected_only:
            self.request.setFilterFids(layer.selectedFeatureIds())
        self._name, self._fields, self._crs, self._type = layer.name(), layer.fields(), layer.crs(), layer.wkbType()

    def sourceName(self) -> Any:
        return self._name

    def fields(self) -> Any:
        return self._fields

    def sourceCrs(self) -> Any:
        return self._crs

    def wkbType(self) -> Any:
        return self._type

    def getFeatures(self) -> Any:
        return self.copy.getFeatures(self.request)
