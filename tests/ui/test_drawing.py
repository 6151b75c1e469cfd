"""Drawing with the mouse, and a crosshole study by point and click, in the real desktop."""

import math

import numpy as np
import pytest
from qgis.core import QgsCoordinateReferenceSystem, QgsPointXY, QgsProject, QgsRectangle, QgsUnitTypes
from qgis.PyQt.QtCore import QEvent, QPoint, QPointF, Qt
from qgis.PyQt.QtGui import QMouseEvent
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication

import georealize as gr
from georealize.core.runs.storage.run_file import read_measurements
from georealize.plugin.examples.aquifer import raster_layer
from georealize.plugin.project import drawings

LEFT, RIGHT, PLAIN = Qt.MouseButton.LeftButton, Qt.MouseButton.RightButton, Qt.KeyboardModifier.NoModifier
VELOCITIES = ["0.08", "0.0625", "0.05", "0.1", "0.125"]


class Hand:
    def __init__(self, desktop):
        self.desktop, self.canvas = desktop, desktop.iface.mapCanvas()

    def look_at(self, *bounds):
        self.desktop.pause(0.2)
        self.canvas.setExtent(QgsRectangle(*bounds))
        self.canvas.refresh()
        self.desktop.pause(0.2)

    def pixel(self, x, y):
        place = self.canvas.getCoordinateTransform().transform(QgsPointXY(x, y))
        return QPoint(round(place.x()), round(place.y()))

    def move(self, x, y, held=Qt.MouseButton.NoButton):
        event = QMouseEvent(QEvent.Type.MouseMove, QPointF(self.pixel(x, y)), Qt.MouseButton.NoButton, held, PLAIN)
        QApplication.sendEvent(self.canvas.viewport(), event)

    def click(self, *places, button=LEFT, keys=PLAIN):
        for place in places:
            self.move(*place)
            QTest.mouseClick(self.canvas.viewport(), button, keys, self.pixel(*place))

    def drag(self, start, end):
        QTest.mousePress(self.canvas.viewport(), LEFT, PLAIN, self.pixel(*start))
        self.move(*end, held=LEFT)
        QTest.mouseRelease(self.canvas.viewport(), LEFT, PLAIN, self.pixel(*end))

    def type(self, bar, **texts):
        for key, text in texts.items():
            bar.prompt.entries[key].clear()
            QTest.keyClicks(bar.prompt.entries[key], text)

    def answer(self, bar, **texts):
        self.type(bar, **texts)
        self.desktop.click(bar.prompt.ok_button)
        assert bar.prompt is None
        self.desktop.pause(0.1)


def named(name):
    (layer,) = QgsProject.instance().mapLayersByName(name)
    return layer


def rows(layer, *fields):
    return sorted(tuple(feature[field] for field in fields) for feature in layer.getFeatures())


def shape(layer, name):
    return next(feature.geometry() for feature in layer.getFeatures() if feature["name"] == name)


def reopen(desktop, name):
    project, path = QgsProject.instance(), str(desktop.folder / name)
    assert project.write(path)
    project.clear()
    assert project.read(path)
    desktop.pause(0.2)


