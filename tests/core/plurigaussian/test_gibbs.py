import numpy as np
import pytest
from scipy.special import log_ndtr
from scipy.stats import kstest

import georealize as gr
from georealize.core.methods.plurigaussian.latent import gibbs
from georealize.core.methods.plurigaussian.latent.chains import DenseChains
from georealize.core.methods.plurigaussian.scoring import Scoring
from georealize.core.progress import Task
from support.plurigaussian import ISLANDS, TRUE_MAP, free_samples, largest_gap, nearest_node, synthetic_field, wells

PLACES = np.array([(0, 0), (1.5, 0), (3, 1), (1, 2.0)])
MODELS = gr.Covariance("exponential", scale=12), gr.Covariance("gaussian", scale=5)  # neighbours correlate by 0.85
CASES = {
    "rectangles": (gr.TruncationMap.rectangular({1: 0.4, 2: 0.3, 3: 0.3}, [1, [2, 3]]), [1, 1, 3, 3]),
    "islands": (ISLANDS, [1, 1, 1, 1]),
    "island shores": (ISLANDS, [1, 1, 2, 1]),
}


def prepared(rule, facies):
    data = Scoring(gr.Plurigaussian(rule, MODELS).settings(), gr.Points(PLACES, facies), Task()).data
    return data, DenseChains.at(MODELS, data.places, Task())


@pytest.fixture(scope="module", params=CASES)
def case(request):
    rule, facies = CASES[request.param]
    data, latent = prepared(rule, facies)
    values, codes = free_samples(rule, MODELS, data.places, 1_000_000)
    return rule, data, latent, values[:, (codes == data.points.values).all(axis=1)].transpose(1, 0, 2)


@pytest.mark.parametrize(
    "bounds", [(-np.inf, np.inf), (-0.3, 0.5), (-0.5, 4), (1, 2.5), (-9, -0.2), (30, 30.01), (900, 1e4)]
)
def test_truncated_normal_draws(bounds):
    keys = np.random.default_rng(0).integers(2**63, size=20_000).astype(np.uint64)
    draws = [gibbs.truncated_normal(*map(float, bounds), key) for key in keys]
    # The law's own formula, in logarithms. scipy 1.6 loses it far out in the tail.
    low, high, logs = (log_ndtr(-np.asarray(item, float)) for item in (*bounds, draws))
    assert kstest(np.expm1(logs - low) / np.expm1(high - low), "uniform").pvalue > 0.001


@pytest.mark.parametrize("kind", [gibbs.PROPAGATIVE, gibbs.MULTISCALE, gibbs.STANDARD])
def test_each_sampler_keeps_the_law_of_rejection_sampling(case, kind):
    rule, data, latent, accepted = case
    chain, drawn = next(latent.chain(data.regions, data.starts, 1, False, 1, Task())), []
    keys = iter(np.random.default_rng(1).integers(2**63, size=10**5).tolist())
    for start in accepted[:4000]:
        chain.values[:], chain.clearance[:] = start, 0
        for _ in range(4):
            gibbs.scan(*latent.matrices, data.regions, chain, kind, next(keys))
        drawn.append(chain.values.copy())
    drawn = np.array(drawn)
    assert (nearest_node(rule, drawn[:, 0], drawn[:, 1]) == data.points.values).all()
    assert np.median(abs(drawn - accepted[:4000])) > 0.1
    assert largest_gap(drawn, accepted) < 0.035


@pytest.mark.parametrize("accelerated", [True, False])
def test_fresh_chains_agree_with_rejection_sampling(case, accelerated):
    _, data, latent, accepted = case
    drawn = np.array([latent.sample(data, 30, accelerated, seed, Task())[0] for seed in range(600)])
    assert largest_gap(drawn, accepted) < 0.08


def test_one_chain_of_algorithm_4_crosses_between_islands():
    data, latent = prepared(*CASES["islands"])
    values, codes = free_samples(ISLANDS, MODELS, data.places, 400_000)
    expected = np.mean(values[0, (codes == 1).all(axis=1), 0] > 0.3)
    east = [chain.values[0, 0] > 0.3 for chain in latent.chain(data.regions, data.starts, 20_000, False, 1, Task())]
    assert 0.1 < expected < 0.5
    assert np.mean(east) == pytest.approx(expected, abs=0.03)


def test_the_trace_shows_whether_chains_have_settled():
    points = wells(synthetic_field(40, seed=3))
    assert (abs(gr.Plurigaussian(TRUE_MAP).trace(points, seed=1)[:, 50:].mean(axis=1) + 1) < 0.3).all()
    with pytest.warns(gr.InputWarning, match="had not settled after 20 scans"):
        slow = gr.Plurigaussian(TRUE_MAP, scans=20, accelerated=False).trace(points, seed=1)
    assert (slow[:, 0] < slow[:, -1]).all()


def test_the_score_is_that_of_all_subsets_by_rejection_sampling():
    rule, facies = CASES["island shores"]
    codes = free_samples(rule, MODELS, PLACES, 500_000)[1]
    right = np.empty((4, 8))
    for point in range(4):
        others = np.delete(np.arange(4), point)
        for subset, chosen in enumerate(np.ndindex(2, 2, 2)):
            known = others[np.array(chosen, bool)]
            right[point, subset] = np.mean(
                codes[(codes[:, known] == np.array(facies)[known]).all(axis=1), point] == facies[point]
            )
    method, points = gr.Plurigaussian(rule, MODELS, scans=120), gr.Points(PLACES + 5e6, facies)
    score = method.score(points, subsets=150, seed=1)
    assert np.allclose(np.exp(score.scores), right.mean(axis=1), atol=0.04)
    assert score.by_subset == pytest.approx(np.log(right).mean(), abs=0.04)
    assert np.allclose(score.probabilities.sum(axis=1), 1)
    assert method.score(points, 3, seed=2, threads=1).total == method.score(points, 3, seed=2, threads=2).total


def test_the_score_prefers_the_true_covariance():
    points = wells(synthetic_field(40, seed=3))
    true, rough = (
        gr.Plurigaussian(TRUE_MAP, model).score(points, 8, seed=1)
        for model in (None, gr.Covariance("spherical", scale=3))
    )
    assert true.per_observation > rough.per_observation + 0.3 > rough.baseline + 0.3


def test_scoring_names_repeated_and_conflicting_points():
    method, places = gr.Plurigaussian(ISLANDS, MODELS), [(0, 0), (5, 5), (0, 0), (9, 9)]
    with pytest.raises(gr.InputError, match="A, C give different facies"):
        method.score(gr.Points(places, [1, 2, 2, 1], labels=list("ABCD")))
    with pytest.warns(gr.InputWarning) as caught:
        score = method.score(gr.Points(places, [1, 2, 1, np.nan], labels=list("ABCD")), 2)
    assert [str(item.message)[-4:] for item in caught] == ["(D).", "(C)."]
    assert score.points.labels.tolist() == ["A", "B"]
