"""Follows the numbered steps of a tutorial in the real desktop, as they are written.

A step acts through the phrases in `PHRASES`, and only on what is in view. Any other bold name must be on the screen,
and any other text in backticks fails, so nothing that a step tells the user to type goes untested.
"""

import os
import re

from qgis.core import QgsProject
from qgis.PyQt.QtCore import QPoint, Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import (
    QAbstractButton,
    QComboBox,
    QGroupBox,
    QLabel,
    QLineEdit,
    QTableWidget,
)

from georealize.ui.results.chooser import Tabs
from georealize.ui.widgets.form.boxes import Box, Row
from support.data import ROOT

BOLD, CODE, CODES = r"\*\*([^*]+)\*\*", r"`([^`]+)`", r"((?:\w+, )*(?:\w+ and )?\w+)"
PHRASES = {
    r"choose \*\*([^*]+) ▸ ([^*]+)\*\*": "choose",
    r"choose \*\*([^*▸]+)\*\*(?! as)": "choose_job",
    rf"press {BOLD}": "press",
    rf"open the box {BOLD}": "open_box",
    rf"open the tab {BOLD}": "open_tab",
    rf"(un)?tick the layer {BOLD}": "tick",
    rf"select the unit {CODE}": "select_unit",
    rf"tick \*\*Erodes\*\* beside {CODE}": "erode",
    rf"choose the variable {CODE}": "choose_variable",
    rf"{BOLD} to {CODE}": "set",
    rf"type {CODE} beside {CODES}": "type_beside",
    r"click across the model, and right-click": "draw_line",
    BOLD: "see",
    CODE: "refuse",
}


def text_of(name):
    return (ROOT / "help" / f"tutorial-{name}.md").read_text(encoding="utf-8")


