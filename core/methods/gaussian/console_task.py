"""Work that is called from the console, outside a run."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from ...blas import serial_blas
from ...errors import InputWarning
from ...progress import Task


@contextmanager
def warning_task() -> Iterator[Task]:
    """A task for the console, whose notes become warnings."""
    notes: list[str] = []
    with serial_blas():
        yield Task(note=notes.append)
    for text in dict.fromkeys(notes):
        warnings.warn(text, InputWarning, stacklevel=4)
