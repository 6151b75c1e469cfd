"""The tab that writes the report, from what is set on the other tabs."""

from __future__ import annotations

import html
from pathlib import Path
from typing import Any

from qgis.core import QgsProject
from qgis.PyQt.QtCore import Qt, QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QHBoxLayout, QLabel, QPushButton

from ...core.diagnostics.cross_validation.ranking import Trial
from ...core.errors import InputError, count
from ...core.progress import Work
from ...core.results.report.writer import Report
from ...core.results.sources import SOURCE
from ...core.runs.ensemble.ensemble import Ensemble
from ...core.workers import Workers
from ...plugin.algorithms.results.cross_validate import CrossValidateAlgorithm
from ...plugin.algorithms.results.inputs import run_thresholds
from ...plugin.algorithms.results.report import ReportAlgorithm
from ...plugin.common import tr
from ...plugin.project.files import after_moves, lasting_path, short_path
from ...plugin.project.report_layout import add_layout, write_maps
from ..widgets.form.boxes import result_box
from ..widgets.form.form import Form
from .tab import RUN_PARAMETERS, Tab

_OWN = ("HEADING", "TITLE", "UNIT", "VALIDATE", "SAMPLES", "LAYOUT")
_QUESTION = ("SOURCE", "FACIES", "THRESHOLDS")
_PLACES = ("POLYGONS", "NAME", "PERCENTILES")  # of Quantities, which suit any question


