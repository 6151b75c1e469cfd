"""Asks whether QGIS's Python may be copied and signed, which macOS makes necessary."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtCore import Qt, QThread
from qgis.PyQt.QtWidgets import QApplication, QMessageBox

from ..core.compiled.engine.interpreter import copies_folder
from ..plugin.common import tr


def ask_to_copy(window: Any) -> bool | None:
    """None on any thread but the window's."""
    if QThread.currentThread() != QApplication.instance().thread():
        return None
    text = tr(
        "May GeoRealize make a signed copy of the Python in QGIS?\n\n"
        "macOS does not let QGIS run code that is compiled on the spot, as GeoRealize's is. A copy of that one small "
        "program can, once codesign has given it an ad hoc signature, like that of a program built on this Mac. The "
        "copy lacks the protection of Apple's hardened runtime. QGIS itself is not changed.\n\n"
        "The copy goes into {}. Your answer is remembered."
    ).format(copies_folder())
    buttons = QMessageBox.StandardButton
    box = QMessageBox(QMessageBox.Icon.Question, "GeoRealize", text, buttons.Yes | buttons.No, window)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setDefaultButton(buttons.No)
    box.exec()
    box.deleteLater()
    return bool(box.standardButton(box.clickedButton()) == buttons.Yes)
