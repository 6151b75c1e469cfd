import sys
import time
from importlib import import_module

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
