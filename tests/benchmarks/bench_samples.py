"""From samples to maps: conditioning beside boitata, co-simulation beside gstlearn, a drift, and a large fit.

One thread each, in CPU time. The peers run in processes of their own, since they fix their threads when they load.
"""

import json
import os
import subprocess
import sys
import time

import numpy as np
import pytest

import georealize as gr
from support.data import ROOT, data_file
from support.targets import Figure, judge
from support.timing import NOISE, best_time, report

CELLS, FEWER_CELLS, LINES = (260, 300), (130, 150), 1000
STRUCTURE, NUGGET = np.array([[0.8, -0.6, -0.5], [-0.6, 0.8, 0.5], [-0.5, 0.5, 0.7]]), np.diag([0.2, 0.2, 0.3])


def alone(peer, *arguments):
    python = ROOT / ".venv/boitata/bin/python" if peer == "boitata" else sys.executable
    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "RAYON_NUM_THREADS"), "1")
    given = json.dumps([np.asarray(item).tolist() for item in arguments])
    done = subprocess.run(
        [python, "-P", ROOT / "tests/support/gaussian_peers.py", peer],
        input=given,
        env={**os.environ, **threads},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return float(done.stdout.split()[-1])


def simulation_time(method, grid, points, realizations, **data):
    gr.simulate(method, grid, points, threads=1, **data)
    return best_time(
        lambda: gr.simulate(method, grid, points, realizations=realizations, seed=1, threads=1, **data),
        max(2, 7 // realizations),
        time.process_time,
    )


def walker():
    return gr.read_points(data_file("points/walker_sample.csv"), "V")


@pytest.mark.parametrize("realizations", [1, 20])
def test_conditional_turning_bands_against_boitata(realizations):
    points, model = walker(), gr.Covariance("spherical", 0.8, 40) + gr.Nugget(0.2)
    method = gr.TurningBands(model, LINES, transform=gr.NormalScores.from_points(points))
    own = simulation_time(method, gr.Grid(*CELLS, origin=0.5), points, realizations)
    peer = alone("boitata", points.coordinates, points.values, CELLS, LINES, realizations)
    case = f"Conditional turning bands, Walker Lake, {realizations} realizations"
    report(case, own, peer, "boitata, 32 neighbours", 50 if realizations == 1 else None)


def test_cosimulation_against_gstlearn():
    model = gr.Coregionalization("abc", [(gr.Covariance("spherical", 1, 40), STRUCTURE), (gr.Nugget(1), NUGGET)])
    method, places = gr.TurningBands(model, LINES), walker().coordinates[:195] + 0.25  # its first, even campaign
    truth = gr.simulate(method, places, seed=1)
    data = {name: truth.variable(name)[0] for name in model.names}
    own = simulation_time(method, gr.Grid(*FEWER_CELLS, origin=0.5), data, 5)
    peer = alone(
        "gstlearn", places, [points.values for points in data.values()], FEWER_CELLS, LINES, 5, STRUCTURE, NUGGET
    )
    report("Co-simulation, 3 variables, 5 realizations", own, peer, "gstlearn simtub", 30)


def test_a_large_cosimulation_against_three_single_runs():
    """All three variables were measured in each of 50,000 samples. The weights take nearly all the time."""
    structure, rng, grid = gr.Covariance("spherical", 1, 40), np.random.default_rng(0), gr.Grid(2000, 2000)
    model = gr.Coregionalization("abc", [(structure, STRUCTURE), (gr.Nugget(1), NUGGET)])
    places, small = rng.uniform(0, 2000, (50_000, 2)), gr.Grid(20, 20)
    data = {name: gr.Points(places, rng.standard_normal(len(places))) for name in model.names}

    def seconds(model, points):
        method = gr.TurningBands(model)
        gr.simulate(method, small, points, threads=1)
        return best_time(lambda: gr.simulate(method, grid, points, seed=1, threads=1), 1, time.process_time)

    # The single runs differ only in their sills and values, so one stands for all.
    joint, single = seconds(model, data), seconds(model["a"], data["a"])
    print(
        f"\nCo-simulation on 2000² cells: {joint:.1f} s; a single run {single:.1f} s; {joint / 3 / single:.2f}× three"
    )
    # The joint weights fill 2 GB of a temporary file, so the ratio depends on the disk too.
    judge(Figure("Co-simulation over three single runs", joint / 3 / single, 1.5, 2.4, noise=NOISE))


@pytest.mark.parametrize(("count", "realizations"), [(470, 50), (10_000, 20)])
def test_the_cost_of_a_drift(count, realizations):
    rng, grid = np.random.default_rng(0), gr.Grid(*CELLS)
    method = gr.TurningBands(gr.Covariance("spherical", 0.8, 40) + gr.Nugget(0.2))
    points = gr.simulate(method, rng.uniform(0, CELLS, (count, 2)), seed=1)[0]
    covariates = {
        "height": gr.simulate(method, grid, seed=2)[0],
        "soil": gr.Raster(rng.integers(0, 4, grid.shape), grid, categorical=True),
    }
    cases = (method, {}), (gr.TurningBands(method.model, trend=1), {"covariates": covariates})
    # They take turns, so that a slow spell of the machine falls on both.
    rounds = [[simulation_time(own, grid, points, realizations, **more) for own, more in cases] for _ in range(2)]
    plain, drift = np.min(rounds, axis=0)
    print(f"\nDrift, {count:,} data: {drift:.2f} s; without {plain:.2f} s; {drift / plain:.2f}× (at most 1.5×)")
    assert drift <= 1.5 * plain


def test_fitting_fifty_thousand_samples():
    truth = gr.Covariance("spherical", 0.8, (60, 30), angles=40) + gr.Nugget(0.2)
    points = gr.simulate(gr.TurningBands(truth), np.random.default_rng(0).uniform(0, 1000, (50_000, 2)), seed=1)[0]
    began = time.process_time()
    model = gr.fit_covariance(points)
    spent, lags = time.process_time() - began, [(2, 0), (0, 10), (20, 20), (-20, 20)]
    print(f"\nFitting 50,000 samples: {spent:.1f} s (at most 60 s); {model}")
    assert model.variogram(lags) == pytest.approx(truth.variogram(lags), rel=0.1)
    assert spent < 60
