"""Declustering, normal scores, variograms and fitting."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist
from scipy.stats import norm

import georealize as gr
from georealize.core.data.declustering import declustering_weights
from georealize.core.data.lattice import grid_of_centres
from georealize.core.gaussian.fitting.variography import Lags
from georealize.core.progress import Task
from support.data import data_file
from support.gaussian import meuse


def sampled(model, count=2500, sides=(600, 600)):
    places = np.random.default_rng(0).uniform(0, sides, (count, len(sides)))
    return gr.simulate(gr.TurningBands(model), places, seed=1)[0]


def test_a_cluster_weighs_as_one_point():
    places = np.array([(0, 0), (100, 0), (0, 100), *[(100, 100)] * 5]) + 5e6
    assert declustering_weights(places, 10) == pytest.approx([0.25] * 3 + [0.05] * 5)
    assert declustering_weights([(1, 1, 1)]).tolist() == [1]
    with pytest.raises(gr.InputError, match="cell size"):
        declustering_weights(places, -1)


def test_declustering_walker_lake():
    """The exhaustive data have a mean of 278 (Isaaks and Srivastava 1989); the samples' own is 435."""
    points = gr.read_points(data_file("points/walker_sample.csv"), "V")
    assert declustering_weights(points.coordinates) @ points.values == pytest.approx(278, rel=0.06)


def test_scores_and_ties():
    points = gr.Points(np.arange(20).reshape(10, 2), [0, 0, 0, 0, 1, 2, 3, 5, 8, 20])
    transform = gr.NormalScores.from_points(points, cell=0)
    assert transform.forward([0, 1, 20]) == pytest.approx(norm.ppf([0.2, 0.45, 0.95]))
    assert transform.backward(transform.forward(points.values)) == pytest.approx(points.values)
    values = transform.backward(norm.ppf((np.arange(1000) + 0.5) / 1000))
    assert (values.min(), np.mean(values == 0)) == (0, pytest.approx(0.35))


def test_tails_follow_equation_35():
    transform = gr.NormalScores([1, 2, 10], [-1, 0, 1], minimum=0.5, maximum=20, lower_tail=2, upper_tail=0.5)
    expected = [0.5 + 0.5 * np.exp(2) * np.exp(2 * -3), 20 + (10 - 20) * np.exp(0.5) * np.exp(-0.5 * 2)]
    assert transform.backward([-3, 2]) == pytest.approx(expected)
    assert transform.forward(expected) == pytest.approx([-3, 2])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [(([2, 2], [0, 1]), "two different"), (([1, 2], [1, 0]), "must rise"), (([1, 2], [0, 1], 1.5), "Widen")],
)
def test_bad_tables(arguments, words):
    with pytest.raises(gr.InputError, match=words):
        gr.NormalScores(*arguments)


def test_variograms_equal_brute_force():
    points = sampled(gr.Covariance("spherical", 1, 50), 600)
    found = Lags(5, 100, azimuth=30).variograms(points, Task())
    distances, halves = pdist(points.coordinates), pdist(points.values[:, None]) ** 2 / 2
    first, second = np.triu_indices(600, 1)
    along = np.abs((points.coordinates[first] - points.coordinates[second]) @ (np.sin(1.309), np.cos(1.309)))
    for row, chosen in ((found.overall, True), (found.directional[1], along > distances * np.cos(np.pi / 8))):
        classes = [chosen & (distances > low) & (distances <= low + 20) for low in range(0, 100, 20)]
        assert row.pairs.tolist() == [inside.sum() for inside in classes]
        assert row.values == pytest.approx([halves[inside].mean() for inside in classes])


def test_the_fit_finds_a_nested_model():
    truth = gr.Covariance("spherical", 2, 12) + gr.Covariance("spherical", 2, 60) + gr.Nugget(0.5)
    model = gr.fit_covariance(sampled(truth, 5000), lags=30, max_distance=100)
    lags = np.outer([2, 5, 10, 20, 40, 80], (1, 0))
    assert len(model.structures) == 2
    assert model.variogram(lags) == pytest.approx(truth.variogram(lags), rel=0.1)


def test_the_fit_finds_an_anisotropy():
    points = sampled(gr.Covariance("spherical", 1, (60, 20), angles=125))
    (part,) = gr.fit_covariance(points, "spherical", anisotropic=True, max_distance=100).structures
    assert (*part.scale, part.sill) == pytest.approx((60, 20, 1), rel=0.15)
    assert part.angles[0] == pytest.approx(125, abs=5)


def test_the_fit_finds_a_vertical_scale_from_boreholes():
    collars = np.random.default_rng(0).uniform(0, 600, (150, 2))
    places = np.column_stack([np.repeat(collars, 25, axis=0), np.tile(np.arange(25.0), 150)])
    points = gr.simulate(gr.TurningBands(gr.Covariance("spherical", 1, (80, 80, 6))), places, seed=1)[0]
    assert gr.fit_covariance(points, "spherical").structures[0].scale == pytest.approx((80, 80, 6), rel=0.15)


def test_the_fit_finds_an_exponent():
    points = sampled(gr.Covariance("power", 1, 10, 0.6))
    assert gr.fit_covariance(points, "power", max_distance=60).structures[0].shape == pytest.approx(0.6, abs=0.12)


def test_a_model_of_scores_has_a_sill_of_1():
    points = meuse()[0]
    assert gr.fit_covariance(points, transform=gr.NormalScores.from_points(points)).total_sill == pytest.approx(
        1, abs=2e-4
    )


def test_what_cannot_be_fitted():
    places = np.random.default_rng(0).random((30, 2))
    with pytest.raises(gr.InputError, match="all values are 3"):
        gr.fit_covariance(gr.Points(places, [3] * 30))
    with pytest.raises(gr.InputError, match="at least 10"):
        gr.fit_covariance(gr.Points(places[:4], range(4)))
    with pytest.raises(gr.InputError, match="Raise the largest distance"):
        gr.fit_covariance(gr.Points(places, range(30)), max_distance=1e-4)
    with pytest.raises(gr.InputError, match="kinds must"):
        gr.fit_covariance(gr.Points(places, range(30)), "spline")


def test_a_grid_from_its_centres():
    mask = np.random.default_rng(0).random((4, 6, 7)) < 0.7
    grid = gr.Grid(7, 6, 4, cell=(0.1, 2.5, 1), origin=(6e5, 5e6, -3), mask=mask)
    centres = grid.centres(np.flatnonzero(mask))
    assert grid_of_centres(gr.Points(centres, centres[:, 0])) == grid
    with pytest.raises(gr.InputError, match="not the centres"):
        grid_of_centres(meuse()[0])
