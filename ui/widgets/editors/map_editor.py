"""The truncation map in the dock: its canvas, its transitions against the target, and the annealing curve."""

from __future__ import annotations

import html
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import numpy as np
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtGui import QIcon, QPixmap
from qgis.PyQt.QtWidgets import QComboBox, QHBoxLayout, QLabel, QPushButton, QSizePolicy, QVBoxLayout, QWidget

from ....core.methods.plurigaussian.fitting.estimation import Estimation
from ....core.methods.plurigaussian.maps.pattern_law import even_normals, model_tables
from ....core.methods.plurigaussian.maps.transitions import AXES
from ....core.methods.plurigaussian.maps.truncation_map import TruncationMap
from ....core.methods.plurigaussian.preview import preview_fields
from ....plugin.algorithms.plurigaussian.plots import draw_annealing, draw_transitions
from ....plugin.common import tr
from ....plugin.layers.styles.rasters import category_colours
from ..plot import Plot
from .map_canvas import MapCanvas

_SAMPLES = 2**14


class MapEditor(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.estimation: Estimation | None = None
        self.history: list[TruncationMap] = []
        self.canvas, self.transitions, self.curve = MapCanvas(), Plot(170), Plot(115)
        self.facies, self.undo_button = QComboBox(), QPushButton(tr("Undo"))
        self.shares, self.verdict = QLabel(), QLabel()
        self.facies.setAccessibleName(tr("Facies of the node"))
        self.facies.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        hint = QLabel(tr("Drag a node. Double-click to add one, right-click to remove it."))
        column, row = QVBoxLayout(self), QHBoxLayout()
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(3)
        row.addWidget(QLabel(tr("Node")))
        row.addWidget(self.facies, 1)
        row.addWidget(self.undo_button)
        for widget in (self.canvas, self.shares, hint, self.transitions, self.verdict, self.curve):
            column.addWidget(widget)
        column.insertLayout(3, row)
        for label in (hint, self.shares, self.verdict):
            label.setWordWrap(True)
        self._normals = even_normals(_SAMPLES, 2, 0).T
        self._previewed: Any = ()
        self._preview: Future[np.ndarray] | None = None
        self._timer = QTimer(self, interval=50, timeout=self._collect_preview)
        self.canvas.edited.connect(self._edited)
        self.canvas.picked.connect(self._picked)
        self.facies.activated.connect(lambda row: self.canvas.recolour(self.facies.itemData(row)))
        self.undo_button.clicked.connect(self._undo)

    @property
    def rule(self) -> TruncationMap:
        return self.canvas.rule  # type: ignore[no-any-return]

    def show_map(self, rule: TruncationMap, estimation: Estimation | None = None) -> None:
        """A new map, with the estimation that is finding or has found it."""
        self.estimation, self.history, self.canvas.selected = estimation, [], None
        self.facies.clear()
        for code, colour in zip(rule.facies, category_colours(rule.variable)):
            swatch = QPixmap(12, 12)
            swatch.fill(colour)
            self.facies.addItem(QIcon(swatch), rule.variable.label(code), code)
        self.canvas.brush = rule.facies[0]
        wanted = rule.models, estimation is not None and estimation.transitions.z is not None
        if wanted != self._previewed:
            pool = ThreadPoolExecutor(1)  # the first preview may have to compile
            self._previewed, self._preview = wanted, pool.submit(preview_fields, *wanted)
            pool.shutdown(wait=False)
            self._timer.start()
        self.canvas.show_rule(rule)
        for widget in (self.transitions, self.curve):
            widget.setVisible(estimation is not None)
        if estimation is not None:
            traces = [chain.trace for chain in estimation.chains]
            mismatch, nodes = self.curve.fresh_axes(1, 2)
            draw_annealing(mismatch, nodes, traces, estimation.chains[0].search.iterations)
        self._describe()

    def _collect_preview(self) -> None:
        if self._preview is not None and self._preview.done():
            self._timer.stop()
            self.canvas.fields = self._preview.result()
            self.canvas.show_rule(self.rule)

    def _edited(self, before: TruncationMap) -> None:
        self.history.append(before)
        self._describe()

    def _picked(self) -> None:
        self.facies.setCurrentIndex(int(self.rule.colours[self.canvas.selected]))
        self.canvas.brush = self.facies.currentData()

    def _undo(self) -> None:
        self.canvas.selected = None
        self.canvas.show_rule(self.history.pop())
        self._describe()

    def _describe(self) -> None:
        rule, colours = self.rule, [colour.name() for colour in category_colours(self.rule.variable)]
        shares = np.bincount(rule.index(*self._normals), minlength=len(colours)) / _SAMPLES
        names = (html.escape(rule.variable.label(code)) for code in rule.facies)
        items = (
            f"<span style='color:{c}'>■</span>&nbsp;{name}:&nbsp;{p:.0%}" for c, name, p in zip(colours, names, shares)
        )
        self.shares.setText(" ".join(items))
        self.undo_button.setEnabled(bool(self.history))
        text = tr("Latent fields: {}; {}.").format(*rule.models) if rule.models else tr("No covariances are kept.")
        if self.estimation is not None:
            wanted = self.estimation.targets
            reached = model_tables(rule, rule.models, self.estimation.transitions, _SAMPLES)
            for axes, axis in zip(np.atleast_1d(self.transitions.fresh_axes(1, len(wanted))), wanted):
                title = tr("Along {}, lag {:.3g}").format(AXES[axis], self.estimation.transitions.lag[axis])
                draw_transitions(axes, wanted[axis], reached[axis], rule.variable, title)
            miss = max(abs(reached[axis] - table).max() for axis, table in wanted.items())
            text = (
                tr("From a row's facies to a column's. Discs: data. Rings: model. Largest miss: {:.3f}.").format(miss)
                + " "
                + text
            )
        self.verdict.setText(text)
