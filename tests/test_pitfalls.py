"""Inputs that have broken other tools, against every method that they apply to."""

import warnings
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from qgis.core import QgsProcessingException

import georealize as gr
from support.layers import memory_layer, raster_layer
from support.runs import bits, stack

GRID = gr.Grid(12, 9, cell=(2, 3))
MODEL = gr.Covariance("spherical", 1, 9)
STRIPES = np.add.outer(np.arange(24) // 2, np.arange(28) // 4) % 3 + 1.0  # facies 1, 2 and 3
WAVES = 2 + np.sin(np.add.outer(np.arange(24) / 2, np.arange(28) / 3))  # from 1 to 3


def annealing(image, template=(2, 2)):
    return gr.Annealing(gr.PatternHistogram.from_raster(image, template), sweeps=5)


# Each takes the values of a training image, which some ignore. All can honour the values 1, 2 and 3.
METHODS = {
    "direct facies": lambda values: gr.DirectSampling(gr.Raster(values, categorical=True), neighbors=12),
    "quick facies": lambda values: gr.QuickSampling(gr.Raster(values, categorical=True), neighbors=12),
    "annealing facies": lambda values: annealing(gr.Raster(values, categorical=True)),
    "plurigaussian facies": lambda _: gr.Plurigaussian(
        gr.TruncationMap.rectangular({1: 0.3, 2: 0.3, 3: 0.4}, [1, [2, 3]]), (MODEL, MODEL), scans=5, lines=50
    ),
    "direct": lambda values: gr.DirectSampling(gr.Raster(values), neighbors=12),
    "quick": lambda values: gr.QuickSampling(gr.Raster(values), neighbors=12),
    "bands": lambda _: gr.TurningBands(MODEL, 50, mean=2, snap=True),
    "bands moving": lambda _: gr.TurningBands(MODEL, 50, mean=2, snap=True, neighbors=4),
    "circulant": lambda _: gr.CirculantEmbedding(MODEL, mean=2),
    "circulant scores": lambda _: gr.CirculantEmbedding(MODEL, transform=gr.NormalScores([1, 2, 3], [-1, 0, 1], 0, 4)),
}
FACIES = [name for name in METHODS if "facies" in name]
TRAINED = [name for name in METHODS if name.startswith(("direct", "quick", "annealing"))]
PLACES = np.array([(3, 4.5), (15, 19.5), (21, 7.5)])
every_method = pytest.mark.parametrize("name", METHODS)


def image_for(name):
    return STRIPES if name in FACIES else WAVES


def run(name, points=None, grid=GRID, image=None, changes=None, **more):
    """The warnings are left in the ensemble's notes."""
    method = replace(METHODS[name](image_for(name) if image is None else image), **changes or {})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gr.InputWarning)
        warnings.simplefilter("error", RuntimeWarning)
        return gr.simulate(method, grid, points, **{"realizations": 2, "seed": 1, **more})


def at(ensemble, places):
    return stack(ensemble).reshape(len(ensemble), -1)[:, ensemble.grid.locate(np.array(places, float))]


@every_method
def test_data_outside_the_training_range(name):
    points = gr.Points(PLACES, [1, 2, 40])
    if name in FACIES or "scores" in name:
        with pytest.raises(gr.InputError, match="40"):
            run(name, points)
        return
    ensemble = run(name, points)
    assert (at(ensemble, PLACES) == [1, 2, 40]).all()
    assert np.isfinite(stack(ensemble)).all()
    assert ("outside the training image's range" in "".join(ensemble.notes)) == (name in TRAINED)


@every_method
def test_points_on_the_outer_edge(name):
    grid = gr.Grid(12, 9, cell=(0.7, 1.1), origin=(0.1, 0.2))  # whose far edges are not exact
    corners = [(0.1, 0.2), (8.5, 0.2), (0.1, 10.1), (8.5, 10.1)]
    ensemble = run(name, gr.Points(corners, [1, 2, 3, 1]), grid)
    assert (stack(ensemble)[:, [-1, -1, 0, 0], [0, -1, 0, -1]] == [1, 2, 3, 1]).all()
    assert "dropped" not in "".join(ensemble.notes)


