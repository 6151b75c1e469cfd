"""A new user's first minutes, in the real desktop on a small screen."""

import numpy as np
from qgis.core import QgsApplication, QgsProcessingFeatureSourceDefinition, QgsProject
from qgis.PyQt.QtCore import QCoreApplication, QPoint, Qt, QUrl
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication

import georealize as gr
from georealize.plugin.project.settings import ENTRY, plain
from georealize.tools.strings import Listener, all_strings
from support.desktop import run_in_desktop


def held(page):
    return {name: plain(value) for name, value in page.settings().items() if plain(value) not in (None, "", [])}


def first_minutes(desktop):
    from qgis.utils import plugins

    window, project, listener = desktop.iface.mainWindow(), QgsProject.instance(), Listener()
    desktop.allow_previews()
    QApplication.setActiveWindow(window)
    QCoreApplication.installTranslator(listener)
    plugins["georealize"].action.trigger()
    dock = plugins["georealize"].dock
    assert dock.start.isVisible()
    desktop.screenshot("start")
    desktop.click(dock.start.buttons[0]["turningbands"][1])
    page = dock.page
    from_example_to_run(desktop, dock, page)
    by_keyboard(desktop, dock, page)
    through_the_project(desktop, dock, page)

    project.clear()
    QgsApplication.setUITheme("Night Mapping")
    page = dock.open_page("fitmodel")
    page.open_example()
    desktop.run(page.panel)
    page.scroll_area.verticalScrollBar().setValue(page.box.y() - 90)
    desktop.screenshot("dark")
    assert 0.1 < max(page.plot.figure.get_facecolor()[:3]) < 0.4
    assert int(page.plot.figure.legends[0].get_texts()[0].get_color()[1:3], 16) > 150

    for key in dock.kinds:
        dock.open_page(key)
        QApplication.processEvents()
        assert (window.width(), window.height()) == (1366, 700), key
    QCoreApplication.removeTranslator(listener)
    assert not (missed := listener.heard - set(all_strings())), missed


def from_example_to_run(desktop, dock, page):
    def previewed(**values):
        page.form.set_values(values)
        desktop.wait(lambda: not page.preview.busy)
        return page.preview.picture

    project = QgsProject.instance()
    assert [layer.name() for layer in project.mapLayers().values()] == ["Soil samples"]
    desktop.click(dock.example_button)
    assert project.count() == 1
    first = previewed(SEED=5, REALIZATIONS=20)
    assert (page.form.rows["SEED"].isVisible(), page.form.rows["THREADS"].isVisible()) == (True, False)
    assert previewed(REALIZATIONS=50) is first
    desktop.run(page.panel)
    assert (page.panel.run_button.hasFocus(), page.scroll_area.verticalScrollBar().value()) == (True, 0)
    drawn = gr.read_raster(project.mapLayersByName("Realization 1")[0])
    assert np.allclose(first.values, drawn.values, rtol=1e-5)  # the grid is small enough to be previewed whole

    rough = previewed(MODEL_TEXT="exponential sill=1 scale=5", TRANSFORM=1)
    assert np.diff(rough.values).std() > 1.5 * np.diff(first.values).std()
    desktop.click(page.preview.another)
    assert not np.allclose(previewed().values, rough.values)
    assert previewed(MODEL_TEXT="nonsense") is None
    assert "nonsense" in page.preview.caption.text()
    desktop.click(page.preview.switch)
    assert previewed(MODEL_TEXT="") is None

    before = held(page)
    dock.reset_action.trigger()
    assert "POINTS" not in held(page)
    dock.undo_action.trigger()
    assert held(page) == before


