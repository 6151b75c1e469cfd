"""What 2,000 composites add to each realization of a million cells. Each method has a process, on one thread."""

import json
import os
import resource
import subprocess
import sys
import time
import warnings

import numpy as np
import pytest

import georealize as gr
from georealize.core.progress import Task
from georealize.core.runs.execution.simulator import Simulator
from georealize.core.runs.job import Job
from support.boreholes import logs
from support.data import ROOT
from support.targets import Figure, judge
from support.timing import NOISE, best_time

MODEL = gr.Covariance("spherical", scale=(500, 500, 5))
RULE = gr.TruncationMap.rectangular({"sand": 0.6, "clay": 0.3, "peat": 0.1}, "sand, (clay, peat)")
METHODS = {
    "Plurigaussian": lambda: gr.Plurigaussian(RULE, (MODEL, gr.Covariance("spherical", scale=(300, 300, 3)))),
    "TurningBands": lambda: gr.TurningBands(MODEL, mean=0),
    "CirculantEmbedding": lambda: gr.CirculantEmbedding(MODEL, mean=0),
}


def measure(name):
    warnings.simplefilter("ignore")
    method, grid = METHODS[name](), gr.Grid(100, 100, 100, cell=(20, 20, 0.5), origin=(0, 0, -50))
    truth = gr.simulate(method, grid, seed=1, threads=1)[0].values.reshape(100, -1)
    columns = np.random.default_rng(1).choice(10_000, 40, replace=False)
    sites = grid.plan().centres(columns) + 3
    holes = logs(*((x, y, 0, [(0.5, value) for value in truth[:50, own]]) for (x, y), own in zip(sites, columns)))
    began = time.process_time()
    simulators = [Simulator(Job(method, grid, points, seed=1), Task()) for points in (holes, None)]
    simulators[0].draw(0, Task())
    first = time.process_time() - began
    rounds = [
        [best_time(lambda s=s, i=i: s.draw(i, Task()), 1, time.process_time) for s in simulators] for i in (1, 2, 3)
    ]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return first, *np.min(rounds, axis=0).tolist(), peak


@pytest.mark.parametrize("name", METHODS)
def test_a_million_cells_with_2000_borehole_composites(name):
    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    environment = {**os.environ, **threads, "PYTHONPATH": str(ROOT / "tests")}
    result = subprocess.run([sys.executable, __file__, name], env=environment, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr[-2000:]
    first, conditional, free, peak = json.loads(result.stdout.splitlines()[-1])
    print(
        f"\n{name}: {first:.1f} s up to the first realization, then {conditional:.2f} s each; without data {free:.2f} s"
    )
    print(f"That is {conditional / free:.2f}× (at most 3×), in {peak / 1e9:.2f} GB (under 2 GB)")
    assert peak < 2e9
    judge(
        Figure("The time with holes", conditional / free, 3, 4.5 if name == "CirculantEmbedding" else None, noise=NOISE)
    )


if __name__ == "__main__":
    print(json.dumps(measure(sys.argv[1])))
