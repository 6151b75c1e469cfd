"""A run as a styled layer group."""

from __future__ import annotations

import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import (
    Qgis,
    QgsLayerTreeLayer,
    QgsMessageLog,
    QgsProcessingUtils,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)

from ...core.errors import InputError, present
from ...core.formats.grids.geotiff import read_values
from ...core.grids.palettes import KINDS, PROBABILITY
from ...core.grids.variable import Legend, Variable
from ...core.progress import Task
from ...core.runs.ensemble.ensemble import Ensemble
from ...core.runs.storage.folder import RunFolder
from ..common import tr
from .crs import qgis_crs
from .sources import reload_layers
from .styles import rasters as styles
from .styles.contours import add_contours
from .styles.first_sight import group_name, summary_tells, variable_name
from .tree import below_overlays, groups_in, show_heading
from .validation_errors import paint_misses

SHOWN_REALIZATIONS = 10
RUN_PROPERTY = "georealize/run"  # of a layer group: its folder
_SHARES = np.array([0.0, 1.0])


def run_folder(ensemble: Ensemble) -> RunFolder:
    if not isinstance(ensemble.store, RunFolder):
        raise InputError("The run is in memory only. Save it to a folder first.")
    return ensemble.store


def log_warning(text: str) -> None:
    QgsMessageLog.logMessage(text, "GeoRealize", Qgis.MessageLevel.Warning)


def add_ensemble(
    ensemble: Ensemble,
    name: str | None = None,
    project: Any = None,
    warn: Callable[[str], None] = log_warning,
    first_layer: Any = None,
) -> Any:
    """Add the group and return it. first_layer is the first summary, where Processing has already loaded it."""
    if not isinstance(ensemble, Ensemble):
        raise InputError(f"add_to_project takes the result of simulate, not a {type(ensemble).__name__}.")
    if ensemble.folder is None:
        ensemble = ensemble.save(Path(QgsProcessingUtils.tempFolder()) / f"georealize_{uuid.uuid4().hex[:8]}")
    folder, project = run_folder(ensemble), project or QgsProject.instance()
    views = [ensemble.variable(variable) for variable in ensemble.variables]
    summaries = [folder.summary(key, view.position) for view in views for key in view.summary_names()]
    if ensemble.record.summarized != len(ensemble) or not all(path.exists() for path in summaries):
        ensemble.write_summaries(folder, Task())  # the run was stopped
    reload_layers(project, folder.path)  # it may have grown since they were loaded

    root = project.layerTreeRoot()
    taken = [other.name() for other in groups_in(root) if other.customProperty(RUN_PROPERTY) != str(folder.path)]
    parent, place = below_overlays(
        root, first_layer, str(folder.path), None if ensemble.record.targets else ensemble.grid
    )
    group = parent.insertGroup(place, name or group_name(ensemble, folder, taken))
    group.setCustomProperty(RUN_PROPERTY, str(folder.path))
    group.setExpanded(True)
    loader = _Loader(project, folder, warn, first_layer)
    if ensemble.record.targets:
        loader.add_points(ensemble, group)
        return group
    if (measured := ensemble.record.measured) is not None and np.isfinite(measured.places[:, 0]).any():
        source = f"{folder.measurement_table.as_uri()}?type=csv&xField=x&yField=y&quiet=yes"  # flows have no place
        misses = QgsVectorLayer(source, tr("Misses"), "delimitedtext")
        misses.setCrs(qgis_crs(ensemble.grid.crs))
        paint_misses(misses)
        loader.place(misses, group, visible=True)
    loader.add_exceedances(views[0], group)
    for view in views:
        loader.add_variable(view, group.addGroup(view.shown.name) if len(views) > 1 else group)
    if ensemble.record.goals:
        loader.place(QgsVectorLayer(str(folder.block_table), tr("Block table"), "ogr"), group, visible=False)
    if level := ensemble.grid.first_full_layer:
        for layer in (node.layer() for node in group.findLayers()):
            if isinstance(layer, QgsRasterLayer) and (bands := layer.renderer().usesBands()):
                styles.show_band(layer, bands[0] + level)
    return group


