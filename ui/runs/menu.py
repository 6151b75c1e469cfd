"""The menu beside Run: run files, Python code and past runs."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtWidgets import QApplication, QFileDialog, QMenu, QToolButton, QWidget

from ...core.errors import InputError, listing
from ...core.notes import Aside
from ...core.progress import Monitor, Work
from ...core.runs.ensemble.ensemble import Ensemble
from ...core.runs.storage.folder import RunFolder
from ...core.runs.storage.run_file import SUFFIX, write_run_file
from ...core.runs.storage.script import as_python
from ...core.workers import Workers
from ...plugin.algorithms.simulation import Simulation, SimulationAlgorithm
from ...plugin.common import tr
from ...plugin.layers.loading import load_run
from ...plugin.layers.sources import reload_layers
from ...plugin.project import files, past_runs
from ...plugin.project.run_groups import run_groups
from ...plugin.project.run_settings import RunSettings, copy_settings
from ...plugin.project.stored_runs import delete_run
from .past_run_dialog import PastRunDialog


class RunMenu(QToolButton):
    def __init__(self, panel: QWidget) -> None:
        super().__init__(panel)
        self.panel = panel
        self._last: dict[str, Any] = {}  # the settings of the last run that was started or opened here
        self.dialog: PastRunDialog | None = None
        self.setIcon(QgsApplication.getThemeIcon("/mIconHistory.svg"))
        self.setToolTip(tr("Cross-validation, run files, Python code and past runs"))
        self.setAccessibleName(self.toolTip())
        self.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        menu = QMenu(self)
        self.validate_action = menu.addAction(tr("Cross-validate These Settings"), self._cross_validate)
        self.export_action = menu.addAction(tr("Export Run File…"), self._ask_for_file)
        self.copy_action = menu.addAction(tr("Copy Last Run as Python"), lambda: self.copy(self.folder))
        self.past_action = menu.addAction(tr("Past Runs: Open, Extend, Repeat or Delete…"), self.ask_for_run)
        menu.aboutToShow.connect(self._enable)
        self.setMenu(menu)
        self.hide()

    @property
    def page(self) -> Any:
        """The simulation page whose Run button stands beside this one, if any."""
        widget = self._host
        simulates = isinstance(getattr(widget, "algorithm", None), SimulationAlgorithm)
        return widget if simulates and widget.panel is self.panel else None

    @property
    def folder(self) -> Path | None:
        """Of the last run that was started or opened here."""
        return Path(files.after_moves(QgsProject.instance(), self._last["output"])) if self._last else None

    @property
    def _host(self) -> Any:
        """The page that the panel is on."""
        widget = self.panel
        while widget is not None and not hasattr(widget, "bring_into_view"):
            widget = widget.parentWidget()
        return widget

    def forget(self) -> None:
        self._last = {}

    def remember(self, work: Work) -> None:
        if isinstance(work, Simulation):
            self._last = work.settings  # it may yet go on to the next folder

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
        self.panel.start(begin, lambda _: self.panel.note(Aside(text)))

    def copy(self, folder: Any) -> None:
        store = RunFolder(folder)

        def finish(code: str) -> None:
            QApplication.clipboard().setText(code)
            self.panel.note(Aside(tr("The code is on the clipboard.")))
            if "open_ensemble" in code and files.unsaved_folder(QgsProject.instance()) in store.path.parents:
                text = "It reads its inputs from the run's folder, which moves when the project is saved. Save first."
                self.panel.note(tr(text))

        def work(monitor: Monitor) -> str:
            return Workers(monitor).one(lambda _: as_python(store.read_job(), store.path))

        self.panel.start(lambda: work, finish)

    def open_run(self, folder: Any) -> None:
        """Load its layers, unless the project has them, and fill in the page that draws it."""
        store, reopen = RunFolder(folder), past_runs.reopening(RunFolder(folder))

        def work(monitor: Monitor) -> tuple[Ensemble, RunSettings | None, list[str]]:
            ensemble = reopen(monitor)
            notes: list[str] = []
            return ensemble, Workers(monitor).one(lambda _: past_runs.settings_of(store, notes.append)), notes

        self.panel.start(lambda: work, lambda outcome: self._show_opened(store, *outcome))

    def extend(self, folder: Any, realizations: int) -> None:
        """Finish the run, up to that many realizations in all."""
        work = past_runs.rerunning(
            RunFolder(folder), lambda job: replace(job, realizations=realizations, output=folder)
        )
        self._load(RunFolder(folder), work)

    def repeat(self, folder: Any, realizations: int, output: Any = None, new_seed: bool = False) -> None:
        source = RunFolder(folder)
        output = output or files.new_run_folder(QgsProject.instance(), source.read_record().title)
        changes: dict[str, Any] = {"realizations": realizations, "output": output}
        if new_seed:
            changes["seed"] = None
        self._load(RunFolder(output), past_runs.rerunning(source, lambda job: replace(job, **changes)), source)

    def delete(self, folder: Any) -> str:
        """Return what became of the run."""
        store = RunFolder(folder)
        self._host.iface.mapCanvas().stopRendering()  # it reads the files
        try:
            others = delete_run(store, QgsProject.instance())
        except (InputError, OSError) as error:
            return str(error)
        finally:
            self._host.iface.mapCanvas().refresh()
        kept = tr("Its folder stays, with your own files: {}.").format(listing(others)) if others else ""
        return f"{tr('The run is deleted.')} {kept}".strip()

    def shut_down(self) -> None:
        if self.dialog is not None:
            self.dialog.reject()

    def _load(self, store: RunFolder, work: Work, repeated: RunFolder | None = None) -> None:
        def begin() -> Work:
            if repeated and store.holds_run():
                raise InputError(f"Output folder '{store.path}' already holds a run. Choose a new or empty folder.")
            self._last = {"output": store.path}
            return work

        def finish(ensemble: Ensemble) -> None:
            if repeated:
                copy_settings(repeated, store)
            self._show(load_run(ensemble, None, warn=self.panel.note))
            self.panel.tell_place(store.path)

        self.panel.start(begin, finish)

    def _show_opened(self, store: RunFolder, run: Ensemble, settings: RunSettings | None, notes: list[str]) -> None:
        project, dock, panel = QgsProject.instance(), self._host.dock, self.panel
        group = run_groups(project).get(str(store.path))
        if group is None or not any(node.layer() and node.layer().isValid() for node in group.findLayers()):
            group = load_run(run, None, warn=panel.note)
        else:
            reload_layers(project, store.path)
            group.setItemVisibilityChecked(True)
        self._show(group)
        self._last = {"output": store.path}
        if settings is None or dock is None or settings.page not in dock.kinds:
            panel.note(tr("No page can be filled in from this run."))
            return
        said, status = list(panel.messages.notes), panel.status.text()
        page = dock.open_page(settings.page)
        earlier = page.settings()  # new layers change the form by themselves
        page.replace(settings.parameters(project))
        page.earlier, page.panel.menu._last = earlier, self._last
        for text in (*said, *notes):
            page.panel.note(text)
        if page.panel.worker is None:
            page.panel.status.setText(f"{status} {tr('The page now holds the settings of that run.')}")

    def _show(self, group: Any) -> None:
        layers = [node.layer() for node in group.findLayers() if node.layer() and node.layer().isSpatial()]
        for layer in layers[-1:]:
            self._host.bring_into_view(layer)

    def _cross_validate(self) -> None:
        self._host.dock.open_page("crossvalidate").test_page(self.page.algorithm.key)

    def _enable(self) -> None:
        idle = self.panel.worker is None
        self.validate_action.setEnabled(idle and self._host.dock is not None)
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

    def ask_for_run(self) -> None:
        if self.dialog is None:
            self.dialog = PastRunDialog(self.panel, self.delete)
            self.dialog.open_asked.connect(self.open_run)
            self.dialog.copy_asked.connect(self.copy)
            self.dialog.extend_asked.connect(self.extend)
            self.dialog.repeat_asked.connect(self.repeat)
        self.dialog.choose(self.folder)
        self.dialog.open()
