"""Whether this process may run code that it has compiled itself.

macOS kills a program with the hardened runtime that does so without an entitlement, and the notarized QGIS has none.
No exception can catch that, so a forked copy of the process tries first.
"""

from __future__ import annotations

import ctypes
import mmap
import os
import platform
import signal
import sys
import time
import warnings
from functools import cache

_RETURN = {"x86_64": b"\xc3", "arm64": b"\xc0\x03\x5f\xd6", "aarch64": b"\xc0\x03\x5f\xd6"}  # a function's last step
_PATIENCE = 5.0  # seconds


@cache
def allowed() -> bool:
    return sys.platform != "darwin" or runs(_RETURN[platform.machine()])


def runs(code: bytes) -> bool:
    """Whether a copy of this process survives writing a function to memory and calling it, as LLVM does."""
    protect = ctypes.CDLL(None).mprotect
    protect.argtypes = [ctypes.c_void_p, ctypes.c_size_t, ctypes.c_int]
    with mmap.mmap(-1, mmap.PAGESIZE, mmap.MAP_PRIVATE) as page, warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # of a fork among threads; the copy takes no lock
        address = ctypes.addressof(ctypes.c_char.from_buffer(page))
        function = ctypes.CFUNCTYPE(None)(address)
        copy = os.fork()
        if not copy:
            try:
                for crash in (signal.SIGSEGV, signal.SIGBUS, signal.SIGILL):  # not for QGIS's crash handler
                    ctypes.CDLL(None).signal(int(crash), None)
                page.write(code)
                if protect(address, mmap.PAGESIZE, mmap.PROT_READ | mmap.PROT_EXEC) == 0:
                    function()
                    os._exit(0)
            finally:
                os._exit(1)
    return _succeeds(copy)


def _succeeds(process: int) -> bool:
    deadline = time.monotonic() + _PATIENCE
    while time.monotonic() < deadline:
        ended, status = os.waitpid(process, os.WNOHANG)
        if ended:
            return status == 0
        time.sleep(0.005)
    os.kill(process, signal.SIGKILL)
    os.waitpid(process, 0)
    return False
