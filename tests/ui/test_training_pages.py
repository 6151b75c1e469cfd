import html
import time

import pytest
from qgis.PyQt.QtCore import Qt

from georealize.plugin.examples.aquifer import raster_layer
from georealize.ui.dock import Dock


@pytest.fixture
def dock(qtbot, plugin, qgis_iface, project, channels, tmp_path):
    image = project.addMapLayer(raster_layer(tmp_path, "Channels", channels))
    opened = Dock(qgis_iface)
    qtbot.addWidget(opened)
    opened.image = image
    yield opened
    opened.shut_down()


def press(qtbot, page, button):
    with qtbot.waitSignal(page.panel.ended, timeout=300_000):
        qtbot.mouseClick(button, Qt.MouseButton.LeftButton)


@pytest.mark.parametrize("key", ["directsampling", "quicksampling", "fillgaps", "downscale"])
def test_every_field_has_a_tooltip(dock, key):
    for name, wrapper in dock.open_page(key).form.wrappers.items():
        assert len(wrapper.parameterDefinition().help()) > 10, name
        assert wrapper.parameterDefinition().description() in html.unescape(wrapper.wrappedWidget().toolTip())


def test_time_left_shows_and_cancel_acts_inside_one_large_realization(qtbot, dock, project):
    page = dock.open_page("quicksampling")
    page.form.set_values({"TRAINING_IMAGE": dock.image.id(), "EXTENT": "0,20000,0,20000", "REALIZATIONS": 1})
    qtbot.mouseClick(page.panel.run_button, Qt.MouseButton.LeftButton)
    qtbot.waitUntil(lambda: "left" in page.panel.status.text(), timeout=300_000)
    asked = time.monotonic()
    press(qtbot, page, page.panel.cancel_button)
    assert time.monotonic() - asked < 1
    assert page.panel.status.text().startswith("Cancelled")
    assert page.panel.run_button.isEnabled()
    assert len(project.mapLayers()) == 1


def test_an_error_is_shown_and_the_form_kept(qtbot, dock):
    page = dock.open_page("directsampling")
    page.form.set_values({"TRAINING_IMAGE": dock.image.id(), "PROPORTIONS": "gravel: 0.5", "NEIGHBORS": 31})
    press(qtbot, page, page.panel.run_button)
    assert "facies 'gravel' is not in 'Channels'" in page.panel.messages.toPlainText()
    assert page.form.values()["NEIGHBORS"] == 31


def test_suggested_parameters_are_filled_in_with_their_curve(qtbot, dock):
    page = dock.open_page("directsampling")
    page.form.set_values({"TRAINING_IMAGE": dock.image.id(), "THRESHOLD": 0.9})
    press(qtbot, page, page.suggest_button)
    assert page.form.values()["THRESHOLD"] < 0.1
    assert len(page.plot.figure.axes[0].lines) == 5
