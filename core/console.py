"""Work that is called from the console: with threads, progress and warnings."""

from __future__ import annotations

import secrets
import sys
import warnings
from collections.abc import Callable
from typing import Any, TypeVar, Union

from .compiled.engine import interpreter
from .errors import InputError, InputWarning
from .parameters import SEED, THREADS
from .progress import Monitor, Task
from .progress_bar import ProgressBar, in_notebook
from .workers import Workers

T = TypeVar("T")
Progress = Union[Callable[[float], Any], bool, None]


class ConsoleMonitor(Monitor):
    def __init__(self, progress: Progress) -> None:
        if not (progress is None or isinstance(progress, bool) or callable(progress)):
            raise InputError(f"progress must be True, or a function that takes the fraction done, not {progress!r}.")
        interpreter.permitted()  # a worker that needs the answer could not ask while this thread waits for it
        # A notebook paints the error stream red, and QGIS may have no streams at all.
        stream = sys.stdout if in_notebook(sys.stdout) else sys.stderr
        self.bar = ProgressBar(stream) if progress is True and stream is not None else None
        self.callback = progress if callable(progress) else None
        self.notes: list[str] = []
        self._done = 0.0

    def stage(self, name: str) -> None:
        self.current = name
        self.interlude(None)

    def interlude(self, name: str | None) -> None:
        if self.bar:
            self.bar.restart()
            self.bar.show(self._done, name or self.current)

    def progress(self, fraction: float) -> None:
        self._done = max(self._done, fraction)
        if self.bar:
            self.bar.show(self._done)

    def preparing(self, fraction: float) -> None:
        """The fraction done makes one rise from 0 to 1, that of the main work, and stands still in other stages."""
        if self.bar and self.bar.live and 0 < fraction < 1:
            self.bar.show(self._done, f"{self.current} ({fraction:.0%})")

    def cancelled(self) -> bool:
        """This is asked in every stage, also while numba compiles. The callback cancels by raising."""
        if self.callback:
            self.callback(self._done)
        return False

    def note(self, text: str) -> None:
        self.notes.append(text)

    def carry_out(self, work: Callable[[], T], stacklevel: int) -> T:
        """The notes become warnings, also if the work fails. The level counts from the caller."""
        failed = True
        try:
            result, failed = work(), False
            if self.callback:
                self.callback(1.0)
            if self.bar:
                self.bar.show(1.0, "Done")
            return result
        finally:
            if self.bar:
                self.bar.end_line()
            for text in self.notes:
                try:
                    warnings.warn(text, InputWarning, stacklevel=stacklevel + 1)
                except InputWarning:  # where warnings are errors, one must not hide why the work failed
                    if not failed:
                        raise


def drawn(seed: int | None) -> int:
    return secrets.randbelow(10**9) if seed is None else SEED.check("seed", seed)


def on_console(
    work: Callable[[Workers, int], T], seed: int | None = None, threads: int | None = None, progress: Progress = None
) -> T:
    monitor = ConsoleMonitor(progress)
    workers = Workers(monitor, THREADS.check("threads", threads))
    return monitor.carry_out(lambda: work(workers, drawn(seed)), stacklevel=3)


def with_progress(work: Callable[[Task], T], progress: Progress) -> T:
    """One piece of work for a public function, which must call this itself for the warnings to name its caller."""
    monitor = ConsoleMonitor(progress)
    return monitor.carry_out(lambda: Workers(monitor, 1).one(work, monitor.progress), stacklevel=3)
