"""A truncation map whose nodes the mouse can move, beside the field that it makes."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from qgis.PyQt.QtCore import QPointF, QRectF, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QImage, QPainter, QPen
from qgis.PyQt.QtWidgets import QSizePolicy, QWidget

from ....core.errors import InputError
from ....core.methods.plurigaussian.maps.truncation_map import TruncationMap
from ....plugin.common import tr
from ....plugin.layers.styles.rasters import category_colours

SPAN = 3.5  # standard deviations from the centre to the edge
_PIXELS = 200
_GRIP = 8  # how near a click must be to a node, in pixels


class MapCanvas(QWidget):
    edited = pyqtSignal(object)  # an edit is complete; it carries the map from before
    picked = pyqtSignal()
    refused = pyqtSignal(str)

    def __init__(self) -> None:
        super().__init__()
        self.rule: Any = None
        self.fields: np.ndarray | None = None
        self.selected: int | None = None
        self.brush = 0.0  # the facies of new nodes
        self.map_image = self.field_image = QImage()
        self._before: TruncationMap | None = None
        self.setAccessibleName(tr("Truncation map and preview"))
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)

    def show_rule(self, rule: TruncationMap) -> None:
        self.rule = rule
        if self.selected is not None and self.selected >= len(rule.nodes):
            self.selected = None
        steps = (np.arange(_PIXELS) + 0.5) * 2 * SPAN / _PIXELS - SPAN
        self.map_image = self._image(*np.meshgrid(steps, -steps))
        self.field_image = QImage() if self.fields is None else self._image(*self.fields)
        self.update()

    def _image(self, first: np.ndarray, second: np.ndarray) -> QImage:
        colours = np.array([colour.rgb() for colour in category_colours(self.rule.variable)], np.uint32)
        pixels = colours[self.rule.index(first.ravel(), second.ravel())].tobytes()
        return QImage(pixels, first.shape[1], first.shape[0], QImage.Format.Format_RGB32).copy()

    @property
    def side(self) -> int:
        return int(max(20, min(320, (self.width() - 6) // 2)))

    def place_of(self, pair: Any) -> QPointF:
        """Where a pair of latent values is drawn. A node beyond the edge shows on it."""
        x, y = np.clip(np.multiply(pair, (1, -1)) / SPAN, -0.98, 0.98)
        return QPointF((1 + x) * self.side / 2, (1 + y) * self.side / 2)

    def _pair_at(self, event: Any) -> np.ndarray:
        shares = np.array([event.pos().x(), event.pos().y()]) * 2 / self.side - 1
        return np.clip(shares, -1, 1) * (SPAN, -SPAN)

    def _node_at(self, event: Any) -> int | None:
        gaps = [(self.place_of(node) - QPointF(event.pos())).manhattanLength() for node in self.rule.nodes]
        return int(np.argmin(gaps)) if min(gaps) <= _GRIP else None

    def resizeEvent(self, event: Any) -> None:
        self.setFixedHeight(self.side)

    def paintEvent(self, event: Any) -> None:
        if self.rule is None:
            return
        painter, side = QPainter(self), self.side
        painter.setRenderHints(QPainter.RenderHint.Antialiasing | QPainter.RenderHint.SmoothPixmapTransform)
        painter.drawImage(QRectF(0, 0, side, side), self.map_image)
        window = QRectF(side + 6, 0, side, side)
        if self.field_image.isNull():
            painter.drawText(window, Qt.AlignmentFlag.AlignCenter, tr("Preparing the preview…"))
        else:
            painter.drawImage(window, self.field_image)
        painter.setPen(QPen(QColor(0, 0, 0, 90), 1, Qt.PenStyle.DotLine))
        for deviations in (1, 2):
            painter.drawEllipse(QPointF(side / 2, side / 2), *[deviations * side / 2 / SPAN] * 2)
        colours = category_colours(self.rule.variable)
        for index, (node, colour) in enumerate(zip(self.rule.nodes, self.rule.colours)):
            chosen = index == self.selected
            painter.setPen(QPen(QColor("white" if chosen else "black"), 2.5 if chosen else 1.2))
            painter.setBrush(colours[colour])
            painter.drawEllipse(self.place_of(node), 4.0 + chosen, 4.0 + chosen)
        painter.end()

    def _change(self, **parts: Any) -> bool:
        """Show the map with other nodes, unless that loses a facies."""
        try:
            rule = replace(self.rule, order=None, **parts)
        except InputError as error:
            self.refused.emit(str(error))
            return False
        lost = set(self.rule.facies) - set(rule.facies)
        if lost:
            name = self.rule.variable.label(lost.pop())
            self.refused.emit(tr("That is the only node of {}. Add another one first.").format(name))
            return False
        self.show_rule(rule)
        return True

    def _edit(self, **parts: Any) -> bool:
        before = self.rule
        changed = self._change(**parts)
        if changed:
            self.edited.emit(before)
        return changed

    def recolour(self, code: float) -> None:
        """Give the selected node, and new ones, a facies."""
        self.brush = code
        if self.selected is not None and self.rule.categories[self.selected] != code:
            codes = self.rule.categories.copy()
            codes[self.selected] = code
            self._edit(categories=codes)

    def remove(self) -> None:
        if self.selected is not None and len(self.rule.nodes) > 1:
            keep, self.selected = np.arange(len(self.rule.nodes)) != self.selected, None
            self._edit(**{part: getattr(self.rule, part)[keep] for part in ("nodes", "categories", "weights")})
            self.update()

    def mousePressEvent(self, event: Any) -> None:
        self.selected = self._node_at(event)
        if event.button() == Qt.MouseButton.RightButton:
            self.remove()
        elif self.selected is not None:
            self._before = self.rule
            self.picked.emit()
        self.update()

    def mouseMoveEvent(self, event: Any) -> None:
        if self._before is not None and self.selected is not None:
            nodes = self.rule.nodes.copy()
            nodes[self.selected] = self._pair_at(event)
            self._change(nodes=nodes)

    def mouseReleaseEvent(self, event: Any) -> None:
        before, self._before = self._before, None
        if before is not None and before is not self.rule:
            self.edited.emit(before)

    def mouseDoubleClickEvent(self, event: Any) -> None:
        if (
            event.button() != Qt.MouseButton.LeftButton
            or event.pos().x() > self.side
            or self._node_at(event) is not None
        ):
            return
        rule, pair = self.rule, self._pair_at(event)
        # In a weighted map, a node needs enough weight to own the place where it stands.
        distances = ((rule.nodes - pair) ** 2).sum(axis=1)
        weight = rule.weights[(distances - rule.weights).argmin()]
        nodes, codes = np.vstack([rule.nodes, pair]), np.r_[rule.categories, self.brush]
        if self._edit(nodes=nodes, categories=codes, weights=np.r_[rule.weights, weight]):
            self.selected = len(rule.nodes)

    def keyPressEvent(self, event: Any) -> None:
        if event.key() in (Qt.Key.Key_Delete, Qt.Key.Key_Backspace):
            self.remove()
        else:
            event.ignore()
