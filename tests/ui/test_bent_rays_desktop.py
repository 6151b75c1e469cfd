"""From a table of travel times to bent rays, by the dock's defaults."""

import numpy as np
from qgis.core import QgsProject

import georealize as gr


def named(name):
    return QgsProject.instance().mapLayersByName(name)[-1]


def invert(desktop):
    grid, model = gr.Grid(20, 30, cell=0.2, origin=(0, -6)), gr.Covariance("spherical", 2, (4, 1.5), angles=90)
    truth = gr.simulate(gr.CirculantEmbedding(model, 12), grid, seed=6)[0]
    rays = gr.crosshole_survey([(0, -0.2), (0, -5.8)], [(4, -0.2), (4, -5.8)], 0.5).through(truth, 0.5, bent=True)
    times = rays.times + np.random.default_rng(1).normal(0, 0.5, len(rays))
    table = np.column_stack([np.abs(rays.sources), np.abs(rays.receivers), times, rays.errors])
    np.savetxt(desktop.folder / "times.csv", table, "%.3f", ",", header="sx,sz,rx,rz,t,dt", comments="")

    page = desktop.open_page("importtraveltimes")
    page.form.set_values({"TABLE": str(desktop.folder / "times.csv"), "SEPARATOR": 2})
    assert page.columns["TIME_COLUMN"].count() == 2  # at semicolons, there is one column to offer
    page.form.set_values({"SEPARATOR": 0})
    desktop.run(page.panel)
    desktop.screenshot("bent-import")
    page = desktop.open_page("turningbands")
    page.form.set_values({"BLOCKS": named("Rays").id(), "CELL_SIZE": 0.1, "REALIZATIONS": 3, "SEED": 1})
    assert page.form.values()["BLOCK_BENT"]
    desktop.run(page.panel)
    assert "fitted to the travel times" in page.panel.messages.toPlainText()
    assert named("Bent rays of realization 1").featureCount() == len(rays)
    assert 0.05 < named("Mean velocity").dataProvider().bandStatistics(1).mean < 0.12
    desktop.screenshot("bent-run")

    saved = page.parameters()
    page.fill({name: value for name, value in saved.items() if name != "BLOCK_BENT"})  # as release 0.1.0 kept them
    assert not page.form.values()["BLOCK_BENT"]

    page = desktop.open_page("bentrays")
    page.form.set_values({"RUN": named("Mean velocity").source().rpartition("velocity.tif")[0], "REALIZATION": 2})
    desktop.run(page.panel)
    measured, computed = page.plot.figure.axes[0].collections[0].get_offsets().T
    assert 0.3 < np.std(computed - measured) < 0.7
    desktop.screenshot("bent-times")


def test_travel_times_bend_by_default(in_desktop):
    in_desktop(invert)
