"""From utrecht.csv to a section of sand probability and MODFLOW models, by point and click."""

import flopy
import numpy as np
from qgis.core import QgsPointXY, QgsProject
from qgis.PyQt.QtCore import QEvent, QPoint, QPointF, Qt
from qgis.PyQt.QtGui import QMouseEvent
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication

import georealize as gr
from support.data import data_file
from support.solids import shown_in_3d

LEFT, NONE = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
NAMES = {"Z": "sand", "G": "sand", "K": "clay", "L": "clay", "V": "peat"}


def import_logs(desktop):
    page = desktop.open_page("importboreholes")
    page.form.set_values({"INTERVALS": str(data_file("boreholes/utrecht.csv")), "CRS": "EPSG:28992"})
    table = page.facies.table
    desktop.wait(lambda: table.rowCount() == 8)
    assert table.rows()[0] == ["Z", "1,525.5 m", "Z"]
    for row, (code, _, _) in enumerate(table.rows()):
        table.item(row, 2).setText(NAMES.get(code, ""))
    assert "unknown 34.3 m (2%)" in page.facies.totals.text()
    desktop.run(page.panel)
    assert "GM (18.49 m)" in page.panel.messages.toPlainText()
    page.use_button.menu().actions()[0].trigger()
    return desktop.open_page("plurigaussian")


def edit_proportions(desktop, page):
    editor = page.curve
    page.form.boxes["Target proportions"].setCollapsed(False)
    desktop.click(editor.show_button)
    desktop.wait(lambda: page.panel.worker is None)
    assert editor.plot is not None, page.panel.messages.toPlainText()
    desktop.pause(0.5)
    page.scroll_area.ensureWidgetVisible(editor.plot)
    desktop.pause(0.5)

    def at(share, elevation):
        x, y = editor.axes.transData.transform((share, elevation))
        return QPoint(round(x), round(editor.plot.height() - y))

    assert editor.curve.at(np.array(-20.0))[2] > 0.9  # the aquifer
    QTest.mousePress(editor.plot, LEFT, NONE, at(0.5, -15))
    QApplication.sendEvent(editor.plot, QMouseEvent(QEvent.Type.MouseMove, QPointF(at(0.5, -25)), LEFT, LEFT, NONE))
    QTest.mouseRelease(editor.plot, LEFT, NONE, at(0.5, -25))
    assert abs(editor.curve.at(np.array(-20.0))[2] - 0.5) < 0.03
    assert page.form.values()["PROPORTION_CURVE"].startswith("clay, peat, sand; ")
    desktop.click(editor.reset_button)
    desktop.wait(lambda: page.panel.worker is None)
    assert editor.curve.at(np.array(-20.0))[2] > 0.9


def cut_section(desktop, page):
    canvas, tab = desktop.iface.mapCanvas(), page.section
    page.tabs.setCurrentWidget(tab)
    assert tab.layers.currentText() == "Probability of sand"
    desktop.click(tab.draw_button)
    for place in ((139_620, 455_080), (140_150, 455_700), (141_150, 455_880)):
        pixel = canvas.getCoordinateTransform().transform(QgsPointXY(*place))
        QTest.mouseClick(canvas.viewport(), LEFT, NONE, QPoint(round(pixel.x()), round(pixel.y())))
    QTest.mouseClick(canvas.viewport(), Qt.MouseButton.RightButton, NONE, QPoint(20, 20))
    desktop.wait(lambda: page.panel.worker is None)
    assert tab.view is not None, page.panel.messages.toPlainText()
    section = tab.view.section
    elevations = section.grid.centres()[:, 1].reshape(section.values.shape)
    assert np.nanmean(section.values[(elevations < -8) & (elevations > -28)]) > 0.9
    assert np.nanmean(section.values[(elevations < -49) & (elevations > -53)]) < 0.6
    assert np.isnan(section.values[elevations > 3]).mean() > 0.5  # air
    assert len(tab.view.holes.names) >= 5
    tab.save_picture(str(desktop.folder / "section-picture.png"))
    tab.save_raster(str(desktop.folder / "section.tif"))
    assert np.allclose(gr.read_raster(desktop.folder / "section.tif").values, section.values, equal_nan=True)
    page.browse.level.number.setValue(page.view.grid.nz // 6)
    assert page.browse.elevation.text().startswith("Elevation -")
    canvas.setExtent(QgsProject.instance().mapLayer(tab.layers.currentData()).extent().buffered(60))
    canvas.refresh()


def show_in_3d(desktop, page):
    page.section.panel.hide()
    page.tabs.setCurrentWidget(page.solid)
    assert page.solid.layers.currentText() == "Most likely facies"
    page.solid.facies.setCheckedItems(["peat"])
    desktop.run(page.panel)
    assert [node.name() for node in page.solid.group.findLayers()] == ["Holes", "Fences", "Body: peat"]
    desktop.wait(lambda: shown_in_3d(desktop, "#f2d974") > 0.03, 60, "no sand is seen in the 3-D view")
    desktop.screenshot("view-3d", QApplication.primaryScreen())


def utrecht(desktop, changes):
    """With no changes, every setting of the simulation is its default."""
    page = import_logs(desktop)
    page.form.set_values(changes)
    edit_proportions(desktop, page)
    desktop.click(page.panel.run_button)
    desktop.wait(lambda: page.panel.worker is None, 1500)
    assert page.panel.status.text().startswith("Finished"), page.panel.messages.toPlainText()
    if not page.preview.switch.isChecked():
        desktop.click(page.preview.switch)
    desktop.wait(lambda: not page.preview.busy)
    assert page.preview.picture is not None, page.preview.caption.text()

    results = desktop.open_page("checkrun")
    desktop.wait(lambda: results.view is not None)
    assert results.browse.level.position > 0  # the highest layers are air
    cut_section(desktop, results)
    results.tabs.setCurrentWidget(results.maps)
    results.maps.form.set_values({"STATISTIC": 7})
    results.maps.others.setCheckedItems(["peat"])
    desktop.run(results.panel)
    assert QgsProject.instance().mapLayersByName("Thickness of clay or peat")

    results.tabs.setCurrentWidget(results.flow)
    desktop.run(results.panel)
    desktop.screenshot("modflow")
    run = results.view
    assert len(results.flow.written) == len(run)
    model = flopy.mf6.MFSimulation.load(sim_ws=results.flow.written[-1], verbosity_level=0).get_model()
    assert np.array_equal(model.dis.idomain.array == 1, run.grid.active)
    assert np.array_equal((model.npf.k.array == 10) & run.grid.active, run[-1].values == 3)
    if desktop.keeps_pictures or not changes:  # the suite has a smaller case of its own
        show_in_3d(desktop, results)
