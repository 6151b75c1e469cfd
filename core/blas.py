"""BLAS on one thread while we work, and scipy's BLAS where numpy has none.

Its round-off depends on how many threads it uses, so a laptop and a cluster's workers would krige to different bits.
On a busy machine its threads also wait for each other, which makes many small systems tens of times slower.
"""

from __future__ import annotations

import ctypes
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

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


def product(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """left @ right, for a large matrix on the left. Some builds of numpy have no BLAS, as OSGeo4W's at times."""
    kind = left.dtype
    if numpy_has_blas() or kind != right.dtype or kind.char not in "fd" or not left.size or not right.size:
        return left @ right
    columns = right[:, None] if right.ndim == 1 else right
    (height, inner), (rows, width) = left.shape, columns.shape
    if inner != rows:
        raise ValueError(f"The shapes {left.shape} and {right.shape} have no product.")
    # Fortran sees every array transposed, so it is asked for rightᵀ leftᵀ.
    first, second, result = _operand(columns), _operand(left), np.empty((height, width), kind)
    arguments = [first[0], second[0], width, height, inner, kind.type(1), *first[1:], *second[1:], kind.type(0)]
    # Fortran takes pointers. On little-endian processors, one to 64 bits serves for 32 too.
    arrays = [np.asarray(item, np.int64 if isinstance(item, int) else None) for item in (*arguments, result, width)]
    _gemm(kind.char)(*(array.ctypes.data for array in arrays))
    return result[:, 0] if right.ndim == 1 else result


@cache
def numpy_has_blas() -> bool:
    built = vars(np.__config__)  # type: ignore[attr-defined]
    if "CONFIG" in built:
        return bool(built["CONFIG"]["Build Dependencies"]["blas"].get("found"))
    return any(value for name, value in built.items() if "blas" in name and name.endswith("_info"))


def _operand(matrix: np.ndarray) -> tuple[bytes, np.ndarray, int]:
    """Whether BLAS must transpose it, its data, and the length of its rows in memory."""
    flag, stored = (b"T", matrix.T) if matrix.flags.f_contiguous else (b"N", matrix)
    return flag, np.require(stored, requirements=["C", "A"]), stored.shape[1]


@cache
def _gemm(kind: str) -> Any:
    """The routine as scipy offers it to compiled code. That of scipy.linalg.blas would hold the GIL."""
    from numba.extending import get_cython_function_address

    address = get_cython_function_address("scipy.linalg.cython_blas", {"f": "sgemm", "d": "dgemm"}[kind])
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 13)(address)


@cache
def _controls() -> list[tuple[Any, Any]]:
    """A module's handle finds the symbols of its libraries, except on Windows, where wheels keep those beside it."""
    from numpy.linalg import _umath_linalg  # type: ignore[attr-defined]
    from scipy.linalg import _fblas

    controls = []
    for module in (Path(_umath_linalg.__file__), Path(_fblas.__file__)):
        package = module.parents[1]
        beside = (package.with_suffix(".libs"), package / ".libs")
        for path in (module, *(file for folder in beside for file in folder.glob("*openblas*.dll"))):
            with suppress(OSError):
                library = ctypes.CDLL(str(path))
                controls += [(library[read], library[write]) for read, write in _NAMES if hasattr(library, read)]
    return controls
