"""Turning bands beside gstlearn and GSTools: 1,000 lines and one thread each.

Every measurement has a process of its own, since the threads of BLAS and OpenMP are fixed when they load.
"""

import os
import resource
import subprocess
import sys
import time
from functools import cache

import numpy as np
import pytest

import georealize as gr
from support.data import ROOT, data_file
from support.timing import AVX512, best_time, report

# kind, sill, scale, nugget, cells, realizations, target against gstlearn
CASES = {
    "spherical": ("spherical", 0.9, 50, 0.1, (1024, 1024), 1, 100),
    "gaussian": ("gaussian", 1.0, 10, 0.0, (100, 100, 50), 1, 30),
    "walker": ("spherical", 0.8, 40, 0.2, (260, 300), 100, 20),
}
# The peers take minutes for 100 realizations. gstlearn draws fewer and is not scaled up, so the ratio is a lower
# bound. GSTools draws them one by one, so its time is extrapolated.
GSTLEARN_REALIZATIONS, GSTOOLS_REALIZATIONS = 25, 2


def samples(case):
    if case != "walker":
        return None
    points = gr.read_points(data_file("points/walker_sample.csv"), "V")
    return gr.NormalScores.from_points(points).apply(points)


def ours(case):
    kind, sill, scale, nugget, cells, realizations, _ = CASES[case]
    method = gr.TurningBands(gr.Covariance(kind, sill, scale) + gr.Nugget(nugget), lines=1000)
    grid, points = gr.Grid(*cells, origin=0.5), samples(case)
    gr.simulate(method, grid, points)
    return best_time(
        lambda: gr.simulate(method, grid, points, realizations=realizations, seed=1, threads=1),
        5 if realizations == 1 else 2,
        time.process_time,
    )


def gstlearn(case):
    import gstlearn as gl

    kind, sill, scale, nugget, cells, realizations, _ = CASES[case]
    gl.defineDefaultSpace(gl.ESpaceType.RN, len(cells))
    model = gl.Model.createFromParam(gl.ECov.fromKey(kind.upper()), range=scale, sill=sill, flagRange=False)
    if nugget:
        model.addCovFromParam(gl.ECov.NUGGET, sill=nugget)
    grid, data, neighborhood = gl.DbGrid.create(nx=list(cells), x0=[1.0] * len(cells)), None, None
    if (points := samples(case)) is not None:
        data, neighborhood = gl.Db(), gl.NeighUnique.create()
        data["x"], data["y"], data["v"] = *points.coordinates.T.copy(), points.values
        data.setLocators(["x", "y"], gl.ELoc.X)
        data.setLocator("v", gl.ELoc.Z)
    drawn, columns, began = min(realizations, GSTLEARN_REALIZATIONS), grid.getNColumn(), time.process_time()
    gl.simtub(data, grid, model, neighborhood, nbsimu=drawn, nbtuba=1000)
    spent = time.process_time() - began
    assert grid.getNColumn() == columns + drawn
    assert 0.8 < np.std(grid.getColumnByColIdx(columns)) < 1.2
    return spent


def gstools(case):
    import gstools as gs

    kind, sill, scale, nugget, cells, realizations, _ = CASES[case]
    model = getattr(gs, kind.capitalize())(dim=len(cells), var=sill, len_scale=scale, nugget=nugget, rescale=1)
    axes, points, times = [np.arange(1.0, n + 1) for n in cells], samples(case), []
    if points is None:
        return best_time(lambda: gs.SRF(model, mode_no=1000, seed=1).structured(axes), 1, time.process_time)
    field = gs.CondSRF(gs.krige.Simple(model, points.coordinates.T, points.values), mode_no=1000)
    field.set_pos(axes, "structured")
    for seed in range(GSTOOLS_REALIZATIONS):  # only the first one pays for the kriging
        times.append(best_time(lambda seed=seed: field(seed=seed), 1, time.process_time))
    return times[0] + (realizations - 1) * np.mean(times[1:])


def large(_):
    rng = np.random.default_rng(1)
    model, grid = gr.Covariance("spherical", 0.9, (60, 40, 15)) + gr.Nugget(0.1), gr.Grid(400, 250, 100)
    scores = gr.simulate(gr.TurningBands(model), rng.uniform(0, (400, 250, 100), (50_000, 3)), seed=1)[0]
    points = gr.Points(scores.coordinates, np.exp(scores.values))
    method = gr.TurningBands(model, transform=gr.NormalScores.from_points(points))
    values = gr.simulate(method, grid, points, realizations=2, seed=2, threads=2).mean().values
    assert np.corrcoef(np.log(values.ravel()[grid.locate(points.coordinates)]), scores.values)[0, 1] > 0.9
    print(time.process_time())
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9


@cache
def alone(function, case):
    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    paths = os.pathsep.join(filter(None, (str(ROOT / "tests"), os.environ.get("PYTHONPATH"))))
    command = [sys.executable, __file__, function.__name__, case]
    done = subprocess.run(command, env={**os.environ, **threads, "PYTHONPATH": paths}, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


@pytest.mark.parametrize("case", CASES)
def test_against_gstlearn(case):
    samples(case)
    own, peer = (float(alone(function, case)[-1]) for function in (ours, gstlearn))
    realizations, target = CASES[case][-2:]
    fewer = f", only {GSTLEARN_REALIZATIONS} of the {realizations} realizations," * (realizations > 1)
    ceiling = 60 if case == "spherical" and not AVX512 else None
    report(f"Turning bands, {case}", own, peer, f"gstlearn simtub{fewer}", target, ceiling)


@pytest.mark.parametrize("case", CASES)
def test_against_gstools(case):
    samples(case)
    own, peer = (float(alone(function, case)[-1]) for function in (ours, gstools))
    report(f"Turning bands, {case}", own, peer, "GSTools")


def test_ten_million_cells():
    seconds, gigabytes = map(float, alone(large, "")[-2:])
    print(f"\nTen million cells, 50,000 data, two realizations: {gigabytes:.2f} GB (target 2), {seconds:.0f} s of CPU")
    assert gigabytes < 2


if __name__ == "__main__":
    print(globals()[sys.argv[1]](sys.argv[2]))
