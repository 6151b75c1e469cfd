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


def gathered(process, tmp_path, key="headsandtests", **given):
    done = process(key, **given, OUTPUT=str(tmp_path / "a.geomeas"))
    return read_measurements(done["OUTPUT"]), " ".join(done["warnings"])


@pytest.mark.parametrize(("unit", "day"), [(0, 1), (1, 86_400)])
def test_a_single_test_is_read_in_the_units_that_its_fields_state(process, tmp_path, unit, day):
    rows = [("Point(25 25)", "GWM 3", 36, 20), ("Point(25 25)", "GWM 3", 720, 50)]
    given = {
        "DRAWDOWNS": memory_layer("read", "Point", "well:string Time_min:double s(cm):double", rows),
        "PUMPED": memory_layer("well", "Point", "Q(L/s):double", [("Point(45 45)", 5)]),
    }
    given.update(DRAWDOWNS_VALUE="s(cm)", DRAWDOWNS_NAME="well", PUMPED_VALUE="Q(L/s)", STORAGE=1e-3, TIME_UNIT=unit)
    stored, said = gathered(process, tmp_path, **given)
    readings = stored.function.readings[0]
    np.testing.assert_allclose(readings.times, [0.025 * day, 0.5 * day])
    np.testing.assert_allclose(readings.rates, [[0, 432 / day]])
    np.testing.assert_allclose(10**stored.values - readings.floor, [0.2, 0.5])
    assert stored.labels[0].startswith("GWM 3 at ")
    assert "from L/s to cubic metres per" in said


def test_a_negative_supply_and_a_recharge_in_millimetres_are_pointed_out(process, tmp_path):
    wells = memory_layer("supply", "Point", "rate:double", [("Point(45 45)", -5)])
    _, said = gathered(process, tmp_path, **layers(), SUPPLY=wells, RECHARGE=0.5)
    assert "a negative rate puts water in" in said
    assert "182,625 mm a year" in said


@pytest.mark.parametrize(
    ("name", "fields", "rows", "words"),
    [
        ("HEADS", "head(mbgl):double", [("Point(35 45)", 3)], "heads are elevations"),
        ("DRAWDOWNS", "t:double drawdown:double", [("Point(5 5)", t, t) for t in (1, 2)], "2 readings in one well"),
        ("PUMPED", "name:string rate(m/s):double", [("Point(45 45)", "W", 5)], "m3/d or L/s"),
    ],
)
def test_fields_of_another_meaning_are_refused(process, tmp_path, name, fields, rows, words):
    given = {**layers(), "PUMPED_STOP": None, name: memory_layer("odd", "Point", fields, rows)}
    with pytest.raises(QgsProcessingException, match=words):
        gathered(process, tmp_path, **given)


@needs_modflow
def test_observations_are_converted_to_the_units_of_the_model(process, tmp_path):
    folder = user_model(tmp_path / "model")
    [tdis] = folder.glob("*.tdis")
    tdis.write_text(tdis.read_text().replace("BEGIN options", "BEGIN options\n TIME_UNITS days"))
    rows = [("", "P1", 40, 36), ("", "P2", None, 36), ("", "P2", 30, None)]
    given = {
        "MODEL": str(folder),
        "OBSERVED": memory_layer("read", "None", "Name:string value_ft:double time(h):double", rows),
    }
    with pytest.raises(QgsProcessingException, match="came without an error"):
        gathered(process, tmp_path, "modflowobservations", **given)
    stored, said = gathered(process, tmp_path, "modflowobservations", **given, OTHER_ERROR=0.1)
    np.testing.assert_allclose(
        [stored.values, stored.errors, stored.function.times], [[12.192, 9.144], [0.1, 0.1], [1.5, np.nan]]
    )
    assert "dropped 1 row without a value (P2)" in said
    assert "P2 came without a time" in said


def test_within_says_that_it_leaves_out_the_measurements_of_its_parent(process, tmp_path):
    rule, model = gr.TruncationMap.rectangular({"a": 0.5, "b": 0.5}), gr.Covariance("spherical", scale=40)
    share = gr.Measurements(lambda codes: [codes.mean()], [0.5], 1, calls=20)
    gr.simulate(gr.Plurigaussian(rule, (model, model)), GRID, measurements=share, seed=1, output=tmp_path / "parent")
    given = {
        "PARENT": str(tmp_path / "parent"),
        "INSIDE": ["a", "", "1", "b", "", "2"],
        "REALIZATIONS": 1,
        "LOAD": False,
    }
    assert "drawn anew without them" in " ".join(process("within", **given, OUTPUT=str(tmp_path / "r"))["warnings"])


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
