import time

import numpy as np
import pytest
from scipy.stats import poisson

import georealize as gr
from georealize.core.methods.plurigaussian.fitting.map_chain import MapChain, prepare_target
from georealize.core.methods.plurigaussian.fitting.search import MapSearch
from georealize.core.methods.plurigaussian.maps.pattern_law import arm_tables, maximum_entropy
from georealize.core.progress import Task
from support.plurigaussian import SMOOTH, TRUE_MAP, nearest_node, plain_transitions, synthetic_field

MODELS = (SMOOTH, SMOOTH)
TWO = gr.Transitions([1, 2], x=[[0.9, 0.1], [0.1, 0.9]])


@pytest.fixture(scope="module")
def transitions():
    return gr.Transitions.from_raster(synthetic_field())


def chain_of(transitions, change=lambda target: target, **settings):
    search = MapSearch(**settings)
    chain = MapChain(change(prepare_target(transitions, MODELS, search, 1)), transitions, MODELS, search, 1, 0)
    chain.run(Task())
    return chain


def test_the_running_mismatch_is_eq_19(transitions):
    chain = chain_of(transitions, iterations=1500, samples=1024, pair_weight=0, small_moves=0)
    first, second = (field.reshape(-1, 5, 32).transpose(1, 0, 2).reshape(5, -1) for field in chain.target[:2])
    patterns, counts = np.unique(nearest_node(chain.rule(), first, second).astype(int) - 1, axis=1, return_counts=True)
    law = maximum_entropy(arm_tables(transitions.consistent()))[tuple(patterns)]
    assert chain.mismatch == pytest.approx((counts / 1024 * np.log(counts / 1024 / law)).sum(), rel=1e-9)
    assert chain.mismatch < chain.trace[:100, 0].min()
    pairs = np.random.default_rng(0).standard_normal((2, 50_000))
    assert np.array_equal(chain.simplified()(*pairs), chain.rule()(*pairs))


def test_metropolis_hastings_samples_the_prior_when_the_data_say_nothing():
    def flat(target):
        return target._replace(log_law=0 * target.log_law, entropy=0 * target.entropy)

    chain = chain_of(TWO, flat, variant="metropolis", nodes=4, iterations=150_000, samples=256, pair_weight=0)
    nodes = np.arange(30)
    expected = poisson.pmf(nodes, 4) * np.maximum(1 - 2.0 ** (1 - nodes), 0)  # both facies must be present
    assert np.allclose(
        np.bincount(chain.trace[:, 1].astype(int), minlength=30) / 150_000, expected / expected.sum(), atol=0.012
    )


@pytest.mark.parametrize("seed", [1, 2])
def test_any_start_reproduces_the_transitions(transitions, seed):
    rule = gr.estimate_truncation_map(transitions, MODELS, seed, chains=1)
    reached = plain_transitions(rule, MODELS, (1, 0), 200_000)
    assert max(abs(reached - table).max() for table in (transitions.x, transitions.y)) < 0.01


def test_a_missing_direction_plays_no_part():
    wanted = gr.Transitions(TRUE_MAP.facies, z=gr.Plurigaussian(TRUE_MAP).transitions(2).x, lag=2)
    rule = gr.estimate_truncation_map(wanted, MODELS, 1, chains=1, iterations=5000)
    assert abs(plain_transitions(rule, MODELS, (0, 0, 2), 200_000) - wanted.z).max() < 0.01


def test_the_seed_alone_decides(transitions):
    def nodes(seed=3, **settings):
        return gr.estimate_truncation_map(transitions, MODELS, seed, iterations=2500, samples=2048, **settings).nodes

    assert np.array_equal(nodes(threads=1), nodes(threads=2))
    assert not np.array_equal(nodes(4), nodes())
    assert np.array_equal(nodes(variant="metropolis"), nodes(variant="metropolis", temperature=3, cooling=0.9))


def test_scales_are_fitted_by_field_and_axis():
    models = gr.Covariance("cubic", scale=(40, 15)), gr.Covariance("cubic", scale=20)
    field = gr.simulate(gr.Plurigaussian(TRUE_MAP, models), gr.Grid(500, 500), seed=1)[0]
    fitted = gr.Plurigaussian(TRUE_MAP, gr.Covariance("cubic", scale=1e4)).fit_scales(field, anisotropy=True)
    assert np.allclose([model.scale for model in fitted.models], [(40, 15), (20, 20)], rtol=0.1)


def test_wells_give_scales_that_differ_fifty_times():
    grid, model = gr.Grid(40, 40, 60, cell=(25, 25, 1)), gr.Covariance("cubic", scale=(300, 300, 6))
    field = gr.simulate(gr.Plurigaussian(TRUE_MAP, model), grid, seed=1)[0]
    cells = (np.arange(60) * 1600 + np.random.default_rng(0).choice(1600, 30, replace=False)[:, None]).ravel()
    wells = gr.Points(grid.centres(cells), field.values.ravel()[cells])
    fitted = gr.Plurigaussian(TRUE_MAP, gr.Covariance("cubic")).fit_scales(wells, anisotropy=True)
    assert np.allclose([model.scale for model in fitted.models], (300, 300, 6), rtol=0.2)


def test_covariances_that_cannot_give_the_transitions_are_reported():
    with pytest.warns(gr.InputWarning, match=r"misses a transition probability by 0\.(19|2)"):
        gr.estimate_truncation_map(TWO, gr.Covariance("spherical", scale=0.1), 1, iterations=500, samples=1024)


def test_bad_settings_are_refused():
    with pytest.raises(gr.InputError, match="no setting iteration"):
        gr.estimate_truncation_map(TWO, MODELS, iteration=3)
    with pytest.raises(gr.InputError, match=r"9 facies are too many.*limit is 8"):
        gr.estimate_truncation_map(gr.Transitions(range(9), *np.ones((3, 9, 9))), MODELS)


def test_an_exception_in_progress_stops_the_search(transitions):
    stopped = []

    def stop(fraction):
        if fraction > 0:
            stopped.append(time.monotonic())
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        gr.estimate_truncation_map(transitions, MODELS, 1, iterations=10**6, progress=stop)
    assert time.monotonic() - stopped[0] < 1
