"""The Processing provider."""

from __future__ import annotations

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .. import __version__
from . import algorithms
from .algorithms.algorithm import Algorithm
from .common import classes_in, icon
from .translation import install_translator


class Provider(QgsProcessingProvider):
    def __init__(self) -> None:
        super().__init__()
        # Here, since the provider comes first both in the desktop and in qgis_process, and goes with the plugin.
        self.translator = install_translator()

    def unload(self) -> None:
        self.translator = None  # Qt removes a translator that is destroyed

    def id(self) -> str:
        return "georealize"

    def name(self) -> str:
        return "GeoRealize"

    def versionInfo(self) -> str:
        return __version__

    def icon(self) -> QIcon:
        return icon()

    def loadAlgorithms(self) -> None:
        for algorithm in classes_in(algorithms, Algorithm, "key"):
            self.addAlgorithm(algorithm())
