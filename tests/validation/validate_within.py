"""Kai Tak by point-and-click, from its tables to a flow model that MODFLOW solves; and its hidden penetration tests."""

import numpy as np
import pytest
from qgis.PyQt.QtCore import Qt

import georealize as gr
from support.data import data_file
from support.modflow import needs_modflow, solve
from support.runs import stack
from support.tutorial import Tutorial
from support.units import quietly, site

LOGS, TESTS = "units/kaitak.csv", "units/kaitak_spt.csv"
JOB, MODEL = "Build a 3-D model from boreholes", "A model of units, as its"
GROUPS = {"SAND": "sand", "GRAV": "gravel", "CBBL": "gravel", "SILT": "clay", "CLAY": "clay", "GRAN": "rock"}
GROUPS.update(BASA="rock", FILL="fill", CONC="fill", ASPH="fill", BLAN="")


def import_column(user, table, column, role, collars=None):
    user.choose_job(JOB)
    user.choose("Tools", "Import boreholes")
    page = user.page
    user.set("Intervals", str(data_file(table)))
    user.set("CRS", "EPSG:2326")
    if collars:
        user.set("Collars", str(data_file(collars)))
    user.desktop.pause(0.5)
    user.desktop.wait(lambda: page.column.findData(column) >= 0, 30)
    page.column.setCurrentIndex(page.column.findData(column))
    page.column.activated.emit(page.column.currentIndex())
    if role == "facies":
        for code in list(page.facies.lengths):
            user.type_beside(GROUPS[code[:4]], code)
    user.press("Run")
    user.desktop.screenshot(f"kaitak-import-{role}")
    user.choose("Use in", f"{MODEL} {role}")


def point_and_click(desktop):
    desktop.allow_previews(False)
    user = Tutorial(desktop, "units", {"unitmodel": {"REALIZATIONS": 12}})
    user.spared = ()
    user.choose("Raster", "GeoRealize")
    import_column(user, LOGS, "unit", "units")
    import_column(user, LOGS, "legend", "facies")
    import_column(user, TESTS, "n", "property", LOGS)
    page = user.page
    user.select_unit("granite")
    assert page.column.units == ["fill", "marine", "alluvium", "granite"]
    desktop.click(page.preview.switch)
    desktop.wait(lambda: not page.preview.busy, 600)
    assert page.preview.picture is not None, page.preview.caption.text()
    desktop.screenshot("kaitak-page")
    desktop.click(page.preview.switch)
    user.press("Run")
    (desktop.folder / "notes.txt").write_text(page.panel.messages.toPlainText())
    desktop.screenshot("kaitak-run")

    user.choose_job("Look at results and check them")
    page = user.page
    run = page.view
    assert run.variables == ("unit", "facies", "n")
    for name, data in run.inputs()["points"].items():
        drawn = stack(run.variable(name)).reshape(len(run), -1)[:, run.grid.locate(data.coordinates)]
        assert (drawn == data.values).all()

    user.open_tab("Section")
    user.press("Draw a line on the map")
    user.draw_line()
    for name in run.variables:
        user.choose_variable(name)
        user.press("Cut section")
        view = page.section.view
        assert view.source.categorical == (name != "n")
        assert view.holes.categorical == (name != "n")
        desktop.screenshot(f"kaitak-section-{name}")

    user.choose_variable("unit")
    user.open_tab("Maps")
    user.set("Source", "Depth to a facies")
    user.set("Facies", "granite")
    user.set("Map", "Quantile")
    depths = []
    for level in ("0.1", "0.9"):
        user.set("Quantile", level)
        user.press("Add map")
        layers = (node.layer() for node in user.project.layerTreeRoot().findLayers() if node.isVisible())
        depths.append(gr.read_raster(next(own for own in layers if own.providerType() == "gdal")))
        desktop.screenshot(f"kaitak-depth-{level}")
    holes = site("kaitak")
    granite = holes.select(holes.values == holes.variable.code_of("granite"))
    tops = granite.select(np.r_[True, np.diff(granite.hole_numbers) != 0])
    low, high = (item.values.ravel()[item.grid.locate(tops.coordinates[:, :2])] for item in depths)
    assert np.median(np.abs((low + high) / 2 - (tops.depths - tops.lengths / 2))) < 0.3
    assert np.median(high - low) < 0.1 < 3 < np.nanmedian(depths[1].values - depths[0].values)

    user.open_tab("MODFLOW")
    user.set("Layers of the flow model", "Units")
    for unit, conductivity in (("fill", "5"), ("marine", "0.001"), ("alluvium", "1"), ("granite", "0.05")):
        user.type_beside(conductivity, unit)
    user.set("Head in the north", "3")
    user.set("Head in the south", "1")
    user.press("Write models")
    desktop.screenshot("kaitak-flow")
    (desktop.folder / "model.txt").write_text(str(page.flow.written[0]))

    user.open_tab("3-D")
    solid = page.tabs.currentWidget()
    solid.facies.setItemCheckState(solid.facies.findText("granite"), Qt.CheckState.Checked)
    user.press("Show in 3-D")
    assert solid.group.findLayers()
    desktop.pause(3 * desktop.keeps_pictures)
    desktop.screenshot("kaitak-3d")
    solid.save_picture(str(desktop.folder / "block.png"))
    desktop.wait(lambda: page.panel.worker is None)
    assert (desktop.folder / "block.png").stat().st_size > 20_000


@needs_modflow
def test_kai_tak_goes_from_its_tables_to_a_solved_flow_model(in_desktop, tmp_path):
    data_file(TESTS)
    in_desktop(point_and_click, timeout=1800)
    print((tmp_path / "notes.txt").read_text())
    folder = tmp_path / (tmp_path / "model.txt").read_text()
    solution = solve(folder)
    heads = solution.heads[np.abs(solution.heads) < 1e29]
    assert len(solution.heads) == 4
    assert " -1 " in (folder / "aquifer.dis").read_text()
    assert (heads.min(), heads.max()) == pytest.approx((1, 3), abs=1e-3)
    assert solution.inflow == pytest.approx(solution.outflow, rel=1e-3)


def test_hidden_penetration_tests_are_predicted_within_the_units():
    holes = site("kaitak")
    tests = quietly(gr.read_boreholes, data_file(TESTS), "n", collars=data_file(LOGS), crs=2326)
    grid, units = holes.grid(cell=25, thickness=2.5), gr.Stratigraphy(holes)
    everywhere = {"site": np.array(grid.bounds)[[[0, 1], [2, 1], [2, 3], [0, 3]]]}
    folds = {name: number % 4 for number, name in enumerate(holes.names)}
    found = []
    for method in (gr.Within(units, name="n", layering="top"), gr.Within(everywhere, name="n")):
        data = {"n": tests} if found else {"n": tests, "unit": holes}
        job = gr.Ensemble.inputs(quietly(gr.simulate, method, grid, data, seed=1))["points"]
        own = np.array([folds[name] for name in job["n"].groups])
        found.append(quietly(gr.cross_validate, method, grid, job, own, 20, 2, variable="n"))
    within, plain = found
    print(f"\nCRPS {within.score:.1f} within units, {plain.score:.1f} without, {within.baseline:.1f} by the histogram")
    print(f"The 80 % intervals hold {within.coverage:.0%} and {plain.coverage:.0%}")
    assert within.score < min(1.03 * plain.score, 0.6 * within.baseline)  # the first two are level, within the noise
    assert 0.72 < within.coverage < 0.9
