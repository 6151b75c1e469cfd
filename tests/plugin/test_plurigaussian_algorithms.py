import csv
from functools import partial

import numpy as np
import pytest
from qgis.core import QgsProcessingException

import georealize as gr
from support.data import data_file
from support.layers import memory_layer, raster_layer
from support.plurigaussian import TRUE_MAP

SITE = gr.Grid(120, 100, cell=10, origin=(400_000, 5_200_000), crs="EPSG:32632")
EXTENT = "400000,401200,5200000,5201000 [EPSG:32632]"
RULE = gr.TruncationMap(TRUE_MAP.nodes, ["clay", "sand", "silt", "peat", "sand", "clay"])
QUICK = {"ITERATIONS": 2500, "SAMPLES": 2048, "SEED": 1}


@pytest.fixture
def process(process):
    return partial(process, OUTPUT="TEMPORARY_OUTPUT")


@pytest.fixture(scope="module")
def truth():
    return gr.simulate(gr.Plurigaussian(RULE, gr.Covariance("cubic", scale=300)), SITE, seed=1)[0]


@pytest.fixture
def wells(truth, qgis_app):
    cells = np.random.default_rng(1).choice(SITE.size, 150, replace=False)
    rows = zip(SITE.centres(cells), truth.values.ravel()[cells])
    rows = [(f"Point({x} {y})", f"W{n}", RULE.variable.label(code)) for n, ((x, y), code) in enumerate(rows)]
    return memory_layer("Wells", "Point", "name:string rock:string", rows)


def test_from_named_wells_to_probabilities_and_a_score(process, wells, tmp_path):
    points = {"POINTS": wells, "POINT_VALUE": "rock"}
    path = process("estimatetruncationmap", **points, **QUICK)["OUTPUT"]
    assert all(100 < model.scale[0] < 600 for model in gr.TruncationMap.read(path).models)

    result = process("plurigaussian", MAP=path, **points, EXTENT=EXTENT, CELL_SIZE=10, REALIZATIONS=3, SCANS=30)
    ensemble, samples = gr.open_ensemble(result["OUTPUT"]), gr.read_points(wells, "rock", categorical=True)
    assert len(result["PROBABILITIES"]) == 4
    for feature, cell in zip(wells.getFeatures(), SITE.locate(samples.coordinates)):
        assert ensemble.probability(feature["rock"]).values.ravel()[cell] == 1

    scored = process("scoreplurigaussian", MAP=path, **points, SUBSETS=3, SCANS=30, FIGURE=str(tmp_path / "bars.png"))
    with open(scored["OUTPUT"], newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["point"] for row in rows] == [feature["name"] for feature in wells.getFeatures()]
    logs = [np.log(float(row[f"probability of {row['facies']}"])) for row in rows]
    assert scored["TOTAL"] == pytest.approx(sum(logs), rel=1e-3)
    assert scored["PER_OBSERVATION"] > scored["BASELINE"]
    assert (tmp_path / "bars.png").read_bytes().startswith(b"\x89PNG")


def test_a_raster_and_typed_tables_give_the_maps_of_the_console(process, truth, tmp_path):
    model = gr.Covariance("cubic", scale=300)
    typed = {"FACIES": "sand, clay", "TRANSITIONS_Y": "0,9 0,1; 0.05, 0.95", "LAG": 10}
    sources = [
        ({"RASTER": raster_layer(tmp_path, "facies", truth)}, gr.Transitions.from_raster(truth)),
        (typed, gr.Transitions(["sand", "clay"], y=[[0.9, 0.1], [0.05, 0.95]], lag=10)),
    ]
    for parameters, transitions in sources:
        result = process("estimatetruncationmap", **parameters, FIRST_SCALE=300, **QUICK)
        expected = gr.estimate_truncation_map(transitions, model, 1, iterations=2500, samples=2048)
        assert np.array_equal(gr.TruncationMap.read(result["OUTPUT"]).nodes, expected.nodes)
        assert result["LARGEST_MISS"] < 0.02


