"""What a piece of work had to say: errors and warnings on top, the gravest first, and the log under them."""

from __future__ import annotations

import html
from collections.abc import Iterable, Sequence

from qgis.PyQt.QtWidgets import QTextBrowser

from ...core.notes import gravest_first, gravity
from ...plugin.common import tr
from ..widgets.form.boxes import ERROR_COLOUR

_LOOKS = {  # tints, so that the text keeps the theme's colour
    "error": f"color:{ERROR_COLOUR}; font-weight:bold",
    "grave": "background-color:rgba(229,72,77,0.22); font-weight:bold",
    "warning": "background-color:rgba(240,180,0,0.22)",
    "aside": "",
}


def as_html(notes: Iterable[str], errors: Sequence[str] = ()) -> str:
    rows = [*(("error", text) for text in errors), *((gravity(text), text) for text in gravest_first(notes))]
    parts = [f"<p style='margin:0 0 3px; {_LOOKS[look]}'>{html.escape(text)}</p>" for look, text in rows]
    if 0 < (above := sum(look != "aside" for look, _ in rows)) < len(rows):
        parts.insert(above, f"<p style='margin:6px 0 1px; color:gray'>{tr('Log')}</p>")
    return "".join(parts)


class NoteBox(QTextBrowser):
    """It hides while it is empty."""

    def __init__(self) -> None:
        super().__init__()
        self._errors: list[str] = []
        self.notes: list[str] = []
        self._standing: list[str] = []
        self.setAccessibleName(tr("Warnings and log"))
        self.hide()

    @property
    def warnings(self) -> int:
        return sum(gravity(text) != "aside" for text in self.notes)

    def add(self, text: str, error: bool = False) -> None:
        (self._errors if error else self.notes).append(text)
        self._show()

    def keep(self, notes: Iterable[str]) -> None:
        """These stay when the box is cleared, until others are kept."""
        self._standing = list(notes)
        self._show()

    def clear(self) -> None:
        self._errors, self.notes = [], []
        self._show()

    def _show(self) -> None:
        notes = dict.fromkeys([*self.notes, *self._standing])
        self.setHtml(as_html(notes, self._errors))
        self.setVisible(bool(notes or self._errors))
