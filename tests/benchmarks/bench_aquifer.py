"""One call of the built-in flow model, beside one run of MODFLOW 6 on the same cells. Its files are not timed."""

import subprocess
import time

import numpy as np
import pytest

import georealize as gr
from georealize.core.blas import serial_blas
from support.flow import predictor, smooth, unread
from support.modflow import PROGRAM, needs_modflow
from support.targets import at_least, at_most, judge

STEPS = 20  # of a transient test, each 1.3 times the last


def processor_time():
    resource = pytest.importorskip("resource")
    return time.process_time() + sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def timed(call, repeats):
    result, start = call(), processor_time()
    for _ in range(repeats):
        call()
    return result, (processor_time() - start) / repeats


def write(folder, k, pumped, transient):
    """Each test is a period. A transient one is followed by a steady period without pumping, which resets it."""
    import flopy

    (layers, rows, columns), simulation = k.shape, flopy.mf6.MFSimulation(sim_ws=str(folder), verbosity_level=0)
    stride = 2 if transient else 1
    periods = [
        (1, STEPS, 1.3) if transient and at % 2 else (1, 1, 1)
        for at in range(max(1, stride * len(pumped) + 2 - stride))
    ]
    flopy.mf6.ModflowTdis(simulation, nper=len(periods), perioddata=periods)
    flopy.mf6.ModflowIms(simulation, outer_dvclose=1e-4, inner_dvclose=1e-5, inner_maximum=500, relaxation_factor=0.97)
    model = flopy.mf6.ModflowGwf(simulation, modelname="a")
    botm = np.arange(layers)[::-1]
    flopy.mf6.ModflowGwfdis(model, nlay=layers, nrow=rows, ncol=columns, delr=10, delc=10, top=layers, botm=botm)
    flopy.mf6.ModflowGwfic(model, strt=0.5)
    flopy.mf6.ModflowGwfnpf(model, k=k)
    ends = ((0, 1), (columns - 1, 0))
    edges = [((*at, end), head, 2 * k[(*at, end)]) for at in np.ndindex(layers, rows) for end, head in ends]
    flopy.mf6.ModflowGwfghb(model, stress_period_data=edges)
    if pumped:
        tests = {at: [] for at in range(1, len(periods))} | {
            1 + stride * at: [(c, -1.0)] for at, c in enumerate(pumped)
        }
        flopy.mf6.ModflowGwfwel(model, stress_period_data=tests)
    if transient:
        kinds = [dict.fromkeys(range(first, len(periods), 2), True) for first in (0, 1)]
        flopy.mf6.ModflowGwfsto(model, ss=1e-4, steady_state=kinds[0], transient=kinds[1])
    flopy.mf6.ModflowGwfoc(model, head_filerecord="a.hds", saverecord=[("HEAD", "LAST")])
    simulation.write_simulation(silent=True)
    return model


@needs_modflow
@pytest.mark.parametrize(
    ("shape", "tests", "transient", "ceiling"),
    [
        ((1, 60, 60), 4, False, 7),
        ((1, 60, 60), 4, True, 9),
        ((8, 30, 30), 4, False, 3.5),
        ((20, 40, 40), 0, False, 2.5),
    ],
)
def test_a_call_is_thirty_times_as_fast_as_modflow(shape, tests, transient, ceiling, tmp_path):
    grid = gr.Grid(*shape[::-1], cell=(10, 10, 1))
    ground = gr.Raster(1.2 * smooth(shape, (1, 3, 3), 1).reshape(grid.shape), grid)
    cells = [(shape[0] // 2, shape[1] * a // 6, shape[2] * b // 6) for a, b in ((2, 2), (2, 4), (4, 2), (4, 4), (3, 3))]
    places = grid.centres(np.ravel_multi_index(np.transpose(cells), shape))
    aquifer = gr.Aquifer("ln", {"west": 1, "east": 0}, storage=1e-4)
    times = np.geomspace(0.01, 1, 10) if transient else None
    read = unread([places[-1]] * (10 if transient else 1))
    given = sum(aquifer.pumping_test(place, 1, read, times=times) for place in places[:tests]) + aquifer.heads(
        unread(places), 1
    )
    model = write(tmp_path, np.exp(ground.values).reshape(shape), cells[:tests], transient)
    with serial_blas():
        values, ours = timed(predictor(given, ground), 10)
    _, theirs = timed(lambda: subprocess.run([PROGRAM], cwd=tmp_path, capture_output=True, check=True), 2)
    heads = model.output.head().get_alldata()[0][tuple(np.transpose(cells))]
    print(f"{shape}, {tests} tests, transient {transient}: {1000 * ours:.1f} ms against {1000 * theirs:.0f} ms")
    judge(
        at_most("The difference of the heads", np.abs(values[-5:] - heads).max(), 1e-3),
        at_least("The speed over MODFLOW's", theirs / ours, 30, ceiling, noise=0.3),
    )
