"""No Mac runs these. A trap in place of compiled code stands for the system that kills the process."""

import os
import pickle
import platform
import subprocess
import sys
import threading
import warnings
from pathlib import Path

import numpy as np
import pytest

import georealize as gr
from georealize.core.compiled.engine import client, consent, executable_memory, interpreter
from georealize.core.errors import Cancelled
from georealize.core.progress import Task
from support.runs import MODEL, bits, quick_job, simulate, wait_until

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no fork, and needs no trial")
TRAP = b"\x0f\x0b" if platform.machine() == "x86_64" else bytes(4)


@pytest.mark.parametrize("trapped", [False, True])
def test_code_that_kills_its_process_kills_only_the_copy(monkeypatch, trapped):
    monkeypatch.setattr(sys, "platform", "darwin")
    if trapped:
        monkeypatch.setitem(executable_memory._RETURN, platform.machine(), TRAP)
    assert executable_memory.allowed.__wrapped__() != trapped


def everything():
    """Whole runs, long work and single kernels."""
    warnings.simplefilter("ignore", gr.InputWarning)
    image, rng = gr.example_image("channels"), np.random.default_rng(1)
    places = rng.uniform(0, 30, (40, 2))
    points = gr.Points(places, np.sin(places[:, 0] / 4) + rng.normal(0, 0.1, 40))
    outside = gr.Points([(5, 5), (900, 5)], [1, 0])
    run = gr.simulate(gr.DirectSampling(image), gr.Grid(40, 30), outside, realizations=3, seed=1, threads=2)
    model = gr.fit_covariance(points, "spherical")
    rule = gr.TruncationMap.rectangular({0: 0.7, 1: 0.3}, [0, 1])
    corner = gr.Measurements(lambda field: field[:8, :8].mean(), [0.5], 0.05, calls=25)
    fitted = gr.DirectSampling(image), gr.Plurigaussian(rule, (MODEL, MODEL))
    with pytest.raises(gr.InputError) as refusal:
        gr.simulate(gr.DirectSampling(image), gr.Grid(20, 20), gr.Points([(5, 5)], [7]))
    return {
        "sampled": (bits(run), run.notes),
        "gaussian": bits(simulate(quick_job())),
        "model": repr(model),
        "kriged": gr.krige(model, gr.Grid(30, 30), points).variance.values.tobytes(),
        "facies": bits(gr.simulate(gr.Plurigaussian(rule, (MODEL, MODEL)), gr.Grid(20, 20), seed=1)),
        "fitted": [bits(gr.simulate(own, gr.Grid(20, 20), measurements=corner, seed=1)) for own in fitted],
        "refusal": str(refusal.value),
    }


AS_ON_A_MAC = """
import pickle, runpy, sys
from numba.core import codegen
from georealize.core.compiled.engine import executable_memory, interpreter

def killed(*arguments):
    raise SystemExit("This process was to run no compiled code.")

codegen.JITCodeLibrary._finalize_specific = killed
executable_memory.allowed = lambda: False
interpreter.SIGN = ["sh", "-c", sys.argv[2]]
sys.path.append(sys.argv[3])
try:
    found = runpy.run_path(sys.argv[1])["everything"]()
except ValueError as error:
    found = str(error)
sys.stdout.buffer.write(pickle.dumps(found))
"""


def as_on_a_mac(home, signing, answer="yes"):
    words = [sys.executable, "-c", AS_ON_A_MAC, __file__, signing, str(Path(__file__).parents[1])]
    done = subprocess.run(words, capture_output=True, env={**os.environ, "HOME": str(home), consent.ANSWER: answer})
    assert done.returncode == 0, done.stderr.decode()
    return pickle.loads(done.stdout)


def test_a_signed_copy_of_python_gives_the_same_results(tmp_path):
    assert everything() == as_on_a_mac(tmp_path, 'test -x "$0" && echo >> ~/signed')
    assert (tmp_path / "signed").read_text() == "\n"


def test_without_a_signature_the_remedy_is_told(tmp_path):
    refusal = as_on_a_mac(tmp_path, "echo No signature. >&2; false")
    assert "No signature. Install Python" in refusal
    assert not [path for path in tmp_path.rglob("*python*") if not path.is_symlink()]


@pytest.mark.parametrize("answer", ["", "no"])
def test_nothing_is_copied_or_signed_without_a_yes(tmp_path, answer):
    assert f"{consent.ANSWER} to yes" in as_on_a_mac(tmp_path, "touch ~/signed", answer)
    assert not {"signed", "Library"} & set(os.listdir(tmp_path))


@pytest.mark.parametrize("writable", [True, False])
def test_the_answer_is_remembered(tmp_path, monkeypatch, writable):
    monkeypatch.setenv("HOME", str(tmp_path))
    if not writable:
        (tmp_path / "Library").touch()
    answers = [None, False, True]
    monkeypatch.setattr(consent, "questions", [lambda: answers.pop(0)])
    assert ([consent.agreed() for _ in range(3)], answers) == ([False] * 3, [True])
    assert [consent.agreed(ask_again=True), consent.agreed(ask_again=True), consent.agreed()] == [True] * 3
    assert consent.answer_file().exists() == writable


@pytest.fixture
def engine(monkeypatch):
    monkeypatch.setenv(interpreter.CHOICE, sys.executable)
    monkeypatch.setattr(client, "_running", [])
    yield
    for process, door in client._running:
        door.close()
        assert process.wait(30) == 0, "it must end with its caller"


def test_another_python_is_tried_first(engine, monkeypatch):
    assert interpreter._trial.__wrapped__() == ""
    monkeypatch.setenv(interpreter.CHOICE, "/no/python")
    assert "/no/python, which cannot run GeoRealize" in interpreter._trial.__wrapped__()


def test_a_kernel_writes_to_the_callers_arrays(engine):
    values = np.array([[1, 4], [np.nan, 5], [3, -3]])
    client.call_kernel(np.negative, values[:, 0], values[:, 1])
    np.testing.assert_array_equal(values, [[1, -1], [np.nan, np.nan], [3, -3]])


ENDLESS = """
import pathlib, time
task.note("begun")
try:
    while True:
        task.update(0.5)
        time.sleep(0.01)
finally:
    pathlib.Path(path).touch()
"""


def test_notes_and_progress_come_back_and_cancel_stops_the_work(engine, tmp_path):
    stop, notes = threading.Event(), []
    task = Task(stop, notes.append)
    threading.Thread(target=lambda: (wait_until(lambda: task.fraction == 0.5), stop.set()), daemon=True).start()
    with pytest.raises(Cancelled):
        client.Kept(exec, ENDLESS, {"task": task, "path": tmp_path / "stopped"})
    assert notes == ["begun"]
    wait_until((tmp_path / "stopped").exists)


def test_an_engine_that_dies_is_reported_and_replaced(engine):
    kept = client.Kept(os.getpid)
    first = kept.apply(int)
    with pytest.raises(ConnectionError, match="Finished realizations are kept"):
        kept.apply(os.kill, 9)
    client._running[0][0].wait()
    with pytest.raises(ConnectionError, match="Finished realizations are kept"):
        kept.apply(int)
    assert client.Kept(os.getpid).apply(int) not in (first, os.getpid())
