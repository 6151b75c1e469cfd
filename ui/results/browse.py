"""Stepping through realizations and 3-D layers, and the distribution of a clicked cell."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import QgsPointXY, QgsProject
from qgis.gui import QgsMapToolEmitPoint, QgsVertexMarker
from qgis.PyQt.QtCore import Qt, QTimer, pyqtSignal
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import QHBoxLayout, QLabel, QPushButton, QSlider, QSpinBox, QWidget

from ...core.diagnostics.panels import MISS
from ...core.errors import InputError
from ...core.grids.grid import Grid
from ...core.grids.palettes import KINDS
from ...core.progress import Work
from ...core.results.summaries import cell_values
from ...core.runs.ensemble.ensemble import Ensemble
from ...core.workers import Workers
from ...plugin.common import tr
from ...plugin.layers.crs import qgis_crs, transformer
from ...plugin.layers.results import run_folder
from ...plugin.layers.sections import is_placed
from ...plugin.layers.styles.first_sight import variable_name
from ...plugin.layers.styles.rasters import to_precision
from ...plugin.project.run_groups import show_level, show_realization, shown_level
from .overview import Overview
from .tab import Tab, draw_distribution, draw_shares


class Stepper(QWidget):
    """A slider and a spin box that count from 1."""

    moved = pyqtSignal()

    def __init__(self, label: str) -> None:
        super().__init__()
        self.slider, self.number, name = QSlider(Qt.Orientation.Horizontal), QSpinBox(), QLabel(label)
        name.setBuddy(self.number)
        name.setFixedWidth(self.fontMetrics().averageCharWidth() * 14)
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.addWidget(name)
        for widget, other in ((self.slider, self.number), (self.number, self.slider)):
            widget.setAccessibleName(label)
            widget.valueChanged.connect(other.setValue)
            row.addWidget(widget)
        self.slider.setPageStep(1)
        self.number.setKeyboardTracking(False)
        self.number.valueChanged.connect(self.moved)

    def reset(self, total: int, position: int = 0) -> None:
        self.blockSignals(True)
        for widget in (self.slider, self.number):
            widget.setRange(1, total)
        self.number.setSuffix(tr(" of {}").format(total))
        self.number.setValue(position + 1)
        self.blockSignals(False)

    @property
    def position(self) -> int:
        return int(self.number.value()) - 1


class BrowseTab(Tab):
    title = "Browse"
    action = "Show"

    def __init__(self, page: Any) -> None:
        super().__init__(page)
        self.canvas = page.iface.mapCanvas()
        self.realization, self.level = Stepper(tr("Realization")), Stepper(tr("Layer from top"))
        self.pick_button = QPushButton(tr("Click a cell for its distribution"))
        self.pick_button.setCheckable(True)
        self.elevation = QLabel()
        self.elevation.setAlignment(Qt.AlignmentFlag.AlignRight)
        for widget in (self.realization, self.level, self.elevation, self.pick_button):
            self.column.addWidget(widget)
        self.overview = Overview()
        self.overview.chosen.connect(self._choose)
        self.below.insertWidget(self.below.count() - 1, self.overview)
        self.tool = QgsMapToolEmitPoint(self.canvas)
        self.marker: Any = None
        self.place: tuple[float, float] | None = None  # of the last click, in the run's CRS
        self.values: np.ndarray | None = None  # of the cell there
        self._waiting = False
        self._pause = QTimer(self, singleShot=True, interval=40)  # a dragged slider opens few files
        self._pause.timeout.connect(self.show_realization)
        self.realization.moved.connect(self._pause.start)
        self.level.moved.connect(self._turn_level)
        self.pick_button.clicked.connect(self._pick)
        self.tool.canvasClicked.connect(self._clicked)
        self.tool.deactivated.connect(self._put_away)
        page.panel.ended.connect(self._catch_up)

    def show_run(self, view: Ensemble | None) -> None:
        super().show_run(view)
        self._pause.stop()
        self._remove_marker()
        self.place = self.values = None
        self.overview.show_run(view)
        gridded = view is not None and not view.record.targets
        self.realization.setVisible(gridded)
        self.level.setVisible(gridded and view is not None and view.grid.nz > 1)
        self.elevation.setVisible(not self.level.isHidden())
        if view is None:
            self.shut_down()
        else:
            self.realization.reset(len(view))
            self.level.reset(view.grid.nz, shown_level(self.page.group(), view.grid.nz))
            self._tell_elevation(view.grid)

    def _choose(self, position: int) -> None:
        self.realization.number.setValue(position + 1)
        self._pause.start()

    def _tell_elevation(self, grid: Grid) -> None:
        if grid.ndim == 2:
            return
        top, columns = grid.origin[2] + (grid.nz - self.level.position) * grid.cell[2], grid.active[self.level.position]

        def height(value: float) -> str:
            return f"{to_precision(round(value, 9), grid.cell[2])} {grid.height_unit}".strip()

        if grid.layering == "level":
            self.elevation.setText(tr("Elevation {} to {}").format(height(top - grid.cell[2]), height(top)))
        elif columns.any():
            middles = grid.columns.elevation(np.array(top - grid.cell[2] / 2), columns.ravel())
            words = tr("Elevation about {}, from {} to {}")
            self.elevation.setText(words.format(*map(height, (middles.mean(), middles.min(), middles.max()))))
        else:
            self.elevation.setText(tr("This layer has no cells."))

    def show_realization(self) -> None:
        with self.page.reporting():
            view = self.page.chosen()
            if view.record.targets:  # its realizations are fields of its one layer
                self.page.group().setItemVisibilityCheckedRecursive(True)
                for node in self.page.group().findLayers()[:1]:
                    self.page.bring_into_view(node.layer())
                return
            self.overview.turn_to(self.realization.position)
            where = self.realization.position, self.level.position
            show_realization(QgsProject.instance(), self.page.group(), view, *where)
            if self.values is not None:
                self._draw(view, self.values)

    def _turn_level(self) -> None:
        with self.page.reporting():
            show_level(self.page.group(), self.page.chosen().grid.nz, self.level.position)
            self._tell_elevation(self.page.chosen().grid)
            self._ask()

    def _pick(self, on: bool) -> None:
        (self.canvas.setMapTool if on else self.canvas.unsetMapTool)(self.tool)

    def _put_away(self) -> None:
        self.pick_button.setChecked(False)
        self._remove_marker()

    def _clicked(self, point: Any) -> None:
        self.page.tabs.setCurrentWidget(self)
        with self.page.reporting():
            self.place = tuple(self.reprojected(point, to_map=False))  # type: ignore[assignment]
            self._ask()

    def reprojected(self, point: Any, to_map: bool) -> Any:
        record, on_map = self.page.chosen().record, self.canvas.mapSettings().destinationCrs()
        own = qgis_crs((record.targets or record.grid).crs)
        if not (is_placed(own) and is_placed(on_map)):
            return point
        ends = (own, on_map) if to_map else (on_map, own)
        with transformer(*ends, QgsProject.instance().transformContext(), "The click") as transform:
            return transform.transform(point)

    def _ask(self) -> None:
        """While the panel is busy, the last click waits for it."""
        self._waiting = self.place is not None
        self._catch_up()

    def _catch_up(self) -> None:
        if self._waiting and self.place is not None and self.page.panel.worker is None:
            self._waiting = False
            self.page.start(self)

    def begin(self) -> Work:
        view, place = self.page.chosen(), np.array([self.place])
        if view.record.targets:
            places = view.record.targets.coordinates
            cell = int(np.linalg.norm(places[:, :2] - place, axis=1).argmin())
            centre = places[cell]
        else:
            cell = int(view.grid.plan().locate(place)[0])
            if cell < 0:
                super().show_run(view)
                self._remove_marker()
                self.place = self.values = None
                raise InputError(f"That click lies outside the run ({view.grid.describe_extent()}). Click within it.")
            cell += self.level.position * view.grid.nx * view.grid.ny
            centre = view.grid.centres(np.array([cell]))[0]
        return lambda monitor: (
            centre,
            Workers(monitor).one(lambda task: cell_values(view, cell, task), monitor.progress),
        )

    def show_outcome(self, outcome: Any) -> None:
        self.centre, self.values = outcome
        self._remove_marker()
        self.marker = QgsVertexMarker(self.canvas)
        self.marker.setCenter(self.reprojected(QgsPointXY(*self.centre[:2].tolist()), to_map=True))
        self.marker.setColor(QColor(MISS))
        self.marker.setIconSize(14)
        self.marker.setPenWidth(3)
        self._draw(self.page.chosen(), outcome[1])

    def _draw(self, view: Ensemble, values: np.ndarray) -> None:
        where = ", ".join(
            f"{axis} {to_precision(value, min(view.grid.cell) / 10)}" for axis, value in zip("xyz", self.centre)
        )
        if np.isnan(values).all():
            super().show_run(view)
            words = tr("This cell has no value." if view.record.sources else "This cell was not simulated.")
        elif view.categories is None:
            mark = None if view.record.targets else values[self.realization.position]
            label = tr(KINDS[view.shown.kind].heading) or variable_name(view, run_folder(view))
            words = draw_distribution(self.fresh_axes()[0], values, label, mark, view.shown.unit)
        else:
            words = draw_shares(self.fresh_axes()[0], values, view.shown, tr("Probability"))
        self.caption.setText(f"{where}\n{words}")

    def _remove_marker(self) -> None:
        if self.marker is not None:
            self.canvas.scene().removeItem(self.marker)
            self.marker = None

    def shut_down(self) -> None:
        self._waiting = False
        self._pause.stop()
        if self.pick_button.isChecked():
            self.canvas.unsetMapTool(self.tool)
        self._remove_marker()
