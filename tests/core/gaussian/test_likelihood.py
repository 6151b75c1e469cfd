"""The automatic fit, and what a fitted model knows."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize

import georealize as gr
from georealize.core.gaussian.covariance.model import from_metric, model_lines, parse_model
from georealize.core.gaussian.fitting.variography import Lags
from georealize.core.gaussian.samples.factors import DenseFactor, SparseFactor, group_pairs
from georealize.core.grids.crs import reproject
from georealize.core.progress import Task
from support.gaussian import drawn_field

TRUTH = gr.Covariance("exponential", 0.8, 12) + gr.Nugget(0.2)


def samples(model=TRUTH, count=150, seed=0):
    places = np.random.default_rng(seed).uniform(0, 100, (count, 2))
    return gr.Points(places, 5 + drawn_field(model, places, seed))


def restricted_cost(model, points, drifts):
    """From the contrasts that the drift does not touch, which is not how the fit computes it."""
    contrasts = np.linalg.svd(drifts)[0][:, drifts.shape[1] :]
    errors = 0 if points.errors is None else np.diag(points.errors**2)
    covariance, seen = contrasts.T @ (model.matrix(points.coordinates) + errors) @ contrasts, points.values @ contrasts
    prior = -np.log(model.nugget / model.total_sill)  # against a nugget near 0
    return (np.linalg.slogdet(covariance)[1] + seen @ np.linalg.solve(covariance, seen) + prior) / 2


@pytest.mark.parametrize(
    ("count", "trend", "error", "loss"), [(150, 0, 0, 0.02), (150, 1, 0.3, 0.02), (410, 0, 0, 0.5)]
)
def test_the_fit_maximizes_the_restricted_likelihood(count, trend, error, loss):
    points = replace(samples(count=count), errors=error * (np.arange(count) % 2))
    drifts = np.column_stack([np.ones(count), points.coordinates[:, : 2 * trend]])

    def cost(logs):
        return restricted_cost(
            gr.Covariance("exponential", *np.exp(logs[:2])) + gr.Nugget(np.exp(logs[2])), points, drifts
        )

    best = minimize(cost, np.log([0.8, 12, 0.2]), method="BFGS", options={"gtol": 0.05}).fun
    model = gr.fit_covariance(points, "exponential", anisotropic=False, trend=trend)
    assert restricted_cost(model, points, drifts) == pytest.approx(best, abs=loss)


def test_vecchia_with_all_earlier_data_is_exact():
    matrix, residuals = TRUTH.matrix(samples(count=7).coordinates / 5), np.random.default_rng(0).normal(size=(7, 2))
    groups = np.array([[*range(row), *[-1] * (6 - row), row] for row in range(7)])
    first, second = group_pairs(groups)
    sparse = SparseFactor(groups, matrix[first, second] * (np.minimum(first, second) >= 0), np.diag(matrix))
    dense, inverse = DenseFactor(matrix[np.tril_indices(7, -1)], np.diag(matrix)), np.linalg.inv(matrix)
    slopes, summed = inverse - inverse @ residuals @ residuals.T @ inverse, np.zeros((8, 8))
    np.add.at(summed, (first, second), sparse.gradients(residuals)[0])
    for factor, by_pair in ((sparse, summed[np.tril_indices(7, -1)]), (dense, dense.gradients(residuals)[0])):
        assert factor.whitener @ np.linalg.cholesky(matrix) == pytest.approx(np.eye(7))
        assert factor.log_determinant == pytest.approx(np.linalg.slogdet(matrix)[1])
        assert by_pair == pytest.approx(slopes[np.tril_indices(7, -1)])
        assert factor.gradients(residuals)[1] == pytest.approx(np.diag(slopes) / 2)


def test_an_anisotropy_is_kept_only_where_the_data_support_it():
    (part,) = gr.fit_covariance(samples(gr.Covariance("exponential", 1, (30, 8), angles=125), 250)).structures
    assert (part.angles[0], part.scale[0] / part.scale[1]) == pytest.approx((125, 3.75), abs=1.5, rel=0.08)
    assert len(gr.fit_covariance(samples(count=250)).structures[0].scale) == 1


@pytest.mark.parametrize("angles", [(30, 0, 0), (120, -20, 10), (250, 35, -15)])
def test_a_metric_gives_its_structure_back(angles):
    part, lags = (
        gr.Covariance("spherical", 2, (50, 20, 5), angles=angles),
        np.random.default_rng(0).normal(0, 5, (9, 3)),
    )
    found = from_metric("spherical", 2, part.stretch.T @ part.stretch)
    assert found.scale == pytest.approx(part.scale)
    assert found.covariance(lags) == pytest.approx(part.covariance(lags))


@pytest.mark.parametrize("method", ["likelihood", "least_squares"])
@pytest.mark.parametrize("direction", [(0, 0, -1), (0.6, 0, -0.8)])
def test_thin_beds_in_long_holes_get_no_false_nugget(direction, method):
    collars = np.column_stack([np.random.default_rng(0).uniform(0, 500, (8, 2)), np.zeros(8)])
    places = (collars[:, None] + np.outer(np.arange(150), direction)).reshape(-1, 3)
    truth = gr.Covariance("spherical", 1, (200, 200, 4))
    points = gr.Points(places, drawn_field(truth, places, 1))
    model, lags = (
        gr.fit_covariance(points, "spherical", method=method, anisotropic=False),
        np.outer((1, 2, 6), direction),
    )
    assert model.variogram(lags) == pytest.approx(truth.variogram(lags), rel=0.15)
    assert model.nugget < 0.1
    down = Lags().variograms(points, Task()).vertical
    assert (down.distances[0], down.values[0]) == pytest.approx(
        (1, np.mean(np.diff(points.values.reshape(8, -1)) ** 2) / 2)
    )


def test_a_fitted_model_carries_its_mean():
    points = samples()
    model = gr.fit_covariance(points)
    far = gr.krige(model, [(900, 900)], points).estimate.values[0]
    assert model.mean == pytest.approx(far, rel=1e-5)
    for method in (gr.TurningBands(model), gr.CirculantEmbedding(model + gr.Nugget(0.1))):
        assert gr.simulate(method, gr.Grid(60, 60, cell=30), seed=1)[0].values.mean() == pytest.approx(far, abs=0.1)
    assert (gr.TurningBands(TRUTH).mean, gr.TurningBands(model, mean=0).mean) == (0, 0)


@pytest.mark.parametrize("crs", ["EPSG:32633", "EPSG:3857", "EPSG:4326", "+proj=utm +zone=33 +datum=WGS84 +units=ft"])
def test_a_model_fitted_in_degrees_serves_any_crs(crs):
    own = samples()
    metres, targets = (
        own.coordinates * 1000 + (4.5e5, 6.6e6),
        np.random.default_rng(1).uniform((4.5e5, 6.6e6), (5.5e5, 6.7e6), (30, 2)),
    )
    plain = gr.Points(metres, own.values)
    expected = gr.krige(gr.fit_covariance(plain), targets, plain).estimate.values
    degrees = gr.Points(reproject(metres, "EPSG:32633", "EPSG:4326", ""), own.values, crs=4326)
    with pytest.warns(gr.InputWarning, match="degrees") as said:  # noqa: PT031
        model = parse_model("\n".join(model_lines(gr.fit_covariance(degrees)))).model
        found = gr.krige(model, gr.Points(reproject(targets, "EPSG:32633", crs, ""), np.zeros(30), crs), degrees)
    assert len(said) == 1 + (crs == "EPSG:4326")
    assert found.estimate.values == pytest.approx(expected, abs=0.02)


def test_a_model_written_in_other_units_is_pointed_out():
    with pytest.warns(gr.InputWarning, match="degrees or kilometres"):
        gr.krige(gr.Covariance("spherical", 1, 0.03), gr.Grid(10, 10, cell=10), samples())


def test_only_what_was_fitted_is_fitted_again():
    points, fewer = samples(), samples().select(np.arange(100))
    scores = gr.NormalScores.from_points(points, cell=0, maximum=20)
    again = gr.TurningBands(gr.fit_covariance(points, "spherical", transform=scores), transform=scores).refitted(
        fewer, Task()
    )
    assert (len(again.transform.values), again.transform.maximum) == (100, 20)
    assert again.model == gr.fit_covariance(fewer, "spherical", transform=again.transform)
    model = gr.fit_covariance(points, lags=8)
    assert gr.TurningBands(model).refitted(fewer, Task()).mean == gr.fit_covariance(fewer, lags=8).mean
    text = " + ".join(model_lines(model))
    assert parse_model(text).model == model
    for by_hand in (TRUTH, model + gr.Nugget(0.1), parse_model(text.replace("sill=", "sill=1", 1)).model):
        assert gr.TurningBands(by_hand).refitted(fewer, Task()).model == by_hand


def test_an_intrinsic_kind_by_likelihood():
    places = np.random.default_rng(0).uniform(0, 100, (300, 2))
    truth = gr.Covariance("power", 1, 10, 0.8)
    values = np.linalg.cholesky(truth.matrix(places) + 1e3) @ np.random.default_rng(1).normal(size=300)
    model, lags = gr.fit_covariance(gr.Points(places, values), "power", nugget=False), [(3, 0), (0, 15)]
    assert model.variogram(lags) == pytest.approx(truth.variogram(lags), rel=0.25)


def test_a_fitted_range_that_does_not_embed_goes_to_turning_bands(monkeypatch):
    monkeypatch.setattr("georealize.core.gaussian.fields.embedding.MOST_CELLS", 100)
    model, grid = gr.fit_covariance(samples()), gr.Grid(20, 20)
    with pytest.warns(gr.InputWarning, match="so turning bands drew the fields"):
        run = gr.simulate(gr.CirculantEmbedding(model), grid, seed=1)
    assert np.array_equal(run[0].values, gr.simulate(gr.TurningBands(model), grid, seed=1)[0].values)
