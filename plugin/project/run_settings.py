"""The parameters that a run was started with, kept in its folder so that opening the run can fill in its page."""

from __future__ import annotations

import json
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from qgis.core import QgsProperty, QgsRasterLayer, QgsVectorLayer

from ...core.errors import InputError
from ...core.formats.atomic import write_atomically
from ...core.formats.stored_json import parse_json
from ...core.runs.storage.folder import RunFolder
from ..layers.sections import forget_stand_in
from ..layers.sources import file_of, layers_in, with_file
from ..layers.tree import insert
from .files import after_moves
from .settings import from_plain, plain, without_consent

FORMAT = 1


class RunSettings(NamedTuple):
    page: str  # the algorithm's key
    values: dict[str, Any]  # its parameters, as plain values with absolute paths
    layers: dict[str, dict[str, Any]]  # by id: the name, provider, source and file of those that are in files

    @classmethod
    def of(cls, algorithm: Any, parameters: dict[str, Any], project: Any) -> RunSettings:
        """Without the destinations, since the next run has its own, and without a model's expressions."""
        values = {
            name: plain(value)
            for name, value in parameters.items()
            if not algorithm.parameterDefinition(name).isDestination() and not isinstance(value, QgsProperty)
        }
        layers = {}
        for key, layer in (project.mapLayers() if project else {}).items():
            # The source of a layer in a database may hold a password.
            if json.dumps(key) in json.dumps(values) and (file := file_of(layer)) is not None:
                about = {"name": layer.name(), "provider": layer.providerType(), "source": layer.source()}
                layers[key] = {**about, "file": str(file), "raster": isinstance(layer, QgsRasterLayer)}
        return cls(algorithm.key, values, layers)

    @classmethod
    def read(cls, folder: RunFolder, written_in: Path | None = None) -> RunSettings | None:
        """None for a run that has none that this release can read."""

        def absolute(value: Any) -> Any:
            if not isinstance(value, dict) or "path" not in value:
                return value
            near = os.path.normpath((written_in or folder.path) / value["path"])
            return value["absolute"] if os.path.exists(value["absolute"]) and not os.path.exists(near) else near

        try:
            stored = parse_json(folder.settings.read_text(encoding="utf-8"))
            if stored["format"] > FORMAT:
                return None
            return cls(str(stored["page"]), without_consent(stored["values"]), stored["layers"])._changed(absolute)
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            return None

    def write(self, folder: RunFolder) -> None:
        def relative(value: Any) -> Any:
            if isinstance(value, str) and os.path.isabs(value):
                with suppress(ValueError):  # on another drive
                    return {"path": Path(os.path.relpath(value, folder.path)).as_posix(), "absolute": value}
            return value

        content = {"format": FORMAT, **self._changed(relative)._asdict()}
        write_atomically(folder.settings, json.dumps(content, indent=2, ensure_ascii=False).encode())

    def parameters(self, project: Any) -> dict[str, Any]:
        """The values for a page. A layer that the project lacks is added again from its file."""
        ids = {key: _layer_for(key, about, project) for key, about in self.layers.items()}

        def current(value: Any) -> Any:
            if isinstance(value, dict) and "selection" in value:
                return from_plain({"selection": current(value["selection"])})
            return ids.get(value, value) if isinstance(value, str) else value

        return {name: _each(value, current) for name, value in self.values.items()}

    def _changed(self, change: Callable[[Any], Any]) -> RunSettings:
        """With a change to every value that may be a path."""
        values = {name: _each(value, change) for name, value in self.values.items()}
        layers = {key: {**about, "file": change(about["file"])} for key, about in self.layers.items()}
        return RunSettings(self.page, values, layers)


def follow_moves(project: Any, old: Path, new: Path) -> None:
    """After a run was moved from old to new, and perhaps its inputs too."""
    if (settings := RunSettings.read(RunFolder(new), old)) is not None:
        settings._changed(lambda value: after_moves(project, value)).write(RunFolder(new))


def copy_settings(source: RunFolder, target: RunFolder) -> None:
    if (settings := RunSettings.read(source)) is not None:
        with suppress(OSError, InputError):  # the run matters more
            settings.write(target)


def _each(value: Any, change: Callable[[Any], Any]) -> Any:
    return [change(item) for item in value] if isinstance(value, list) else change(value)


def _layer_for(key: str, about: dict[str, Any], project: Any) -> str:
    file, provider = Path(about["file"]), about["provider"]
    if project.mapLayer(key) is not None or provider not in ("gdal", "ogr", "delimitedtext") or not file.exists():
        return key
    source = with_file(provider, about["source"], file)
    for layer in layers_in(project, file):
        if with_file(layer.providerType(), layer.source(), file) == source:
            return str(layer.id())
    layer = (QgsRasterLayer if about["raster"] else QgsVectorLayer)(source, about["name"], provider)
    if not layer.isValid():
        return key
    forget_stand_in(layer)
    insert(project, layer)
    return str(layer.id())
