"""Dropped files that QGIS would refuse or misread, such as GSLIB, VTK and .npy, become layers.

AGS, GEF and LAS files open the page that imports boreholes, since they hold many logs to choose from.
"""

from __future__ import annotations

import html
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsMemoryProviderUtils,
    QgsProcessingContext,
    QgsProject,
    QgsRasterLayer,
)
from qgis.gui import QgsCustomDropHandler
from qgis.PyQt.QtCore import QTimer

from ..core.errors import InputError
from ..core.formats.boreholes.exchange.files import SUFFIXES, is_log_file
from ..core.formats.grids.rasters import kind_of_file
from ..core.formats.tables.sheets import Sheet
from ..plugin.algorithms.algorithm import EXPECTED_ERRORS, explain
from ..plugin.algorithms.files.import_grid import ImportGridAlgorithm
from ..plugin.algorithms.files.import_points import ImportPointsAlgorithm, features, layout
from ..plugin.common import tr
from ..plugin.layers.crs import qgis_crs
from ..plugin.layers.imported import paint
from ..plugin.layers.sections import show_sections_flat
from ..plugin.layers.tree import insert
from ..plugin.project.files import lasting_path
from ..plugin.project.imports import keep_import
from .worker import Worker

# Other files are left to QGIS unopened. These are taken only if their content fits.
_SUFFIXES: tuple[str, ...] = (".gslib", ".sgems", ".eas", ".vtk", ".dat", ".out", ".txt", ".prn", ".zip", ".gz")
_SUFFIXES += (".npy", ".nc", ".nc4", ".csv", "")  # the objects of an SGeMS project have no suffix


class FileDrop(QgsCustomDropHandler):
    """Registers itself. Call `shut_down` when the plugin is unloaded."""

    def __init__(self, iface: Any, show_dock: Callable[[], Any] = lambda: None) -> None:
        """The function returns the dock, or None if it cannot be shown."""
        super().__init__()
        self.iface, self.show_dock = iface, show_dock
        self._logs: list[str] = []
        # QGIS hands over the files of one drop one by one.
        self._gathering = QTimer(self, singleShot=True, interval=200, timeout=self._open_logs)
        self.workers: list[Worker] = []
        iface.registerCustomDropHandler(self)
        QgsProject.instance().cleared.connect(self._stop)

    def shut_down(self) -> None:
        self.iface.unregisterCustomDropHandler(self)
        QgsProject.instance().cleared.disconnect(self._stop)
        self._stop()

    def handleFileDrop(self, file: str) -> bool:
        path = Path(file)
        if path.suffix.lower() in SUFFIXES and is_log_file(path):
            self._logs.append(file)
            self._gathering.start()
            return True
        try:
            kind = kind_of_file(path) if path.suffix.lower() in _SUFFIXES and path.is_file() else None
        except InputError:  # such as a zipped shapefile
            kind = None
        if kind is None:
            return False
        algorithm = (ImportGridAlgorithm() if kind == "grid" else ImportPointsAlgorithm()).create()
        parameters, context = {"INPUT": file}, QgsProcessingContext()
        context.setProject(QgsProject.instance())
        try:
            if kind == "grid":
                parameters["OUTPUT"] = str(lasting_path(QgsProject.instance(), path.name, ".tif"))
            worker = Worker(algorithm.begin(parameters, context))
        except EXPECTED_ERRORS as error:
            self._tell(self.iface.messageBar().pushCritical, explain(error))
            return True
        worker.noted.connect(self._warn)
        worker.finished.connect(partial(self._add, worker, path.stem, parameters.get("OUTPUT")))
        self.workers.append(worker)
        worker.start()
        return True

    def _open_logs(self) -> None:
        paths, self._logs = self._logs, []
        if paths and (dock := self.show_dock()) is not None:
            dock.open_page("importboreholes").begin_with(paths)

    def _stop(self) -> None:
        """Destroying a running QThread aborts QGIS, and a file dropped on one project does not belong in the next."""
        workers, self.workers, self._logs = self.workers, [], []
        for worker in workers:
            worker.requestInterruption()
        for worker in workers:
            worker.wait()

    def _add(self, worker: Any, name: str, output: str | None) -> None:
        if worker not in self.workers:
            return
        worker.wait()
        self.workers.remove(worker)
        worker.finished.disconnect()
        if worker.error is not None:
            self._tell(self.iface.messageBar().pushCritical, worker.error)
            return
        if output is None:
            layer = _scratch_layer(worker.outcome, name)
        else:
            layer = QgsRasterLayer(output, name, "gdal")
            paint(layer, worker.outcome)
        problem = keep_import(layer, QgsProject.instance())
        insert(QgsProject.instance(), layer)
        show_sections_flat(QgsProject.instance())
        if problem:
            self._warn(problem)
        else:
            text = tr("'{}' is a copy, which is kept with the project.").format(name)
            self._tell(self.iface.messageBar().pushInfo, text)

    def _warn(self, text: str) -> None:
        self._tell(self.iface.messageBar().pushWarning, text)

    def _tell(self, push: Any, text: str) -> None:
        push("GeoRealize", html.escape(text))


def _scratch_layer(sheet: Sheet, name: str) -> Any:
    fields, shape = layout(sheet)
    layer = QgsMemoryProviderUtils.createMemoryLayer(name, fields, shape, qgis_crs(sheet.crs))
    layer.dataProvider().addFeatures(list(features(sheet, fields)))
    layer.setCrs(qgis_crs(sheet.crs))  # QGIS 3.22 puts degrees in place of none
    layer.updateExtents()
    return layer
