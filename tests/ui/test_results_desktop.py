"""The results page, in the real desktop."""

import numpy as np
import pytest
from qgis.core import QgsApplication, QgsPointXY, QgsProject
from qgis.PyQt.QtCore import QPoint, Qt
from qgis.PyQt.QtTest import QTest

import georealize as gr
from georealize.plugin.examples.aquifer import CRS, DISCS, SITE, disc, raster_layer, vector_layer
from support.made_runs import FACIES, NASTY, made_run


def click_map(desktop, page, x, y):
    canvas = desktop.iface.mapCanvas()
    pixel = canvas.getCoordinateTransform().transform(QgsPointXY(x, y))
    QTest.mouseClick(canvas.viewport(), Qt.MouseButton.LeftButton, pos=QPoint(round(pixel.x()), round(pixel.y())))
    desktop.wait(lambda: page.panel.worker is None)


def derived_depths(desktop):
    """A run that was derived in Python, and that lacks values in places."""
    grid = gr.Grid(24, 12, 4, (20, 20, 1), (*SITE.origin, 0), CRS)
    sand = np.random.default_rng(1).random((9, *grid.shape)) < 0.4
    sand[:, :, 5, 7] = np.arange(9)[:, None] > 2
    folder = made_run(14.2 * sand, grid, [FACIES]).depths(14.2).save(desktop.folder / "depths").folder
    page = desktop.open_page("checkrun")
    page.open_folder(str(folder))
    desktop.wait(lambda: page.view is not None)
    offered = {part.title for part, button in page.tabs.buttons.items() if button.isVisible()}
    assert offered & {"Browse", "Maps", "Polygons", "Checks", "Section", "MODFLOW"} == {"Browse", "Maps", "Polygons"}
    page.tabs.setCurrentWidget(page.maps)
    page.maps.form.set_values({"STATISTIC": 1, "THRESHOLD": 2})
    desktop.run(page.panel)
    (deep,) = QgsProject.instance().mapLayersByName(f"Probability that depth to {NASTY} is above 2 m")
    assert gr.read_raster(deep).values == pytest.approx((~sand[:, :3].any(axis=1)).mean(axis=0))
    page.tabs.setCurrentWidget(page.browse)
    desktop.zoom(deep)
    desktop.click(page.browse.pick_button)
    click_map(desktop, page, *grid.plan().centres(np.array([5 * 24 + 7]))[0])
    assert "leaves out 3 of the 9 realizations" in page.browse.caption.text()
    desktop.screenshot("results-derived")


def test_a_derived_run_on_the_results_page(in_desktop):
    in_desktop(derived_depths)


