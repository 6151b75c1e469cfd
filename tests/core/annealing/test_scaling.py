import itertools

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from scipy.stats import multivariate_normal, norm

import georealize as gr
from georealize.core.methods.annealing.gaussian_scaling import node_correlations, thresholds
from georealize.core.methods.annealing.templates import node_positions
from support.patterns import distance, squares, stripes

count = gr.PatternHistogram.from_raster


def uncorrelated(shares):
    patterns = np.array(list(itertools.product(range(len(shares)), repeat=4)))
    return gr.PatternHistogram((2, 2), tuple(range(1, len(shares) + 1)), patterns, np.take(shares, patterns).prod(1))


@pytest.mark.parametrize("method", ["random", "iterative"])
def test_the_worked_example(method):
    histogram = uncorrelated([0.25, 0.75])
    assert histogram.frequency(13) == 0.03515625
    assert histogram.scaled({1: 0.4, 2: 0.6}, method).frequency(13) == pytest.approx(0.0576, abs=1e-9)


def test_the_closed_form_is_exact_without_correlation_and_overcorrects_with_it(channels):
    scaled = uncorrelated([0.2, 0.3, 0.5]).scaled({1: 0.6, 2: 0.0}, "random")
    assert scaled.frequencies == pytest.approx(uncorrelated([0.6, 0, 0.4]).frequencies)
    with pytest.warns(gr.InputWarning, match="closed form gives"):
        assert count(channels).scaled({1: 0.4}, "random").proportions[1] > 0.9


@pytest.mark.parametrize("seed", range(5))
def test_the_iteration_meets_its_targets_on_every_level(section, seed):
    targets = dict(enumerate(np.random.default_rng(seed).dirichlet(np.ones(5))))
    scaled = count(section, levels=3).scaled(targets)
    assert len(scaled.levels) == 3
    for level in scaled.levels:
        shares = {code: level.frequencies @ (level.patterns == code).mean(axis=1) for code in range(5)}
        assert shares == pytest.approx(targets, abs=1e-4)


def test_it_ends_where_the_published_iteration_does(section):
    histogram, targets = count(section, (2, 2), 1), np.array([0.3, 0.1, 0.1, 0.2, 0.3])
    shares = np.column_stack([(histogram.patterns == code).mean(axis=1) for code in range(5)])
    frequencies = histogram.frequencies.copy()
    for _ in range(1000):
        frequencies *= ((targets / (frequencies @ shares)) ** shares).prod(axis=1)
        frequencies /= frequencies.sum()
    assert histogram.scaled(dict(enumerate(targets))).frequencies == pytest.approx(frequencies, rel=1e-6)


@pytest.mark.parametrize(("size", "target"), [(2, 0), (2, 1), (2, 1e-6), (3, 2 / 3), (4, 0.5), (4, 0.499)])
def test_targets_at_the_edge_of_what_the_patterns_allow(size, target):
    assert count(stripes(), (size, size), 1).scaled({1: target}).proportions[1] == pytest.approx(target, abs=1e-6)


def test_targets_that_cannot_be_met():
    with pytest.raises(gr.InputError, match=r"cannot reach .*1: 0\.510.*hold 0 to 0\.5 of 1"):
        count(stripes(), (4, 4)).scaled({1: 0.51})
    with pytest.raises(gr.InputError, match=r"sum to 1\.1, not to 1"):
        count(stripes()).scaled({0: 0.7, 1: 0.4})
    paired = gr.PatternHistogram((2, 1), (0, 1, 2), [[0, 0], [1, 2]], [0.5, 0.5])
    with pytest.raises(gr.InputError, match="no mixture"):
        paired.scaled({1: 0.1, 2: 0.3})
    for method in ("iterative", "random", "gaussian"):
        with pytest.raises(gr.InputError, match="hold 0 to 0 of 1"):
            gr.PatternHistogram((2, 1), (0, 1), [[0, 0]], [1]).scaled({1: 0.2}, method)
    with pytest.warns(gr.InputWarning, match="grid level 2 cannot give"):
        assert len(count(stripes(), (3, 3), 2).scaled({1: 0.5}).levels) == 1


def test_scaled_squares_lie_between_more_squares_and_larger_squares():
    scaled = count(squares(10, 0.2, seed=1), (2, 2), 1).scaled({1: 0.4})
    more, larger = (count(squares(side, 0.4, seed=2), (2, 2), 1) for side in (10, 20))
    edges, corners = (4, 6, 11, 13), (2, 3, 5, 9)
    for index in edges + corners:
        assert larger.frequency(index) < scaled.frequency(index) < more.frequency(index), index


def gaussian_pairs(share, correlation):
    both = multivariate_normal(cov=[[1, correlation], [correlation, 1]]).cdf([norm.ppf(share)] * 2)
    return np.array([both, share - both, share - both, 1 - 2 * share + both])


def test_the_gaussian_scaling_equals_the_bivariate_integral():
    histogram = gr.PatternHistogram((2, 1), (0, 1), [[0, 0], [1, 0], [0, 1], [1, 1]], gaussian_pairs(0.25, 0.7))
    with pytest.warns(gr.InputWarning, match="authors advise against it"):
        first, again = (histogram.scaled({0: 0.45}, "gaussian", samples=500_000, seed=3) for _ in range(2))
    assert first.frequencies == pytest.approx(gaussian_pairs(0.45, 0.7), abs=0.003)
    assert np.array_equal(first.frequencies, again.frequencies)


def test_the_gaussian_scaling_recovers_a_truncated_field():
    field = gaussian_filter(np.random.default_rng(0).standard_normal((700, 700)), (1.0, 2.0), mode="wrap")
    shares = np.array([0.2, 0.3, 0.5]), np.array([0.45, 0.4, 0.15])
    images = (gr.Raster(np.digitize(field / field.std(), thresholds(item)), categorical=True) for item in shares)
    before, truth = (count(image, (2, 2), 1) for image in images)
    found = node_correlations(
        before.patterns, before.frequencies, node_positions(before.template), thresholds(shares[0])
    )
    assert found[0, 1:] == pytest.approx(np.exp([-1 / 16, -1 / 4, -1 / 16 - 1 / 4]), abs=0.005)
    targets = dict(enumerate(shares[1]))
    with pytest.warns(gr.InputWarning, match="authors advise"):
        scaled = before.scaled(targets, "gaussian")
    assert distance(scaled, truth) < 0.015 < distance(before.scaled(targets), truth)


def test_patterns_that_no_vector_gives_are_reported(section):
    with pytest.warns(gr.InputWarning) as caught:
        scaled = count(section, levels=1).scaled(dict.fromkeys(range(5), 0.2), "gaussian", samples=1000)
    assert "No Gaussian vector gave" in str(caught[0].message)
    assert scaled.frequencies.sum() == pytest.approx(1)
