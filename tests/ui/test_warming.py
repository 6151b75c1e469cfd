import subprocess
import sys
import threading

import pytest

from georealize.core.progress import Task
from georealize.core.runs import warm_up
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


@pytest.mark.parametrize("key", warming.WARM_UPS)
def test_each_warm_up_draws_with_the_method_of_its_page(plugin, key, monkeypatch):
    titles, prepare = set(), warm_up.Simulator
    monkeypatch.setattr(warm_up, "Simulator", lambda job, task: titles.add(job.method.title) or prepare(job, task))
    warming.WARM_UPS[key](Task())
    (title,), algorithm = titles, plugin.provider.algorithm(key)
    assert algorithm.name() == key
    if hasattr(algorithm, "method_class"):
        assert title == algorithm.method_class.title
    else:
        assert key.startswith(title.lower().replace(" ", ""))


def test_a_first_run_finds_its_kernels_ready():
    script = f"""
import gc
from numba.core.dispatcher import Dispatcher
import georealize as gr
from georealize.core.progress import Task
from {warm_up.__name__} import direct_sampling

def ready():
    return sum(len(item.signatures) for item in gc.get_objects() if issubclass(type(item), Dispatcher))

direct_sampling(Task())
before = ready()
for image in map(gr.example_image, ("channels", "braided")):
    gr.simulate(gr.DirectSampling(image), gr.Grid(60, 40, cell=image.grid.cell))
print(before, ready())
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    before, after = map(int, result.stdout.split())
    assert after == before > 0
