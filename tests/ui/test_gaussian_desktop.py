"""From the Meuse samples to a risk map, in the real desktop."""

import numpy as np
import pytest
from qgis.core import QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest

import georealize as gr
from support.data import data_file
from support.gaussian import meuse
from support.layers import raster_layer


def risk_map(desktop):
    project, canvas = QgsProject.instance(), desktop.iface.mapCanvas()
    centres, samples = (
        project.addMapLayer(
            QgsVectorLayer(f"{path.as_uri()}?xField=x&yField=y&crs=EPSG:28992", path.stem, "delimitedtext")
        )
        for path in (data_file("points/meuse_grid.csv"), data_file("points/meuse.txt"))
    )
    project.layerTreeRoot().findLayer(centres).setItemVisibilityChecked(False)
    samples.renderer().symbol().setColor(Qt.GlobalColor.white)
    variogram = desktop.open_page("fitmodel")
    variogram.form.set_values({"POINTS": samples.id(), "POINT_VALUE": "zinc"})
    desktop.run(variogram.panel)
    fitted, errors = variogram.fitted.model, variogram.fitted.validation.rmse
    assert f"RMSE {errors:.3g}" in variogram.verdict.text()

    # A typed nugget moves the curve at once, and is what gets checked, saved and used.
    before = variogram.plot.figure.axes[0].lines[0].get_ydata()
    variogram.editor.nugget.selectAll()
    QTest.keyClicks(variogram.editor.nugget, "0.5")
    QTest.keyClick(variogram.editor.nugget, Qt.Key.Key_Return)
    after = variogram.plot.figure.axes[0].lines[0].get_ydata()
    assert after - before == pytest.approx(np.full(len(after), 0.5 - fitted.nugget))
    desktop.click(variogram.check_button)
    desktop.wait(lambda: variogram.fitted.validation is not None)
    assert variogram.fitted.validation.rmse > errors
    variogram.save(str(desktop.folder / "model.txt"))
    assert gr.Covariance.load(desktop.folder / "model.txt").nugget == 0.5
    variogram.editor.columns[0]["major"].stepUp()
    assert variogram.fitted.model.structures[0].scale[0] == pytest.approx(1.05 * fitted.structures[0].scale[0])
    variogram.directional.setChecked(True)
    assert len(variogram.plot.figure.axes) == 4
    assert "Close samples are more alike than the model says" in variogram.agreement.text()

    # The remedies lead from the typed model to the fitted one, and from that to a trend.
    for remedy in ("Fit again", "Fit with that trend"):
        assert variogram.remedy_button.text() == remedy
        variogram.remedy_button.click()
        desktop.wait(lambda: variogram.panel.worker is None)
        desktop.screenshot(f"variogram-{remedy.split()[-1]}")
    assert (variogram.fitted.model.fit.trend, variogram.advice.fits) == (2, True)
    variogram.form.set_values({"TREND": None})
    desktop.run(variogram.panel)

    plot, size = variogram.plot, variogram.plot.size()
    plot.open_button.click()
    desktop.wait(lambda: plot.width() > 2 * size.width())
    desktop.screenshot("variogram-large", plot.large)
    plot.large.save(str(desktop.folder / "variogram.svg"))
    assert "Distance (m)" in (desktop.folder / "variogram.svg").read_text()
    plot.large.reject()
    desktop.wait(lambda: plot.isVisible() and plot.size() == size and variogram.isAncestorOf(plot), 10)

    variogram.use_button.menu().actions()[0].trigger()
    page = desktop.open_page("turningbands")
    page.form.set_values({"GRID_POINTS": centres.id(), "THRESHOLD": 500, "REALIZATIONS": 20, "SEED": 1})
    desktop.run(page.panel)
    assert page.panel.messages.toPlainText() == ""
    first = project.layerTreeRoot().findGroup("zinc: Turning bands").findLayers()[0]
    risk = gr.read_raster(first.layer())
    assert (first.name(), first.isVisible()) == ("Probability above 500", True)
    assert np.count_nonzero(~np.isnan(risk.values)) == 3103
    zinc = gr.read_points(samples, "zinc")
    at_samples = risk.values.ravel()[risk.grid.locate(zinc.coordinates)]
    assert np.nanmean(at_samples[zinc.values > 800]) > 0.8 > 0.1 > np.nanmean(at_samples[zinc.values < 250])
    canvas.setExtent(first.layer().extent().buffered(100))
    canvas.refresh()
    desktop.open_page("fitmodel")

    for key, given, name in (
        ("kriging", {"GRID_POINTS": centres.id()}, "Kriging estimate: zinc"),
        ("turningbandspoints", {"TARGETS": centres.id(), "REALIZATIONS": 3}, "Simulated points"),
        ("circulantembedding", {"GRID_POINTS": centres.id(), "REALIZATIONS": 3}, "Realization 3"),
    ):
        page, earlier = desktop.open_page(key), len(project.mapLayersByName(name))
        page.form.set_values({"POINTS": samples.id(), "POINT_VALUE": "zinc", **given})
        desktop.run(page.panel)
        assert len(project.mapLayersByName(name)) == earlier + 1


