"""The band of a variogram against brute force and a formula, and the causes that are named for dots outside it."""

import numpy as np
import pytest
from matplotlib import pyplot

import georealize as gr
from georealize.core.gaussian.covariance.fit_record import FitOptions
from georealize.core.gaussian.fitting.envelope import Envelope
from georealize.core.gaussian.fitting.fit import Samples
from georealize.core.gaussian.fitting.model_check import checked_against
from georealize.core.progress import Task

PLACES = np.random.default_rng(0).uniform(0, 300, (220, 2))
HOLES = np.array([(x, y, -depth) for x, y in PLACES[:14] for depth in range(12)])
MODEL = gr.Covariance("spherical", 0.9, 40) + gr.Nugget(0.1)


def drawn(model, places=PLACES, seed=1):
    return np.random.default_rng(seed).multivariate_normal(np.zeros(len(places)), model.matrix(places), method="eigh")


def samples_of(values, places=PLACES):
    return Samples(gr.Points(places, values), None, None, 0, Task())


@pytest.mark.parametrize("places", [PLACES, HOLES], ids=["plan", "holes"])
def test_a_draw_goes_through_the_very_pairs_of_the_dots(places, monkeypatch):
    envelope = Envelope(samples_of(drawn(MODEL, places), places), FitOptions())
    monkeypatch.setattr(envelope, "_draws", lambda model: np.tile(envelope.residuals[:, None], 200))
    overall, directional, vertical, _ = envelope.variograms
    bands = envelope.bands(MODEL)
    for row in filter(None, (overall, *directional, vertical)):
        assert bands[row.name].drawn[row.pairs >= 5, 0] == pytest.approx(row.values[row.pairs >= 5])


def test_the_band_of_white_noise_is_that_of_the_formula():
    """A dot is a quadratic form of the values, whose variance is twice the sum of its squared entries."""
    check = checked_against(samples_of(drawn(gr.Nugget(1))), gr.Nugget(1))
    row, apart = check.variograms.overall, np.linalg.norm(PLACES[:, None] - PLACES, axis=2)
    ratios = []
    for dot, (low, high) in enumerate(zip(*check.bands[row.name][:2])):
        paired = (apart > dot * row.width) & (apart <= (dot + 1) * row.width)
        form = (np.diag(paired.sum(axis=1)) - paired) / paired.sum()
        ratios.append((high - low) / (2 * 1.96 * np.sqrt(2 * (form**2).sum())))
    assert np.mean(ratios) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize(
    ("values", "words", "remedy"),
    [
        (drawn(MODEL), "", ""),
        (drawn(MODEL) + PLACES[:, 0] / 50, "trend of degree 1", "trend"),
        (drawn(MODEL) + ((PLACES[:, 0] - 150) / 70) ** 2, "trend of degree 2", "trend"),
        (np.exp(1.3 * drawn(MODEL)), "skewed", "scores"),
        (drawn(gr.Nugget(1)), "Close samples differ more", "fit"),
        (0.7 * drawn(gr.Covariance("spherical", 0.8, 20) + gr.Nugget(0.2)), "sill is too high", "fit"),
        (drawn(gr.Covariance("spherical", 1.1, (400, 20))), "one direction", "anisotropy"),
    ],
    ids=["right", "slope", "bowl", "skewed", "nugget", "sill", "anisotropy"],
)
def test_the_cause_is_the_one_that_was_put_in(values, words, remedy):
    check = checked_against(samples_of(values), MODEL)
    verdict = check.verdict(check.has_directions)
    assert (words in verdict.text, verdict.fits, verdict.remedy) == (True, not words, remedy), verdict.text


def test_python_warns_and_shows_the_pairs_and_the_unit():
    points = gr.Points(PLACES, drawn(MODEL) + PLACES[:, 0] / 50, crs=32632)
    with pytest.warns(gr.InputWarning, match="trend of degree 1"):
        figure = gr.plot_variogram(points, MODEL, directions=False)
    pyplot.close(figure)
    apart = np.linalg.norm(PLACES[:, None] - PLACES, axis=2)
    nearest = ((apart > 0) & (apart <= np.hypot(*np.ptp(PLACES, axis=0)) / 45)).sum() // 2
    assert str(nearest) in [text.get_text() for text in figure.axes[0].texts]
    assert figure.axes[0].get_xlabel() == "Distance (m)"
    with pytest.raises(gr.InputError, match="no variable 'lead'"):
        gr.plot_variogram(points, MODEL, variable="lead")


def test_the_report_shows_the_samples_against_the_model(tmp_path):
    points = gr.Points(PLACES, drawn(MODEL) + PLACES[:, 0] / 50)
    with pytest.warns(gr.InputWarning):
        run = gr.simulate(gr.CirculantEmbedding(MODEL, mean=3), gr.Grid(15, 15, cell=20), points, seed=1)
    text = gr.write_report(run, tmp_path / "site.html").read_text(encoding="utf-8")
    assert "a trend of degree 1" in text.partition("The samples against the model")[2]
