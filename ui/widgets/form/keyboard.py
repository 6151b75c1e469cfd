"""The order in which Tab goes through the dock."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QAbstractItemView, QWidget


def tab_as_read(root: Any) -> None:
    """Top to bottom, then left to right. Qt's own order is that in which the widgets were made."""
    stops = list(_stops(root))
    for first, second in zip(stops, stops[1:]):
        QWidget.setTabOrder(first, second)


def _stops(widget: Any) -> Iterator[Any]:
    children = [child for child in widget.children() if isinstance(child, QWidget)]
    shown = [child for child in children if not child.isHidden() and not child.isWindow()]
    rows: list[list[Any]] = []
    for child in sorted(shown, key=lambda child: child.y()):
        if rows and child.geometry().center().y() <= rows[-1][0].geometry().bottom() and child.x() != rows[-1][0].x():
            rows[-1].append(child)
        else:
            rows.append([child])
    for child in (child for row in rows for child in sorted(row, key=lambda child: child.x())):
        if isinstance(child, QAbstractItemView):
            child.setTabKeyNavigation(False)  # or Tab never leaves a table
        if child.focusPolicy() not in (Qt.FocusPolicy.NoFocus, Qt.FocusPolicy.ClickFocus) and not child.focusProxy():
            yield child
        yield from _stops(child)
