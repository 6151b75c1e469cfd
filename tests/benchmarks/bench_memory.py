"""Peak memory against the number of realizations, and against the estimate. Each run has a process of its own."""

import ctypes
import os
import subprocess
import sys
import warnings
from dataclasses import replace

import numpy as np
import pytest

import georealize as gr
from georealize.core.methods.listing import METHODS
from georealize.core.runs.execution.budget import estimate
from georealize.core.runs.job import Job
from support.boreholes import drillers_logs, logs
from support.data import ROOT
from support.timing import memory_status

RULE = gr.TruncationMap.rectangular({1: 0.4, 2: 0.3, 3: 0.3}, [1, [2, 3]])


def spherical(*scale):
    return gr.Covariance("spherical", 1, scale)


def square(side, size):
    return gr.Grid(round(side * size), round(side * size))


def scattered(total, grid, facies=False):
    rng = np.random.default_rng(0)
    places = grid.centres(rng.choice(grid.size, min(total, grid.size // 20), replace=False)) + 0.2
    return gr.Points(places, 1 + np.arange(len(places)) % 3 if facies else rng.normal(size=len(places)))


def plain(method, side, points=1, facies=False):
    return lambda size: (method(), grid := square(side, size), scattered(points, grid, facies))


def drilled(method, holes, side, assays=False):
    """On cells of 30 × 30 × 1."""

    def case(size):
        grid = square(side, size)
        found = drillers_logs(max(12, round(holes * size**2)), 30 * grid.nx)
        found = replace(found, values=np.sin(found.coordinates[:, 2]), legend=None) if assays else found
        return method(found), gr.Grid(grid.nx, grid.ny, 50, (30, 30, 1)).between(found.surface(), 2, "top"), found

    return case


def image(categorical=True, tiles=1):
    values = np.tile(gr.example_image("channels").values, (tiles, tiles))
    return gr.Raster(
        values if categorical else values + np.random.default_rng(0).random(values.shape), None, categorical
    )


def units(size):
    grid, rng = gr.Grid(round(300 * size), round(300 * size), 40, (10, 10, 1), (0, 0, -40)), np.random.default_rng(0)
    places = rng.uniform(0, 10 * grid.nx, (60, 2))
    holes = logs(*((x, y, 0, list(zip([*rng.uniform(6, 12, 3), 20], "abcd"))) for x, y in places))
    return gr.Stratigraphy(holes), grid, holes


def with_blocks(size):
    grid = square(400, size)
    means = gr.Raster(np.zeros((grid.ny // 8, grid.nx // 8)), gr.Grid(grid.nx // 8, grid.ny // 8, cell=8))
    return gr.CirculantEmbedding(spherical(30)), grid, None, gr.Blocks.from_raster(grid, means, tolerance=0.1)


def with_shares(size):
    grid = square(1000, size)
    shares = {1: gr.Raster(np.linspace(0.2, 0.6, grid.size).reshape(grid.shape), grid), 2: 0.2}
    return gr.Plurigaussian(RULE, spherical(10), lines=10), grid, None, None, None, shares


def nested():
    inner = gr.TurningBands(spherical(20), 10)
    return gr.Within(gr.Plurigaussian(RULE, spherical(30), lines=10), {1: inner, 2: inner, 3: 0.5})


CASES = {
    "embedding": plain(lambda: gr.CirculantEmbedding(spherical(10)), 2000),
    "embedding with a long range": drilled(lambda _: gr.CirculantEmbedding(spherical(3500, 3500, 45)), 30, 120, True),
    "embedding with 2,500 blocks": with_blocks,
    "bands": plain(lambda: gr.TurningBands(spherical(10), 10), 2000),
    "bands with 1,500 points": plain(lambda: gr.TurningBands(spherical(10), 10), 700, 1500),
    "bands with 5,000 points": plain(lambda: gr.TurningBands(spherical(10), 10), 1000, 5000),
    "bands with 200 holes": drilled(lambda _: gr.TurningBands(spherical(900, 900, 6), 10), 200, 120, True),
    "plurigaussian": plain(lambda: gr.Plurigaussian(RULE, spherical(10), lines=10), 1500, 1, True),
    "plurigaussian with short structures": plain(lambda: gr.Plurigaussian(RULE, spherical(4)), 1500, 1, True),
    "plurigaussian with 3,000 points": plain(
        lambda: gr.Plurigaussian(RULE, (spherical(10), spherical(20)), 1, 10, False), 400, 3000, True
    ),
    "plurigaussian with a long range": drilled(
        lambda own: gr.Plurigaussian(own, spherical(9e3, 9e3, 9), 2, 10), 7, 200
    ),
    "plurigaussian with maps of proportions": with_shares,
    "plurigaussian with 20 holes": drilled(lambda own: gr.Plurigaussian(own, scans=2, lines=10), 20, 250),
    "plurigaussian with 1,000 holes": drilled(lambda own: gr.Plurigaussian(own, scans=2, lines=10), 1000, 100),
    "direct": plain(lambda: gr.DirectSampling(image(), neighbors=6), 1000, 1, True),
    "direct with a large image": plain(lambda: gr.DirectSampling(image(False, 6), neighbors=6), 60),
    "quick": plain(lambda: gr.QuickSampling(image(False), neighbors=6), 700),
    "direct in 3-D": lambda size: (
        gr.DirectSampling(gr.Raster(image().values[:200, :200].reshape(25, 40, 40), None, True), neighbors=6),
        gr.Grid(round(130 * size), round(130 * size), 40),
        None,
    ),
    "direct from sections": lambda size: (
        gr.DirectSampling(gr.Sections(xz=image(), yz=image()), neighbors=6),
        gr.Grid(round(80 * size), round(80 * size), 40),
        None,
    ),
    "quick with a large image": plain(lambda: gr.QuickSampling(image(False, 6), neighbors=6), 60),
    "annealing": plain(lambda: gr.Annealing(gr.PatternHistogram.from_raster(image()), sweeps=1), 1000, 1, True),
    "stratigraphy": units,
    "within": plain(nested, 1500, 1, True),
}


def job_of(name, size):
    return dict(zip(["method", "grid", "points", "blocks", "known", "proportions"], CASES[name](size)), seed=1)


def measure(name, size, total, folder):
    """A small run loads the libraries first."""
    warnings.simplefilter("ignore")
    gr.simulate(**job_of(name, 0.1), output=folder + "/warm")
    job = job_of(name, float(size))
    ctypes.CDLL(None).malloc_trim(0)
    before = memory_status("VmRSS")
    ensemble = gr.simulate(**job, realizations=int(total), threads=2, output=folder + "/run")
    if len(ensemble) > 2:
        ensemble.quantile(0.1), ensemble.quantile(0.9)
    return memory_status("VmHWM"), before, estimate(Job(**job, realizations=2, output=folder)).memory(2)


def apart(*arguments):
    environment = {**os.environ, "PYTHONPATH": str(ROOT / "tests")}
    words = subprocess.check_output([sys.executable, __file__, *map(str, arguments)], env=environment, text=True)
    return [float(word) / 1e6 for word in words.split()]


def test_memory_does_not_grow_with_the_realizations(tmp_path):
    few, many = (apart("embedding", 0.1, total, tmp_path / str(total))[0] for total in (20, 1000))
    print(f"\nPeak memory, 200 × 200 with two quantile maps: {few:.0f} MB for 20, {many:.0f} MB for 1,000")
    assert many <= 1.2 * few


def test_the_memory_of_every_method_is_measured():
    assert {type(job_of(name, 0.1)["method"]).__name__ for name in CASES} == set(METHODS)


@pytest.mark.parametrize("name", CASES)
def test_the_memory_estimate(name, tmp_path):
    """What the allocator keeps for each thread varies from run to run, so the middle one of three counts."""
    runs = [apart(name, 1, 2, tmp_path / str(number)) for number in range(3)]
    peak, before, expected = sorted(runs, key=lambda run: run[0] - run[1])[1]
    print(f"\n{name}: {peak - before:.0f} MB taken, {expected:.0f} MB estimated")
    assert 1 / 1.5 < expected / (peak - before) < 1.5


if __name__ == "__main__":
    print(*measure(*sys.argv[1:]))
