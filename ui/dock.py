"""The dock: a choice of job and method above that page. It keeps what the pages hold with the project."""

from __future__ import annotations

from typing import Any

from qgis.core import Qgis, QgsApplication, QgsProject
from qgis.gui import QgsDockWidget
from qgis.PyQt.QtCore import QEvent, Qt, QTimer
from qgis.PyQt.QtWidgets import (
    QDockWidget,
    QHBoxLayout,
    QMenu,
    QStackedWidget,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from ..core.errors import InputError
from ..plugin.common import classes_in, icon, tr
from ..plugin.examples.catalog import EXAMPLES
from ..plugin.manual import topic_of
from ..plugin.project.files import after_moves
from ..plugin.project.settings import NewerSettings, Settings, plain
from . import pages
from .manual_window import ManualWindow
from .pages.job_bar import JobBar, JobChooser
from .pages.jobs import JOBS, job_of
from .pages.page import Page
from .pages.start import StartPage
from .widgets.form.keyboard import tab_as_read

_LEAST_LINES = 32  # of text, which the dock must be as high as for a form to be of use


class Dock(QgsDockWidget):
    def __init__(self, iface: Any) -> None:
        super().__init__(tr("GeoRealize"), iface.mainWindow())
        self.setObjectName("GeoRealizeDock")
        self.iface, self.project = iface, QgsProject.instance()
        self.kinds = {kind.algorithm_class.key: kind for kind in classes_in(pages, Page, "algorithm_class")}
        self.pages: dict[str, Page] = {}  # built on first use, which keeps opening the dock quick
        self.job = self.key = ""  # of the page that is shown; empty for the first
        self._methods: dict[str, str] = {}  # the page that each job last had as its method
        self.settings: Settings | None = Settings()  # None while the project's must not be overwritten
        self._saved: dict[str, Any] = {}  # what each page held when the project was last read or written
        self._watch = QTimer(self, interval=500, timeout=self._mark_changes)
        self._resized = QTimer(self, singleShot=True, interval=0, timeout=self._make_room)
        self._tabbed: set[str] = set()  # the panels that were made tabs beside this one
        self._just_opened = False
        self.manual: ManualWindow | None = None
        self.start = StartPage({key: tr(kind.title()) for key, kind in self.kinds.items()})
        self.start.chosen.connect(self.open_page)
        self.start.example_chosen.connect(self._open_example_of)
        self.stack, body = QStackedWidget(), QWidget()
        self.stack.addWidget(self.start)
        layout = QVBoxLayout(body)
        layout.setContentsMargins(4, 2, 4, 2)
        layout.setSpacing(2)
        layout.addLayout(self._header())
        layout.addWidget(self.bar)
        layout.addWidget(self.stack, 1)
        body.setMinimumWidth(max(self.fontMetrics().averageCharWidth(), 7) * 58)  # some fonts report too little
        body.setMinimumHeight(self.fontMetrics().lineSpacing() * 8)  # or a second panel pushes QGIS off the screen
        self.setWidget(body)
        self._links = [
            (self.project.cleared, self._forget),
            (self.project.readProject, self._restore),
            (self.project.writeProject, self._store),
            (QgsApplication.instance().aboutToQuit, self.shut_down),
        ]
        for signal, slot in self._links:
            signal.connect(slot)
        self._restore()
        self._show()
        self._watch.start()

    @property
    def page(self) -> Page | None:
        """The page that is shown, unless that is the first."""
        return self.pages.get(self.key)

    def open_page(self, key: str, job: str = "") -> Page:
        """Show the page of the algorithm with this key, as part of that job or of the present one if it can be."""
        self.job, self.key = job_of(key, job or self.job), key
        self._show()
        return self.pages[key]

    def open_job(self, job: str) -> None:
        """Without a job, the first page."""
        self.job, self.key = job, job and self._method_of(job)
        self._show()

    def switch_method(self, key: str) -> None:
        """Go on with another method of the job, and with the same inputs."""
        source = self.page
        page = self.open_page(key)
        if source is not None and source is not page and JOBS[self.job].shares_inputs:
            page.take_over(source)

    def open_example(self) -> None:
        if (key := self._example()) in EXAMPLES:
            self.open_page(key).open_example()

    def _open_example_of(self, key: str, job: str) -> None:
        self.open_page(key, job)
        self.open_example()

    def _step_to(self, key: str) -> None:
        """Back from the job's importer, a page that has no data yet takes the new ones. A tool takes the samples."""
        job, source = JOBS[self.job], self.page
        made = getattr(source, "made", "") if self.key == job.importer and key in job.methods.split() else ""
        if not self.open_page(key).form.values().get(job.data) and self.project.mapLayer(made) is not None:
            source.use_in(key)  # type: ignore[union-attr]
        elif source is not None and key in job.tools.split() and source.algorithm.key in job.methods.split():
            self.pages[key].follow(source)

    def _example(self) -> str:
        """A page that is borrowed from another job has an example of other data, so the importer's is shown."""
        return self.key if job_of(self.key) == self.job else JOBS[self.job].importer

    def _method_of(self, job: str) -> str:
        return self._methods.get(job, JOBS[job].pages[0])

    def built_page(self, key: str) -> Page:
        """That page, whether it is shown or not."""
        if key not in self.pages:
            page = self.pages[key] = self.kinds[key](self.iface)
            self.stack.addWidget(page)
            self._fill(key)
        return self.pages[key]

    def open_help(self) -> None:
        self.manual = self.manual or ManualWindow(self)
        algorithm = self.page and self.page.algorithm_class
        self.manual.show_topic(topic_of(algorithm.key, algorithm.subject) if algorithm else "dock")

    def shut_down(self) -> None:
        self._watch.stop()
        self._resized.stop()
        if self._links:
            dirty = self.project.isDirty()
            self._store()  # once the plugin is gone, saving the project no longer would
            self.project.setDirty(dirty)
        while self._links:
            signal, slot = self._links.pop()
            signal.disconnect(slot)
        for page in self.pages.values():
            page.shut_down()

    def event(self, event: Any) -> bool:
        """F1 is QGIS's own shortcut, so it has to be claimed before it arrives as a key."""
        if event.type() in (QEvent.Type.ShortcutOverride, QEvent.Type.KeyPress) and (action := self._action(event)):
            event.accept()
            if event.type() == QEvent.Type.KeyPress:
                action()
            return True
        return bool(super().event(event))

    def showEvent(self, event: Any) -> None:
        super().showEvent(event)
        self._just_opened = True
        self._resized.start()

    def resizeEvent(self, event: Any) -> None:
        super().resizeEvent(event)
        self._resized.start()

    def _make_room(self) -> None:
        """On a small screen, a panel that squeezes the dock becomes a tab beside it. Dragged back, it stays."""
        window, opened, self._just_opened = self.iface.mainWindow(), self._just_opened, False
        if (
            self.isFloating()
            or not self.isVisible()
            or self.height() >= _LEAST_LINES * self.fontMetrics().lineSpacing()
        ):
            return
        for other in window.findChildren(QDockWidget):
            docked = other.parent() is window and other.isVisible() and not other.isFloating()
            in_column = other.x() == self.x() and other.y() != self.y()
            if docked and in_column and other.objectName() not in self._tabbed:
                self._tabbed.add(other.objectName())
                window.tabifyDockWidget(self, other)
                QTimer.singleShot(0, (self if opened else other).raise_)

    def focusNextPrevChild(self, forward: bool) -> bool:
        tab_as_read(self.widget())  # rows come and go, so the order is settled when it is needed
        return bool(super().focusNextPrevChild(forward))

    def _action(self, event: Any) -> Any:
        if event.key() == Qt.Key.Key_F1:
            return self.open_help
        enter = event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter)
        if enter and event.modifiers() & Qt.KeyboardModifier.ControlModifier and self.page is not None:
            return self.page.panel.run_button.click
        return None

    def _header(self) -> Any:
        self.chooser, self.example_button, self.help_button = JobChooser(self.kinds), QToolButton(), QToolButton()
        self.chooser.activated.connect(lambda index: self.open_job(self.chooser.itemData(index)))
        self.bar = JobBar(self.kinds)
        self.bar.method_chosen.connect(self.switch_method)
        self.bar.page_chosen.connect(self._step_to)
        self.example_button.setText(tr("Example"))
        self.example_button.setToolTip(tr("Loads example layers and fills in this page, ready to run."))
        self.example_button.clicked.connect(lambda: self.open_example())
        self.reset_button, menu = QToolButton(), QMenu(self)
        self.reset_action = menu.addAction(tr("Reset this page"))
        self.reset_action.triggered.connect(lambda: self.page.replace({}))  # type: ignore[union-attr]
        self.undo_action = menu.addAction(tr("Bring back the earlier settings"))
        self.undo_action.triggered.connect(lambda: self.page.replace(self.page.earlier))  # type: ignore[union-attr]
        menu.aboutToShow.connect(lambda: self.undo_action.setEnabled(bool(self.page and self.page.earlier)))
        self.reset_button.setMenu(menu)
        self.reset_button.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        self.help_button.clicked.connect(lambda: self.open_help())
        for button, name, text in ((self.reset_button, "reset", tr("Reset")), (self.help_button, "help", tr("Help"))):
            button.setIcon(icon(name))
            button.setAutoRaise(True)
            button.setAccessibleName(text)
        self.reset_button.setToolTip(tr("Reset this page, or bring back what an example or a reset replaced"))
        self.help_button.setToolTip(tr("The manual for this page (F1)"))
        row = QHBoxLayout()
        row.setSpacing(2)
        row.addWidget(self.chooser, 1)
        for button in (self.example_button, self.reset_button, self.help_button):
            row.addWidget(button)
        return row

    def _show(self) -> None:
        if self.job:
            job, page = JOBS[self.job], self.built_page(self.key)
            if self.key in job.methods.split():
                self._methods[self.job] = self.key
                page.serve(job)
            self.bar.show_page(self.job, self.key, self._method_of(self.job))
        self.stack.setCurrentWidget(self.page or self.start)
        self.chooser.setCurrentIndex(self.chooser.findData(self.job))
        self.bar.setVisible(bool(self.job))
        self.example_button.setVisible(self._example() in EXAMPLES)
        self.reset_button.setVisible(self.page is not None)

    def _held(self, key: str) -> dict[str, Any]:
        return {name: plain(value) for name, value in self.pages[key].settings().items()}

    def _mark_changes(self) -> None:
        """Have QGIS ask before closing. Comparing needs no signal from each editor and table of a page."""
        key = self.key
        if key not in self.pages or self.project.isDirty() or not (self.project.count() or self.project.fileName()):
            return
        if self._saved.get(key) != (held := self._held(key)):
            self._saved[key] = held
            self.project.setDirty(True)

    def _fill(self, key: str) -> None:
        if self.settings is not None and key in self.settings.pages:
            values = self.settings.pages[key]
            self.pages[key].fill({name: after_moves(self.project, value) for name, value in values.items()})
        self._saved[key] = self._held(key)

    def _forget(self) -> None:
        self.settings = Settings()
        self._methods = {self.job: self._method_of(self.job)} if self.job else {}
        for page in self.pages.values():
            page.earlier = {}
            page.fill({})
            page.panel.menu.forget()

    def _restore(self, *document: Any) -> None:
        dirty = self.project.isDirty()
        try:
            self.settings = Settings.read(self.project)
        except InputError as error:
            self.settings = None if isinstance(error, NewerSettings) else Settings()
            self.iface.messageBar().pushMessage("GeoRealize", str(error), Qgis.MessageLevel.Warning, 0)
            return
        for key in self.pages:
            self._fill(key)
        if self.settings.page in self.kinds:
            self.open_page(self.settings.page, self.settings.job or job_of(self.settings.page))
        self.project.setDirty(dirty)

    def _store(self, *document: Any) -> None:
        for key, page in self.pages.items():
            page.follow_moves()
            self._saved[key] = self._held(key)
        if self.settings is not None and (self.pages or self.settings.pages):
            self.settings.page, self.settings.job = self.key, self.job
            self.settings.pages.update({key: page.settings() for key, page in self.pages.items()})
            self.settings.write(self.project)
