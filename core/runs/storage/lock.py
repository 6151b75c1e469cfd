"""One writer for a folder. The system holds the lock, so a run that is killed leaves none behind."""

from __future__ import annotations

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ...errors import InputError

LOCK = ".run.lock"


@contextmanager
def locked(folder: Path) -> Iterator[bool]:
    """Yields False on a file system without locks."""
    path = folder / LOCK
    handle = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    try:
        _take(handle)
        # The run before may have removed this file between our opening and locking it.
        held = os.path.samestat(os.fstat(handle), os.stat(path))
        guarded = True
    except OSError as error:
        held, guarded = error.errno not in (errno.EAGAIN, errno.EACCES, errno.ENOENT), False
    if not held:
        os.close(handle)
        raise InputError(f"Output folder '{folder}' is in use by another run. Wait for it, or choose another folder.")
    try:
        yield guarded
    finally:
        # Windows removes only a closed file; elsewhere it must go while it is still locked.
        if sys.platform == "win32":
            os.close(handle)
        with suppress(OSError):
            path.unlink()
        if sys.platform != "win32":
            os.close(handle)


def _take(handle: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(handle, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
