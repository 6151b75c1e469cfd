"""Map tools that turn clicks into one geometry at a time, in the map's CRS."""

from __future__ import annotations

from typing import Any, ClassVar

from qgis.core import Qgis, QgsGeometry, QgsPointLocator, QgsPointXY, QgsSnappingConfig, QgsTolerance
from qgis.gui import QgsMapCanvasSnappingUtils, QgsMapTool, QgsRubberBand, QgsSnapIndicator
from qgis.PyQt.QtCore import QEvent, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor

from ...plugin.common import tr
from ...plugin.project.drawings import AXES, AZIMUTHS, LAKES, POINTS, POLYGONS, RAYS, RIVERS, SHORES, WELLS, Kind

_SNAP_PIXELS = 10
_SMALLEST_PIXELS = 4  # a shorter drag is a click
_KEYS = (Qt.Key.Key_Escape, Qt.Key.Key_Backspace, Qt.Key.Key_Delete, Qt.Key.Key_Return, Qt.Key.Key_Enter)


class ShapeTool(QgsMapTool):
    drawn = pyqtSignal(QgsGeometry)
    refused = pyqtSignal(str)

    title: ClassVar[str]
    hint: ClassVar[str]
    kind: ClassVar[Kind]
    clicks: ClassVar[int | None]  # that make a shape; None where the user ends it

    def __init__(self, canvas: Any) -> None:
        super().__init__(canvas)
        self.setCursor(Qt.CursorShape.CrossCursor)
        self.corners: list[Any] = []
        self._band: Any = None
        self._indicator: Any = None
        self._snapper: Any = None
        self._pressed: Any = None

    def shape(self, corners: list[Any]) -> Any:
        raise NotImplementedError

    def flags(self) -> Any:
        return QgsMapTool.Flags()  # not an edit tool, which QGIS would drop when the active layer changes

    def activate(self) -> None:
        super().activate()
        self._band = QgsRubberBand(self.canvas(), self.kind.geometry_type)
        self._band.setStrokeColor(QColor("#e5484d"))
        self._band.setFillColor(QColor(229, 72, 77, 50))
        self._band.setWidth(2)
        self._indicator = QgsSnapIndicator(self.canvas())
        self._snapper = _snapper(self.canvas())
        self.canvas().installEventFilter(self)
        self.canvas().setFocus()

    def deactivate(self) -> None:
        self.clear()
        self.canvas().removeEventFilter(self)
        if self._band is not None:
            self._indicator.setMatch(QgsPointLocator.Match())
            self.canvas().scene().removeItem(self._band)
        self._band = self._indicator = self._snapper = None
        super().deactivate()

    def clear(self) -> None:
        self.corners = []
        if self._band is not None:
            self._band.reset(self.kind.geometry_type)

    def take_back(self) -> None:
        """Drop the last corner of the unfinished shape."""
        corners = self.corners[:-1]
        self.clear()
        self.corners = corners
        self._preview(corners)

    def canvasPressEvent(self, event: Any) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self._pressed = event.pos()
            if self.clicks == 2 and not self.corners:  # placed now, so that a drag draws the shape too
                self.corners = [self._place(event)]

    def canvasMoveEvent(self, event: Any) -> None:
        place = self._place(event)
        if self.corners:
            self._preview([*self.corners, place])

    def canvasReleaseEvent(self, event: Any) -> None:
        pressed, self._pressed = self._pressed, None
        if event.button() == Qt.MouseButton.RightButton:
            self._end()
        elif event.button() == Qt.MouseButton.LeftButton and pressed is not None:
            place = self._place(event)
            if self.clicks == 2 and self.corners and self._near(self.corners[0], place):
                return
            if not self.corners or place != self.corners[-1]:
                self.corners.append(place)
            self._preview(self.corners)
            if len(self.corners) == self.clicks:
                self._finish()

    def canvasDoubleClickEvent(self, event: Any) -> None:
        if self.clicks is None:
            self._end()

    def eventFilter(self, watched: Any, event: Any) -> bool:
        """While a shape is unfinished, its keys must not reach QGIS, where Backspace deletes selected features."""
        if event.type() not in (QEvent.Type.ShortcutOverride, QEvent.Type.KeyPress):
            return False
        if not self.corners or event.key() not in _KEYS:
            return False
        event.accept()
        if event.type() == QEvent.Type.KeyPress:
            actions = dict(zip(_KEYS, (self.clear, self.take_back, self.take_back, self._end, self._end)))
            actions[event.key()]()
        return True

    def _near(self, first: Any, second: Any) -> bool:
        return bool(first.distance(second) < _SMALLEST_PIXELS * self.canvas().mapUnitsPerPixel())

    def _place(self, event: Any) -> Any:
        """By the project's snapping where that is on, and else to the vertices and edges in view. Ctrl frees it."""
        own = self.canvas().snappingUtils()
        snapper = own if own.config().enabled() else self._snapper
        free = event.modifiers() & Qt.KeyboardModifier.ControlModifier
        match = QgsPointLocator.Match() if free else snapper.snapToMap(event.originalPixelPoint())
        self._indicator.setMatch(match)
        return QgsPointXY(match.point() if match.isValid() else event.originalMapPoint())

    def _preview(self, corners: list[Any]) -> None:
        if len(corners) >= min(2, self.clicks or 2):
            self._band.setToGeometry(self.shape(corners), None)

    def _end(self) -> None:
        if self.clicks is not None or not self.corners:
            self.clear()
        elif len(self.corners) < 3:
            self.refused.emit(tr("A polygon needs three corners. Add more, or press Esc."))
        elif not self.shape(self.corners).isGeosValid():
            self.refused.emit(tr("The outline crosses itself. Take corners back with Backspace, or press Esc."))
        else:
            self._finish()

    def _finish(self) -> None:
        """The shape stays in view until clear is called."""
        self._preview(self.corners)
        geometry, self.corners = self.shape(self.corners), []
        self.drawn.emit(geometry)