class _Loader:
    def __init__(self, project: Any, folder: RunFolder, warn: Callable[[str], None], first_layer: Any) -> None:
        self.project, self.folder, self.warn, self.first_layer = project, folder, warn, first_layer

    def add_exceedances(self, view: Ensemble, group: Any) -> None:
        reserved, self.first_layer = self.first_layer, None
        paint = styles.painter_of(Variable(kind="probability"), _SHARES, subject=_subject(view, self.folder))
        for number, threshold in enumerate(self.folder.thresholds()):
            name = tr("Probability above {}").format(view.shown.amount(threshold))
            self._raster(self.folder.exceedance(threshold), name, group, paint, visible=number == 0)
        self.first_layer = reserved

    def add_points(self, ensemble: Ensemble, group: Any) -> None:
        """The point table of a run at scattered targets, coloured by its first probability or its first summary."""
        targets = present(ensemble.record.targets)
        solid = targets.coordinates.shape[1] == 3
        source = f"{self.folder.point_table.as_uri()}?type=csv&xField=x&yField=y" + "&zField=z" * solid
        layer = QgsVectorLayer(source, tr("Simulated points"), "delimitedtext")
        layer.setCrs(qgis_crs(targets.crs))
        shown, (field, make) = ensemble.shown, next(iter(ensemble.summaries().items()))
        if thresholds := self.folder.thresholds():
            field, legend = f"above_{thresholds[0]:.12g}", styles.ramp_legend(PROBABILITY, 0, 1)
        elif shown.categories:
            legend = Legend(tuple(zip(shown.categories, shown.colours(), map(shown.label, shown.categories))))
        else:
            legend = styles.whole_legend(make().values)
        styles.paint_classes(layer, field, legend, "" if thresholds else shown.unit)
        self.place(layer, group, visible=True)

    def add_variable(self, view: Ensemble, group: Any) -> None:
        variable = view.shown
        paths = [self.folder.summary(key, view.position) for key in view.summary_names()]
        band = view.position * view.grid.nz + 1
        name = variable_name(view, self.folder)
        own = styles.painter_of(variable, view[0].values, name)
        subject = _subject(view, self.folder)
        risk_shown = bool(self.folder.thresholds())
        summarized = risk_shown or summary_tells(view, self.folder)
        if paths:
            title = tr("Most likely facies") if variable.categorical else tr("Mean")
            self._raster(paths[0], title, group, own, visible=summarized and not risk_shown)
            if view.record.sources and (nodes := group.findLayers()) and not variable.categorical:
                add_contours(nodes[-1].layer(), variable, read_values(paths[0]).squeeze())
            kind = "entropy" if variable.categorical else "deviation"
            self._raster(paths[1], tr(KINDS[kind].heading), group, _painter(kind, variable.unit, subject))
        if "velocity" in view.summary_names():
            self._raster(paths[-1], tr("Mean velocity"), group, _painter("velocity"))
        if variable.categories is not None:
            probabilities = _subgroup(group, tr("Probabilities"))
            paint = styles.painter_of(Variable(kind="probability"), _SHARES)
            for code in variable.listed:
                path = paths[2 + variable.categories.index(code)]
                self._raster(path, tr("Probability of {}").format(variable.label(code)), probabilities, paint)
        shown = view.indices[:SHOWN_REALIZATIONS]
        title = tr("Realizations") if len(shown) == len(view) else tr("Realizations ({} of {})")
        realizations = _subgroup(group, title.format(len(shown), len(view)))
        for index in shown:
            title = tr("Realization {}").format(index + 1)
            self._raster(self.folder.realization(index), title, realizations, own, band=band)
        if not summarized and not variable.auxiliary:
            realizations.setItemVisibilityChecked(True)
            for node in (realizations, *realizations.children()[:1]):
                node.setExpanded(False)  # the Layers panel follows only a change
                node.setExpanded(True)

    def _raster(
        self, path: Path, name: str, group: Any, paint: Callable[..., None], visible: bool = False, band: int = 1
    ) -> None:
        layer, self.first_layer = self.first_layer or QgsRasterLayer(str(path), name, "gdal"), None
        layer.setName(name)
        try:
            paint(layer, band=band)
        except Exception as error:  # whatever the cause, the run matters more than its colours
            self.warn(tr("'{}' is shown in default colours, because styling it failed: {}").format(name, error))
        self.place(layer, group, visible)

    def place(self, layer: Any, group: Any, visible: bool) -> None:
        if not layer.isValid():
            self.warn(tr("'{}' could not be loaded. The run is in {}.").format(layer.name(), self.folder.path))
            return
        earlier = self.project.layerTreeRoot().findLayer(layer.id())
        self.project.addMapLayer(layer, False)
        node = QgsLayerTreeLayer(layer)
        node.setItemVisibilityChecked(visible or not group.itemVisibilityChecked())
        node.setExpanded(visible)
        group.addChildNode(node)
        if earlier is not None:
            earlier.parent().removeChildNode(earlier)
        show_heading(node)  # the Layers panel renews the legend of a layer's first node only


def _subgroup(group: Any, title: str) -> Any:
    child = group.addGroup(title)
    child.setItemVisibilityChecked(False)
    child.setExpanded(False)
    child.setIsMutuallyExclusive(True, 0)
    return child


def _subject(view: Ensemble, folder: RunFolder) -> str:
    """What the legend of a summary says that it is of. Facies have their names in those of the layers."""
    name = variable_name(view, folder)
    return "" if view.shown.categorical or name == tr("Value") else name


def _painter(kind: str, unit: str = "", subject: str = "") -> Callable[..., None]:
    """For a summary whose colours follow its own values."""
    variable = Variable(kind=kind, unit=unit)
    return lambda layer, band: styles.painter_of(variable, read_values(Path(layer.source())), subject=subject)(layer)
