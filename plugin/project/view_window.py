"""Opening the 3-D view of QGIS on a scene.

The menu's own action opens it, since that works in every version, looking straight down on what the map shows. Its own
buttons then tilt it, because Python reaches its camera only from QGIS 3.36 on, in coordinates that have changed since.
"""

from __future__ import annotations

import math
from importlib.util import find_spec
from typing import Any

from qgis.core import QgsProject, QgsRectangle
from qgis.PyQt.QtCore import QPoint, QRect
from qgis.PyQt.QtGui import QOpenGLContext
from qgis.PyQt.QtWidgets import QAction, QApplication, QDockWidget, QToolButton, QWidget

from ...core.progress import Note
from ..common import tr

_FRAMES = ("Qgs3DMapCanvasDockWidget", "Qgs3DMapCanvasWidget")  # in QGIS 3.22, and later
_SITE = "georealize/site"  # of a view that was opened here
_PITCH = 60  # degrees from straight down


class RemovalGuard:
    """Takes layers out of the 3-D views before they are deleted. QGIS 3.22 does so afterwards, and may crash."""

    def __init__(self, iface: Any) -> None:
        self.canvas = iface.mapCanvas()
        QgsProject.instance().layersWillBeRemoved.connect(self._take_out)

    def _take_out(self, ids: list[str]) -> None:
        layers = self.canvas.layers()
        if any(layer.id() in ids and layer.renderer3D() is not None for layer in layers):
            self.canvas.setLayers([layer for layer in layers if layer.id() not in ids])

    def shut_down(self) -> None:
        QgsProject.instance().layersWillBeRemoved.disconnect(self._take_out)


def open_view(iface: Any, scene: Any, group: Any, note: Note) -> None:
    """The group holds the scene's layers. A view that is open already follows the layers, and keeps its camera."""
    window, canvas = iface.mainWindow(), iface.mapCanvas()
    bounds, layer = scene.source.grid.bounds, group.findLayers()[0].layer()
    if QgsProject.instance().crs().isGeographic():
        note(tr("The layers were added, but the 3-D view needs a projected CRS. Give the project that of the run."))
        return
    extent = canvas.mapSettings().layerExtentToOutputExtent(layer, QgsRectangle(*bounds))
    if not 0.8 < extent.width() / (bounds[2] - bounds[0]) < 1.25:
        note(tr("The project's CRS changes widths but not heights, so the exaggeration is off. Give it the run's CRS."))
    for frame in _widgets(*_FRAMES):
        if frame.isVisible() or frame.property(_SITE) == str(bounds):  # QGIS 3.22 only hides one that is closed
            frame.show()
            frame.window().raise_()
            return
    action = window.findChild(QAction, "mActionNew3DMapCanvas")
    if action is None or find_spec("qgis._3d") is None or not QOpenGLContext().create():
        note(tr("The layers were added, but this QGIS has no 3-D view or no OpenGL. A block diagram needs neither."))
        return
    before, shown = _widgets(*_FRAMES), canvas.extent()
    canvas.setExtent(_framing(extent, scene))
    docks = [dock for dock in window.findChildren(QDockWidget) if dock.isVisible()]
    action.trigger()
    if (results := window.findChild(QDockWidget, "IdentifyResultsDock")) is not None and results not in docks:
        results.hide()  # the first view of QGIS 3.44 brings it along, empty
    canvas.setExtent(shown)
    for frame in (frame for frame in _widgets(*_FRAMES) if frame not in before):
        if frame.window() is not window:  # it floats, and is tiny
            frame.window().setGeometry(QRect(canvas.mapToGlobal(QPoint(0, 0)), canvas.size()))
        frame.setProperty(_SITE, str(bounds))
        _turn(frame, (180 - scene.azimuth) % 360)


def _framing(extent: Any, scene: Any) -> Any:
    """The camera aims at the middle of the map, on the floor. Aimed behind the model, it looks through its heart."""
    west, _, east, _ = scene.source.grid.bounds
    height = scene.stretch * (scene.elevations[1] - scene.elevations[0]) * extent.width() / (east - west)
    back, turn = 0.3 * height * math.tan(math.radians(_PITCH)), math.radians(scene.azimuth)
    x, y = extent.center().x() - back * math.sin(turn), extent.center().y() - back * math.cos(turn)
    half = 0.62 * math.hypot(extent.width(), extent.height(), height)
    return QgsRectangle(x - half, y - half, x + half, y + half)


def _widgets(*classes: str, within: Any = None) -> list[Any]:
    """Python does not know these classes."""
    every = QApplication.allWidgets() if within is None else within.findChildren(QWidget)
    return [widget for widget in every if widget.metaObject().className() in classes]


def _turn(frame: Any, heading: float) -> None:
    for panel in _widgets("Qgs3DNavigationWidget", within=frame):
        buttons = panel.findChildren(QToolButton)
        unnamed = [button for button in buttons[3:4] if not button.objectName()]  # as in QGIS 3.22
        for button in (panel.findChildren(QToolButton, "mTiltDownButton") or unnamed) * _PITCH:  # a degree each
            button.click()
        for compass in _widgets("QwtCompass", within=panel):
            compass.setProperty("value", heading)
        panel.hide()
