"""Hiding a library's warnings on one thread. warnings.catch_warnings would swap the filters of all threads."""

from __future__ import annotations

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_HIDDEN: ContextVar[tuple[type, ...]] = ContextVar("hidden warnings", default=())
_LOCK = threading.Lock()


class _ByThread(type):
    def __subclasscheck__(cls, category: type) -> bool:
        return category is cls or issubclass(category, _HIDDEN.get())


class _HiddenWarning(Warning, metaclass=_ByThread):
    """A filter of this category matches what the asking thread hides, and else nothing, so it can stay."""


@contextmanager
def hiding(*categories: type) -> Iterator[None]:
    with _LOCK:
        if not warnings.filters or warnings.filters[0][2] is not _HiddenWarning:
            warnings.simplefilter("ignore", _HiddenWarning)
    token = _HIDDEN.set((*_HIDDEN.get(), *categories))
    try:
        yield
    finally:
        _HIDDEN.reset(token)