def results(desktop):
    project, canvas, folder = QgsProject.instance(), desktop.iface.mapCanvas(), desktop.folder
    page = desktop.open_page("checkrun")
    assert not page.tabs.isEnabled()
    discs = [disc(*shape) for shape in DISCS.values()]
    zones = project.addMapLayer(vector_layer(folder, "Zones", "Polygon", "name:string", discs, [[n] for n in DISCS]))
    project.layerTreeRoot().findLayer(zones).setItemVisibilityChecked(False)
    project.write(str(folder / "site.qgz"))
    grid = gr.Grid(120, 60, cell=4, origin=SITE.origin, crs=CRS)
    blocks = gr.Blocks.from_polygons(grid, discs, [-2.8, -2.3, -3.4, -3, -2.5, -3.2], 0.1, labels=list(DISCS))
    method = gr.CirculantEmbedding(gr.Covariance("spherical", 0.3, (90, 35), angles=70), mean=-3)
    run = gr.simulate(method, grid, blocks=blocks, realizations=30, seed=1, output=folder / "run")
    values = np.array([raster.values for raster in run])
    page.open_folder(str(folder / "run"))
    desktop.wait(lambda: page.view is not None)
    canvas.setExtent(page.group().findLayers()[0].layer().extent().buffered(10))

    before = project.count()
    for _ in range(14):
        QTest.keyClick(page.browse.realization.slider, Qt.Key.Key_Right)
        desktop.pause(0.05)
    desktop.wait(lambda: project.mapLayersByName("Shown: realization 15"))
    assert project.count() == before + 1
    desktop.click(page.browse.pick_button)
    click_map(desktop, page, *grid.centres(np.array([20 * 120 + 70]))[0])
    assert np.array_equal(page.browse.values, values[:, 20, 70])
    desktop.screenshot("results-browse")
    click_map(desktop, page, SITE.origin[0] - 5, SITE.origin[1] + 50)
    assert "outside the run" in page.panel.messages.toPlainText()

    page.tabs.setCurrentWidget(page.maps)
    page.maps.form.set_values({"QUANTILE": 0.9, "STATISTIC": 1, "THRESHOLD": -2.7})  # the quantile is now hidden
    desktop.run(page.panel)
    (risk,) = project.mapLayersByName("Probability above -2.7")
    assert gr.read_raster(risk).values == pytest.approx((values > -2.7).mean(axis=0))
    page.tabs.setCurrentWidget(page.polygons)
    page.polygons.form.set_values({"POLYGONS": zones.id(), "THRESHOLD": -2.8})
    desktop.run(page.panel)
    (measured,) = project.mapLayersByName("Polygon statistics")
    assert [row["mean_avg"] for row in measured.getFeatures()] == pytest.approx(blocks.targets, abs=0.05)
    desktop.screenshot("results-polygons")

    page.tabs.setCurrentWidget(page.checks)
    desktop.run(page.panel)
    for index in reversed(range(1, page.checks.choice.count())):
        page.checks.choice.setCurrentIndex(index)
    desktop.click(page.checks.save_button)
    desktop.wait(lambda: page.panel.worker is None)
    assert page.checks.report.parent == folder
    assert "<h2>Block errors</h2>" in page.checks.report.read_text(encoding="utf-8")
    page.group().findLayer(project.mapLayersByName("Misfit")[0]).setItemVisibilityChecked(False)
    desktop.screenshot("results")

    # A 3-D run of facies that is loaded later becomes the chosen one.
    solid = gr.Grid(24, 12, 3, (20, 20, 1), (*SITE.origin, 0), CRS)
    facies = np.random.default_rng(1).choice([0, 14.2], (4, *solid.shape))
    gr.add_to_project(made_run(facies, solid, [FACIES]).save(folder / "solid"))
    desktop.wait(lambda: page.view.grid.nz == 3)
    page.tabs.setCurrentWidget(page.browse)
    click_map(desktop, page, *solid.centres(np.array([30]))[0, :2])
    page.browse.level.number.setValue(3)
    desktop.wait(lambda: page.panel.worker is None)
    assert np.array_equal(page.browse.values, facies[:, 2, 1, 6])
    assert page.group().findLayers()[0].layer().renderer().usesBands() == [3]
    page.tabs.setCurrentWidget(page.maps)
    page.maps.facies.setCurrentText(NASTY)
    desktop.run(page.panel)
    assert project.mapLayersByName(f"Probability of {NASTY}")[0].renderer().usesBands() == [3]
    page.tabs.setCurrentWidget(page.checks)
    image = project.addMapLayer(raster_layer(folder, "Image", gr.Raster(facies[0], solid, True)))
    page.form.set_values({"TRAINING_IMAGE": image.id()})
    desktop.run(page.panel)
    page.checks.choice.setCurrentText("Third-order cumulant: clay")
    desktop.screenshot("results-facies")

    page.more.menu().actions()[1].trigger()
    models = QgsApplication.processingRegistry().providerById("model").algorithms()
    assert [model.group() for model in models] == ["GeoRealize"] * 3
    page.section.form.set_values({"COORDINATES": "1 2, 3 4"})
    page.flow.table.item(0, 1).setText("0.25")
    project.write()
    project.clear()
    desktop.wait(lambda: page.view is None)
    assert page.maps.form.values()["THRESHOLD"] is None
    assert not page.flow.typed
    project.read(str(folder / "site.qgz"))
    desktop.wait(lambda: page.runs.count() == 2)
    assert page.runs.currentData() == str(folder / "solid")
    assert page.maps.facies.currentText() == NASTY
    assert page.polygons.form.values()["THRESHOLD"] == -2.8
    assert page.polygons.form.layer("POLYGONS").name() == "Zones"
    assert page.section.form.values()["COORDINATES"] == "1 2, 3 4"
    assert page.flow.table.item(0, 1).text() == "0.25"
    page.runs.setCurrentIndex(page.runs.findData(str(folder / "run")))
    page.browse.realization.number.setValue(30)
    desktop.wait(lambda: project.mapLayersByName("Shown: realization 30"))
    assert not project.mapLayersByName("Shown: realization 15")


def test_browsing_summaries_and_checks(in_desktop):
    in_desktop(results)
