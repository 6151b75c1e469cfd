"""What happens when the project is saved or closed, whether or not the dock is open."""

from __future__ import annotations

import html
from typing import Any

from qgis.core import Qgis, QgsProject
from qgis.PyQt.QtCore import QObject

from .files import start_anew
from .gathering import gather


class SaveWatcher(QObject):
    """Make it before the dock, so that the dock stores the files' new places."""

    def __init__(self, iface: Any) -> None:
        super().__init__()
        self.iface, self.project = iface, QgsProject.instance()
        self.project.writeProject.connect(self._gather)  # QGIS writes the layers' sources after this signal
        self.project.cleared.connect(self._start_anew)

    def shut_down(self) -> None:
        self.project.writeProject.disconnect(self._gather)
        self.project.cleared.disconnect(self._start_anew)

    def _gather(self, *document: Any) -> None:
        self.iface.mapCanvas().stopRendering()  # it reads the files
        for text in gather(self.project):
            self.iface.messageBar().pushMessage("GeoRealize", html.escape(text), Qgis.MessageLevel.Warning, 0)
        self.iface.mapCanvas().refresh()

    def _start_anew(self) -> None:
        start_anew(self.project)
