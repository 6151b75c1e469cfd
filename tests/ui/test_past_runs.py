"""Run files, past runs, and leaving in mid-run, in the real desktop."""

import time

import numpy as np
from qgis import utils
from qgis.core import (
    QgsApplication,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProject,
)
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QApplication, QLineEdit

import georealize as gr
from georealize.__main__ import main
from support.desktop import run_in_desktop
from support.layers import memory_layer
from support.runs import bits, finished, stack

AREA = {"EXTENT": "0,60,0,40 [EPSG:32632]", "CELL_SIZE": 1, "MODEL_TEXT": "spherical sill=1 scale=15", "SEED": 1}


def groups():
    return [group.name() for group in QgsProject.instance().layerTreeRoot().findGroups()]


def past_runs(desktop):
    project, folder = QgsProject.instance(), desktop.folder / "run"
    wells = memory_layer("wells", "Point", "head:double", [("Point (2.5 3.5)", 1.0), ("Point (42.5 27.5)", -1.0)])
    project.addMapLayer(wells)
    assert not desktop.open_page("fitmodel").panel.menu.isVisible()
    page = desktop.open_page("circulantembedding")
    panel, menu = page.panel, page.panel.menu
    assert menu.isVisible()
    page.form.set_values({**AREA, "POINTS": wells.id(), "POINT_VALUE": "head", "REALIZATIONS": 3, "THRESHOLD": 0.5})
    page.form.set_values({"OUTPUT": str(folder), "TRANSFORM": 2})
    desktop.run(panel)
    first = bits(gr.open_ensemble(folder))

    def act(start):
        start()
        desktop.wait(lambda: panel.worker is None)
        assert panel.status.text().startswith("Finished"), panel.messages.toPlainText()

    def type_the_name():
        chooser = QApplication.activeModalWidget()
        chooser.findChild(QLineEdit, "fileNameEdit").setText(str(desktop.folder / "job"))
        chooser.accept()

    QTimer.singleShot(300, type_the_name)
    act(menu.export_action.trigger)
    assert main(["run", str(desktop.folder / "job.georun"), "--quiet"]) == 0
    assert bits(gr.open_ensemble(desktop.folder / "job")) == first
    assert (desktop.folder / "job" / "exceedance_0.5.tif").exists()

    act(menu.copy_action.trigger)
    scope = {}
    exec(QApplication.clipboard().text(), scope)
    assert bits(scope["ensemble"]) == first

    # From here on the wells are gone, and the folder is all there is.
    project.clear()
    menu.past_action.trigger()
    dialog = menu.dialog
    dialog.source.setFilePath(str(folder))
    assert dialog.summary.text() == "Circulant embedding, seed 1: 3 of 3 realizations are finished."
    act(lambda: desktop.click(dialog.open_button))
    assert groups() == ["head: Circulant embedding"]

    menu.past_action.trigger()
    dialog.total.setValue(5)
    desktop.pause(0.2)
    dialog.grab().save(str(desktop.folder / "past_run.png"))
    act(lambda: desktop.click(dialog.extend_button))
    longer = gr.open_ensemble(folder)
    assert (bits(longer)[:3], len(longer), groups()) == (first, 5, ["head: Circulant embedding"])
    (mean,) = project.mapLayersByName("Mean")
    assert np.allclose(gr.read_raster(mean).values, stack(longer).mean(axis=0))
    desktop.screenshot("extended")

    for new_seed in (False, True):
        menu.past_action.trigger()
        dialog.new_seed.setChecked(new_seed)
        act(lambda: desktop.click(dialog.repeat_button))
        again = gr.open_ensemble(menu.folder)
        assert again.folder != folder
        assert (bits(again) == bits(longer)) != new_seed

    project.clear()
    leave_in_mid_run(desktop, page)


def leave_in_mid_run(desktop, page):
    project, folder, other = QgsProject.instance(), desktop.folder / "long", desktop.folder / "other"
    page.form.set_values({**AREA, "REALIZATIONS": 9000, "OUTPUT": str(folder)})
    desktop.click(page.panel.run_button)
    assert page.panel.worker is not None, page.panel.messages.toPlainText()
    desktop.wait(lambda: folder.exists() and finished(folder) > 1)
    desktop.wait(lambda: "Needs about" in page.panel.status.text(), 10)  # the window hears of it a moment later
    project.clear()
    desktop.wait(lambda: page.panel.worker is None)
    assert page.panel.status.text().startswith("Cancelled")
    assert not project.mapLayers()

    page.panel.menu.open_run(folder)
    desktop.wait(lambda: page.panel.worker is None)
    assert "of its 9,000 realizations" in page.panel.messages.toPlainText()
    assert project.mapLayersByName("Mean")

    # The plugin is unloaded under two runs: one of the dock, and one of Processing.
    kept, context, feedback, ended = finished(folder), QgsProcessingContext(), QgsProcessingFeedback(), []
    algorithm = QgsApplication.processingRegistry().algorithmById("georealize:circulantembedding")
    task = QgsProcessingAlgRunnerTask(
        algorithm, {**AREA, "REALIZATIONS": 9000, "OUTPUT": str(other)}, context, feedback
    )
    task.executed.connect(lambda successful, _: ended.append(successful))
    QgsApplication.taskManager().addTask(task)
    page.panel.menu.extend(folder, 9000)
    desktop.wait(lambda: finished(folder) > kept and other.exists() and finished(other))
    assert utils.unloadPlugin("georealize")
    desktop.wait(lambda: ended, 20)
    counts = finished(folder), finished(other)
    time.sleep(0.3)
    assert (ended, counts) == ([False], (finished(folder), finished(other)))
    assert not list(desktop.folder.glob("*/.run.lock"))

    # It comes back whole, as after an upgrade.
    assert utils.loadPlugin("georealize")
    assert utils.startPlugin("georealize")
    assert QgsApplication.processingRegistry().algorithmById("georealize:circulantembedding")
    page = desktop.open_page("circulantembedding")
    page.form.set_values({**AREA, "REALIZATIONS": 2, "OUTPUT": str(desktop.folder / "again")})
    desktop.run(page.panel)
    assert finished(desktop.folder / "again") == 2


def test_past_runs(tmp_path):
    run_in_desktop(past_runs, tmp_path)
    indices = [int(path.stem[-5:]) for path in (tmp_path / "long").glob("realization_*")]
    assert main(["run", str(tmp_path / "long"), "-n", str(max(indices) + 2), "--quiet"]) == 0
    resumed = gr.open_ensemble(tmp_path / "long")
    assert bits(resumed) == bits(gr.simulate(**resumed.inputs()))