@every_method
def test_nan_is_neither_a_facies_nor_a_value(name):
    image, known = image_for(name).copy(), np.full(GRID.shape, np.nan)
    image[5:9, 5:20], known[4, 4] = np.nan, 2
    grid = replace(GRID, mask=np.arange(GRID.size).reshape(GRID.shape) > 2)
    ensemble = run(name, gr.Points(PLACES, [1, np.nan, 3]), grid, image, known=gr.Raster(known, GRID))
    assert (np.isnan(stack(ensemble)) == ~grid.mask).all()
    assert (stack(ensemble)[:, 4, 4] == 2).all()
    assert "dropped 1 point without a value (2)" in "".join(ensemble.notes)
    if name in FACIES:
        assert ensemble.categories == (1, 2, 3)
        total = sum(ensemble.probability(code).values for code in (1, 2, 3))
        assert np.array_equal(total, np.where(grid.mask, 1, np.nan), equal_nan=True)
        assert (np.isnan(ensemble.most_likely().values) == ~grid.mask).all()


@every_method
def test_duplicate_points(name):
    twice = np.vstack([PLACES, PLACES[:1]])
    assert bits(run(name, gr.Points(twice, [1, 2, 3, 1]))) == bits(run(name, gr.Points(PLACES, [1, 2, 3])))
    at_odds = gr.Points(twice, [1, 2, 3, 3])
    if name in FACIES:
        ensemble = run(name, gr.Points(np.vstack([twice, PLACES[:1]]), [1, 2, 3, 3, 3]))
        assert (at(ensemble, PLACES) == [3, 2, 3]).all()
        assert "overrules 1 point (1)" in "".join(ensemble.notes)
    else:
        ensemble = run(name, at_odds)
        assert (at(ensemble, PLACES) == [2, 2, 3]).all()
        assert "1, 4" in "".join(ensemble.notes)


@every_method
def test_constant_points(name):
    ensemble = run(name, gr.Points(PLACES, [2, 2, 2]))
    assert (at(ensemble, PLACES) == 2).all()
    assert np.isfinite(stack(ensemble)).all()


@pytest.mark.parametrize("name", TRAINED)
def test_a_constant_training_image(name):
    assert (stack(run(name, gr.Points(PLACES, [2, 2, 2]), image=np.full((9, 9), 2))) == 2).all()


@pytest.mark.parametrize("fit", [gr.fit_covariance, gr.NormalScores.from_points])
def test_no_model_is_made_of_constant_points(fit):
    with pytest.raises(gr.InputError, match=r"all values are 2|two different values"):
        fit(gr.Points(GRID.centres(), np.full(GRID.size, 2)))


@every_method
def test_coordinates_in_the_millions(name, tmp_path):
    shift = (2_600_000.25, 9_200_000.25)
    near = run(name, gr.Points(PLACES, [1, 2, 3]))
    far = run(name, gr.Points(PLACES + shift, [1, 2, 3]), replace(GRID, origin=shift), output=tmp_path)
    assert np.allclose(stack(far), stack(near), rtol=0, atol=1e-6)
    assert gr.read_raster(tmp_path / "realization_00001.tif").grid.origin == shift


@every_method
def test_one_realization(name, tmp_path):
    ensemble = run(name, realizations=1, output=tmp_path)
    values = ensemble[0].values
    assert np.array_equal(values, run(name)[0].values)
    centre, spread = ("most_likely", "entropy") if name in FACIES else ("mean", "std")
    assert np.array_equal(gr.read_raster(tmp_path / f"{centre}.tif").values, values)
    assert (gr.read_raster(tmp_path / f"{spread}.tif").values == 0).all()
    assert np.array_equal(ensemble.quantile(0.9).values, values)


@pytest.mark.parametrize("shape", [(1, 1), (1, 3), (3, 3)])
@pytest.mark.parametrize("name", TRAINED)
def test_a_training_image_smaller_than_the_pattern(name, shape):
    image = np.resize([1.0, 2, 3, 2], shape)
    if "annealing" in name:
        with pytest.raises(gr.InputError, match="template"):
            annealing(gr.Raster(image, categorical=True), (4, 4))
    else:
        assert np.isin(stack(run(name, image=image, changes={"neighbors": 60})), image).all()


