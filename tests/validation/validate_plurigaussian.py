"""The experiment of Astrakova, Oliver and Lantuéjoul on a field of our own, eight facies, and the Jura rock types."""

import warnings

import numpy as np
import pytest

import georealize as gr
from support.data import data_file
from support.plurigaussian import SMOOTH, TRUE_MAP, plain_transitions, synthetic_field, wells

MODELS = (SMOOTH, SMOOTH)


def largest_miss(rule, transitions):
    steps = np.eye(3)
    reached = {
        axis: plain_transitions(rule, rule.models, steps[axis] * transitions.lag[axis]) for axis in transitions.tables
    }
    return max(abs(reached[axis] - table).max() for axis, table in transitions.tables.items())


@pytest.fixture(scope="module")
def field():
    return synthetic_field()


@pytest.mark.parametrize("seed", [1, 2])
def test_the_papers_experiment(field, seed):
    transitions, points = gr.Transitions.from_raster(field), wells(field)
    rule = gr.estimate_truncation_map(transitions, MODELS, seed, chains=1)
    miss = largest_miss(rule, transitions)
    true, estimated = (gr.Plurigaussian(each).score(points, seed=1).per_observation for each in (TRUE_MAP, rule))
    print(
        f"\nStart {seed}: {len(rule.nodes)} nodes, largest miss {miss:.4f}; score {estimated:.3f}, true map {true:.3f}"
    )
    assert len(points) == 60
    assert len(set(points.values)) > 2
    assert miss < 0.01
    assert abs(estimated - true) < 0.1


def test_the_published_search_is_coarser(field):
    transitions = gr.Transitions.from_raster(field)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gr.InputWarning)
        settings = {"chains": 1, "pair_weight": 0, "small_moves": 0}
        misses = [
            largest_miss(gr.estimate_truncation_map(transitions, MODELS, seed, **settings), transitions)
            for seed in (1, 2)
        ]
    print(f"\nAs published: largest misses {misses[0]:.4f} and {misses[1]:.4f}")
    assert max(misses) < 0.06


def test_the_published_samplers_settle_slowly(field):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gr.InputWarning)
        fast, slow = (gr.Plurigaussian(TRUE_MAP, accelerated=on).trace(wells(field), 1)[:, -1] for on in (True, False))
    print(f"\nLog density per datum after 100 scans: {fast.round(1)}; as published {slow.round(1)}")
    assert (abs(fast + 1) < 0.5).all()


@pytest.mark.parametrize(("facies", "lags"), [(8, (1, 1)), (5, (1, 1, 1))])
def test_many_facies_and_three_dimensions(facies, lags):
    turns = np.linspace(0, 2 * np.pi, facies - 1, endpoint=False)
    true = gr.TruncationMap([(0, 0), *(1.4 * np.column_stack([np.cos(turns), np.sin(turns)]))], range(facies))
    models = gr.Covariance("cubic", scale=(30, 20, 8)), gr.Covariance("spherical", scale=(40, 40, 12))
    transitions = gr.Plurigaussian(true, models).transitions(lags)
    miss = largest_miss(gr.estimate_truncation_map(transitions, models, 1), transitions)
    print(f"\n{facies} facies in {len(lags)}-D: largest miss {miss:.4f}")
    assert miss < 0.01


def test_jura_rock_types():
    points = gr.read_points(data_file("points/jura_prediction.dat"), "Rock", x="Xloc", y="Yloc")
    rule = gr.estimate_truncation_map(
        gr.Transitions.from_points(points), gr.Covariance("cubic"), 1, fit_scales_to=points
    )
    method, grid = gr.Plurigaussian(rule), gr.Grid(100, 110, cell=0.05, origin=(0.3, 0.4))
    score = method.score(points, 20, seed=1)
    with pytest.warns(gr.InputWarning, match="merged"):
        ensemble = gr.simulate(method, grid, points, realizations=30, seed=1)
    right = np.mean(np.array(rule.facies)[score.probabilities.argmax(axis=1)] == points.values)
    print(f"\nJura: {rule}, {rule.models[0]}; {rule.models[1]}")
    print(f"Score {score.per_observation:.3f}, proportions alone {score.baseline:.3f}; {right:.0%} predicted rightly")
    assert all((raster.values.ravel()[grid.locate(points.coordinates)] == points.values).all() for raster in ensemble)
    assert score.per_observation > score.baseline + 0.7
