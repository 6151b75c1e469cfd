"""The checks: one plot at a time, and all of them as a report."""

from __future__ import annotations

import html
from pathlib import Path
from typing import Any

from qgis.core import QgsProject
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtWidgets import QComboBox, QHBoxLayout, QLabel, QPushButton, QWidget

from ...core.diagnostics.checks.report import EXPLANATIONS, Checks, write_report
from ...core.errors import present
from ...core.progress import Work
from ...core.runs.ensemble.ensemble import Ensemble
from ...core.workers import Workers
from ...plugin.algorithms.inputs.values import Values
from ...plugin.common import tr
from ...plugin.project.files import lasting_path
from ...plugin.setup.check import require_packages
from .tab import Tab


class ChecksTab(Tab):
    title = "Checks"
    action = "Check"
    about = (
        "Compares the realizations with the model and the samples that they were drawn from. Nothing need be filled in."
    )

    def __init__(self, page: Any) -> None:
        super().__init__(page)
        self.checks: Checks | None = None
        self.report: Path | None = None
        self.choice, self.save_button, self.link = QComboBox(), QPushButton(tr("Save report")), QLabel()
        self.choice.setAccessibleName(tr("Check"))
        self.choice.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.save_button.setToolTip(tr("Writes all the plots into one HTML file beside the project."))
        self.link.setOpenExternalLinks(True)
        self.link.setWordWrap(True)
        self.bar = QWidget()
        row = QHBoxLayout(self.bar)
        row.setContentsMargins(0, 0, 0, 0)
        row.addWidget(self.choice, 1)
        row.addWidget(self.save_button)
        self.form = page.form
        for widget in (self.form, self.bar, self.link):
            self.column.addWidget(widget)
        self.choice.currentIndexChanged.connect(self._draw)
        self.save_button.clicked.connect(lambda: page.panel.start(self._begin_report, self._show_report))

    def suits(self, view: Ensemble | None) -> bool:
        return view is None or view.record.checkable

    def _applying(self) -> dict[str, bool]:
        view = self.page.view
        facies = view is not None and view.shown.categorical
        latent = view is not None and "rule" in view.record.inputs.get("method", ())
        gridded = view is None or not view.record.targets
        spatial = {"THRESHOLD": gridded and not facies, "LONGEST_LAG": gridded}
        return {"MAP": latent, **spatial, **dict.fromkeys(("MODEL", "MODEL_TEXT"), not facies)}

    def _offer(self) -> None:
        self.form.offer(**self._applying())

    def show_run(self, view: Ensemble | None) -> None:
        super().show_run(view)
        self.form.hints.follow_run(view)
        self.checks = None
        self.bar.hide()
        self.link.hide()
        self._offer()

    def begin(self) -> Work:
        require_packages()
        algorithm = self.page.algorithm
        check = algorithm.checking(Values(algorithm, self.parameters(), self.form.context))
        return lambda monitor: Workers(monitor).one(check, monitor.progress)

    def parameters(self) -> dict[str, Any]:
        given = {name: value for name, value in self.form.values().items() if self._applying().get(name, True)}
        return {**given, **self.page.run_parameters()}

    def show_outcome(self, outcome: Checks) -> None:
        self.checks, shown = outcome, self.choice.currentText()
        self.choice.clear()
        self.choice.addItems([panel.title(tr) for panel in outcome.panels])
        self.choice.setCurrentText(shown)
        self.bar.show()
        self.link.hide()

    def _draw(self, index: int) -> None:
        if self.checks is not None and index >= 0:
            panel = self.checks.panels[index]
            panel.draw(self.fresh_axes(panel.columns), tr)
            self.caption.setText(tr(EXPLANATIONS[panel.check]))

    def _begin_report(self) -> Work:
        checks = present(self.checks)  # the button is hidden until there are some
        path = lasting_path(QgsProject.instance(), "checks {Method} {Seed}".format(**checks.facts), ".html")

        def write(monitor: Any) -> Path:
            monitor.stage("Writing the report")
            Workers(monitor).one(lambda task: write_report(checks, path, task), monitor.progress)
            return path

        return write

    def _show_report(self, path: Path) -> None:
        self.report = path
        address = html.escape(bytes(QUrl.fromLocalFile(str(path)).toEncoded()).decode())
        self.link.setText(f'<a href="{address}">{html.escape(tr("Open {}").format(path.name))}</a>')
        self.link.show()
        self.link.setToolTip(f"<p>{html.escape(str(path))}</p>")
