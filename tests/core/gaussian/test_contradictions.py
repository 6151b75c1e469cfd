"""Data that the model makes absurd are warned of, and honest ones are not. Any other warning fails a test."""

import warnings
from dataclasses import replace

import numpy as np
import pytest

import georealize as gr
from support.data import data_file

GRID, MODEL = gr.Grid(40, 40), gr.Covariance("spherical", 0.3, 15)
PLACES = np.random.default_rng(0).uniform(0, 40, (40, 2))
HEADS = gr.Points(PLACES[:6], np.linspace(15, 20, 6))
HALVES = [np.indices(GRID.shape)[1] < 20, np.indices(GRID.shape)[1] >= 20]
TOOLS = {
    "krige": lambda model, mean, **data: gr.krige(model, GRID, mean=mean, **data),
    "bands": lambda model, mean, **data: gr.simulate(gr.TurningBands(model, 20, mean), GRID, seed=1, **data),
    "circulant": lambda model, mean, **data: gr.simulate(gr.CirculantEmbedding(model, mean), GRID, seed=1, **data),
}
tools = pytest.mark.parametrize("tool", TOOLS.values(), ids=TOOLS)


def said(call, *arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", gr.InputWarning)
        call(*arguments, **options)
    return " ".join(str(item.message) for item in caught if "all but impossible" in str(item.message))


def honest(model=MODEL, places=PLACES):
    factor = np.linalg.cholesky(model.matrix(places))
    return gr.Points(places, factor @ np.random.default_rng(1).normal(size=len(places)))


@tools
@pytest.mark.parametrize("mean", [1, None])
def test_heads_beside_blocks_of_another_quantity(tool, mean):
    text = said(tool, MODEL, mean, points=HEADS, blocks=gr.Blocks.from_masks(HALVES, [0.9, 1.1], 0.01))
    assert "the points" in text
    assert (f"up to {19 / 0.3**0.5:.3g} standard deviations of the model from the mean" in text) == (mean == 1)


@tools
def test_a_code_for_no_data_is_named(tool):
    points = honest()
    points = replace(
        points, values=np.where(np.arange(40) == 7, -99, points.values), labels=[f"W{n}" for n in range(40)]
    )
    assert "at 1 of 40 points (W7)" in said(tool, MODEL, 0, points=points)


@pytest.mark.parametrize("model", [gr.Covariance("spherical", 25, 500), gr.Covariance("linear", 0.07)], ids=str)
def test_neighbours_that_disagree_are_named_unless_errors_or_a_nugget_allow_it(model):
    points = gr.Points([(5, 5), (5.2, 5), (30, 30)], [2, 18, 10], labels=["A", "B", "C"])
    assert "neighbours (A and B)" in said(gr.krige, model, GRID, points)
    assert not said(gr.krige, model, GRID, replace(points, errors=5))
    assert not said(gr.krige, model + gr.Nugget(20), GRID, points)


@tools
def test_blocks_against_the_model_and_each_other(tool):
    west = HALVES[0]
    deviation = np.sqrt(MODEL.matrix(GRID.centres(np.flatnonzero(west))).mean() + 0.0025 * 0.3)
    text = said(tool, MODEL, 0, blocks=gr.Blocks.from_masks([west], [5], 0))
    assert f"up to {5 / deviation:.3g} standard deviations from the mean that the model would" in text
    assert not said(tool, MODEL, None, blocks=gr.Blocks.from_masks([west], [5], 0))
    assert not said(tool, MODEL, 0, blocks=gr.Blocks.from_masks([west], [5], 25))
    nearly = [west, np.indices(GRID.shape)[1] < 21]
    assert "the other blocks" in said(tool, MODEL, None, blocks=gr.Blocks.from_masks(nearly, [0, 1], 0))


def test_a_bound_counts_only_by_what_it_excludes():
    points = honest()
    values = np.where(np.arange(40) < 3, np.nan, points.values)
    assert not said(gr.krige, MODEL, GRID, gr.Points(PLACES, values, upper=1000))
    assert "at 3 of 40" in said(gr.krige, MODEL, GRID, gr.Points(PLACES, values, lower=1000))


def test_what_a_drift_explains_is_no_contradiction():
    rock = gr.Raster(np.random.default_rng(2).integers(0, 2, GRID.shape), GRID, categorical=True)
    points = honest()
    points = replace(points, values=points.values + 500 * rock.values.ravel()[GRID.locate(PLACES)] + 9 * PLACES[:, 0])
    assert not said(gr.krige, MODEL, GRID, points, covariates={"rock": rock}, trend=1)
    assert said(gr.krige, MODEL, GRID, points, trend=1)


def test_each_variable_is_judged_by_its_own_sill():
    model = gr.Coregionalization(["a", "b"], [(gr.Covariance("spherical", 1, 15), [[0.3, 0], [0, 3000]])])
    small, large = honest(), honest(MODEL.scaled(1e4))
    assert not said(gr.krige, model, GRID, {"a": small, "b": large})
    assert "'a'" in said(gr.krige, model, GRID, {"a": large, "b": large})


@pytest.mark.parametrize("transformed", [False, True])
def test_means_and_points_of_one_field_pass(transformed):
    field = gr.simulate(gr.CirculantEmbedding(gr.Covariance("cubic", 1, 15)), GRID, seed=1)[0].values
    field = np.exp(1.5 * field) if transformed else field
    cells = np.random.default_rng(3).choice(GRID.size, 200, replace=False)
    points, (rows, columns) = gr.Points(GRID.centres(cells), field.ravel()[cells]), np.indices(GRID.shape) // 5
    masks = [rows * 8 + columns == tile for tile in range(64)]
    blocks = gr.Blocks.from_masks(masks, [field[mask].mean() for mask in masks], 0)
    scores = gr.NormalScores.from_points(points, minimum=0, maximum=200) if transformed else None
    method = gr.CirculantEmbedding(gr.Covariance("cubic", 1, 15), transform=scores)
    assert not said(gr.simulate, method, GRID, points, blocks, seed=1)


@pytest.mark.parametrize(
    ("file", "name"),
    [
        ("points/meuse.txt", "zinc"),
        ("points/jura_prediction.dat", "Pb"),
        ("points/walker_sample.csv", "U"),
        ("rainfall/observed.csv", "rainfall"),
    ],
)
@pytest.mark.filterwarnings("ignore::georealize.InputWarning")
def test_public_samples_pass_under_their_fitted_models(file, name):
    points = gr.read_points(data_file(file), name)
    for options in ({"kinds": "exponential", "anisotropic": False}, {"method": "least_squares"}):
        model = gr.fit_covariance(points, **options)
        assert not said(gr.krige, model, points.coordinates[:1], points, model.mean)
