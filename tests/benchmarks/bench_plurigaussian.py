"""Plurigaussian simulation beside gstlearn's simpgs, on one thread each, and its memory with 2,000 well samples.

Every measurement has a process of its own, since the threads of BLAS and OpenMP are fixed when they load.
"""

import json
import os
import subprocess
import sys
import time
import tracemalloc

import numpy as np

import georealize as gr
from georealize.core.data.conditioning import Conditioning
from georealize.core.progress import Task
from support.data import ROOT
from support.plurigaussian import TRUE_MAP
from support.timing import best_time, report

CELLS, DATA, REALIZATIONS, LINES, SCANS = 500, 200, 10, 100, 100
SHARES = {1: 0.3, 2: 0.25, 3: 0.25, 4: 0.2}
KINDS = (("spherical", 60), ("spherical", 40))


def case():
    rule = gr.TruncationMap.rectangular(SHARES, [1, [2, 3, 4]])
    models = [gr.Covariance(kind, scale=scale) for kind, scale in KINDS]
    method, grid = gr.Plurigaussian(rule, models, scans=SCANS, lines=LINES), gr.Grid(CELLS, CELLS, origin=-0.5)
    cells = np.random.default_rng(1).choice(grid.size, DATA, replace=False)
    return method, grid, gr.Points(grid.centres(cells), gr.simulate(method, grid, seed=1)[0].values.ravel()[cells])


def contacts(facies):
    return float(np.mean(facies[..., 1:] != facies[..., :-1]))


def ours():
    method, grid, points = case()
    runs = [gr.simulate(method, grid, points)]

    def run():
        runs.append(gr.simulate(method, grid, points, realizations=REALIZATIONS, seed=1, threads=1))

    return best_time(run, 3, time.process_time), contacts(np.array([raster.values for raster in runs[-1]]))


def gstlearn():
    import gstlearn as gl

    points, data = case()[2], gl.Db()
    data["x"], data["y"], data["facies"] = *points.coordinates.T.copy(), points.values
    data.setLocators(["x", "y"], gl.ELoc.X)
    data.setLocator("facies", gl.ELoc.Z)
    grid = gl.DbGrid.create(nx=[CELLS, CELLS])
    models = [gl.Model.createFromParam(gl.ECov.fromKey(kind.upper()), range=scale) for kind, scale in KINDS]
    rule = gl.Rule.createFromNames(["S", "F1", "T", "F2", "T", "F3", "F4"])
    shares, columns = gl.RuleProp.createFromRule(rule, list(SHARES.values())), grid.getNColumn()
    settings = {"nbsimu": REALIZATIONS, "nbtuba": LINES, "gibbs_nburn": 10, "gibbs_niter": SCANS}
    began = time.process_time()
    gl.simpgs(data, grid, shares, *models, gl.NeighUnique.create(), **settings)
    spent = time.process_time() - began
    facies = np.array([grid.getColumnByColIdx(columns + index) for index in range(REALIZATIONS)])
    return spent, contacts(facies.reshape(-1, CELLS, CELLS))


def well_samples():
    models = gr.Covariance("cubic", scale=(400, 400, 12)), gr.Covariance("cubic", scale=(250, 250, 8))
    method, grid = gr.Plurigaussian(TRUE_MAP, models), gr.Grid(30, 30, 50, cell=(30, 30, 1))
    cells = (np.random.default_rng(1).choice(900, 40, replace=False)[:, None] + 900 * np.arange(50)).ravel()
    points = gr.Points(grid.centres(cells), gr.simulate(method, grid, seed=1)[0].values.ravel()[cells])
    gr.simulate(method, grid, points.select(np.arange(5)))

    def peak(data):
        tracemalloc.start()
        method.prepare(grid, [Conditioning(data)], Task()).draw(np.random.SeedSequence(1), Task())
        highest = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return highest

    extra = peak(points) - peak(points.select(np.arange(5)))
    began = time.process_time()
    sampler = method.prepare(grid, [Conditioning(points)], Task())
    prepared, notes = time.process_time(), []
    first, second = sampler.fields(np.random.SeedSequence(1), Task(note=notes.append))
    kept = np.mean(TRUE_MAP(first[cells], second[cells]) == points.values)
    return extra, prepared - began, time.process_time() - prepared, kept, notes


def measured(name):
    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    environment = {**os.environ, **threads, "PYTHONPATH": str(ROOT / "tests")}
    result = subprocess.run([sys.executable, __file__, name], env=environment, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr[-2000:]
    return json.loads(result.stdout.splitlines()[-1])


def test_plurigaussian_against_gstlearn():
    (our_time, our_contacts), (peer_time, peer_contacts) = measured("ours"), measured("gstlearn")
    print(f"\nNeighbours that differ: {our_contacts:.4f}; gstlearn {peer_contacts:.4f}")
    assert abs(our_contacts / peer_contacts - 1) < 0.1  # it is the same model
    report("Plurigaussian, 500 × 500 cells, 200 data, 10 realizations", our_time, peer_time, "gstlearn simpgs", 10)


def test_plurigaussian_with_2000_well_samples():
    extra, preparing, drawing, kept, notes = measured("well_samples")
    matrices = 2 * 8 * 2000**2
    print(f"\n2,000 well samples: {preparing:.1f} s to prepare, {drawing:.1f} s for a realization")
    print(f"They add {extra / 1e6:.1f} MB at the peak; their two covariance matrices are {matrices / 1e6:.1f} MB")
    print(f"The kriged fields alone give {kept:.2%} of them their facies")
    assert not notes
    assert kept > 0.99
    assert extra <= 1.02 * matrices  # the rest grows with the number of data, not with its square


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]]()))
