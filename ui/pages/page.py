"""A page of the dock: an algorithm's form above a run panel."""

from __future__ import annotations

import json
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

from qgis.core import QgsMapLayer, QgsProject
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtWidgets import QApplication, QFrame, QLabel, QScrollArea, QVBoxLayout, QWidget

from ...core.errors import listing
from ...core.formats.stored_json import parse_json
from ...core.parameters import recording
from ...core.progress import Work
from ...plugin.algorithms.algorithm import EXPECTED_ERRORS, Algorithm, explain
from ...plugin.algorithms.destinations import lasting_destinations
from ...plugin.algorithms.simulation import Simulation, SimulationAlgorithm
from ...plugin.common import tr
from ...plugin.examples.catalog import EXAMPLES, open_example
from ...plugin.layers.loading import load_run
from ...plugin.layers.sections import show_sections_flat
from ...plugin.layers.sources import reload_layers
from ...plugin.project.files import after_moves, lasting_path
from ...plugin.project.settings import plain
from ..drawing.bar import TOOLS, DrawingBar
from ..grid_outline import GridOutline
from ..runs.panel import RunPanel
from ..warming import Warming
from ..widgets.calibration_view import CalibrationView
from ..widgets.editors.curve_editor import CurveEditor
from ..widgets.form.boxes import label_width, lay_out
from ..widgets.form.form import Form
from ..widgets.live_preview import LivePreview
from ..zooming import bring_into_view, zoom_to_layers
from .jobs import Job

RESULT = "RESULT"  # among a page's settings: its result, as a JSON text
SAMPLES = (
    "POINT",
    "OTHER_",
    "COVARIATES",
    "CLASS_COVARIATES",
    "TREND",
    "DECLUSTERING",
)  # how their names begin
_FORM_LINES = 21  # of text, which the form keeps before the preview gets any


