"""The button that carries what a page has made over to another page."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

from qgis.PyQt.QtWidgets import QMenu, QPushButton

from ...plugin.common import tr


class UseButton(QPushButton):
    def __init__(self, use: Callable[[str], None], algorithms: Iterable[Any] = ()) -> None:
        """It calls `use` with the key of the algorithm that is chosen."""
        super().__init__(tr("Use in"))
        self._use = use
        self.setMenu(QMenu(self))
        self.offer(algorithms)

    def offer(self, algorithms: Iterable[Any]) -> None:
        self.menu().clear()
        for kind in algorithms:
            self.menu().addAction(tr(kind.title)).triggered.connect(lambda _=False, key=kind.key: self._use(key))
