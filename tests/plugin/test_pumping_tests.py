import numpy as np
import pytest

import georealize as gr
from support.layers import memory_layer

GRID = gr.Grid(40, 30, cell=2, origin=(400_000, 5_200_000), crs="EPSG:32632")
PLACES, RADII, K = np.array([(400_020, 5_200_020), (400_058, 5_200_038)]), np.array([12, 15]), np.array([0.02, 0.003])
TESTS = gr.Points(PLACES, K, labels=["P1", "P2"], unit="m/day")


def wells(fields="k:double radius:double", places=PLACES, values=K, radii=RADII, crs=GRID.crs):
    rows = [[f"POINT({x} {y})", float(k), float(radius)] for (x, y), k, radius in zip(places, values, radii)]
    return memory_layer("tests", "Point", fields, rows, crs)


def geometric_means(conductivity):
    distances = np.linalg.norm(GRID.centres()[:, None] - PLACES, axis=2)
    return np.array([np.exp(np.log(conductivity.ravel()[inside]).mean()) for inside in (distances < RADII).T])


@pytest.mark.parametrize(("holds", "forth"), [("log10", np.log10), ("ln", np.log), ("values", np.array)])
def test_a_disc_is_met_only_within_the_factor_of_its_geometric_mean(holds, forth):
    field = np.exp(np.random.default_rng(1).normal(size=GRID.shape))
    tests = gr.Points(PLACES, geometric_means(field) / 86_400, unit="m/s")
    blocks = gr.Blocks.from_pumping_tests(GRID, tests, RADII, holds, factor=2, unit="m/day")
    assert np.allclose(blocks.means(forth(field)), blocks.targets)
    assert np.allclose(blocks.means(forth(field / 2)), blocks.intervals()[:, 0])
    assert (blocks.means(forth(field * 2.01)) > blocks.intervals()[:, 1]).all()


def test_two_facies_mix_to_the_conductivity_of_each_test():
    image = gr.Raster(np.where(gr.example_image("braided").values[:80, :120] > -2.3, 2, 5), categorical=True)
    blocks = gr.Blocks.from_pumping_tests(GRID, TESTS, RADII, {2: 0.1, 5: 0.001}, factor=1.3, image=image)
    run = gr.simulate(gr.DirectSampling(image), GRID, blocks=blocks, seed=1)
    assert np.abs(np.log(geometric_means(np.where(run[0].values == 2, 0.1, 0.001)) / K)).max() < np.log(1.3)
    with pytest.raises(gr.InputError, match="codes of facies"):
        gr.simulate(gr.DirectSampling(image), GRID, blocks=gr.Blocks.from_pumping_tests(GRID, TESTS, RADII))


THREE = gr.Raster([[0, 1, 2]], categorical=True)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"tests": gr.Points(PLACES, [-2, 1])}, "for 1. Give plain conductivities"),
        ({"tests": gr.Points(PLACES, ["<1", 1])}, "for 1. Give plain conductivities"),
        ({"tests": gr.Points(PLACES, K, unit="m2/d")}, "transmissivity"),
        ({"tests": gr.Points(PLACES, K), "unit": "m/s"}, "unstated unit"),
        ({"radii": [5, np.nan]}, "radius is missing or not above 0 for P2"),
        ({"factor": 0.2}, "factor of 2"),
        ({"conductivity": "log"}, "say what the run holds"),
        ({"conductivity": {0: 1, 1: 2}, "image": THREE}, "Give one to every facies"),
        ({"conductivity": {0: 1e-3, 1: 1, 2: 0.01}, "image": THREE}, "Reclassify.*0 to -3"),
        ({"conductivity": {0: 1, 1: 10, 2: 100}, "image": THREE}, "no mixture"),
        ({"grid": gr.Grid(5, 5, crs="EPSG:4326")}, "degrees"),
    ],
)
def test_bad_tests_are_refused(given, words):
    with pytest.raises(gr.InputError, match=words):
        gr.Blocks.from_pumping_tests(**{"grid": GRID, "tests": TESTS, "radii": RADII, **given})


@pytest.mark.parametrize("field", ["K(m/s)", "K_m_s"])
def test_processing_converts_the_units_that_the_fields_state(process, tmp_path, field):
    places = gr.Points(PLACES, K, GRID.crs).in_crs("EPSG:4326").coordinates
    tests = wells(f"{field}:double radius_ft:double", places, K / 86_400, RADII / 0.3048, "EPSG:4326")
    gr.write_raster(gr.Raster(np.zeros(GRID.shape), GRID), tmp_path / "grid.tif")
    gr.write_raster(gr.Raster(gr.example_image("braided").values[:80, :120]), tmp_path / "image.tif")
    given = {"TESTS": tests, "TEST_VALUE": field, "TEST_RADIUS": "radius_ft", "TEST_RUN_UNIT": "m/day"}
    given.update(GRID_RASTER=str(tmp_path / "grid.tif"), TRAINING_IMAGE=str(tmp_path / "image.tif"))
    done = process("directsampling", **given, TEST_FACTOR=1.2, REALIZATIONS=1, SEED=1, OUTPUT=str(tmp_path / "run"))
    run = gr.open_ensemble(done["OUTPUT"])
    assert np.allclose(run.block_means()[0], np.log10(geometric_means(10.0 ** run[0].values)), atol=1e-5)
    assert np.abs(run.block_means()[0] - np.log10(K)).max() < np.log10(1.2)


def test_tests_alone_give_the_area_and_go_with_polygons(process, project, tmp_path):
    given = {
        "TESTS": wells(),
        "TEST_VALUE": "k",
        "TEST_SCALE": 1,
        "MODEL_TEXT": "spherical sill=2 scale=30",
        "MEAN": -5,
    }
    given["OUTPUT"] = "TEMPORARY_OUTPUT"
    run = gr.open_ensemble(process("circulantembedding", **given, CELL_SIZE=2, SEED=1)["OUTPUT"])
    assert run.grid.bounds[0] <= 400_008 < 400_073 <= run.grid.bounds[2]
    assert np.abs(run.block_means() - np.log(K)).max() < np.log(1.5)
    square = "POLYGON((400000 5200040, 400020 5200040, 400020 5200060, 400000 5200060, 400000 5200040))"
    given.update(BLOCKS=memory_layer("zone", "Polygon", "target:double", [[square, -4]], crs=GRID.crs), TOLERANCE=0.1)
    run = gr.open_ensemble(
        process("circulantembedding", **given, EXTENT="400000,400080,5200000,5200060", CELL_SIZE=2)["OUTPUT"]
    )
    assert run.block_report()["block"].tolist() == ["1", "tests: 1", "tests: 2"]


def test_processing_takes_the_conductivity_of_each_facies(process, tmp_path):
    gr.write_raster(gr.Raster(np.zeros(GRID.shape), GRID), tmp_path / "grid.tif")
    gr.write_raster(
        gr.Raster(gr.example_image("braided").values[:80, :120] > -2.3, categorical=True), tmp_path / "ti.tif"
    )
    given = {"TESTS": wells(), "TEST_VALUE": "k", "GRID_RASTER": str(tmp_path / "grid.tif"), "SEED": 1}
    given["OUTPUT"] = str(tmp_path / "run")
    done = process("directsampling", **given, TRAINING_IMAGE=str(tmp_path / "ti.tif"), TEST_FACIES="0: 0.001; 1: 0.1")
    found = geometric_means(np.where(gr.open_ensemble(done["OUTPUT"])[0].values, 0.1, 0.001))
    assert np.abs(np.log(found / K)).max() < np.log(1.5)
