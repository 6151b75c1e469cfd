"""The file behind a layer: which it is, and pointing the layer at a copy of it."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsDataProvider, QgsProviderRegistry
from qgis.PyQt.QtCore import QUrl


def _spelled_path(provider: str, source: str) -> str:
    return str(QgsProviderRegistry.instance().decodeUri(provider, source).get("path") or "")


def file_of(layer: Any) -> Path | None:
    """None for a layer in memory, in a database or on a server."""
    path = Path(_spelled_path(layer.providerType(), layer.source()))
    return path if path.is_absolute() else None


def layers_in(project: Any, path: Path) -> list[Any]:
    """The layers of this file, or of the files in this folder."""
    files = ((layer, file_of(layer)) for layer in project.mapLayers().values())
    return [layer for layer, file in files if file is not None and path in (file, *file.parents)]


def with_file(provider: str, source: str, path: Path) -> str:
    """The same table, filter and options in another file."""
    if provider == "delimitedtext":
        return bytes(QUrl.fromLocalFile(str(path)).toEncoded()).decode() + "?" + source.partition("?")[2]
    return source.replace(_spelled_path(provider, source), path.as_posix(), 1)


def close_connections(layer: Any) -> None:
    """Those that QGIS keeps for reading a vector file would hold it open for a while after the layer has let it go."""
    if layer.providerType() == "ogr" and layer.isValid():
        selected, blocked = layer.selectedFeatureIds(), layer.blockSignals(True)
        layer.dataProvider().reloadData()  # it clears the selection, which a page may be using
        layer.selectByIds(selected)
        layer.blockSignals(blocked)


def repoint(layer: Any, path: Path) -> None:
    provider = layer.providerType()
    source = with_file(provider, layer.source(), path)
    close_connections(layer)
    set_source(layer, source, provider)


def set_source(layer: Any, source: str, provider: str) -> None:
    """The layer keeps its id, name, style and CRS."""
    crs = layer.crs()
    # For a moment the layer has a GeoPackage's stand-in for no CRS, which QGIS would try to transform.
    hidden = provider == "ogr" and not crs.isValid()
    blocked = layer.blockSignals(hidden or layer.signalsBlocked())
    layer.setDataSource(source, layer.name(), provider, QgsDataProvider.ProviderOptions())
    layer.setCrs(crs)
    layer.blockSignals(blocked)
    if hidden:
        layer.updatedFields.emit()
        layer.dataSourceChanged.emit()


def reload_layers(project: Any, path: Path) -> None:
    """After the file, or the files in the folder, were written anew."""
    for layer in layers_in(project, path):
        if layer.isValid() and not layer.isEditable():
            layer.dataProvider().reloadData()
            layer.triggerRepaint()
