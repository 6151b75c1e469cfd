from pathlib import Path

import numpy as np
import pytest
from qgis.core import (
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsVectorLayer,
)

import georealize as gr
from georealize.ui.pages.gaussian.variogram import VariogramPage
from support.data import data_file
from support.gaussian import meuse, stack
from support.layers import memory_layer, raster_layer

TEXT = "spherical sill=0.9 scale=8 + nugget sill=0.1"
AREA = {"EXTENT": "0,20,0,10 [EPSG:32632]", "CELL_SIZE": 1}


def table_layer(name):
    source = f"{data_file(f'points/{name}').as_uri()}?type=csv&xField=x&yField=y&crs=EPSG:28992"
    return QgsVectorLayer(source, name, "delimitedtext")


@pytest.fixture
def process(process):
    def run(key, **parameters):
        outputs = {"kriging": ["ESTIMATE", "VARIANCE"], "turningbandspoints": ["OUTPUT", "SIMULATED"]}
        return process(key, **{**dict.fromkeys(outputs.get(key, ["OUTPUT"]), "TEMPORARY_OUTPUT"), **parameters})

    return run


@pytest.fixture
def zinc(plugin):
    return {"POINTS": table_layer("meuse.txt"), "POINT_VALUE": "zinc"}


@pytest.fixture
def wells(plugin):
    rows = [("Point (2.5 3.5)", 1.0), ("Point (12.5 7.5)", 3.0), ("Point (17.5 1.5)", 2.5)]
    return {"POINTS": memory_layer("wells", "Point", "head:double", rows)}


def test_defaults_give_the_meuse_risk_map(process, zinc):
    results = process(
        "turningbands", **zinc, GRID_POINTS=table_layer("meuse_grid.csv"), THRESHOLD=500, REALIZATIONS=8, SEED=1
    )
    points, grid = meuse()
    transform = gr.NormalScores.from_points(points)
    method = gr.TurningBands(gr.fit_covariance(points, transform=transform), transform=transform)
    expected = gr.simulate(method, grid, points, realizations=8, seed=1).exceedance(500)
    risk = gr.read_raster(results["EXCEEDANCE"])
    assert np.array_equal(risk.values, expected.values, equal_nan=True)
    assert risk.grid.same_cells(grid)
    assert [str(method.model) in text for text in results["warnings"]] == [True]


def test_without_a_grid_it_covers_the_points(process, zinc):
    grid = gr.open_ensemble(
        process("circulantembedding", **zinc, MODEL_TEXT=f"of normal scores + {TEXT}")["OUTPUT"]
    ).grid
    assert grid.cell == (20, 20)
    assert (grid.locate(meuse()[0].coordinates) >= 0).all()


def test_a_processing_model_passes_the_model_file_on(project, zinc, tmp_path):
    source = QgsProcessingModelChildParameterSource
    shared = {"POINTS": project.addMapLayer(zinc["POINTS"]).id(), "POINT_VALUE": "zinc"}
    chain = QgsProcessingModelAlgorithm("chain", "tests")
    steps = {
        "fitmodel": {"KIND": 2, "OUTPUT": str(tmp_path / "model.txt")},
        "turningbands": {"CELL_SIZE": 200, "OUTPUT": str(tmp_path / "run"), "SEED": 1, "LOAD": False},
    }
    for key, values in steps.items():
        child = QgsProcessingModelChildAlgorithm(f"georealize:{key}")
        child.setChildId(key)
        for name, value in {**shared, **values}.items():
            child.addParameterSources(name, [source.fromStaticValue(value)])
        if key == "turningbands":
            child.addParameterSources("MODEL", [source.fromChildOutput("fitmodel", "OUTPUT")])
        chain.addChildAlgorithm(child)
    context = QgsProcessingContext()
    context.setProject(project)
    results, passed = chain.run({}, context, QgsProcessingFeedback())
    assert passed
    fitted, ensemble = (
        results["CHILD_RESULTS"]["fitmodel"],
        gr.open_ensemble(results["CHILD_RESULTS"]["turningbands"]["OUTPUT"]),
    )
    model = gr.Covariance.load(fitted["OUTPUT"])
    assert model.structures[0].kind == "exponential"
    assert 0.5 < fitted["VARIANCE_RATIO"] < 1.5
    points = meuse()[0]
    method = gr.TurningBands(model, transform=gr.NormalScores.from_points(points))
    assert np.array_equal(stack(ensemble), stack(gr.simulate(method, ensemble.grid, points, seed=1)))


