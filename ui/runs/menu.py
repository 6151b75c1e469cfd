"""The menu beside Run: run files, Python code and past runs."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsProcessingUtils, QgsProject
from qgis.PyQt.QtWidgets import QApplication, QFileDialog, QMenu, QToolButton, QWidget

from ...core.errors import InputError
from ...core.progress import Monitor, Work
from ...core.runs.ensemble import Ensemble
from ...core.runs.folder import RunFolder
from ...core.runs.run_file import SUFFIX, write_run_file
from ...core.runs.script import as_python
from ...core.workers import Workers
from ...plugin.algorithms.simulation import Simulation, SimulationAlgorithm
from ...plugin.common import tr
from ...plugin.layers.loading import load_run
from ...plugin.project import past_runs
from .past_run_dialog import PastRunDialog


class RunMenu(QToolButton):
    def __init__(self, panel: QWidget) -> None:
        super().__init__(panel)
        self.panel = panel
        self.folder: Path | None = None  # of the last run that was started or opened here
        self.dialog: PastRunDialog | None = None
        self.setIcon(QgsApplication.getThemeIcon("/mIconHistory.svg"))
        self.setToolTip(tr("Run files, Python code and past runs"))
        self.setAccessibleName(self.toolTip())
        self.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        menu = QMenu(self)
        self.export_action = menu.addAction(tr("Export Run File…"), self._ask_for_file)
        self.copy_action = menu.addAction(tr("Copy Last Run as Python"), lambda: self.copy(self.folder))
        self.past_action = menu.addAction(tr("Open, Extend or Repeat a Past Run…"), self._ask_for_run)
        menu.aboutToShow.connect(self._enable)
        self.setMenu(menu)
        self.hide()

    @property
    def page(self) -> Any:
        """The simulation page whose Run button stands beside this one, if any."""
        widget = self.panel
        while widget is not None and getattr(widget, "panel", None) is not self.panel:
            widget = widget.parentWidget()
        return widget if isinstance(getattr(widget, "algorithm", None), SimulationAlgorithm) else None

    def remember(self, work: Work) -> None:
        if isinstance(work, Simulation):
            self.folder = Path(work.settings["output"])

    def export(self, path: Path) -> None:
        """Write the job that Run would start now."""

        def begin() -> Work:
            simulation = self.page.begin()

            def work(monitor: Monitor) -> None:
                job = simulation.job(monitor)
                monitor.stage("Writing the run file")
                Workers(monitor).one(lambda task: write_run_file(path, job, task))

            return work

        text = tr('Written with all its inputs. Run it without QGIS: georealize run "{}"').format(path)
        self.panel.start(begin, lambda _: self.panel.note(text))

    def copy(self, folder: Any) -> None:
        store = RunFolder(folder)

        def finish(code: str) -> None:
            QApplication.clipboard().setText(code)
            self.panel.note(tr("The code is on the clipboard."))
            if "open_ensemble" in code and Path(QgsProcessingUtils.tempFolder()) in store.path.parents:
                self.panel.note(
                    tr(
                        "It reads its inputs from a temporary folder, which is gone when QGIS closes. "
                        "To keep them, repeat the run into a folder of your own, and copy that."
                    )
                )

        def work(monitor: Monitor) -> str:
            return Workers(monitor).one(lambda _: as_python(store.read_job(), store.path))

        self.panel.start(lambda: work, finish)

    def open_run(self, folder: Any) -> None:
        self._load(folder, past_runs.reopening(RunFolder(folder)))

    def extend(self, folder: Any, realizations: int) -> None:
        """Finish the run, up to that many realizations in all."""
        work = past_runs.rerunning(
            RunFolder(folder), lambda job: replace(job, realizations=realizations, output=folder)
        )
        self._load(folder, work, replaced=True)

    def repeat(self, folder: Any, realizations: int, output: Any = None, new_seed: bool = False) -> None:
        changes: dict[str, Any] = {"realizations": realizations, "output": output or past_runs.temporary_folder()}
        if new_seed:
            changes["seed"] = None
        work = past_runs.rerunning(RunFolder(folder), lambda job: replace(job, **changes))
        self._load(changes["output"], work, new=True)

    def shut_down(self) -> None:
        if self.dialog is not None:
            self.dialog.reject()

    def _load(self, folder: Any, work: Work, replaced: bool = False, new: bool = False) -> None:
        store = RunFolder(folder)

        def begin() -> Work:
            if new and store.holds_run():
                raise InputError(f"Output folder '{store.path}' already holds a run. Choose a new or empty folder.")
            if replaced:
                past_runs.unload(store, QgsProject.instance())
            self.folder = store.path
            return work

        self.panel.start(begin, self._show)

    def _show(self, ensemble: Ensemble) -> None:
        group = load_run(ensemble, None, warn=self.panel.note)
        for layer in [node.layer() for node in group.findLayers() if node.layer().isSpatial()][-1:]:
            self.page.bring_into_view(layer)

    def _enable(self) -> None:
        idle = self.panel.worker is None
        self.export_action.setEnabled(idle)
        self.past_action.setEnabled(idle)
        self.copy_action.setEnabled(idle and self.folder is not None and RunFolder(self.folder).job_file.exists())

    def _ask_for_file(self) -> None:
        start = Path(QgsProject.instance().homePath() or Path.home()) / self.page.algorithm.name()
        chooser = QFileDialog(self, tr("Export Run File"), f"{start}{SUFFIX}", tr("Run files") + f" (*{SUFFIX})")
        chooser.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        chooser.setDefaultSuffix(SUFFIX[1:])  # added before it asks whether to overwrite
        if chooser.exec():
            self.export(Path(chooser.selectedFiles()[0]))
        chooser.deleteLater()

    def _ask_for_run(self) -> None:
        if self.dialog is None:
            self.dialog = PastRunDialog(self)
            self.dialog.open_asked.connect(self.open_run)
            self.dialog.copy_asked.connect(self.copy)
            self.dialog.extend_asked.connect(self.extend)
            self.dialog.repeat_asked.connect(self.repeat)
        self.dialog.choose(self.folder)
        self.dialog.open()
