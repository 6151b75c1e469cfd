import sys
from dataclasses import replace
from math import comb

import numpy as np
import pytest

import georealize as gr
from georealize.core import fourier
from georealize.core.gaussian.covariance.kinds import KINDS
from georealize.core.gaussian.fields.bands import BandFields, line_count
from georealize.core.gaussian.fields.embedding import Embedding, least_shape
from georealize.core.gaussian.fields.lines import van_der_corput
from georealize.core.progress import Task
from support.gaussian import stack

CASES = [(kind, item.shapes and item.shapes[1]) for kind, item in KINDS.items()]
CASES += [("stable", 0.7), ("k_bessel", 0.3), ("power", 0.6), ("power", 3), ("spline", 4)]
BAND = 4  # standard errors: 99.99 % for each lag


def worst_score(fields, model):
    """The variance of the increments of the model's order along each axis, against the model."""
    degree = max(model.order, 0) + 1
    weights, scores = np.array([(-1) ** n * comb(degree, n) for n in range(degree + 1)]), []
    for axis, unit in ((3, (1, 0, 0)), (2, (0, -1, 0)), (1, (0, 0, -1))):
        for lag in (1, 2, 4):
            squares = np.diff(fields.take(range(0, fields.shape[axis], lag), axis), degree, axis) ** 2
            means = squares.mean(axis=(1, 2, 3))
            expected = weights @ model.matrix(np.outer(lag * np.arange(degree + 1), unit)) @ weights
            scores.append((means.mean() - expected) / (means.std(ddof=1) / np.sqrt(len(means))))
    return np.abs(scores).max()


@pytest.mark.parametrize(("kind", "shape"), CASES)
def test_each_model_reproduces_its_increments(kind, shape):
    scale = np.array([6, 4, 3]) / (3 if "sine" in kind or "j_" in kind else 1)
    model = gr.Covariance(kind, 2, scale, shape, (30, 20, 10))
    bands = BandFields(model, gr.Grid(24, 13, 13, origin=(6e5, 5e6, 100)), lines=300)
    fields = np.array([bands.values(seed, Task())[0] for seed in range(150)])
    assert worst_score(fields, model) < BAND
    for error in (0.9, 1.1):
        assert worst_score(fields, replace(model, scale=scale * error)) > BAND


@pytest.mark.parametrize(("kind", "shape"), [*CASES, ("power", 2)])
def test_the_grid_and_its_centres_show_one_field(kind, shape):
    model = gr.Covariance(kind, 1, (40, 9, 3), shape, (70, 10, 0))
    for grid in (gr.Grid(1100, 2, cell=(0.75, 3), origin=(6e5, 5e6)), gr.Grid(9, 5, 4, cell=(30, 2, 1))):
        field = BandFields(model, grid, lines=40).field(np.random.default_rng(1))
        on_grid, at_points = field.sample(grid, None, Task()), field.sample(grid.centres(), None, Task())
        assert on_grid.ravel() == pytest.approx(at_points, abs=1e-5 * np.abs(at_points).max())


def test_ramps_that_do_not_break_within_many_rows_show_the_same_field():
    grid = gr.Grid(150, 40, 3)
    bands = BandFields(gr.Covariance("spherical", 1, (500, 300, 9), angles=(70, 1, 0)), grid, lines=200)
    field = bands.field(np.random.default_rng(1))
    on_grid, at_points = field.sample(grid, None, Task()), field.sample(grid.centres(), None, Task())
    np.testing.assert_allclose(on_grid.ravel(), at_points, atol=1e-10)


def test_an_even_power_is_a_random_polynomial():
    bands = BandFields(gr.Covariance("power", 3, 2, 2), gr.Grid(3, 2), lines=20)
    fields = np.array([bands.values(seed, Task())[0] for seed in range(3000)])
    assert np.abs(np.diff(fields, 2, axis=2)).max() < 1e-12
    assert (np.diff(fields, axis=2) ** 2).mean() / 2 == pytest.approx(3 / 4, rel=4 * np.sqrt(2 / 3000))


