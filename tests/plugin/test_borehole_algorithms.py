import re
from pathlib import Path

import numpy as np
import pytest
from qgis.core import QgsProcessingContext, QgsProcessingException, QgsVectorLayer

import georealize as gr
from georealize.core.plotting.sections import sections_figure
from georealize.core.progress import Monitor
from georealize.plugin.algorithms import preview
from georealize.plugin.algorithms.boreholes import cross_section
from georealize.plugin.algorithms.inputs.pumping_tests import parse_conductivities
from georealize.plugin.algorithms.plurigaussian.simulation import PlurigaussianAlgorithm
from georealize.plugin.examples.logs import CLASSES, log_table
from support.layers import memory_layer
from support.log_files import GEOL, LOCA, ags4, las

pytestmark = pytest.mark.filterwarnings("ignore::georealize.InputWarning")
COARSE = {"CELL_SIZE": 100, "THICKNESS": 2, "SEED": 1, "LOAD": False}


@pytest.fixture
def process(process):
    return lambda key, **parameters: process(key, **{"OUTPUT": "TEMPORARY_OUTPUT", **parameters})


@pytest.fixture
def table(tmp_path):
    return log_table(tmp_path)


@pytest.fixture
def layer(process, table, tmp_path):
    path = str(tmp_path / "holes.gpkg")
    return process("importboreholes", INTERVALS=table, CLASSES=CLASSES, CRS="EPSG:32632", OUTPUT=path)["OUTPUT"]


def python_holes(table):
    classes = {"sand": ["GRAVEL", "SAND", "FINE SAND"], "clay": ["SILTY CLAY", "CLAY"]}
    return gr.read_boreholes(table, classes=classes, crs="EPSG:32632")


def test_processing_goes_from_a_table_to_sections_and_flow_models(process, table, layer, tmp_path):
    result = process("plurigaussian", POINTS=layer, REALIZATIONS=3, SCANS=10, **COARSE)
    run, holes = gr.open_ensemble(result["OUTPUT"]), python_holes(table)
    same = gr.simulate(gr.Plurigaussian(holes, scans=10), holes.grid(100, 2), holes, seed=1)
    assert np.array_equal(run[0].values, same[0].values, equal_nan=True)
    assert any("level layers of 2" in text for text in result["warnings"])

    ends = [(430_100, 5_200_100), (431_400, 5_200_800)]
    line = memory_layer(
        "line", "LineString", "name:string", [("LineString({} {}, {} {})".format(*np.ravel(ends)), "A")], "EPSG:32632"
    )
    picture = str(tmp_path / "section.png")
    cut = process("crosssection", INPUT=result["PROBABILITIES"][1], LINE=line, LOGS=layer, PICTURE=picture)
    section, wanted = gr.read_raster(cut["OUTPUT"]), run.probability("sand").section(ends)
    assert section.grid.same_cells(wanted.grid)
    assert np.allclose(section.values, wanted.values, equal_nan=True)
    assert Path(picture).read_bytes().startswith(b"\x89PNG")

    assert process("checkrun", RUN=result["OUTPUT"], SAMPLES=layer)["VARIOGRAM_DIFFERENCE"] < 0.25
    exported = process("exportgrid", INPUT=result["FIRST_REALIZATION"], OUTPUT=str(tmp_path / "copy.tif"))["OUTPUT"]
    assert np.array_equal(gr.read_raster(exported).grid.interfaces(), run.grid.interfaces())
    thickness = process("summarymap", RUN=result["OUTPUT"], STATISTIC=7, FACIES="sand, clay")["OUTPUT"]
    assert np.allclose(gr.read_raster(thickness).values, run.grid.top - run.grid.bottom)
    written = process("writemodflow", RUN=result["OUTPUT"], CONDUCTIVITY="sand: 12,5; clay: 0.01 / 0.001", HEAD_WEST=44)
    text = Path(written["OUTPUT"], "realization_00003", "aquifer.npf").read_text()
    assert written["MODELS"] == 3
    assert {"12.5", "0.01", "0.001", "K33"} <= set(text.split())


