"""The first use of a library, in a fresh process: on two threads at once, or in another order."""

import os
import subprocess
import sys

import pytest

TWO_THREADS = """
import sys, threading, time
from concurrent.futures import ThreadPoolExecutor
import numpy as np
import georealize as gr
from georealize.core.gaussian.sites import spacing
from georealize.core.methods.plurigaussian.maps.pattern_law import even_normals

def together(first, second, is_halfway):
    '''The second call begins while the first is held at an event of the interpreter.'''
    halfway = threading.Event()
    def hold(event, arguments):
        if not halfway.is_set() and is_halfway(event, str(arguments[0]) if arguments else ""):
            halfway.set()
            time.sleep(0.4)
    sys.addaudithook(hold)
    with ThreadPoolExecutor(2) as pool:
        one = pool.submit(first)
        assert halfway.wait(60)
        two = pool.submit(second)
        return one.result(), two.result()
"""


def printed(script, **environment):
    result = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, env={**os.environ, **environment}, timeout=300
    )
    assert (result.returncode, result.stderr) == (0, "")
    return result.stdout.strip()


def test_two_threads_enter_a_circle_of_imports_from_different_sides():
    script = """
model, places = gr.Covariance("spherical", 1, 4), np.array([(0.0, 0.0), (2.0, 0.0)])
gap, matrix = together(
    lambda: spacing(places), lambda: model.matrix(places), lambda event, name: name.startswith("scipy.spatial._")
)
print(gap[0], matrix[0, 1])
"""
    assert printed(TWO_THREADS + script) == "2.0 0.3125"


def test_two_threads_get_the_same_sobol_numbers():
    pytest.importorskip("scipy.stats.qmc")
    script = """
import scipy.stats
draw = lambda: even_normals(64, 10, 1)
pair = together(draw, draw, lambda event, name: event == "open" and "sobol_direction" in name)
print([np.array_equal(own, draw()) for own in pair])
"""
    assert printed(TWO_THREADS + script) == "[True, True]"


def test_a_reloaded_plugin_leaves_one_finder_and_other_code_alone():
    script = """
import builtins, sys
usual, before = builtins.__import__, len(sys.meta_path)
for _ in range(2):
    import georealize
    for name in [name for name in sys.modules if name.startswith("georealize")]:
        del sys.modules[name]
print(len(sys.meta_path) - before, builtins.__import__ is usual)
"""
    assert printed(script) == "1 True"


def test_kriging_has_the_same_bits_whichever_kernel_compiles_first(tmp_path):
    script = """
import numba, numpy as np
from georealize.core.gaussian.kriging.sums import add_covariances
numba.njit(lambda x: x**2, fastmath={}, error_model="numpy")(1.0)
rng, out = np.random.default_rng(0), np.zeros((1, 200))
add_covariances(0, rng.random((50, 3)), rng.random((50, 1)), rng.random((3, 200)), out)
print(out.tolist())
"""
    found = {printed(script.format(fast), NUMBA_CACHE_DIR=str(tmp_path / str(fast))) for fast in (False, True)}
    assert len(found) == 1


@pytest.mark.skipif(os.name != "posix", reason="only macOS signs a copy of Python")
def test_two_threads_sign_a_copy_of_python_at_once(tmp_path):
    script = """
from georealize.core.compiled.engine import interpreter
interpreter.SIGN = ["true"]
copy = interpreter._signed_copy
print([path.is_file() for path in together(copy, copy, lambda event, _: event == "subprocess.Popen")])
"""
    assert printed(TWO_THREADS + script, HOME=str(tmp_path)) == "[True, True]"
