"""How much memory this process can have, and how much of it is free."""

from __future__ import annotations

import ctypes
import math
import os
import re
import sys
from contextlib import suppress
from pathlib import Path

from .errors import InputError
from .gdal.host import host_serves

_MAPPED = {"numba": 100e6, "rasterio": 200e6}


def require_memory(need: float, subject: str, remedy: str) -> float:
    """The free memory, if it is enough."""
    free = free_memory()
    if need > free:
        raise InputError(f"{subject} needs about {size_text(need)} of memory, but {size_text(free)} are free. {remedy}")
    return free


def size_text(size: float) -> str:
    power = min(4, max(1, int(math.log10(max(size, 1)) // 3)))
    unit, name = 1000**power, " kMGT"[power] + "B"
    return f"{size / unit:,.{int(size < 10 * unit)}f} {name}"


def free_memory() -> float:
    """Bytes that this process can still take: of the machine, under ulimit, and in a container or a Slurm job."""
    if sys.platform == "win32":
        status = (ctypes.c_uint64 * 8)(64)  # MEMORYSTATUSEX, which begins with its own size
        return float(status[2]) if ctypes.windll.kernel32.GlobalMemoryStatusEx(status) else math.inf
    import resource

    rooms = [most_memory(), _entry("/proc/meminfo", "MemAvailable") * 1024 or math.inf, *_group_rooms()]
    for kind, used in ((resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData")):
        cap = resource.getrlimit(kind)[0]
        if cap > 0:
            # Libraries and threads map far more than they touch, and one that finds no room may hang.
            mapped = 100e6 + sum(size for name, size in _MAPPED.items() if _will_load(name))
            rooms.append(cap - 1024 * _entry("/proc/self/status", used) - mapped)
    return max(0, min(rooms))


def _group_rooms() -> list[float]:
    """What the control groups leave, in either version. Their file cache gives way, and so counts as free."""
    rooms: list[float] = []
    for line, root, limit, used in (
        (r"^0::/(.*)", "/sys/fs/cgroup", "memory.max", "anon"),
        (r":memory:/(.*)", "/sys/fs/cgroup/memory", "memory.limit_in_bytes", "total_rss"),
    ):
        for own in map(Path, re.findall(line, _text("/proc/self/cgroup"), re.MULTILINE)):
            for group in (root / item for item in (own, *own.parents)):
                with suppress(ValueError):  # "max", or no such file
                    rooms.append(int(_text(group / limit)) - _entry(group / "memory.stat", used))
    return rooms


def _entry(path: str | Path, name: str) -> int:
    match = re.search(rf"^{name}:?\s+(\d+)", _text(path), re.MULTILINE)
    return int(match[1]) if match else 0


def _text(path: str | Path) -> str:
    try:
        return Path(path).read_text()
    except OSError:
        return ""


def most_memory() -> float:
    """Bytes that this process can have at most. Windows refuses an allocation by itself, with a MemoryError."""
    if sys.platform == "win32":
        return math.inf
    import resource

    caps = [resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    return min([os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"), *(cap for cap in caps if cap > 0)])


def _will_load(name: str) -> bool:
    return name not in sys.modules and not (name == "rasterio" and host_serves(name))
