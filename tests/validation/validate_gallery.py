"""From the gallery to a page of a method, in the real desktop."""

import numpy as np
from qgis.core import QgsProject
from qgis.PyQt.QtCore import QPoint, Qt
from qgis.PyQt.QtTest import QTest

import georealize as gr


def gallery(desktop):
    desktop.allow_previews()
    page, project = desktop.open_page("makeimage"), QgsProject.instance()
    desktop.click(page.gallery.buttons["Levees"])
    page.form.set_values({"CELL_SIZE": 20})
    desktop.wait(lambda: not page.gallery.buttons["Gravel pit"].icon().isNull())
    desktop.click(page.preview.another)
    desktop.wait(lambda: page.preview.picture is not None and not page.preview.busy)
    assert page.form.rows["THICKNESS"].isHidden()
    desktop.run(page.panel)
    [image] = project.mapLayers().values()
    assert np.array_equal(gr.read_raster(image).values, page.preview.picture.values)
    desktop.screenshot("make-image")

    page.use_in("directions")
    page, view = page.dock.page, desktop.iface.mapCanvas().viewport()
    desktop.click(page.drawing["AXIS"].buttons["Line"])
    for place, button in (((100, 300), "LeftButton"), ((300, 100), "LeftButton"), ((9, 9), "RightButton")):
        QTest.mouseClick(view, getattr(Qt.MouseButton, button), Qt.KeyboardModifier.NoModifier, QPoint(*place))
    desktop.run(page.panel)
    desktop.screenshot("directions")
    page.use_in("quicksampling")
    form = page.dock.page.form
    assert form.layer("TRAINING_IMAGE") is image
    assert np.abs(gr.read_raster(form.layer("ROTATION_RASTER")).values + 45).max() < 1


def test_an_image_from_the_gallery_is_turned_along_a_drawn_line(in_desktop):
    in_desktop(gallery)
