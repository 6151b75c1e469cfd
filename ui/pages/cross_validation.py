"""The page that tests settings on hidden data, and ranks all that were tried in the project."""

from __future__ import annotations

import shutil
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, ClassVar

from qgis.core import QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import Qt, QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QComboBox, QGridLayout, QLabel, QPushButton, QSizePolicy

from ...core.diagnostics.cross_validation.findings import Findings
from ...core.diagnostics.cross_validation.plots import pictures
from ...core.diagnostics.cross_validation.ranking import Trial
from ...core.errors import InputError
from ...core.progress import Work
from ...plugin.algorithms.algorithm import EXPECTED_ERRORS, explain
from ...plugin.algorithms.inputs.values import Values
from ...plugin.algorithms.results.cross_validate import CrossValidateAlgorithm, StoredJob
from ...plugin.algorithms.simulation import SimulationAlgorithm
from ...plugin.common import tr
from ...plugin.layers.new_layers import apply_style, free_path
from ...plugin.layers.sections import forget_stand_in
from ...plugin.layers.tree import insert
from ...plugin.layers.validation_errors import error_content, paint_errors
from ...plugin.project.files import after_moves, lasting_path
from ...plugin.project.run_groups import run_groups
from ...plugin.project.settings import from_plain, plain
from ...plugin.setup.check import require_packages
from ..results.ranking import RankingTable
from ..widgets.candidates import CandidateImages, candidate_in
from ..widgets.form.boxes import result_box
from .page import RESULT, Page

# Among the page's settings. It is made of lists, in which the project follows paths when their files move.
ORIGINS = "ORIGINS"


@dataclass
class Entry:
    trial: Trial
    report: str = ""
    errors: str = ""  # a GeoPackage
    source: str = ""  # the key of a page, or the folder of a run
    values: list[list[Any]] = field(default_factory=list)  # that page's parameters, as names and values
    found: Findings | None = None  # for the plots, until the project is closed


