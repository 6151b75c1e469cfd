"""The project's scene: a group of layers in files beside it, and QGIS's own 3-D view of them."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ...core.plotting.colour_scale import capitalized
from ...core.plotting.scene import Scene
from ..common import tr
from ..layers.sections import show_sections_flat
from ..layers.sources import close_connections, file_of, layers_in
from ..layers.tree import insert
from ..layers.views.scene import Part
from .files import lasting_path
from .gathering import remove_original

_MARK = "georealize/scene"
_UNSAVED = "georealize/unsaved_scene"  # a Qt property of a layer: the last save before it was made, and its file


def add_scene(project: Any, scene: Scene, parts: Sequence[Part]) -> Any:
    """Return the group. It takes the place of the last one, which would stand in the same spot."""
    layers = [part.content.save(lasting_path(project, f"3d {part.name[:50]}", ".gpkg"), part.name) for part in parts]
    root = project.layerTreeRoot()
    for old in [group for group in root.findGroups() if group.customProperty(_MARK)]:
        _discard(project, [node.layer() for node in old.findLayers() if node.layer().customProperty(_MARK)])
        if not old.children():
            root.removeChildNode(old)
    name = tr("3-D: {} (heights × {:g})").format(capitalized(scene.source.variable.called), scene.exaggeration)
    group = root.insertGroup(0, name)
    group.setCustomProperty(_MARK, True)
    for part, layer in reversed(list(zip(parts, layers))):
        layer.setCustomProperty(_MARK, True)
        layer.setProperty(_UNSAVED, [_last_save(project), str(file_of(layer))])
        part.paint(layer)
        insert(project, layer, group)
    show_sections_flat(project)
    return group


def _last_save(project: Any) -> str:
    return f"{project.fileName()} {project.lastModified().toMSecsSinceEpoch()}"


def _discard(project: Any, layers: Sequence[Any]) -> None:
    """Their files go too, unless a saved project or another layer may need them."""
    marks = [layer.property(_UNSAVED) for layer in layers]
    for layer in layers:
        close_connections(layer)
    project.removeMapLayers([layer.id() for layer in layers])
    for save, path in filter(None, marks):
        if save == _last_save(project) and not layers_in(project, Path(path)):
            remove_original(Path(path))
