"""From named rock types to probability maps, by point and click, in the real desktop."""

import numpy as np
from qgis.core import QgsCategorizedSymbolRenderer, QgsMarkerSymbol, QgsProject, QgsRendererCategory
from qgis.PyQt.QtCore import QEvent, QPoint, QPointF, Qt
from qgis.PyQt.QtGui import QMouseEvent
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication

import georealize as gr
from georealize.plugin.layers.styles.rasters import category_colours
from support.data import data_file
from support.layers import memory_layer

ROCKS = ("Argovian", "Kimmeridgian", "Sequanian", "Portlandian", "Quaternary")
LEFT, NONE = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier


def jura_layer():
    points = gr.read_points(data_file("points/jura_prediction.dat"), "Rock", x="Xloc", y="Yloc")
    places, names = 1000 * points.coordinates + (335_000, 5_215_000), [ROCKS[int(code) - 1] for code in points.values]
    layer = memory_layer("Jura", "Point", "rock:string", [(f"Point({x} {y})", n) for (x, y), n in zip(places, names)])
    colours = category_colours(gr.TruncationMap(np.eye(5, 2).cumsum(axis=0) + np.arange(5)[:, None], ROCKS).variable)
    symbols = (QgsMarkerSymbol.createSimple({"color": colour.name(), "size": "1.8"}) for colour in colours)
    classes = [QgsRendererCategory(name, symbol, name) for name, symbol in zip(sorted(ROCKS), symbols)]
    layer.setRenderer(QgsCategorizedSymbolRenderer("rock", classes))
    return QgsProject.instance().addMapLayer(layer)


def edit_the_map(desktop, editor):
    canvas, estimated = editor.canvas, editor.rule
    desktop.wait(lambda: not canvas.field_image.isNull())
    field, verdict = canvas.field_image, editor.verdict.text()
    node = int(np.hypot(*estimated.nodes.T).argmin())
    start, end = (canvas.place_of(pair).toPoint() for pair in (estimated.nodes[node], (1.0, -1.5)))
    QTest.mousePress(canvas, LEFT, NONE, start)
    QApplication.sendEvent(canvas, QMouseEvent(QEvent.Type.MouseMove, QPointF(end), LEFT, LEFT, NONE))
    assert canvas.field_image != field  # while the button is still down
    QTest.mouseRelease(canvas, LEFT, NONE, end)
    assert np.allclose(editor.rule.nodes[node], (1.0, -1.5), atol=0.06)
    assert editor.verdict.text() != verdict

    corner = QPoint(canvas.side - 12, 12)
    QTest.mouseDClick(canvas, LEFT, NONE, corner)
    assert len(editor.rule.nodes) == len(estimated.nodes) + 1
    for row in (1, 4):
        editor.facies.activated.emit(row)
        assert editor.rule(*editor.rule.nodes[-1]) == estimated.facies[row]
    QTest.mouseClick(canvas, Qt.MouseButton.RightButton, NONE, corner)
    assert len(editor.rule.nodes) == len(estimated.nodes)
    while editor.undo_button.isEnabled():
        desktop.click(editor.undo_button)
    assert editor.rule is estimated


def jura(desktop):
    layer, canvas = jura_layer(), desktop.iface.mapCanvas()
    page = desktop.open_page("estimatetruncationmap")
    page.form.set_values({"POINTS": layer, "POINT_VALUE": "rock", "SEED": 1, "CHAINS": 1})
    desktop.click(page.panel.run_button)
    desktop.wait(lambda: page.editor is not None)
    assert page.panel.worker is not None  # the map shows while it is sought
    assert not page.editor.canvas.isEnabled()
    desktop.wait(lambda: page.panel.worker is None)
    assert page.panel.status.text().startswith("Finished"), page.panel.messages.toPlainText()
    edit_the_map(desktop, page.editor)

    page.use_button.menu().actions()[0].trigger()
    simulation = desktop.open_page("plurigaussian")
    simulation.form.set_values({"REALIZATIONS": 12, "CELL_SIZE": 25, "SCANS": 30, "SEED": 1})
    desktop.run(simulation.panel)
    group = QgsProject.instance().layerTreeRoot().findGroup("rock: Plurigaussian")
    layers = {node.name(): node.layer() for node in group.findLayers()}
    assert [item.label for item in layers["Most likely facies"].renderer().classes()] == sorted(ROCKS)
    for feature in layer.getFeatures():
        provider = layers[f"Probability of {feature['rock']}"].dataProvider()
        assert provider.sample(feature.geometry().asPoint(), 1)[0] == 1
    canvas.setExtent(layers["Most likely facies"].extent().buffered(100))
    canvas.refresh()
    desktop.open_page("estimatetruncationmap")
    desktop.screenshot("plurigaussian-names")

    page.use_button.menu().actions()[1].trigger()
    scoring = desktop.open_page("scoreplurigaussian")
    scoring.form.set_values({"SUBSETS": 3, "SCANS": 50})
    desktop.run(scoring.panel)
    assert -0.8 < float(scoring.scores.text().split()[0]) < 0
    desktop.screenshot("plurigaussian-score")

    boxes = desktop.open_page("rectangulartruncationmap")
    boxes.form.set_values({"PROPORTIONS": "clay: 0.5, silt: 0.2, sand: 0.3", "ORDER": "clay, (silt, sand)"})
    desktop.run(boxes.panel)
    assert boxes.save(str(desktop.folder / "boxes.json"))
    desktop.wait(lambda: not boxes.editor.canvas.field_image.isNull())
    desktop.screenshot("plurigaussian-boxes")
    page.open(str(desktop.folder / "boxes.json"))
    assert page.editor.rule.order == (1, (3, 2))

    desktop.open_page("estimatetruncationmap")
    page.form.set_values({"FIRST_SCALE": 1200, "ITERATIONS": 10**6})
    desktop.click(page.panel.run_button)
    desktop.wait(lambda: not page.save_button.isEnabled())
    desktop.click(page.panel.cancel_button)
    desktop.wait(lambda: page.panel.worker is None, 2)
    assert page.save_button.isEnabled()  # the best map so far is kept
    assert len(page.editor.rule.facies) == 5


def test_jura_by_point_and_click(in_desktop):
    data_file("points/jura_prediction.dat")
    in_desktop(jura)
