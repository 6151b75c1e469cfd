"""The main job, by point and click, in the real desktop."""

import numpy as np
import pytest
from qgis.core import QgsMapLayerType, QgsPointXY, QgsProcessingModelAlgorithm, QgsProject
from qgis.PyQt.QtWidgets import QComboBox

import georealize as gr
from georealize.plugin.examples.aquifer import SITE, braided_example
from georealize.plugin.examples.models import model_files
from support.desktop import run_in_desktop


def pick(page, name, choice):
    widget = page.form.wrappers[name].wrappedWidget()
    assert widget.isVisible()
    box = widget if isinstance(widget, QComboBox) else widget.findChild(QComboBox)
    row = next(row for row in range(box.count()) if box.itemText(row).startswith(choice))
    box.setCurrentIndex(row)
    box.activated.emit(row)


def main_job(desktop):
    project, canvas = QgsProject.instance(), desktop.iface.mapCanvas()
    example = braided_example(desktop.folder / "inputs")
    for name in ("TRAINING_IMAGE", "BLOCKS", "POINTS"):
        project.addMapLayer(example[name])
    page = desktop.open_page("directsampling")
    desktop.pause(0.3)
    pick(page, "TRAINING_IMAGE", "Braided river")
    pick(page, "BLOCKS", "Pumping tests")
    pick(page, "BLOCK_TARGET", "log_k")
    pick(page, "BLOCK_TOLERANCE", "tolerance")
    pick(page, "POINTS", "Wells")
    pick(page, "POINT_VALUE", "log_k")
    page.form.set_values({"EXTENT": example["EXTENT"], "SEED": 1, "REALIZATIONS": 4})
    desktop.run(page.panel)

    group = project.layerTreeRoot().findGroup("log_k: Direct Sampling")
    layers = {node.name(): node.layer() for node in group.findLayers()}
    realizations = [f"Realization {number}" for number in range(1, 5)]
    assert list(layers) == ["Misfit", "Mean", "Standard deviation", *realizations, "Block table"]
    for layer in layers.values():
        if layer.type() == QgsMapLayerType.RasterLayer:
            box = layer.extent()
            assert (box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()) == SITE.bounds
            assert (layer.crs().authid(), layer.width(), layer.height()) == ("EPSG:32632", 240, 120)
    for well in example["POINTS"].getFeatures():
        place = QgsPointXY(well.geometry().asPoint())
        for name in ["Mean", *realizations]:
            assert layers[name].dataProvider().sample(place, 1)[0] == pytest.approx(well["log_k"])
        assert layers["Standard deviation"].dataProvider().sample(place, 1)[0] == 0
    stack = np.array([gr.read_raster(layers[name]).values for name in realizations])
    assert np.allclose(gr.read_raster(layers["Mean"]).values, stack.mean(axis=0))
    assert np.allclose(gr.read_raster(layers["Standard deviation"]).values, stack.std(axis=0))
    centres = [QgsPointXY(*xy) for xy in SITE.centres()]
    for test, row in zip(example["BLOCKS"].getFeatures(), layers["Block table"].getFeatures()):
        inside = np.reshape([test.geometry().contains(centre) for centre in centres], SITE.shape)
        assert (row["block"], row["target"]) == (test["name"], test["log_k"])
        assert row["achieved"] == pytest.approx(stack[:, inside].mean())
        assert row["lower"] <= row["achieved"] <= row["upper"]

    desktop.wait(lambda: layers["Realization 1"] in canvas.layers())

    # QGIS must close cleanly in the middle of a run.
    page.form.set_values({"REALIZATIONS": 5000})
    desktop.click(page.panel.run_button)
    desktop.wait(lambda: page.panel.bar.maximum() == 1000)


def test_the_main_job(tmp_path):
    run_in_desktop(main_job, tmp_path)


def processing_dialogs(desktop):
    import processing
    from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
    from qgis.core import QgsApplication

    root, example = QgsProject.instance().layerTreeRoot(), braided_example(desktop.folder / "inputs")
    for name in ("TRAINING_IMAGE", "BLOCKS", "POINTS"):
        example[name] = QgsProject.instance().addMapLayer(example[name]).id()

    dialog = processing.createAlgorithmDialog("georealize:directsampling", {**example, "SEED": 2})
    dialog.show()
    desktop.click(dialog.runButton())
    desktop.wait(lambda: root.findGroup("log_k: Direct Sampling") or dialog.runButton().isEnabled())
    loaded = [node.layer().name() for node in root.findLayers()]
    assert loaded[2:7] == ["Misfit", "Mean", "Standard deviation", "Realization 1", "Block table"]
    assert len(loaded) == 8
    dialog.close()

    algorithm = QgsApplication.processingRegistry().createAlgorithmById("georealize:directsampling")
    batch = BatchAlgorithmDialog(algorithm, parent=desktop.iface.mainWindow())
    batch.show()
    panel = batch.mainWidget()
    panel.addRow()
    dialog_context = processing.tools.dataobjects.createContext()
    for row, wrappers in enumerate(panel.wrappers):
        given = {**example, "SEED": 10 + row}
        for wrapper in filter(None, wrappers):
            if wrapper.parameterDefinition().name() in given:
                wrapper.setParameterValue(given[wrapper.parameterDefinition().name()], dialog_context)
        panel.tblParameters.cellWidget(row + 1, panel.parameter_to_column["OUTPUT"]).setValue(
            str(desktop.folder / f"batch_{row}")
        )
    batch.runAlgorithm()
    desktop.wait(lambda: (desktop.folder / "batch_1" / "blocks.csv").exists(), 60)
    assert [gr.open_ensemble(desktop.folder / f"batch_{row}").seed for row in range(2)] == [10, 11]
    desktop.wait(lambda: QgsApplication.taskManager().countActiveTasks() == 0, 20)
    batch.close()


def test_the_processing_dialog_and_batch_mode(in_desktop):
    in_desktop(processing_dialogs)


def example_model(desktop):
    import processing

    page, model = desktop.open_page("turningbands"), QgsProcessingModelAlgorithm()
    page.open_example()
    assert model.fromFile(str(next(path for path in model_files() if path.stem == "samples_to_risk_map")))
    given = {
        "samples": page.form.layer("POINTS"),
        "value": "zinc",
        "threshold": 300,
        "cell_size": 50,
        "realizations": 4,
    }
    outputs = {output.name(): "TEMPORARY_OUTPUT" for output in model.destinationParameterDefinitions()}
    processing.runAndLoadResults(model, {**given, **outputs, "seed": 1})
    desktop.pause(0.2)
    rasters = [layer for layer in desktop.iface.mapCanvas().layers() if layer.type() == QgsMapLayerType.RasterLayer]
    desktop.screenshot("example-model")
    assert (rasters[0].name(), len(rasters)) == ("Probability that zinc is above 300", 2)


def test_the_example_models_risk_map_lies_on_top(in_desktop):
    in_desktop(example_model)
