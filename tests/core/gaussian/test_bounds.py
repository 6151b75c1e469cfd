"""Bounds, ties and measurement errors."""

import numpy as np
import pytest
from scipy.stats import norm

import georealize as gr
from georealize.core.gaussian.samples import truncated
from georealize.core.gaussian.samples.joint import JointLaw
from support.gaussian import dense_kriging, drawn_field, moment_scores, posterior, stack

GRID = gr.Grid(12, 2)
MODEL = gr.Covariance("k_bessel", 0.98, 2, 1.5) + gr.Nugget(0.02)
CELLS = np.array([0, 3, 4, 5, 8, 11])
LOWER, UPPER = np.array([np.nan, -np.inf, -np.inf, -0.8, 0.5, np.nan]), np.array([np.nan, -0.2, 0, 0.4, np.inf, np.nan])
SAMPLES = gr.Points(GRID.centres(CELLS), [1, *[np.nan] * 4, -0.5], lower=LOWER, upper=UPPER)


def by_rejection(mean_variance):
    """Fields that hold the two values, of which those are kept that also meet the bounds."""
    prior = MODEL.matrix(GRID.centres()) + mean_variance
    mean, covariance = posterior(prior, np.eye(GRID.size)[CELLS[[0, -1]]], SAMPLES.values[[0, -1]], np.zeros(2))
    fields = np.random.default_rng(0).multivariate_normal(mean, covariance, 600_000, check_valid="ignore")
    kept = fields[~((fields[:, CELLS] < LOWER) | (fields[:, CELLS] > UPPER)).any(axis=1)]
    return np.delete(kept, CELLS[[0, -1]], axis=1)


@pytest.mark.parametrize(("mean", "as_if_many"), [(0, False), (None, False), (0, True)])
def test_bounds_agree_with_rejection_sampling(mean, as_if_many, monkeypatch):
    if as_if_many:
        monkeypatch.setattr(JointLaw.__init__, "__defaults__", (0,))
        monkeypatch.setattr(truncated, "_DENSE_UP_TO", 0)
    kept = by_rejection(0 if mean == 0 else 1e4)
    run = gr.simulate(gr.CirculantEmbedding(MODEL, mean), GRID, SAMPLES, realizations=800, seed=1, threads=1)
    values = stack(run).reshape(800, -1)
    assert not ((values[:, CELLS] < LOWER) | (values[:, CELLS] > UPPER)).any()
    scores = moment_scores(np.delete(values, CELLS[[0, -1]], axis=1), kept.mean(axis=0), kept.var(axis=0))
    assert np.abs(scores).max() < 4
    estimate, variance = (np.delete(item.values, CELLS[[0, -1]]) for item in gr.krige(MODEL, GRID, SAMPLES, mean))
    assert estimate == pytest.approx(kept.mean(axis=0), abs=0.04)
    assert variance == pytest.approx(kept.var(axis=0), rel=0.15)


@pytest.mark.parametrize("neighbors", [None, 6])
def test_errors_give_the_posterior(neighbors):
    model, errors = gr.Covariance("spherical", 0.7, 5) + gr.Nugget(0.3), np.array([0, 0.5, 1, 0.2, 2, 0])
    points, cross = (
        gr.Points(SAMPLES.coordinates, [1, -1, 2, 0, 3, 1], errors=errors),
        model.matrix(GRID.centres())[CELLS],
    )
    ones = np.ones((GRID.size, 1))
    means, variances = dense_kriging(cross[:, CELLS] + np.diag(errors**2), cross, 1, ones[CELLS], ones, points.values)
    found = gr.krige(model, GRID, points, neighbors=neighbors)
    assert np.ravel([item.values for item in found]) == pytest.approx(np.append(means, variances), abs=1e-6)
    method = gr.CirculantEmbedding(model, None, neighbors=neighbors)
    values = stack(gr.simulate(method, GRID, points, realizations=600, seed=2, threads=1)).reshape(600, -1)
    free = variances > 1e-9
    assert np.abs(moment_scores(values[:, free], means[free], variances[free])).max() < 4
    assert (values[:, ~free] == 1).all()


