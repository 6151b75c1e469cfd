"""Target proportions by point and click, in the real desktop."""

from dataclasses import replace

import numpy as np
import pytest
from qgis.core import QgsGeometry, QgsMarkerSymbol, QgsPointXY, QgsProject
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QLineEdit

import georealize as gr
from georealize.plugin.examples.aquifer import CRS, raster_layer, vector_layer
from georealize.ui.widgets.editors.proportion_table import IMAGE, SCALED, TARGET
from support.desktop import run_in_desktop


def target_proportions(desktop):
    def settle():
        desktop.wait(lambda: not page.previewing)

    def choose(**values):
        page.form.set_values(values)
        settle()

    def editors():
        return [edit for edit in page.table.findChildren(QLineEdit) if edit.isVisible()]

    def type_target(row, text):
        cell = page.table.visualItemRect(page.table.item(row, TARGET))
        QTest.mouseClick(page.table.viewport(), Qt.MouseButton.LeftButton, pos=cell.center())
        desktop.wait(editors, 10)
        editor = editors()[0]
        editor.selectAll()
        QTest.keyClick(editor, Qt.Key.Key_Delete)
        QTest.keyClicks(editor, text)
        QTest.keyClick(editor, Qt.Key.Key_Return)
        desktop.pause(0.05)
        settle()

    def column(number):
        return [page.table.item(row, number).text() for row in range(page.table.rowCount())]

    project, channels = QgsProject.instance(), gr.example_image("channels")
    beside = replace(channels.grid, origin=(397_000, 5_200_000), crs=CRS)
    image = project.addMapLayer(raster_layer(desktop.folder, "Channels", replace(channels, grid=beside)))
    places = [QgsGeometry.fromPointXY(QgsPointXY(400_305 + x, 5_200_305 + y)) for x in (0, 1200) for y in (0, 1200)]
    wells = vector_layer(
        desktop.folder, "Wells", "Point", "facies:integer", places + places[:1], [[1], [1], [1], [0], [1]]
    )
    wells.renderer().setSymbol(QgsMarkerSymbol.createSimple({"color": "white", "size": "2.2"}))
    project.addMapLayer(wells)
    page = desktop.open_page("annealing")
    settle()
    assert "Choose a training image" in page.remark.text()
    choose(TRAINING_IMAGE=image.id())
    assert column(0) == ["clay", "sand"]
    assert float(column(IMAGE)[1]) == pytest.approx(channels.values.mean(), abs=0.002)

    type_target(1, "40%")
    assert column(SCALED) == ["0.600", "0.400"]
    before, after = ([bar.get_height() for bar in bars] for bars in page.plot.figure.axes[0].containers)
    expected = gr.PatternHistogram.from_raster(channels)
    assert (before[-1], after[-1]) == (expected.frequencies[-1], expected.scaled({1: 0.4}).frequencies[-1])
    type_target(0, "0,7")
    assert "sum to 1.1, not to 1" in page.remark.text()
    assert column(SCALED) == ["", ""]
    type_target(0, "")

    choose(PROPORTION_POINTS=wells.id(), PROPORTION_FIELD="facies", PROPORTION_CELL=100)
    assert column(TARGET) == column(SCALED) == ["0.250", "0.750"]
    choose(PROPORTION_POINTS=None)
    assert column(TARGET) == ["", "40%"]

    choose(EXTENT=f"400000,401800,5200000,5201800 [{CRS}]", SEED=1, REALIZATIONS=1)
    desktop.run(page.panel)
    layers = {node.name(): node.layer() for node in project.layerTreeRoot().findLayers()}
    assert np.mean(gr.read_raster(layers["Realization 1"]).values) == pytest.approx(0.4, abs=0.01)

    page = desktop.open_page("scalepatterns")
    choose(TRAINING_IMAGE=image.id(), TEMPLATE="2x2", LEVELS=1, SCALING=2)
    type_target(1, "0.5")
    assert "authors advise against it" in page.remark.text()
    desktop.run(page.panel)
    table = project.mapLayersByName("Pattern frequencies")[0]
    assert sum(row["after"] for row in table.getFeatures()) == pytest.approx(1)
    desktop.screenshot("scale-patterns")

    # QGIS must close cleanly in the middle of a preview.
    page.form.set_values({"SAMPLES": 1_000_000_000})
    desktop.wait(lambda: page.refresher.worker is not None)


def test_target_proportions(tmp_path):
    run_in_desktop(target_proportions, tmp_path)
