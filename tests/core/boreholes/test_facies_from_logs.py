import numpy as np
import pytest
from scipy.stats import multivariate_normal

import georealize as gr
from georealize.core.data.conditioning import Conditioning
from georealize.core.methods.plurigaussian.fitting.pair_laws import box_law
from georealize.core.progress import Task
from support.boreholes import logs

pytestmark = pytest.mark.filterwarnings("ignore::georealize.InputWarning")
RULE = gr.TruncationMap.rectangular({"sand": 0.5, "clay": 0.3, "peat": 0.2}, "sand, (clay, peat)")


def true_logs(models, holes, depth, side=800, seed=0):
    """Sampled every metre, from fields that are drawn exactly."""
    rng = np.random.default_rng(seed)
    places = np.array([(x, y, -z - 0.5) for x, y in rng.uniform(0, side, (holes, 2)) for z in range(depth)])
    fields = [np.linalg.cholesky(model.matrix(places)) @ rng.normal(size=len(places)) for model in models]
    return gr.Points(places, RULE(*fields), legend=RULE.legend)


def spherical(across, down, sill=1):
    return gr.Covariance("spherical", sill, (across, across, down))


def test_the_law_of_a_pair_is_the_bivariate_normal():
    boxes = np.array([[[[-0.5, 1], [-10, 10]]], [[[0.3, 10], [-10, 10]]]])
    for rho in (0, 0.5, 0.95):
        cdf = multivariate_normal(cov=[[1, rho], [rho, 1]]).cdf
        exact = cdf([1, 10]) - cdf([-0.5, 10]) - cdf([1, 0.3]) + cdf([-0.5, 0.3])
        assert box_law(boxes, Task())(np.array([rho]), np.array([0.3]))[0] == pytest.approx(exact, abs=1e-3)


def test_each_field_gets_its_scales_down_the_holes_and_between_them():
    points = true_logs([spherical(500, 12), spherical(500, 4)], 25, 60)
    first, second = (model.scales for model in gr.Plurigaussian(RULE).fit_scales(points).models)
    assert first == pytest.approx([500, 500, 12], rel=0.35)
    assert second == pytest.approx([500, 500, 4], rel=0.35)


def test_an_estimated_map_is_wide_across_and_thin_down():
    points = true_logs([spherical(600, 6)] * 2, 12, 60)
    transitions, start = gr.Transitions.from_points(points), gr.Covariance("spherical")
    for anisotropy in (False, True):
        rule = gr.estimate_truncation_map(
            transitions, start, 1, fit_scales_to=points, anisotropy=anisotropy, iterations=1500
        )
        for model in rule.models:
            assert 200 < np.sqrt(model.scales[:2].prod()) < 1800
            assert 3 < model.scales[2] < 18


@pytest.mark.parametrize(("holes", "across"), [(1, 500), (6, 5)], ids=["one hole", "narrow beds"])
def test_a_scale_that_the_logs_cannot_give_is_named_as_a_guess(holes, across):
    points, grid = true_logs([spherical(across, 6)] * 2, holes, 80), gr.Grid(8, 8, 80, (100, 100, 1), (0, 0, -80))
    notes = " ".join(gr.simulate(gr.Plurigaussian(points, scans=2), grid, points).notes)
    assert "horizontal range" in notes
    assert "is a guess" in notes
    assert "vertical range" not in notes
    notes = " ".join(gr.simulate(gr.Plurigaussian(points, scans=2, horizontal_scale=333), grid, points).notes)
    assert "guess" not in notes
    assert "scale=333/333/" in notes


def test_patchy_beds_get_a_second_structure_and_plain_ones_none():
    grid = gr.Grid(80, 80, 30, (10, 10, 1), (0, 0, -30))
    for model, parts in ((spherical(700, 5, 0.5) + spherical(20, 5, 0.5), 2), (spherical(300, 5), 1)):
        points = true_logs([model] * 2, 50, 30)
        found = gr.Plurigaussian(RULE).settled(grid, Conditioning(points), Task())[0].models[0]
        assert len(found.structures) == parts
        assert found.structures[0].scale[0] == pytest.approx(model.structures[0].scale[0], rel=0.5)


def test_logs_give_a_rule_in_which_their_contacts_can_occur():
    beds = [(5, "sand"), (1, "silt"), (1, "clay"), (1, "peat"), (1, "clay"), (1, "silt")] * 4
    rule = gr.Plurigaussian(logs((0, 0, 0, beds))).rule
    steps = np.linspace(-3, 3, 300)
    plane = rule(*np.meshgrid(steps, steps))
    touching = {
        frozenset(map(rule.variable.label, pair))
        for own in (plane, plane.T)
        for pair in set(zip(own[1:].flat, own[:-1].flat))
    }
    assert touching >= {frozenset(pair) for pair in [("sand", "silt"), ("silt", "clay"), ("clay", "peat")]}
    assert frozenset(["sand", "peat"]) not in touching
    assert max(rule.proportions.values()) == pytest.approx(0.5)
