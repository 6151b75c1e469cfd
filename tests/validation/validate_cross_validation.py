"""Whether cross-validation itself can be trusted: its false alarms, its forecast of the error, and its choice."""

from collections import Counter

import numpy as np
import pytest

import georealize as gr
from georealize.core.diagnostics.cross_validation.ranking import Trial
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
    cells = np.random.default_rng(1).choice(grid.size, 200, replace=False)
    wells, trials = gr.Points(grid.centres(cells), truth.ravel()[cells]), []
    for name, values in (("as it is", rest), ("turned by 90°", rest.T)):
        method = gr.DirectSampling(gr.Raster(values, categorical=True))
        found = gr.cross_validate(method, grid, wells, 10, 10, 1, threads=1)
        sand = gr.simulate(method, grid, wells, realizations=20, seed=1, threads=1).probability(1).values
        true = np.delete(2 * (sand - truth) ** 2 - 2 * sand * (1 - sand) / 19, cells).mean()
        print(f"\nImage {name}: Brier {found.score:.3f} (baseline {found.baseline:.3f}); the whole map {true:.3f}")
        print(found.verdict)
        assert found.score == pytest.approx(true, abs=0.06)
        trials.append(Trial.of(found, ""))
    assert trials[0].score < trials[1].score
    assert not trials[0].ties_with(trials[1])
