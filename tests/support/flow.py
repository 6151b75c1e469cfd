"""Small helpers for the tests of groundwater flow."""

import numpy as np
import pytest

import georealize as gr
from georealize.core.progress import Task


def predictor(measurements, ground, notes=None):
    task = Task(note=None if notes is None else notes.append)
    predict = measurements.function.bound(ground.grid, [ground.variable], task)
    return lambda values=ground.values: predict(np.asarray(values, float)[None], task)


def computed(measurements, ground, notes=None):
    return predictor(measurements, ground, notes)()


def drawdowns(test, ground):
    """Those of one test, without their logarithm."""
    return 10 ** computed(test, ground) - test.function.readings[0].floor


def unread(places):
    return gr.Points(places, np.ones(len(places)))


def smooth(shape, width, seed):
    """A field of variance 1, made by none of the methods."""
    from scipy.ndimage import gaussian_filter

    field = gaussian_filter(np.random.default_rng(seed).standard_normal(shape), width, mode="wrap")
    return (field - field.mean()) / field.std()


def user_model(folder, k=1.0, vertices=False, angle=0.0, origin=(0, 0), outer=50):
    """8 × 8 cells of 10 in two layers of 5. The first and the last column are fixed at 12 and 10."""
    flopy = pytest.importorskip("flopy")

    def cell(layer, row, column):
        return (layer, row * 8 + column) if vertices else (layer, row, column)

    simulation = flopy.mf6.MFSimulation(sim_ws=str(folder), verbosity_level=0)
    flopy.mf6.ModflowTdis(simulation, nper=2, perioddata=[(1, 1, 1)] * 2)
    flopy.mf6.ModflowIms(simulation, outer_dvclose=1e-8, inner_dvclose=1e-9, outer_maximum=outer)
    model = flopy.mf6.ModflowGwf(simulation, modelname="site")
    placed = {"angrot": angle, "xorigin": origin[0], "yorigin": origin[1], "length_units": "meters"}
    if vertices:
        corners = [(at, at % 9 * 10.0, 80.0 - at // 9 * 10) for at in range(81)]
        firsts = [corners[at + at // 8] for at in range(64)]
        cells = [(at, x + 5, y - 5, 4, n, n + 1, n + 10, n + 9) for at, (n, x, y) in enumerate(firsts)]
        sizes = {"nlay": 2, "ncpl": 64, "nvert": 81, "top": 10, "botm": [5, 0]}
        flopy.mf6.ModflowGwfdisv(model, vertices=corners, cell2d=cells, **sizes, **placed)
    else:
        flopy.mf6.ModflowGwfdis(model, nlay=2, nrow=8, ncol=8, delr=10, delc=10, top=10, botm=[5, 0], **placed)
    flopy.mf6.ModflowGwfic(model, strt=11)
    flopy.mf6.ModflowGwfnpf(model, k=k, k33=0.1, k33overk=True)
    sides = [(cell(n, row, at), head) for n in range(2) for row in range(8) for at, head in ((0, 12), (7, 10))]
    flopy.mf6.ModflowGwfchd(model, stress_period_data=sides)
    flopy.mf6.ModflowGwfwel(model, stress_period_data={1: [(cell(1, 4, 4), -5)]})
    wells = [("P1", "head", cell(0, 2, 2)), ("P2", "head", cell(1, 5, 5))]
    flopy.mf6.ModflowUtlobs(model, digits=3, continuous={"heads.csv": wells})
    simulation.write_simulation(silent=True)
    return folder
