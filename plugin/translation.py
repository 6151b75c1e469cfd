"""The translation of the interface into the user's language."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QCoreApplication, QTranslator

from .common import ROOT

FOLDER = ROOT / "resources" / "i18n"


def install_translator(folder: Path = FOLDER) -> Any:
    """The translator for QGIS's language, or None if there is none. It translates for as long as it is kept.

    Qt falls back from georealize_pt_BR.qm to georealize_pt.qm by itself.
    """
    translator = QTranslator()
    if translator.load(f"georealize_{QgsApplication.locale()}", str(folder)):
        QCoreApplication.installTranslator(translator)
        return translator
    return None
