"""Peak memory against the number of realizations, and against the estimate. Each run has a process of its own."""

import subprocess
import sys

import pytest

SCRIPT = """
import sys, warnings
import numpy as np
import georealize as gr
from georealize.core.runs.execution.budget import estimate
from georealize.core.runs.job import Job

def status(name):
    return next(1024 * int(line.split()[1]) for line in open("/proc/self/status") if line.startswith(name))

warnings.simplefilter("ignore")
name, side, total, folder = sys.argv[1], int(sys.argv[2]), int(sys.argv[3]), sys.argv[4]
model, image = gr.Covariance("spherical", 1, 10), gr.example_image("channels")
method = {
    "circulant": gr.CirculantEmbedding(model),
    "bands": gr.TurningBands(model, lines=50),
    "direct": gr.DirectSampling(image, neighbors=6),
    "annealing": gr.Annealing(gr.PatternHistogram.from_raster(image), sweeps=1),
    "plurigaussian": gr.Plurigaussian(gr.TruncationMap.rectangular({0: 0.5, 1: 0.5}), model, lines=50),
}[name]
well, grid = gr.Points([(1, 1)], [1]), gr.Grid(side, side)
gr.simulate(method, gr.Grid(9, 9), well, output=folder + "/warm")
before = status("VmRSS")
ensemble = gr.simulate(method, grid, well, realizations=total, seed=1, threads=2, output=folder + "/run")
if total > 2:
    ensemble.quantile(0.1), ensemble.quantile(0.9)
print(status("VmHWM"), before, estimate(Job(method, grid, well)).memory(2))
"""


def measure(*arguments):
    words = [sys.executable, "-c", SCRIPT, *map(str, arguments)]
    return [float(word) / 1e6 for word in subprocess.check_output(words, text=True).split()]


def test_runs_stream(tmp_path):
    few, many = (measure("circulant", 200, total, tmp_path / str(total))[0] for total in (20, 1000))
    print(f"\nPeak memory, 200 × 200 with two quantile maps: {few:.0f} MB for 20, {many:.0f} MB for 1,000")
    assert many <= 1.2 * few


@pytest.mark.parametrize(
    ("name", "side"),
    [("circulant", 2000), ("bands", 2000), ("plurigaussian", 1500), ("direct", 1000), ("annealing", 1000)],
)
def test_runs_estimate(name, side, tmp_path):
    peak, before, expected = measure(name, side, 2, tmp_path)
    print(f"\n{name}, {side} × {side}: {peak - before:.0f} MB taken, {expected:.0f} MB estimated")
    assert 0.5 < expected / (peak - before) < 2
