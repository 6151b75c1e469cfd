"""A matplotlib figure as a widget, in the colours of the theme."""

from __future__ import annotations

from typing import Any

from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg
from matplotlib.figure import Figure
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QPalette
from qgis.PyQt.QtWidgets import QDialog, QLabel, QSizePolicy


class Plot(FigureCanvasQTAgg):
    def __init__(self, height: int = 200) -> None:
        super().__init__(Figure(dpi=80, constrained_layout=True))
        self.setFixedHeight(height)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)

    def fresh_axes(self, rows: int = 1, columns: int = 1) -> Any:
        """Clear the figure and return new axes. They are drawn when Qt is next idle."""
        self.figure.clear()
        self.figure.set_facecolor(_theme()[0])
        created = self.figure.subplots(rows, columns)
        for axes in self.figure.axes:
            self.tint(axes)
        self.draw_idle()
        return created

    def tint(self, axes: Any) -> None:
        _, ink, ground = _theme()
        axes.set_facecolor(ground)
        axes.tick_params(colors=ink, labelsize=8)
        for part in (axes.title, axes.xaxis.label, axes.yaxis.label, *axes.spines.values()):
            part.set_color(ink)

    def draw(self) -> None:
        """Legends and titles come after fresh_axes, in matplotlib's black on white."""
        _, ink, ground = _theme()
        for axes in self.figure.axes:
            axes.title.set_color(ink)
            if legend := axes.get_legend():
                legend.get_frame().set_facecolor(ground)
                for text in legend.get_texts():
                    text.set_color(ink)
        super().draw()

    def wheelEvent(self, event: Any) -> None:
        event.ignore()  # the page scrolls instead


def _theme() -> tuple[str, str, str]:
    """Paper, ink, and the ground of the axes. The canvas's own palette is of no use: matplotlib makes it white."""
    window = QDialog()
    label = QLabel(window)
    window.ensurePolished()  # a theme's style sheet reaches the palettes only then
    paper, ink = window.palette().color(QPalette.ColorRole.Window), label.palette().color(QPalette.ColorRole.WindowText)
    return paper.name(), ink.name(), "#ffffff" if paper.lightness() > 127 else paper.darker(130).name()
