"""What the results page offers, inherits and shows for a run, and the names of runs, in the real desktop."""

import shutil
from dataclasses import replace
from itertools import product

import numpy as np
from qgis.core import QgsProject
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest

import georealize as gr
from georealize.core.notes import Aside, Grave
from georealize.core.progress import Monitor
from georealize.core.runs.execution.runner import run
from georealize.core.runs.job import Job
from support.data import ROOT
from support.layers import legend_heading, memory_layer, raster_layer
from support.made_runs import FACIES, made_run
from support.styles import covered_points, faults_of

GRID = gr.Grid(12, 8, cell=10, crs=32632)
NOTES = (Aside("A model was fitted."), "A point was dropped.", Grave("The data were not met."))


def load(desktop, page, folder):
    page.open_folder(str(folder))
    desktop.wait(lambda: page.view is not None and page.view.folder == folder and page.panel.worker is None)


def metal(folder, name, threshold, **more):
    method = gr.CirculantEmbedding(gr.Covariance("cubic", threshold**2 / 9, 40), mean=threshold)
    job = Job(method, GRID, realizations=5, seed=1, thresholds=(threshold,), title=name, unit="ppm")
    return run(replace(job, output=folder / name, **more), Monitor()).folder


def two_metals(desktop):
    project, page = QgsProject.instance(), desktop.open_page("checkrun")
    data = project.layerTreeRoot().addGroup("Data")
    wells = memory_layer("wells", "Point", "", [["Point (25 35)"], ["Point (75 55)"]])
    for layer in (wells, raster_layer(desktop.folder, "ground", gr.Raster(np.ones(GRID.shape), GRID))):
        data.addLayer(project.addMapLayer(layer, False))
    zinc, lead = metal(desktop.folder, "zinc", 500, notes=NOTES), metal(desktop.folder, "lead", 150)
    load(desktop, page, zinc)
    assert (covered_points(), [node.name() for node in data.children()][1]) == ([], "zinc: Circulant embedding")
    assert legend_heading(project.mapLayersByName("Standard deviation")[0]) == "zinc: standard deviation (ppm)"
    told = page.browse.overview.text.text()
    assert told.index("5 realizations of zinc (ppm)") < told.index(NOTES[1]) < told.index("Log") < told.index(NOTES[0])
    desktop.screenshot("results-overview")

    # The grave note outlasts the work of a tab, which takes the run's threshold.
    page.tabs.setCurrentWidget(page.maps)
    page.maps.form.set_values({"STATISTIC": 1})
    desktop.run(page.panel)
    assert project.mapLayersByName("Probability that zinc is above 500 ppm")
    assert page.panel.messages.toPlainText() == NOTES[2]
    desktop.screenshot("results-map")
    page.samples.form.set_values({"THRESHOLD": 77})
    load(desktop, page, lead)
    assert [tab.form.values()["THRESHOLD"] for tab in (page.maps, page.polygons, page.samples)] == [150, 150, 77]
    assert (page.quantities.form.values()["THRESHOLDS"], page.report.parameters()["THRESHOLDS"]) == ("150", "77")
    assert page.panel.messages.toPlainText() == ""

    # A name is given in the Layers panel or in Past Runs, and stays with the folder.
    page.group().setName("Lead, first try")
    old = shutil.copytree(
        next((ROOT / "tests" / "releases" / "0.1.0").glob("*/run.json")).parent, desktop.folder / "old"
    )
    load(desktop, page, old)
    page.panel.menu.ask_for_run()
    dialog = page.panel.menu.dialog
    dialog.source.setFilePath(str(zinc))
    dialog.name.selectAll()
    QTest.keyClicks(dialog.name, "For the client")
    dialog.name.setFocus()
    QTest.keyClick(dialog.name, Qt.Key.Key_Return)
    rows = {item.text(1): item for item in map(dialog.runs.topLevelItem, range(dialog.runs.topLevelItemCount()))}
    assert [rows["For the client"].text(column) for column in (2, 3, 4)] == ["zinc (ppm)", "Circulant embedding", "5"]
    desktop.wait(lambda: not any(item.icon(0).isNull() for item in rows.values()), 10)
    desktop.screenshot("past-runs", dialog)
    picture = rows["For the client"].icon(0).pixmap(dialog.runs.iconSize()).toImage()
    lightness = [
        picture.pixelColor(int((x + 0.5) / 12 * picture.width()), int((y + 0.5) / 8 * picture.height())).green()
        for y, x in product(range(8), range(12))
    ]
    assert np.corrcoef(lightness, gr.open_ensemble(zinc)[0].values.ravel())[0, 1] > 0.95
    dialog.reject()
    project.clear()
    assert [gr.add_to_project(gr.open_ensemble(folder)).name() for folder in (zinc, lead)] == [
        "For the client",
        "Lead, first try",
    ]


def test_two_metals_keep_their_names_thresholds_and_warnings(in_desktop):
    in_desktop(two_metals)


def offers(form, name):
    box = form.wrappers[name].wrappedWidget()
    return [row for row in range(box.count()) if not box.view().isRowHidden(row)]


def all_that_is_offered(desktop):
    page, project = desktop.open_page("checkrun"), QgsProject.instance()
    solid = gr.Grid(6, 5, 4, (20, 20, 1), crs=32632)
    facies = np.random.default_rng(1).choice([0, 14.2], (4, *solid.shape))
    load(desktop, page, metal(desktop.folder, "zinc", 500))
    load(desktop, page, made_run(facies, solid, [FACIES]).save(desktop.folder / "solid").folder)
    assert page.maps.other_run.count() == 1  # facies cannot be compared with zinc
    tab, made = page.maps, []
    for source in offers(tab.form, "SOURCE"):
        tab.form.set_values({"SOURCE": source})
        for statistic in offers(tab.form, "STATISTIC"):
            tab.form.set_values({"STATISTIC": statistic, "THRESHOLD": 1})
            made.append(tab.begin()(Monitor()))
    assert len(made) == 5 + 4 + 4
    assert not [fault for layer in project.mapLayers().values() for fault in faults_of(layer)]

    method = gr.TurningBands(gr.Covariance("cubic", 1, 40))
    load(desktop, page, gr.simulate(method, GRID.centres(), output=desktop.folder / "points").folder)
    offered = [part for part, button in page.tabs.buttons.items() if button.isVisible()]
    assert [part.title for part in offered] == ["Browse", "Checks", "Report"]
    page.browse.show_realization()
    assert page.panel.messages.toPlainText() == ""


def test_all_that_is_offered_works(in_desktop):
    in_desktop(all_that_is_offered)


def test_the_check_of_styles_sees_wrong_ones(project, tmp_path):
    from georealize.core.grids.variable import Legend, Variable
    from georealize.plugin.layers.styles import rasters as styles

    codes = np.arange(GRID.size).reshape(GRID.shape).repeat(2, 0).repeat(2, 1) % 2
    layer = project.addMapLayer(raster_layer(tmp_path, "map", gr.Raster(codes)))
    assert faults_of(layer) == ["it has QGIS's default greys"]
    styles.painter_of(Variable(), codes)(layer)
    assert faults_of(layer) == ["facies are drawn with a ramp"]
    styles.painter_of(Variable(categories=(0.0,), legend=Legend(((0.0, "#4477aa", "clay"),))), codes)(layer)
    assert faults_of(layer) == ["some of its facies have no colour", "'clay' looks like water"]
