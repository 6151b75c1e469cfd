"""Quantities, derived maps and differences on the results page, in the real desktop."""

import numpy as np
import openpyxl
import pytest
from qgis.core import QgsProject

import georealize as gr
from georealize.core.grids.variable import Variable
from georealize.plugin.examples.aquifer import CRS, DISCS, SITE, disc, vector_layer
from support.made_runs import FACIES, made_run


def offered(form, name):
    box = form.wrappers[name].wrappedWidget()
    return [box.itemText(row) for row in range(box.count()) if not box.view().isRowHidden(row)]


def quantities(desktop):
    project, folder, page = QgsProject.instance(), desktop.folder, desktop.open_page("checkrun")
    discs = [disc(*shape) for shape in DISCS.values()][:3]
    parcels = vector_layer(folder, "Parcels", "Polygon", "name:string", discs, [["North"], ["Yard"], ["Pond"]])
    project.addMapLayer(parcels)
    project.write(str(folder / "site.qgz"))
    grid, zinc = gr.Grid(48, 24, cell=10, origin=SITE.origin, crs=CRS), Variable(unit="ppm", title="zinc")
    values = np.random.default_rng(1).lognormal(6, 0.7, (2, 9, *grid.shape))
    for name, own in zip(("before", "after"), values):
        gr.add_to_project(made_run(own, grid, [zinc]).save(folder / name))
        desktop.wait(lambda name=name: page.view is not None and page.view.folder.name == name)

    tab = page.quantities
    page.tabs.setCurrentWidget(tab)
    assert [tab.form.rows[name].unit.text() for name in ("DEPTH", "BLOCK_SIZE")] == ["m", "m"]
    given = {"POLYGONS": parcels.id(), "THRESHOLDS": "500", "BLOCK_SIZE": "50", "DEPTH": 0.5, "DENSITY": 1.6}
    tab.form.set_values(given)
    desktop.run(page.panel)
    expected = gr.quantities(page.view.coarsened(50), 500, None, discs, depth=0.5, density=1.6)
    assert [tab.table.item(row, 0).text() for row in range(5)] == [
        "North",
        "Yard",
        "Pond",
        "All polygons",
        "Whole site",
    ]
    median = np.median(expected.tonnes.sum(axis=1))
    assert float(tab.table.item(3, 2).text().replace(",", "")) == pytest.approx(median, rel=0.005)
    tab.table.selectRow(1)
    assert tab.plot.figure.axes[0].get_title().startswith("Yard")
    tab.save_table(str(folder / "site.xlsx"))
    desktop.wait(lambda: page.panel.worker is None)
    assert list(openpyxl.load_workbook(folder / "site.xlsx")["Quantities"].values)[22][5] == pytest.approx(median)
    desktop.click(tab.layer_button)
    assert project.mapLayersByName("Tonnage above 500 ppm, zinc, median (P10 to P90)")[0].featureCount() == 3
    tab.other_run.setCurrentIndex(1)
    desktop.run(page.panel)
    assert len(tab.plot.figure.axes[0].get_legend().get_texts()) == 2
    desktop.screenshot("quantities-compared")

    page.tabs.setCurrentWidget(page.maps)
    assert offered(page.maps.form, "SOURCE") == ["Simulated values", "Difference in each realization"]
    page.maps.other_run.setCurrentIndex(1)
    page.maps.form.set_values({"STATISTIC": 3})
    desktop.run(page.panel)
    (change,) = project.mapLayersByName("Difference in zinc, mean, after less before")
    assert gr.read_raster(change).values == pytest.approx((values[1] - values[0]).mean(axis=0), abs=1e-3)
    assert change.renderer().classificationMin() == -change.renderer().classificationMax()
    desktop.screenshot("difference")
    project.write()
    project.clear()
    project.read(str(folder / "site.qgz"))
    desktop.wait(lambda: page.runs.count() == 2)
    assert {name: tab.form.values()[name] for name in given} == given
    assert tab.other_run.currentData() == str(folder / "before")

    solid = gr.Grid(24, 12, 4, (20, 20, 1), (*SITE.origin, 0), CRS)
    clay = np.random.default_rng(1).random((5, *solid.shape)) < 0.6
    gr.add_to_project(made_run(14.2 * ~clay, solid, [FACIES]).save(folder / "solid"))
    desktop.wait(lambda: page.view.grid.nz == 4)
    page.maps.other_run.setCurrentIndex(0)
    page.maps.form.set_values({"SOURCE": 1})
    assert offered(page.maps.form, "STATISTIC") == ["Quantile", "Exceedance", "Mean", "Standard deviation"]
    page.maps.form.set_values({"STATISTIC": 1, "THRESHOLD": 2})
    desktop.run(page.panel)
    (thick,) = project.mapLayersByName("Probability that thickness of clay is above 2 m")
    assert gr.read_raster(thick).values == pytest.approx((clay.sum(axis=1) > 2).mean(axis=0))
    page.tabs.setCurrentWidget(tab)
    tab.other_run.setCurrentIndex(0)
    tab.form.set_values({"POLYGONS": None, "BLOCK_SIZE": ""})  # the threshold and the depth no longer apply
    tab.densities.item(0, 1).setText("2")
    desktop.run(page.panel)
    sizes = clay.sum(axis=(1, 2, 3))
    assert pytest.approx(400 * np.array([2 * sizes, 1.6 * (solid.size - sizes)])) == tab.outcome.found[0].tonnes[:, 0].T


def test_quantities_sources_and_differences(in_desktop):
    in_desktop(quantities)
