import os
import subprocess
import sys
import time
from importlib import import_module

import pytest

from georealize.core.compiled.compilation import STAGE
from georealize.core.progress import Monitor
from georealize.core.workers import Workers

SOURCE = """
from georealize.core.compiled.jit import kernel
import numpy as np

@kernel
def median(count):
    return np.sort(np.arange(count))[count // 2]
"""


class Steps(Monitor):
    def __init__(self):
        self.seen = []

    def interlude(self, name):
        self.seen.append(name)


def test_compiling_is_a_step_and_loading_from_the_cache_is_not(tmp_path, monkeypatch):
    path = tmp_path / "fresh_kernel.py"
    path.write_text(SOURCE)
    monkeypatch.setattr(sys, "path", [str(tmp_path), *sys.path])

    def work(task):
        sys.modules.pop("fresh_kernel", None)
        result = import_module("fresh_kernel").median(9)
        time.sleep(0.2)
        return result

    for expected in ([STAGE, None], []):
        steps = Steps()
        assert Workers(steps).one(work) == 4
        assert steps.seen == expected


STEPS = """
from georealize.core.compiled.jit import step
from .numbers import FACTOR

@step
def scaled(value):
    return FACTOR * value + {}
"""
KERNEL = """
from georealize.core.compiled.jit import kernel
from ..shared.steps import (
    scaled,
)

@kernel(allocates=False)
def total(values):
    found = 0
    for value in values:
        found += scaled(value)
    return found
"""


def total_in_a_new_process(folder, factor, offset, setup=""):
    files = {"shared/numbers.py": f"FACTOR = {factor}", "shared/steps.py": STEPS.format(offset), "own/sums.py": KERNEL}
    for name, text in files.items():
        path = folder / "rooms" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        if not path.exists() or path.read_text() != text:
            path.write_text(text)
    code = f"{setup}\nimport numpy\nfrom rooms.own.sums import total\n"
    code += "print(total(numpy.arange(5)), len(total.stats.cache_hits))"
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join([str(folder), *sys.path])}
    done = subprocess.run([sys.executable, "-B", "-c", code], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return tuple(map(int, done.stdout.split()))


def test_a_cached_kernel_follows_the_steps_and_constants_of_other_folders(tmp_path):
    found = [total_in_a_new_process(tmp_path, *numbers) for numbers in ((2, 0), (2, 0), (2, 1), (3, 1))]
    assert found == [(20, 0), (20, 1), (25, 0), (35, 0)]


@pytest.mark.parametrize(
    "removal",
    [
        "del codegen.JITCodeLibrary",
        "codegen.JITCodeLibrary = type('WithoutHooks', (), {})",
        "del cpu._options_mixin._nrt, cpu._options_mixin.no_cfunc_wrapper",
    ],
)
def test_kernels_compile_without_the_private_hooks_of_numba(tmp_path, removal):
    assert total_in_a_new_process(tmp_path, 2, 1, f"from numba.core import codegen, cpu; {removal}") == (25, 0)