class Page(QWidget):
    algorithm_class: ClassVar[type[Algorithm]]
    preview_class: ClassVar[type[LivePreview]] = LivePreview
    hidden: ClassVar[tuple[str, ...]] = ("LOAD",)
    initial: ClassVar[dict[str, Any]] = {"REALIZATIONS": 10}
    rare: ClassVar[tuple[str, ...]] = (
        "OUTPUT",
        "MORE_BLOCKS",
        "COARSE",
        "BLOCK_BENT",
        "BLOCK_WEIGHTED",
        "GRID_POINTS",
    )  # under More
    folded: ClassVar[tuple[str, ...]] = ()  # the boxes that few need; they open when they are filled in

    def __init__(self, iface: Any) -> None:
        super().__init__()
        self.iface = iface
        self.algorithm = self.algorithm_class.for_dock()
        self.form, self.panel = Form(self.algorithm, iface, self.hidden, self.rare, self.folded), RunPanel()
        self.form.set_values(self.initial)
        self.earlier: dict[str, Any] = {}  # the settings that an example or a reset replaced
        self._destinations: dict[str, str] = {}  # of the last run
        self._folder = ""  # of the last run
        self._followed: dict[str, Any] = {}  # the samples that it last took from a method's page
        self._revealed: set[Any] = set()
        self.import_link: Any = None
        self.preview = self.preview_class(self) if isinstance(self.algorithm, SimulationAlgorithm) else None
        self.warming = Warming(self.algorithm)
        self.drawing = {name: DrawingBar(self, name) for name in TOOLS if name in self.form.wrappers}
        self.curve = CurveEditor(self) if {"PROPORTION_CURVE", "POINTS"} <= self.form.wrappers.keys() else None
        self.calibration = CalibrationView(self) if "SURVEY" in self.form.wrappers else None
        self.outline = GridOutline(self) if "EXTENT" in self.form.wrappers else None
        self._last_run: tuple[dict[str, Any], dict[str, Any]] = {}, {}  # the form's values, and the defaults taken
        self.form.hints.sources.append(self._chosen_by_run)
        self.panel.ended.connect(self.form.hints.show)
        self.scroll_area = QScrollArea()
        self.scroll_area.setWidgetResizable(True)
        self.scroll_area.setFrameShape(QFrame.Shape.NoFrame)
        self.scroll_area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.scroll_area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.scroll_area.setWidget(self.form)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(2)
        layout.addWidget(self.scroll_area, 1)
        if self.preview is not None:
            layout.addWidget(self.preview)
        layout.addWidget(self.panel)
        self.panel.messages.document().documentLayout().documentSizeChanged.connect(self._share_height)
        self.panel.began.connect(self._unmark)
        self.panel.failed.connect(self._point_at)
        self.panel.run_button.setToolTip(tr("Ctrl+Enter"))
        self.panel.run_button.clicked.connect(lambda: self._run())
        self.panel.ended.connect(self._return_focus)
        self.panel.results_button.clicked.connect(self._open_results)

    @classmethod
    def title(cls) -> str:
        return cls.algorithm_class.title

    @property
    def dock(self) -> Any:
        """None for a page that stands alone."""
        widget = self.parentWidget()
        while widget is not None and not hasattr(widget, "open_page"):
            widget = widget.parentWidget()
        return widget

    def parameters(self) -> dict[str, Any]:
        return self.form.values()

    def settings(self) -> dict[str, Any]:
        """What is saved with the project: the form, the hidden parameters that own widgets give, and the result."""
        result = self.result()
        return {
            **{name: value for name, value in self.parameters().items() if name in self.hidden},
            **self.form.values(),
            **({} if result is None else {RESULT: json.dumps(result)}),
        }

    def result(self) -> dict[str, Any] | None:
        """What the page has made that is in no layer or file, such as a fitted model, as values that JSON takes."""
        return None

    def show_result(self, result: dict[str, Any] | None) -> None:
        """Show again what result returned, or forget the result."""

    def fill(self, values: dict[str, Any]) -> None:
        """Show these settings, and the defaults for all others."""
        self.panel.clear()
        self.form.tidy()
        self.form.set_values({**self.form.defaults, **self.initial, **values})
        for text in self.form.losses(values):
            self.panel.note(text, error=True)
        for box in self._revealed:
            box.hide()
        self.show_result(None)
        try:
            if values.get(RESULT):
                self.show_result(parse_json(values[RESULT]))
        except (ValueError, KeyError, TypeError) as error:
            self.show_result(None)
            self.panel.note(tr("The saved result of this page cannot be read ({}).").format(error), error=True)

    def replace(self, values: dict[str, Any]) -> None:
        """Fill the page in a way that can be taken back."""
        self.earlier = self.settings()
        self.fill(values)
        self.scroll_area.verticalScrollBar().setValue(0)

    def serve(self, job: Job) -> None:
        """Ask first for the data of this job, by its name for them, and offer to import them."""
        self.form.lead_with(job.data, job.data_label and tr(job.data_label))
        if self.import_link is not None:
            self.import_link.hide()
            self.import_link.deleteLater()
            self.import_link = None
        if job.importer:
            self.import_link = QLabel(f"<a href='#' style='color:#2f8fd6'>{tr('Import them from files…')}</a>")
            self.import_link.setContentsMargins(label_width(self) + 8, 0, 0, 2)
            self.import_link.setTextInteractionFlags(
                Qt.TextInteractionFlag.LinksAccessibleByMouse | Qt.TextInteractionFlag.LinksAccessibleByKeyboard
            )
            self.import_link.linkActivated.connect(lambda: self.dock.open_page(job.importer))
            self.form.add_below(job.data, self.import_link)

    def take_over(self, source: Page) -> None:
        """The inputs of another method's page. What has no place here stays there, and a note says so."""
        given, pairs = source.form.values(), self.form.counterparts(source.form)
        changed = [name for name in given if source.form.differs(name) and given[name] != source.initial.get(name)]
        values = {name: value for name, value in self.settings().items() if name not in pairs.values()}
        self.replace({**values, **{pairs[name]: given[name] for name in changed if name in pairs}})
        if left := [source.form.definitions[name].description() for name in changed if name not in pairs]:
            text = tr("These stay with {}, and are not used here: {}.")
            self.panel.note(text.format(tr(source.title()), listing(left)))

    def follow(self, source: Page) -> None:
        """A tool takes the samples of the method that it was opened from, whenever those have changed."""
        given, pairs = source.form.values(), self.form.counterparts(source.form)
        if not given.get("POINTS") or "POINTS" not in pairs:
            return
        samples = {name: given.get(name) for name in pairs if name.startswith(SAMPLES)}
        held, followed, self._followed = self._held(), self._followed, {n: plain(v) for n, v in samples.items()}
        if followed != self._followed and any((held.get(n) or None) != (v or None) for n, v in self._followed.items()):
            self.replace({**self.form.values(), **samples})

    def follow_moves(self) -> None:
        """Saving the project may have moved files that the page names."""
        project, settings = QgsProject.instance(), self.settings()
        self.earlier = {name: after_moves(project, value) for name, value in self.earlier.items()}
        moved = {name: after_moves(project, value) for name, value in settings.items()}
        if any(isinstance(value, (str, list)) and value != settings[name] for name, value in moved.items()):
            self.fill(moved)

    def open_example(self) -> None:
        project, key = QgsProject.instance(), self.algorithm.key
        earlier, empty = self.settings(), not project.count()  # new layers change the form by themselves
        QApplication.setOverrideCursor(Qt.CursorShape.WaitCursor)
        try:
            values = open_example(key, project, lambda name: lasting_path(project, name, ""))
        except EXPECTED_ERRORS as error:
            self.panel.note(explain(error), error=True)
            return
        finally:
            QApplication.restoreOverrideCursor()
        layers = {name: value for name, value in values.items() if isinstance(value, QgsMapLayer)}
        self.replace({**values, **{name: layer.id() for name, layer in layers.items()}})
        self.earlier = earlier
        if layers:
            if empty and (crs := next(iter(layers.values())).crs()).isValid():
                project.setCrs(crs)
            show_sections_flat(project)
            # QGIS zooms to the first layer of a project by itself, a moment later.
            QTimer.singleShot(
                50, partial(zoom_to_layers, self.iface.mapCanvas(), [layer.id() for layer in layers.values()])
            )
        if self.panel.worker is None:
            press = tr("Press {}.").format(self.panel.run_button.text())
            self.panel.status.setText(f"{tr(EXAMPLES[key].story)} {press}")
            self.panel.run_button.setFocus()

    def showEvent(self, event: Any) -> None:
        if self.panel.worker is None:
            self.warming.start()
        if self.outline is not None:
            self.outline.follow_page()

    def hideEvent(self, event: Any) -> None:
        self.warming.stop()
        if self.outline is not None:
            self.outline.follow_page()

    def resizeEvent(self, event: Any) -> None:
        self._share_height()

    def _run(self) -> None:
        self.warming.stop()
        self._last_run = self._held(), {}
        with recording(self._last_run[1]):
            self.panel.start(self.begin, self._finish)
        self._return_focus()

    def _held(self) -> dict[str, Any]:
        return {name: plain(value) for name, value in self.form.values().items()}

    def _chosen_by_run(self) -> dict[str, Any]:
        held, chosen = self._last_run
        return dict(chosen) if chosen and held == self._held() else {}

    def _finish(self, outcome: Any) -> None:
        for path in map(Path, self._destinations.values()):
            if path.is_file():  # an earlier layer may show it
                reload_layers(QgsProject.instance(), path)
        self.show_outcome(outcome)
        if self.outline is not None:
            self.outline.make_way()
        if QgsProject.instance().count() or self.result() is not None:
            QgsProject.instance().setDirty(True)

    def _return_focus(self) -> None:
        if self.panel.hasFocus():
            (self.panel.run_button if self.panel.worker is None else self.panel.cancel_button).setFocus()

    def focusNextPrevChild(self, forward: bool) -> bool:
        """Run and Cancel turn themselves off. Qt would then pass the focus to some field, and scroll the form."""
        focused = QApplication.focusWidget()
        if focused is not None and not focused.isEnabled():
            self.panel.setFocus()
            return True
        return bool(super().focusNextPrevChild(forward))

    def _share_height(self) -> None:
        """On a small screen the form comes first, the messages next and the preview last."""
        line, messages = self.fontMetrics().lineSpacing(), self.panel.messages
        spare = self.height() - (_FORM_LINES + 5) * line  # the status and the buttons take five
        wanted = 0 if messages.document().isEmpty() else int(messages.document().size().height()) + 6
        messages.setFixedHeight(min(wanted, max(4 * line, min(7 * line, spare - 3 * line))))
        if self.preview is not None:
            self.preview.keep_within(spare - messages.height())

    def _unmark(self) -> None:
        for form in self.findChildren(Form):
            form.unmark()

    def _point_at(self, error: str) -> None:
        rows = [row for form in self.findChildren(Form) if form.isVisibleTo(self) for row in form.mark(error)]
        lay_out()
        for area in self.findChildren(QScrollArea):
            if rows and area.isAncestorOf(rows[0]):
                area.ensureWidgetVisible(rows[0], 0, 60)

    def begin(self) -> Work:
        if self.preview is not None:
            self.preview.refresher.interrupt()
        show_sections_flat(QgsProject.instance())
        parameters = self.parameters()
        self._destinations = lasting_destinations(self.algorithm, self.form.wrappers, parameters)
        work = self.algorithm.begin({**parameters, **self._destinations}, self.form.context)
        if isinstance(work, Simulation):
            work.takes_next_folder = True
        return work

    def show_outcome(self, outcome: Any) -> None:
        group = load_run(outcome, self.algorithm.shapes, warn=self.panel.note)
        self.panel.tell_place(outcome.folder)
        self._folder = str(outcome.folder)
        self.panel.offer_results(self.dock is not None)
        for node in group.findLayers():
            if node.layer().isSpatial() and node.name() != tr("Misfit"):
                self.bring_into_view(node.layer())
                break

    def _open_results(self) -> None:
        page = self.dock.open_page("checkrun")
        page.list_runs()
        page.open_folder(str(after_moves(QgsProject.instance(), self._folder)))

    def reveal(self, box: Any) -> None:
        """Show a box of results, until the page is filled anew, and scroll to it."""
        self._revealed.add(box)
        box.show()
        lay_out()
        self.scroll_area.verticalScrollBar().setValue(box.y())

    def bring_into_view(self, layer: Any) -> None:
        bring_into_view(self.iface.mapCanvas(), layer)

    def shut_down(self) -> None:
        self.warming.stop()
        if self.preview is not None:
            self.preview.refresher.shut_down()
        if self.calibration is not None:
            self.calibration.refresher.shut_down()
        if self.outline is not None:
            self.outline.shut_down()
        for bar in self.drawing.values():
            bar.shut_down()
        for panel in self.findChildren(RunPanel):
            panel.shut_down()
