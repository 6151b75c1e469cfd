import json
from dataclasses import fields, replace

import numpy as np
import pytest
from scipy.special import ndtr, ndtri

import georealize as gr
from georealize.core.methods.plurigaussian.maps.local_maps import LocalMaps
from support.data import ROOT
from support.plurigaussian import TRUE_MAP, nearest_node

FIXTURE = ROOT / "tests" / "fixtures" / "truncation_map_1.json"
PAIRS = np.random.default_rng(0).standard_normal((2, 400_000))
SHARES = {"clay": 0.4, "silt": 0.1, "sand": 0.3, "gravel": 0.2}


def random_map(seed, nodes=15, facies=5):
    generator = np.random.default_rng(seed)
    return gr.TruncationMap(
        generator.standard_normal((nodes, 2)), np.arange(nodes) % facies, generator.random(nodes) / 5
    )


def shares_of(codes, rule):
    return [np.mean(codes == code) for code in rule.facies]


@pytest.mark.parametrize("seed", range(3))
def test_facies_and_proportions_are_those_of_the_nearest_node(seed):
    rule = random_map(seed)
    codes = nearest_node(rule, *PAIRS)
    assert np.array_equal(rule(*PAIRS), codes)
    assert np.allclose(list(rule.proportions.values()), shares_of(codes, rule), atol=0.003)
    assert sum(rule.proportions.values()) == pytest.approx(1, abs=1e-8)
    assert np.isnan(rule(np.nan, 0))


def test_a_rectangular_rule_has_the_classic_thresholds():
    rule = gr.TruncationMap.rectangular(SHARES, "clay, (silt, (sand, gravel))")
    first, second = ndtr(PAIRS)
    expected = np.select([first < 0.4, second < 1 / 6, first < 0.4 + 0.6 * 0.6], ["clay", "silt", "sand"], "gravel")
    names = np.array(sorted(SHARES))
    assert np.array_equal(names[rule(*PAIRS).astype(int) - 1], expected)
    assert np.allclose(list(rule.proportions.values()), [SHARES[name] for name in names], atol=1e-7)


def test_a_rectangular_rule_stays_rectangular_under_other_proportions():
    rule = gr.TruncationMap.rectangular({5: 0.5, 0: 0.2, 9: 0.3}).with_proportions({5: 0.1, 0: 0.6})
    assert np.array_equal(rule(*PAIRS), np.array([5, 0, 9])[np.searchsorted(ndtri([0.1, 0.7]), PAIRS[0])])


@pytest.mark.parametrize("seed", range(4))
def test_weights_meet_proportions(seed):
    wanted = np.random.default_rng(seed).dirichlet(np.full(5, 0.6)) * 0.995 + 0.001
    rule = random_map(seed).with_proportions(dict(enumerate(wanted)))
    assert np.allclose(shares_of(nearest_node(rule, *PAIRS), rule), wanted, atol=0.003)
    assert np.allclose(list(rule.proportions.values()), wanted, rtol=1e-4)


def test_every_place_gets_its_own_proportions():
    trend = np.linspace(0, 0.8, 300)
    shares = np.array([trend, 0.8 - trend, np.full(300, 0.15), np.full(300, 0.05)])
    maps = LocalMaps(TRUE_MAP, shares)
    for place in range(0, 300, 23):
        local = replace(TRUE_MAP, weights=maps.shifts[place][TRUE_MAP.colours])
        assert np.allclose(list(local.proportions.values()), shares[:, place], atol=1e-3)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: gr.TruncationMap([(0, 0), (0, 0)], [1, 2]), "same place"),
        (lambda: gr.TruncationMap([(0, 0), (1, 0)], [1, np.nan]), "one facies for each"),
        (lambda: gr.TruncationMap([(5e5, 0), (1, 0)], [1, 2]), "Gaussian values"),
        (lambda: gr.TruncationMap.rectangular(SHARES, "clay, (silt, sand, gravel"), "brackets"),
        (lambda: gr.TruncationMap.rectangular(SHARES, "clay, silt, sand"), "'gravel' is not in"),
        (lambda: gr.TruncationMap.rectangular(SHARES, "clay, silt, sand, gravel, clay"), "each facies once"),
        (lambda: gr.TruncationMap.rectangular({"a": 0.5, "b": 0.2}), "sum to 0.7"),
        (lambda: TRUE_MAP.with_proportions({1: 0, 2: 0.5, 3: 0.25}), "1 would vanish"),
        (lambda: replace(TRUE_MAP, models=gr.Covariance("cubic", 2)), "total sill of 2"),
        (lambda: replace(TRUE_MAP, models=gr.Covariance("linear")), "intrinsic"),
    ],
)
def test_bad_maps_are_refused(make, message):
    with pytest.raises(gr.InputError, match=message):
        make()


def test_format_1_is_read_and_written_unchanged(tmp_path):
    rule = gr.TruncationMap.read(FIXTURE)
    assert rule([0.49, 0.51], 3).tolist() == [1, 4]
    assert rule.variable.label(4) == "grès"
    assert rule.models[0] == gr.Covariance("cubic", scale=(30, 10), angles=45)
    rule.write(tmp_path / "copy.json")
    assert (tmp_path / "copy.json").read_bytes() == FIXTURE.read_bytes()


def test_a_rectangular_rule_survives_its_file_and_its_fields(tmp_path):
    rule = gr.TruncationMap.rectangular(SHARES, ["clay", ["silt", "sand"], "gravel"])
    rule.write(tmp_path / "rule.json")
    rebuilt = gr.TruncationMap(**{item.name: getattr(rule, item.name) for item in fields(rule)})
    for copy in (gr.TruncationMap.read(tmp_path / "rule.json"), rebuilt):
        assert (copy.order, copy.legend) == (rule.order, rule.legend)
        assert np.array_equal(copy(*PAIRS), rule(*PAIRS))


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda content: content.update(format=2), "Update GeoRealize"),
        (lambda content: content.pop("nodes"), "'nodes' is missing"),
        (lambda content: content["nodes"][0].update(wieght=1), "'wieght' does not belong"),
        (lambda content: content["nodes"][0].update(facies=2), "uses the codes 2, 4"),
        (lambda content: content["facies"][1].update(name="clay"), "own name"),
    ],
)
def test_a_damaged_file_is_refused(tmp_path, damage, message):
    content = json.loads(FIXTURE.read_bytes())
    damage(content)
    (tmp_path / "bad.json").write_text(json.dumps(content))
    with pytest.raises(gr.InputError, match=f"'bad.json'.*{message}"):
        gr.TruncationMap.read(tmp_path / "bad.json")