class PolygonTool(ShapeTool):
    title, kind, clicks = "Polygon", POLYGONS, None
    hint = "Click the corners, and right-click to finish. Backspace takes one back; Ctrl turns snapping off."

    def shape(self, corners: list[Any]) -> Any:
        return QgsGeometry.fromPolygonXY([[*corners, corners[0]]])


class DiscTool(ShapeTool):
    title, kind, clicks = "Disc", POLYGONS, 2
    hint = "Click the centre and then the rim, or drag. Ctrl turns snapping off."

    def shape(self, corners: list[Any]) -> Any:
        return QgsGeometry.fromPointXY(corners[0]).buffer(corners[0].distance(corners[1]), 18)


class RayTool(ShapeTool):
    title, kind, clicks = "Ray", RAYS, 2
    hint = "Click the source and then the receiver, or drag. Ctrl turns snapping off."

    def shape(self, corners: list[Any]) -> Any:
        return QgsGeometry.fromPolylineXY(corners)


class PointTool(ShapeTool):
    title, kind, clicks = "Point", POINTS, 1
    hint = "Click where the value is known. Ctrl turns snapping off."

    def shape(self, corners: list[Any]) -> Any:
        return QgsGeometry.fromPointXY(corners[0])


class LakeTool(PolygonTool):
    kind = LAKES


class ShoreTool(ShapeTool):
    title, kind, clicks = "Line", SHORES, None
    hint = "Click along the line, and right-click to finish. Backspace takes a point back; Ctrl turns snapping off."

    def shape(self, corners: list[Any]) -> Any:
        return QgsGeometry.fromPolylineXY(corners)

    def _end(self) -> None:
        if len(self.corners) > 1:
            self._finish()
        else:
            self.clear()


class RiverTool(ShoreTool):
    kind = RIVERS


class AxisTool(ShoreTool):
    kind = AXES


class AzimuthTool(PointTool):
    kind = AZIMUTHS
    hint = "Click where the direction is known. Ctrl turns snapping off."


class WellTool(PointTool):
    kind = WELLS
    hint = "Click where the well is. Ctrl turns snapping off."


def _snapper(canvas: Any) -> Any:
    """Snapping of the tool's own, which leaves the project's settings alone."""
    config = QgsSnappingConfig(canvas.snappingUtils().config())
    config.setEnabled(True)
    config.setMode(QgsSnappingConfig.SnappingMode.AllLayers)
    config.setTypeFlag(_vertices_and_edges())
    config.setTolerance(_SNAP_PIXELS)
    config.setUnits(QgsTolerance.UnitType.Pixels)
    snapper = QgsMapCanvasSnappingUtils(canvas)
    snapper.setConfig(config)
    return snapper


def _vertices_and_edges() -> Any:
    if hasattr(Qgis, "SnappingTypes"):  # from 3.26
        return Qgis.SnappingTypes(Qgis.SnappingType.Vertex | Qgis.SnappingType.Segment)
    return QgsSnappingConfig.SnappingTypeFlag(
        QgsSnappingConfig.SnappingTypes.VertexFlag | QgsSnappingConfig.SnappingTypes.SegmentFlag
    )
