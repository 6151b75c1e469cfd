"""A run with a calibrated survey, beside the same run without it."""

import numpy as np
import pytest

import georealize as gr
from support.surveys import quietly, surveyed, wells
from support.timing import best_times, report

RULE = gr.TruncationMap.rectangular({0: 0.6, 1: 0.4})
CASES = {
    "QuickSampling": lambda: (gr.QuickSampling(gr.Raster(gr.example_image("channels").values, None, True)), (200, 200)),
    "Plurigaussian": lambda: (gr.Plurigaussian(RULE, gr.Covariance("spherical", scale=30)), (200, 200)),
    "Plurigaussian in 3-D": lambda: (
        gr.Plurigaussian(RULE, gr.Covariance("spherical", scale=(20, 20, 6))),
        (50, 50, 20),
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_soft_data_cost_at_most_four_times_as_much(case):
    method, sides = CASES[case]()
    grid = gr.Grid(*sides)
    truth = gr.simulate(method, grid, seed=9)[0].values
    points, survey = wells(truth, grid, 20, 1), gr.Raster(surveyed(truth, np.array([1, 2, 2])[-grid.ndim :], 1, 0.2, 1))

    def run(soft=None):
        quietly(gr.simulate, method, grid, points, soft=soft, realizations=30, seed=1, threads=1)

    ours, plain = best_times(lambda: run(gr.SoftData.calibrated(survey, points)), run, rounds=2)
    report(f"{case} with a survey", ours, plain, "without", 0.25, None if case == "Plurigaussian" else 0.15)
