"""The project's scene: a group of layers in files beside it, and QGIS's own 3-D view of them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ...core.plotting.colour_scale import capitalized
from ...core.plotting.scene import Scene
from ..common import tr
from ..layers.sections import show_sections_flat
from ..layers.tree import insert
from ..layers.views.scene import Part
from .files import lasting_path

_MARK = "georealize/scene"


def add_scene(project: Any, scene: Scene, parts: Sequence[Part]) -> Any:
    """Return the group. It takes the place of the last one, which would stand in the same spot."""
    layers = [part.content.save(lasting_path(project, f"3d {part.name[:50]}", ".gpkg"), part.name) for part in parts]
    root = project.layerTreeRoot()
    for old in [group for group in root.findGroups() if group.customProperty(_MARK)]:
        project.removeMapLayers([node.layerId() for node in old.findLayers() if node.layer().customProperty(_MARK)])
        if not old.children():
            root.removeChildNode(old)
    name = tr("3-D: {} (heights × {:g})").format(capitalized(scene.source.variable.called), scene.exaggeration)
    group = root.insertGroup(0, name)
    group.setCustomProperty(_MARK, True)
    for part, layer in reversed(list(zip(parts, layers))):
        layer.setCustomProperty(_MARK, True)
        part.paint(layer)
        insert(project, layer, group)
    show_sections_flat(project)
    return group
