"""Proposing samples in the real desktop."""

import numpy as np
import pytest
from qgis.core import QgsGeometry, QgsProject, QgsRectangle

import georealize as gr
from georealize.plugin.examples.aquifer import CRS, SITE, vector_layer
from support.made_runs import FACIES, made_run


def proposing(desktop):
    project, grid = QgsProject.instance(), gr.Grid(60, 45, cell=8, origin=SITE.origin, crs=CRS)
    method, page = gr.CirculantEmbedding(gr.Covariance("spherical", 1, 150)), desktop.open_page("checkrun")
    places = grid.centres(np.random.default_rng(2).choice(grid.size, 25, replace=False))
    wells = gr.Points(places, gr.simulate(method, grid, seed=3)[0].values.flat[grid.locate(places)], CRS)
    run = gr.simulate(method, grid, wells, realizations=50, seed=1, output=desktop.folder / "run")
    page.open_folder(str(run.folder))
    desktop.wait(lambda: page.view is not None)
    page.tabs.setCurrentWidget(page.maps)
    page.maps.form.set_values({"STATISTIC": 1, "THRESHOLD": 0.5})
    desktop.run(page.panel)
    page.tabs.setCurrentWidget(page.samples)
    page.samples.form.set_values({"THRESHOLD": 0.5})
    desktop.run(page.panel)
    (layer,) = project.mapLayersByName("Next samples")
    expected = gr.next_samples(run, 10, 0.5)
    assert [list(row.geometry().asPoint()) for row in layer.getFeatures()] == expected.coordinates.tolist()
    assert [row["total_pct"] for row in layer.getFeatures()] == pytest.approx(100 * expected.values.cumsum())
    desktop.zoom(page.group().findLayers()[-1].layer())
    desktop.screenshot("next-samples")

    solid = gr.Grid(24, 12, 4, (20, 20, 1), (*SITE.origin, 0), CRS)
    facies = np.random.default_rng(1).choice([0, 14.2], (20, *solid.shape))
    gr.add_to_project(made_run(facies, solid, [FACIES]).save(desktop.folder / "solid"))
    desktop.wait(lambda: page.view.grid.nz == 4)
    square = QgsGeometry.fromRect(QgsRectangle(*SITE.origin, *np.add(SITE.origin, 100)))
    land = project.addMapLayer(vector_layer(desktop.folder, "Land", "Polygon", "name:string", [square], [["west"]]))
    page.samples.form.set_values({"SOURCE": 1, "THRESHOLD": 2, "COUNT": 3, "WITHIN": land.id()})
    desktop.run(page.panel)
    assert "thickness of clay is above 2" in page.samples.caption.text()
    assert (page.samples.proposals.coordinates - SITE.origin < 100).all()


def test_proposing_samples(in_desktop):
    in_desktop(proposing)
