import csv
from dataclasses import replace

import numpy as np
import pytest
from qgis.core import QgsProcessingException, QgsRasterLayer, QgsVectorLayer

import georealize as gr
from georealize.plugin.algorithms.inputs.proportions import parse_proportions
from support.layers import memory_layer, raster_layer

CRS = "EPSG:32632"
SITE = gr.Grid(60, 60, cell=10, origin=(400_000, 5_200_000), crs=CRS)
AREA = {"EXTENT": f"400000,400600,5200000,5200600 [{CRS}]", "SEED": 1, "SWEEPS": 60}
TEMPORARY = {"OUTPUT": "TEMPORARY_OUTPUT", "TABLE": "TEMPORARY_OUTPUT"}


@pytest.fixture
def image(tmp_path, channels, qgis_app):
    return raster_layer(tmp_path, "channels", replace(channels, grid=replace(channels.grid, crs=CRS)))


@pytest.fixture
def wells(qgis_app):
    """One sand place of four, drilled five times."""
    places = [(105, 105, 1)] * 5 + [(505, 105, 0), (105, 505, 0), (505, 505, 0), (305, 305, None)]
    rows = [(f"Point({400_000 + x} {5_200_000 + y})", facies) for x, y, facies in places]
    return memory_layer("wells", "Point", "facies:integer", rows)


def first(results):
    return gr.read_raster(results["FIRST_REALIZATION"]).values


@pytest.mark.parametrize(
    "text",
    [
        "0: 0.6, 1: 0.4",
        "0:0.6,1:0.4",
        "0=60%;1=40 %",
        "0: 0,6, 1: 0,4",
        "0:0,6,1:0,4",
        "0: .6 1: 4e-1,",
        " 0 : 0.6\r\n1 : 0.4\n",
    ],
)
def test_ways_to_type_proportions(text):
    assert parse_proportions(text) == pytest.approx({"0": 0.6, "1": 0.4})


def test_whole_shares_and_long_labels():
    assert parse_proportions("0:0,1:1") == {"0": 0, "1": 1}
    assert parse_proportions("sand, coarse: 0.4, -1: 0.6") == {"sand, coarse": 0.4, "-1": 0.6}


@pytest.mark.parametrize(
    "text", ["0.6, 0.4", "0: 0.6, 0: 0.4", "0: much", "0: 0.6, 1:", "1: 0.4 0.6", "1: 1/3", "1: -0.1"]
)
def test_text_that_is_not_proportions(text):
    with pytest.raises(gr.InputError, match="cannot read"):
        parse_proportions(text)


def test_scaling_writes_a_table_and_a_file_that_annealing_reads(process, image, channels):
    results = process(
        "scalepatterns", TRAINING_IMAGE=image, TEMPLATE="2x2", LEVELS=2, PROPORTIONS="1: 40%", **TEMPORARY
    )
    before = gr.PatternHistogram.from_raster(channels, (2, 2), 2)
    after = before.scaled({1: 0.4})
    with open(results["TABLE"]) as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == len(before) + len(before.coarser[0])
    for row in rows:
        level, index = int(row["level"]) - 1, int(row["index"])
        assert float(row["before"]) == pytest.approx(before.levels[level].frequency(index))
        assert float(row["after"]) == pytest.approx(after.levels[level].frequency(index))
        assert row["pattern"] == "[{:g} {:g} / {:g} {:g}]".format(*before.pattern(index).ravel())
    assert next(QgsVectorLayer(results["TABLE"]).getFeatures())["index"] == 1
    assert parse_proportions(results["SCALED_PROPORTIONS"]) == {"0": 0.6, "1": 0.4}

    values = first(process("annealing", HISTOGRAM=results["OUTPUT"], OUTPUT="TEMPORARY_OUTPUT", **AREA))
    assert np.array_equal(values, gr.simulate(gr.Annealing(after, 60), SITE, seed=1)[0].values)


