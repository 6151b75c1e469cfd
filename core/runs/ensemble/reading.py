"""Opening a run for a summary or a check, and passing over it with progress and Cancel."""

from __future__ import annotations

import os
from collections.abc import Iterator
from copy import copy
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError
from ...progress import Note, Task
from ..storage.folder import RunFolder
from .ensemble import Ensemble, opened


def open_run(path: str | os.PathLike[str], variable: str | None, note: Note) -> Ensemble:
    """The run in a folder, which its run.json may stand for. A run that was stopped gets a note, not a warning."""
    store = RunFolder(Path(path).parent if Path(path).name == "run.json" else path)
    ensemble = opened(store, note)
    return ensemble.variable(variable) if variable else ensemble


def checked_ensemble(ensemble: Any) -> Ensemble:
    if not isinstance(ensemble, Ensemble):
        raise InputError(f"ensemble must be the result of simulate or open_ensemble, not a {type(ensemble).__name__}.")
    return ensemble


def require_grid(ensemble: Ensemble, purpose: str) -> None:
    if ensemble.record.targets:
        raise InputError(f"{purpose} needs a run on a grid, but this one is at scattered points. Use its points.csv.")


def stream(ensemble: Ensemble, task: Task, start: float = 0.0, end: float = 1.0) -> Iterator[np.ndarray]:
    """The values of one realization at a time, while the progress moves from start to end."""
    for position in range(len(ensemble)):
        task.update(start + (end - start) * position / len(ensemble))
        yield ensemble[position].values


def watched(ensemble: Ensemble, task: Task) -> Ensemble:
    """The same run, whose own summaries now tell their progress and can be cancelled."""
    view = copy(ensemble)
    view.task = task
    return view
