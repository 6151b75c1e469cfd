"""Layers become a file of measurements, which any simulation fits."""

import numpy as np
import pytest
from qgis.core import QgsProcessingException

import georealize as gr
from georealize.core.runs.storage.run_file import read_measurements
from support.flow import computed, smooth, user_model
from support.layers import memory_layer
from support.modflow import needs_modflow

GRID = gr.Grid(8, 8, cell=10, crs=32632)
RUN = {"MODEL_TEXT": "exponential sill=0.2 scale=40", "EXTENT": "0,80,0,80 [EPSG:32632]", "CELL_SIZE": 10}
RUN |= {"SEED": 1, "LOAD": False}


def layers():
    readings = [("Point(25 25)", "A", "W", time, fallen) for time, fallen in ((0, 0), (1, 0.2), (3, 0.05))]
    river = [("LineString(75 0, 75 80)", 10, 9, 2, -8)]
    return {
        "HEADS": memory_layer("heads", "Point", "head:double", [("Point(35 45)", 11), ("Point(55 15)", None)]),
        "DRAWDOWNS": memory_layer("read", "Point", "name:string pumped:string time:double drawdown:double", readings),
        "PUMPED": memory_layer("wells", "Point", "name:string rate:double end:double", [("Point(45 45)", "W", 5, 2)]),
        "PUMPED_STOP": "end",
        "RIVERS": memory_layer("brook", "LineString", "stage:double low:double conductance:double q:double", river),
        "RIVERS_END": "low",
        "RIVERS_FLOW": "q",
        "WEST": 12,
        "THICKNESS": 3,
        "STORAGE": 1e-3,
    }


def test_layers_give_what_python_gives_and_a_run_takes_the_file(process, tmp_path):
    path = process("headsandtests", **layers(), CALLS=40, OUTPUT=str(tmp_path / "a.geomeas"))["OUTPUT"]
    aquifer = gr.Aquifer("log10", {"west": 12}, {"b": ([(75, 0), (75, 80)], (10, 9), 2)}, thickness=3, storage=1e-3)
    test = aquifer.pumping_test((45, 45), {0: 5, 2: 0}, gr.Points([(25, 25)] * 2, [0.2, 0.05]), times=[1, 3])
    expected = aquifer.heads(gr.Points([(35, 45)], [11]), 0.05) + test + aquifer.flows({"b": -8}, 1.6)
    stored, ground = read_measurements(path), gr.Raster(0.4 * smooth(GRID.shape, 1, 1), GRID)
    np.testing.assert_allclose([stored.values, stored.errors], [expected.values, expected.errors])
    np.testing.assert_allclose(computed(stored, ground), computed(expected, ground))
    assert stored.labels[1] == "A in test W at 1"
    run = gr.open_ensemble(
        process("circulantembedding", **RUN, MEASUREMENTS=path, OUTPUT=str(tmp_path / "r"))["OUTPUT"]
    )
    np.testing.assert_allclose(run.computed()[0], computed(expected, run[0]), atol=1e-4)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"PUMPED": None, "PUMPED_STOP": None}, "the drawdowns need them"),
        ({"PUMPED_NAME": "rate"}, "the drawdowns name 'W'"),
        ({"STORAGE": None}, "specific storage"),
    ],
)
def test_what_is_missing_is_named(process, change, words, tmp_path):
    with pytest.raises(QgsProcessingException, match=words):
        process("headsandtests", **{**layers(), **change}, OUTPUT=str(tmp_path / "a.geomeas"))


def test_another_file_is_refused(process, tmp_path):
    (tmp_path / "a.geomeas").write_text("x,y")
    with pytest.raises(QgsProcessingException, match="is no file of measurements"):
        process("circulantembedding", **RUN, MEASUREMENTS=str(tmp_path / "a.geomeas"), OUTPUT=str(tmp_path / "r"))


@needs_modflow
def test_a_file_starts_modflow_only_when_the_box_is_ticked(process, tmp_path):
    table = memory_layer(
        "read", "None", "name:string value:double error:double time:double", [("", "P1", 11.6, 0.05, 1)]
    )
    given = {"MODEL": str(user_model(tmp_path / "model")), "OBSERVED": table, "CALLS": 20}
    path = process("modflowobservations", **given, OUTPUT=str(tmp_path / "a.geomeas"))["OUTPUT"]
    given = {**RUN, "MEASUREMENTS": path, "OUTPUT": str(tmp_path / "r")}
    with pytest.raises(QgsProcessingException, match="tick this box"):
        process("circulantembedding", **given)
    run = gr.open_ensemble(process("circulantembedding", **given, FUNCTION_TRUSTED=True)["OUTPUT"])
    assert run.measurement_report()[["label", "x", "y"]].tolist() == [("P1 at 1", 25, 55)]
    assert abs(run.computed()[0, 0] - 11.6) < 0.15
