"""Tells a monitor when a run waits for numba to compile. Loading a kernel from the cache does not count."""

from __future__ import annotations

import gc
import time
from functools import cache
from typing import Any

from ..progress import Monitor

STAGE = "Compiling for this computer (first use only)"
_GAP = 1.0  # seconds; kernels that follow each other this closely make one step

_under_way: list[Any] = []  # a kernel, then the steps that it calls
elsewhere: set[Any] = set()  # the calls that wait while the engine's process compiles


def is_compiling() -> bool:
    return bool(_under_way or elsewhere)


@cache
def listen() -> None:
    from numba.core import event

    class Listener(event.Listener):
        """It also puts off the collection of cycles, which would take a tenth of the time of compiling."""

        collects = False

        def on_start(self, happening: Any) -> None:
            if not _under_way:
                self.collects = gc.isenabled()
                gc.disable()
            _under_way.append(happening)

        def on_end(self, happening: Any) -> None:
            del _under_way[-1:]
            if self.collects and not _under_way:
                gc.enable()

    event.register("numba:compile", Listener())


class Compilation:
    """The compiling step of one piece of work, for the thread that waits for it."""

    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor
        self._shown = False
        self._done = 0.0
        self._seen = -_GAP

    def holds_up(self, done: float, ended: bool = False) -> bool:
        """Call it regularly with the fraction done. Work that advances is not waiting, whoever else compiles."""
        now = time.monotonic()
        if ended or done > self._done:
            self._done, self._seen = done, -_GAP
        elif is_compiling():
            self._seen = now
        waiting = now - self._seen < _GAP
        if waiting != self._shown:
            self._shown = waiting
            self._monitor.interlude(STAGE if waiting else None)
        return waiting
