"""Work survives saving, quitting, moving the project's folder and reopening, in the real desktop."""

import json
import shutil
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from qgis.core import QgsGeometry, QgsPointXY, QgsProject, QgsRasterLayer
from qgis.PyQt.QtWidgets import QMessageBox

import georealize as gr
from georealize.plugin.layers.sources import file_of
from georealize.plugin.project import drawings, files
from georealize.plugin.project.run_groups import run_groups
from georealize.plugin.project.settings import plain
from support.desktop import run_in_desktop
from support.open_files import as_on_windows
from support.runs import bits

pytestmark = pytest.mark.skipif(not Path("/proc/self/fd").is_dir(), reason="needs Linux")
FIELD = {"EXTENT": "0,60,0,40 [EPSG:32632]", "CELL_SIZE": 1, "MODEL_TEXT": "spherical sill=1 scale=15"}
RUNS = ["001_turning_bands", "002_turning_bands_at_points", "003_circulant_embedding"]


def held(page):
    return {name: plain(value) for name, value in page.settings().items() if plain(value) not in (None, "", [])}


def contents(project):
    """What each layer shows."""
    found = {}
    for key, layer in project.mapLayers().items():
        assert layer.isValid(), layer.source()
        if isinstance(layer, QgsRasterLayer):
            shown = float(np.nansum(gr.read_raster(layer).values))
        else:
            shown = [str(feature.attributes()) for feature in layer.getFeatures()]
        found[key] = [layer.name(), layer.crs().authid(), layer.renderer() and layer.renderer().type(), shown]
    return found


def wait_for(desktop, panel, start):
    start()
    desktop.wait(lambda: panel.worker is None)
    assert panel.status.text().startswith("Finished"), panel.messages.toPlainText()


def first_day(desktop):
    import processing

    project, home = QgsProject.instance(), desktop.folder / "site"
    variogram = desktop.open_page("fitmodel")
    variogram.open_example()
    desktop.run(variogram.panel)
    variogram.editor.nugget.setValue(0.25)
    variogram.use_in("turningbands")
    page = desktop.open_page("turningbands")
    page.form.set_values({"REALIZATIONS": 3, "CELL_SIZE": 50, "THRESHOLD": 300})
    desktop.run(page.panel)
    assert "moves beside the project" in page.panel.status.text()
    for key, values in (("turningbandspoints", {"REALIZATIONS": 2}), ("kriging", {"CELL_SIZE": 50})):
        other = desktop.open_page(key)
        other.open_example()
        other.form.set_values(values)
        desktop.run(other.panel)
    rule = desktop.open_page("rectangulartruncationmap")
    rule.open_example()
    desktop.run(rule.panel)
    rule.use_in("plurigaussian")
    desktop.open_page("importtraveltimes").open_example()
    processing.runAndLoadResults(
        "georealize:circulantembedding", {**FIELD, "REALIZATIONS": 2, "OUTPUT": "TEMPORARY_OUTPUT"}
    )
    drawn = drawings.new_layer(drawings.POINTS, project.crs(), project)
    drawings.add_feature(drawn, QgsGeometry.fromPointXY(QgsPointXY(420_500, 5_200_500)), {"name": "P1", "value": 7})
    before, unsaved = contents(project), files.unsaved_folder(project)
    before[drawn.id()][-1] = [str([1, "P1", 7.0])]  # saving gives it its number

    home.mkdir()
    (home / "truncation_map.json").write_text("another project's")
    with as_on_windows():
        assert project.write(str(home / "site.qgz"))
        assert not project.isDirty()
        desktop.wait(lambda: not unsaved.exists(), 30)
    assert not desktop.iface.messageBar().items()
    assert contents(project) == before
    assert sorted(path.name for path in (home / "site_runs").iterdir()) == RUNS
    assert page.panel.menu.folder == home / "site_runs" / RUNS[0]

    page.form.set_values({"NEIGHBORS": 12})
    desktop.run(page.panel)
    assert str(Path("site_runs", "004_turning_bands")) in page.panel.status.text()
    assert project.write()
    kept = {"layers": contents(project), "model": variogram.fitted.text, "nodes": rule.editor.rule.nodes.tolist()}
    (desktop.folder.parent / "kept.json").write_text(json.dumps(kept))


