"""The dock and the map on a screen of 1366 × 768."""

from qgis.core import QgsLayerTreeModel, QgsPointXY, QgsProject
from qgis.PyQt.QtCore import QEvent, QPoint, QPointF, Qt
from qgis.PyQt.QtGui import QMouseEvent
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QComboBox, QDockWidget, QMenu

from georealize.ui.widgets.form.fields import extent_entry

LEFT, NONE = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier


def settle(desktop, page):
    desktop.pause(0.1)
    desktop.wait(lambda: not page.outline.refresher.busy)


def outline(desktop):
    canvas, page = desktop.iface.mapCanvas(), desktop.open_page("quicksampling")
    page.open_example()
    page.form.set_values({"EXTENT": "400000,401000,5200000,5200500 [EPSG:32632]", "CELL_SIZE": 20})
    settle(desktop, page)
    assert page.outline.tag.text() == "50 × 25 = 1,250 cells of 20 × 20 m"
    assert page.outline.band.asGeometry().boundingBox().toString(0) == "400000,5200000 : 401000,5200500"

    # The count follows the mouse while an extent is drawn.
    field = page.form.wrappers["EXTENT"].wrappedWidget()
    actions = [action for menu in field.findChildren(QMenu) for action in menu.actions()]
    next(action for action in actions if action.text().startswith("Draw on")).trigger()
    corners = (
        canvas.getCoordinateTransform().transform(QgsPointXY(x, y))
        for x, y in ((400_000, 5_200_000), (401_390, 5_200_790))
    )
    start, end = (QPoint(round(corner.x()), round(corner.y())) for corner in corners)
    QTest.mousePress(canvas.viewport(), LEFT, NONE, start)
    for _ in range(2):
        QApplication.sendEvent(canvas.viewport(), QMouseEvent(QEvent.Type.MouseMove, QPointF(end), LEFT, LEFT, NONE))
    settle(desktop, page)
    assert page.outline.tag.text().startswith("70 × 40 = 2,800 cells")
    QTest.mouseRelease(canvas.viewport(), LEFT, NONE, end)
    settle(desktop, page)
    assert page.outline.tag.text().startswith("70 × 40")
    page.scroll_area.ensureWidgetVisible(page.outline.line)
    desktop.screenshot("outline-drawn")

    page.dock.open_page("fitmodel")
    assert page.outline.band is None
    page.dock.open_page("quicksampling").open_example()
    settle(desktop, page)
    desktop.wait(lambda: not desktop.keeps_pictures or not page.preview.busy)
    page.scroll_area.verticalScrollBar().setValue(page.form.boxes["Hard data"].y())
    desktop.screenshot("dock")
    page.form.set_values({"REALIZATIONS": 2})
    desktop.run(page.panel)
    assert page.outline.band is None
    desktop.click(page.drawing["POINTS"].buttons["Point"])
    assert page.outline.band is not None
    desktop.screenshot("quicksampling-run")


def test_the_grid_is_outlined_while_it_is_set_or_drawn(in_desktop):
    in_desktop(outline)


def room(desktop):
    desktop.allow_previews()
    window, page = desktop.iface.mainWindow(), desktop.open_page("turningbands")
    page.open_example()
    page.form.layer("POINTS").setName("Topsoil samples of the 2019 campaign")
    page.form.set_values({"REALIZATIONS": 2, "EXTENT": "400000,402400,5200000,5201600 [EPSG:32632]", "CELL_SIZE": 50})
    desktop.run(page.panel)
    desktop.pause(0.2)
    assert page.scroll_area.height() > 300
    choice = page.form.wrappers["POINTS"].wrappedWidget().findChild(QComboBox)
    entry = extent_entry(page.form.wrappers["EXTENT"].wrappedWidget())
    for widget, text, frame in ((choice, choice.currentText(), 45), (entry, entry.text(), 24)):
        assert widget.fontMetrics().horizontalAdvance(text) + frame <= widget.width(), text

    model, root = QgsLayerTreeModel(QgsProject.instance().layerTreeRoot()), QgsProject.instance().layerTreeRoot()
    headings = {
        node.name(): model.layerLegendNodes(node)[0].data(Qt.ItemDataRole.DisplayRole) for node in root.findLayers()[1:]
    }
    assert (headings["Probability above 300"], headings["Mean"]) == ("zinc: probability", "zinc")
    root.findLayers()[2].setExpanded(True)
    desktop.screenshot("room")

    viewer = next(panel for panel in window.findChildren(QDockWidget) if panel.windowTitle() == "Results Viewer")
    viewer.show()
    desktop.pause(0.3)
    desktop.open_dock()
    desktop.pause(0.2)
    assert window.height() == 700
    assert viewer in window.tabifiedDockWidgets(page.dock)
    assert page.scroll_area.height() > 280
    page.form.set_values({"MODEL_TEXT": "spherical 1 50"})
    page.form.boxes["Model"].setCollapsed(True)
    desktop.click(page.panel.run_button)
    assert not page.form.rows["MODEL_TEXT"].visibleRegion().isEmpty()
    desktop.screenshot("error", page.dock)
    viewer.hide()

    page.dock.chooser.showPopup()
    desktop.pause(0.1)
    assert page.dock.chooser.count() <= 10
    desktop.screenshot("jobs", page.dock.chooser.view())
    page.dock.chooser.hidePopup()


def test_the_form_keeps_its_room_and_nothing_is_clipped(in_desktop):
    in_desktop(room)
