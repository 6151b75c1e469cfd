"""The proportions of the facies from the top of the model down, as a plot whose borders can be dragged."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QGridLayout, QPushButton, QWidget

from ....core.data.boreholes.vertical_proportions import ProportionCurve
from ....core.errors import InputError
from ....core.progress import Monitor, Task, Work
from ....core.workers import Workers
from ....plugin.algorithms.inputs.proportions import ProportionInputs, format_curve
from ....plugin.algorithms.inputs.values import Values
from ....plugin.common import tr
from ....plugin.setup.check import require_packages

_LEAST = 1e-3  # a dragged share stays above 0, or a log with that facies could not be honoured


class CurveEditor(QWidget):
    def __init__(self, page: Any) -> None:
        super().__init__()
        self.page = page
        self.plot: Any = None
        self.curve: Any = None
        self.areas: list[Any] = []
        self._held: tuple[int, int, float] | None = None  # the border, and the level and share of the last move
        self.show_button, self.reset_button = QPushButton(tr("Plot and edit")), QPushButton(tr("Back to the logs"))
        self.show_button.setToolTip(tr("Shows the proportions from top to bottom. Drag a border to change them."))
        layout = QGridLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.show_button, 0, 0)
        layout.addWidget(self.reset_button, 0, 1)
        self.show_button.clicked.connect(self._ask)
        self.reset_button.clicked.connect(self._reset)
        self._settled = QTimer(self, singleShot=True, interval=100)  # a new plot has its place only after the layout
        self._settled.timeout.connect(lambda: page.scroll_area.ensureWidgetVisible(self, 0, 0))
        self._settings: Any = None  # that the plot is of
        page.form.add_below("PROPORTION_CURVE", self)
        page.form.changed.connect(self._follow)
        self._follow()

    def _decisive(self) -> dict[str, Any]:
        values = self.page.form.values()
        return {
            name: str(value) for name, value in values.items() if name.startswith(("PO", "PR", "TOP", "BOT", "LAY"))
        }

    def _follow(self) -> None:
        values = self.page.form.values()
        self.setVisible(bool(values.get("POINTS") or values.get("PROPORTION_CURVE")))
        self.reset_button.setEnabled(bool(values.get("PROPORTION_CURVE")))
        if self.plot is not None and self._decisive() != self._settings:
            self.plot.hide()

    def _reset(self) -> None:
        self.page.form.set_values({"PROPORTION_CURVE": None})
        self._ask()

    def _ask(self) -> None:
        self.page.panel.start(self._begin, self.show_curve)

    def _begin(self) -> Work:
        require_packages()
        algorithm = type(self.page.algorithm)().create()
        values = Values(algorithm, self.page.parameters(), self.page.form.context)
        build, proportions = algorithm.snapshot_inputs(values), ProportionInputs(values)
        if proportions.fixed:
            raise InputError("Other proportions are given. Clear them to take the proportions from the logs.")

        def read(task: Task) -> ProportionCurve:
            given = build(task)
            variable, points = given["method"].variables[0], given.get("points")
            return proportions.curve(
                given["grid"], variable, points.get(variable.name) if isinstance(points, dict) else points
            )

        def work(monitor: Monitor) -> Any:
            monitor.stage("Reading the logs")
            return Workers(monitor).one(read)

        return work

    def show_curve(self, curve: ProportionCurve) -> None:
        if self.plot is None:
            from ..plot import Plot  # matplotlib loads with the first plot

            self.plot = Plot(300)
            self.layout().addWidget(self.plot, 1, 0, 1, 2)
            self.plot.mpl_connect("button_press_event", self._press)
            self.plot.mpl_connect("motion_notify_event", self._drag)
            self.plot.mpl_connect("button_release_event", self._release)
        self.curve, self._settings = curve._replace(shares=curve.shares.copy()), self._decisive()
        self.plot.show()
        self.axes, self.areas = self.plot.fresh_axes(), []
        self.axes.set(xlim=(0, 1), ylim=(curve.levels[-1], curve.levels[0]))
        self.axes.set_xlabel(tr("Share; drag a border to change it"), fontsize=9)
        self.axes.set_ylabel(
            tr("Elevation") if curve.by == "elevation" else tr("Mean elevation of the layer"), fontsize=9
        )
        if curve.support is not None:
            most = curve.support.max()
            label = tr("holes, up to {:.0f}").format(most)
            self.axes.plot(curve.support / most, curve.levels, ":", color="#202020", linewidth=1, label=label)
        self._paint()
        self.axes.legend(fontsize=7, ncol=4, loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False)
        self._settled.start()

    def _paint(self) -> None:
        for area in self.areas:
            area.remove()
        curve, variable = self.curve, self.curve.variable
        ends = np.cumsum(curve.shares, axis=1).T
        self.areas = [
            self.axes.fill_betweenx(
                curve.levels, end - share, end, color=colour, linewidth=0, label=variable.label(code)
            )
            for end, share, colour, code in zip(ends, curve.shares.T, variable.colours(), variable.categories)
        ]
        self.plot.draw_idle()

    def _place(self, event: Any) -> tuple[int, float]:
        share, elevation = self.axes.transData.inverted().transform((event.x, event.y))
        return int(np.abs(self.curve.levels - elevation).argmin()), float(np.clip(share, 0, 1))

    def _press(self, event: Any) -> None:
        if event.inaxes is self.axes and event.button == 1:
            level, share = self._place(event)
            self._held = int(np.abs(np.cumsum(self.curve.shares[level])[:-1] - share).argmin()), level, share
            self._drag(event)

    def _drag(self, event: Any) -> None:
        """The border follows the mouse through the levels that it passes, and pushes the others along."""
        if self._held is None:
            return
        (border, *last), (level, share) = self._held, self._place(event)
        steps = abs(level - int(last[0])) + 1
        for row, position in zip(
            np.linspace(level, last[0], steps).round().astype(int), np.linspace(share, last[1], steps)
        ):
            ends = np.cumsum(self.curve.shares[row])
            ends[:border], ends[border:] = np.minimum(ends[:border], position), np.maximum(ends[border:], position)
            ends[border] = position
            shares = np.maximum(np.diff(ends, prepend=0), _LEAST)
            self.curve.shares[row] = shares / shares.sum()
        self._held = border, level, share
        self._paint()

    def _release(self, event: Any) -> None:
        if self._held is not None:
            self._held = None
            self.page.form.set_values({"PROPORTION_CURVE": format_curve(self.curve)})
            self._settings = self._decisive()
            self.plot.show()
