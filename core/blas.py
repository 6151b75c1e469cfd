"""BLAS on one thread while we work.

Its round-off depends on how many threads it uses, so a laptop and a cluster's workers would krige to different bits.
On a busy machine its threads also wait for each other, which makes many small systems tens of times slower.
"""

from __future__ import annotations

import ctypes
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

_NAMES = [
    *(
        (f"{prefix}openblas_get_num_threads{suffix}", f"{prefix}openblas_set_num_threads{suffix}")
        for prefix in ("", "scipy_")
        for suffix in ("", "64_")
    ),
    ("MKL_Get_Max_Threads", "MKL_Set_Num_Threads"),
]
_guard = threading.Lock()
_runs: list[list[int]] = []  # for each run under way, the settings from before the first


@contextmanager
def serial_blas() -> Iterator[None]:
    with _guard:
        _runs.append(_runs[0] if _runs else [read() for read, _ in _controls()])
        for _, write in _controls():
            write(1)
    try:
        yield
    finally:
        with _guard:
            before = _runs.pop()
            for (_, write), threads in zip(_controls(), () if _runs else before):
                write(threads)


@cache
def _controls() -> list[tuple[Any, Any]]:
    """A module's handle finds the symbols of its libraries, except on Windows, where wheels keep those beside it."""
    controls = []
    for name in ("numpy.linalg._umath_linalg", "scipy.linalg._fblas"):
        module = Path(import_module(name).__file__ or "")
        package = module.parents[1]
        beside = (package.with_suffix(".libs"), package / ".libs")
        for path in (module, *(file for folder in beside for file in folder.glob("*openblas*.dll"))):
            with suppress(OSError):
                library = ctypes.CDLL(str(path))
                controls += [(library[read], library[write]) for read, write in _NAMES if hasattr(library, read)]
    return controls
