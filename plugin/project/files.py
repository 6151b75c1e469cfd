"""Where the files of a project go: beside it or, until it is saved, into a folder of its own in the user's profile."""

from __future__ import annotations

import re
import time
import uuid
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication

from ..layers.new_layers import file_stem, free_path

RUNS = "runs"  # in the folder of an unsaved project
# Qt properties of the project, which are not saved with it.
_UNSAVED, _MOVES, _MADE = "georealize/unsaved", "georealize/moves", "georealize/made"


def profile_folder() -> Path:
    return Path(QgsApplication.qgisSettingsDirPath(), "georealize")


def unsaved_folder(project: Any) -> Path:
    """It exists only once something was made."""
    if not project.property(_UNSAVED):
        name = f"{time.strftime('%Y-%m-%d_%H%M')}_{uuid.uuid4().hex[:4]}"
        project.setProperty(_UNSAVED, str(profile_folder() / "unsaved" / name))
    return Path(project.property(_UNSAVED))


def lasting_path(project: Any, name: str, suffix: str) -> Path:
    """A new file that outlives QGIS."""
    folder = Path(project.homePath() or unsaved_folder(project))
    folder.mkdir(parents=True, exist_ok=True)
    path = free_path(folder, name, suffix)
    if project.homePath():
        record_made(project, path)
    return path


def record_made(project: Any, *paths: Path) -> None:
    """These belong to the project, so Save As takes them along."""
    project.setProperty(_MADE, list(dict.fromkeys(map(str, (*made(project), *paths)))))


def made(project: Any) -> list[Path]:
    """Without those that have been moved or copied since."""
    return [path for path in map(Path, project.property(_MADE) or ()) if after_moves(project, path) == path]


def short_path(project: Any, path: Path | str) -> Path:
    """For a message: from the project's folder on, if the file is there or will be when the project is saved."""
    homes = [Path(home) for home in (project.homePath(), project.property(_UNSAVED)) if home]
    return next((Path(path).relative_to(home) for home in homes if home in Path(path).parents), Path(path))


def runs_folder(project: Any) -> Path:
    if not project.homePath():
        return unsaved_folder(project) / RUNS
    return Path(project.homePath(), f"{file_stem(project.baseName()) or 'georealize'}_{RUNS}")


def new_run_folder(project: Any, name: str) -> Path:
    """Such as site_runs/003_turning_bands. The run makes it."""
    parent = runs_folder(project)
    numbers = [int(match[0]) for path in parent.glob("*") if (match := re.match(r"\d+(?=_)", path.name))]
    return parent / f"{max(numbers, default=0) + 1:03d}_{file_stem(name)}"


def record_move(project: Any, old: Path, new: Path) -> None:
    """What has come to the old place earlier now leads to the new one too."""
    moves = project.property(_MOVES) or {}
    moves = {first: str(new) if Path(last) == old else last for first, last in moves.items() if Path(first) != new}
    project.setProperty(_MOVES, {**moves, str(old): str(new)})
    record_made(project, new)


def after_moves(project: Any, value: Any) -> Any:
    """A path, or a parameter's value, with its file where saving the project has put it."""
    if isinstance(value, list):
        return [after_moves(project, item) for item in value]
    if isinstance(value, (str, Path)):
        path = Path(value)
        for old, new in (project.property(_MOVES) or {}).items():
            if Path(old) in (path, *path.parents):
                return type(value)(Path(new, path.relative_to(old)))
    return value


def start_anew(project: Any) -> None:
    """The next project has files of its own."""
    for name in (_UNSAVED, _MOVES, _MADE):
        project.setProperty(name, None)
