"""The report in the real desktop: what it takes from the other tabs and pages, and what saving does to its files."""

import numpy as np
from qgis.core import QgsLayoutItemMap, QgsProject

import georealize as gr
from georealize.plugin.examples.aquifer import CRS, SITE


def reporting(desktop):
    project, grid = QgsProject.instance(), gr.Grid(20, 15, cell=8, origin=SITE.origin, crs=CRS)
    method, page = gr.CirculantEmbedding(gr.Covariance("spherical", 1, 80)), desktop.open_page("checkrun")
    places = grid.centres(np.arange(0, grid.size, 11))
    wells = gr.Points(places, gr.simulate(method, grid, seed=3)[0].values.flat[::11], CRS, title="lead")
    run = gr.simulate(method, grid, wells, realizations=2, seed=1, output=desktop.folder / "run")
    page.open_folder(str(run.folder))
    desktop.wait(lambda: page.view is not None)
    test = desktop.open_page("crossvalidate")
    test.form.set_values({"REALIZATIONS": 4, "FOLDS": 2})
    desktop.run(test.panel)
    (run.folder / "cross_validation.json").unlink()  # as if the page of the method had been tested, before the run

    desktop.open_page("checkrun")
    page.maps.form.set_values({"STATISTIC": 1, "THRESHOLD": 0.5})
    page.quantities.form.set_values({"DEPTH": 2, "BLOCK_SIZE": "40"})
    page.tabs.setCurrentWidget(page.report)
    assert set(page.report.taken.text().splitlines()) == {"Thresholds: 0.5", "Depth: 2", "Block size: 40"}
    desktop.run(page.panel)
    assert "the ground where lead is above 0.5 has a volume of" in page.report.caption.text()
    assert test.entries[0].trial.verdict[:40] in page.report.path.read_text(encoding="utf-8")
    desktop.screenshot("report-tab")

    home = desktop.folder / "project"
    home.mkdir()
    assert project.write(str(home / "site.qgs"))
    desktop.wait((home / "report.html").exists, 20)
    (layout,) = project.layoutManager().printLayouts()
    layers = [layer for item in layout.items() if isinstance(item, QgsLayoutItemMap) for layer in item.layers()]
    assert len(layers) == 10
    assert all(layer.isValid() and layer.source().startswith(str(home)) for layer in layers)


def test_the_report_takes_what_was_set_elsewhere(in_desktop):
    in_desktop(reporting)
