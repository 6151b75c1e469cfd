"""The Gaussian methods on a numpy that was built without BLAS. GEOREALIZE_NUMPY names the folder that holds it."""

import json
import os
import subprocess
import sys
import time

import numpy as np
import pytest

import georealize as gr
from georealize.core import blas
from support.timing import best_time, report

ROUGH, SMOOTH = gr.Covariance("spherical", 0.9, 40) + gr.Nugget(0.1), gr.Covariance("gaussian", 1, 20) + gr.Nugget(0.01)


def samples(total, side=300):
    generator = np.random.default_rng(1)
    places = generator.uniform(0, side, (total, 2))
    return gr.Points(places, np.sin(places / 15).sum(axis=1) + generator.normal(0, 0.3, total))


def cases():
    grid, rule = gr.Grid(300, 300), gr.TruncationMap.rectangular({0: 0.5, 1: 0.5}, [0, 1])
    few, many = samples(1000), samples(5000)
    facies = gr.Points(few.coordinates, few.values > 0)

    def run(method, points=None, size=grid):
        return lambda: gr.simulate(method, size, points, realizations=2, seed=1, threads=1)

    return {
        "turning bands, Gaussian model": run(gr.TurningBands(SMOOTH), size=gr.Grid(1000, 1000)),
        "turning bands, 1,000 data": run(gr.TurningBands(ROUGH), few),
        "turning bands, moving neighbourhood": run(gr.TurningBands(ROUGH, neighbors=40), many),
        "kriging, 1,000 data": lambda: gr.krige(ROUGH, gr.Grid(100, 100, cell=3), few),
        "plurigaussian, 1,000 data": run(gr.Plurigaussian(rule, (ROUGH, ROUGH)), facies),
        "fit, 400 data": lambda: gr.fit_covariance(samples(400), "spherical"),
        "fit, 2,000 data": lambda: gr.fit_covariance(samples(2000), "spherical"),
    }


def measure():
    times = {name: best_time(work, 2, time.process_time) for name, work in cases().items()}
    print(json.dumps([blas.numpy_has_blas(), times]))


def measured(*folders):
    script = f"import runpy, sys; sys.path[:0] = {[*folders, *sys.path]!r}; runpy.run_path({__file__!r})['measure']()"
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
    return json.loads(subprocess.check_output([sys.executable, "-W", "ignore", "-c", script], env=environment))


def test_no_blas():
    if "GEOREALIZE_NUMPY" not in os.environ:
        pytest.skip("needs a numpy without BLAS, in GEOREALIZE_NUMPY")
    (lacking_has, lacking), (usual_has, usual) = measured(os.environ["GEOREALIZE_NUMPY"]), measured()
    assert (lacking_has, usual_has) == (False, True)
    for name in usual:
        report(f"Without BLAS, {name}", lacking[name], usual[name], "with BLAS")
    assert all(lacking[name] < 2 * usual[name] for name in usual)
