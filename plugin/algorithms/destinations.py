"""Lasting files for the destinations that the user left empty in the dock."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

from qgis.core import QgsProject

from ..project.files import lasting_path, new_run_folder
from .algorithm import destination_text

_SUFFIXES = {"rasterDestination": ".tif", "sink": ".gpkg", "vectorDestination": ".gpkg"}


def lasting_destinations(algorithm: Any, names: Collection[str], parameters: dict[str, Any]) -> dict[str, str]:
    """The paths of those named. A temporary output would be gone from the project when QGIS is next opened."""
    project, paths = QgsProject.instance(), {}
    for definition in algorithm.destinationParameterDefinitions():
        name, kind = definition.name(), definition.type()
        path = destination_text(parameters.get(name))
        if name not in names or not (path or definition.createByDefault()):
            continue
        if path in ("", "TEMPORARY_OUTPUT") or path.startswith("memory:"):
            if kind == "folderDestination":
                path = str(new_run_folder(project, algorithm.title))
            else:
                suffix = _SUFFIXES.get(kind, f".{definition.defaultFileExtension()}")
                path = str(lasting_path(project, definition.description(), suffix))
        paths[name] = path
    return paths