class ReportTab(Tab):
    title = "Report"
    action = "Write report"

    def __init__(self, page: Any) -> None:
        super().__init__(page)
        self.algorithm = ReportAlgorithm.for_dock()
        names = [item.name() for item in self.algorithm.parameterDefinitions()]
        self.form = Form(self.algorithm, page.iface, [name for name in names if name not in _OWN], ("TITLE", "SAMPLES"))
        self.form.hints.sources.append(self._of_run)
        self.form.defaults["LAYOUT"] = True
        self.form.set_values({"LAYOUT": True})
        self.path: Path | None = None
        self.layout_name = ""
        self.taken, (box, column) = QLabel(), result_box(tr("Taken from the other tabs"))
        self.taken.setTextFormat(Qt.TextFormat.PlainText)
        self.taken.setWordWrap(True)
        column.addWidget(self.taken)
        self.open_button, self.layout_button = QPushButton(tr("Open report")), QPushButton(tr("Open layout"))
        self.open_button.clicked.connect(self._open)
        self.layout_button.clicked.connect(self._open_layout)
        buttons = QHBoxLayout()
        for button in (self.open_button, self.layout_button):
            buttons.addWidget(button)
        for widget in (box, self.form):
            self.column.addWidget(widget)
        self.column.addLayout(buttons)

    def _of_run(self) -> dict[str, str]:
        view = self.page.view
        return {} if view is None else {"TITLE": view.shown.called, "UNIT": view.shown.unit or tr("none")}

    def show_run(self, view: Ensemble | None) -> None:
        super().show_run(view)
        self.open_button.hide()
        self.layout_button.hide()
        if self.isVisible():
            self._tell()

    def showEvent(self, event: Any) -> None:
        self._tell()
        super().showEvent(event)

    def _question(self, view: Ensemble) -> dict[str, Any]:
        """That of Quantities, or else of Maps or of Samples, or else the thresholds that the run was given."""
        page = self.page
        asked = [page.quantities.parameters() if page.quantities.suits(view) else {}]
        for own in (tab.parameters() for tab in (page.maps, page.samples) if tab.suits(view)):
            level = own.get("THRESHOLD")  # these tabs always show a facies, so that alone asks nothing
            own.update(
                THRESHOLDS="" if level is None else f"{level:.12g}", FACIES=own.get("SOURCE") and own.get("FACIES")
            )
            asked.append(own)
        usual = " ".join(f"{level:.12g}" for level in run_thresholds(view))
        for own in asked:  # what a tab has only inherited gives way to what was typed in another
            if own.get("THRESHOLDS") in (usual, usual.partition(" ")[0] * (own is not asked[0])):
                own["THRESHOLDS"] = ""
        asked.append({"THRESHOLDS": usual})
        first = next((own for own in asked if any(own.get(name) for name in _QUESTION)), asked[0])
        given = {name: asked[0].get(name) for name in _PLACES}
        for own in reversed(asked):
            if _source(own) == _source(first):
                given.update({name: value for name, value in own.items() if value})
        return given

    def parameters(self) -> dict[str, Any]:
        """Those of the Processing tool, but for the file."""
        page, view = self.page, self.page.chosen()
        given = self._question(view)
        if page.section.suits(view):
            given.update(page.section.offered_parameters())
        own = {name: value for name, value in self.form.values().items() if value}
        if view.shown.categorical:
            own.pop("UNIT", None)
        given.update(own, WITHIN=page.samples.form.values()["WITHIN"] if own.get("SAMPLES") else None)
        known = self.algorithm.parameterDefinition
        return {**{name: item for name, item in given.items() if known(name)}, **page.run_parameters()}

    def _tell(self) -> None:
        if (view := self.page.view) is None:
            self.taken.clear()
            return
        self.form.offer(UNIT=not view.shown.categorical)
        lines = []
        with self.page.reporting():
            for name, value in self.parameters().items():
                if value and name not in (*RUN_PARAMETERS, *_OWN):
                    layer = QgsProject.instance().mapLayer(value) if isinstance(value, str) else None
                    text = tr(SOURCE.choices[value]) if name == "SOURCE" else _text(layer or value)
                    text += f" {view.shown.unit}" * (name == "THRESHOLDS" and not self.parameters().get("SOURCE"))
                    lines.append(f"{self.algorithm.parameterDefinition(name).description()}: {text}".rstrip())
        if (proposals := self.page.samples.proposals) is not None:
            lines.append(tr("Samples: {}").format(count(len(proposals), "proposed place")))
        self.taken.setText("\n".join(lines) or tr("Nothing yet. Set thresholds or polygons under Quantities."))

    def _trials(self) -> list[Trial]:
        """Those of the project. The report picks the one that is of this run."""
        dock = self.page.dock
        return [entry.trial for entry in dock.built_page(CrossValidateAlgorithm.key).entries] if dock else []

    def begin(self) -> Work:
        self._tell()
        self.algorithm.trials, self.algorithm.proposals = self._trials(), self.page.samples.proposals
        path = lasting_path(QgsProject.instance(), "report", ".html")
        write = self.algorithm.begin({**self.parameters(), "OUTPUT": str(path)}, self.form.context)

        def work(monitor: Any) -> tuple[Report, list[Path]]:
            report = write(monitor)
            wanted = self.algorithm.with_layout
            return report, Workers(monitor).one(lambda task: write_maps(report, task.note)) if wanted else []

        return work

    def show_outcome(self, outcome: tuple[Report, list[Path]]) -> None:
        (report, maps), project = outcome, QgsProject.instance()
        self.path, self.layout_name = report.path, add_layout(report, maps, project).name() if maps else ""
        self.open_button.show()
        self.open_button.setToolTip(f"<p>{html.escape(str(report.path))}</p>")
        self.layout_button.setVisible(bool(maps))
        saved = tr("The report is {}. A browser prints it to PDF.").format(short_path(project, report.path))
        self.caption.setText("\n\n".join([*report.answers, saved]))

    def _open(self) -> None:
        with self.page.reporting():
            path = after_moves(QgsProject.instance(), self.path)
            if not path.exists():
                raise InputError(f"'{path}' is no longer there. Write the report again.")
            QDesktopServices.openUrl(QUrl.fromLocalFile(str(path)))

    def _open_layout(self) -> None:
        with self.page.reporting():
            if (layout := QgsProject.instance().layoutManager().layoutByName(self.layout_name)) is None:
                raise InputError("The layout was renamed or removed. Look in the Layout Manager.")
            self.page.iface.openLayoutDesigner(layout)


def _source(parameters: dict[str, Any]) -> Any:
    """What a tab's thresholds and blocks are of."""
    return (parameters["SOURCE"], parameters.get("FACIES") or None) if parameters.get("SOURCE") else None


def _text(value: Any) -> str:
    value = getattr(value, "source", value) if hasattr(value, "selectedFeaturesOnly") else value
    if hasattr(value, "staticValue"):  # the selected features of a layer
        layer = QgsProject.instance().mapLayer(value.staticValue())
        return tr("{} (selected features)").format(layer.name() if layer else value.staticValue())
    return value.name() if hasattr(value, "name") else f"{value:g}" if isinstance(value, float) else str(value)
