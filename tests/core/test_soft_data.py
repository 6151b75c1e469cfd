"""Soft data: their calibration, their reading, and their way through a run."""

import numpy as np
import pytest
from scipy import ndimage

import georealize as gr
from georealize.core.data.soft.reading import Reader
from georealize.core.progress import Task
from support.surveys import best_odds, quietly, surveyed, wells

GRID = gr.Grid(60, 50)


@pytest.fixture(scope="module")
def site(channels):
    truth = channels.values[190:240, 100:160]
    return truth, gr.Raster(surveyed(truth, 1.5, 1, 0.15, 1)), wells(truth, GRID, 40, 1)


def read(shares, channels):
    reader = Reader(np.array([1 - shares, shares])[:, None], [channels.values[None, :150].astype(np.int8)], Task())
    return reader, reader.read(reader.shares, np.full((1, *shares.shape), -1), Task())[1, 0]


def test_the_reading_finds_the_blur_and_keeps_its_promise_also_of_classes(channels):
    truth = channels.values[150:]
    given = best_odds(surveyed(truth, 2, 1.5, 0.2, 1), truth)[1]
    reader, found = read(given, channels)
    assert 1.4 <= reader.signals[0].blurs[0].widths[1] <= 2.5
    assert np.mean((found - truth) ** 2) < 0.7 * np.mean((given - truth) ** 2)
    for own in (found, read(np.where(given > 0.5, 0.85, 0.08), channels)[1]):
        assert np.mean(own * (1 - own)) > 0.8 * np.mean((own - truth) ** 2)


def test_soundings_give_the_relation_that_made_the_logs():
    rng, depths = np.random.default_rng(1), np.arange(10) + 0.5
    places = np.array([(x, y, -z) for x in np.arange(0.5, 60) for y in (10.5, 30.5, 50.5) for z in depths])
    scores = rng.normal(size=len(places))
    odds = 1 / (1 + np.exp(-(2 * scores + 0.3 * (places[:, 2] + 5))))
    logs = gr.Points(places, np.where(rng.random(len(places)) < odds, "sand", "clay"))
    soft, grid = gr.SoftData.calibrated(gr.Points(places, 10**scores), logs), gr.Grid(60, 60, 10, origin=(0, 0, -10))
    found = soft.rasters(grid)["sand"].values
    assert np.abs(found.ravel()[grid.locate(places)] - odds).mean() < 0.03
    assert np.isnan(found[:, 20]).all()
    assert soft.skill > 0.25


def test_a_survey_of_noise_is_left_out(channels, site):
    soft = gr.SoftData.calibrated(gr.Raster(np.random.default_rng(3).normal(size=GRID.shape)), site[2])
    method = gr.QuickSampling(channels)
    run, plain = (quietly(gr.simulate, method, GRID, site[2], soft=own, seed=1) for own in (soft, None))
    assert any("It tells nothing" in note for note in run.notes)
    assert np.array_equal(run[0].values, plain[0].values)


def test_a_stored_run_resumes_and_refuses_another_survey(channels, site, tmp_path):
    truth, survey, points = site
    given = {"method": gr.QuickSampling(channels), "grid": GRID, "points": points, "seed": 1, "output": tmp_path / "a"}
    first = quietly(gr.simulate, **given, soft=gr.SoftData.calibrated(survey, points))
    stored = gr.open_ensemble(tmp_path / "a").inputs()["soft"]
    more = quietly(gr.simulate, **given, soft=stored, realizations=2)
    assert np.array_equal(first[0].values, more[0].values)
    assert (more[1].values == truth).mean() > 0.88
    with pytest.raises(gr.InputError, match="soft"):
        quietly(gr.simulate, **given, soft=gr.SoftData.calibrated(gr.Raster(survey.values**2), points))


def test_each_fold_calibrates_without_its_wells(channels, site, monkeypatch):
    _, survey, points = site
    sizes = set()
    monkeypatch.setattr(gr.SoftData, "on", lambda soft, *_: sizes.add(len(soft.holes)))
    soft = gr.SoftData.calibrated(survey, points)
    quietly(gr.cross_validate, gr.QuickSampling(channels), GRID, points, np.arange(40) < 15, 2, 1, soft=soft)
    assert sizes == {25}


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({1: 60.0}, "not percentages"),
        ({"peat": 0.5}, "has no facies 'peat'"),
        ({0: 0.7, 1: 0.7}, "sum to 1.4"),
        ({0: 0.2, 1: 0.2}, "sum to 0.4"),
    ],
)
def test_wrong_probabilities_are_refused(channels, given, words):
    rasters = {key: gr.Raster(np.full(GRID.shape, share)) for key, share in given.items()}
    with pytest.raises(gr.InputError, match=words):
        quietly(gr.simulate, gr.QuickSampling(channels), GRID, soft=gr.SoftData(rasters))


def test_gaps_that_were_filled_with_zeros_are_read_as_gaps(site):
    _, survey, points = site
    ohms, gap = 20 * 10**survey.values, np.indices(GRID.shape)[1] < 12
    soft, right = (gr.SoftData.calibrated(gr.Raster(np.where(gap, own, ohms)), points) for own in (0, np.nan))
    assert np.array_equal(soft.rasters(GRID)[1].values, right.rasters(GRID)[1].values, equal_nan=True)
    assert "in 600 places" in soft.summary
    assert "gaps" not in gr.SoftData.calibrated(gr.Raster(np.maximum(survey.values, 0)), points).summary


def with_levees(blur, grain, noise):
    """The calibrated probability of clay, and two realizations of clay (0), channels (1) and their levees (2)."""
    image, other = (
        gr.make_image("meandering", {"sand": 0.3, "silt": 0.18}, levee="silt", width=4, cell_size=1, size=100, seed=n)
        for n in (1, 2)
    )
    truth = other.values[:50, :60]
    survey = gr.Raster(surveyed((truth == 1) + 0.4 * (truth == 2), blur, grain, noise, 1))
    soft = gr.SoftData.calibrated(survey, wells(truth, GRID, 80, 1))
    run = quietly(gr.simulate, gr.QuickSampling(image), GRID, soft=soft, realizations=2, seed=1)
    return soft.rasters(GRID)[0].values, np.array([own.values for own in run])


def test_noise_as_smooth_as_the_blur_is_not_sharpened_into_specks():
    clay, drawn = with_levees(2, 1.5, 0.1)
    assert (drawn[:, clay > 0.98] == 0).mean() > 0.97


def test_levees_stay_on_the_banks_where_the_survey_cannot_see_them():
    """With a second variable for each facies, 26 % of the silt lay far from the channels."""
    _, drawn = with_levees(2, 0.7, 0.25)
    assert np.mean([(ndimage.distance_transform_edt(own != 1)[own == 2] > 2.5).mean() for own in drawn]) < 0.17
