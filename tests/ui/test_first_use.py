"""The way of a new user from samples to results: each page hands on what the next one needs."""

import numpy as np
import pytest
from qgis.PyQt.QtWidgets import QLabel

from georealize.ui.dock import Dock
from georealize.ui.widgets.form.prompt import Prompt
from support.layers import memory_layer


@pytest.fixture
def dock(qtbot, plugin, qgis_iface, project):
    """Its samples fill a triangle, which is half of their grid."""
    places = [(x, y) for x in range(0, 1001, 125) for y in range(0, 1001 - x, 125)]
    rows = [(f"Point({x} {y})", 500 + 300 * float(np.sin(x / 300 + y / 200)), 50 + x / 10) for x, y in places]
    samples = project.addMapLayer(memory_layer("soil", "Point", "zinc:double lead:double", rows))
    opened = Dock(qgis_iface)
    qtbot.addWidget(opened)
    opened.open_job("quantity")
    given = {"POINTS": samples.id(), "POINT_VALUE": "zinc", "UNIT": "ppm", "THRESHOLD": 500.0}
    opened.page.form.set_values({**given, "EXTENT": "0,1000,0,1000", "CELL_SIZE": 40.0, "REALIZATIONS": 3})
    yield opened
    opened.shut_down()


def press_run(qtbot, page):
    page.panel.run_button.click()
    qtbot.waitUntil(lambda: page.panel.worker is None, timeout=120_000)
    assert page.panel.status.text().startswith("Finished"), page.panel.messages.toPlainText()


def test_a_tool_takes_the_samples_of_the_method_whenever_they_change(dock):
    method, step = dock.page, dock.bar.page_chosen.emit
    step("fitmodel")
    tool = dock.page
    assert tool.form.values()["POINT_VALUE"] == "zinc"
    tool.form.set_values({"POINT_VALUE": "lead"})
    step("turningbands")
    step("fitmodel")
    assert tool.form.values()["POINT_VALUE"] == "lead"  # the user's own choice
    step("turningbands")
    method.form.set_values({"TREND": 1})
    step("fitmodel")
    assert (tool.form.values()["POINT_VALUE"], tool.form.values()["TREND"]) == ("zinc", 1)


def test_the_threshold_of_one_metal_is_not_kept_for_the_next_unseen(dock):
    form, messages = dock.page.form, dock.page.panel.messages
    assert not messages.notes
    form.set_values({"POINT_VALUE": "lead"})
    assert "is still 500 ppm, as for zinc" in messages.toPlainText()
    form.set_values({"THRESHOLD": 100.0})
    assert not messages.notes


def test_a_run_leads_to_its_quantities_which_say_how_much_is_unsampled(dock, qtbot):
    page = dock.page
    assert page.panel.results_button.isHidden()
    press_run(qtbot, page)
    assert (page.form.hints.shown["NEIGHBORS"], page.form.hints.shown["LINES"].isdigit()) == ("all 45", True)
    assert not page.panel.results_button.isHidden()
    page.panel.results_button.click()
    results = dock.page
    assert results.runs.currentText() == "zinc: Turning bands"
    results.tabs.setCurrentWidget(results.quantities)
    press_run(qtbot, results)
    share = int(results.panel.messages.toPlainText().partition("grid, and ")[2].partition(" %")[0])
    assert 48 <= share <= 52  # the cells on the diagonal may fall either way
    results.tabs.setCurrentWidget(results.maps)
    press_run(qtbot, results)
    needed = results.maps.below.heightForWidth(380) - results.maps.column.heightForWidth(380)
    assert needed >= results.maps.plot.minimumHeight() + results.maps.caption.heightForWidth(380)


def test_kriging_keeps_the_unit_for_its_legends(dock, qtbot, project):
    dock.switch_method("kriging")
    press_run(qtbot, dock.page)
    [estimate] = project.mapLayersByName("Kriging estimate: zinc")
    assert estimate.customProperty("georealize/heading") == "zinc (ppm)"


def test_a_drawn_point_is_asked_for_in_the_units_of_its_page(dock, qtbot):
    qtbot.addWidget(prompt := Prompt(None, "Point", {"value": "", "z": ""}, None, dock.page.form.hints.units))
    assert {"Value (ppm)", "Elevation (m)"} <= {label.text() for label in prompt.findChildren(QLabel)}


def test_drawn_rivers_and_wells_are_asked_for_in_the_unit_of_time(dock, qtbot):
    form = dock.open_page("headsandtests").form
    form.set_values({"HEADS": dock.built_page("turningbands").form.values()["POINTS"], "TIME_UNIT": 1})
    qtbot.addWidget(prompt := Prompt(None, "Well", {"rate": "", "conductance": ""}, None, form.hints.units))
    labels = {label.text() for label in prompt.findChildren(QLabel)}
    assert {"Rate taken out (m³/second)", "Conductance per unit of length (m/second)"} <= labels