@pytest.mark.parametrize("method", [gr.TurningBands, gr.CirculantEmbedding])
def test_nested_zonal_model_with_nugget_and_mean(method):
    model = gr.Covariance("spherical", 1, (8, 3), angles=45) + gr.Covariance("cubic", 0.5, (np.inf, 5)) + gr.Nugget(0.3)
    fields = stack(gr.simulate(method(model, mean=7), gr.Grid(40, 40), realizations=200, seed=1)) - 7
    for east, north in ((0, 0), (1, 0), (3, 3), (3, -3), (0, 12), (12, 0)):
        products = (fields[:, 15:25, :25] * fields[:, 15 - north : 25 - north, east : 25 + east]).mean(axis=(1, 2))
        assert abs(products.mean() - model.covariance((east, north))) < 4 * products.std() / np.sqrt(200)


def test_directions_are_even():
    directions = van_der_corput(1000)
    assert directions.T @ directions / 1000 == pytest.approx(np.eye(3) / 3, abs=3e-3)


def test_lines_follow_equation_36():
    model = gr.Covariance("spherical", 0.9, 50) + gr.Nugget(0.1)
    assert [line_count(model.structures[0], model, np.array(mesh)) for mesh in ((1, 1), (1, 0.5))] == [900, 1800]


@pytest.mark.parametrize(
    ("model", "grid"),
    [
        (gr.Covariance("spherical", 1, (6, 2), angles=30) + gr.Nugget(0.2), gr.Grid(20, 9)),
        (gr.Covariance("gaussian", 1, (12, 6), angles=60), gr.Grid(10, 8)),
        (gr.Covariance("exponential", 2, (5, 3, 1), angles=(20, 30, 10)), gr.Grid(6, 5, 4, cell=(2, 1, 0.5))),
        (gr.Covariance("cubic", 1, 30), gr.Grid(12, 1)),
    ],
)
def test_the_embedding_is_exact(model, grid):
    embedding = Embedding(model, grid, Task())
    wrapped = np.fft.irfftn(embedding.gains**2, embedding.shape, range(grid.ndim))
    index = np.indices(grid.shape).reshape(grid.ndim, -1)
    implied = wrapped[tuple(index[:, :, None] - index[:, None, :])]
    assert np.abs(implied - model.matrix(grid.centres())).max() < 1e-8
    if model.structures[0].kind == "gaussian":
        assert np.prod(embedding.shape) > np.prod(least_shape(model, grid))


def test_an_embedding_that_cannot_be_exact_is_refused():
    with pytest.raises(gr.InputError, match=r"not exact.*Use turning bands"):
        gr.simulate(gr.CirculantEmbedding(gr.Covariance("cardinal_sine", 1, 5)), gr.Grid(30, 30))
    with pytest.raises(gr.InputError, match="intrinsic"):
        gr.CirculantEmbedding(gr.Covariance("linear"))


def test_scipy_serves_without_pyfftw(monkeypatch):
    def run():
        fourier._backend.cache_clear()
        method = gr.CirculantEmbedding(gr.Covariance("spherical", 1, 9))
        return gr.simulate(method, gr.Grid(31, 20), seed=1)[0].values, fourier._backend()[0].__name__

    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "pyfftw.interfaces", None)
        without, name = run()
    assert name == "scipy.fft"
    assert run()[1].startswith("pyfftw")
    assert without == pytest.approx(run()[0], abs=1e-12)


def test_angles_do_not_change_an_isotropic_model():
    runs = [
        gr.simulate(gr.TurningBands(gr.Covariance("cubic", 1, 9, angles=a)), gr.Grid(9, 9), seed=1) for a in (0, 40)
    ]
    assert np.array_equal(*map(stack, runs))