@pytest.fixture
def annealing(process, image):
    return lambda **given: process(
        "annealing", **{"TRAINING_IMAGE": image, "OUTPUT": "TEMPORARY_OUTPUT", **AREA, **given}
    )


def test_targets_from_declustered_wells_that_are_also_kept(annealing, wells):
    results = annealing(PROPORTION_POINTS=wells, PROPORTION_FIELD="facies", PROPORTION_CELL=50, POINTS=wells)
    values = first(results)
    assert values.mean() == pytest.approx(0.25, abs=0.01)
    assert (values[49, 10], values[9, 50]) == (1, 0)
    assert any("0.250) when declustered" in text for text in results["warnings"])
    assert any("leave out 1 point" in text for text in results["warnings"])


def test_targets_from_a_raster(annealing, tmp_path):
    halves = gr.Raster([[0.5], [0.15]], gr.Grid(1, 2, cell=(600, 300), origin=SITE.origin, crs=CRS))
    values = first(annealing(PROPORTION_RASTER=raster_layer(tmp_path, "sand", halves)))
    assert values.reshape(2, -1).mean(axis=1) == pytest.approx([0.5, 0.15], abs=0.01)


def test_a_stack_of_bands_gives_a_vertical_trend(process, tmp_path):
    import rasterio

    solid = gr.Grid(20, 20, 4, cell=(10, 10, 1), origin=(*SITE.origin, 0), crs=CRS)
    image = gr.Raster(np.random.default_rng(0).random(solid.shape) < 0.5, solid, True)
    curve = np.array([0.2, 0.4, 0.6, 0.8])
    profile = {"width": 1, "height": 1, "count": 4, "dtype": "float64"}
    transform = rasterio.Affine(200, 0, 400_000, 0, -200, 5_200_200)
    with rasterio.open(tmp_path / "curve.tif", "w", "GTiff", transform=transform, **profile) as file:
        file.write(curve[:, None, None])
    layers = {"TRAINING_IMAGE": raster_layer(tmp_path, "solid", image)}
    layers["PROPORTION_RASTER"] = QgsRasterLayer(str(tmp_path / "curve.tif"), "curve")
    results = process("annealing", **layers, TEMPLATE="2x2x2", SWEEPS=60, SEED=1, OUTPUT="TEMPORARY_OUTPUT")
    assert first(results).mean(axis=(1, 2)) == pytest.approx(curve, abs=0.015)


def test_another_scaling_is_not_corrected_and_says_so(annealing):
    results = annealing(PROPORTIONS="1: 0.35", SCALING=1, TEMPLATE="2x2")
    assert first(results).mean() > 0.45
    assert any("closed form gives" in text for text in results["warnings"])


def test_bad_input(annealing, process, image, wells, tmp_path):
    three = raster_layer(tmp_path, "three", gr.Raster(np.full((3, 2, 2), 1 / 3)))
    for given, message in [
        ({"PROPORTIONS": "0: 0.7, 1: 0.4"}, "sum to 1.1"),
        ({"PROPORTIONS": "1: 0.4", "PROPORTION_POINTS": wells}, "as numbers and from points"),
        ({"PROPORTION_RASTER": image, "SCALING": 2}, "Only the iterative"),
        ({"PROPORTION_RASTER": three}, "3 layers"),
        ({"TEMPLATE": "big"}, "cannot be read"),
        ({"HISTOGRAM": str(tmp_path / "h.json")}, "replaces these: Training image"),
        ({"HISTOGRAM": str(tmp_path / "h.json"), "TRAINING_IMAGE": None}, "'h.json' cannot be read"),
        ({"TRAINING_IMAGE": None}, "choose a raster layer"),
    ]:
        with pytest.raises(QgsProcessingException, match=message):
            annealing(**given)
    with pytest.raises(QgsProcessingException, match=r"must be a \.csv"):
        process("scalepatterns", TRAINING_IMAGE=image, OUTPUT="TEMPORARY_OUTPUT", TABLE=str(tmp_path / "t.gpkg"))
