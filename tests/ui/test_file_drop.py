"""Files dropped on the map, in the real desktop."""

import numpy as np
from qgis.core import QgsProject
from qgis.PyQt.QtWidgets import QTextBrowser

import georealize as gr


def dropping(desktop):
    from qgis.utils import plugins

    from georealize.ui.file_drop import FileDrop

    handler = getattr(plugins["georealize"], "file_drop", None) or FileDrop(desktop.iface)
    project, folder, bar = QgsProject.instance(), desktop.folder, desktop.iface.messageBar()
    image = gr.Raster(gr.example_image("channels").values, categorical=True)

    def dropped(name):
        desktop.drop(folder / name)
        stem = name.split(".")[0]
        desktop.wait(lambda: project.mapLayersByName(stem), 60)
        return project.mapLayersByName(stem)[0]

    def messages():
        return " ".join(item.findChild(QTextBrowser).toPlainText() for item in bar.items())

    for name in ("chenaux é.SGEMS", "channels.vtk"):
        gr.write_raster(image, folder / name)
        layer = dropped(name)
        assert np.array_equal(gr.read_raster(layer).values, image.values)
        assert [item.value for item in layer.renderer().classes()] == list(image.categories)
    np.save(folder / "array.npy", image.values)
    np.savetxt(folder / "matrix.csv", image.values, "%g", ",")
    for name in ("array.npy", "matrix.csv"):
        assert np.array_equal(gr.read_raster(dropped(name)).values, image.values)
    (folder / "wells.dat").write_text("Wells\n3\nx\ny\n<b>zinc</b>\n20 30 1.5\n100 80 -999\n")
    assert np.array_equal(gr.read_points(dropped("wells.dat")).values, [1.5, np.nan], equal_nan=True)
    assert not project.mapLayersByName("wells")[0].crs().isValid()
    assert project.mapLayersByName("wells")[0].providerType() == "ogr"
    assert "column '<b>zinc</b>': -999" in messages()

    (folder / "huge.gslib").write_text("99999 99999 99999\n1\nv\n1\n")
    desktop.drop(folder / "huge.gslib")
    desktop.wait(lambda: "more than the limit" in messages(), 20)

    (folder / "plain.txt").write_text("x,y\n1,2\n")
    assert not handler.handleFileDrop(str(folder / "plain.txt"))
    desktop.iface.mapCanvas().zoomToFullExtent()
    desktop.screenshot("file-drop")

    # Closing the project while a file is read adds nothing to the next one.
    (folder / "big.gslib").write_text("2000 2000 1\n1\nv\n" + "1\n" * 4_000_000)
    assert handler.handleFileDrop(str(folder / "big.gslib"))
    project.clear()
    desktop.pause(0.5)
    assert (project.count(), handler.workers) == (0, [])
    if not hasattr(plugins["georealize"], "file_drop"):
        handler.shut_down()


def test_dropped_files_become_layers(in_desktop):
    in_desktop(dropping)
