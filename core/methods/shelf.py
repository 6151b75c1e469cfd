"""Results that several realizations need, made by the first thread that asks."""

from __future__ import annotations

import threading
from collections.abc import Callable, Hashable
from typing import Any

from ..progress import Task


class Shelf:
    """It keeps the latest few. A result must depend on its key alone, since it may be made again."""

    def __init__(self, most: int) -> None:
        self._most, self._guard = most, threading.Lock()
        self._places: dict[Hashable, tuple[Any, list[Any]]] = {}

    def order(self, key: Hashable, make: Callable[[], Any], task: Task) -> Callable[[], Any]:
        """Make it now, unless another thread is at it. Returns a function that waits for it."""
        with self._guard:
            lock, made = self._places[key] = self._places.pop(key, (threading.Lock(), []))
            if len(self._places) > self._most:
                del self._places[next(iter(self._places))]

        def attempt(patience: float) -> bool:
            if not made and lock.acquire(timeout=patience):
                try:
                    if not made:
                        made.append(make())
                finally:
                    lock.release()
            return bool(made)

        def collect() -> Any:
            while not attempt(0.1):
                task.update()
            return made[0]

        attempt(0)
        return collect
