"""What the tabs of the results page share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtWidgets import QFrame, QLabel, QScrollArea, QVBoxLayout, QWidget

from ...core.diagnostics.panels import COLOURS, MISS
from ...core.progress import Work
from ...core.runs.ensemble.ensemble import Ensemble
from ...plugin.common import tr
from ...plugin.layers.styles.rasters import rounded

RUN_PARAMETERS = ("RUN", "VARIABLE", "OUTPUT")  # the page supplies them


class Tab(QScrollArea):
    title: ClassVar[str]
    action: ClassVar[str]  # on the run button

    def __init__(self, page: QWidget) -> None:
        super().__init__()
        self.page = page
        self.plot: Any = None
        body = QWidget()
        self.column, self.below = QVBoxLayout(), QVBoxLayout(body)
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setWidget(body)
        self._settled = QTimer(self, singleShot=True, interval=50)  # a new plot has its place only after the layout
        self._settled.timeout.connect(lambda: self.ensureWidgetVisible(self.plot, 0, 30))
        self.caption = QLabel()
        self.caption.setTextFormat(Qt.TextFormat.PlainText)
        self.caption.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.caption.setWordWrap(True)
        self.below.setContentsMargins(4, 6, 4, 0)
        self.below.addLayout(self.column)
        self.below.addWidget(self.caption)
        self.below.addStretch()

    def suits(self, view: Ensemble | None) -> bool:
        """Whether the tab is offered for this run."""
        return True

    def show_run(self, view: Ensemble | None) -> None:
        """Another run or variable was chosen, so what was found no longer holds."""
        self.caption.clear()
        if self.plot is not None:
            self.plot.hide()

    def begin(self) -> Work:
        raise NotImplementedError

    def show_outcome(self, outcome: Any) -> None:
        raise NotImplementedError

    def fresh_axes(self, columns: int = 1) -> Sequence[Any]:
        if self.plot is None:
            from ..widgets.plot import Plot  # matplotlib loads with the first plot

            self.plot = Plot(230)
            self.below.insertWidget(1, self.plot)
        self.plot.show()
        self._settled.start()
        self.plot.fresh_axes(1, columns)
        return list(self.plot.figure.axes)


def draw_distribution(axes: Any, values: np.ndarray, label: str, mark: float | None = None) -> str:
    """A histogram over the realizations. Returns the same in words."""
    total, values = len(values), values[~np.isnan(values)]
    if not len(values):
        return tr("No realization has a value.")
    gaps = tr("This leaves out {} of the {} realizations, which have no value.").format(total - len(values), total)
    low, high = values.min(), values.max()
    margin = 0 if high - low > 1e-9 * abs(high) else 0.05 * abs(high) or 0.5
    bins = int(np.clip(np.sqrt(2 * len(values)), 5, 31)) | 1
    axes.hist(values, np.linspace(low - margin, high + margin, bins + 1), color=COLOURS[0], rwidth=0.92)
    if mark is not None:
        axes.axvline(mark, color=MISS)
    axes.set_xlabel(label, fontsize=9)
    axes.set_ylabel(tr("Realizations"), fontsize=9)
    axes.locator_params(axis="x", nbins=4)
    axes.locator_params(axis="y", integer=True)
    words = tr("{} ± {}; median {}; 5 to 95 %: {} to {}.")
    figures = values.mean(), 0 if margin else values.std(), *np.quantile(values, [0.5, 0.05, 0.95])
    return words.format(*map(rounded, figures)) + f" {gaps}" * (len(values) < total)
