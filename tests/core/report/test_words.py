"""The models and the numbers of a report, in plain words."""

import pytest

import georealize as gr
from georealize.core.contract import Method
from georealize.core.methods.listing import METHODS
from georealize.core.wording import figures, measure, percent

PLAN, SOLID = gr.Grid(9, 9, crs="EPSG:28992"), gr.Grid(9, 9, 9, crs="EPSG:2229")


def words(method, grid=PLAN):
    return " ".join(method.in_words(grid))


def test_numbers():
    values = (1234567, 999.6, 0.045, -12.04, 0, 3.2e-9, float("nan"))
    assert list(map(figures, values)) == ["1,230,000", "1,000", "0.0450", "−12.0", "0", "3.20e−09", "–"]
    assert [measure(0.5, "m"), measure(100.0), measure(1e-10)] == ["0.5 m", "100", "1.00e−10"]
    assert list(map(percent, (0, 0.001, 0.5, 0.999, 1))) == ["0 %", "under 1 %", "50 %", "over 99 %", "100 %"]


@pytest.mark.parametrize("name", METHODS)
def test_every_method_has_words_of_its_own(name):
    for method in METHODS[name].examples():
        assert method.in_words(PLAN) != Method.in_words(method, PLAN)
        assert not any(sign in words(method) for sign in ("None", "<", "{", "nan "))


def test_ranges_are_practical_ones_in_the_unit_of_the_grid():
    model = gr.Covariance("exponential", 0.8, (100, 50, 2), angles=50) + gr.Nugget(0.2)  # exp(-3) is 0.05
    text = words(gr.TurningBands(model, mean=7), SOLID)
    assert "about 300 ft northeast–southwest (azimuth 50°), about 150 ft across that and about 6 ft vertically" in text
    assert all(part in text for part in ("20 % is noise", "given by the modeller", "mean is 7"))


def test_what_a_run_fitted_is_stored_in_words(tmp_path):
    rule = gr.TruncationMap.rectangular({"clay": 0.7, "sand": 0.3})
    method = gr.Plurigaussian(rule, horizontal_scale=40, vertical_scale=3)
    assert "70 % clay and 30 % sand" in words(method, SOLID)
    gr.simulate(method, SOLID, seed=1, output=tmp_path)
    assert "about 40 ft horizontally and about 3 ft vertically" in gr.open_ensemble(tmp_path).record.choices
