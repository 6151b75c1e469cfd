"""A fitted model in runs that differ from its fit: other units, another transform, other covariate values."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import georealize as gr
from georealize.core.gaussian.covariance.fit_record import Fit
from georealize.core.gaussian.covariance.model import Nested
from support.gaussian import stack

METRES, FEET, FOOT = "EPSG:32633", "+proj=utm +zone=33 +datum=WGS84 +units=ft", 0.3048
CORNER = np.array([5e5, 6.6e6])
GRID = gr.Grid(20, 20, cell=5, origin=tuple(CORNER), crs=METRES)
GRID_IN_FEET = gr.Grid(20, 20, cell=5 / FOOT, origin=tuple(CORNER / FOOT), crs=FEET)
PLACES = CORNER + np.random.default_rng(0).uniform(0, 100, (200, 2))


def fields(count, seed):
    factor = np.linalg.cholesky(np.exp(-cdist(PLACES, PLACES) / 25))
    return (factor @ np.random.default_rng(seed).standard_normal((len(PLACES), count))).T


def samples(values):
    return gr.Points(PLACES[:80], values[:80], METRES)


@cache
def slowness():
    return gr.fit_covariance(samples(12 + fields(1, 1)[0]), "exponential", anisotropic=False)


def test_scattered_targets_without_data_convert_the_units():
    def run(places, crs):
        targets = gr.Points(places, np.zeros(len(places)), crs)
        return gr.simulate(gr.TurningBands(slowness(), 50), targets, seed=1)[0].values

    # The lines have jumps, across which the rounding of the unit may move a target.
    assert np.abs(run(PLACES / FOOT, FEET) - run(PLACES, METRES)).mean() < 0.02


def test_bent_rays_convert_the_units():
    def run(grid, unit):
        ends = [(CORNER + np.array([(x, 95), (x, 5)])) / unit for x in (0, 100)]
        survey = gr.crosshole_survey(*ends, 15 / unit, 50)
        times = survey.lengths * np.linspace(11, 13, len(survey))
        rays = replace(survey, times=times, errors=np.full(len(survey), 10 / unit))
        return gr.simulate(gr.CirculantEmbedding(slowness()), grid, blocks=rays.blocks(grid, bent=True), seed=1)

    assert np.sqrt(np.mean((stack(run(GRID_IN_FEET, FOOT)) - stack(run(GRID, 1))) ** 2)) < 0.05


def test_a_transform_that_only_the_fit_or_only_the_run_has_is_pointed_out():
    points = samples(0.2 * np.exp(0.3 * fields(1, 2)[0]))
    scores = gr.NormalScores.from_points(points)
    model = gr.fit_covariance(points, transform=scores)
    with pytest.warns(gr.InputWarning, match="fitted to normal scores"):
        gr.simulate(gr.TurningBands(model, 20), GRID, points)
    with pytest.warns(gr.InputWarning, match="fitted to normal scores"):
        gr.krige(model, GRID, points)
    larger = replace(points, values=10 * points.values)
    with pytest.warns(gr.InputWarning, match="fitted to raw values"):
        gr.simulate(
            gr.TurningBands(gr.fit_covariance(larger), 20, transform=gr.NormalScores.from_points(larger)), GRID, larger
        )
    # Scores that were taken by hand are no mistake, on either side.
    assert np.isfinite(gr.krige(model, GRID, scores.apply(points)).estimate.values).all()
    by_hand = gr.TurningBands(gr.fit_covariance(scores.apply(points)), 20, transform=scores)
    assert gr.simulate(by_hand, GRID, points, seed=1)[0].values.mean() == pytest.approx(points.values.mean(), rel=0.2)


def test_a_covariate_far_beyond_its_values_at_the_data_is_pointed_out():
    heights = np.random.default_rng(3).uniform(400, 600, GRID.shape)
    points = samples(12 + fields(1, 1)[0])
    heights.flat[np.setdiff1d(np.arange(GRID.size), GRID.locate(points.coordinates))[0]] = -9999
    with pytest.warns(gr.InputWarning, match="'dem' reaches -9999"):
        gr.krige(slowness(), GRID, points, covariates={"dem": gr.Raster(heights, GRID)})


def test_snapped_points_in_a_gap_are_named():
    points, heights = gr.Points(GRID.centres(np.arange(0, 400, 21)), np.arange(20) / 20), np.arange(400.0) % 7**2
    heights[42] = np.nan
    method, covariates = gr.CirculantEmbedding(gr.Covariance("spherical", 1, 30)), heights.reshape(GRID.shape)
    with pytest.warns(gr.InputWarning) as said:
        gr.simulate(method, GRID, points, covariates={"dem": gr.Raster(covariates, GRID)})
    assert "dropped 1 point (3)" in str(said[0].message)


def test_bounds_beside_blocks_are_pointed_out():
    points = gr.Points(PLACES[:3], [1.0, "<0.5", 0.7])
    block = gr.Blocks.from_masks([np.ones(GRID.shape, bool)], [0.4], 0)
    with pytest.warns(gr.InputWarning, match="without regard to the block data"):
        gr.krige(gr.Covariance("spherical", 1, 30), GRID, points, blocks=block)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_nuggets_at_different_places_follow_the_structures(seed):
    first, other = fields(2, seed)
    noise = 0.3 * np.random.default_rng(seed + 10).standard_normal(200)
    second = -0.9 * first + 0.44 * other - noise
    model = gr.fit_covariance({"a": samples(first + noise), "b": gr.Points(PLACES[80:], second[80:], METRES)})
    nugget = model.sills[-1]
    assert nugget[0, 1] / np.sqrt(nugget[0, 0] * nugget[1, 1]) == pytest.approx(model.correlation[0, 1], abs=0.1)
    assert model.correlation[0, 1] == pytest.approx(-0.9, abs=0.15)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("scale", [(np.inf, 30), (30, np.inf), (1e308, 30)])
def test_a_zonal_model_is_kriged_without_warnings(scale):
    model = gr.Covariance("exponential", 1, 20) + gr.Covariance("exponential", 0.5, scale)
    points = samples(fields(1, 1)[0])
    assert gr.krige(model, points, points).estimate.values == pytest.approx(points.values)
    assert np.isfinite(gr.simulate(gr.TurningBands(model, 20), GRID, points)[0].values).all()


def test_a_cosimulation_is_cross_validated_like_dense_cokriging():
    first, other = fields(2, 4)
    second, structure = 100 + 10 * (-0.9 * first + 0.19**0.5 * other), gr.Covariance("exponential", 1, 25)
    sills = np.array([[1, -9], [-9, 100.0]])
    model = gr.Coregionalization(["a", "b"], [(structure, sills)])
    # The first 20 places of b also hold a, which must be hidden with them.
    own = {"a": np.r_[0:20, 60:200], "b": np.arange(60)}
    data = {"a": gr.Points(PLACES[own["a"]], first[own["a"]]), "b": gr.Points(PLACES[:60], second[:60])}
    folds = np.where(np.arange(60) < 30, 0, -1)
    method = gr.TurningBands(model, 100, mean={"a": 0, "b": 100})
    found = gr.cross_validate(method, GRID, data, folds, 300, seed=1, variable="b", threads=1)
    full, kept, hidden = np.kron(sills, structure.matrix(PLACES)), np.r_[60:200, 230:260], np.arange(200, 230)
    weights = np.linalg.solve(full[np.ix_(kept, kept)], full[np.ix_(kept, hidden)])
    deviations = np.sqrt(100 - (weights * full[np.ix_(kept, hidden)]).sum(axis=0))
    expected = 100 + np.append(first, second - 100)[kept] @ weights
    assert np.abs((found.estimates - expected) / deviations).max() < 4 / np.sqrt(300)


def test_a_cosimulation_is_fitted_again_in_each_fold():
    first, other = fields(2, 5)
    data = {"a": samples(np.exp(first)), "b": gr.Points(PLACES[80:], (0.3 * other - first)[80:], METRES)}
    scores = {name: gr.NormalScores.from_points(points) for name, points in data.items()}
    method = gr.TurningBands(gr.fit_covariance(data, "exponential", transform=scores), 100, transform=scores)
    found = gr.cross_validate(method, GRID, data, 3, 20, seed=1, variable="b", threads=1)
    assert len(found.points) == 120
    assert found.skill > 0.25
    assert 0.7 < found.coverage < 0.9
    assert found.facts["Model"] == "fitted again in each fold"


def censored(values, limit):
    return gr.Points(PLACES[:120], [f"<{limit}" if value < limit else value for value in values[:120]], METRES)


def test_detection_limits_of_skewed_contents_are_not_kriged_below_zero():
    truth = np.exp(fields(1, 6)[0] + np.random.default_rng(0).standard_normal(len(PLACES)))
    limit = round(float(np.median(truth)), 2)
    points, exact = censored(truth, limit), gr.Points(PLACES[:120], truth[:120])
    with pytest.warns(gr.InputWarning, match="0 was taken as the lower bound"):
        found = gr.krige(gr.fit_covariance(points, "exponential"), PLACES, points).estimate.values
    expected = gr.krige(gr.fit_covariance(exact, "exponential"), PLACES, exact).estimate.values
    assert found[:120].min() > 0
    assert found[120:].mean() == pytest.approx(expected[120:].mean(), rel=0.1)


def test_limits_of_gaussian_values_stay_open():
    truth = fields(1, 6)[0]
    with pytest.warns(gr.InputWarning, match="falling below 0"):
        found = gr.krige(gr.Covariance("exponential", 1, 25), PLACES[:120], censored(truth, 0.1)).estimate.values
    assert found[truth[:120] < 0.1].mean() == pytest.approx(truth[:120][truth[:120] < 0.1].mean(), abs=0.3)


@pytest.mark.parametrize("seed", range(4))
def test_the_sills_of_normal_scores_sum_to_one_after_rounding(seed):
    points = samples(np.exp(fields(1, seed)[0]))
    model = gr.fit_covariance(points, "exponential", transform=gr.NormalScores.from_points(points), anisotropic=False)
    assert model.total_sill == pytest.approx(1, abs=1e-9)


def test_names_are_shown_as_they_were_given():
    model = gr.Coregionalization(["Rain, mm", "b"], [(gr.Nugget(1), np.eye(2))])
    assert "'Rain, mm', 'b'" in str(model)


@pytest.mark.parametrize("kind", [gr.TurningBands, gr.CirculantEmbedding])
def test_a_replaced_model_brings_its_own_mean_and_trend(kind, tmp_path):
    by_hand = gr.Covariance("spherical", 1, 5)
    low, high, sloping = (Nested((by_hand,), fit) for fit in (Fit(means=(3.0,)), Fit(means=(50.0,)), Fit(trend=1)))
    assert [replace(kind(low), model=model).mean for model in (high, by_hand)] == [50, 0]
    assert replace(replace(kind(by_hand), octants=True), model=high).mean == 50
    assert (replace(kind(low), model=sloping).trend, replace(kind(sloping), model=low).trend) == (1, None)
    # What was given stays.
    assert [replace(kind(low, mean=mean), model=high).mean for mean in (7, 0, None)] == [7, 0, None]
    assert replace(kind(by_hand), model=high, mean=0.0).mean == 0
    assert (replace(kind(low), model=high, mean=low.mean).mean, kind(high, mean=kind(low).mean).mean) == (3, 3)
    assert replace(kind(sloping), model=low, trend=1).trend == replace(kind(low, trend=1), model=high).trend == 1
    gr.simulate(kind(low), gr.Grid(8, 8), seed=1, output=tmp_path)
    assert replace(gr.open_ensemble(tmp_path).inputs()["method"], model=high).mean == 50
