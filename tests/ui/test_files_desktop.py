"""A painted picture and a workbook, as a user brings them, in the real desktop."""

import numpy as np
import openpyxl
from PIL import Image
from qgis.core import QgsProject, QgsRasterLayer, QgsVectorLayer
from qgis.PyQt.QtWidgets import QComboBox

import georealize as gr


def picture_and_workbook(desktop):
    project, folder = QgsProject.instance(), desktop.folder
    sand = gr.example_image("channels").values[:120, :120] > 0
    Image.fromarray(np.array([(30, 80, 210), (240, 215, 60)], np.uint8)[sand * 1]).save(folder / "a.jpg", quality=80)
    wells = [(10.5, -10.5, "yellow"), (60.5, -60.5, "blue"), (100.5, -30.5, "Yellow")]
    book = openpyxl.Workbook()
    for row in (("X, m", "Y, m", "rock"), *wells):
        book.active.append(row)
    book.save(folder / "wells.xlsx")
    picture = project.addMapLayer(QgsRasterLayer(str(folder / "a.jpg"), "Sketch"))
    sheet = project.addMapLayer(QgsVectorLayer(str(folder / "wells.xlsx"), "Wells"))
    project.addMapLayer(QgsVectorLayer("Polygon", "Outline", "memory"))

    page = desktop.open_page("directsampling")
    box = page.form.wrappers["POINTS"].wrappedWidget().findChild(QComboBox)
    assert list(filter(None, map(box.itemText, range(box.count())))) == ["Wells"]
    page.form.set_values({"TRAINING_IMAGE": picture.id(), "POINTS": sheet.id(), "POINT_VALUE": "rock"})
    page.form.set_values({"REALIZATIONS": 1, "SEED": 1})
    desktop.run(page.panel)
    assert "read as the facies blue (1), yellow (2)" in page.panel.messages.toPlainText()
    (layer,) = project.mapLayersByName("Realization 1")
    found = gr.read_raster(layer)
    assert found.values.ravel()[found.grid.locate(np.array([well[:2] for well in wells]))].tolist() == [2, 1, 2]
    shown = tuple((item.value, item.color.name(), item.label) for item in layer.renderer().classes())
    assert shown == gr.read_raster(folder / "a.jpg").legend.entries
    desktop.screenshot("picture-and-workbook")


def test_a_picture_is_simulated_on_the_wells_of_a_workbook(in_desktop):
    in_desktop(picture_and_workbook)
