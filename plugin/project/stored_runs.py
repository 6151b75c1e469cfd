"""The run folders that a project has on disk."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from ...core.runs.storage.folder import RunFolder
from ..layers.loading import unload
from ..layers.sources import close_connections, file_of, layers_in
from . import files
from .run_groups import run_groups


def stored_runs(project: Any) -> list[RunFolder]:
    """Those beside the project, the newest first, those that it shows, and those of projects that were never saved."""
    paths: list[Path] = sorted(files.runs_folder(project).glob("*"), reverse=True)
    paths += map(Path, run_groups(project))
    paths += sorted(files.profile_folder().glob(f"unsaved/*/{files.RUNS}/*"), reverse=True)
    return [folder for folder in map(RunFolder, dict.fromkeys(paths)) if folder.manifest.is_file()]


def delete_run(folder: RunFolder, project: Any) -> list[str]:
    """Take the run out of the project and off the disk. Return the names of the other files, which stay."""
    with folder.claimed(lambda text: None):  # a run under way is refused, and keeps its layers
        own = set(folder.own_files())
        held = {layer.id(): layer for layer in layers_in(project, folder.path) if file_of(layer) in own}
        for layer in held.values():
            close_connections(layer)
        unload(folder, project)
        project.removeMapLayers([key for key in held if project.mapLayer(key) is not None])
        folder.remove_files()
    others = sorted(path.name for path in folder.path.iterdir())
    if not others:
        folder.path.rmdir()
    return others