def test_kriging(process, zinc):
    path = process("fitmodel", **zinc, NORMAL_SCORES=False)["OUTPUT"]
    results = process("kriging", **zinc, MODEL=path, GRID_POINTS=table_layer("meuse_grid.csv"))
    points, grid = meuse()
    for name, expected in zip(("ESTIMATE", "VARIANCE"), gr.krige(gr.fit_covariance(points), grid, points)):
        assert gr.read_raster(results[name]).values == pytest.approx(expected.values, nan_ok=True)


@pytest.mark.parametrize("key", ["turningbands", "circulantembedding"])
def test_polygons_rays_and_a_coarse_raster(process, wells, key, tmp_path):
    rays = memory_layer("rays", "LineString", "slowness:double", [("LineString (0 1, 20 8)", 2.0)])
    coarse = raster_layer(tmp_path, "coarse", gr.Raster([[1.0, 3.0]], gr.Grid(2, 1, cell=10, crs=32632)))
    results = process(key, **wells, **AREA, MODEL_TEXT=TEXT, BLOCKS=rays, COARSE=coarse, TOLERANCE=0, REALIZATIONS=2)
    values = stack(gr.open_ensemble(results["OUTPUT"]))
    assert values.reshape(2, 10, 2, 10).mean(axis=(1, 3)) == pytest.approx(np.array([[1, 3]] * 2))
    assert gr.open_ensemble(results["OUTPUT"]).block_means()[:, 0] == pytest.approx([2, 2])
    assert (values[:, 6, 2] == 1).all()
    assert results["warnings"] == []


def test_scattered_targets_keep_their_attributes(process, wells, project):
    rows = [("MultiPoint ((2.5 3.5), (4 4))", "A", 7.0), ("MultiPoint ((30 5))", "B", None)]
    targets = memory_layer("planned", "MultiPoint", "name:string mean:double", rows)
    results = process("turningbandspoints", **wells, TARGETS=targets, MODEL_TEXT=TEXT, THRESHOLD=2, REALIZATIONS=3)
    layer, ensemble = results["SIMULATED"], gr.open_ensemble(results["OUTPUT"])
    assert layer.fields().names() == ["name", "mean", "mean_2", "std", "p_above", "r1", "r2", "r3"]
    assert [feature["name"] for feature in layer.getFeatures()] == ["A", "A", "B"]
    assert next(layer.getFeatures()).attributes() == ["A", 7, 1, 0, 0, 1, 1, 1]
    assert np.array_equal(gr.read_points(layer, "r3").values, ensemble[2].values)
    (node,) = gr.add_to_project(ensemble).findLayers()
    assert (node.layer().crs().authid(), node.layer().renderer().classAttribute()) == ("EPSG:32632", "above_2")
    assert gr.read_points(node.layer(), "std").values == pytest.approx(ensemble.std().values)


def test_an_extended_run_updates_its_risk_maps(process, tmp_path):
    for realizations, threshold in ((2, -0.5), (5, 1)):
        given = {"REALIZATIONS": realizations, "THRESHOLD": threshold, "DISCRETIZATION": 2}
        process("turningbands", **AREA, **given, MODEL_TEXT=TEXT, OUTPUT=str(tmp_path))
    expected = (stack(gr.open_ensemble(tmp_path)) > -0.5).mean(axis=0)
    assert gr.read_raster(Path(tmp_path, "exceedance_-0.5.tif")).values == pytest.approx(expected)


