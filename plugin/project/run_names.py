"""A run's name is that of its layer group. Its folder keeps the name too, once the user has changed it."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path
from typing import Any

from qgis.core import QgsLayerTree

from ...core.runs.ensemble.ensemble import Ensemble
from ...core.runs.storage.folder import RunFolder
from ..layers.results import RUN_PROPERTY, run_folder
from ..layers.styles.first_sight import group_name
from .run_groups import all_run_groups, run_groups


def name_of(run: Ensemble, project: Any) -> str:
    group = run_groups(project).get(str(run.folder))
    return group_name(run, run_folder(run), ()) if group is None else str(group.name())


def rename(folder: RunFolder, name: str, project: Any) -> None:
    """An empty name brings back the usual one."""
    name = " ".join(name.split())
    folder.rename(name)
    if (group := run_groups(project).get(str(folder.path))) is not None:
        group.setName(name or group_name(Ensemble(folder.read_record(), folder), folder, ()))
        project.setDirty(True)


def follow_rename(project: Any, node: Any, name: str) -> None:
    """After a change in the Layers panel."""
    if QgsLayerTree.isGroup(node) and node.customProperty(RUN_PROPERTY):
        for folder in (path for path, group in all_run_groups(project) if group is node):
            with suppress(OSError):  # the project still has the name
                if Path(folder, "run.json").is_file():
                    RunFolder(folder).rename(name)
