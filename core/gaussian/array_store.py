"""Arrays that all realizations share, in memory while they are few and in a temporary file beyond."""

from __future__ import annotations

import tempfile
import threading
import weakref
from typing import Any

import numpy as np

BUDGET = 400 << 20  # bytes


class ArrayStore:
    def __init__(self) -> None:
        self._held = 0
        self._file: Any = None
        self._lock = threading.Lock()

    def put(self, array: np.ndarray) -> Any:
        """Store an array, and return the handle for it."""
        with self._lock:
            if self._held + array.nbytes <= BUDGET:
                self._held += array.nbytes
                return array
            if self._file is None:
                self._file = tempfile.TemporaryFile()  # noqa: SIM115 (it lives as long as the store)
                weakref.finalize(self, self._file.close)
            position = self._file.seek(0, 2)
            self._file.write(np.ascontiguousarray(array).data)
            return position, array.shape, array.dtype

    def get(self, handle: Any) -> np.ndarray:
        if isinstance(handle, np.ndarray):
            return handle
        position, shape, dtype = handle
        array = np.empty(shape, dtype)
        with self._lock:
            self._file.seek(position)
            self._file.readinto(array.data)
        return array
