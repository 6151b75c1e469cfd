"""Imported files and a model of several variables with a covariate come back with the project, in the real desktop."""

import json
import shutil

import numpy as np
from qgis.core import QgsProject

import georealize as gr
from georealize.plugin.layers.sources import file_of
from support.desktop import run_in_desktop

GRID = gr.Grid(20, 15, cell=100, origin=(500_000, 5_200_000), crs=32632)


def inputs():
    rng, places = np.random.default_rng(1), GRID.centres()
    height = 500 + 200 * np.sin(places[:, 0] / 400)
    chosen = rng.choice(GRID.size, 40, replace=False)
    rain = 0.8 * height[chosen] + 50 * np.sin(places[chosen, 1] / 300) + rng.normal(0, 8, 40)
    return height.reshape(GRID.shape), np.column_stack([places[chosen], rain, rain / 3 + rng.normal(0, 9, 40)])


def shown(page):
    return [page.fitted.text, page.findings.text(), page.variable.count()]


def importing_and_fitting(desktop):
    import processing

    project, folder, (height, rows) = QgsProject.instance(), desktop.folder, inputs()
    gr.write_raster(gr.Raster(height, GRID), folder / "Höhe.nc")
    np.savetxt(folder / "gauges.csv", rows, delimiter=",", header="x,y,rain fall,snow + ice", comments="")
    (folder / "notes.csv").write_text("well,depth\nA,3\nB,\n")
    for key, name in (("importgrid", "Höhe.nc"), ("importpoints", "gauges.csv"), ("importpoints", "notes.csv")):
        given = {"INPUT": str(folder / name), "CRS": "EPSG:32632", "OUTPUT": "TEMPORARY_OUTPUT"}
        processing.runAndLoadResults(f"georealize:{key}", given)
    (raster,), (gauges,) = map(project.mapLayersByName, ("Höhe", "gauges"))
    page = desktop.open_page("fitmodel")
    page.form.set_values({"POINTS": gauges.id(), "POINT_VALUE": "rain fall", "POINT_MORE_VALUES": ["snow + ice"]})
    page.form.set_values({"COVARIATES": [raster.id()]})
    desktop.run(page.panel)
    (folder / "site").mkdir()
    assert project.write(str(folder / "site" / "site.qgz"))
    assert page.parameters()["POINT_VALUE"] == "rain fall"
    assert {file_of(layer).parent for layer in project.mapLayers().values()} == {folder / "site"}
    (folder.parent / "kept.json").write_text(json.dumps([shown(page), page.verdict.text()]))


def reopening(desktop):
    project, (height, rows) = QgsProject.instance(), inputs()
    assert project.read(str(desktop.folder.parent / "moved" / "site.qgz"))
    (raster,), (gauges,), (notes,) = map(project.mapLayersByName, ("Höhe", "gauges", "notes"))
    assert np.array_equal(gr.read_raster(raster).values, height)
    assert np.array_equal(gr.read_points(gauges, "snow + ice").values, rows[:, 3])
    assert [feature["well"] for feature in notes.getFeatures()] == ["A", "B"]

    page = desktop.open_page("fitmodel")
    model, verdict = json.loads((desktop.folder.parent / "kept.json").read_text())
    assert (shown(page), page.verdict.text()) == (model, verdict)
    page.verdict.clear()
    page.check_button.click()
    desktop.wait(lambda: page.panel.worker is None)
    assert page.verdict.text() == verdict, page.panel.messages.toPlainText()
    for key in ("turningbands", "kriging"):
        page.use_in(key)
        user = desktop.open_page(key)
        user.form.set_values({"GRID_RASTER": raster.id(), "REALIZATIONS": 2})
        desktop.run(user.panel)
    mean = gr.open_ensemble(desktop.open_page("turningbands").panel.menu.folder).mean()
    assert np.corrcoef(mean.values.ravel(), height.ravel())[0, 1] > 0.8

    bands, settings = desktop.open_page("turningbands"), page.settings()
    run = bands.panel.menu.folder
    project.clear()
    page.fill(settings)
    assert "Continuous: a layer is no longer in the project" in page.panel.messages.toPlainText()
    bands.panel.menu.open_run(run)
    desktop.wait(lambda: bands.panel.worker is None)
    desktop.run(bands.panel)
    assert np.array_equal(gr.open_ensemble(bands.panel.menu.folder).mean().values, mean.values)


def test_imports_and_a_joint_model_come_back(tmp_path):
    for day in ("first", "second"):
        (tmp_path / day).mkdir()
    run_in_desktop(importing_and_fitting, tmp_path / "first")
    shutil.move(tmp_path / "first" / "site", tmp_path / "moved")
    shutil.rmtree(tmp_path / "first")
    run_in_desktop(reopening, tmp_path / "second")
