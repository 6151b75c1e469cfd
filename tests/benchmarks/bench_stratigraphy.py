"""Ten surfaces from 1,000 wells on 300 × 300 columns, beside plain conditional fields and LoopStructural."""

import time

import numpy as np
import pytest

import georealize as gr
from georealize.core.blas import serial_blas
from georealize.core.progress import Task
from georealize.core.runs.execution.simulator import Simulator
from georealize.core.runs.job import Job
from support.timing import best_time, report
from support.units import contacts, drilled, loop_units

PLAN, MODEL = gr.Grid(300, 300, cell=10), gr.Covariance("exponential", 1, 300)


@pytest.fixture(scope="module")
def case():
    """Units pinch out in a tenth of the wells, and half of the wells stop short."""
    rng = np.random.default_rng(1)
    places = rng.uniform(0, 3000, (1000, 2))
    fields = (np.linalg.cholesky(MODEL.matrix(places)) @ rng.standard_normal((1000, 11))).T
    planes = 120 + fields[0] - np.cumsum(np.maximum(8 + 6 * fields, 0) * (np.arange(11) > 0)[:, None], axis=0)
    holes = drilled(places, planes, list("abcdefghijk"), rng.uniform(40, 130, 1000))
    grid = gr.Grid(300, 300, 60, cell=(10, 10, 2)).between(holes.surface(), 0)
    with serial_blas():
        began = time.process_time()
        units = Simulator(Job(gr.Stratigraphy(holes), grid, seed=1), Task())
        prepared = time.process_time() - began
        each = best_time(lambda: units.realize(0, Task()), 2, time.process_time)
    print(f"\nStratigraphy prepares in {prepared:.1f} s")
    return holes, gr.Points(places, fields[0]), grid, prepared, each


def test_a_realization_beside_ten_conditional_fields(case):
    with serial_blas():
        plain = Simulator(Job(gr.TurningBands(MODEL), PLAN, case[1], seed=1), Task())
        one = best_time(lambda: plain.draw(0, Task()), 3, time.process_time)
    report("Ten surfaces and their 5.4 million cells", case[-1], 10 * one, "ten fields by turning bands", 1 / 3)


def test_beside_loopstructural(case, tmp_path):
    holes, _, grid, prepared, each = case
    centres = grid.centres(np.arange(0, grid.size, 10))
    _, seconds = loop_units([(contacts(holes, list("abcdefghijk"))[:, 1:], centres, 50_000)], tmp_path)
    report("The first model of ten surfaces", prepared + each, seconds, "LoopStructural, on a tenth of the cells")
    report("Each further one", each, seconds, "LoopStructural, on a tenth of the cells")