def draw_on_a_map(desktop, hand):
    project, image = QgsProject.instance(), gr.example_image("channels")
    x, y = 400_000, 5_200_000
    grid = gr.Grid(250, 250, cell=10, origin=(x, y), crs="EPSG:32632")
    image = gr.Raster(image.values, grid, True, legend=image.legend)
    project.addMapLayer(raster_layer(desktop.folder, "Channels", image))
    page = desktop.open_page("directsampling")
    extent = f"{x},{x + 800},{y},{y + 600} [EPSG:32632]"
    page.form.set_values({"TRAINING_IMAGE": named("Channels").id(), "EXTENT": extent, "REALIZATIONS": 2, "SEED": 1})
    hand.look_at(x - 30, y - 30, x + 830, y + 630)
    blocks, points, pixel = page.drawing["BLOCKS"], page.drawing["POINTS"], hand.canvas.mapUnitsPerPixel()

    desktop.click(blocks.buttons["Polygon"])
    hand.click((x + 100, y + 100), (x + 300, y + 100), (x + 100, y + 300), (x + 300, y + 300))
    hand.click((x, y), button=RIGHT)
    assert blocks.prompt is None
    assert "crosses itself" in blocks.status.text()
    QTest.keyClick(hand.canvas, Qt.Key.Key_Backspace)
    desktop.click(blocks.buttons["Undo"])
    hand.click((x + 300, y + 300), (x + 100, y + 300))
    QTest.mouseDClick(hand.canvas.viewport(), LEFT, PLAIN, hand.pixel(x + 100, y + 300))
    assert not blocks.prompt.ok_button.isEnabled()
    desktop.wait(lambda: "Searching" not in blocks.prompt.reach.text())
    means = np.lib.stride_tricks.sliding_window_view(image.values, (20, 20)).mean(axis=(2, 3))
    assert f"(400 cells), the training image has means from {means.min():.4g} to {means.max():.4g}." in (
        blocks.prompt.reach.text()
    )
    hand.type(blocks, target="0.99", tolerance="0.05")
    assert "out of the training image's reach" in blocks.prompt.remark.text()
    hand.answer(blocks, target="0.4")
    drawn = named("Drawn blocks")
    assert shape(drawn, "B1").area() == pytest.approx(200**2, rel=0.02)
    assert page.form.layer("BLOCKS") is drawn
    assert [page.parameters()[name] for name in ("BLOCK_TARGET", "BLOCK_TOLERANCE")] == ["target", "tolerance"]

    desktop.click(blocks.buttons["Disc"])
    assert not blocks.buttons["Polygon"].isChecked()
    hand.click((x + 600, y + 100))
    QTest.keyClick(hand.canvas, Qt.Key.Key_Escape)
    hand.drag((x + 550, y + 400), (x + 670, y + 400))
    hand.answer(blocks, target="0.1")
    assert shape(drawn, "B2").area() == pytest.approx(math.pi * 120**2, rel=0.03)
    hand.click((x + 600, y + 100), (x + 650, y + 100))
    blocks.prompt.reject()
    hand.click((x + 600, y + 100), (x + 650, y + 100))
    hand.answer(blocks, target="0.3")
    assert drawn.featureCount() == 3
    desktop.click(blocks.buttons["Undo"])
    assert drawn.featureCount() == 2
    desktop.iface.mainWindow().findChild(type(desktop.iface.actionExit()), "mActionRedo").trigger()
    assert drawn.featureCount() == 3
    desktop.click(blocks.buttons["Undo"])

    corner = shape(drawn, "B1").vertexAt(2)
    beside = (corner.x() + 4 * pixel, corner.y() + 4 * pixel)
    desktop.click(points.buttons["Point"])
    hand.click(beside)
    desktop.wait(lambda: "Searching" not in points.prompt.reach.text())
    assert "0 (clay), 1 (sand)" in points.prompt.reach.text()
    hand.answer(points, value="1")
    assert shape(named("Drawn points"), "P1").asPoint() == QgsPointXY(corner)
    hand.click(beside, keys=Qt.KeyboardModifier.ControlModifier)
    hand.answer(points, value="1")
    assert shape(named("Drawn points"), "P2").asPoint().distance(QgsPointXY(corner)) > 3 * pixel
    desktop.click(points.buttons["Undo"])
    assert not project.snappingConfig().enabled()

    # On a map in another CRS, the shape still lands where it was clicked.
    project.setCrs(QgsCoordinateReferenceSystem("EPSG:3857"))
    there = hand.canvas.mapSettings().layerToMapCoordinates(drawn, QgsPointXY(x + 700, y + 100))
    hand.look_at(there.x() - 500, there.y() - 500, there.x() + 500, there.y() + 500)
    hand.click((there.x(), there.y()))
    hand.answer(points, name="Well", value="0")
    assert shape(named("Drawn points"), "Well").asPoint().distance(x + 700, y + 100) < 2
    project.setCrs(drawn.crs())
    hand.look_at(x - 30, y - 30, x + 830, y + 630)

    style = drawn.renderer().dump()
    desktop.run(page.panel)
    assert rows(named("Misfit"), "name", "target") == [("B1", 0.4), ("B2", 0.1)]
    assert shape(named("Misfit"), "B2").area() == pytest.approx(shape(drawn, "B2").area())
    assert (drawn.renderer().dump(), drawn.fields().names()) == (style, ["fid", "name", "target", "tolerance"])
    desktop.screenshot("drawing")

    desktop.click(blocks.buttons["Ray"])
    hand.click((x + 20, y + 500), (x + 420, y + 500))
    hand.answer(blocks, target="0.25")
    assert page.form.layer("BLOCKS") is named("Drawn blocks")
    assert page.form.values()["MORE_BLOCKS"] == [named("Drawn rays").id()]
    earlier = named("Misfit")
    desktop.run(page.panel)
    (misfit,) = (layer for layer in project.mapLayersByName("Misfit") if layer is not earlier)  # in no set order
    assert [row[0] for row in rows(misfit, "name")] == ["B1", "B2", "R1"]

    reopen(desktop, "map.qgz")
    assert hand.canvas.mapTool() not in blocks.tools.values()
    assert rows(named("Drawn blocks"), "name", "target", "tolerance") == [("B1", 0.4, 0.05), ("B2", 0.1, 0.05)]
    assert rows(named("Drawn points"), "name", "value") == [("P1", 1), ("Well", 0)]
    assert shape(named("Drawn rays"), "R1").length() == pytest.approx(400, abs=2 * pixel)
    assert named("Drawn blocks").labelsEnabled()
    page.form.set_values({"BLOCKS": named("Drawn blocks").id()})
    hand.look_at(x - 30, y - 30, x + 830, y + 630)
    desktop.click(blocks.buttons["Disc"])
    hand.click((x + 600, y + 100), (x + 650, y + 100))
    hand.answer(blocks, target="0.3")
    assert rows(named("Drawn blocks"), "name")[-1] == ("B3",)
    assert project.write()
    project.clear()


