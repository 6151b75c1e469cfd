"""Progress, notes and cancelling, between the workers and whoever waits for them."""

from __future__ import annotations

import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import islice
from typing import Any, TypeVar

from .errors import Cancelled

T = TypeVar("T")
Note = Callable[[str], None]  # takes a remark for the user


class Monitor:
    """The waiting side. The runner calls it on the caller's thread only."""

    current = "Working"  # the stage to show again after an interlude

    def stage(self, name: str) -> None:
        """A new step began; its progress starts from 0."""

    def interlude(self, name: str | None) -> None:
        """A step without progress interrupts the stage. None: the stage goes on."""

    def progress(self, fraction: float) -> None:
        """Called about ten times a second while realizations are drawn."""

    def preparing(self, fraction: float) -> None:
        """The progress of the preparation, for the methods that tell it."""
        if 0 < fraction < 1:
            self.progress(fraction)

    def note(self, text: str) -> None:
        """Something that the user must know. Each text comes once."""

    def inform(self, text: str) -> None:
        """Something that is good to know, and no warning: what the run will take."""

    def cancelled(self) -> bool:
        return False


Work = Callable[[Monitor], Any]  # what a page or an algorithm hands to another thread


# The note of the task that this thread is working on, for readers that were given none.
TASK_NOTE: ContextVar[Note | None] = ContextVar("task note", default=None)
# Where the loops of readers, which are given no task, tell how far they are. It raises Cancelled after a stop.
PACE: ContextVar[Callable[[float | None], None]] = ContextVar("pace", default=lambda fraction: None)
_STRIDE = 2000  # rows between two looks


def paced(rows: Iterable[T], total: int = 0, start: float = 0.0, end: float = 1.0) -> Iterator[T]:
    """The rows of a long loop, which can then be stopped. With their total, the progress moves from start to end."""
    tell, rest = PACE.get(), iter(rows)
    for done, row in enumerate(rest):
        if done:
            tell(start + (end - start) * min(1, done * _STRIDE / total) if total else None)
        yield row
        yield from islice(rest, _STRIDE - 1)


class Task:
    """The working side: one piece of work, which may share itself out among several threads."""

    def __init__(self, stop: threading.Event | None = None, note: Note | None = None, threads: int = 1) -> None:
        self._stop = stop or threading.Event()
        self.note = note or (lambda text: None)
        self.threads = threads  # how many this piece may use without crowding the others
        self.fraction = 0.0
        self._pools: list[ThreadPoolExecutor] = []  # one from its first use on, which the parts share

    def update(self, fraction: float | None = None) -> None:
        """Report how far the work is. Raises Cancelled when the run was stopped."""
        if self._stop.is_set():
            raise Cancelled
        if fraction is not None:
            self.fraction = fraction

    def part(self, start: float, end: float) -> Task:
        """A task whose whole progress is this one's from start to end."""
        return _Part(self, start, end)

    def silent(self) -> Task:
        """A task that is stopped with this one and passes on its notes, but leaves its progress alone."""
        task = Task(self._stop, self.note, self.threads)
        task._pools = self._pools
        return task

    @contextmanager
    def following(self) -> Iterator[None]:
        """Take the progress of the paced loops in this block as this task's own."""
        token = PACE.set(self.update)
        try:
            yield
        finally:
            PACE.reset(token)

    def map(self, work: Callable[[Any], T], items: Iterable[Any]) -> Iterator[T]:
        """Apply work to short items on this task's threads. The results come in order, and few wait at once."""
        if self.threads == 1:
            yield from map(work, items)
            return
        with ThreadPoolExecutor(self.threads, "georealize") as pool:
            waiting: deque[Future[T]] = deque()
            for item in items:
                waiting.append(pool.submit(work, item))
                if len(waiting) >= self.threads:
                    yield waiting.popleft().result()
            while waiting:
                yield waiting.popleft().result()

    def each(self, work: Callable[[Any], T], items: Sequence[Any], progress: bool = False) -> list[T]:
        """Apply work to all items, each on the next free thread. It is cheap to call, and work may call it in turn.

        Cancel and the first error act between two items. With progress, that moves from 0 to 1.
        """
        results: list[Any] = [None] * len(items)
        waiting = deque(range(len(items)))

        def serve() -> None:
            try:
                while True:
                    try:
                        number = waiting.popleft()
                    except IndexError:
                        return
                    self.update(number / len(items) if progress else None)
                    results[number] = work(items[number])
            finally:
                waiting.clear()

        others: list[Future[None]] = []
        try:
            others += (self._start_thread(serve) for _ in range(min(self.threads, len(items)) - 1))
            serve()
        finally:
            waiting.clear()
            others = [other for other in others if not other.cancel()]
            wait(others)
        for other in others:
            other.result()
        self.update(1.0 if progress else None)
        return results

    def slices(self, work: Callable[[slice], T], total: int, size: int = 1 << 16, progress: bool = False) -> list[T]:
        """each() on the slices of range(total). They do not depend on the threads, so neither do sums over them."""
        return self.each(work, [slice(first, min(total, first + size)) for first in range(0, total, size)], progress)

    def close(self) -> None:
        """Let the threads of each() go now, and not only with the last reference to this task."""
        while self._pools:
            self._pools.pop().shutdown(wait=False)

    def _start_thread(self, work: Callable[[], None]) -> Future[None]:
        if not self._pools:
            self._pools.append(ThreadPoolExecutor(self.threads - 1, "georealize"))
        try:
            return self._pools[0].submit(work)
        except RuntimeError as error:  # under a memory cap, a thread finds no room for its stack
            raise MemoryError from error

    def chunks(self, total: int, start: float = 0.0, end: float = 1.0) -> Iterator[tuple[int, int]]:
        """Split range(total) into pieces of about 30 ms, moving the progress from start to end.

        A kernel cannot be interrupted, so it is called piece by piece. Its result must not depend on the cuts.
        """
        first, size = 0, 1
        while first < total:
            self.update(start + (end - start) * first / total)
            last, began = min(total, first + size), time.perf_counter()
            yield first, last
            spent = max(time.perf_counter() - began, 1e-6)
            # Growth is limited because the next items may cost far more than the last.
            first, size = last, max(1, min(2 * size, int(size * 0.03 / spent)))
        self.update(end)


class _Part(Task):
    def __init__(self, whole: Task, start: float, end: float) -> None:
        super().__init__(whole._stop, whole.note, whole.threads)
        self._whole, self._start, self._span = whole, start, end - start
        self._pools = whole._pools

    def update(self, fraction: float | None = None) -> None:
        self._whole.update(None if fraction is None else self._start + self._span * fraction)


class TimeLeft:
    """Predicts the rest of a stage from its pace so far."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._first: tuple[float, float] | None = None

    def text(self, fraction: float) -> str:
        """Such as '3 min 20 s left'; empty during the first second."""
        now = self._clock()
        self._first = self._first or (now, fraction)
        elapsed, done = now - self._first[0], fraction - self._first[1]
        if elapsed < 1 or done <= 0:
            return ""
        minutes, seconds = divmod(max(1, round(elapsed * (1 - fraction) / done)), 60)
        if minutes >= 60:
            return f"{minutes // 60} h {minutes % 60} min left"
        return f"{minutes} min {seconds} s left" if minutes else f"{seconds} s left"