class CrossValidationPage(Page):
    algorithm_class = CrossValidateAlgorithm
    hidden = ("RUN", "OUTPUT", "ERRORS")
    initial: ClassVar[dict[str, Any]] = {}

    def __init__(self, iface: Any) -> None:
        super().__init__(iface)
        self.entries: list[Entry] = []
        self.plot: Any = None
        self.panel.run_button.setText(tr("Test"))
        self.panel.cancel_text = tr("Cancelled.")
        self.sources, (box, column) = QComboBox(), result_box(tr("Settings to test"))
        self.sources.setAccessibleName(box.title())
        self.sources.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.sources.setPlaceholderText(tr("Fill in the page of a method first"))
        self.sources.setToolTip(tr("What a page holds now, or a run of this project. No run is needed first."))
        self.candidates = CandidateImages()
        self._waiting: list[str] = []  # the ids of the images that are still to be tested
        self._tested = False
        self.sources.currentIndexChanged.connect(self._list_candidates)
        self.panel.ended.connect(self._test_next)
        column.addWidget(self.sources)
        column.addWidget(self.candidates)
        self.form.column.insertWidget(0, box)
        self.form.add_last(self._ranking_box())

    def _ranking_box(self) -> Any:
        self.box, self.column = result_box(tr("Settings tried, the best first"))
        self.table, self.choice = RankingTable(), QComboBox()
        self.verdict, self.caption, buttons = QLabel(), QLabel(), QGridLayout()
        for label in (self.verdict, self.caption):
            label.setWordWrap(True)
            label.setTextFormat(Qt.TextFormat.PlainText)
            label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.use_button, self.report_button, self.map_button, self.remove_button = (
            self._button(buttons, *item)
            for item in (
                (tr("Use these settings"), tr("Fills in the page of their method, ready to run."), self._use),
                (tr("Open report"), tr("Shows all the figures and plots in your browser."), self._open_report),
                (tr("Map the errors"), tr("Adds the hidden data as a layer, coloured by their errors."), self._map),
                (tr("Remove"), tr("Takes this trial off the list. Its report and errors stay on disk."), self._remove),
            )
        )
        self.choice.setAccessibleName(tr("Plot"))
        for widget in (self.table, self.verdict, self.choice, self.caption):
            self.column.addWidget(widget)
        self.column.insertLayout(2, buttons)
        self.table.itemSelectionChanged.connect(self._show_chosen)
        self.choice.currentIndexChanged.connect(self._draw)
        self.box.hide()
        return self.box

    def _button(self, grid: Any, text: str, tip: str, act: Any) -> Any:
        def clicked() -> None:
            try:
                if self.table.chosen is not None:
                    act(self.entries[self.table.chosen])
            except EXPECTED_ERRORS as error:
                self.panel.note(explain(error), error=True)

        button = QPushButton(text)
        button.setToolTip(tip)
        button.clicked.connect(lambda: clicked())
        grid.addWidget(button, *divmod(grid.count(), 2))
        return button

    def showEvent(self, event: Any) -> None:
        self.list_sources()
        super().showEvent(event)

    def list_sources(self, wanted: str | None = None) -> None:
        """The pages of methods that have been opened, the newest first, and then the runs."""
        dock, wanted = self.dock, wanted or self.sources.currentData()
        opened = [*dock.pages, *(dock.settings.pages if dock.settings else ())] if dock else []
        self.sources.blockSignals(True)
        self.sources.clear()
        for key in dict.fromkeys(opened):
            if key in dock.kinds and issubclass(dock.kinds[key].algorithm_class, SimulationAlgorithm):
                self.sources.insertItem(0, tr("Page: {}").format(tr(dock.kinds[key].title())), key)
        for folder, group in run_groups(QgsProject.instance()).items():
            self.sources.addItem(tr("Run: {}").format(group.name()), folder)
        self.sources.setCurrentIndex(max(self.sources.findData(wanted), 0))
        self.sources.blockSignals(False)
        self._list_candidates()

    def _list_candidates(self) -> None:
        source = self.sources.currentData()
        page = self.dock.built_page(source) if source and source in self.dock.kinds else None
        self.candidates.offer(page is not None and "TRAINING_IMAGE" in page.form.wrappers)

    def _test_next(self) -> None:
        """The images take their turns, until one fails or is cancelled."""
        tested, self._tested = self._tested, False
        self._waiting = self._waiting[1:] if tested else []
        if self._waiting:
            self.panel.start(self.begin, self._finish)

    def test_page(self, key: str) -> None:
        """Test what another page holds now."""
        self.list_sources(key)
        self.panel.run_button.click()

    def open_example(self) -> None:
        self.dock.built_page("turningbands").open_example()
        super().open_example()
        self.list_sources("turningbands")

    def replace(self, values: dict[str, Any]) -> None:
        """Resetting the test keeps the ranking, whose rows have a button of their own."""
        super().replace({**values, **{name: self.settings().get(name) for name in (RESULT, ORIGINS)}})

    def begin(self) -> Work:
        require_packages()
        source, values = self.sources.currentData(), []
        if not source:
            raise InputError("There are no settings to test. Fill in the page of a method, with its data, and return.")
        if source in self.dock.kinds:
            page = self.dock.built_page(source)
            self._waiting = self._waiting or self.candidates.chosen()
            with candidate_in(page, self._waiting[:1]):
                job = page.begin().job
                values = [[name, plain(value)] for name, value in page.settings().items()]
        else:
            job = StoredJob(str(after_moves(QgsProject.instance(), source)))
        self._origin = [source, values]
        return self.algorithm.validating(Values(self.algorithm, self.parameters(), self.form.context), job)

    def show_outcome(self, outcome: Findings) -> None:
        """The files get their place only now, since the project may have been saved meanwhile."""
        project = QgsProject.instance()
        folder = lasting_path(project, "report", "").parent / "cross_validation"
        folder.mkdir(exist_ok=True)
        report = free_path(folder, "trial", ".html")
        errors = free_path(folder, f"{report.stem} errors", ".gpkg")
        shutil.move(self.algorithm.path, report)
        error_content(outcome).save(errors, "")
        source, values = after_moves(project, self._origin)
        trial = Trial.of(outcome, " ".join(outcome.sentences(tr)))
        self.entries = [entry for entry in self.entries if entry.trial != trial]  # the very same test again
        self.entries.append(Entry(trial, str(report), str(errors), source, values, outcome))
        self._tested = True
        self._show_entries()

    def result(self) -> dict[str, Any] | None:
        return {"trials": [asdict(entry.trial) for entry in self.entries]} if self.entries else None

    def settings(self) -> dict[str, Any]:
        origins = [[entry.report, entry.errors, entry.source, entry.values] for entry in self.entries]
        return {**super().settings(), **({ORIGINS: origins} if origins else {})}

    def show_result(self, result: dict[str, Any] | None) -> None:
        self.entries = [Entry(Trial(**saved)) for saved in result["trials"]] if result else []
        self._show_entries()

    def fill(self, values: dict[str, Any]) -> None:
        earlier = self.entries
        super().fill(values)
        for entry, origin in zip(self.entries, values.get(ORIGINS) or ()):
            entry.report, entry.errors, entry.source, entry.values = origin
            entry.found = next((other.found for other in earlier if other.trial == entry.trial), None)
        self._show_chosen()
        self.list_sources()

    def _show_entries(self) -> None:
        self.table.show_trials([entry.trial for entry in self.entries], len(self.entries) - 1)
        if self.entries:
            self.reveal(self.box)
        else:
            self.box.hide()

    def _show_chosen(self) -> None:
        entry = None if self.table.chosen is None else self.entries[self.table.chosen]
        for button in (self.use_button, self.report_button, self.map_button, self.remove_button):
            button.setEnabled(entry is not None)
        self.verdict.setText(entry.trial.verdict if entry else "")
        shown = max(self.choice.currentIndex(), 0)
        self.choice.blockSignals(True)
        self.choice.clear()
        self.choice.addItems([tr(item.title) for item in pictures(entry.found)] if entry and entry.found else [])
        self.choice.setCurrentIndex(shown if self.choice.count() else -1)
        self.choice.blockSignals(False)
        self._draw()

    def _draw(self) -> None:
        found = None if self.table.chosen is None else self.entries[self.table.chosen].found
        if found is not None and self.plot is None:
            from ..widgets.plot import Plot  # matplotlib loads with the first result

            self.plot = Plot(230)
            self.column.insertWidget(self.column.indexOf(self.caption), self.plot)
        for widget in filter(None, (self.plot, self.caption)):
            widget.setVisible(found is not None)
        self.choice.setVisible(found is not None)
        if found is not None:
            picture = pictures(found)[self.choice.currentIndex()]
            picture.draw(found, self.plot.fresh_axes(), tr)
            self.caption.setText(tr(picture.explanation))

    def _use(self, entry: Entry) -> None:
        if entry.source in self.dock.kinds:
            self.dock.open_page(entry.source).replace({name: from_plain(value) for name, value in entry.values})
        else:
            self.panel.menu.open_run(_existing(entry.source))

    def _open_report(self, entry: Entry) -> None:
        QDesktopServices.openUrl(QUrl.fromLocalFile(_existing(entry.report)))

    def _map(self, entry: Entry) -> None:
        project, path = QgsProject.instance(), _existing(entry.errors)
        layer = next((item for item in project.mapLayers().values() if Path(item.source()) == Path(path)), None)
        if layer is None:
            layer = QgsVectorLayer(path, tr("Errors: {}").format(tr(entry.trial.method)), "ogr")
            forget_stand_in(layer)
            insert(project, layer)
            apply_style(layer, paint_errors, project)
        project.layerTreeRoot().findLayer(layer.id()).setItemVisibilityCheckedParentRecursive(True)
        self.bring_into_view(layer)

    def _remove(self, entry: Entry) -> None:
        self.entries = [other for other in self.entries if other is not entry]
        self._show_entries()
        QgsProject.instance().setDirty(True)


def _existing(path: str) -> str:
    if not path or not Path(path).exists():
        raise InputError(f"'{path}' is no longer there. Test the settings again.")
    return path
