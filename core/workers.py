"""Worker threads that the caller can watch and stop."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_EXCEPTION, Future, ThreadPoolExecutor, wait
from contextlib import closing, contextmanager
from queue import SimpleQueue
from typing import Any, TypeVar

from .blas import serial_blas
from .compiled.compilation import Compilation
from .errors import Cancelled
from .parameters import CHOSEN, recording
from .progress import PACE, TASK_NOTE, Monitor, Task

T = TypeVar("T")


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Workers:
    """Runs work on threads while the calling thread talks to the monitor."""

    def __init__(self, monitor: Monitor, threads: int | None = None) -> None:
        self.monitor = monitor
        self.threads = threads or available_cores()
        self.notes: list[str] = []
        self._inbox: SimpleQueue[str] = SimpleQueue()
        self._stop = threading.Event()
        self._writers = threading.Semaphore(self.threads)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)
            self.monitor.note(text)

    def one(self, work: Callable[[Task], T], report: Callable[[float], None] | None = None) -> T:
        return self.each(lambda _, task: work(task), [None], report)[0]

    def each(
        self,
        work: Callable[[Any, Task], T],
        items: Sequence[Any],
        report: Callable[[float], None] | None = None,
        at_once: int | None = None,
    ) -> list[T]:
        """Apply work to every item. The first error, or a cancel, stops them all."""
        running = max(1, min(self.threads, at_once or self.threads, len(items)))
        tasks = [Task(self._stop, self._inbox.put, self.threads // running) for _ in items]
        record = CHOSEN.get()

        def perform(item: Any, task: Task) -> T:
            task.update()
            TASK_NOTE.set(task.note)
            PACE.set(lambda fraction: task.update())
            with serial_blas(), closing(task), recording(record):
                result = work(item, task)
            task.fraction = 1.0
            return result

        pool = ThreadPoolExecutor(running, "georealize")
        futures: list[Future[T]] = []
        try:
            try:
                futures += map(pool.submit, [perform] * len(items), items, tasks)
            except RuntimeError as error:  # under a memory cap, a thread finds no room for its stack
                raise MemoryError from error
            self._watch(futures, tasks, report)
        except BaseException:
            self._halt(futures)
            raise
        finally:
            pool.shutdown(wait=False)
        return [future.result() for future in futures]

    @contextmanager
    def writing(self, task: Task) -> Iterator[None]:
        """Guard a write: none starts after a stop, and a stop waits for those under way."""
        with self._writers:
            task.update()
            yield

    def _watch(self, futures: list[Future[T]], tasks: list[Task], report: Callable[[float], None] | None) -> None:
        pending, compilation = set(futures), Compilation(self.monitor)
        while pending:
            done, pending = wait(pending, 0.1, FIRST_EXCEPTION)
            while not self._inbox.empty():
                self.note(self._inbox.get())
            for future in done:
                future.result()
            fraction = sum(task.fraction for task in tasks) / len(tasks)
            if not compilation.holds_up(fraction, ended=not pending) and report:
                report(fraction)
            if self.monitor.cancelled():
                raise Cancelled

    def _halt(self, futures: list[Future[T]]) -> None:
        self._stop.set()
        running = [future for future in futures if not future.cancel()]
        # A thread that is compiling cannot be stopped. It is left to finish, and writes nothing.
        wait(running, 0.3)
        for _ in range(self.threads):
            self._writers.acquire()
        self._writers.release(self.threads)