def test_duplicates_merge_by_what_they_know():
    places = [(0.5, 0.5)] * 2 + [(4.5, 0.5)] * 2 + [(9.5, 0.5)] * 2
    twice = gr.Points(places, [1, 2, "<1", 3, "<2", "<1"], errors=[0.3, 0.6, 0, 0, 0, 0])
    once = gr.Points(places[::2], [1.2, 2, "<1"], errors=[(1 / 0.09 + 1 / 0.36) ** -0.5, 0, 0])
    with pytest.warns(gr.InputWarning, match="merged 6 duplicate points"):
        found = gr.krige(MODEL, GRID, twice, 0)
    assert found.estimate.values == pytest.approx(gr.krige(MODEL, GRID, once, 0).estimate.values)


def test_the_histogram_under_two_detection_limits():
    """Half of the samples hide all under 0.6, and the others all under 2. The truth is lognormal."""
    rng = np.random.default_rng(0)
    values, limits = np.exp(rng.normal(size=4000)), np.tile([0.6, 2], 2000)
    points = gr.Points(rng.random((4000, 2)), np.where(values < limits, np.nan, values), upper=limits)
    table = gr.NormalScores.from_points(points, cell=0)
    assert table.forward([0.6, 1, 2, 4]) == pytest.approx(np.log([0.6, 1, 2, 4]), abs=0.06)
    assert 0 < table.backward([-2.0])[0] < table.backward([-1.0])[0] < 0.6


def test_a_tie_is_an_inequality():
    places = np.random.default_rng(1).uniform(0, 100, (250, 2))
    field = drawn_field(gr.Covariance("exponential", 1, 8), places, 1)
    points = gr.Points(places, np.maximum(field - np.quantile(field, 0.8), 0))
    scores = gr.NormalScores.from_points(points, cell=0)
    model = gr.fit_covariance(points, "exponential", transform=scores, anisotropic=False)
    unhidden = gr.fit_covariance(gr.Points(places, field / field.std()), "exponential", anisotropic=False)
    assert model.variogram([(4, 0)]) == pytest.approx(unhidden.variogram([(4, 0)]), abs=0.1)
    targets = np.vstack([places, np.random.default_rng(2).uniform(0, 100, (500, 2))])
    values = stack(gr.simulate(gr.TurningBands(model, transform=scores), targets, points, realizations=20, seed=1))
    assert (values[:, :250] == points.values).all()
    assert (values[:, 250:] > 0).mean() == pytest.approx(0.2, abs=0.035)


def test_a_class_that_is_wholly_under_the_limit_stays_in_reach():
    grid = gr.Grid(20, 2)
    rock = gr.Raster(np.tile(np.arange(20) >= 15, (2, 1)), grid, categorical=True)
    points = gr.Points(grid.centres(np.arange(20)), [*np.sin(np.arange(15)) + 2, *["<0.5"] * 5])
    with pytest.warns(gr.InputWarning, match="all data of class 1 are bounded on one side only|below 0") as said:
        run = gr.simulate(gr.TurningBands(MODEL), grid, points, covariates={"rock": rock}, realizations=20, seed=1)
    assert len(said) == 2
    assert stack(run)[:, 0, 15:].max() < 0.5
    assert np.median(stack(run)[:, 0, 15:]) > -10  # without a prior on the drift, they sink without end


def test_errors_pass_through_normal_scores():
    table = gr.NormalScores(np.exp(np.linspace(-4, 4, 400)), np.linspace(-4, 4, 400))
    point = gr.Points([(0.5, 0.5)], [np.e], errors=0.1 * np.e)  # a tenth on the scale of the logarithms
    run = gr.simulate(gr.CirculantEmbedding(MODEL, transform=table), GRID, point, realizations=300, seed=1)
    assert norm.fit(np.log(stack(run)[:, 1, 0])) == pytest.approx((1 / 1.01, 0.0995), abs=0.015)


def test_least_squares_refuses_bounds():
    points = gr.Points(np.random.default_rng(0).random((20, 2)), [*range(19), "<1"])
    with pytest.raises(gr.InputError, match=r"Least squares cannot honour bounds.* at 20"):
        gr.fit_covariance(points, method="least_squares")
