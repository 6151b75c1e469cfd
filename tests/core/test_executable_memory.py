"""No Mac runs these. A trap in place of the code stands for the system that kills the process."""

import platform
import subprocess
import sys

import pytest

from georealize.core import executable_memory

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no fork, and needs no trial")
TRAP = b"\x0f\x0b" if platform.machine() == "x86_64" else bytes(4)


def test_compiled_code_runs_here(monkeypatch):
    monkeypatch.setattr(sys, "platform", "darwin")
    assert executable_memory.obstacle.__wrapped__() == ""


def test_code_that_kills_its_process_kills_only_the_copy(monkeypatch):
    monkeypatch.setattr(sys, "platform", "darwin")
    monkeypatch.setitem(executable_memory._RETURN, platform.machine(), TRAP)
    assert "hardened runtime" in executable_memory.obstacle.__wrapped__()


def test_a_script_is_refused_before_any_kernel():
    script = """
import georealize as gr
from georealize.core import executable_memory
executable_memory.obstacle = lambda: "not here"
try:
    gr.simulate(gr.TurningBands(gr.Covariance("spherical", 1, 3)), gr.Grid(5, 5))
except gr.InputError as error:
    print(error)
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.stdout.strip() == "not here", result.stderr