def by_keyboard(desktop, dock, page):
    dock.chooser.setFocus()
    stops = []
    while QApplication.focusWidget() is not page.panel.run_button:
        QTest.keyClick(QApplication.focusWidget(), Qt.Key.Key_Tab)
        stops.append(QApplication.focusWidget())
        assert dock.isAncestorOf(stops[-1])
        assert len(stops) < 100
    heights = [stop.mapTo(page.form, QPoint()).y() for stop in stops if page.form.isAncestorOf(stop)]
    assert len(heights) > 15
    assert min(np.diff(heights)) > -10
    model, grid = page.form.boxes["Covariates"], page.form.boxes["Grid"]
    assert {model.arrow, grid.more} <= set(stops)
    for button in (model.arrow, grid.more):
        QTest.keyClick(button, Qt.Key.Key_Space)
    assert page.form.rows["TREND"].isVisible()
    assert page.form.rows["MASK"].isVisible()
    page.scroll_area.verticalScrollBar().setValue(grid.y())
    desktop.screenshot("more")

    box = page.form.wrappers["THRESHOLD"].wrappedWidget()
    box.setFocus()
    box.selectAll()
    QTest.keyClicks(box, "2.5e-9")
    assert page.parameters()["THRESHOLD"] == 2.5e-9
    QTest.keyClicks(box, " m/s")
    QTest.keyClick(box, Qt.Key.Key_Return, Qt.KeyboardModifier.ControlModifier)
    assert "(THRESHOLD) must be a number" in page.panel.messages.toPlainText()
    box.selectAll()
    QTest.keyClicks(box, "450")
    QTest.keyClick(box, Qt.Key.Key_Return, Qt.KeyboardModifier.ControlModifier)
    desktop.wait(lambda: QgsProject.instance().mapLayersByName("Probability above 450"), 30)

    QTest.keyClick(box, Qt.Key.Key_F1)
    assert "turning bands" in dock.manual.browser.toPlainText().lower()
    desktop.screenshot("manual", dock.manual)
    dock.manual.browser.anchorClicked.emit(QUrl("tutorial-proportions.html"))
    assert dock.manual.browser.toPlainText().lstrip().startswith("Tutorial")
    desktop.screenshot("tutorial", dock.manual)
    dock.manual.close()


def through_the_project(desktop, dock, page):
    project, path = QgsProject.instance(), str(desktop.folder / "site.qgz")
    samples = page.form.layer("POINTS")
    samples.selectByIds(list(range(1, 100)))
    selection = QgsProcessingFeatureSourceDefinition(samples.id(), True)
    page.form.set_values({"CRS": "EPSG:32632", "OUTPUT": str(desktop.folder / "run"), "POINTS": selection})
    for key in ("scalepatterns", "faciestoslowness", "importtraveltimes"):
        dock.open_page(key).open_example()
    dock.page.columns["ERROR_COLUMN"].setCurrentIndex(0)
    patterns = dock.pages["scalepatterns"]
    desktop.wait(lambda: not patterns.previewing)
    assert patterns.table.text() == "1: 0.4"
    dock.open_page("turningbands")
    saved = {key: held(item) for key, item in dock.pages.items()}
    saved["importtraveltimes"]["TABLE"] = str(desktop.folder / "example_travel_times" / "travel_times.csv")
    assert project.write(path)
    assert not project.isDirty()

    project.clear()
    assert "THRESHOLD" not in held(page)
    dock.open_page("kriging")
    assert project.read(path)
    desktop.wait(lambda: not patterns.previewing)
    assert dock.page is page
    assert "none is selected now" in page.panel.messages.toPlainText()  # QGIS saves no selections
    saved["turningbands"]["POINTS"] = saved["turningbands"]["POINTS"]["selection"]
    for key, values in saved.items():
        assert held(dock.pages[key]) == values, (held(dock.pages[key]), values)

    later = type(dock)(desktop.iface)  # as when the dock is first opened after the project
    assert (list(later.pages), held(later.page)) == (["turningbands"], saved["turningbands"])
    assert later.open_page("scalepatterns").parameters()["PROPORTIONS"] == "1: 0.4"
    later.shut_down()
    later.deleteLater()

    page.fill({**saved["turningbands"], "POINT_VALUE": "lead", "KNOWN": "removed_1"})
    assert page.panel.messages.toPlainText().count("is no longer in") == 2

    # Settings of a later version are not overwritten.
    project.writeEntry(*ENTRY, '{"format": 2}')
    dock._restore()
    project.write(path)
    assert project.readEntry(*ENTRY)[0] == '{"format": 2}'


def test_the_first_minutes(tmp_path):
    run_in_desktop(first_minutes, tmp_path)