def study_a_section(desktop, hand):
    project = QgsProject.instance()
    project.setCrs(QgsCoordinateReferenceSystem("EPSG:4326"))
    project.addMapLayer(raster_layer(desktop.folder, "Gravel pit", gr.example_image("section")))
    page = desktop.open_page("faciestoslowness")
    page.form.set_values({"FACIES": named("Gravel pit").id()})
    assert page.table.item(2, 0).text() == "2: silt"
    for row, text in enumerate(VELOCITIES):
        page.table.item(row, 1).setText(text)
    assert page.table.item(2, 2).text() == "20"
    desktop.run(page.panel)
    assert hand.canvas.mapUnits() == QgsUnitTypes.DistanceMeters

    (desktop.folder / "times.csv").write_text("t,sx,sz,rx,rz\n50,0,1,4,4\n40,0,2,4,2\n")
    page = desktop.open_page("importtraveltimes")
    page.form.set_values({"TABLE": str(desktop.folder / "times.csv"), "ERROR": 0.5})
    for box, start in zip(page.columns.values(), ("sx: 0, 0", "sz", "rx", "rz", "t")):
        box.setCurrentIndex(box.findText(start, Qt.MatchFlag.MatchStartsWith))
    desktop.run(page.panel)
    assert rows(named("Rays"), "target", "tolerance") == [(10, 0.1), (10, 0.125)]
    project.removeMapLayer(named("Rays"))

    page = desktop.open_page("blockmeans")
    page.form.set_values({"REFERENCE": named("Gravel pit").id()})
    hand.look_at(0, 0, 8, 7)
    desktop.click(page.drawing["BLOCKS"].buttons["Disc"])
    hand.drag((4, 4), (5, 4))
    assert page.drawing["BLOCKS"].prompt is None  # this page finds the targets itself
    desktop.run(page.panel)
    assert 0 < rows(named("Block means"), "target")[0][0] < 4
    named("Drawn blocks").rollBack()
    project.removeMapLayers([named("Block means").id(), named("Drawn blocks").id()])

    desktop.run(desktop.open_page("crossholesurvey").panel)
    assert named("Survey rays").featureCount() == 694
    page = desktop.open_page("raycoverage")
    page.form.set_values({"RAYS": named("Survey rays").id(), "CELL_SIZE": 0.25})
    desktop.run(page.panel)
    page = desktop.open_page("blockmeans")
    page.form.set_values({"REFERENCE": named("Slowness").id(), "BLOCKS": named("Survey rays").id(), "TOLERANCE": 0.5})
    desktop.run(page.panel)

    page = desktop.open_page("directsampling")
    inputs = {"TRAINING_IMAGE": named("Slowness").id(), "BLOCKS": named("Block means").id(), "POINTS": None}
    page.form.set_values({**inputs, "EXTENT": "0,4,0,7", "REALIZATIONS": 2, "SEED": 2, "SCAN_FRACTION": 0.05})
    assert page.parameters()["BLOCK_TARGET"] == "target"
    desktop.run(page.panel)
    assert named("Misfit").featureCount() == 694, page.panel.messages.toPlainText()
    project.layerTreeRoot().findLayer(named("Misfit")).setItemVisibilityChecked(True)
    for name in ("Bent rays of realization 1", "Survey rays", "Block means", "Ray coverage", "Slowness", "Gravel pit"):
        node = project.layerTreeRoot().findLayer(named(name))
        node.setItemVisibilityChecked(False)
        node.setExpanded(False)
    hand.look_at(-0.2, -0.2, 4.2, 7.2)
    hand.move(2, 3.5)
    desktop.wait(lambda: not page.preview.busy)
    desktop.screenshot("blocks-and-rays")
    assert 20 < hand.canvas.scale() < 60  # seven metres on the screen

    blocks = page.drawing["BLOCKS"]
    desktop.click(blocks.buttons["Ray"])
    hand.click((0.03, 6.88), (3.97, 0.13))
    desktop.wait(lambda: "Searching" not in blocks.prompt.reach.text())
    assert "the training image has means from" in blocks.prompt.reach.text(), blocks.prompt.reach.text()
    hand.answer(blocks, target="13")
    assert shape(named("Block means"), "R1").length() == pytest.approx(math.hypot(3.95, 6.75))
    desktop.click(blocks.buttons["Undo"])
    named("Block means").rollBack()

    reopen(desktop, "section.qgz")
    assert hand.canvas.mapUnits() == QgsUnitTypes.DistanceMeters
    assert [layer.name() for layer in project.mapLayers().values() if layer.crs().isValid()] == []
    facies = {item.label: item.value for item in named("Most likely facies").renderer().classes()}
    assert facies["silt"] == 20


