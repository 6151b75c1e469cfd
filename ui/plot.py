"""A matplotlib figure as a widget, in the colours of the theme."""

from __future__ import annotations

from typing import Any

from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg
from matplotlib.figure import Figure
from qgis.PyQt.QtGui import QPalette
from qgis.PyQt.QtWidgets import QSizePolicy


class Plot(FigureCanvasQTAgg):
    def __init__(self, height: int = 200) -> None:
        super().__init__(Figure(dpi=80, constrained_layout=True))
        self.setFixedHeight(height)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    def fresh_axes(self, rows: int = 1, columns: int = 1) -> Any:
        """Clear the figure and return new axes. They are drawn when Qt is next idle."""
        paper, ink = (
            self.palette().color(role).name() for role in (QPalette.ColorRole.Window, QPalette.ColorRole.Text)
        )
        self.figure.clear()
        self.figure.set_facecolor(paper)
        created = self.figure.subplots(rows, columns)
        for axes in self.figure.axes:
            axes.set_facecolor(self.palette().color(QPalette.ColorRole.Base).name())
            axes.tick_params(colors=ink, labelsize=8)
            for part in (axes.title, axes.xaxis.label, axes.yaxis.label, *axes.spines.values()):
                part.set_color(ink)
        self.draw_idle()
        return created

    def wheelEvent(self, event: Any) -> None:
        event.ignore()  # the page scrolls instead