def second_day(desktop):
    project, home = QgsProject.instance(), desktop.folder.parent / "elsewhere"
    kept = json.loads((desktop.folder.parent / "kept.json").read_text())
    assert project.read(str(home / "site.qgz"))
    assert contents(project) == kept["layers"]
    assert all(home in file_of(layer).parents for layer in project.mapLayers().values())
    assert {Path(folder).parent for folder in run_groups(project)} == {home / "site_runs"}

    variogram = desktop.open_page("fitmodel")
    assert (variogram.fitted.text, variogram.fitted.model.nugget) == (kept["model"], 0.25)
    project.setDirty(False)
    desktop.pause(0.7)
    assert not project.isDirty()
    variogram.editor.nugget.setValue(0.5)
    desktop.wait(project.isDirty, 10)  # so QGIS asks before it closes
    variogram.editor.nugget.setValue(0.25)
    wait_for(desktop, variogram.panel, variogram.check_button.click)
    assert (variogram.fitted.text, "RMSE" in variogram.verdict.text()) == (kept["model"], True)
    desktop.screenshot("reopened")
    assert desktop.open_page("rectangulartruncationmap").editor.rule.nodes.tolist() == kept["nodes"]
    assert held(desktop.open_page("plurigaussian"))["MAP"] == str(home / "truncation_map_2.json")
    assert home in Path(held(desktop.open_page("importtraveltimes"))["TABLE"]).parents

    see_and_delete_runs(desktop, home / "site_runs")
    run_into_a_named_folder(desktop, home / "field")
    begin_a_new_project(desktop)
    open_past_runs(desktop, home / "site_runs")


def see_and_delete_runs(desktop, runs):
    project, menu, last = (
        QgsProject.instance(),
        desktop.open_page("turningbands").panel.menu,
        runs / "004_turning_bands",
    )
    menu.past_action.trigger()
    dialog, size = menu.dialog, sum(path.stat().st_size for path in last.iterdir())
    rows = [dialog.runs.topLevelItem(row) for row in range(dialog.runs.topLevelItemCount())]
    assert [Path(row.toolTip(1)).name for row in rows] == [last.name, *RUNS[::-1]]
    assert float(rows[0].text(6).removesuffix(" KB")) == pytest.approx(size / 1024, abs=1)
    desktop.pause(0.2)
    dialog.grab().save(str(desktop.folder / "past_runs.png"))

    (last / "notes.txt").write_text("mine")
    names = sorted(path.name for path in last.iterdir())
    with as_on_windows(), mock.patch.object(QMessageBox, "question", return_value=QMessageBox.StandardButton.Yes):
        with open(last / "std.tif", "rb"):
            desktop.click(dialog.delete_button)
        assert "kept whole" in dialog.usage.text()
        assert {path.name for path in last.iterdir()} >= set(names)
        desktop.click(dialog.delete_button)
        assert [path.name for path in last.iterdir()] == ["notes.txt"], dialog.usage.text()
        dialog.runs.setCurrentItem(dialog.runs.topLevelItem(1))
        desktop.click(dialog.delete_button)
    assert not (runs / RUNS[1]).exists(), dialog.usage.text()
    assert sorted(Path(folder).name for folder in run_groups(project)) == [RUNS[0], RUNS[2]]
    dialog.reject()


def run_into_a_named_folder(desktop, folder):
    project, page = QgsProject.instance(), desktop.open_page("circulantembedding")
    page.form.set_values({**FIELD, "REALIZATIONS": 2, "OUTPUT": str(folder)})
    desktop.run(page.panel)
    count = project.count()
    page.form.set_values({"REALIZATIONS": 4})
    with as_on_windows():
        desktop.run(page.panel)
    shown = gr.read_raster(run_groups(project)[str(folder)].findLayers()[0].layer())
    assert np.allclose(shown.values, np.mean([raster.values for raster in gr.open_ensemble(folder)], axis=0))
    assert project.count() == count + 2

    first = bits(gr.open_ensemble(folder))
    for number, neighbors in ((2, 12), (3, 16), (2, 12)):
        page.form.set_values({"NEIGHBORS": neighbors})
        desktop.run(page.panel)
        said, following = page.panel.messages.toPlainText(), folder.with_name(f"field_{number}")
        assert f"Neighbours (left out there, {neighbors} now). It is kept, and this run goes into {following}" in said
        assert (page.panel.menu.folder, gr.open_ensemble(following).inputs()["method"].neighbors) == (
            following,
            neighbors,
        )
    assert bits(gr.open_ensemble(folder)) == first


def begin_a_new_project(desktop):
    from qgis.utils import plugins

    project, dock = QgsProject.instance(), plugins["georealize"].dock
    dock.pages["turningbands"].fill({"POINTS": "removed_1", "KNOWN": "removed_2", "MASK": "removed_3"})
    project.setDirty(False)
    desktop.iface.newProject(False)
    fresh = type(dock)(desktop.iface)
    for key, page in dock.pages.items():
        assert held(page) == held(fresh.open_page(key)), key
        assert (page.panel.status.text(), page.panel.messages.toPlainText(), page.panel.menu.folder) == ("", "", None)
    fresh.shut_down()
    fresh.deleteLater()
    assert dock.pages["fitmodel"].box.isHidden()
    assert dock.pages["rectangulartruncationmap"].editor.isHidden()


