"""Where the files of a project go."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsApplication

from ..layers.new_layers import free_path


def lasting_path(project: Any, name: str, suffix: str) -> Path:
    """A new file that outlives QGIS: beside the project or, until that is saved, in the user's profile."""
    folder = Path(project.homePath() or Path(QgsApplication.qgisSettingsDirPath(), "georealize", "layers"))
    folder.mkdir(parents=True, exist_ok=True)
    return free_path(folder, name, suffix)
