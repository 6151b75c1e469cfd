"""Compiles a page's method in the background, while the user is still filling in the form."""

from __future__ import annotations

import threading
import traceback
from typing import Any

from ..core.errors import Cancelled
from ..core.progress import Task
from ..core.runs.execution import warm_up
from ..plugin.layers.results import log_warning
from ..plugin.setup.check import obstacle
from ..plugin.setup.dependencies import missing_packages

# Of the tools that have no method. A method's own is in the list of methods.
WARM_UPS = {
    "kriging": warm_up.kriging,
    "fitmodel": warm_up.fitting,
    "estimatetruncationmap": warm_up.truncation_map,
    "bentrays": warm_up.first_arrivals,
}
_done: set[warm_up.WarmUp] = set()
_one_at_a_time = threading.Lock()  # numba compiles no two kernels at once


def warm_up_of(algorithm: Any) -> warm_up.WarmUp | None:
    return WARM_UPS.get(algorithm.key) or (algorithm.method_class and warm_up.of_method(algorithm.method_class))


class Warming:
    """A run that starts meanwhile takes over the kernel under way, since numba has one lock for compiling."""

    def __init__(self, algorithm: Any) -> None:
        self.thread: threading.Thread | None = None
        self._work = warm_up_of(algorithm)
        self._stop = threading.Event()

    def start(self) -> None:
        if self._work is None or self._work in _done or missing_packages() or obstacle():
            return
        self.stop()
        self._stop = threading.Event()
        self.thread = threading.Thread(target=_warm, args=(self._work, self._stop), name="georealize warm-up")
        self.thread.start()

    def stop(self) -> None:
        """No further kernel is begun. This does not wait for the one under way, which cannot be stopped."""
        self._stop.set()


def _warm(work: warm_up.WarmUp, stop: threading.Event) -> None:
    # Pages that the user only passes through start nothing.
    if stop.wait(0.3):
        return
    with _one_at_a_time:
        try:
            if work not in _done:
                work(Task(stop))
        except Cancelled:
            return
        except Exception:  # a run will meet the same cause, and tell the user
            log_warning(traceback.format_exc())
        _done.add(work)
