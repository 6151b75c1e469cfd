"""One thread at a time starts a library, since a page may warm up while its user presses Run.

Python locks each module by itself. scipy, numba and others import in circles, so two threads that enter one from
different sides find it half loaded, and fail. The import statements of this package therefore share one lock. Those of
QGIS and of other code are left as they are.
"""

from __future__ import annotations

import builtins
import sys
import threading
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

# Whoever holds it must not import modules of this package: their own locks may be held by threads that wait for it.
starting = threading.RLock()

_PACKAGE = __name__.partition(".")[0]


def _import(name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0) -> Any:
    library = name.partition(".")[0]
    if level or library == _PACKAGE:
        return builtins.__import__(name, globals, locals, fromlist, level)
    with starting:
        module = builtins.__import__(name, globals, locals, fromlist, level)
        if library == "numba":  # it would import this by itself, with the first kernel and without the lock
            builtins.__import__("scipy.linalg")
        return module


class _Loader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__builtins__"] = {**vars(builtins), "__import__": _import}
        super().exec_module(module)


class _Finder:
    @staticmethod
    def find_spec(name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path) if name.startswith(f"{_PACKAGE}.") else None
        if spec is None or type(spec.loader) is not SourceFileLoader:
            return None
        spec.loader = _Loader(name, spec.loader.path)
        return spec


def lock_imports() -> None:
    """For the modules of this package that load from now on. A plugin that is reloaded replaces its finder."""
    sys.meta_path[:] = [_Finder, *(item for item in sys.meta_path if getattr(item, "__module__", "") != __name__)]