def test_from_samples_to_a_risk_map(in_desktop):
    data_file("points/meuse.txt")
    in_desktop(risk_map)


def two_metals_and_the_river(desktop):
    project, path = QgsProject.instance(), data_file("points/meuse.txt")
    grid, cells = meuse()[1], gr.read_points(data_file("points/meuse_grid.csv"), "dist")
    distance = np.full(grid.shape, np.nan)
    distance.flat[grid.locate(cells.coordinates)] = cells.values
    river = project.addMapLayer(raster_layer(desktop.folder, "river", gr.Raster(distance, grid)))
    samples = project.addMapLayer(
        QgsVectorLayer(f"{path.as_uri()}?xField=x&yField=y&crs=EPSG:28992", "meuse", "delimitedtext")
    )
    variogram = desktop.open_page("fitmodel")
    given = {"POINTS": samples.id(), "POINT_VALUE": "zinc", "POINT_MORE_VALUES": ["lead"], "COVARIATES": [river.id()]}
    variogram.form.set_values(given)
    desktop.run(variogram.panel)
    assert "zinc and lead 0.9" in variogram.findings.text()
    assert "lead: river: -" in variogram.findings.text()
    desktop.screenshot("gaussian-two-variables")
    variogram.use_in("turningbands")
    page = desktop.open_page("turningbands")
    page.form.set_values({"MASK": river.id(), "CELL_SIZE": 80, "REALIZATIONS": 5, "SEED": 1})
    desktop.run(page.panel)
    desktop.screenshot("gaussian-cosimulation")
    layers = project.layerTreeRoot().findGroup("zinc, lead: Turning bands").findLayers()
    zinc, lead = (gr.read_raster(node.layer()).values for node in layers if node.name().startswith("Mean"))
    assert np.corrcoef(zinc[~np.isnan(zinc)], lead[~np.isnan(zinc)])[0, 1] > 0.85

    page = desktop.open_page("kriging")
    page.form.set_values({**given, "MASK": river.id(), "CELL_SIZE": 80})
    desktop.run(page.panel)
    assert "zinc': no value is negative, but the estimate is" in page.panel.messages.toPlainText()
    for band, name in enumerate(("zinc", "lead"), 1):
        (layer,) = project.mapLayersByName(f"Kriging estimate: {name}")
        assert layer.renderer().usesBands() == [band]
        mean = gr.read_points(samples, name).values.mean()
        assert layer.dataProvider().bandStatistics(band).mean == pytest.approx(mean, rel=0.3)
    desktop.screenshot("gaussian-cokriging")


def test_two_variables_with_a_covariate(in_desktop):
    data_file("points/meuse.txt")
    in_desktop(two_metals_and_the_river)
