"""What a run says that it needs, and what it gives back."""

import gc
import tracemalloc
import weakref

import numpy as np
import pytest

import georealize as gr
from georealize.core.diagnostics.cross_validation import prediction
from georealize.core.methods.listing import METHODS, memory_of
from georealize.core.progress import Task
from georealize.core.runs.execution.simulator import Simulator
from georealize.core.runs.job import Job
from support.boreholes import drillers_logs

pytestmark = pytest.mark.filterwarnings("ignore::georealize.InputWarning")
MODELS = gr.Covariance("spherical", 1, (900, 900, 6)), gr.Covariance("spherical", 1, (300, 300, 9))


def case(name):
    if name in ("many logs", "fitted logs"):
        holes = drillers_logs(12, 300)
        method = gr.Plurigaussian(holes, MODELS if name == "many logs" else None, scans=2, lines=10)
        return method, gr.Grid(10, 10, 50, (30, 30, 1)), holes
    method = METHODS[name].examples()[0]
    if METHODS[name].solid:
        return method, gr.Grid(12, 12, 12), method.holes
    grid = gr.Grid(16, 16)
    return method, grid, gr.Points(grid.centres(np.arange(5, 250, 21)), 1 + np.arange(12) % 2)


@pytest.mark.parametrize("name", [*METHODS, "many logs", "fitted logs"])
def test_a_finished_fold_is_freed_before_the_next(monkeypatch, name):
    """Without the collector, which looks at old cycles too rarely."""
    samplers, alive = [], []

    def watched(job, task):
        alive.append(sum(own() is not None for own in samplers))
        simulator = Simulator(job, task)
        samplers.append(weakref.ref(simulator.sampler))
        return simulator

    gr.cross_validate(*case(name), folds=2, realizations=2, seed=1)  # loading kernels leaves cycles
    monkeypatch.setattr(prediction, "Simulator", watched)
    gc.disable()
    try:
        gr.cross_validate(*case(name), folds=2, realizations=2, seed=1)
    finally:
        gc.enable()
    assert alive == [0, 0]


def test_the_estimate_counts_the_factors_of_many_logs():
    holes = drillers_logs(100, 900)
    method = gr.Plurigaussian(holes, MODELS)
    job = Job(method, gr.Grid(30, 30, 50, (30, 30, 1)), holes, seed=1)
    Simulator(Job(*case("many logs"), seed=1), Task())
    tracemalloc.start()
    try:
        simulator = Simulator(job, Task())
        held = tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()
    assert len(simulator.sampler.cells) > 4000
    assert 1 / 1.5 < memory_of(method, job.conditioning, job.grid).shared / held < 1.5


def test_too_many_data_are_refused_under_their_own_name():
    grid = gr.Grid(120, 100)
    points = gr.Points(grid.centres(), np.ones(grid.size), name="wells")
    with pytest.raises(gr.InputError, match=r"^Points 'wells': 12,000 data are more than the limit") as refusal:
        gr.simulate(METHODS["Plurigaussian"].examples()[0], grid, points)
    assert "known" not in str(refusal.value)
    with pytest.raises(gr.InputError, match=r"12,000 data are more than the 10,000") as refusal:
        gr.simulate(gr.TurningBands(gr.Covariance("spherical"), neighbors=0), grid, points)
    assert "block" not in str(refusal.value)
