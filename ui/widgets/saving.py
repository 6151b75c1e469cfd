"""Asking where a picture or a table is to be saved."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsProject
from qgis.PyQt.QtWidgets import QFileDialog, QWidget

from ...plugin.common import tr


def ask_for_file(parent: QWidget, name: str, kinds: str) -> str:
    """Empty if the user cancels. A name without a suffix gets that of the chosen kind."""
    start = str(Path(QgsProject.instance().homePath(), name))
    path, kind = QFileDialog.getSaveFileName(parent, tr("Save as"), start, tr(kinds))
    if path and not Path(path).suffix:
        path += kind.partition("*")[2].rstrip(")") or Path(name).suffix
    return str(path)
