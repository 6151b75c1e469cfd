import numpy as np
import pytest
from scipy.integrate import quad

import georealize as gr
from georealize.core.gaussian.covariance.model import parse_model, read_model
from support.data import ROOT

R = 0.7  # distance over scale
FORMULAS = {
    ("spherical", None): 1 - 1.5 * R + 0.5 * R**3,
    ("exponential", None): np.exp(-R),
    ("gamma", 2): 1 / (1 + R) ** 2,
    ("stable", 0.5): np.exp(-np.sqrt(R)),
    ("cubic", None): 1 - 7 * R**2 + 35 / 4 * R**3 - 7 / 2 * R**5 + 3 / 4 * R**7,
    ("gaussian", None): np.exp(-(R**2)),
    ("cardinal_sine", None): np.sin(R) / R,
    ("j_bessel", 1.5): 3 * (np.sin(R) - R * np.cos(R)) / R**3,
    ("k_bessel", 1.5): (1 + R) * np.exp(-R),
    ("cauchy", 2): 1 / (1 + R**2) ** 2,
    ("exponential_sine", None): np.sin(np.pi / 2 * np.exp(-R)),
    ("linear", None): -R,
    ("power", 3): R**3,
    ("mixed_power", 1.5): -quad(lambda exponent: R**exponent, 0, 1.5)[0],
    ("spline", 2): R**2 * np.log(R),
}


@pytest.mark.parametrize(("kind", "shape"), FORMULAS)
def test_formulas(kind, shape):
    model = gr.Covariance(kind, 3, 10, shape)
    expected = [3 * FORMULAS[kind, shape], 3 if model.order < 0 else 0]
    assert model.covariance([(0, 7), (0, 0)]) == pytest.approx(expected, rel=1e-12)
    assert model.matrix([(1, 1, 1)], [(1, 1, 8), (1, 1, 1)])[0] == pytest.approx(expected, rel=1e-12)


def test_angles_follow_gslib():
    model = gr.Covariance("exponential", 1, (10, 4, 2), angles=(30, 20, 0))
    assert model.axes[0] == pytest.approx([0.4698, 0.8138, 0.3420], abs=1e-4)
    assert model.covariance(model.axes * [[10], [4], [2]]) == pytest.approx([np.exp(-1)] * 3)
    assert model.axes[1, 2] == 0
    assert gr.Covariance("cubic", 1, (3, 2, 1), angles=(0, 0, 90)).axes[1] == pytest.approx([0, 0, 1])


def test_zonal_anisotropy_and_nesting():
    model = gr.Covariance("spherical", 2, (np.inf, 10), angles=90) + gr.Nugget(0.5) + gr.Covariance("cubic", 1, 3)
    assert model.variogram([(1e6, 0), (0, 20), (0, 0)]) == pytest.approx([1.5, 3.5, 0])


def test_practical_range():
    assert gr.Covariance("exponential", 1, 10).practical_range == pytest.approx(29.96, rel=3e-3)
    assert gr.Covariance("linear").practical_range == np.inf


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("sphere",), "no kind"),
        (("spherical", -1), "sill"),
        (("spherical", 1, 0), "scale"),
        (("spherical", 1, np.nan), "scale"),
        (("spherical", 1, np.inf), "scale"),
        (("spherical", 1, 5, 2), "no shape"),
        (("stable", 1, 5), "shape of the stable"),
        (("stable", 1, 5, 2.5), "shape of the stable"),
        (("j_bessel", 1, 5, 0.4), "shape"),
        (("spline", 1, 5, 3), "2, 4 or 6"),
        (("cubic", 1, (5, 2), None, (0, 10)), "three scales"),
    ],
)
def test_bad_structures(arguments, words):
    with pytest.raises(gr.InputError, match=words):
        gr.Covariance(*arguments)


def test_format_1_stays_readable(tmp_path):
    fixture = ROOT / "tests" / "fixtures" / "covariance_model_1.txt"
    model = gr.Covariance("spherical", 0.6, (50, 20), angles=30)
    model += gr.Covariance("k_bessel", 0.3, (100, np.inf, 5), 1.5, (10, 20, 30)) + gr.Nugget(0.1)
    assert read_model(fixture) == (model, True)
    model.save(tmp_path / "model.txt", normal_scores=True)
    assert (tmp_path / "model.txt").read_text() == fixture.read_text()
    (tmp_path / "wide.txt").write_bytes(("# µg\n" + fixture.read_text().upper()).replace("\n", "\r\n").encode("utf-16"))
    assert gr.Covariance.load(tmp_path / "wide.txt") == model
    assert parse_model(str(model)).model == model


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("spherical sill=0,9 scale=50", "decimal point"),
        ("spherical sill=1", "lacks scale"),
        ("nugget sill=1\nspherical sill=1 reach=5", "line 2"),
        ("spherical sill=1 sill=2 scale=5", "repeated"),
        ("# nothing", "no structure"),
        ("nugget sill=0", "sills are 0"),
    ],
)
def test_bad_text(text, words):
    with pytest.raises(gr.InputError, match=words):
        parse_model(text)


def test_other_files_are_refused(tmp_path):
    for text, words in (("x,y\n1,2", "does not begin"), ("GeoRealize covariance model, format 4", "Update")):
        (tmp_path / "model.txt").write_text(text)
        with pytest.raises(gr.InputError, match=words):
            read_model(tmp_path / "model.txt")
