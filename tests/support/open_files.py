"""Windows's rule on Linux: a file that is open cannot be replaced, moved or removed, nor can its folder."""

import errno
import os
from contextlib import contextmanager, suppress
from pathlib import Path
from unittest import mock


def open_files():
    found = set()
    for link in Path("/proc/self/fd").iterdir():
        with suppress(OSError):
            if (path := Path(os.readlink(link))).is_file() and path.name != ".run.lock":
                found.add(path)
    return found


@contextmanager
def as_on_windows():
    if os.name == "nt":
        yield
        return

    def guarded(call):
        def refusing(*paths, **options):
            folder = options.get("dir_fd")
            base = Path.cwd() if folder is None else Path(os.readlink(f"/proc/self/fd/{folder}"))
            for path in (base / os.fsdecode(path) for path in paths):
                if any(path == held or path in held.parents for held in open_files()):
                    raise PermissionError(errno.EACCES, "The file is being used by another process", str(path))
            return call(*paths, **options)

        return refusing

    with mock.patch.multiple(os, **{name: guarded(getattr(os, name)) for name in ("replace", "rename", "unlink")}):
        yield
