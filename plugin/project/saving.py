"""What happens when the project is saved or closed, or a run is renamed, whether or not the dock is open."""

from __future__ import annotations

import html
from pathlib import Path
from typing import Any

from qgis.core import Qgis, QgsProject
from qgis.PyQt.QtCore import QObject, QTimer

from .files import start_anew
from .former_home import Home
from .gathering import gather, remove_original
from .run_names import follow_rename


class SaveWatcher(QObject):
    """Make it before the dock, so that the dock stores the files' new places."""

    def __init__(self, iface: Any) -> None:
        super().__init__()
        self.iface, self.project = iface, QgsProject.instance()
        self._originals: list[Path] = []  # of files that were moved; a map that is being drawn holds them for a moment
        self._retry = QTimer(self, singleShot=True, interval=2000, timeout=self._remove_originals)
        self.project.writeProject.connect(self._gather)  # QGIS writes the layers' sources after this signal
        self.project.cleared.connect(self._start_anew)
        self.project.readProject.connect(self._note_home)
        self.project.layerTreeRoot().nameChanged.connect(self._renamed)
        self._note_home()

    def shut_down(self) -> None:
        self._remove_originals()
        self._retry.stop()
        self.project.writeProject.disconnect(self._gather)
        self.project.cleared.disconnect(self._start_anew)
        self.project.readProject.disconnect(self._note_home)
        self.project.layerTreeRoot().nameChanged.disconnect(self._renamed)

    def _renamed(self, node: Any, name: str) -> None:
        follow_rename(self.project, node, name)

    def _note_home(self, *document: Any) -> None:
        self._home = Home.of(self.project)

    def _gather(self, *document: Any) -> None:
        self.iface.mapCanvas().stopRendering()  # it reads the files
        for text in gather(self.project, self._originals.append, self._home):
            self.iface.messageBar().pushMessage("GeoRealize", html.escape(text), Qgis.MessageLevel.Warning, 0)
        self._note_home()
        self._remove_originals()
        self.iface.mapCanvas().refresh()

    def _remove_originals(self) -> None:
        self._originals[:] = [path for path in self._originals if not remove_original(path)]
        if self._originals:
            self._retry.start()

    def _start_anew(self) -> None:
        start_anew(self.project)
        self._home = None