@pytest.mark.parametrize(
    ("names", "changes"),
    [
        ("direct quick", {"activation": 0.7}),  # without blocks
        ("direct quick", {"sources": True}),
        ("direct quick", {"rotation": 360}),
        ("quick", {"weights": 7}),  # of the only variable
        ("bands circulant", {"tolerance_sigmas": 1}),  # without blocks
        ("bands circulant", {"neighbors": 3, "radius": 2, "octants": True}),  # without data
        ("bands circulant", {"model": replace(MODEL, angles=(40, 0, 0))}),  # of an isotropic model
        ("bands circulant", {"model": MODEL + gr.Nugget(0) + gr.Covariance("cubic", 0, 3)}),
        ("bands circulant", {"model": replace(MODEL, scale=(9, 9, 2))}),  # a vertical scale in 2-D
        ("bands", {"snap": False}),  # without points
        ("plurigaussian", {"scans": 9, "accelerated": False}),  # without data
    ],
    ids=str,
)
def test_a_parameter_that_does_not_apply_changes_nothing(names, changes):
    for name in (name for name in METHODS if name.split()[0] in names.split()):
        assert np.allclose(stack(run(name, changes=changes)), stack(run(name)), rtol=0, atol=1e-9), name


@every_method
def test_threads_and_names_change_nothing(name):
    plain, named = gr.Points(PLACES, [1, 2, 3]), gr.Points(PLACES, [1, 2, 3], name="wells", labels=list("cba"))
    assert bits(run(name, plain, threads=1)) == bits(run(name, named, threads=5))


ON_GRIDS = ["directsampling", "quicksampling", "annealing", "plurigaussian", "turningbands", "circulantembedding"]


@pytest.fixture
def algorithm(key, process, tmp_path):
    """The algorithm, with the least that it needs."""
    parameters = {"EXTENT": "0,12,0,9 [EPSG:32632]", "CELL_SIZE": 1, "SEED": 1, "OUTPUT": "TEMPORARY_OUTPUT"}
    if key == "plurigaussian":
        replace(METHODS["plurigaussian facies"](None).rule, models=(MODEL, MODEL)).write(tmp_path / "map.json")
        parameters["MAP"] = str(tmp_path / "map.json")
    elif key in ON_GRIDS[:3]:
        parameters["TRAINING_IMAGE"] = raster_layer(tmp_path, "image", gr.Raster(STRIPES, categorical=True)).source()
    else:
        parameters["MODEL_TEXT"] = "spherical sill=1 scale=9"
    return partial(process, key, **parameters, LOAD=False)


@pytest.mark.parametrize("cell", [1e-4, 1e-12, 1e-310])
@pytest.mark.parametrize("key", ON_GRIDS)
def test_a_cell_size_far_too_small_for_the_extent(algorithm, cell):
    mask = memory_layer("site", "Polygon", "", [("Polygon ((0 0, 9 0, 9 9, 0 0))",)])
    with pytest.raises(QgsProcessingException, match=r"Use a larger cell size|CELL_SIZE"):
        algorithm(CELL_SIZE=cell, MASK=mask)


@pytest.mark.parametrize("key", ON_GRIDS)
def test_what_the_dock_hides_changes_nothing(algorithm, key, plugin):
    """A field keeps its value when the layer that it belongs to is taken away."""
    left_over = {"number": 2, "boolean": True, "enum": 1, "field": "depth"}
    hidden = {
        item.name(): left_over[item.type()]
        for item in plugin.provider.algorithm(key).parameterDefinitions()
        if item.type() in left_over
        and {"POINTS", "BLOCKS", "KNOWN", "PROPORTION_POINTS"} & {*item.metadata().get("shown_with", ())}
    }
    assert len(hidden) >= 2
    plain, cluttered = (gr.open_ensemble(algorithm(**given)["OUTPUT"]) for given in ({}, hidden))
    assert bits(plain) == bits(cluttered)
