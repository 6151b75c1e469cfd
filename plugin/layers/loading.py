"""A finished run on the map: its layer group with the misfit of its blocks, from the dock or from Processing."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from typing import Any

from qgis.core import (
    QgsLayerTree,
    QgsProcessingContext,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingUtils,
    QgsProject,
)

from ...core.runs.ensemble.ensemble import Ensemble
from ...core.runs.storage.folder import RunFolder
from ..common import tr
from .misfit import add_misfit
from .reading.vectors import Features
from .results import RUN_PROPERTY, add_ensemble, log_warning, run_folder
from .sections import forget_stand_in, show_sections_flat
from .sources import file_of
from .tree import CONTOURS_OF

KEPT_RUNS = 2


def load_run(
    ensemble: Ensemble,
    shapes: Sequence[Features] | None,
    project: Any = None,
    warn: Callable[[str], None] = log_warning,
    first_layer: Any = None,
) -> Any:
    """Add the group, in place of the run's earlier one, and return it. The shapes are the blocks' features."""
    project = project or QgsProject.instance()
    group = add_ensemble(ensemble, None, project, warn, first_layer)
    unload(RunFolder(group.customProperty(RUN_PROPERTY)), project, spared=group.findLayerIds())
    for node in group.findLayers():
        forget_stand_in(node.layer())
    show_sections_flat(project)
    if ensemble.record.goals:
        try:
            add_misfit(ensemble, shapes or (), group, warn, project)
        except Exception as error:  # whatever the cause, the run matters more than this view of it
            warn(tr("The misfit layer could not be made: {}").format(error))
    # The Layers panel shows a group that began empty as closed, until its state changes.
    group.setExpanded(False)
    group.setExpanded(True)
    return group


def unload(folder: RunFolder, project: Any, spared: Collection[str] = ()) -> None:
    """Remove the layers of the run's groups, and the groups left empty. Those that the user has put elsewhere stay."""
    own = set()
    for node in project.layerTreeRoot().findLayers():
        file = None if node.layer() is None or node.layerId() in spared else file_of(node.layer())
        if file is not None and folder.is_result(file) and _is_in_run_group(node):
            own.add(node.layerId())
    own |= {key for key, layer in project.mapLayers().items() if layer.customProperty(CONTOURS_OF, "") in own}
    _prune(project.layerTreeRoot(), own)
    project.removeMapLayers([key for key in own if project.mapLayer(key) is not None])


def _is_in_run_group(node: Any) -> bool:
    return node is not None and bool(node.customProperty(RUN_PROPERTY) or _is_in_run_group(node.parent()))


def _prune(group: Any, removed: set[str]) -> None:
    for child in filter(QgsLayerTree.isGroup, group.children()):
        held = set(child.findLayerIds())
        if held and held <= removed:
            group.removeChildNode(child)
        else:
            _prune(child, removed)


class _GroupBuilder(QgsProcessingLayerPostProcessorInterface):
    alive: list[_GroupBuilder] = []  # noqa: RUF012 (QGIS holds only the C++ half)

    def __init__(self, ensemble: Ensemble, shapes: Sequence[Features] | None) -> None:
        super().__init__()
        # The ensemble has its statistics already; opening it anew would read every realization on the window's thread.
        self.pending = [(ensemble, shapes)]
        self.alive.append(self)
        # A script's runs are never loaded, and must not pile up in memory. Older ones are reopened if need be.
        for older in self.alive[-KEPT_RUNS - 1 : -KEPT_RUNS]:
            older.release()

    def release(self) -> None:
        self.pending = [(Ensemble(run.record, run.store), shapes) for run, shapes in self.pending]

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        if self.pending:
            load_run(*self.pending.pop(), context.project(), feedback.pushWarning, layer)


def load_on_completion(ensemble: Ensemble, shapes: Sequence[Features] | None, context: Any) -> None:
    """Have Processing load the first summary when and where it sees fit, and build the group around that."""
    details = QgsProcessingContext.LayerDetails("Run", context.project(), "", QgsProcessingUtils.LayerHint.Raster)
    details.setPostProcessor(_GroupBuilder(ensemble, shapes))
    context.addLayerToLoadOnCompletion(str(run_folder(ensemble).summary(ensemble.summary_names()[0])), details)
