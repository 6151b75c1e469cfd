"""The runs of a project: finding their layer groups, and showing a realization or a level in one."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsAnnotationLayer, QgsDataProvider, QgsRasterLayer

from ...core.errors import InputError
from ...core.runs.ensemble.ensemble import Ensemble
from ...core.runs.storage.folder import RunFolder
from ..common import tr
from ..layers.results import RUN_PROPERTY, run_folder
from ..layers.sections import forget_stand_in
from ..layers.sources import file_of
from ..layers.styles import rasters as styles
from ..layers.styles.first_sight import variable_name
from ..layers.tree import groups_in, insert

_VIEWER = "georealize/viewer"


def run_groups(project: Any) -> dict[str, Any]:
    """The layer group of each run by its folder, from the top of the tree down."""
    found: dict[str, Any] = {}
    for folder, group in all_run_groups(project):
        found.setdefault(folder, group)
    return found


def all_run_groups(project: Any) -> list[tuple[str, Any]]:
    """With the further groups of a run that was loaded several times."""
    groups = groups_in(project.layerTreeRoot())
    return [(_folder(group, stored), group) for group in groups if (stored := group.customProperty(RUN_PROPERTY))]


def _folder(group: Any, stored: str) -> str:
    """A project may have been moved or copied with its runs. The layers then know where they are."""
    files = filter(None, (file_of(node.layer()) for node in group.findLayers() if node.layer() is not None))
    homes = [
        file.parent for file in files if (run := RunFolder(file.parent)).is_result(file) and run.manifest.is_file()
    ]
    return str(max(homes, key=homes.count, default=stored))  # the user may have added a map of another run


def _rasters(group: Any) -> list[Any]:
    return [node.layer() for node in group.findLayers() if isinstance(node.layer(), QgsRasterLayer)]


def put_on_top(project: Any, group: Any, layer: Any) -> None:
    """Over the other maps of the group, but under its outlines."""
    insert(project, layer, group)
    forget_stand_in(layer)
    _uncover(project, layer)


def _uncover(project: Any, layer: Any) -> None:
    """Switch the layer on, and the maps of any run off where they lie over it."""
    node = project.layerTreeRoot().findLayer(layer.id())
    node.setItemVisibilityCheckedParentRecursive(True)
    for group in run_groups(project).values():
        if group.findLayer(layer.id()) is None:
            if any(other.extent().intersects(layer.extent()) for other in _rasters(group)):
                group.setItemVisibilityChecked(False)
            continue
        for other in group.findLayers():
            if other.layerId() == layer.id():
                return
            if isinstance(other.layer(), (QgsRasterLayer, QgsAnnotationLayer)) and other.parent() is node.parent():
                other.setItemVisibilityChecked(False)


def show_realization(project: Any, group: Any, view: Ensemble, position: int, level: int) -> Any:
    """Point the group's one viewing layer at a realization, and return it."""
    index = view.indices[position]
    path, name = run_folder(view).realization(index), tr("Shown: realization {}").format(index + 1)
    fresh = QgsRasterLayer(str(path), name, "gdal")
    if not fresh.isValid():
        raise InputError(f"'{path}' cannot be read. Run the simulation again to restore it.")
    layer = next((layer for layer in _rasters(group) if layer.customProperty(_VIEWER)), fresh)
    styled = layer.customProperty(_VIEWER) == str(view.position + 1)  # then the user's own colours stay
    if layer is not fresh:
        layer.setDataSource(str(path), name, "gdal", QgsDataProvider.ProviderOptions())
    band = view.position * view.grid.nz + level + 1
    if styled:
        styles.show_band(layer, band)
    else:
        styles.painter_of(view.shown, view[0].values, variable_name(view, run_folder(view)))(layer, band=band)
    layer.setCustomProperty(_VIEWER, str(view.position + 1))
    if layer is fresh:
        put_on_top(project, group, layer)
    else:
        forget_stand_in(layer)
        _uncover(project, layer)
    layer.triggerRepaint()
    return layer


def layers_of(group: Any, view: Ensemble) -> list[Any]:
    """Those of a run's group, without the maps of its other variables."""
    others = [own for own in group.findGroups() if own.name() in view.variables and own.name() != view.shown.name]
    foreign, position = {key for own in others for key in own.findLayerIds()}, str(view.position + 1)
    return [
        own for own in _rasters(group) if own.id() not in foreign and own.customProperty(_VIEWER, position) == position
    ]


def show_level(group: Any, levels: int, level: int) -> None:
    """Turn every map of a 3-D run to one level, counted from 0 at the top. Each stays with its variable."""
    for layer in _rasters(group):
        if layer.isValid() and layer.bandCount() % levels == 0 and (bands := layer.renderer().usesBands()):
            styles.show_band(layer, (bands[0] - 1) // levels * levels + level + 1)


def shown_level(group: Any, levels: int) -> int:
    bands = (layer.renderer().usesBands() for layer in _rasters(group) if layer.isValid())
    return next(((used[0] - 1) % levels for used in bands if used), 0)
