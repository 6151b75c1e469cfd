"""A matplotlib figure as a widget, in the colours of the theme. Any can be opened large, and saved from there."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg
from matplotlib.figure import Figure
from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QSize, Qt
from qgis.PyQt.QtGui import QPalette
from qgis.PyQt.QtWidgets import QDialog, QDialogButtonBox, QLabel, QSizePolicy, QToolButton, QVBoxLayout, QWidget

from ...core.plotting.figures import save_figures
from ...plugin.algorithms.algorithm import EXPECTED_ERRORS
from ...plugin.algorithms.inputs.views import PICTURES
from ...plugin.common import tr
from .saving import ask_for_file

_ANY_HEIGHT = 16_777_215  # Qt's own limit
_ENLARGED = 1.6  # times, for the text and the lines in the large window


class Plot(FigureCanvasQTAgg):
    def __init__(self, height: int = 200, grows: bool = False) -> None:
        """One that grows takes all the height that its layout has left."""
        super().__init__(Figure(dpi=80, constrained_layout=True))
        self.setMinimumHeight(height)
        self.setMaximumHeight(_ANY_HEIGHT if grows else height)
        self.setSizePolicy(
            QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Expanding if grows else QSizePolicy.Policy.Fixed
        )
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.large: LargePlot | None = None
        self.open_button = QToolButton(self)
        self.open_button.setIcon(QgsApplication.getThemeIcon("/mActionZoomFullExtent.svg"))
        self.open_button.setAutoRaise(True)
        self.open_button.setToolTip(tr("Open large, and save"))
        self.open_button.setAccessibleName(self.open_button.toolTip())
        self.open_button.setFixedSize(20, 20)
        self.open_button.clicked.connect(self._open_large)

    def sizeHint(self) -> QSize:
        """A page that scrolls adds up these, and would lay the text under the plot over it if this were less."""
        return QSize(0, self.minimumHeight())

    def fresh_figure(self) -> Any:
        """The cleared figure, for what lays out its own axes. Tint those. It is drawn when Qt is next idle."""
        self.figure.clear()
        self.figure.set_facecolor(_theme()[0])
        self.draw_idle()
        return self.figure

    def fresh_axes(self, rows: int = 1, columns: int = 1) -> Any:
        created = self.fresh_figure().subplots(rows, columns)
        for axes in self.figure.axes:
            self.tint(axes)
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
        for legend in filter(None, (*self.figure.legends, *(axes.get_legend() for axes in self.figure.axes))):
            legend.get_frame().set_facecolor(ground)
            for text in legend.get_texts():
                text.set_color(ink)
        super().draw()

    def save(self, path: str) -> None:
        """On white, unless the theme's ink is too light for that."""
        paper, _, ground = _theme()
        self.figure.set_facecolor(ground)
        try:
            save_figures([self.figure], path)
        finally:
            self.figure.set_facecolor(paper)
            self.draw_idle()

    def resizeEvent(self, event: Any) -> None:
        super().resizeEvent(event)
        self.open_button.move(self.width() - self.open_button.width(), 0)

    def wheelEvent(self, event: Any) -> None:
        event.ignore()  # the page scrolls instead

    def _open_large(self) -> None:
        self.large = LargePlot(self)
        self.large.open()


class LargePlot(QDialog):
    """It borrows the plot itself, so whatever can be dragged or clicked in the dock works here too."""

    def __init__(self, plot: Plot) -> None:
        super().__init__(plot.parentWidget())
        self.setWindowTitle(tr("Plot"))
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.plot, self.status, self._stand_in = plot, QLabel(), QWidget()
        self._before = plot.minimumHeight(), plot.maximumHeight(), plot.figure.dpi
        self._stand_in.setFixedHeight(plot.height())
        self.parentWidget().layout().replaceWidget(plot, self._stand_in)
        self.status.setTextFormat(Qt.TextFormat.PlainText)
        self.status.setWordWrap(True)
        buttons, column = QDialogButtonBox(QDialogButtonBox.StandardButton.Close), QVBoxLayout(self)
        self.save_button = buttons.addButton(tr("Save…"), QDialogButtonBox.ButtonRole.ActionRole)
        self.save_button.clicked.connect(self._ask)
        buttons.rejected.connect(self.reject)
        self._policy = plot.sizePolicy()
        plot.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self._fit(200, _ANY_HEIGHT, _ENLARGED * plot.figure.dpi)
        plot.open_button.hide()
        column.addWidget(plot, 1)
        column.addWidget(self.status)
        column.addWidget(buttons)
        screen = self.screen().availableGeometry()
        self.resize(min(int(0.9 * screen.width()), int(1.4 * screen.height())), int(0.85 * screen.height()))

    def _fit(self, least: int, most: int, dpi: float) -> None:
        self.plot.setMinimumHeight(least)
        self.plot.setMaximumHeight(most)
        self.plot.figure.dpi = dpi

    def _ask(self) -> None:
        if path := ask_for_file(self, "plot.png", PICTURES):
            self.save(path)

    def save(self, path: str) -> None:
        try:
            self.plot.save(path)
            self.status.setText(tr("Saved to {}.").format(path))
        except EXPECTED_ERRORS as error:
            cause = getattr(error, "strerror", None)
            self.status.setText(
                tr("'{}': {}. Choose another place.").format(Path(path), cause) if cause else str(error)
            )

    def done(self, result: int) -> None:
        if self.plot.large is self:
            self.plot.large = None
            self.plot.setSizePolicy(self._policy)
            self._fit(*self._before)
            self.parentWidget().layout().replaceWidget(self._stand_in, self.plot)
            self._stand_in.deleteLater()
            self.plot.show()
            self.plot.open_button.show()
        super().done(result)


def _theme() -> tuple[str, str, str]:
    """Paper, ink, and the ground of the axes. The canvas's own palette is of no use: matplotlib makes it white."""
    window = QDialog()
    label = QLabel(window)
    window.ensurePolished()  # a theme's style sheet reaches the palettes only then
    paper, ink = window.palette().color(QPalette.ColorRole.Window), label.palette().color(QPalette.ColorRole.WindowText)
    return paper.name(), ink.name(), "#ffffff" if paper.lightness() > 127 else paper.darker(130).name()
