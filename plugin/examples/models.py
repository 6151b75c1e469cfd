"""The example Processing models that come with the plugin."""

from __future__ import annotations

import shutil
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsProcessingModelAlgorithm

from ...core.errors import InputError
from ..common import ROOT


def model_files() -> list[Path]:
    return sorted((ROOT / "resources" / "models").glob("*.model3"))


def open_model(path: Path) -> Any:
    model = QgsProcessingModelAlgorithm()
    if not model.fromFile(str(path)):
        raise InputError(f"The model '{path.name}' cannot be read. Install GeoRealize again.")
    return model


def add_to_toolbox() -> Path:
    """Copy the models to the user's own, where they can be edited, and return that folder. No copy is replaced."""
    provider = QgsApplication.processingRegistry().providerById("model")
    if provider is None:
        raise InputError("The Processing plugin is off. Switch it on in the plugin manager.")
    from processing.modeler.ModelerUtils import ModelerUtils

    folder = Path(ModelerUtils.modelsFolders()[0], "georealize")
    folder.mkdir(parents=True, exist_ok=True)
    for path in model_files():
        if not (folder / path.name).exists():
            shutil.copyfile(path, folder / path.name)
    provider.refreshAlgorithms()
    return folder