def test_surfaces_and_an_edited_curve_shape_the_run(process, layer, tmp_path):
    plan = gr.Grid(2, 2, cell=(1000, 800), origin=(429_800, 5_199_800), crs="EPSG:32632")
    gr.write_raster(gr.Raster([[30, 35], [30, 35]], plan), tmp_path / "base.tif")
    given = {"BOTTOM_SURFACE": str(tmp_path / "base.tif"), "TOP_SURFACE": layer, "LAYERING": 3, "LAYERS": 6}
    given.update(CELL_SIZE=100, HORIZONTAL_SCALE=50, VERTICAL_SCALE=2, SCANS=5, SEED=1)
    curve = "clay, sand; 39: 0.02 0.98; 38: 0.98 0.02"
    run = gr.open_ensemble(process("plurigaussian", POINTS=layer, PROPORTION_CURVE=curve, **given)["OUTPUT"])
    planes, sand = run.grid.interfaces(), (run[0].values == 2).mean(axis=(1, 2))
    assert (run.grid.nz, planes[-1].min(), planes[-1].max()) == (6, 30, 35)
    assert 41 < planes[0].min() < planes[0].max() < 49
    assert sand[0] > 0.85 > 0.15 > sand[-1]
    again = process("plurigaussian", POINTS=layer, GRID_RASTER=str(run.folder / "entropy.tif"), SCANS=5)["OUTPUT"]
    assert np.allclose(gr.open_ensemble(again).grid.interfaces(), planes)


