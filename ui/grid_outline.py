"""The grid that a page would use: its outline and its number of cells, on the map and in the form."""

from __future__ import annotations

import html
import math
from typing import Any, NamedTuple

from qgis.core import QgsCoordinateReferenceSystem, QgsGeometry, QgsRectangle, QgsReferencedRectangle, QgsWkbTypes
from qgis.gui import QgsMapToolExtent, QgsRubberBand
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, Qt
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import QLabel

from ..core.errors import InputError
from ..core.grids.grid import Grid
from ..core.parameters import chose
from ..core.progress import Task, Work
from ..core.workers import Workers
from ..plugin.algorithms.inputs.grid import GridInputs
from ..plugin.algorithms.inputs.values import Values
from ..plugin.common import tr
from ..plugin.layers.crs import qgis_crs
from ..plugin.layers.sections import is_placed
from ..plugin.project.settings import plain
from ..plugin.setup.check import require_packages
from .refresher import Refresher
from .zooming import zoom_to

_COLOUR = "#c2187a"  # in none of the palettes
_WITHOUT_EFFECT = ("Run", "Parameters", "Model", "Covariates", "Latent covariances")  # boxes


class Outline(NamedTuple):
    bounds: tuple[float, ...]  # west, south, east, north
    crs: Any
    text: str


def cells_text(grid: Grid) -> str:
    """Such as '240 × 120 = 28,800 cells of 2 × 2 m'."""
    counts, sizes = (
        " × ".join(f"{n:,.4g}" if n < 1e3 else f"{n:,.0f}" for n in row) for row in (grid.shape[::-1], grid.cell)
    )
    text = tr("{} = {:,} cells of {}").format(counts, grid.size, sizes)
    if grid.ndim == 3 and grid.height_unit != grid.length_unit:
        text = f"{text} ({grid.length_unit}, {grid.height_unit})"
    else:
        text = f"{text} {grid.length_unit}".rstrip()
    active = grid.size if grid.mask is None and grid.top is None else int(grid.active.sum())
    return text if active == grid.size else tr("{}; {:,} are used").format(text, active)


def _tell(grid: Grid) -> None:
    """What the empty fields of the grid stand for."""
    (west, south, east, north), decimals = grid.bounds, max(0, 1 - math.floor(math.log10(min(grid.cell[:2]))))
    edges = ",".join(f"{round(edge, decimals):.12g}" for edge in (west, east, south, north))
    found = {
        "EXTENT": edges,
        "CRS": grid.crs,
        "CELL_SIZE": grid.cell[0],
        "CELL_HEIGHT": grid.cell[1],
        "LAYERS": grid.nz,
    }
    if grid.ndim == 3:
        found.update(BOTTOM=grid.origin[2], THICKNESS=grid.cell[2])
    for name, value in found.items():
        chose(name, value)


