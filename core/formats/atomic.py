"""A file or a folder appears whole or not at all."""

from __future__ import annotations

import os
import shutil
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

PARTIAL = ".partial"


def _draft_name(path: Path) -> str:
    return f".{path.name[:50]}.{uuid.uuid4().hex[:8]}{PARTIAL}"  # the whole name may be as long as a name can be


@contextmanager
def atomic_file(path: Path, tick: Callable[[float], None] | None = None) -> Iterator[IO[bytes]]:
    """A draft to write to, which takes the path's place if all goes well. Just before, the tick may still stop it."""
    draft = path.with_name(_draft_name(path))
    try:
        with open(draft, "wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if tick:
            tick(1.0)
        _replace(draft, path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        with suppress(OSError):
            draft.unlink()


def _replace(draft: Path, path: Path) -> None:
    """Windows lets no file take the place of one that a layer has open. It does let that file be written over."""
    try:
        os.replace(draft, path)
    except PermissionError:
        if not path.is_file():
            raise
        with open(draft, "rb") as source, open(path, "r+b") as file:
            shutil.copyfileobj(source, file)
            file.truncate()
            file.flush()
            os.fsync(file.fileno())


def write_atomically(path: Path, content: bytes) -> None:
    with atomic_file(path) as file:
        file.write(content)


def is_vacant(folder: Path) -> bool:
    """Whether it is absent, or holds at most the drafts of a process that was killed."""
    return not folder.exists() or (folder.is_dir() and all(item.suffix == PARTIAL for item in folder.iterdir()))


@contextmanager
def atomic_folder(path: Path) -> Iterator[Path]:
    """A draft to fill, whose content becomes that of a vacant folder if all goes well.

    A folder that exists is not replaced, since it may be a link, a drive or the working folder of a program.
    """
    path = path.resolve()
    draft = next(folder for folder in (path, *path.parents) if folder.exists()) / _draft_name(path)
    moved: list[Path] = []
    try:
        draft.mkdir()
        yield draft
        if path.exists():
            for item in sorted(draft.iterdir()):
                moved.append(item.rename(path / item.name))
            moved = []
        else:
            path.parent.mkdir(parents=True, exist_ok=True)
            draft.rename(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        for item in moved:
            with suppress(OSError):
                item.rename(draft / item.name)
        shutil.rmtree(draft, ignore_errors=True)
