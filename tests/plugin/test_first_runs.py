"""Pumping tests, heads and rays give a run with nothing else filled in."""

import numpy as np
import pytest
from qgis.core import QgsProcessingException, QgsVectorLayer
from scipy.special import exp1

import georealize as gr
from georealize.core.runs.storage.run_file import read_measurements
from georealize.plugin.algorithms.inputs.ray_layers import numbers_for_rays
from georealize.plugin.layers.reading.vectors import Features
from support.layers import memory_layer

TRANSMISSIVITY, STORATIVITY, RATE = 300, 2e-3, 500
TIMES, DISTANCES = np.linspace(0.01, 0.6, 60), {"A": 20, "B": 45}
QUICK = {"REALIZATIONS": 1, "CALLS": 20, "SEED": 1}


def theis(distance, time):
    return RATE / (4 * np.pi * TRANSMISSIVITY) * exp1(distance**2 * STORATIVITY / (4 * TRANSMISSIVITY * time))


def logged(folder, header, rows):
    (folder / "logger.csv").write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]))
    wells = [("Point(0 0)", "W", RATE), ("Point(20 0)", "A", None), ("Point(0 45)", "B", None)]
    return {
        "DRAWDOWNS": QgsVectorLayer(f"{(folder / 'logger.csv').as_uri()}?geomType=none", "logger", "delimitedtext"),
        "PUMPED": memory_layer("wells", "Point", "well:string rate:double", wells),
        "OUTPUT": str(folder / "a.geomeas"),
    }


def test_a_logger_table_alone_gives_the_aquifer_of_theis_and_a_report_in_metres(process, tmp_path):
    rows = [(time, 9, theis(20, time), theis(45, time)) for time in TIMES]
    done = process("headsandtests", **logged(tmp_path, "time,W,A,B", rows), **QUICK, RUN=str(tmp_path / "run"))
    run, said = gr.open_ensemble(done["RUN"]), " ".join(done["warnings"])
    assert 10 ** run.inputs()["method"].mean == pytest.approx(TRANSMISSIVITY, rel=0.05)
    assert read_measurements(done["OUTPUT"]).function.aquifer.storage == pytest.approx(STORATIVITY, rel=0.15)
    assert all(part in said for part in ("60 readings in the pumped", "12 readings stand for", "was assumed"))
    report = run.measurement_report()
    wells, times = zip(*(label.split(" in test W at ") for label in report["label"]))
    np.testing.assert_allclose(report["measured"], theis(np.array([*map(DISTANCES.get, wells)]), np.float64(times)))
    np.testing.assert_allclose(report["error"], 0.1 * report["measured"], atol=0.008)
    np.testing.assert_allclose(np.log10(report["computed"] / report["measured"]), report["miss"] * 0.1 / 2.3, atol=0.1)


def test_a_fitted_storativity_cannot_serve_a_3d_run(process, tmp_path):
    given = logged(tmp_path, "well,time,drawdown,low,high", [("A", 0.1, 0.5, 12, 18), ("B", 0.1, 0.3, 12, 18)])
    stored = read_measurements(
        process("headsandtests", **given, DRAWDOWNS_BOTTOM="low", DRAWDOWNS_TOP="high")["OUTPUT"]
    )
    method, grid = gr.CirculantEmbedding(gr.Covariance("spherical", 0.1, 20)), gr.Grid(6, 6, 2, cell=10)
    with pytest.raises(gr.InputError, match="give the specific storage"):
        gr.simulate(method, grid, measurements=stored)


def test_rows_that_name_their_wells_take_their_places(process, tmp_path):
    given = logged(tmp_path, "well,time,drawdown", [("B", 0.1, 0.3), ("A", 0.1, 0.5)])
    stored = read_measurements(process("headsandtests", **given, STORAGE=1e-3, MARGIN=900)["OUTPUT"])
    assert stored.places[:, :2].tolist() == [[0, 45], [20, 0]]


def test_columns_of_wells_are_found_in_any_case_and_beside_remarks(process, tmp_path):
    given = logged(tmp_path, "TIME,b,a,Remarks", [(0.1, 0.3, 0.5, "rain at 10"), (0.2, 0.4, 0.6, "")])
    done = process("headsandtests", **given, STORAGE=1e-3)
    stored = read_measurements(done["OUTPUT"])
    assert stored.places[:, :2].tolist() == [[0, 45]] * 2 + [[20, 0]] * 2
    np.testing.assert_allclose(10**stored.values - stored.function.readings[0].floor, [0.3, 0.4, 0.5, 0.6])
    assert "left out Remarks" in " ".join(done["warnings"])


@pytest.mark.parametrize(
    ("header", "row", "said"),
    [
        ("well,time,drawdown", ("C", 1, 1), "not so for 'C'"),
        ("time,A,C", (1, 1, 1), "C is none of them"),
        ("time,A,test", (1, 1, "W"), "test is none of them"),
    ],
)
def test_a_well_without_a_place_is_refused(process, tmp_path, header, row, said):
    with pytest.raises(QgsProcessingException, match=said):
        process("headsandtests", **logged(tmp_path, header, [row]))


def test_heads_between_two_lakes_do_not_pass_for_a_measured_conductivity(process, tmp_path):
    shores = [("LineString(0 0, 0 100)", 12), ("LineString(100 0, 100 100)", 10)]
    given = {
        "HEADS": memory_layer("heads", "Point", "head:double", [("Point(50 50)", 11.1)]),
        "FIXED": memory_layer("lakes", "LineString", "head:double", shores),
    }
    done = process(
        "headsandtests", **given, **QUICK, CELL_SIZE=15, RUN=str(tmp_path / "run"), OUTPUT="TEMPORARY_OUTPUT"
    )
    assert "do not tell how large the transmissivity is" in " ".join(done["warnings"])


def test_a_section_of_rays_gets_cells_that_a_first_run_can_afford():
    rays = [("LineString(0 -1, 5 -12)", 0.1, 40, 1), ("LineString(0 -12, 5 -1)", 0.1, 40, 1)]
    layer = Features.of_source(memory_layer("rays", "LineString", "target:double time:double time_error:double", rays))
    assert numbers_for_rays([layer], {"LAYERS": None, "CELL_SIZE": None}) == {"CELL_SIZE": 0.2}
    assert numbers_for_rays([layer], {"LAYERS": None, "CELL_SIZE": 0.05}) == {}