class Tutorial:
    def __init__(self, desktop, name, shortcuts=None):
        """The shortcuts are values by page. They make its runs quick, and are set at the last moment."""
        self.desktop, self.project, self.shortcuts, self.dock = desktop, QgsProject.instance(), shortcuts or {}, None
        self.sections = dict(re.findall(r"^## (.*)\n((?:(?!## ).*\n)*)", text_of(name), re.MULTILINE))
        self.left = [title for title, text in self.sections.items() if "\n1. " in text]
        os.chdir(desktop.folder)

    @property
    def page(self):
        return self.dock.page

    def layer(self, name):
        """The one that is highest in the Layers panel."""
        return self._node(name).layer()

    def follow(self, title, spared=()):
        """The next section with steps. The names in its other paragraphs must be on the screen afterwards.

        With shortcuts, the spared buttons are not pressed. They are pairs of a page's key and a button's text.
        """
        assert self.left.pop(0) == title
        self.spared = spared if self.shortcuts else ()
        step = re.compile(r"^\d\. (.*\n(?:   .*\n)*)", re.MULTILINE)
        for text in step.findall(self.sections[title]):
            text = " ".join(text.split())
            while found := [(m, act) for phrase, act in PHRASES.items() if (m := re.search(phrase, text, re.I))]:
                match, act = min(found, key=lambda item: item[0].start())
                getattr(self, act)(*match.groups())
                self.desktop.pause(0.02)
                text = text[match.end() :]
        self._see_all(step.sub("", self.sections[title]))

    def finish(self):
        assert not self.left
        for text in self.sections.values():
            if "\n1. " not in text:
                self._see_all(text, folded_too=True)

    def _see_all(self, text, folded_too=False):
        for name in re.findall(BOLD, " ".join(text.partition("```")[0].split())):
            self.see(name, folded_too)

    def _shown(self, kind, folded_too=False):
        window = self.desktop.iface.mainWindow()
        return [item for item in (self.dock or window).findChildren(kind) if folded_too or item.isVisible()]

    def _one(self, kind, name, text_of_item):
        found = [item for item in self._shown(kind) if text_of_item(item).replace("\u2011", "-") == name]
        assert len(found) == 1, f"{len(found)} times '{name}' in view"
        return found[0]

    def _node(self, name):
        return next(node for node in self.project.layerTreeRoot().findLayers() if node.name() == name)

    def choose(self, menu, item):
        if menu == "Raster":
            raster = self.desktop.iface.rasterMenu()
            assert item in [action.text() for action in raster.actions()]
            self.dock = self.desktop.open_dock()
            return
        found = self._one(QAbstractButton, menu, lambda b: b.text() or b.accessibleName()).menu()
        next(action for action in found.actions() if action.text() == item).trigger()

    def choose_job(self, title):
        index = self.dock.chooser.findText(title)
        assert index > 0, f"There is no job '{title}'"
        self.dock.chooser.activated.emit(index)

    def press(self, name):
        button, panel = self._one(QAbstractButton, name, lambda item: item.text()), self.page.panel
        if (self.page.algorithm.key, name) in self.spared:
            return
        if button is panel.run_button:
            self.page.form.set_values({"SEED": 1, **self.shortcuts.get(self.page.algorithm.key, {})})
        errors = []
        panel.failed.connect(errors.append)
        self.desktop.click(button)
        self.desktop.wait(lambda: panel.worker is None, 1500)
        self.desktop.pause(0.1)  # new layers zoom the map a moment later
        assert not errors, errors

    def open_box(self, title):
        box = self._one(Box, title, Box.title)
        assert box.isCollapsed()
        self.desktop.click(box.arrow)

    def open_tab(self, title):
        [tabs] = self._shown(Tabs)
        self.desktop.wait(tabs.isEnabled, 20)
        self.desktop.click(next(button for button in tabs.buttons.values() if button.text() == title))

    def tick(self, un, name):
        assert self._node(name).itemVisibilityChecked() == bool(un)
        self._node(name).setItemVisibilityChecked(not un)

    def select_unit(self, name):
        column = self.page.column
        self.desktop.wait(lambda: name in column.units and not self.page.reader.busy, 60)
        cell = column.table.visualItemRect(column.table.item(column.units.index(name), 0))
        QTest.mouseClick(column.table.viewport(), Qt.MouseButton.LeftButton, pos=cell.center())
        assert column.selected == name

    def erode(self, name):
        self.select_unit(name)
        column = self.page.column
        cell = column.table.visualItemRect(column.table.item(column.units.index(name), 1))
        QTest.mouseClick(
            column.table.viewport(), Qt.MouseButton.LeftButton, pos=QPoint(cell.left() + 9, cell.center().y())
        )

    def choose_variable(self, name):
        assert self.page.variables.findText(name) >= 0
        self.page.variables.setCurrentText(name)

    def set(self, label, value):
        field = self._one(Row, label, lambda row: row.label.text()).field
        choice = field if isinstance(field, QComboBox) else field.findChild(QComboBox)
        if label == "CRS":  # chosen in a dialog of QGIS
            self.page.form.set_values({"CRS": value})
        elif choice is not None and "/" in value:  # chosen in a file dialog
            name = next(name for name, row in self.page.form.rows.items() if row.field is field)
            self.page.form.set_values({name: value})
        elif hasattr(choice, "setCheckedItems"):
            choice.setCheckedItems([value])
            assert choice.checkedItems() == [value]
        elif choice is None or choice.isEditable():
            entries = [field] if isinstance(field, QLineEdit) else field.findChildren(QLineEdit)
            entry = next(entry for entry in entries if entry.isVisible())
            entry.selectAll()
            QTest.keyClicks(entry, value)
            QTest.keyClick(entry, Qt.Key.Key_Return)
        else:
            assert choice.findText(value) >= 0, f"'{label}' does not offer '{value}'"
            choice.setCurrentText(value)
            choice.activated.emit(choice.currentIndex())

    def type_beside(self, text, codes):
        def cell(code):
            for table in self._shown(QTableWidget):
                for row in range(table.rowCount()):
                    if table.item(row, 0).text() == code:
                        cells = (table.item(row, column) for column in range(table.columnCount()))
                        return next(item for item in cells if item.flags() & Qt.ItemFlag.ItemIsEditable)
            return None

        for code in re.split(", | and ", codes):
            self.desktop.wait(lambda code=code: cell(code) is not None, 60)
            cell(code).setText(text)

    def draw_line(self):
        view, left, none = self.desktop.iface.mapCanvas().viewport(), Qt.MouseButton.LeftButton, Qt.NoModifier
        for across, down in ((0.08, 0.72), (0.38, 0.38), (0.9, 0.28)):
            QTest.mouseClick(view, left, none, QPoint(round(across * view.width()), round(down * view.height())))
        QTest.mouseClick(view, Qt.MouseButton.RightButton, none, QPoint(20, 20))
        self.desktop.wait(lambda: self.page.panel.worker is None)

    def see(self, name, folded_too=False):
        def on_screen():
            root, window = self.project.layerTreeRoot(), self.desktop.iface.mainWindow()
            texts = [node.name() for node in (*root.findLayers(), *root.findGroups())]
            texts += [button.text() for button in window.findChildren(QAbstractButton) if button.isVisible()]
            for kind, read in ((QLabel, QLabel.text), (QGroupBox, QGroupBox.title), (QComboBox, QComboBox.currentText)):
                texts += [read(item).replace("\u2011", "-") for item in self._shown(kind, folded_too)]
            for table in self._shown(QTableWidget):
                texts += [table.horizontalHeaderItem(column).text() for column in range(table.columnCount())]
            return name in texts

        self.desktop.wait(on_screen, 10, f"'{name}' is not on the screen")

    def refuse(self, text):
        raise AssertionError(f"No phrase says what to do with `{text}`.")
