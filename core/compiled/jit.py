"""The decorators of all compiled code.

Kernels are serial and release the GIL; threads come from the runner. numba's parallel=True would abort QGIS when
two threads enter it.
"""

from __future__ import annotations

import hashlib
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from numba import njit

from ..engine.client import forwarded
from ..engine.interpreter import is_apart
from .compilation import listen
from .inlining import StepCompiler

listen()

_OPTIONS = {"nogil": True, "error_model": "numpy"}


def kernel(function: Callable[..., Any] | None = None, /, *, allocates: bool = True, **options: Any) -> Any:
    """Compile an entry point, cached on disk.

    With allocates=False it cannot create arrays, and in return counts no references to them. Those counts are
    atomic, and threads that share arrays fight over them.
    """
    if function is None:
        return lambda inner: kernel(inner, allocates=allocates, **options)
    if is_apart():  # every kernel comes through here, from the console too
        return forwarded(function)
    # numba names the cache file after the function, and notices edits to that function's own file only.
    function.__qualname__ += "_" + _digest(sys.modules[function.__module__].__file__, function.__module__)
    return njit(function, cache=True, _nrt=allocates, **_OPTIONS, **options)


def step(function: Callable[..., Any]) -> Any:
    """Compile a step of a kernel. It is inlined, and cannot create arrays."""
    if is_apart():
        return function
    wrappers = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return njit(function, pipeline_class=StepCompiler, forceinline=True, _nrt=False, **wrappers, **_OPTIONS)


@cache
def _digest(file: str, module: str) -> str:
    """A checksum of the compiled sources that a kernel can call: those of its method's package, and those here."""
    digest, home = hashlib.sha256(module.encode()), Path(file).parent
    package = next((folder for folder in Path(file).parents if folder.parent.name == "methods"), home)
    for folder in (package, Path(__file__).parent):
        for source in map(Path.read_bytes, sorted(folder.rglob("*.py"))):
            if b"compiled." in source or b"numba" in source:
                digest.update(source)
    return digest.hexdigest()[:10]