def test_a_training_image_takes_the_grid_and_the_proportions_from_the_logs(process, table, layer, tmp_path):
    beds = 1 + (np.arange(8)[:, None, None] // 2 % 2 + np.zeros((8, 10, 10)))
    legend = python_holes(table).legend
    gr.write_raster(gr.Raster(beds, gr.Grid(10, 10, 8, cell=(150, 150, 3)), True, legend=legend), tmp_path / "beds.tif")
    codes = process("importboreholes", INTERVALS=table, CLASSES="2: GRAVEL, SAND, FINE SAND; 1: SILTY CLAY, CLAY")
    result = process("directsampling", TRAINING_IMAGE=str(tmp_path / "beds.tif"), POINTS=codes["OUTPUT"], SEED=1)
    run = gr.open_ensemble(result["OUTPUT"])
    assert run.grid.cell == (150, 150, 3)
    assert run.grid.origin[0] > 429_000
    assert run.inputs()["proportions"] == "layer"


def test_samples_with_z_get_a_3d_grid_unless_one_layer_is_asked_for(process):
    rng = np.random.default_rng(1)
    rows = [(f"PointZ({x} {y} {-z})", rng.normal()) for x, y in rng.uniform(0, 99, (6, 2)) for z in range(20)]
    given = {
        "POINTS": memory_layer("logs", "PointZ", "k:double", rows),
        "MODEL_TEXT": "spherical sill=1 scale=30",
        "CELL_SIZE": 10,
    }
    assert gr.open_ensemble(process("turningbands", **given)["OUTPUT"]).grid.cell == (10, 10, 1)
    assert gr.open_ensemble(process("turningbands", LAYERS=1, **given)["OUTPUT"]).grid.nz == 1


def test_layers_are_read_as_their_files_are(table, process):
    holes = python_holes(table)
    collars = holes.surface()
    rows = [
        (f"PointZ({x} {y} {z})", str(name)) for (x, y), z, name in zip(collars.coordinates, collars.values, holes.names)
    ]
    sites = memory_layer("collars", "PointZ", "hole:string", rows, "EPSG:32632")
    read = gr.read_boreholes(QgsVectorLayer(table, "logs"), collars=sites)
    assert np.allclose(read.coordinates, holes.coordinates, rtol=0, atol=1e-6)
    assert (read.crs, read.labels[0]) == ("EPSG:32632", "B01 line 2")
    with pytest.raises(QgsProcessingException, match="cannot read 'sand GRAVEL'"):
        process("importboreholes", INTERVALS=table, CLASSES="sand GRAVEL")


@pytest.mark.parametrize("result", ["FIRST_REALIZATION", "MOST_LIKELY"])
def test_a_section_through_a_file_of_facies_names_them(process, layer, monkeypatch, result):
    views = []
    monkeypatch.setattr(cross_section, "save_sections", lambda cut, path: views.extend(cut))
    given = {"HORIZONTAL_SCALE": 200, "VERTICAL_SCALE": 2, "SCANS": 2, "REALIZATIONS": 2}
    path = process("plurigaussian", POINTS=layer, **given, **COARSE)[result]
    process("crosssection", INPUT=path, COORDINATES="430100 5200100, 431400 5200800", PICTURE="TEMPORARY_OUTPUT")
    axes = sections_figure(views).axes[0]
    assert [text.get_text() for text in axes.get_legend().get_texts()] == ["clay", "sand"]


@pytest.mark.parametrize("text", ["sand: 10, 1", "clay: 0.01, 0.001", "gravel: 1,000"])
def test_a_comma_that_may_be_no_decimal_mark_is_refused(text):
    with pytest.raises(gr.InputError, match="two ways"):
        parse_conductivities(text)
    assert parse_conductivities("sand: 1,5e-4; clay: 0,001 / 1,25") == {"sand": 1.5e-4, "clay": [0.001, 1.25]}


def rows_of(layer, *names):
    layer = QgsVectorLayer(layer) if isinstance(layer, str) else layer
    return [tuple(feature[name] for name in names) for feature in layer.getFeatures() if feature["value"]]


def test_log_files_are_imported_alone_or_many_at_once(process, tmp_path):
    (tmp_path / "site.ags").write_text(ags4(LOCA=LOCA, GEOL=GEOL))
    layer = process("importboreholes", INTERVALS=str(tmp_path / "site.ags"), CLASSES="clay: K; sand: Z")["OUTPUT"]
    assert rows_of(layer, "hole", "value", "depth_to")[:2] == [("A", "clay", 2), ("A", "sand", 5)]
    assert layer.crs().authid() == "EPSG:27700"
    (tmp_path / "wells").mkdir()
    for name in "12":
        (tmp_path / "wells" / f"{name}.las").write_text(las([f"1 {name}", "2 9"], name=f"W{name}"))
    for given in ([str(path) for path in sorted((tmp_path / "wells").iterdir())], str(tmp_path / "wells")):
        layer = process("importboreholes", FILES=given, VALUE="gr")["OUTPUT"]
        assert rows_of(layer, "hole", "value") == [("W1", 1), ("W1", 9), ("W2", 2), ("W2", 9)]
    with pytest.raises(QgsProcessingException, match="Clear the other"):
        process("importboreholes", FILES=given, INTERVALS=str(tmp_path / "site.ags"))


def test_the_columns_of_every_table_can_be_named(process, tmp_path):
    tables = {"INTERVALS": "a,b,c,d,e\nA,0,10,0.5,U\nA,10,10,3,", "COLLARS": "f,g,h,i\nA,0,0,0"}
    tables["SURVEYS"] = "j,k,l,m\nA,0,60,90"
    for name, text in tables.items():
        (tmp_path / f"{name}.csv").write_text(text)
    names = "HOLE TOP THICKNESS VALUE FLAGS COLLAR_HOLE X Y SURFACE SURVEY_HOLE SURVEY_DEPTH DIP AZIMUTH"
    given = {**dict(zip(names.split(), "abcdefghijklm")), **{name: str(tmp_path / f"{name}.csv") for name in tables}}
    layer = process("importboreholes", **{**given, "FLAGS": "5"}, DIPS=3, DEPTH_UNIT="dm", CRS="EPSG:32632")["OUTPUT"]
    assert rows_of(layer, "value", "span_z") == [("<0.5", pytest.approx(-0.5)), ("3", pytest.approx(-0.5))]


@pytest.mark.parametrize("cells", [900, 40_000], ids=["window", "whole"])
def test_a_preview_names_the_layer_that_it_shows(layer, table, cells, monkeypatch):
    monkeypatch.setattr(preview, "_MODELLED_CELLS", cells)
    grid = python_holes(table).grid(100, 2)
    given = {"POINTS": layer, "SCANS": 2, "HORIZONTAL_SCALE": 50, "VERTICAL_SCALE": 2, **COARSE}

    def shown(**more):
        return preview.previewing(PlurigaussianAlgorithm, {**given, **more}, QgsProcessingContext(), 1)(Monitor())

    named = int(re.search(r"Layer (\d+) from the top", shown().caption)[1]) - 1
    assert (named == grid.first_full_layer) == (cells > grid.size)
    middle = grid.origin[2] + 2 * (grid.nz - named - 0.5)
    curve = f"clay, sand; {middle + 2}: 0.99 0.01; {middle}: 0.01 0.99; {middle - 2}: 0.99 0.01"
    values = shown(PROPORTION_CURVE=curve).values
    assert np.nanmean(values - 1) > 0.7  # only that layer is sand