class GridOutline(QObject):
    def __init__(self, page: Any) -> None:
        super().__init__(page)
        self.page, self.canvas = page, page.iface.mapCanvas()
        self.outline: Outline | None = None
        self.band: Any = None
        self.tag: Any = None  # the text on the map
        self._dragged: Any = None  # the extent that is being drawn on the map
        self._covered = False  # by a result, until the grid changes or a drawing tool is taken up
        self.line = QLabel()
        self.line.setWordWrap(True)
        self.line.setContentsMargins(2, 2, 2, 0)
        self.line.setTextInteractionFlags(Qt.TextInteractionFlag.LinksAccessibleByMouse)
        self.line.linkActivated.connect(self.zoom)
        self.line.hide()
        page.form.boxes["Grid"].column.addWidget(self.line)
        self.refresher = Refresher(self, self._inputs, self._begin, 150)
        self.refresher.arrived.connect(self._show)
        page.form.follow(self.refresher)
        page.form.changed.connect(self.refresher.schedule)
        self.canvas.extentsChanged.connect(self._place_tag)
        self.canvas.destinationCrsChanged.connect(self.draw)
        self.canvas.xyCoordinates.connect(self._follow_drag)
        self.canvas.mapToolSet.connect(self._tool_changed)

    def follow_page(self) -> None:
        """When the page is shown or hidden."""
        self.refresher.schedule()
        self.draw()

    def make_way(self) -> None:
        """For a result, which shows the grid itself."""
        self._covered = True
        self.draw()

    def shut_down(self) -> None:
        self.refresher.shut_down()
        self.outline = None
        self.draw()

    def zoom(self) -> None:
        self._covered = False
        self.draw()
        if self.band is not None:
            zoom_to(self.canvas, self.band.asGeometry().boundingBox())

    def _parameters(self) -> dict[str, Any]:
        form = self.page.form
        idle = {name for title in _WITHOUT_EFFECT for name in form.sections.get(title, ())}
        values = {name: value for name, value in form.values().items() if name not in idle}
        return values if self._dragged is None else {**values, "EXTENT": self._dragged}

    def _inputs(self) -> Any:
        if not self.page.isVisible():
            return None
        parameters = self._parameters()
        sizes = [layer.extent().toString() for layer in map(self.page.form.layer, parameters) if layer is not None]
        return {name: plain(value) for name, value in parameters.items()}, sizes

    def _begin(self) -> Work:
        require_packages()
        values = Values(self.page.algorithm, self._parameters(), self.page.form.context)
        try:
            read = self.page.algorithm.snapshot_grid(values)
        except InputError:  # the other boxes are not ready, but the grid's own fields may do
            area = GridInputs(values)
            read = lambda task: area.read(task.note)  # noqa: E731
        box, crs = values.read("Extent", "EXTENT"), values.read("ExtentCrs", "EXTENT")
        corners = (box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()) if values.given("EXTENT") else None

        def plan(task: Task) -> Outline:
            try:
                grid = read(task)
            except InputError as error:
                if corners is None:
                    raise
                return Outline(corners, crs, str(error))
            _tell(grid)
            return Outline(grid.bounds, qgis_crs(grid.crs), cells_text(grid))

        return lambda monitor: Workers(monitor).one(plan)

    def _show(self, outline: Outline | None, error: str) -> None:
        self._covered &= outline == self.outline
        self.outline = outline
        if outline is not None:
            self.line.setText(
                f"{html.escape(outline.text.rstrip('.'))}. <a href='#' style='color:#2f8fd6'>{tr('Zoom')}</a>"
            )
        self.line.setVisible(outline is not None)
        self.draw()

    def _follow_drag(self) -> None:
        tool = self.canvas.mapTool()
        if self.page.isVisible() and tool is not None and tool.inherits("QgsMapToolExtent"):
            extent = sip.cast(tool, QgsMapToolExtent).extent()
            if not extent.isEmpty():
                self._dragged = QgsReferencedRectangle(extent, self.canvas.mapSettings().destinationCrs())
                if not self.refresher.busy:  # scheduling at every move would put it off until the mouse rests
                    self.refresher.schedule()

    def _tool_changed(self, tool: Any) -> None:
        if any(tool in bar.tools.values() for bar in self.page.drawing.values()):
            self._covered = False
        self._dragged = None
        self.follow_page()

    def draw(self) -> None:
        if self.band is not None:
            self.canvas.scene().removeItem(self.band)
            self.tag.hide()
            self.tag.deleteLater()
            self.band = self.tag = None
        if self.outline is None or self._covered or not self.page.isVisible():
            return
        bounds, crs, text = self.outline
        placed = is_placed(crs) and is_placed(self.canvas.mapSettings().destinationCrs())
        shape = QgsGeometry.fromRect(QgsRectangle(*bounds)).densifyByCount(8)  # its sides may bend in the map's CRS
        self.band = QgsRubberBand(self.canvas, QgsWkbTypes.GeometryType.PolygonGeometry)
        self.band.setStrokeColor(QColor(_COLOUR))
        self.band.setFillColor(QColor(Qt.GlobalColor.transparent))
        self.band.setLineStyle(Qt.PenStyle.DashLine)
        self.band.setWidth(2)
        self.band.setToGeometry(shape, crs if placed else QgsCoordinateReferenceSystem())
        self.tag = QLabel(self.canvas)
        self.tag.setTextFormat(Qt.TextFormat.PlainText)
        self.tag.setText(text)
        self.tag.setStyleSheet(f"background: {_COLOUR}; color: white; padding: 1px 5px;")
        self.tag.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.tag.adjustSize()
        self._place_tag()

    def _place_tag(self) -> None:
        """Over the north-west corner, or as near to it as the map shows."""
        if self.band is None:
            return
        shown = self.band.asGeometry().boundingBox().intersect(self.canvas.extent())
        self.tag.setVisible(not shown.isEmpty())
        if not shown.isEmpty():
            corner = self.canvas.getCoordinateTransform().transform(shown.xMinimum(), shown.yMaximum())
            left = min(corner.x(), self.canvas.width() - self.tag.width())
            self.tag.move(round(max(left, 0)), round(max(corner.y() - self.tag.height(), 0)))
