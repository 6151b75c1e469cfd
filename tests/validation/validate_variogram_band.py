"""How often the verdict on a variogram is wrong, with the truth known. The truths are drawn by numpy."""

import numpy as np
import pytest

import georealize as gr
from georealize.core.gaussian.fitting.fit import Samples
from georealize.core.gaussian.fitting.model_check import checked_against
from georealize.core.progress import Task

TRUTH = gr.Covariance("spherical", 0.9, 60) + gr.Nugget(0.1)


def alarms(trials, fitted, slope=0.0):
    found = []
    for rng in map(np.random.default_rng, range(trials)):
        places = rng.uniform(0, 300, (150, 2))
        values = np.linalg.cholesky(TRUTH.matrix(places)) @ rng.standard_normal(150) + slope * places[:, 0]
        points = gr.Points(places, np.exp(values) if fitted else values)
        scores = gr.NormalScores.from_points(points) if fitted else None
        model = gr.fit_covariance(points, "spherical", transform=scores, anisotropic=False) if fitted else TRUTH
        check = checked_against(Samples(points, scores, None, 0, Task()), model)
        found.append(check.verdict(check.has_directions))
    share = np.mean([not verdict.fits for verdict in found])
    trends = np.mean([verdict.remedy == "trend" for verdict in found])
    print(f"fitted {fitted}, slope {slope}: {share:.2f} alarms, {trends:.2f} trends")
    return share


def test_the_true_model_is_doubted_as_often_as_the_rule_says():
    assert alarms(200, False) == pytest.approx(0.11, abs=0.06)


def test_a_fit_of_the_right_kind_is_doubted_no_more_often():
    assert alarms(60, True) < 0.11 + 2 * np.sqrt(0.11 * 0.89 / 60)


def test_a_slope_under_the_true_model_is_found():
    assert alarms(100, False, 1 / 50) > 0.8
