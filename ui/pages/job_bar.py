"""The top of the dock: the list of jobs, and under it the methods and the tools of the one that is chosen."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QComboBox, QHBoxLayout, QLabel, QMenu, QSizePolicy, QToolButton, QWidget

from ...plugin.common import icon, subject_icon, tr
from ..widgets.form.boxes import Row
from .jobs import JOBS, Job


class JobChooser(QComboBox):
    def __init__(self, kinds: Mapping[str, Any]) -> None:
        """The kinds are the classes of the pages, by key."""
        super().__init__()
        self.setAccessibleName(tr("Job"))
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.addItem(icon(), tr("Start: what do you have?"), "")
        for name, job in JOBS.items():
            self.addItem(subject_icon(kinds[job.importer or job.pages[0]].algorithm_class.subject), tr(job.title), name)
        self.view().setMinimumWidth(self.view().sizeHintForColumn(0))


class JobBar(QWidget):
    method_chosen = pyqtSignal(str)  # the key of a page
    page_chosen = pyqtSignal(str)

    def __init__(self, kinds: Mapping[str, Any]) -> None:
        super().__init__()
        self.kinds, self._job, self._method = kinds, "", ""
        self.methods, self.back, self.title, self.tools = QComboBox(), QToolButton(), QLabel(), QToolButton()
        self.row = Row(tr("Method"), self.methods, stacks=False)
        self.row.label.setFixedWidth(self.fontMetrics().horizontalAdvance(tr("Method")) + 6)
        self.row.line.setContentsMargins(2, 0, 0, 0)
        self.methods.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.methods.activated.connect(lambda index: self.method_chosen.emit(self.methods.itemData(index)))
        self.back.setText(tr("Back"))
        self.back.clicked.connect(lambda: self.page_chosen.emit(self._method))
        self.title.setStyleSheet("QLabel { font-weight: bold; padding-left: 4px; }")
        self.title.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.tools.setText(tr("Tools"))
        self.tools.setMenu(QMenu(self))
        self.tools.menu().setToolTipsVisible(True)
        self.tools.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        line = QHBoxLayout(self)
        line.setContentsMargins(0, 0, 0, 0)
        line.setSpacing(2)
        for widget, stretch in ((self.row, 1), (self.back, 0), (self.title, 1), (self.tools, 0)):
            line.addWidget(widget, stretch)

    def show_page(self, name: str, key: str, method: str) -> None:
        """The page of a job with this key. From a tool, Back leads to the method."""
        if name != self._job:
            self._list(JOBS[name])
        self._job, self._method = name, method
        self.methods.setCurrentIndex(self.methods.findData(method))
        self.methods.setToolTip(self._summary(method))
        self.title.setText(self._title(key))
        self.row.setVisible(key == method)
        self.back.setVisible(key != method)
        self.title.setVisible(key != method)

    def _list(self, job: Job) -> None:
        self.methods.clear()
        for index, own in enumerate(job.methods.split()):
            self.methods.addItem(self._title(own), own)
            self.methods.setItemData(index, self._summary(own), Qt.ItemDataRole.ToolTipRole)
        self.methods.setAccessibleName(tr(job.choice))
        self.row.label.setText(tr(job.choice))
        self.tools.menu().clear()
        for own in job.tools.split():
            action = self.tools.menu().addAction(self._title(own))
            action.setToolTip(self._summary(own))
            action.triggered.connect(lambda _=False, own=own: self.page_chosen.emit(own))
        self.back.setToolTip(tr(job.title))
        self.tools.setVisible(bool(job.tools))

    def _title(self, key: str) -> str:
        return tr(self.kinds[key].title())

    def _summary(self, key: str) -> str:
        return f"<p>{tr(self.kinds[key].algorithm_class.summary)}</p>"
