import subprocess
import sys
import threading

import pytest

from georealize.core.methods.listing import METHODS
from georealize.core.progress import Task
from georealize.core.runs.execution import warm_up
from georealize.plugin.algorithms.simulation import SimulationAlgorithm
from georealize.ui import warming
from georealize.ui.pages.training_images.sampling import DirectSamplingPage


@pytest.fixture
def page(plugin, project, qgis_iface, qtbot, monkeypatch):
    """Its warm-up goes on until it is stopped."""
    began = threading.Event()

    def work(task):
        began.set()
        while not threading.Event().wait(0.01):
            task.update()

    monkeypatch.setitem(warming.WARM_UPS, "directsampling", work)
    made = DirectSamplingPage(qgis_iface)
    qtbot.addWidget(made)
    made.began = began
    yield made
    made.shut_down()


@pytest.mark.parametrize("end", ["hide", "shut_down", "_run"])
def test_an_open_page_warms_up_until_it_is_left_or_run(page, end):
    assert page.warming.thread is None
    page.show()
    assert page.began.wait(60)
    getattr(page, end)()
    page.warming.thread.join(60)
    assert not page.warming.thread.is_alive()


def test_nothing_is_compiled_where_that_would_kill_qgis(page, monkeypatch):
    monkeypatch.setattr(warming, "obstacle", lambda: "It would be closed.")
    page.show()
    assert page.warming.thread is None


def test_each_simulation_warms_up_with_the_method_of_its_page(plugin, monkeypatch):
    titles, prepare = [], warm_up.Simulator
    monkeypatch.setattr(warm_up, "Simulator", lambda job, task: titles.append(job.method.title) or prepare(job, task))
    simulations = [item for item in plugin.provider.algorithms() if isinstance(item, SimulationAlgorithm)]
    assert {item.method_class for item in simulations} == {listed.kind for listed in METHODS.values()}
    for algorithm in simulations:
        titles.clear()
        warming.warm_up_of(algorithm)(Task())
        assert set(titles) == {algorithm.method_class.title}


def test_each_warm_up_has_an_algorithm(plugin):
    assert [key for key in warming.WARM_UPS if plugin.provider.algorithm(key) is None] == []


FIRST_RUNS = """
import gc
import numpy as np
from numba.core.dispatcher import Dispatcher
import georealize as gr
from georealize.core.progress import Task
from georealize.core.runs.execution import warm_up

def ready():
    return sum(len(item.signatures) for item in gc.get_objects() if issubclass(type(item), Dispatcher))

def samples(total):
    places = np.random.default_rng(1).uniform(0, 50, (total, 2))
    return gr.Points(places, np.cos(places[:, 0] / 7) + np.random.default_rng(2).normal(0, 0.2, total))

channels, braided = map(gr.example_image, ("channels", "braided"))
model = gr.Covariance("exponential", 0.9, 9) + gr.Nugget(0.1)
runs = {
    "direct_sampling": lambda: [gr.simulate(gr.DirectSampling(item), gr.Grid(60, 40)) for item in (channels, braided)],
    "fitting": lambda: gr.fit_covariance(samples(450), "exponential"),
    "kriging": lambda: [gr.krige(model, gr.Grid(50, 40), samples(90), neighbors=most) for most in (None, 20)],
    "truncation_map": lambda: gr.estimate_truncation_map(gr.Transitions.from_raster(channels), model, 1, iterations=50),
}
for name, run in runs.items():
    (getattr(warm_up, name, None) or warm_up.of_method(gr.DirectSampling))(Task())
    before = ready()
    run()
    assert ready() == before > 0, name
"""


def test_a_first_run_finds_its_kernels_ready():
    result = subprocess.run([sys.executable, "-c", FIRST_RUNS], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
