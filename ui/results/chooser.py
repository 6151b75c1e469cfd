"""The tabs of the results page, in as many rows as they need, since a narrow dock has room for four or five."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import (
    QButtonGroup,
    QGridLayout,
    QPushButton,
    QSizePolicy,
    QStackedWidget,
    QVBoxLayout,
    QWidget,
)

from ...plugin.common import tr
from .tab import Tab

_STYLE = """
QPushButton { border: 1px solid palette(mid); border-radius: 3px; padding: 4px 1px; }
QPushButton:hover, QPushButton:focus { border-color: palette(highlight); }
QPushButton:checked:enabled { background: palette(highlight); color: palette(highlighted-text); }
"""
_PADDING = 10  # pixels of a button beside its text


class Tabs(QWidget):
    """It answers as a QTabWidget does, as far as the page asks."""

    currentChanged = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.buttons: dict[Tab, Any] = {}
        self._offered: list[Tab] = []
        self._stack, self._group, self._rows = QStackedWidget(), QButtonGroup(self), QGridLayout()
        self._rows.setSpacing(2)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.addLayout(self._rows)
        column.addWidget(self._stack, 1)
        self._stack.currentChanged.connect(self.currentChanged)

    def add(self, tab: Tab) -> None:
        button = self.buttons[tab] = QPushButton(tr(tab.title), self)
        button.setCheckable(True)
        button.setChecked(len(self.buttons) == 1)
        button.setStyleSheet(_STYLE)
        button.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        button.toggled.connect(lambda on: on and self._stack.setCurrentWidget(tab))
        self._group.addButton(button)
        self._stack.addWidget(tab)

    def currentWidget(self) -> Tab:
        return self._stack.currentWidget()  # type: ignore[no-any-return]

    def setCurrentWidget(self, tab: Tab) -> None:
        self.buttons[tab].setChecked(True)

    def offer(self, tabs: Sequence[Tab]) -> None:
        """Hide all others."""
        self._offered = list(tabs)
        for tab, button in self.buttons.items():
            button.setVisible(tab in tabs)
        if self.currentWidget() not in tabs:
            self.setCurrentWidget(tabs[0])
        self._arrange()

    def resizeEvent(self, event: Any) -> None:
        self._arrange()

    def _arrange(self) -> None:
        """In the fewest even rows in which no title is cut. A column is as wide as its longest title needs."""
        buttons = [self.buttons[tab] for tab in self._offered]
        widths = [button.fontMetrics().horizontalAdvance(button.text()) + _PADDING for button in buttons]
        columns: list[int] = []
        for rows in range(1, len(buttons) + 1):
            across = math.ceil(len(buttons) / rows)
            columns = [max(widths[first::across]) for first in range(across)]
            if sum(columns) <= self.width():
                break
        for button in self.buttons.values():
            self._rows.removeWidget(button)
        for place, button in enumerate(buttons):
            self._rows.addWidget(button, *divmod(place, len(columns)))
        for column in range(self._rows.columnCount()):
            self._rows.setColumnStretch(column, columns[column] if column < len(columns) else 0)