def boundaries(desktop):
    hand, page = Hand(desktop), desktop.open_dock().open_page("headsandtests")
    page.open_example()
    page.form.set_values({"RIVERS": None})
    hand.look_at(450_000, 5_200_000, 451_000, 5_200_750)
    for name, tool, places, answers in (
        ("RIVERS", "Line", [(450_800, 5_200_050), (450_750, 5_200_700)], {"stage": "101", "conductance": "2"}),
        ("SUPPLY", "Point", [(450_300, 5_200_200)], {"rate": "50"}),
    ):
        page.drawing[name].buttons[tool].click()
        hand.click(*places)
        if tool == "Line":
            hand.click(places[-1], button=RIGHT)
        hand.answer(page.drawing[name], **answers)
    desktop.screenshot("drawn-boundaries")
    page.panel.run_button.click()
    desktop.wait(lambda: page.path)
    aquifer = read_measurements(page.path).function.aquifer
    assert aquifer.rivers["Drawn rivers R1"][1:] == ((101,), 2)
    assert aquifer.wells.values.tolist() == [50]
    desktop.screenshot("drawn-boundaries-read")
    assert drawings.save_drawings(QgsProject.instance()) == []
    page.dock.open_page("modflowobservations")
    desktop.screenshot("modflow-observations")


def test_drawn_rivers_and_wells_join_the_aquifer(in_desktop):
    in_desktop(boundaries)


def drawing(desktop):
    hand = Hand(desktop)
    draw_on_a_map(desktop, hand)
    study_a_section(desktop, hand)


def test_drawing_and_a_crosshole_study(in_desktop):
    in_desktop(drawing)
