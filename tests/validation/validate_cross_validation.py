"""Whether cross-validation itself can be trusted: its false alarms, its forecast of the error, and its choice."""

from collections import Counter

import numpy as np
import pytest

import georealize as gr
from support.data import data_file

pytestmark = pytest.mark.filterwarnings("ignore::georealize.InputWarning")


def test_verdicts_on_known_models():
    model, grid = gr.Covariance("exponential", 0.9, 15) + gr.Nugget(0.1), gr.Grid(100, 100)
    verdicts = {factor: Counter() for factor in (1, 0.5, 2)}
    for seed in range(40):
        rng = np.random.default_rng(seed)
        places = rng.uniform(0, 100, (200, 2))
        points = gr.Points(places, np.linalg.cholesky(model.matrix(places)) @ rng.standard_normal(200))
        for factor, counted in verdicts.items():
            method = gr.TurningBands(model.scaled(factor), lines=200)
            counted[gr.cross_validate(method, grid, points, 4, 12, seed, threads=1).honesty()] += 1
    print(f"\nVerdicts by the factor on the true sill: {verdicts}")
    assert verdicts[1]["too sure"] + verdicts[1]["too cautious"] <= 5
    assert min(verdicts[0.5]["too sure"], verdicts[2]["too cautious"]) >= 34


def test_the_score_foretells_the_error_of_the_map_and_picks_the_right_training_image():
    """The ground is a part of Strebelle's image that the training images lack."""
    image = gr.read_raster(data_file("training/strebelle.tiff"), categorical=True).values
    truth, rest, grid = image[:80, 170:], image[:, :165], gr.Grid(80, 80)
    scores = np.empty((5, 2, 2))  # by set of wells and by image: cross-validated, and on the whole map
    for seed, row in enumerate(scores, 1):
        cells = np.random.default_rng(seed).choice(grid.size, 200, replace=False)
        wells = gr.Points(grid.centres(cells), truth.ravel()[cells])
        for values, pair in zip((rest, rest.T), row):
            method = gr.DirectSampling(gr.Raster(values, categorical=True))
            sand = gr.simulate(method, grid, wells, realizations=10, seed=1, threads=1).probability(1).values
            pair[0] = gr.cross_validate(method, grid, wells, 10, 6, 1, threads=1).score
            pair[1] = np.delete(2 * (sand - truth) ** 2 - 2 * sand * (1 - sand) / 9, cells).mean()
    for name, (found, true) in zip(("as it is", "turned by 90°"), scores.transpose(1, 2, 0)):
        gap = np.abs(found - true).max()
        print(f"\nImage {name}: Brier {found.mean():.3f}; the whole map {true.mean():.3f}; largest gap {gap:.3f}")
        assert found.mean() == pytest.approx(true.mean(), abs=0.06)
    assert (scores[:, 0, 0] < scores[:, 1, 0]).all()