def open_past_runs(desktop, runs):
    """From another page, in a project that has none of the layers."""
    project, panel = QgsProject.instance(), desktop.open_page("directsampling").panel
    wait_for(desktop, panel, lambda: panel.menu.open_run(runs / RUNS[0]))
    page = desktop.open_dock().page
    assert (page.algorithm.key, page.form.layer("POINTS").name()) == ("turningbands", "Soil samples")
    assert held(page)["THRESHOLD"] == 300
    desktop.screenshot("opened")
    desktop.run(page.panel)
    assert page.panel.menu.folder != runs / RUNS[0]
    assert bits(gr.open_ensemble(page.panel.menu.folder)) == bits(gr.open_ensemble(runs / RUNS[0]))
    count = project.count()
    wait_for(desktop, page.panel, lambda: page.panel.menu.open_run(runs / RUNS[0]))
    assert project.count() == count

    method = gr.CirculantEmbedding(gr.Covariance("exponential", 2, (9, 4), angles=30), mean=5)
    grid = gr.Grid(30, 20, cell=(2, 3), crs="EPSG:32632")
    scripted = gr.simulate(method, grid, seed=2**31 - 1, output=desktop.folder / "scripted")
    wait_for(desktop, panel, lambda: panel.menu.open_run(scripted.folder))
    page = desktop.open_page("circulantembedding")
    assert "Choose the layers yourself" in page.panel.messages.toPlainText()
    desktop.run(page.panel)
    assert bits(gr.open_ensemble(page.panel.menu.folder)) == bits(scripted)


def test_work_survives_saving_quitting_and_moving(tmp_path):
    for day in ("first", "second"):
        (tmp_path / day).mkdir()
    run_in_desktop(first_day, tmp_path / "first")
    shutil.move(tmp_path / "first" / "site", tmp_path / "elsewhere")
    shutil.rmtree(tmp_path / "first")  # with the profile
    run_in_desktop(second_day, tmp_path / "second")


def saving_as(desktop):
    from qgis.utils import plugins

    project, (old, new, last) = QgsProject.instance(), (desktop.folder / name for name in ("old", "new", "last"))
    for folder in (old, new, last):
        folder.mkdir()
    assert project.write(str(old / "site.qgz"))
    page = desktop.open_page("turningbands")
    page.open_example()
    page.form.set_values({"REALIZATIONS": 2, "CELL_SIZE": 50})
    desktop.run(page.panel)
    kriging = desktop.open_page("kriging")
    kriging.open_example()
    kriging.form.set_values({"CELL_SIZE": 50})
    desktop.run(kriging.panel)
    rule = desktop.open_page("rectangulartruncationmap")
    rule.open_example()
    desktop.run(rule.panel)
    rule.use_in("plurigaussian")
    drawn = drawings.new_layer(drawings.POINTS, project.crs(), project)
    drawings.add_feature(drawn, QgsGeometry.fromPointXY(QgsPointXY(420_500, 5_200_500)), {"name": "P1", "value": 7})
    gr.write_raster(gr.Raster(np.ones((2, 2))), old / "mine.tif")
    mine = project.addMapLayer(QgsRasterLayer(str(old / "mine.tif"), "Mine")).id()
    assert project.write()
    before, key = contents(project), drawn.id()

    # On another day, with the dock closed.
    plugins["georealize"].close_dock()
    assert project.read(str(old / "site.qgz"))
    drawn = project.mapLayer(key)
    assert drawn.startEditing()
    assert drawn.deleteFeature(1)
    (new / "truncation_map.json").write_text("another project's")
    with as_on_windows():
        assert project.write(str(new / "copy.qgz"))
    after = contents(project)
    assert after == {**before, key: [*before[key][:-1], []]}
    assert [key for key, layer in project.mapLayers().items() if new not in file_of(layer).parents] == [mine]
    assert held(desktop.open_page("plurigaussian"))["MAP"] == str(new / "truncation_map_2.json")
    assert project.write(str(last / "copy.qgz"))
    names = sorted(path.name for path in last.iterdir() if path.is_dir() or path.suffix in (".tif", ".gpkg"))
    assert project.write()
    assert sorted(path.name for path in last.iterdir() if path.is_dir() or path.suffix in (".tif", ".gpkg")) == names

    assert project.read(str(old / "site.qgz"))
    assert contents(project) == before
    project.clear()
    shutil.rmtree(new)
    for path in old.iterdir():
        if path.name != "mine.tif":
            shutil.rmtree(path) if path.is_dir() else path.unlink()
    assert project.read(str(last / "copy.qgz"))
    assert contents(project) == after
    (folder,) = map(Path, run_groups(project))
    assert (folder, len(gr.open_ensemble(folder))) == (last / "copy_runs" / RUNS[0], 2)
    chosen = Path(held(desktop.open_page("plurigaussian"))["MAP"])
    assert (chosen.parent, bool(gr.TruncationMap.read(chosen))) == (last, True)
    assert not desktop.iface.messageBar().items()


def test_save_as_gives_each_project_its_own_files(in_desktop):
    in_desktop(saving_as)
