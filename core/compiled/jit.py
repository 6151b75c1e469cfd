"""The decorators of all compiled code.

Kernels are serial and release the GIL; threads come from the runner. numba's parallel=True would abort QGIS when
two threads enter it.
"""

from __future__ import annotations

import hashlib
import re
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from numba import njit
from numba.core.registry import cpu_target

from .compilation import listen
from .engine.client import forwarded
from .engine.interpreter import is_apart
from .inlining import pass_tuples_whole, step_pipeline

listen()
pass_tuples_whole()

_OPTIONS = {"nogil": True, "error_model": "numpy"}
_IMPORT = re.compile(r"^from (\.+)([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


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
    return njit(function, cache=True, **_known(_nrt=allocates), **_OPTIONS, **options)


def step(function: Callable[..., Any]) -> Any:
    """Compile a step of a kernel. It is inlined, and cannot create arrays."""
    if is_apart():
        return function
    wrappers = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return njit(function, forceinline=True, **_known(_nrt=False, **wrappers), **step_pipeline(), **_OPTIONS)


def _known(**options: Any) -> dict[str, Any]:
    """Those of numba's undocumented options that it still has. They change only the speed."""
    return {name: value for name, value in options.items() if hasattr(cpu_target.options, name)}


@cache
def _digest(file: str, module: str) -> str:
    """A checksum of all that a kernel can inline or read as a constant: its file, and what that imports in turn."""
    sources, waiting = {}, [Path(file)]
    while waiting:
        if (path := waiting.pop()) not in sources:
            sources[path], imported = _source(path)
            waiting += imported
    return hashlib.sha256(module.encode() + b"".join(sorted(sources.values()))).hexdigest()[:10]


@cache
def _source(path: Path) -> tuple[bytes, list[Path]]:
    """The checksum of a file, and the files of this package that it imports when it loads."""
    text, imported = path.read_text("utf-8"), []
    for dots, module, names in _IMPORT.findall(text):
        home = path.parents[len(dots) - 1].joinpath(*module.split("."))
        imported += [home.with_suffix(".py"), *(home / f"{name}.py" for name in re.findall(r"\w+", names))]
    return hashlib.sha256(text.encode()).digest(), [other for other in imported if other.is_file()]
