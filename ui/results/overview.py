"""A run at a glance: some of its realizations side by side, what it is, and all that it had to say."""

from __future__ import annotations

import html
from typing import Any

from qgis.PyQt.QtCore import QSize, Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QHBoxLayout, QLabel, QSizePolicy, QToolButton, QVBoxLayout, QWidget

from ...core.errors import count
from ...core.notes import Aside, Grave
from ...core.results.report.background import cell_size
from ...core.runs.ensemble.ensemble import Ensemble
from ...plugin.common import tr
from ...plugin.layers.results import run_folder
from ...plugin.layers.styles.first_sight import variable_captions
from ..runs.notes import as_html
from ..runs.thumbnails import thumbnails

_ACROSS = 4


class Overview(QWidget):
    chosen = pyqtSignal(int)  # the position of a realization

    def __init__(self) -> None:
        super().__init__()
        self.view: Ensemble | None = None
        self.buttons, self.text = [QToolButton() for _ in range(_ACROSS)], QLabel()
        self._first, self._drawn = 0, False
        self.text.setWordWrap(True)
        self.text.setTextFormat(Qt.TextFormat.RichText)
        self.text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.text.setMinimumWidth(1)  # a long word must not widen the dock
        column, row = QVBoxLayout(self), QHBoxLayout()
        column.setContentsMargins(0, 0, 0, 0)
        row.setSpacing(0)
        for place, button in enumerate(self.buttons):
            button.setAutoRaise(True)
            button.setIconSize(QSize(5, 4) * self.fontMetrics().lineSpacing())
            button.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
            button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextUnderIcon)
            button.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # the slider does the same
            button.clicked.connect(lambda _, place=place: self.chosen.emit(self._first + place))
            row.addWidget(button)
        column.addLayout(row)
        column.addWidget(self.text)

    def show_run(self, view: Ensemble | None) -> None:
        self.view, self._first, self._drawn = view, 0, False
        self.text.setText("" if view is None else _described(view))
        self.setVisible(view is not None)
        self._draw()

    def turn_to(self, position: int) -> None:
        if (first := position - position % _ACROSS) != self._first:
            self._first, self._drawn = first, False
            self._draw()

    def showEvent(self, event: Any) -> None:
        self._draw()

    def _draw(self) -> None:
        if self.view is None or self._drawn or not self.isVisible():
            return
        self._drawn, positions = True, range(self._first, min(self._first + _ACROSS, len(self.view)))
        for button, at, icon in zip(
            self.buttons, positions, thumbnails(self.view, positions, self.buttons[0].iconSize())
        ):
            button.setIcon(icon)
            button.setText(str(self.view.indices[at] + 1))
        for place, button in enumerate(self.buttons):
            button.setVisible(place < len(positions))
            button.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents, bool(self.view.record.targets))


def _described(view: Ensemble) -> str:
    """The grave notes are left to the panel, where they stand under every tab."""
    record, grid, folder = view.record, view.grid, run_folder(view)
    cells = tr("{} cells of {}").format(" × ".join(f"{size:,}" for size in grid.shape[::-1]), cell_size(grid))
    facts = tr("{} of {} by {}, on {}. Seed {}, {}.").format(
        count(len(view), "realization"),
        variable_captions(view, folder),
        tr(record.title),
        count(grid.size, "point") if record.targets else cells,
        view.seed,
        folder.date(),
    )
    notes = [
        *(text for text in view.notes if not isinstance(text, Grave)),
        *[Aside(record.choices)] * bool(record.choices),
    ]
    return f"<p style='margin:0 0 6px'>{html.escape(facts)}</p>{as_html(notes)}"
