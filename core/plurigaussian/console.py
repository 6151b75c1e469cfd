"""Work other than a simulation, called from the console: with threads, progress and warnings."""

from __future__ import annotations

import secrets
import warnings
from collections.abc import Callable
from typing import Any, TypeVar

from ..errors import InputWarning
from ..parameters import declared
from ..running.crew import Crew
from ..running.job import Job
from ..running.runner import ConsoleMonitor

T = TypeVar("T")
SEED, THREADS = (declared(Job)[name] for name in ("seed", "threads"))


def drawn(seed: int | None) -> int:
    return secrets.randbits(31) if seed is None else SEED.check("seed", seed)


def on_console(
    work: Callable[[Crew, int], T],
    seed: int | None = None,
    threads: int | None = None,
    progress: Callable[[float], Any] | None = None,
) -> T:
    monitor = ConsoleMonitor(progress)
    try:
        return work(Crew(monitor, THREADS.check("threads", threads)), drawn(seed))
    finally:
        for text in monitor.notes:
            warnings.warn(text, InputWarning, stacklevel=3)