@pytest.mark.parametrize(
    ("key", "given", "words"),
    [
        ("turningbands", {"MODEL_TEXT": "spherical 50"}, "name=number"),
        ("turningbands", {"MODEL_TEXT": TEXT, "MODEL": __file__}, "Clear one"),
        ("turningbands", {"MODEL_TEXT": f"of raw values + {TEXT}", "TRANSFORM": 1}, "describes raw values"),
        ("turningbands", {"MODEL_TEXT": TEXT, "MINIMUM": 0}, "need normal scores"),
        ("turningbands", {"MODEL_TEXT": TEXT, "MEAN": 1, "KRIGING": 2}, "Clear the mean"),
        ("turningbands", {"MODEL_TEXT": TEXT, "CELL_SIZE": 1e-5}, "larger cell size"),
        ("turningbands", {}, "at least 10"),
        ("kriging", {"MODEL_TEXT": f"of normal scores + {TEXT}"}, "describes normal scores"),
        ("fitmodel", {"SECOND_KIND": 1}, "chosen first"),
    ],
)
def test_refusals(process, wells, key, given, words):
    with pytest.raises(QgsProcessingException, match=words):
        process(key, **wells, **given)


def test_boreholes_in_3d_from_the_variogram_page(process, project, qgis_iface, qtbot):
    collars = np.random.default_rng(0).uniform(0, 100, (40, 2))
    places = np.column_stack([np.repeat(collars, 10, axis=0), np.tile(np.arange(10.0), 40)])
    values = gr.simulate(gr.TurningBands(gr.Covariance("spherical", 1, (40, 40, 3))), places, seed=1)[0].values
    rows = [(f"PointZ ({x} {y} {z})", float(value)) for (x, y, z), value in zip(places, values)]
    layer = project.addMapLayer(memory_layer("cores", "PointZ", "grade:double", rows))
    page = VariogramPage(qgis_iface)
    qtbot.addWidget(page)
    page.form.set_values({"POINTS": layer.id(), "POINT_VALUE": "grade"})
    with qtbot.waitSignal(page.panel.ended, timeout=60_000):
        page.panel.run_button.click()
    assert [axes.get_title().partition(":")[0] for axes in page.plot.figure.axes] == ["Horizontal", "Vertical"]
    boxes = page.editor.columns[0]
    boxes["kind"].setCurrentIndex(boxes["kind"].findData("stable"))
    boxes["dip"].setValue(10)
    boxes["minor"].setValue(0)
    assert ("scale must be" in page.verdict.text(), page.use_button.isEnabled()) == (True, False)
    boxes["minor"].setValue(boxes["minor"].valueFromText("inf"))
    first = page.fitted.model.structures[0]
    assert (first.kind, first.shape, first.scale[1], first.angles[1]) == ("stable", 1.5, np.inf, 10)
    block = {"CELL_SIZE": 20, "LAYERS": 5, "THICKNESS": 2, "DISCRETIZATION": 2, "DISCRETIZATION_Z": 1}
    results = process("turningbands", POINTS=layer, MODEL_TEXT=page.fitted.text, **block)
    assert np.isfinite(stack(gr.open_ensemble(results["OUTPUT"]))).sum() == 5 * 6 * 6


def test_a_field_of_names_points_to_the_facies_methods(process, project):
    rows = [("Point (1 1)", "sand"), ("Point (5 2)", "clay"), ("Point (3 8)", "sand")]
    layer = project.addMapLayer(memory_layer("wells", "Point", "rock:string", rows))
    with pytest.raises(QgsProcessingException, match=r"field 'rock' holds names \(clay, sand\).*Plurigaussian"):
        process("turningbands", POINTS=layer.id(), POINT_VALUE="rock")
