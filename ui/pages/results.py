"""The results page: a run of the project, with tabs to browse, summarize and check it."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

from qgis.core import QgsProject
from qgis.PyQt.QtCore import Qt, QTimer, pyqtSignal
from qgis.PyQt.QtWidgets import QComboBox, QFileDialog, QGridLayout, QInputDialog, QMenu, QToolButton, QWidget

from ...core.errors import InputError
from ...core.notes import Aside, Grave
from ...core.progress import Task, Work
from ...core.runs.ensemble.ensemble import Ensemble
from ...core.runs.ensemble.reading import open_run
from ...core.runs.storage.folder import RunFolder
from ...core.workers import Workers
from ...plugin.algorithms.algorithm import EXPECTED_ERRORS, explain
from ...plugin.algorithms.results.check_run import CheckRunAlgorithm
from ...plugin.common import tr
from ...plugin.examples.models import add_to_toolbox
from ...plugin.layers.loading import load_run
from ...plugin.layers.results import run_folder
from ...plugin.project.run_groups import run_groups
from ...plugin.project.run_names import rename
from ...plugin.setup.check import require_packages
from ..results.browse import BrowseTab
from ..results.checks import ChecksTab
from ..results.chooser import Tabs
from ..results.fit import FitTab
from ..results.flow import FlowTab
from ..results.quantities import QuantitiesTab
from ..results.report import ReportTab
from ..results.samples import SamplesTab
from ..results.section import SectionTab
from ..results.summaries import MapsTab, PolygonsTab
from ..results.tab import RUN_PARAMETERS, Tab
from ..results.view_3d import View3DTab
from .page import Page

T = TypeVar("T", bound=Tab)


class ResultsPage(Page):
    algorithm_class = CheckRunAlgorithm
    hidden = RUN_PARAMETERS
    initial = {}  # noqa: RUF012
    runs_listed = pyqtSignal()

    def __init__(self, iface: Any) -> None:
        super().__init__(iface)
        self.view: Ensemble | None = None  # the chosen run, showing the chosen variable
        self._folders: list[str] = []
        self._kinds: dict[str, set[bool]] = {}  # by folder, whether its variables are of facies
        self.scroll_area.takeWidget()
        self.tabs = Tabs()
        self.parts: dict[str, Tab] = {}
        # In the order of the work: look, measure, decide, show, check and hand over.
        self.browse = self._add("browse", BrowseTab)
        self.maps = self._add("maps", MapsTab)
        self.quantities = self._add("quantities", QuantitiesTab)
        self.polygons = self._add("polygons", PolygonsTab)
        self.samples = self._add("samples", SamplesTab)
        self.section = self._add("section", SectionTab)
        self.solid = self._add("view3d", View3DTab)
        self.checks = self._add("checks", ChecksTab)
        self.fit = self._add("fit", FitTab)
        self.flow = self._add("flow", FlowTab)
        self.report = self._add("report", ReportTab)
        self.layout().replaceWidget(self.scroll_area, self.tabs)
        self.scroll_area.hide()
        self.layout().insertWidget(0, self._header())
        self.tabs.currentChanged.connect(self._name_action)
        self.panel.cancel_text = tr("Cancelled.")
        self.panel.run_button.clicked.disconnect()
        self.panel.run_button.clicked.connect(self._act)
        # The tree tells of a group before it has its folder or its layers.
        self._later = QTimer(self, singleShot=True, interval=0)
        self._later.timeout.connect(self.list_runs)
        root = QgsProject.instance().layerTreeRoot()
        for signal in (root.addedChildren, root.removedChildren, root.nameChanged, QgsProject.instance().projectSaved):
            signal.connect(self._tree_changed)
        self._name_action()
        self.list_runs()
        self._choose_run()

    @classmethod
    def title(cls) -> str:
        return "Results and checks"

    def _add(self, key: str, kind: type[T]) -> T:
        """Projects store the tab's settings under the key."""
        part = self.parts[key] = kind(self)
        self.tabs.add(part)
        return part

    def settings(self) -> dict[str, Any]:
        own = {f"{key}.{name}": value for key, part in self.parts.items() for name, value in part.settings().items()}
        return {**super().settings(), **self.run_parameters(), **own}

    def fill(self, values: dict[str, Any]) -> None:
        super().fill(values)
        self.list_runs()
        if (row := self.runs.findData(values.get("RUN"))) >= 0:
            self.runs.setCurrentIndex(row)
            self.variables.setCurrentText(values.get("VARIABLE", ""))
        for key, part in self.parts.items():
            start = f"{key}."
            part.fill({name.removeprefix(start): value for name, value in values.items() if name.startswith(start)})

    def _header(self) -> QWidget:
        header, menu = QWidget(), QMenu(self)
        self.runs, self.variables, self.more = QComboBox(), QComboBox(), QToolButton()
        for box, name in ((self.runs, tr("Run")), (self.variables, tr("Variable"))):
            box.setAccessibleName(name)
            box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.runs.setPlaceholderText(tr("No run in this project yet"))
        menu.addAction(tr("Open a run folder…"), self._ask_for_folder)
        menu.addAction(tr("Add the example models to the toolbox"), self._add_models)
        menu.addAction(tr("Past runs, and what they take on disk…"), self._list_past_runs)
        menu.addAction(tr("Rename this run…"), self._ask_for_name)
        self.more.setText(tr("More"))
        self.more.setMenu(menu)
        self.more.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        layout = QGridLayout(header)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.runs, 0, 0)
        layout.addWidget(self.more, 0, 1)
        layout.addWidget(self.variables, 1, 0, 1, 2)
        self.runs.currentIndexChanged.connect(self._choose_run)
        self.variables.currentIndexChanged.connect(self._choose_variable)
        return header

    def chosen(self) -> Ensemble:
        if self.view is None:
            raise InputError("There is no run to look at. Run a method, or open a run folder from More.")
        return self.view

    def group(self) -> Any:
        """Looked up each time, since the user may move or remove it."""
        group = run_groups(QgsProject.instance()).get(self.runs.currentData())
        if group is None:
            raise InputError("The run's layer group is gone. Open its folder again from More.")
        return group

    def run_parameters(self) -> dict[str, Any]:
        return {} if self.view is None else {"RUN": self.runs.currentData(), "VARIABLE": self.view.shown.name}

    @contextmanager
    def reporting(self) -> Iterator[None]:
        try:
            yield
        except EXPECTED_ERRORS as error:
            self.panel.note(explain(error), error=True)

    def start(self, part: Tab) -> None:
        """Do a tab's work. Its outcome is of no use once another run is chosen."""
        view = self.view

        def begin() -> Work:
            self.chosen()
            return part.begin()

        def finish(outcome: Any) -> None:
            if self.view is not view:
                raise InputError("Another run or variable was chosen meanwhile. Ask again for that one.")
            part.hint.hide()
            part.show_outcome(outcome)

        self.panel.start(begin, finish)

    def _act(self) -> None:
        part = self.tabs.currentWidget()
        if part is self.browse:
            self.browse.show_realization()
        else:
            self.start(part)

    def _name_action(self) -> None:
        self.panel.run_button.setText(tr(self.tabs.currentWidget().action))

    def _tree_changed(self) -> None:
        self._later.start()

    def list_runs(self) -> None:
        """A run that is new to the project becomes the chosen one, and one that has grown is opened again."""
        groups, before = run_groups(QgsProject.instance()), self.runs.currentData()
        new = [folder for folder in groups if folder not in self._folders]
        self._folders = list(groups)
        self._kinds = {folder: kinds for folder, kinds in self._kinds.items() if folder in groups}
        self.runs.blockSignals(True)
        self.runs.clear()
        for row, (folder, group) in enumerate(groups.items()):
            self.runs.addItem(group.name(), folder)
            self.runs.setItemData(row, folder, Qt.ItemDataRole.ToolTipRole)
        self.runs.setCurrentIndex(max(self.runs.findData(new[0] if new else before), 0 if groups else -1))
        self.runs.blockSignals(False)
        if self.runs.currentData() != before or self._changed_on_disk():
            self._choose_run()
        self.runs_listed.emit()

    def _changed_on_disk(self) -> bool:
        try:
            return self.view is not None and len(self.view.store.finished()) != self._stored
        except OSError:
            return True

    def _choose_run(self) -> None:
        self.view, folder = None, self.runs.currentData()
        if folder:
            with self.reporting():
                require_packages()
                self.view = open_run(folder, None, self.panel.note)
                self._stored = len(self.view.store.finished())
        self.panel.messages.keep(text for text in (self.view.notes if self.view else ()) if isinstance(text, Grave))
        self.variables.blockSignals(True)
        self.variables.clear()
        self.variables.addItems([] if self.view is None else self.view.variables)
        self.variables.blockSignals(False)
        self.variables.setVisible(self.variables.count() > 1)
        self._choose_variable()

    def _choose_variable(self) -> None:
        if self.view is not None:
            self.view = self.view.variable(self.variables.currentText())
        self.tabs.setEnabled(self.view is not None)
        self.tabs.offer([part for part in self.parts.values() if part.suits(self.view)])
        for part in self.parts.values():
            with part.choices_kept():
                part.show_run(self.view)
            part.inherit(self.view)

    def _ask_for_folder(self) -> None:
        if folder := QFileDialog.getExistingDirectory(self, tr("Open a run folder"), QgsProject.instance().homePath()):
            self.open_folder(folder)

    def _ask_for_name(self) -> None:
        with self.reporting():
            folder = run_folder(self.chosen())
            name, given = QInputDialog.getText(self, tr("Rename Run"), tr("Name"), text=self.runs.currentText())
            if given:
                rename(folder, name, QgsProject.instance())

    def comparable(self, folder: str) -> bool:
        """Whether another run is on a grid, and holds facies if the chosen one does, or else values."""
        if folder not in self._kinds:
            self._kinds[folder] = set()
            with suppress(InputError):
                record = RunFolder(folder).read_record()
                self._kinds[folder] = {item.categorical for item in record.variables if not record.targets}
        return self.view is not None and self.view.shown.categorical in self._kinds[folder]

    def _list_past_runs(self) -> None:
        if self.panel.worker is None:
            self.panel.menu.ask_for_run()

    def open_folder(self, folder: str) -> None:
        if (listed := self.runs.findData(str(Path(folder)))) >= 0:
            self.runs.setCurrentIndex(listed)
            return

        def read(task: Task) -> Ensemble:
            ensemble = open_run(folder, None, task.note)
            ensemble.tally(task)  # here, so that loading it need not
            return ensemble

        def begin() -> Work:
            require_packages()
            return lambda monitor: Workers(monitor).one(read, monitor.progress)

        self.panel.start(begin, self._load)

    def _load(self, ensemble: Ensemble) -> None:
        for node in load_run(ensemble, None, warn=self.panel.note).findLayers()[:1]:
            self.bring_into_view(node.layer())

    def _add_models(self) -> None:
        with self.reporting():
            text = tr("The examples are in the Processing toolbox under Models, GeoRealize. Their files are in {}.")
            self.panel.note(Aside(text.format(add_to_toolbox())))

    def shut_down(self) -> None:
        self._later.stop()
        for part in self.parts.values():
            part.shut_down()
        super().shut_down()
