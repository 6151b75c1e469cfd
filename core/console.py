"""Work that is called from the console: with threads, progress and warnings."""

from __future__ import annotations

import secrets
import warnings
from collections.abc import Callable
from typing import Any, TypeVar

from .errors import InputWarning
from .parameters import SEED, THREADS
from .progress import Monitor
from .workers import Workers

T = TypeVar("T")


class ConsoleMonitor(Monitor):
    def __init__(self, callback: Callable[[float], Any] | None) -> None:
        self.callback = callback
        self.notes: list[str] = []

    def progress(self, fraction: float) -> None:
        if self.callback:
            self.callback(fraction)

    def preparing(self, fraction: float) -> None:
        """The callback sees one rise from 0 to 1: that of the realizations."""

    def note(self, text: str) -> None:
        self.notes.append(text)

    def warn(self, stacklevel: int) -> None:
        """Raise the notes as warnings. The level counts from the caller."""
        for text in self.notes:
            warnings.warn(text, InputWarning, stacklevel=stacklevel + 1)


def drawn(seed: int | None) -> int:
    return secrets.randbelow(10**9) if seed is None else SEED.check("seed", seed)


def on_console(
    work: Callable[[Workers, int], T],
    seed: int | None = None,
    threads: int | None = None,
    progress: Callable[[float], Any] | None = None,
) -> T:
    monitor = ConsoleMonitor(progress)
    try:
        return work(Workers(monitor, THREADS.check("threads", threads)), drawn(seed))
    finally:
        monitor.warn(stacklevel=3)
