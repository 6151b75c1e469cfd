"""Small jobs of every method, and the means to watch them run."""

import os
import subprocess
import sys
import time

import numpy as np

import georealize as gr
from georealize.core.runs.execution.simulator import Simulator
from georealize.core.runs.job import Job

MODEL = gr.Covariance("spherical", 0.9, (8, 4), angles=30) + gr.Nugget(0.1)
ONE_THREAD = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}


def quick_job(**changes):
    """Conditional, and with nothing to compile but the kriging."""
    arguments = {
        "method": gr.CirculantEmbedding(MODEL),
        "grid": gr.Grid(24, 16, cell=2, origin=(500_000, 5_200_000), crs="EPSG:32632"),
        "points": gr.Points([(500_001, 5_200_001), (500_021, 5_200_011)], [1.5, -0.5], name="wells"),
        "realizations": 6,
        "seed": 7,
    }
    return Job(**{**arguments, **changes})


def simulate(job, **changes):
    return gr.simulate(**{**job.arguments(), **changes})


def slow_down():
    """Warm up this process, and make each realization take 0.1 s more. Returns its id."""
    simulate(quick_job())
    draw = Simulator.draw
    Simulator.draw = lambda *arguments: time.sleep(0.1) or draw(*arguments)
    return os.getpid()


def bits(ensemble):
    return [item.values.tobytes() for name in ensemble.variables for item in ensemble.variable(name)]


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def stack(ensemble):
    return np.array([item.values for item in ensemble])


def command(*arguments, prefix=()):
    """Start the command line in a process of its own."""
    words = [*prefix, sys.executable, "-m", "georealize", *map(str, arguments)]
    return subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, env=ONE_THREAD)


def finished(folder):
    return len(list(folder.glob("realization_*.tif")))


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.005)