def test_a_rectangular_rule_follows_a_proportion_raster(process, tmp_path):
    path = process("rectangulartruncationmap", PROPORTIONS="clay: 60%, sand: 0.4", FIRST_SCALE=30)["OUTPUT"]
    trend = np.tile(np.linspace(0, 1, SITE.nx), (SITE.ny, 1))
    layer = raster_layer(tmp_path, "sand", gr.Raster(trend, SITE))
    result = process("plurigaussian", MAP=path, PROPORTION_RASTER=layer, REALIZATIONS=4, SEED=1)
    sand = gr.open_ensemble(result["OUTPUT"]).probability("sand")
    assert sand.grid == SITE
    assert abs((sand.values - trend).reshape(-1, 4, 30).mean(axis=(0, 2))).max() < 0.03


def test_a_map_without_covariances_has_them_fitted_to_the_points(process, wells, tmp_path):
    RULE.write(tmp_path / "map.json")
    result = process("plurigaussian", MAP=str(tmp_path / "map.json"), POINTS=wells, POINT_VALUE="rock", SCANS=30)
    assert "fitted to the points: cubic" in result["warnings"][0]


def test_the_jura_file_needs_no_crs_and_no_grid(process):
    layer = process("importpoints", INPUT=str(data_file("points/jura_prediction.dat")))["OUTPUT"]
    points = {"POINTS": layer, "POINT_VALUE": "Rock"}
    path = process("estimatetruncationmap", **points, **QUICK)["OUTPUT"]
    result = process("plurigaussian", MAP=path, **points, SCANS=30, SEED=1)
    first, samples = gr.read_raster(result["FIRST_REALIZATION"]), gr.read_points(layer, "Rock")
    assert (first.values.ravel()[first.grid.locate(samples.coordinates)] == samples.values).all()


def test_wells_with_elevations_give_a_3d_model(process):
    grid = gr.Grid(10, 10, 30, cell=(50, 50, 1), origin=(400_000, 5_200_000, 100))
    truth = gr.simulate(gr.Plurigaussian(RULE, gr.Covariance("cubic", scale=(400, 400, 12))), grid, seed=1)[0]
    cells = (np.array([3, 27, 45, 61, 78, 92])[:, None] + 100 * np.arange(30)).ravel()
    codes = truth.values.ravel()[cells]
    rows = [(f"Point({x} {y})", float(z), int(code)) for (x, y, z), code in zip(grid.centres(cells), codes)]
    layer = memory_layer("Logs", "Point", "top:double rock:integer", rows)
    points = {"POINTS": layer, "POINT_VALUE": "rock", "POINT_Z": "top"}
    estimate = process("estimatetruncationmap", **points, **QUICK)
    assert "0 pairs along x at this lag, so that direction is left out" in estimate["warnings"][0]
    area = {"EXTENT": EXTENT, "CELL_SIZE": 50, "LAYERS": 30, "BOTTOM": 100, "THICKNESS": 1}
    first = gr.open_ensemble(process("plurigaussian", MAP=estimate["OUTPUT"], **points, **area, SEED=1)["OUTPUT"])[0]
    assert (first.values.ravel()[first.grid.locate(grid.centres(cells))] == codes).all()


@pytest.mark.parametrize(
    ("key", "parameters", "message"),
    [
        ("estimatetruncationmap", {}, "give one source"),
        ("estimatetruncationmap", {"FACIES": "a, b", "TRANSITIONS_X": "9 1; 1 9"}, "need their lag"),
        ("estimatetruncationmap", {"FACIES": "a, b", "TRANSITIONS_X": "9 1; 1 9", "LAG": 1}, "give a scale"),
        ("estimatetruncationmap", {"FACIES": "a, b", "TRANSITIONS_X": "9 1; 1", "LAG": 1}, "2 numbers, 1 number"),
        ("rectangulartruncationmap", {"PROPORTIONS": "a: 0.5, b: 0.5", "SECOND_SCALE": 3}, "without the first"),
        ("plurigaussian", {"MAP": "nowhere.json"}, "cannot be read"),
    ],
)
def test_bad_input_is_explained(process, key, parameters, message):
    with pytest.raises(QgsProcessingException, match=message):
        process(key, **parameters)
