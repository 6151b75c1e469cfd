"""Work on a run folder that needs none of the layers that it was made from."""

from __future__ import annotations

import uuid
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from qgis.core import QgsLayerTree, QgsProcessingUtils, QgsProviderRegistry

from ...core.errors import InputError
from ...core.progress import Monitor, Task, Work
from ...core.runs.ensemble import Ensemble
from ...core.runs.folder import RunFolder
from ...core.runs.job import Job
from ...core.runs.runner import run
from ...core.workers import Workers
from ..common import tr
from ..setup.check import require_packages


def temporary_folder() -> Path:
    return Path(QgsProcessingUtils.tempFolder()) / f"georealize_{uuid.uuid4().hex[:8]}"


def reopening(folder: RunFolder) -> Work:
    """A run that was stopped gets the summaries of what it finished."""

    def work(monitor: Monitor) -> Ensemble:
        require_packages()
        ensemble, workers = Ensemble(folder.read_record(), folder), Workers(monitor)
        if len(ensemble) == 0:
            raise InputError(f"The run in '{folder.path}' has no finished realization. Extend it to resume it.")
        for text in ensemble.notes:
            monitor.note(text)
        if len(ensemble) < ensemble.record.realizations:
            text = tr("The run has {:,} of its {:,} realizations. Extend it to finish it.")
            monitor.note(text.format(len(ensemble), ensemble.record.realizations))

        def summarize(task: Task) -> None:
            with workers.writing(task):
                ensemble.write_summaries(folder, task)
                folder.write_record(replace(ensemble.record, summarized=len(ensemble)))

        if ensemble.record.summarized != len(ensemble):
            monitor.stage("Summarizing")
            with folder.claimed(monitor.note):
                workers.one(summarize, monitor.preparing)
        if ensemble.record.goals or ensemble.record.targets:
            workers.one(ensemble.tally, monitor.preparing)  # their layers need it
        # Loading then takes it as whole, and does not summarize it again on the window's thread.
        ensemble.record = replace(ensemble.record, realizations=len(ensemble), summarized=len(ensemble))
        return ensemble

    return work


def rerunning(folder: RunFolder, change: Callable[[Job], Job]) -> Work:
    def work(monitor: Monitor) -> Ensemble:
        require_packages()
        monitor.stage("Reading the run")
        return run(Workers(monitor).one(lambda _: change(folder.read_job())), monitor)

    return work


def unload(folder: RunFolder, project: Any) -> None:
    """Remove the run's layers, and the groups left empty. Open files would show old summaries, or block new ones."""
    own = [key for key, layer in project.mapLayers().items() if _is_of(folder, layer)]
    _prune(project.layerTreeRoot(), set(own))
    project.removeMapLayers([key for key in own if project.mapLayer(key) is not None])


def _is_of(folder: RunFolder, layer: Any) -> bool:
    path = Path(QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source()).get("path") or "")
    names = ("realization_", "mean.", "std.", "most_likely.", "entropy.", "probability_", "exceedance_", "variable")
    return path.parent == folder.path and path.name.startswith((*names, "blocks.csv", "points.csv", "misfit"))


def _prune(group: Any, doomed: set[str]) -> None:
    for child in filter(QgsLayerTree.isGroup, group.children()):
        held = set(child.findLayerIds())
        if held and held <= doomed:
            group.removeChildNode(child)
        else:
            _prune(child, doomed)
