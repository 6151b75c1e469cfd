import numpy as np
import pytest
from qgis.core import QgsProcessingException, QgsRasterLayer

import georealize as gr
from georealize.plugin.examples.aquifer import point_layer, raster_layer
from georealize.plugin.examples.braided import PLAIN, valley_axis, valley_outline


def test_a_made_image_is_that_of_python_and_tells_its_direction(process, tmp_path):
    path, numbers = str(tmp_path / "image.tif"), {"width": 120, "azimuth": 20, "cell_size": 40, "size": 1600}
    process(
        "makeimage",
        BODIES=2,
        SHARES="sand: 20%, silt: 0,1",
        LEVEE="silt",
        OUTPUT=path,
        **{name.upper(): value for name, value in numbers.items()},
    )
    image, own = (
        gr.read_raster(QgsRasterLayer(path)),
        gr.make_image("lenses", {"sand": 0.2, "silt": 0.1}, levee="silt", **numbers),
    )
    assert np.array_equal(image.values, own.values)
    assert list(map(image.variable.label, image.categories)) == ["clay", "sand", "silt"]

    shares = {"ON_AXIS": "sand: 0.5, silt: 0.1", "AT_EDGE": "clay: 0.9, silt: 0.1", "PROPORTIONS": "TEMPORARY_OUTPUT"}
    made = process(
        "directions",
        OUTPUT="TEMPORARY_OUTPUT",
        AXIS=valley_axis(tmp_path),
        MASK=valley_outline(tmp_path),
        TRAINING_IMAGE=path,
        **shares,
    )
    rotation, bands = gr.read_raster(made["OUTPUT"]), gr.read_raster(made["PROPORTIONS"])
    assert (rotation.grid.cell, made["warnings"], made["TREND"]) == ((40, 40), [], None)
    [middle] = rotation.grid.locate(np.add([PLAIN.origin], (1200, 800)))
    assert rotation.values.flat[middle] == pytest.approx(90 - np.degrees(np.arctan(800 * np.pi / 2700)) - 20, abs=2)
    assert [band.values.flat[middle] for band in bands.values()] == pytest.approx([0.4, 0.5, 0.1], abs=0.05)


def test_directions_from_points_and_what_is_missing(process, tmp_path):
    points = point_layer(tmp_path, "Strikes", np.array([(0.0, 0), (100, 100)]), "strike:double", np.array([175, 5]))
    rotation = gr.read_raster(
        process("directions", OUTPUT="TEMPORARY_OUTPUT", AZIMUTHS=points, AZIMUTH=0, CELL_SIZE=20)["OUTPUT"]
    ).values
    assert np.fliplr(rotation).diagonal()[[0, -1]] == pytest.approx([5, -5], abs=1)
    with pytest.raises(QgsProcessingException, match="give the azimuth"):
        process("directions", OUTPUT="TEMPORARY_OUTPUT", AZIMUTHS=points, CELL_SIZE=20)


def test_cutting(process, tmp_path):
    layer = raster_layer(tmp_path, "K", gr.Raster([[0.5, 1.5, 2.5, 3.5]]))
    with pytest.raises(QgsProcessingException, match="Put spaces between"):
        process("cutintofacies", OUTPUT="TEMPORARY_OUTPUT", INPUT=layer, THRESHOLDS="100,150")
    for given in ({"THRESHOLDS": "1, 2,7"}, {"SHARES": "25 % 50 %"}, {"SHARES": "gravel: 25%, clay: 0,25"}):
        path = process(
            "cutintofacies", OUTPUT="TEMPORARY_OUTPUT", INPUT=layer, NAMES="clay, fine sand, gravel", **given
        )["OUTPUT"]
        cut = gr.read_raster(QgsRasterLayer(path), categorical=True)
        assert list(map(cut.variable.label, cut.values[0])) == ["clay", "fine sand", "fine sand", "gravel"]
